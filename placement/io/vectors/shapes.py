"""Polygons, lines and points, with their attributes: GeoJSON, shapefile, GeoPackage, FlatGeobuf, KML and GPX."""

import json
import os
import shutil
import warnings
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import shapely
from shapely.errors import ShapelyError
from shapely.geometry import shape

from ...core.arrays import Floats
from ...core.errors import InputError, listing, note
from ...core.geometry import LONLAT, Frame, on_its_datum, parse_crs, wrap
from ..files.access import file_of, printable, signature, split_layer
from ..files.archives import scratch_folder
from ..files.formats import File, files_of_kind, not_usable
from ..tables.cells import read_text

_SUFFIXES = (".geojson", ".json", ".shp", ".gpkg", ".kml", ".kmz", ".gpx", ".fgb")
_LINKS = ("NetworkLink", "styleUrl", "Style", "StyleMap", "GroundOverlay", "description")
_KML_STYLE = [
    "id",
    "description",
    "Description",
    "altitudeMode",
    "tessellate",
    "extrude",
    "visibility",
    "drawOrder",
    "icon",
]


@dataclass(frozen=True, eq=False)
class Features:
    """A geometry, or None, for each row of the attributes."""

    geometries: np.ndarray
    attributes: pd.DataFrame
    frame: Frame


def is_vector(source: object) -> bool:
    """Whether a source holds shapes and not cells."""
    if not isinstance(source, str | os.PathLike):
        return isinstance(source, shapely.Geometry)
    if (path := file_of(source)) is None:
        return Path(split_layer(os.fspath(source))[0]).suffix.lower() in _SUFFIXES
    return bool(files_of_kind(path, "shapes")) or path.suffix.lower() in _SUFFIXES[:3]


def read_features(source: Any, layer: str | None = None) -> Features:
    """Of `FILE` or `FILE:LAYER`. In an archive, a layer is a file's name."""
    name, named = split_layer(os.fspath(source))
    files = files_of_kind(name, "shapes")
    layer = named or layer
    if not files:
        raise not_usable(name, "GeoJSON or another file of shapes")
    if len(files) > 1 or layer in (files[0].path.stem, files[0].path.name):
        chosen = [file for file in files if layer in (file.path.stem, file.path.name)]
        if len(chosen) != 1:
            raise InputError(
                f"{name} has the layers {listing(f.path.stem for f in files)}. Choose one as {name}:LAYER."
            )
        is_geopackage = signature(chosen[0].path).startswith(b"SQLite") and len(files) == 1
        layer = layer if is_geopackage else None
        files = chosen
    binary = signature(files[0].path).startswith((b"\x00\x00\x27\x0a", b"fgb", b"SQLite"))
    text = None if binary else read_text(files[0]).lstrip()
    found = _geojson(files[0], text) if text and text[0] == "{" else _through_ogr(files[0], layer, text)
    if not np.isfinite(shapely.get_coordinates(found.geometries)).all():
        raise InputError(f"{name} has coordinates that are not finite. Correct them.")
    return found


def read_shapes(source: Any) -> tuple[list[shapely.Geometry], Frame]:
    """The single polygons, lines and points of a source, and their frame."""
    if isinstance(source, shapely.Geometry):
        if not np.isfinite(shapely.get_coordinates(source)).all():
            raise InputError(f"{str(source)[:200]} has coordinates that are not finite. Correct them.")
        geometries = np.array([source])
        frame = Frame()
    else:
        features = read_features(source)
        geometries = features.geometries
        frame = features.frame
    return valid_parts(geometries, frame, str(source)), frame


def valid_parts(geometries: np.ndarray, frame: Frame, source: str) -> list[shapely.Geometry]:
    """The single polygons, lines and points of some geometries, mended where they cross themselves."""
    parts = shapely.force_2d(_single(geometries))
    if frame.angular:
        parts = np.array([_across_180(part, source) for part in parts], dtype=object)
    return [part for part in _single(shapely.make_valid(parts)) if not part.is_empty]


def _single(geometries: np.ndarray) -> np.ndarray:
    return shapely.get_parts(shapely.get_parts(geometries))


def _across_180(part: shapely.Geometry, source: str) -> shapely.Geometry:
    """An edge from 178° to -178° is meant the short way. One of under 270° is, if its ring then runs anticlockwise."""
    is_polygon = isinstance(part, shapely.Polygon)
    outline = shapely.get_coordinates(part.exterior if is_polygon else part)
    lon = outline[:, 0]
    jumps = np.abs(np.diff(lon))
    long = (jumps > 180) & (jumps < 360)
    if not long.any() or (np.abs(lon[1:][long]) == 180).any() or (np.abs(lon[:-1][long]) == 180).any():
        return part
    unwrapped = np.unwrap(lon, period=360)
    if is_polygon and (abs(unwrapped[-1] - unwrapped[0]) > 1 or (jumps.max() < 270 and part.exterior.is_ccw)):
        return part
    note(f"{source}: an edge that spans over 180° of longitude was taken the short way. Otherwise add a corner to it.")
    centre = (unwrapped.min() + unwrapped.max()) / 2

    def moved(corners: Floats) -> Floats:
        return np.column_stack([wrap(corners[:, 0], centre), corners[:, 1]])

    return shapely.transform(part, moved)


