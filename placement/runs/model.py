"""`model.npz`: what a plan has fitted, as arrays and one JSON header."""

from dataclasses import dataclass
from typing import Any

from scipy.spatial import KDTree

from ..accuracy.combined import Calibration
from ..core.arrays import Floats
from ..core.errors import InputError
from ..core.geometry import Space
from ..core.grid import Grid
from ..core.history import History
from ..core.lazy import lazy
from ..core.sites import Sites
from ..estimation.estimator import Estimator
from ..estimation.sensors import Sensors
from ..interpolation.base import Interpolator
from ..interpolation.stored import State
from .common_schemas import CALIBRATION, GRID, SITES
from .schema import COMPACT, Key, each, packed, schema

MODEL = "model.npz"
MOST_STORED_VALUES = 50_000_000
"""A longer history is not copied into the run folder."""


@dataclass(frozen=True, eq=False)
class StoredVariable:
    """One variable's model. All but `mean` and `spread` is in the variable's unit divided by `scale`."""

    name: str
    unit: str
    scale: float
    noise: float
    interpolator: State | None
    """None if it is a user's own."""
    mean: Floats
    spread: Floats
    """The standard deviation over time at each site."""
    never_negative: bool
    covariance: State | None
    """The arrays and the variogram of a blended covariance; None where the interpolator's own serves."""
    calibration: Calibration
    leave_one_out_ratio: float
    """The squared leave-one-out error over the squared map error in the check; 0 without one."""
    scored_with: State | None = None
    """The interpolator of `front.csv`, where it is another."""

    def estimator(self, sites: Sites, interpolator: Interpolator) -> Estimator:
        """With this variable's sensors."""
        return Estimator(sites, interpolator, self.noise, Sensors.of(sites, self.name, self.scale))


@dataclass(frozen=True, eq=False)
class StoredModel:
    """What `map --run` and `evaluate --run` need. The run's inputs need not exist any more."""

    grid: Grid
    """Without fields."""
    space: Space
    sites: Sites
    variables: tuple[StoredVariable, ...]
    stations: int
    """The typical size of a network, for which it was fitted."""
    steps: list[int]
    """How many of each variable's first steps it was fitted to."""
    terrain_only: bool
    history: History | None

    @lazy
    def cell_tree(self) -> KDTree:
        """Finds the cells near a position."""
        return KDTree(self.sites.points[: self.sites.cells], balanced_tree=False)

    def to_bytes(self) -> bytes:
        return packed(ground_content(self.grid, self.space, self.sites) | _CONTENT.write(self))

    @classmethod
    def of(cls, saved: dict[str, Any]) -> "StoredModel":
        return cls(**ground_of(saved), **_CONTENT.read(saved))


def ground_content(grid: Grid, space: Space, sites: Sites) -> dict[str, Any]:
    """What every model stores of its places."""
    return {"grid": GRID.write(grid), "space": {"axes": space.axes, "flat": space.flat}, "sites": SITES.write(sites)}


def ground_of(saved: dict[str, Any]) -> dict[str, Any]:
    """The inverse of `ground_content`."""
    grid = GRID.read(saved["grid"])
    space = Space(grid.frame, axes=saved["space"]["axes"], flat=saved["space"]["flat"])
    return {"grid": grid, "space": space, "sites": SITES.read(saved["sites"])}


def own_interpolator(state: State | None, given: str | Interpolator | None, source: str) -> Interpolator | None:
    """A user's own interpolator cannot be stored, so it must be given again. No other may be given."""
    if state is not None and given is not None:
        raise InputError(f"{source} brings its own interpolator. Drop --interpolator.")
    if isinstance(given, str) or (state is None and given is None):
        raise InputError(f"{source} was planned with a Python object as its interpolator. In Python, give it again.")
    return given


_VARIABLE = schema(
    StoredVariable,
    *("name", "unit", "scale", "noise", "interpolator", "mean", "spread", "never_negative", "covariance"),
    Key("calibration", CALIBRATION),
    "leave_one_out_ratio",
    "scored_with",
)
_HISTORY = schema(History, Key("values", COMPACT), "weights", "variable", "means", "known", "times")
_CONTENT = schema(
    dict, Key("variables", each(_VARIABLE)), "stations", "steps", "terrain_only", Key("history", _HISTORY)
)
