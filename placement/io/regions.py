"""Polygons, lines and masks, brought onto a grid."""

from typing import TypeAlias

import numpy as np
import shapely
from scipy.spatial import KDTree

from ..core.arrays import Bools, Floats
from ..core.errors import InputError, note
from ..core.geometry import LONLAT, extent, wrap
from ..core.grid import Grid
from .grids import GridSource
from .overlay import Layer, read_mask
from .shapes import is_vector, read_shapes

ShapeSource: TypeAlias = GridSource | shapely.Geometry


def holds_points(source: ShapeSource, grid: Grid, x: Floats, y: Floats, purpose: str) -> Bools:
    """Which places, in the grid's coordinates, lie in the polygons.

    The places move into the polygons' frame and not the other way, which keeps every edge as it was drawn.
    """
    parts, frame = read_shapes(source)
    polygons = [part for part in parts if isinstance(part, shapely.Polygon)]
    if not polygons:
        raise InputError(f"{source} has no polygons. The {purpose} needs areas; buffer lines or points in a GIS.")
    area = shapely.union_all(polygons)
    shapely.prepare(area)
    if not x.size:
        return np.zeros(x.shape, bool)
    if frame.crs is None or grid.frame.crs is not None:
        x, y = grid.frame.convert(x, y, frame)
    elif (lonlat := grid.to_lonlat(x, y)) is not None:
        x, y = LONLAT.convert(*lonlat, frame)
    else:
        x, y = grid.adopt(x, y, frame, str(source))
    if frame.angular or (frame.crs is None and grid.frame.angular):
        inside = np.any([shapely.intersects_xy(area, wrap(x) + turn, y) for turn in (-360, 0, 360)], axis=0)
    else:
        inside = shapely.intersects_xy(area, x, y)
    if not inside.any() and shapely.intersects_xy(area, y, wrap(x) if frame.angular else x).any():
        note(f"The {purpose} misses {grid.source}, but would meet it with its two coordinates swapped.")
    return inside


def read_area(source: ShapeSource, grid: Grid, purpose: str) -> Bools:
    """The cells whose centres lie in some polygons, or where a mask is neither zero nor missing."""
    if is_vector(source):
        return holds_points(source, grid, grid.x, grid.y, purpose)
    return read_mask(source, grid, purpose)


def read_distance(source: ShapeSource, grid: Grid, purpose: str) -> Floats:
    """Each cell's distance to the nearest shape, or to the nearest marked cell of a mask."""
    if is_vector(source):
        parts, frame = read_shapes(source)
        lines = [part.boundary if isinstance(part, shapely.Polygon) else part for part in parts]
        corners = shapely.get_coordinates(lines)
        if len(corners):
            step = max(extent(corners) / 20_000, float(shapely.length(lines).sum()) / 2e6)
            x, y = shapely.get_coordinates(shapely.segmentize(lines, step)).T
            marked = grid.space.points(*grid.adopt(x, y, frame, str(source)))
        else:
            marked = corners
    else:
        mask = Layer.find(source, grid)
        cells = np.nan_to_num(mask.field.first()) != 0
        marked = grid.space.points(*grid.centres_of(mask.grid, cells))
    marked = marked[np.isfinite(marked).all(axis=1)]
    if not len(marked):
        raise InputError(f"{source} shows no {purpose}. Give lines, or a mask that is 1 on them.")
    return KDTree(marked).query(grid.points)[0]


def template_cells(grid: Grid, region: ShapeSource | None) -> Bools:
    """The cells to map: those in the region where the template has data, unless it has none at all."""
    field = grid.fields[grid.terrain_name or next(iter(grid.fields))]
    known = np.isfinite(field.read(np.unique([0, field.steps // 2, field.steps - 1]))).any(axis=0)
    cells = np.asarray(known if known.any() else ~known)
    cells = cells if region is None else cells & read_area(region, grid, "region")
    if not cells.any():
        raise InputError(f"The region covers no cell with data in {grid.source}. Check that both show one area.")
    return cells
