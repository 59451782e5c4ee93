"""The ground between places, from a terrain file's own cells, and the loss of the radio paths over it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import binary_dilation, distance_transform_edt, map_coordinates

from ..core.arrays import Bools, Floats
from ..core.errors import InputError, listing, note
from ..core.grid import Grid
from ..core.lazy import lazy
from ..core.settings import as_tuple
from ..core.threads import blocks, parallel_map
from ..geostat.kernels import compiled
from ..io.files.access import split_layer
from ..io.grids.overlay import read_terrain
from ..io.grids.reading import GridOptions, GridSource, read_grid
from .loss import EFFECTIVE_RADIUS, path_loss
from .radios import Radio

_ROW, _COLUMN, _LATITUDE, _POSITION = range(4)
"""The columns of a path's end. Its position in space takes the last three."""
_SAMPLES_PER_CELL = 2
_ROUNDING = 0.01  # of a sample's step, so that a rounded coordinate does not change the number of samples
_SHORTEST = 0.001  # km; a station on its gateway's mast still has a path
_PATHS_AT_ONCE = 2000
_EQUATOR = 6_378_137.0  # metres; this and the next are of WGS 84
_ECCENTRICITY_SQUARED = 0.00669438


@compiled
def _sample(heights: Floats, steps: Floats, start: Floats, end: Floats, along: Floats, ground: Floats) -> int:
    """Fill the first points of a profile, and count them. In degrees the path bends as a great circle does."""
    rows, cols = end[_ROW] - start[_ROW], end[_COLUMN] - start[_COLUMN]
    length = max(math.sqrt(((end[_POSITION:] - start[_POSITION:]) ** 2).sum()) / 1000, _SHORTEST)
    parts = max(math.ceil(_SAMPLES_PER_CELL * math.hypot(rows, cols) - _ROUNDING), 2)
    bend_north = bend_east = 0.0
    if steps[0]:
        latitude = (start[_LATITUDE] + end[_LATITUDE]) / 2
        bend_north = (cols * steps[1]) ** 2 * math.sin(latitude) * math.cos(latitude) / (2 * steps[0])
        bend_east = -cols * rows * steps[0] * math.tan(latitude)
    last_row, last_col = heights.shape[0] - 1, heights.shape[1] - 1
    for point in range(parts + 1):
        share = point / parts
        row = min(max(start[_ROW] + share * (rows + (1 - share) * bend_north), 0.0), last_row)
        col = min(max(start[_COLUMN] + share * (cols + (1 - share) * bend_east), 0.0), last_col)
        south, west = min(int(row), last_row - 1), min(int(col), last_col - 1)
        lower = heights[south, west] + (col - west) * (heights[south, west + 1] - heights[south, west])
        upper = heights[south + 1, west] + (col - west) * (heights[south + 1, west + 1] - heights[south + 1, west])
        along[point] = share * length
        ground[point] = lower + (row - south) * (upper - lower)
    return parts + 1


@compiled
def _losses(
    heights: Floats,
    steps: Floats,
    stations: Floats,
    gateway: Floats,
    masts: tuple[float, float],
    frequency: float,
    vertical: bool,
    most_points: int,
) -> Floats:
    along, ground = np.empty(most_points), np.empty(most_points)
    losses = np.empty(len(stations))
    for station in range(len(stations)):
        count = _sample(heights, steps, stations[station], gateway, along, ground)
        losses[station] = path_loss(along[:count], ground[:count], masts, frequency, EFFECTIVE_RADIUS, vertical)
    return losses


