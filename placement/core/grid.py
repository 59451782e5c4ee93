"""A grid of cells with fields on it."""

import math
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from types import EllipsisType

import numpy as np
from scipy.ndimage import map_coordinates
from scipy.spatial import KDTree

from .arrays import Bools, Floats, Ints
from .errors import InputError, listing, unknown
from .geometry import EARTH_RADIUS, LONLAT, Frame, Space, on_sphere, wrap
from .quantities import is_direction, may_be_direction
from .threads import blocks

MOST_VALUES = 3_000_000_000
"""The most values that one variable may have in the part that is read."""
CHUNK_VALUES = 8_000_000
_OFF_GRID = -9  # a row or a column that no grid has
_TERRAIN_NAMES = {"elevation", "elev", "dem", "dtm", "hgt", "orog", "orography", "altitude", "topo", "hsurf", "terrain"}
_DERIVED_NAMES = {"slope", "aspect", "std", "stddev", "sd", "error", "mask", "angle", "hillshade", "roughness"}
_ALOFT_NAMES = {"pbl", "cloud", "ceiling", "canopy", "tropopause", "freezing", "inversion", "snow", "solar", "sun"}


@dataclass(frozen=True, eq=False)
class Field:
    """One variable of a grid. Its values stay in the file until they are asked for."""

    name: str
    read: Callable[[Ints], Floats]
    """Gives the steps with these indices as steps x rows x columns, with NaN where data is missing."""
    times: tuple[str, ...] = ("",)
    """A label per step. A field without a time axis has one empty label."""
    unit: str = ""
    long_name: str = ""
    standard_name: str = ""
    open_axes: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """Further axes, such as levels, from which nothing was selected. `read` stacks them onto the steps."""
    calendar: str = ""
    """The calendar's name, which is empty for the usual one."""
    level: str = ""
    """Where the field lies if it is known not to be at the ground, such as 'at a pressure level'."""
    is_forecast: bool = False
    """Whether the steps are those of one forecast after another, so that times may repeat."""
    hours_end: bool = False
    """Whether each time ends a period within a day, so that midnight belongs to the day before."""

    @property
    def steps(self) -> int:
        return len(self.times)

    @property
    def layers(self) -> int:
        """How many layers `read` gives for each step."""
        return math.prod(len(axis) for axis in self.open_axes.values())

    @property
    def is_terrain(self) -> bool:
        words = set(re.split(r"[^a-z]+", self.name.lower()))
        named = bool(words & _TERRAIN_NAMES) and not words & (_DERIVED_NAMES | _ALOFT_NAMES)
        if self.standard_name == "geopotential_height" and "surface" not in self.long_name.lower():
            named = named and "hgt" not in words
        static = self.steps == 1 or self.long_name == "Terrain Height"  # WRF repeats it at every step
        stated = self.standard_name in ("surface_altitude", "ground_level_altitude")
        return static and not self.open_axes and not self.level and (named or stated)

    @property
    def circular(self) -> bool:
        """Whether the values are compass directions."""
        named = is_direction(f"{self.name} {self.long_name} {self.standard_name}", self.unit)
        return named or (may_be_direction(self.name, self.unit) and is_direction(self.name, self.unit, self.first()))

    def chunks(self, cells: int) -> Iterator[tuple[slice, Floats]]:
        """All steps, a few million values at a time, for a grid of this many cells."""
        for block in blocks(self.steps, CHUNK_VALUES // (cells * self.layers)):
            yield block, self.read(np.arange(block.start, block.stop))

    def first(self) -> Floats:
        """The first step, as rows x columns."""
        return self.read(np.array([0]))[0].astype(float)


@dataclass(frozen=True, eq=False)
class Storage:
    """Where the cells of a grid lie in its file."""

    dims: tuple[str, str]
    """The file's names for the northward and the eastward axis."""
    rows: Ints
    cols: Ints
    transposed: bool = False
    """Whether the file stores the eastward axis first."""

    def index(self, row: Ints, col: Ints) -> tuple[Ints, Ints]:
        """The file's own row and column of each cell."""
        pair = self.rows[row], self.cols[col]
        return pair[::-1] if self.transposed else pair


@dataclass(frozen=True, eq=False)
class Grid:
    """Cell centres and fields. Rows run northward and columns eastward, however the file stores them."""

    x: Floats
    y: Floats
    """The file's own coordinates of every cell, rows x columns."""
    frame: Frame
    storage: Storage
    fields: Mapping[str, Field] = field(default_factory=dict)
    source: str = "the grid"
    lonlat: tuple[Floats, Floats] | None = None
    """Longitude and latitude of every cell, for a file that has those arrays but no CRS."""
    missing: tuple[str, ...] = ()
    """The user's codes for missing values, which also hold for the layers that are brought onto this grid."""

    @property
    def shape(self) -> tuple[int, int]:
        return self.x.shape[0], self.x.shape[1]

    @property
    def georeferenced(self) -> bool:
        return self.frame.crs is not None or self.lonlat is not None

    def variable(self, name: str | None = None, *, any_axes: bool = False) -> Field:
        """Find a field by name. Without a name, take the only one, not counting terrain beside it."""
        if name is None:
            names = [n for n in self.fields if n != self.terrain_name] or list(self.fields)
            if len(names) > 1:
                raise InputError(f"{self.source} has several variables: {listing(names)}. Choose with --variable.")
            name = names[0]
        if name not in self.fields:
            raise unknown("variable", name, self.fields, self.source)
        open_axes = self.fields[name].open_axes
        if open_axes and not any_axes:
            axis, labels = next(iter(open_axes.items()))
            raise InputError(
                f"{self.source}: '{name}' also varies along '{axis}' ({listing(labels, 12)}). "
                f"Choose one with --select {axis}={labels[0]}."
            )
        return self.fields[name]

    @property
    def terrain_name(self) -> str | None:
        return next((name for name, found in self.fields.items() if found.is_terrain), None)

    @cached_property
    def rectilinear(self) -> bool:
        return bool((self.x == self.x[:1]).all() and (self.y == self.y[:, :1]).all())

    @cached_property
    def unwrapped_x(self) -> Floats:
        """The x of every cell, without the jump where longitudes pass 180 or 360 degrees."""
        if not self.frame.angular:
            return self.x
        along = np.unwrap(self.x, period=360, axis=1)
        return along + (np.unwrap(along[:, 0], period=360) - along[:, 0])[:, None]

    @cached_property
    def space(self) -> Space:
        return Space.around(self.frame, self.x, self.y)

    @cached_property
    def points(self) -> Floats:
        """Positions of the cells in `space`: rows x columns x 2 (or 3). Cells off the globe lie far from the rest."""
        return np.nan_to_num(self.space.points(self.x, self.y), copy=False, nan=3 * EARTH_RADIUS)

    @cached_property
    def relative_areas(self) -> Floats:
        """Each cell's area on the ground over that of the largest. Differences below a thousandth are dropped."""
        areas = self._areas()
        return np.ones(self.shape) if np.ptp(areas) <= 1e-3 * areas.max() else areas / areas.max()

    def _areas(self) -> Floats:
        if min(self.shape) < 2:
            return np.ones(self.shape)
        if self.rectilinear and (self.frame.angular or self.space.axes is None):
            north, east = _edges(self.y[:, 0]), _edges(self.unwrapped_x[0])
            north = np.sin(np.radians(north.clip(-90, 90))) if self.frame.angular else north
            return np.outer(np.diff(north), np.diff(east))
        if self.space.axes is None:
            positions = np.dstack([self.x, self.y, np.zeros(self.shape)])
        else:
            positions = on_sphere(self.frame, self.x, self.y)
        sides = np.gradient(positions, axis=(0, 1), edge_order=2 if min(self.shape) > 2 else 1)
        areas = np.linalg.norm(np.cross(*sides), axis=-1)
        return np.where(np.isnan(areas), np.nanmedian(areas), areas)

    def to_lonlat(self, x: Floats, y: Floats) -> tuple[Floats, Floats] | None:
        """WGS 84 longitude and latitude of places in the grid's coordinates, when it is georeferenced."""
        if self.frame.crs is not None:
            lon, lat = self.frame.convert(x, y, LONLAT)
        elif self.lonlat is not None:
            cells = _beside_middle(self.lonlat[0], self.lonlat[0]), self.lonlat[1]
            lon, lat = _carry((self.x, self.y), cells, x, y)
        else:
            return None
        return wrap(lon), lat

    def describe_places(self, x: Floats, y: Floats, row: Ints, col: Ints) -> dict[str, np.ndarray]:
        """The columns by which output tables locate places: x, y, lon and lat if known, and the file's row and col."""
        columns: dict[str, np.ndarray] = {"x": x, "y": y}
        if len(x) and (lonlat := self.to_lonlat(x, y)) is not None:
            columns |= {"lon": lonlat[0].round(7), "lat": lonlat[1].round(7)}
        return columns | dict(zip(("row", "col"), self.storage.index(row, col)))

    def adopt(self, x: Floats, y: Floats, frame: Frame, source: str) -> tuple[Floats, Floats]:
        """Places given in another frame, in this grid's coordinates."""
        if frame.crs is not None and self.frame.crs is None:
            if self.lonlat is not None:
                lon, lat = frame.convert(x, y, LONLAT)
                cells = _beside_middle(self.lonlat[0], self.lonlat[0]), self.lonlat[1]
                return _carry(cells, (self.x, self.y), _beside_middle(lon, self.lonlat[0]), lat)
            if frame.angular:
                raise InputError(
                    f"{source} is in longitude and latitude, but {self.source} has no coordinate reference system. "
                    "Name the grid's with --crs, such as --crs EPSG:32632."
                )
        x, y = frame.convert(x, y, self.frame)
        return self._on_own_turn(x), y

    def _on_own_turn(self, x: Floats) -> Floats:
        return wrap(x, float(self.unwrapped_x.min() + self.unwrapped_x.max()) / 2) if self.frame.angular else x

    def position(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """Fractional row and column of places in the grid's coordinates; NaN or beyond the edge when outside."""
        x = self._on_own_turn(x)
        if self.rectilinear:
            return _along(self.y[:, 0], y), _along(self.unwrapped_x[0], x)
        rows, cols = np.indices(self.shape, dtype=float)
        return _carry((self.unwrapped_x, self.y), (rows, cols), x, y)

    def locate(self, x: Floats, y: Floats) -> tuple[Ints, Ints, Bools]:
        """Row and column of the cell that holds each place, and whether the place is on the grid at all."""
        row, col = (np.nan_to_num(p, nan=_OFF_GRID, posinf=_OFF_GRID, neginf=_OFF_GRID) for p in self.position(x, y))
        rows, cols = self.shape
        inside = (np.abs(row - (rows - 1) / 2) <= rows / 2 + 1e-6) & (np.abs(col - (cols - 1) / 2) <= cols / 2 + 1e-6)
        return np.rint(row).clip(0, rows - 1).astype(int), np.rint(col).clip(0, cols - 1).astype(int), inside

    def centres_of(self, other: "Grid", cells: Bools | EllipsisType = ...) -> tuple[Floats, Floats]:
        """All or some cells of another grid, in this grid's coordinates."""
        if other.frame.crs is None and other.lonlat is not None and self.frame.crs is not None:
            return self.adopt(other.lonlat[0][cells], other.lonlat[1][cells], LONLAT, other.source)
        return self.adopt(other.x[cells], other.y[cells], other.frame, other.source)

    def sample(self, layer: Floats, x: Floats, y: Floats, *, smooth: bool = True) -> Floats:
        """A layer's values at places in the grid's coordinates; NaN outside it and in missing cells."""
        row, col, inside = self.locate(x, y)
        values = np.where(inside, layer[row, col], np.nan).astype(float)
        if smooth:
            at: Floats = np.nan_to_num(np.array(self.position(x, y)), posinf=0, neginf=0)
            at = np.where(np.abs(at - np.rint(at)) < 1e-3, np.rint(at), at)
            values = np.where(np.isfinite(values), between_cells(layer, at), np.nan)
        return values


def between_cells(layer: Floats, at: Floats) -> Floats:
    """Interpolate a layer's known cells at fractional rows and columns, which `at` has along its first axis."""
    known = np.isfinite(layer)
    total, share = (
        map_coordinates(part.astype(float), at, order=1, mode="nearest") for part in (np.where(known, layer, 0), known)
    )
    return np.where(share > 0, total / np.maximum(share, 1e-12), np.nan)


def sample_layers(grid: Grid, layers: Floats | None, x: Floats, y: Floats) -> Floats | None:
    """Some of a grid's layers at places in its coordinates, as places x layers; NaN outside it."""
    return None if layers is None else np.column_stack([grid.sample(layer, x, y) for layer in layers])


def spread_cells(shape: tuple[int, ...], most: int) -> tuple[Ints, ...]:
    """An index of at most this many rows and columns, spread evenly from edge to edge."""
    return np.ix_(*(np.unique(np.linspace(0, size - 1, most).astype(int)) for size in shape))


def _edges(centres: Floats) -> Floats:
    longer = _extended(centres)
    return (longer[:-1] + longer[1:]) / 2


def _extended(axis: Floats) -> Floats:
    return np.concatenate([[2 * axis[0] - axis[1]], axis, [2 * axis[-1] - axis[-2]]])


def _along(axis: Floats, values: Floats) -> Floats:
    """Fractional index on an ascending axis, continued by one step past each end."""
    if len(axis) == 1:
        return np.where(np.isclose(values, axis[0]), 0.0, np.nan)
    return np.interp(values, _extended(axis), np.arange(-1.0, len(axis) + 1))


def _beside_middle(lon: Floats, of_cells: Floats) -> Floats:
    """Longitudes moved by whole turns to within 180 degrees of the middle cell's."""
    return wrap(lon, float(of_cells.flat[of_cells.size // 2]))


def _carry(source: tuple[Floats, Floats], target: tuple[Floats, Floats], a: Floats, b: Floats) -> tuple[Floats, Floats]:
    """Map places between two coordinate pairs known at every cell, linearly around the nearest cell."""
    places = np.nan_to_num(np.column_stack([np.ravel(a), np.ravel(b)]), nan=1e15, posinf=1e15, neginf=1e15)
    known, wanted = (np.stack(pair, axis=-1).reshape(-1, 2) for pair in (source, target))
    cell = KDTree(known).query(places)[1]
    from_index, to_target = (
        np.stack([np.stack([g.ravel()[cell] for g in np.gradient(part)], axis=-1) for part in pair], axis=-2)
        for pair in (source, target)
    )
    shift = to_target @ np.linalg.pinv(from_index) @ (places - known[cell])[..., None]
    result = wanted[cell] + shift[..., 0]
    return result[:, 0].reshape(np.shape(a)), result[:, 1].reshape(np.shape(a))
