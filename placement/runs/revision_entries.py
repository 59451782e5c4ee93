"""What `run.json` holds of a run with a single network, which is a revision or a plan in phases."""

from typing import Literal

from ..core.phasing import STANDS, Phasing
from .entry import Entry, Interval


class Station(Entry):
    """A station of a network that is being revised."""

    name: str
    x: float
    y: float
    """The position is in the coordinates of the model's grid."""
    existing: bool = False
    pinned: bool = False
    by_hand: bool = False
    """Whether someone chose its place, so that improving the network leaves it there."""
    type: str = ""
    phase: int = STANDS


class PhaseFigures(Entry):
    """The network that stands once a phase is built."""

    stations: int
    purchases: float
    upkeep: float
    """These two are what the phase itself pays."""
    error: float
    interval: Interval | None
    by_variable: dict[str, float]
    """The error of each variable, in its own unit."""
    free_error: float | None
    """The error of a network that is planned for this phase alone, with as many stations or as much money."""

    @property
    def cost(self) -> float:
        return self.purchases + self.upkeep


class PhasesEntry(Entry):
    """What a plan in phases adds. Its `search`, its baselines and its trial plans are those of a plan in one go."""

    phasing: Phasing
    stations: list[Station]
    figures: list[PhaseFigures]

    @property
    def upkeep(self) -> float:
        """What all phases pay for upkeep, on top of the stations' prices."""
        return sum(one.upkeep for one in self.figures)


Cause = Literal["rejected", "excluded", "crowded", "placed", "improved", "added", "removed", "retyped", "rephased"]


class Change(Entry):
    """A station that a revision moved, added or removed."""

    station: str
    former: str
    """The station's name before; a listed site and an existing station keep theirs when they are given up."""
    cause: Cause
    distance: float | None
    start: tuple[float, float] | None
    """Where the station was, in the coordinates of `Maps`."""
    types: tuple[str, str] | None = None
    """The station's type before and after, if that has changed."""


class RevisionEntry(Entry):
    """What a revision adds. Its `search`, its baselines and its trial plans are those of the first plan."""

    number: int
    parent: str
    """The name of the run folder that was revised."""
    layout: int
    """The network of that run that it started from."""
    stations: list[Station]
    changes: list[Change]
    pinned: list[str]
    unpinned: list[str]
    """Both lists hold only the stations that this revision pinned or unpinned."""
    exclusions: int
    """How many areas it closed."""
    notes: list[str]
    """The notes that this revision added to the record's."""
    before: dict[str, float]
    """The expected figures of the network that it started from, by measure."""
    first_error: float
    """The expected error of the network that the first revision started from."""
    upkeep_before: float = 0.0
    """What the phases of the network that it started from paid for upkeep."""
    budget: float | None = None
    """The budget that holds from this revision on."""
