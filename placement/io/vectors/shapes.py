"""Polygons, lines and points, with their attributes: GeoJSON, shapefile, GeoPackage, FlatGeobuf, KML and GPX."""

import json
import os
import shutil
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import shapely
from shapely.errors import ShapelyError
from shapely.geometry import shape

from ...core.errors import InputError, detail, listing, note
from ...core.geometry import LONLAT, Frame, on_its_datum, parse_crs, wrap
from ..files.access import file_of, printable, signature, split_layer, without_layer
from ..files.archives import scratch_folder
from ..files.formats import EXPORT_PLAINLY, SHAPEFILE_START, File, files_of_kind, not_usable
from ..missing import numeric_codes
from ..tables.text import read_text

_SUFFIXES = (".geojson", ".json", ".shp", ".gpkg", ".kml", ".kmz", ".gpx", ".fgb")
_BINARY_FORMATS = {SHAPEFILE_START: ".shp", b"fgb": ".fgb", b"SQLite": ".gpkg"}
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
        return Path(without_layer(source)).suffix.lower() in _SUFFIXES
    return bool(files_of_kind(path, "shapes")) or path.suffix.lower() in _SUFFIXES[:3]


def read_features(source: Any, layer: str | None = None) -> Features:
    """The features of `FILE` or `FILE:LAYER`, or the parts of a geometry. In an archive, a layer is a file's name."""
    if isinstance(source, shapely.Geometry):
        name = str(source)[:200]
        parts = shapely.get_parts(source)
        found = Features(parts, pd.DataFrame(index=range(len(parts))), Frame())
    else:
        name, named = split_layer(os.fspath(source))
        found = _read_layer(name, named or layer)
    if not np.isfinite(shapely.get_coordinates(found.geometries)).all():
        raise InputError(f"{name} has coordinates that are not finite. Correct them.")
    return found


def _read_layer(name: str, layer: str | None) -> Features:
    files = files_of_kind(name, "shapes")
    if not files:
        raise not_usable(name, "GeoJSON or another file of shapes")
    chosen = [file for file in files if layer in (file.path.stem, file.path.name)]
    if len(files) > 1 and len(chosen) != 1:
        raise InputError(f"{name} has the layers {listing(f.path.stem for f in files)}. Choose one as {name}:LAYER.")
    [file] = chosen or files
    start = signature(file.path)
    suffix = next((suffix for mark, suffix in _BINARY_FORMATS.items() if start.startswith(mark)), None)
    if chosen and (suffix != ".gpkg" or len(files) > 1):  # the name was the file's, and not that of a layer in it
        layer = None
    if suffix is not None:
        return _through_ogr(file, _with_suffix(file.path, suffix), layer, None)
    text = read_text(file).lstrip()
    return _geojson(file, text) if text.startswith("{") else _through_ogr(file, _plain_xml(file, text), layer, text)


def read_shapes(source: Any) -> tuple[list[shapely.Geometry], Frame]:
    """The single polygons, lines and points of a source, and their frame."""
    features = read_features(source)
    return valid_parts(features.geometries, features.frame, str(source)), features.frame


def valid_parts(geometries: np.ndarray, frame: Frame, source: str) -> list[shapely.Geometry]:
    """The single polygons, lines and points of some geometries, mended where they cross themselves."""
    parts = shapely.force_2d(_single(geometries))
    if frame.angular:
        parts = np.array([_across_180(part, source) for part in parts], dtype=object)
    return [part for part in _single(shapely.make_valid(parts)) if not part.is_empty]


def _single(geometries: np.ndarray) -> np.ndarray:
    return shapely.get_parts(shapely.get_parts(geometries))


def _across_180(part: shapely.Geometry, source: str) -> shapely.Geometry:
    """Take an edge from 178° to -178° the short way, and one of under 270° too if its ring then runs anticlockwise."""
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
    return shapely.transform(part, lambda lon, lat: (wrap(lon, centre), lat), interleaved=False)


def _geojson(file: File, text: str) -> Features:
    try:
        document = json.loads(text)
        items = [item for item in document.get("features", [document]) if item]
        shapes = [item.get("geometry", item) for item in items]
        if any(own and "type" not in own for own in shapes):
            raise InputError(f"{file} is JSON, but not GeoJSON. {EXPORT_PLAINLY}")
        geometries = [shape(own) if own else None for own in shapes]
        attributes = pd.DataFrame([dict(item.get("properties") or {}) for item in items], dtype=object)
        name = (document.get("crs") or {}).get("properties", {}).get("name")
    except InputError:
        raise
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


def _through_ogr(file: File, path: Path, layer: str | None, xml: str | None) -> Features:
    import pyogrio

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
    attributes = pd.concat(tables, ignore_index=True)
    if path.suffix == ".kml":
        attributes = attributes.drop(columns=_KML_STYLE, errors="ignore")
    crs = parts[0][0]["crs"]
    return Features(geometries, attributes, _frame(crs) if crs else Frame())


def _with_suffix(path: Path, suffix: str) -> Path:
    """A file or its copy with the ending by which OGR knows its format. A shapefile must stay beside its others."""
    if suffix in (path.suffix.lower(), ".shp"):
        return path
    return shutil.copyfile(path, scratch_folder() / f"shapes{suffix}")


def _plain_xml(file: File, xml: str) -> Path:
    """A copy of KML or GPX without links. OGR takes XML of other kinds as an order to open something else."""
    try:
        root = ElementTree.fromstring(xml)
    except ElementTree.ParseError as error:
        raise InputError(f"{file} is not valid XML ({error}). Export it again.") from error
    namespace, _, kind = root.tag.lstrip("{").rpartition("}")
    if kind not in ("kml", "gpx"):
        raise InputError(f"{file} is XML, but neither KML nor GPX. {EXPORT_PLAINLY}")
    for element in root.iter():  # what remains can refer to nothing
        element[:] = [child for child in element if child.tag.rpartition("}")[2] not in _LINKS]
        element.tag = element.tag.rpartition("}")[2]
    _drop_heights_above_ground(root, file)
    root.attrib = {"xmlns": namespace or "http://www.opengis.net/kml/2.2", "version": root.get("version", "1.1")}
    copy = scratch_folder() / f"shapes.{kind}"
    copy.write_bytes(ElementTree.tostring(root, "utf-8", xml_declaration=True))
    return copy


def _drop_heights_above_ground(root: ElementTree.Element, file: File) -> None:
    """Take the third coordinate from KML's points, unless their altitude mode says that it counts from sea level."""
    dropped = []
    for point in root.iter("Point"):
        coordinates = point.find("coordinates")
        if coordinates is not None and point.findtext("altitudeMode", "").strip() != "absolute":
            numbers = (coordinates.text or "").split(",")
            coordinates.text = ",".join(numbers[:2])
            dropped += numeric_codes(numbers[2:3])
    if dropped:
        tell = note if any(dropped) else detail
        tell(
            f"{file}: the heights of {len(dropped)} point(s) are no elevations, as KML counts them from the ground. "
            "If they are above sea level, set their altitudeMode to absolute."
        )
