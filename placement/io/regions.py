"""Polygons, lines and masks, brought onto a grid."""

import json
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import shapely
from scipy.spatial import KDTree
from shapely.errors import ShapelyError
from shapely.geometry import shape

from ..core.arrays import Bools, Floats
from ..core.errors import InputError, listing, require
from ..core.geometry import LONLAT, Frame, extent, parse_crs, wrap
from ..core.grid import Grid
from .files import existing_file, signature, split_layer
from .grids import GridSource, read_layer

ShapeSource: TypeAlias = GridSource | shapely.Geometry
_JSON, _BINARY = (".geojson", ".json"), {".shp": b"\x00\x00\x27\x0a", ".gpkg": b"SQLite format 3"}


def is_vector(source: object) -> bool:
    """Whether a source holds shapes and not cells."""
    if isinstance(source, str | Path):
        return Path(split_layer(str(source))[0]).suffix.lower() in (*_JSON, *_BINARY)
    return isinstance(source, shapely.Geometry)


def read_shapes(source: Any) -> tuple[list[shapely.Geometry], Frame]:
    """The single polygons, lines and points of GeoJSON, a shapefile or a GeoPackage (`FILE:LAYER`), and their frame."""
    if isinstance(source, shapely.Geometry):
        geometries, frame = [source], Frame()
    else:
        name, layer = split_layer(str(source))
        path = existing_file(name)
        geometries, frame = _geojson(path) if path.suffix.lower() in _JSON else _through_ogr(path, layer)
    if not np.isfinite(shapely.get_coordinates(geometries)).all():
        raise InputError(f"{str(source)[:200]} has coordinates that are not finite. Correct them.")
    parts = shapely.get_parts(shapely.get_parts(shapely.make_valid(np.array(geometries, dtype=object))))
    return [part for part in shapely.force_2d(parts) if not part.is_empty], frame


def _geojson(path: Path) -> tuple[list[shapely.Geometry], Frame]:
    try:
        raw = path.read_bytes()
        document = json.loads(raw.decode(json.detect_encoding(raw), errors="replace"))
        items = [item.get("geometry", item) for item in document.get("features", [document])]
        geometries = [shape(item) for item in items if item]
        name = (document.get("crs") or {}).get("properties", {}).get("name")
    except json.JSONDecodeError as error:
        raise InputError(f"{path}: line {error.lineno} is not valid JSON ({error.msg}). Export it again.") from error
    except (AttributeError, KeyError, TypeError, ValueError, IndexError, ShapelyError) as error:
        raise InputError(f"{path} is not GeoJSON with valid geometries ({error}). Export it again.") from error
    if name:
        return geometries, Frame.of(parse_crs(name))
    in_degrees = (np.abs(shapely.get_coordinates(geometries)) <= (360, 90)).all()
    return geometries, LONLAT if in_degrees else Frame()


def _through_ogr(path: Path, layer: str | None) -> tuple[list[shapely.Geometry], Frame]:
    pyogrio = require("pyogrio", "gis", f"Reading {path}")
    if not signature(path).startswith(_BINARY[path.suffix.lower()]):
        raise InputError(f"{path} is not what its name says. Export it again as a shapefile or GeoPackage.")
    try:
        layers = [name for name, kind in pyogrio.list_layers(path) if kind]
        if layer not in layers and (layer or len(layers) != 1):
            raise InputError(f"{path} has the layers {listing(layers)}. Choose one as {path}:LAYER.")
        meta, _, geometries, _ = pyogrio.raw.read(path, layer=layer or layers[0], columns=[])
    except RuntimeError as error:
        raise InputError(f"{path} cannot be read ({error}). Keep a shapefile's .shx and .prj beside it.") from error
    found = [geometry for geometry in shapely.from_wkb(geometries) if geometry is not None]
    return found, Frame.of(parse_crs(meta["crs"])) if meta["crs"] else Frame()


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
        return np.any([shapely.intersects_xy(area, wrap(x) + turn, y) for turn in (-360, 0, 360)], axis=0)
    return shapely.intersects_xy(area, x, y)


def read_area(source: ShapeSource, grid: Grid, purpose: str) -> Bools:
    """The cells whose centres lie in some polygons, or where a mask is neither zero nor missing."""
    if is_vector(source):
        return holds_points(source, grid, grid.x, grid.y, purpose)
    return np.nan_to_num(read_layer(source, grid, purpose, smooth=False)) != 0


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
        marked = grid.points[read_area(source, grid, purpose)]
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
