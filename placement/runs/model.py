"""`model.npz`: what a plan has fitted, as arrays and one JSON header."""

import json
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from pyproj import CRS
from pyproj.exceptions import CRSError
from scipy.spatial import KDTree
from shapely.errors import ShapelyError

from ..accuracy.combined import Calibration
from ..core.arrays import Floats
from ..core.equipment import Equipment, StationType
from ..core.errors import InputError
from ..core.geometry import Frame, Space
from ..core.grid import Grid, Storage
from ..core.history import History
from ..core.lazy import lazy
from ..core.sites import Sites
from ..core.targets import Targets
from ..estimation.estimator import Estimator
from ..estimation.sensors import Sensors
from ..interpolation.base import Interpolator
from ..interpolation.stored import State
from .arrays import pack_arrays, unpack_arrays

MODEL = "model.npz"
MOST_STORED_VALUES = 50_000_000
"""A longer history is not copied into the run folder."""
_ARRAY = "$array"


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
        """The file's content."""
        history = self.history
        return packed(
            ground_content(self.grid, self.space, self.sites)
            | {
                "variables": [fields_of(one) | {"calibration": asdict(one.calibration)} for one in self.variables],
                "stations": self.stations,
                "steps": self.steps,
                "terrain_only": self.terrain_only,
                "history": history and fields_of(history) | {"values": compact(history.values), "means": None},
            }
        )

    @classmethod
    def of(cls, saved: dict[str, Any]) -> "StoredModel":
        """From what `reading_model` gives."""
        variables = [one | {"calibration": Calibration(**one["calibration"])} for one in saved["variables"]]
        return cls(
            *ground_of(saved),
            tuple(StoredVariable(**one) for one in variables),
            saved["stations"],
            saved["steps"],
            saved["terrain_only"],
            saved["history"] and History(**saved["history"]),
        )


def packed(content: dict[str, Any]) -> bytes:
    """The file's content, for plain values and arrays."""
    arrays: dict[str, np.ndarray] = {}

    def set_aside(value: Any) -> Any:
        if isinstance(value, np.generic):
            return value.item()
        arrays[str(len(arrays))] = value
        return {_ARRAY: str(len(arrays) - 1)}

    header = np.frombuffer(json.dumps(content, default=set_aside).encode(), np.uint8)
    return pack_arrays({"header": header} | arrays)


@contextmanager
def reading_model(content: bytes, source: str, file: str = MODEL) -> Iterator[dict[str, Any]]:
    """The inverse of `packed`. Inside the block, whatever the content lacks is reported as damage."""
    try:
        arrays = unpack_arrays(content)
        header = arrays["header"].tobytes()
        yield json.loads(header, object_hook=lambda one: arrays[one[_ARRAY]] if _ARRAY in one else one)
    except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile, CRSError, ShapelyError) as error:
        raise InputError(f"{source}: {file} is damaged. Restore it, or plan again.") from error


def ground_content(grid: Grid, space: Space, sites: Sites) -> dict[str, Any]:
    """What every model stores of its places."""
    return {
        "grid": {
            "x": grid.x[:1] if grid.rectilinear else grid.x,
            "y": grid.y[:, :1] if grid.rectilinear else grid.y,
            "crs": None if grid.frame.crs is None else grid.frame.crs.to_wkt(),
            "metres": grid.frame.metres,
            "stretch": grid.frame.stretch,
            "storage": fields_of(grid.storage),
            "lonlat": grid.lonlat,
        },
        "space": {"axes": space.axes, "flat": space.flat},
        "sites": fields_of(sites)
        | {
            "listed": sites.listed and fields_of(sites.listed),
            "equipment": sites.equipment and asdict(sites.equipment),
        },
    }


def ground_of(saved: dict[str, Any]) -> tuple[Grid, Space, Sites]:
    """The inverse of `ground_content`."""
    about = saved["grid"]
    sites = saved["sites"]
    frame = Frame(about["crs"] and CRS.from_wkt(about["crs"]), about["metres"], tuple(about.get("stretch", (1.0, 1.0))))
    x, y = np.broadcast_arrays(about["x"], about["y"])
    storage = Storage(**about["storage"] | {"dims": tuple(about["storage"]["dims"])})
    listed = sites.get("listed") and Targets(**sites["listed"])
    if equipment := sites.get("equipment"):
        sites["equipment"] = Equipment(tuple(StationType(**one) for one in equipment["types"]), equipment["years"])
    sites["zone_names"] = tuple(sites.get("zone_names", ()))
    return (
        Grid(x, y, frame, storage, {}, "the run's grid", about["lonlat"] and tuple(about["lonlat"])),
        Space(frame, **saved["space"]),
        Sites(**sites | {"shape": tuple(sites["shape"]), "names": tuple(sites["names"]), "listed": listed}),
    )


def own_interpolator(state: State | None, given: str | Interpolator | None, source: str) -> Interpolator | None:
    """A user's own interpolator cannot be stored, so it must be given again. No other may be given."""
    if state is not None and given is not None:
        raise InputError(f"{source} brings its own interpolator. Drop --interpolator.")
    if isinstance(given, str) or (state is None and given is None):
        raise InputError(f"{source} was planned with a Python object as its interpolator. In Python, give it again.")
    return given


def fields_of(instance: Any) -> dict[str, Any]:
    """A dataclass as a dictionary, without copying its arrays."""
    return {name: getattr(instance, name) for name in instance.__dataclass_fields__}


def compact(values: Floats) -> Floats:
    """In single precision where that loses nothing."""
    single = values.astype(np.float32)
    return single if np.array_equal(single, values, equal_nan=True) else values