def _geojson(file: File, text: str) -> Features:
    try:
        document = json.loads(text)
        items = [item for item in document.get("features", [document]) if item]
        geometries = [shape(own) if (own := item.get("geometry", item)) else None for item in items]
        attributes = pd.DataFrame([dict(item.get("properties") or {}) for item in items], dtype=object)
        name = (document.get("crs") or {}).get("properties", {}).get("name")
    except json.JSONDecodeError as error:
        raise InputError(f"{file}: line {error.lineno} is not valid JSON ({error.msg}). Export it again.") from error
    except (AttributeError, KeyError, TypeError, ValueError, IndexError, RecursionError, ShapelyError) as error:
        raise InputError(
            f"{file} is not GeoJSON with valid geometries ({printable(str(error), 100)}). Export it as GeoJSON."
        ) from error
    in_degrees = (np.abs(shapely.get_coordinates(geometries)) <= (360, 90)).all()
    assumed = LONLAT if in_degrees else Frame()
    frame = _frame(name) if name else assumed
    return Features(np.array(geometries, dtype=object), attributes, frame)


def _frame(crs: str) -> Frame:
    system = parse_crs(crs).to_2d()
    return Frame.of(on_its_datum(system) if system.is_geographic else system)


def _through_ogr(file: File, layer: str | None, xml: str | None) -> Features:
    import pyogrio

    path = _for_ogr(file, xml)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            layers = [name for name, kind in pyogrio.list_layers(path) if kind]
            if layer not in layers and (layer or (len(layers) != 1 and xml is None)):
                raise InputError(f"{file} has the layers {listing(layers)}. Choose one as {file}:LAYER.")
            wanted = [layer] if layer else [name for name in layers if not name.endswith("_points") or xml is None]
            parts = [pyogrio.raw.read(path, layer=name, datetime_as_string=True) for name in wanted]
    except (RuntimeError, UnicodeError) as error:
        reason = printable(str(error).replace(str(path), file.path.name), 200)
        raise InputError(f"{file} cannot be read ({reason}). Keep a shapefile's .shx and .prj beside it.") from error
    if not parts:
        raise InputError(f"{file} holds no shapes, though it may link to some. Save them in the file itself.")
    geometries = shapely.from_wkb(np.concatenate([part[2] for part in parts]), on_invalid="ignore")
    tables = [
        pd.DataFrame(dict(zip(meta["fields"], fields)), range(len(wkb)), dtype=object) for meta, _, wkb, fields in parts
    ]
    found = Features(
        geometries, pd.concat(tables, ignore_index=True), _frame(crs) if (crs := parts[0][0]["crs"]) else Frame()
    )
    if path.suffix != ".kml":
        return found
    above_ground = "relativeToGround" in (xml or "")
    attributes = found.attributes.drop(columns=_KML_STYLE, errors="ignore")
    return replace(
        found, attributes=attributes, geometries=shapely.force_2d(geometries) if above_ground else geometries
    )


def _for_ogr(file: File, xml: str | None) -> Path:
    """OGR goes by a file's ending, and takes XML of other kinds as an order to open something else."""
    start = signature(file.path)
    text = None
    if xml is None:
        suffix = ".shp"
        if start.startswith(b"fgb"):
            suffix = ".fgb"
        elif start.startswith(b"SQLite"):
            suffix = ".gpkg"
        if suffix in (file.path.suffix.lower(), ".shp"):
            return file.path
    else:
        try:
            root = ElementTree.fromstring(xml)
        except ElementTree.ParseError as error:
            raise InputError(f"{file} is not valid XML ({error}). Export it again.") from error
        namespace, _, kind = root.tag.lstrip("{").rpartition("}")
        if kind not in ("kml", "gpx"):
            raise InputError(f"{file} is XML, but neither KML nor GPX. Export its shapes as GeoJSON.")
        for element in root.iter():  # what remains can refer to nothing
            element[:] = [child for child in element if child.tag.rpartition("}")[2] not in _LINKS]
            element.tag = element.tag.rpartition("}")[2]
        root.attrib = {"xmlns": namespace or "http://www.opengis.net/kml/2.2", "version": root.get("version", "1.1")}
        suffix = f".{kind}"
        text = ElementTree.tostring(root, "utf-8", xml_declaration=True)
    copy = scratch_folder() / f"shapes{suffix}"
    if text is None:
        shutil.copyfile(file.path, copy)
    else:
        copy.write_bytes(text)
    return copy