@dataclass(frozen=True, eq=False)
class Terrain:
    """Heights in metres without gaps, as rows x columns. Places are in its grid's coordinates, and must lie on it."""

    grid: Grid
    heights: Floats
    is_known: Bools
    """The cells for which the file has a height."""

    @classmethod
    def read(cls, source: GridSource | Sequence[GridSource], options: GridOptions) -> "Terrain":
        layers = [split_layer(one) if isinstance(one, str) else (one, None) for one in as_tuple(source)]
        names = list(dict.fromkeys(name for _, name in layers if name))
        grid = read_grid([file for file, _ in layers], names, options)
        name = next(iter(names), grid.terrain_name)
        if len(names) > 1 or (name is None and (len(grid.fields) > 1 or grid.variable().steps > 1)):
            raise InputError(
                f"{grid.source} has {listing(grid.fields)}. Give a terrain file, or name the variable of its heights, "
                "as in --elevation FILE:NAME."
            )
        heights = read_terrain(name or grid.variable().name, grid, options)
        assert heights is not None
        return cls.of(grid, heights)

    @classmethod
    def of(cls, grid: Grid, heights: Floats) -> "Terrain":
        """Take a grid's heights. Cells that have none get the nearest one's."""
        if grid.frame.angular and np.ptp(grid.unwrapped_x) > 180:
            raise InputError(f"{grid.source} spans more than half the globe. Give the network's area with --bbox.")
        is_known = np.isfinite(heights)
        if min(grid.shape) < 2 or not is_known.any():
            raise InputError(f"{grid.source} has too few heights for a radio path. Give terrain of a larger area.")
        if not is_known.all():
            heights = heights[tuple(distance_transform_edt(~is_known, return_distances=False, return_indices=True))]
        if not grid.space.metric and np.ptp(heights) > np.ptp(grid.points, axis=(0, 1)).max():
            raise InputError(
                f"{grid.source} does not state the unit of its coordinates, and they cannot be metres: it would be "
                "higher than it is wide. Name its system with --crs, such as --crs EPSG:4326, or export it with one."
            )
        if not grid.space.metric:
            note(
                f"{grid.source} does not state the unit of its coordinates; for radio paths they were taken as metres."
            )
        return cls(replace(grid, fields={}), np.ascontiguousarray(heights, np.float32), is_known)

    @lazy
    def _steps(self) -> Floats:
        """The radians from row to row and from column to column; zeros unless those are parallels and meridians."""
        grid = self.grid
        if not (grid.frame.angular and grid.rectilinear):
            return np.zeros(2)
        return np.radians([np.diff(grid.y[:, 0]).mean(), np.diff(grid.unwrapped_x[0]).mean()])

    @property
    def _most_points(self) -> int:
        return math.ceil(_SAMPLES_PER_CELL * math.hypot(*np.add(self.grid.shape, 2))) + 2

    @lazy
    def cell_size(self) -> float:
        """The longer side of the middle cell, in metres."""
        row, col = (size // 2 for size in self.grid.shape)
        cells = [row, row - 1, row], [col, col, col - 1]
        middle, *beside = self._positions(self.grid.x[cells], self.grid.y[cells])
        return float(np.linalg.norm(beside - middle, axis=1).max())

    def _positions(self, x: Floats, y: Floats) -> Floats:
        """Positions in metres between which straight lines have the lengths of paths."""
        grid = self.grid
        if grid.space.axes is None:
            return np.column_stack([grid.space.points(x, y), np.zeros(len(x))])
        lon, lat = np.radians(grid.to_lonlat(x, y) or (x, y))
        radius = _EQUATOR / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(lat) ** 2)
        directions = np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), (1 - _ECCENTRICITY_SQUARED) * np.sin(lat)
        return radius[:, None] * np.column_stack(directions)

    def ends(self, x: Floats, y: Floats) -> Floats:
        """Describe places as the ends of paths, with a row for each."""
        row, col = (np.clip(own, -1, size) for own, size in zip(self.grid.position(x, y), self.grid.shape))
        return np.column_stack([row, col, np.radians(y), self._positions(x, y)])

    def profile(self, start: Floats, end: Floats) -> tuple[Floats, Floats]:
        """The distances in km along the path between two ends, and the ground's heights there."""
        along, ground = np.empty((2, self._most_points))
        count = _sample(self.heights, self._steps, start, end, along, ground)
        return along[:count].copy(), ground[:count].copy()

    @lazy
    def _gaps(self) -> Floats | None:
        """1 in each cell without a height of its own, if there is any."""
        return None if self.is_known.all() else (~self.is_known).astype(np.float32)

    def crosses_gap(self, start: Floats, end: Floats) -> bool:
        """Whether a path runs over cells that have no height of their own."""
        if self._gaps is None:
            return False
        along, unknown = np.empty((2, self._most_points))
        count = _sample(self._gaps, self._steps, start, end, along, unknown)
        return bool(unknown[:count].max() > 0.5)

    @lazy
    def _is_beside_known(self) -> Bools:
        return binary_dilation(self.is_known, np.ones((3, 3), bool))

    def holds(self, x: Floats, y: Floats) -> Bools:
        """Which places lie on the terrain, in a cell with a height or, as on a coast, beside one."""
        row, col, inside = self.grid.locate(x, y)
        return inside & self._is_beside_known[row, col]

    def ground_at(self, x: Floats, y: Floats) -> Floats:
        """The heights on which antennas stand at some places."""
        return map_coordinates(self.heights, self.grid.position(x, y), float, order=1, mode="nearest")

    def losses(self, stations: Floats, gateways: Floats, radio: Radio) -> Floats:
        """The loss in dB between the ends of stations and of gateways, as gateways x stations."""
        masts = float(radio.station.height_m), float(radio.gateway.height_m)
        settings = masts, radio.frequency_mhz / 1000, radio.polarisation == "vertical", self._most_points
        jobs = [(stations[part], gateway) for gateway in gateways for part in blocks(len(stations), _PATHS_AT_ONCE)]
        found = parallel_map(lambda job: _losses(self.heights, self._steps, *job, *settings), jobs)
        return np.concatenate([[], *found]).reshape(len(gateways), len(stations))

    def losses_from(self, x: Floats, y: Floats, gateways: Floats, radio: Radio) -> Floats:
        """The loss in dB from places to the ends of gateways. It is infinite from a place off the terrain."""
        held = self.holds(x, y)
        losses = np.full((len(gateways), len(x)), np.inf)
        losses[:, held] = self.losses(self.ends(x[held], y[held]), gateways, radio)
        return losses
