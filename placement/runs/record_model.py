"""`model.npz` of a plan from station records."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from ..core.arrays import Bools, Floats
from ..core.errors import InputError, unknown
from ..core.geometry import Space, extent
from ..core.grid import Grid, sample_layers
from ..core.sites import Sites
from ..core.stations import Stations
from ..interpolation.record_kriging import RecordFit
from ..io.identifiers import match_names
from ..io.tables.name_lists import read_names
from ..io.tables.reading import TableOptions, read_stations
from .model import ground_content, ground_of
from .schema import COMPACT, Key, each, packed, schema


@dataclass(frozen=True, eq=False)
class RecordVariable:
    """One variable's model, in the variable's unit divided by `scale`."""

    name: str
    unit: str
    scale: float
    learnt: RecordFit
    gridded: Floats | None
    """The mean and the modes of a gridded history, as layers x rows x columns."""
    availability: Floats
    outage_noise: Floats
    """Both for each site."""
    factor: float
    """What the check multiplies modelled squared errors by."""
    readings: Floats
    """Those that it learnt from, as steps x the records' stations."""
    times: Sequence[str]


@dataclass(frozen=True, eq=False)
class StoredRecords:
    """What `map --run` and `evaluate --run` need. The run's inputs need not exist any more."""

    grid: Grid
    space: Space
    sites: Sites
    terrain: Floats | None
    area: Bools
    """Both rows x columns."""
    variables: tuple[RecordVariable, ...]
    stations: int
    """The typical size of a network."""
    replays: bool
    """Whether `front.csv` holds errors on the readings, and not modelled ones."""

    def to_bytes(self) -> bytes:
        return packed(ground_content(self.grid, self.space, self.sites) | _CONTENT.write(self))

    @classmethod
    def of(cls, saved: dict[str, Any]) -> "StoredRecords":
        return cls(**ground_of(saved), **_CONTENT.read(saved))

    def heights(self, x: Floats, y: Floats, stated: Floats) -> Floats:
        """Of places on the grid: the stated elevation, else that of a site there, else the terrain's, else NaN."""
        if self.sites.elevation is not None:
            gap, nearest = KDTree(self.sites.points).query(self.space.points(x, y))
            at_site = np.isnan(stated) & (gap <= 1e-6 * self.sites.size)
            stated = np.where(at_site, self.sites.elevation[nearest], stated)
        if self.terrain is None:
            return stated
        return np.where(np.isnan(stated), self.grid.sample(self.terrain, x, y), stated)

    def covariates(self, variable: RecordVariable, x: Floats, y: Floats, stated: Floats) -> Floats:
        """Of places on the grid, with their stated elevations or NaN."""
        heights = self.heights(x, y, stated)
        gridded = sample_layers(self.grid, variable.gridded, x, y)
        return heights[:, None] if gridded is None else np.column_stack([heights, gridded])

    def places(self, source: Any, options: TableOptions) -> Stations:
        """Those of a table, which may give only the names of the run's stations and sites."""
        names = read_names(source, options)
        if names is None:
            return read_stations(source, options)
        sites = self.sites
        known = {name: sites.cells + number for name, number in match_names(names, sites.names).items()}
        if strangers := [name for name in names if name not in known]:
            raise unknown("station", strangers[0], sites.names, "The run")
        if not names:
            raise InputError(f"{source} names no station. Add some.")
        index = [known[name] for name in names]
        return Stations(tuple(names), sites.x[index], sites.y[index], self.grid.frame, source=str(source)[:200])

    def outside(self, x: Floats, y: Floats) -> Bools:
        """Which places are so far from every site that their coordinates must be wrong."""
        points = self.space.points(x, y)
        usable = np.isfinite(points.sum(axis=1))
        outside = ~usable
        outside[usable] = KDTree(self.sites.points).query(points[usable])[0] > extent(self.sites.points)
        return outside


_FIT = schema(
    RecordFit,
    *("points", "covariates", "cycles", "means", "variance", "covariance", "weather", "scales", "own_nuggets"),
    *("lasting", "shrinkage", "taper", "never_negative"),
)
_VARIABLE = schema(
    RecordVariable,
    *("name", "unit", "scale"),
    Key("learnt", _FIT),
    *("gridded", "availability", "outage_noise", "factor"),
    Key("readings", COMPACT),
    "times",
)
_CONTENT = schema(dict, "terrain", "area", "stations", "replays", Key("variables", each(_VARIABLE)))
