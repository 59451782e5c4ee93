"""Between cells, their outlines and the plane of a run's maps."""

import math
from collections.abc import Callable

import numpy as np
import shapely
from scipy.spatial import KDTree
from shapely.affinity import translate

from ..core.arrays import Bools, Floats, Ints, runs_in_rows
from ..core.geometry import wrap
from ..core.grid import Grid
from ..io.output.exports import single_parts
from ..model.area import StudyArea
from ..model.pixels import pixel_centres

_LONGEST_EDGE = 4  # cells, so that an outline follows a curved grid
_MOST_SEARCHED = 300_000  # cells


def coordinates_at(grid: Grid, row: Floats, col: Floats) -> tuple[Floats, Floats]:
    """The grid's coordinates at fractional rows and columns, also beyond the outer cells' centres."""
    top, left = (np.floor(at).astype(int).clip(0, max(size - 2, 0)) for at, size in zip((row, col), grid.shape))
    bottom, right = np.minimum(top + 1, grid.shape[0] - 1), np.minimum(left + 1, grid.shape[1] - 1)
    down = row - top
    across = col - left

    def blend(axis: Floats) -> Floats:
        upper = axis[top, left] + across * (axis[top, right] - axis[top, left])
        lower = axis[bottom, left] + across * (axis[bottom, right] - axis[bottom, left])
        return upper + down * (lower - upper)

    return blend(grid.unwrapped_x), blend(grid.y)


def converted(shape: shapely.Geometry, convert: Callable[[Floats, Floats], tuple[Floats, Floats]]) -> shapely.Geometry:
    return shapely.transform(shape, lambda corners: np.column_stack(convert(*corners.T)) if len(corners) else corners)


def outline(grid: Grid, cells: Bools, corner: tuple[int, int] = (0, 0)) -> shapely.Geometry:
    """Outline the marked cells of a window that starts at this row and column, in the grid's coordinates."""
    row, start, end = runs_in_rows(cells)
    merged = shapely.segmentize(shapely.union_all(shapely.box(start, row, end, row + 1)).simplify(0), _LONGEST_EDGE)
    return converted(merged, lambda across, up: coordinates_at(grid, up + corner[0] - 0.5, across + corner[1] - 0.5))


def on_plane(mapped: StudyArea, shape: shapely.Geometry) -> shapely.Geometry:
    """Bring a shape from the grid's coordinates to those of the run's maps."""
    return shapely.transform(shape, lambda corners: mapped.flatten(*corners.T))


def in_lonlat(grid: Grid, shape: shapely.Geometry) -> shapely.Geometry | None:
    """Convert a shape if the grid is georeferenced. A shape across 180° stays in one piece."""

    def convert(x: Floats, y: Floats) -> tuple[Floats, Floats]:
        lon, lat = grid.to_lonlat(x, y) or (x, y)
        return wrap(lon, float(lon[0])).round(7), lat.round(7)

    if not grid.georeferenced:
        return None
    found = converted(shape, convert)
    west, _, east, _ = found.bounds
    if found.is_empty or east - west < 180:
        return found
    return shapely.union_all([_unwrapped(part) for part in single_parts(found)])


def _unwrapped(part: shapely.Geometry) -> shapely.Geometry:
    """Redraw a polygon that reaches far around the globe or a pole, so that no edge jumps by a turn."""
    if not isinstance(part, shapely.Polygon):
        return part
    areas = []
    for ring in shapely.get_rings(part):
        lon, lat = shapely.get_coordinates(ring).T
        lon = np.unwrap(wrap(lon), period=360)
        if abs(lon[-1] - lon[0]) > 180:  # it circles a pole
            lon, lat = np.append(lon, [lon[-1], lon[0]]), np.append(lat, [math.copysign(90, lat.mean())] * 2)
        areas.append(shapely.make_valid(shapely.Polygon(np.column_stack([lon, lat]).round(7))))
    holes = [translate(hole, turn) for hole in areas[1:] for turn in (-360, 0, 360)]
    return areas[0].difference(shapely.union_all(holes))


class CellFinder:
    """Finds the cells under the pixels of a map."""

    def __init__(self, mapped: StudyArea) -> None:
        grid = mapped.grid
        stride = math.ceil(math.sqrt(grid.x.size / _MOST_SEARCHED))
        cells = np.arange(grid.x.size).reshape(grid.shape)[::stride, ::stride]
        centres = mapped.flatten(grid.x[::stride, ::stride], grid.y[::stride, ::stride])
        steps = [np.linalg.norm(np.diff(centres, axis=axis), axis=-1) for axis in (0, 1)]
        self._reach = 0.75 * max(float(step[np.isfinite(step)].max(initial=0)) for step in steps)
        on_globe = np.isfinite(centres).all(axis=-1)
        self._cells = np.append(cells[on_globe], -1)
        self._tree = KDTree(centres[on_globe], balanced_tree=False)

    def under(self, extent: Floats, shape: tuple[int, ...]) -> Ints:
        """The flat index of each pixel's cell, or -1. The extent is west, east, south and north."""
        return self._cells[self._tree.query(pixel_centres(extent, shape), distance_upper_bound=self._reach)[1]]


def painted(layer: Floats | Bools, cells: Ints) -> Floats:
    """A layer of the grid at some pixels' cells; NaN off the grid."""
    return np.where(cells >= 0, layer.ravel()[cells], np.nan).astype(np.float32)
