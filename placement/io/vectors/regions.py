"""Polygons, lines and masks, brought onto a grid."""

from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np
import shapely
from scipy.spatial import KDTree

from ...core.arrays import Bools, Floats
from ...core.errors import InputError, note
from ...core.geometry import LONLAT, Frame, extent, wrap
from ...core.grid import Grid
from ..grids.overlay import Layer, read_mask
from ..grids.reading import GridSource
from .shapes import is_vector, read_shapes

ShapeSource: TypeAlias = GridSource | shapely.Geometry


@dataclass(frozen=True, eq=False)
class Area:
    """Shapes as they were drawn. Without a CRS, they are in the coordinates of the grid that they are laid over."""

    shape: shapely.Geometry
    frame: Frame = field(default_factory=Frame)

    @classmethod
    def read(cls, source: ShapeSource, purpose: str) -> "Area":
        parts, frame = read_shapes(source)
        polygons = [part for part in parts if isinstance(part, shapely.Polygon)]
        if not polygons:
            raise InputError(f"{source} has no polygons. The {purpose} needs areas; buffer lines or points in a GIS.")
        return cls(shapely.union_all(polygons), frame)

    def coordinates_of(self, grid: Grid, x: Floats, y: Floats, source: str) -> tuple[Floats, Floats]:
        """Bring a grid's places into the shapes' frame. Moving the shapes instead would bend their edges."""
        if self.frame.crs is None or grid.frame.crs is not None or not x.size:
            return grid.frame.convert(x, y, self.frame)
        if (lonlat := grid.to_lonlat(x, y)) is not None:
            return LONLAT.convert(*lonlat, self.frame)
        return grid.adopt(x, y, self.frame, source)

    def turns_of(self, grid: Grid, x: Floats) -> list[Floats]:
        """The values of x at which the shapes may have been drawn: a longitude may be a whole turn more or less."""
        angular = self.frame.angular or (self.frame.crs is None and grid.frame.angular)
        return [wrap(x) + turn for turn in (-360, 0, 360)] if angular else [x]

    def holds(self, grid: Grid, x: Floats, y: Floats, source: str = "The area") -> Bools:
        """Which places, in the grid's coordinates, lie in the area."""
        shapely.prepare(self.shape)
        x, y = self.coordinates_of(grid, x, y, source)
        return np.any([shapely.intersects_xy(self.shape, east, y) for east in self.turns_of(grid, x)], axis=0)


def holds_points(source: ShapeSource, grid: Grid, x: Floats, y: Floats, purpose: str) -> Bools:
    """Which places, in the grid's coordinates, lie in the polygons."""
    area = Area.read(source, purpose)
    inside = area.holds(grid, x, y, str(source))
    if x.size and not inside.any():
        x, y = area.coordinates_of(grid, x, y, str(source))
        if shapely.intersects_xy(area.shape, y, wrap(x) if area.frame.angular else x).any():
            note(f"The {purpose} misses {grid.source}, but would meet it with its two coordinates swapped.")
    return inside


def read_area(source: ShapeSource, grid: Grid, purpose: str) -> Bools:
    """The cells whose centres lie in some polygons, or where a mask is neither zero nor missing."""
    if is_vector(source):
        return holds_points(source, grid, grid.x, grid.y, purpose)
    return read_mask(source, grid, purpose)


def read_distance(source: ShapeSource, grid: Grid, points: Floats, purpose: str) -> Floats:
    """Each point's distance to the nearest shape, or to the nearest marked cell of a mask."""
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
    return KDTree(marked).query(points)[0]


def template_cells(grid: Grid, region: ShapeSource | None) -> Bools:
    """The cells to map: those in the region where the template has data, unless it has none at all."""
    first = grid.fields[grid.terrain_name or next(iter(grid.fields))]
    known = np.isfinite(first.read(np.unique([0, first.steps // 2, first.steps - 1]))).any(axis=0)
    cells = np.asarray(known if known.any() else ~known)
    if region is not None:
        cells = cells & read_area(region, grid, "region")
    if not cells.any():
        raise InputError(f"The region covers no cell with data in {grid.source}. Check that both show one area.")
    return cells
