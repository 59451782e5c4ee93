"""The places of a study, as plug-ins see them."""

from dataclasses import dataclass

from ..core.arrays import Bools, Floats
from ..core.sites import Sites

__all__ = ["Network", "Sites"]


@dataclass(frozen=True, eq=False)
class Network:
    """One layout as a user's objective sees it. Every array has an entry per station."""

    x: Floats
    y: Floats
    """In the grid's own coordinates."""
    points: Floats
    """Positions in which distances are true: metres, when the grid's unit is known."""
    elevation: Floats | None
    existing: Bools
    values: Floats
    """The history at the stations, steps x stations. Several variables follow each other, each scaled."""
    types: tuple[str, ...] = ()
    """The name of each station's type; empty for a study without types."""
