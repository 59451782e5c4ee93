"""Stations with `station`, `lon` and `lat`, their zones and their links, for GIS programs and GPS units."""

import json
import re
from collections.abc import Iterator, Mapping
from typing import Any
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import pandas as pd
import shapely
from shapely.affinity import translate

_KML = "http://www.opengis.net/kml/2.2"
_GPX = {"version": "1.1", "creator": "placement", "xmlns": "http://www.topografix.com/GPX/1/1"}
_GLOBE = shapely.box(-180, -90, 180, 90)
_GPX_EAST = 179.9999999  # its longitudes stop short of 180°


def features(stations: pd.DataFrame) -> list[dict[str, Any]]:
    """A GeoJSON point per station, with every column as a property."""
    rows = stations.astype(object).where(stations.notna(), None).to_dict("records")
    return [
        {"type": "Feature", "geometry": {"type": "Point", "coordinates": [row["lon"], row["lat"]]}, "properties": row}
        for row in rows
    ]


def geojson(stations: pd.DataFrame) -> str:
    """Write stations as GeoJSON points in WGS 84."""
    return json.dumps({"type": "FeatureCollection", "features": features(stations)}, indent=1) + "\n"


def _child(parent: Element, tag: str, text: object) -> None:
    SubElement(parent, tag).text = re.sub(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]", " ", str(text))


def _document(root: Element) -> str:
    indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, encoding="unicode")}\n'


def _status(row: Any) -> str:
    return "Existing station" if row.existing else "New station"


def kml(stations: pd.DataFrame, kind: str = "") -> str:
    """Write stations for Google Earth. Users' text goes into `name` only, as viewers render `description` as HTML."""
    root = Element("kml", xmlns=_KML)
    document = SubElement(root, "Document")
    for row in stations.itertuples():
        mark = SubElement(document, "Placemark")
        _child(mark, "name", row.station)
        _child(mark, "description", kind or _status(row))
        _child(SubElement(mark, "Point"), "coordinates", f"{row.lon:.7f},{row.lat:.7f}")
    return _document(root)


def gpx(stations: pd.DataFrame, kind: str = "") -> str:
    """Write stations as waypoints for a GPS unit."""
    root = Element("gpx", _GPX)
    for row in stations.itertuples():
        point = SubElement(root, "wpt", lat=f"{row.lat:.7f}", lon=f"{row.lon:.7f}")
        if pd.notna(row.elevation):
            _child(point, "ele", row.elevation)
        _child(point, "name", row.station)
        _child(point, "desc", kind or _status(row))
    return _document(root)


def cut_at_180(zone: shapely.Geometry) -> shapely.Geometry:
    """Cut a shape whose longitudes run on past 180° into parts that keep to one side, as RFC 7946 asks."""
    west, _, east, _ = zone.bounds
    if zone.is_empty or -180 <= west <= east <= 180:
        return zone
    parts = []
    for part in single_parts(zone):
        for turn in (-360, 0, 360):
            side = shapely.make_valid(translate(part, turn)).intersection(_GLOBE)
            parts += [piece for piece in single_parts(side) if piece.geom_type == part.geom_type and not piece.is_empty]
    return shapely.transform(shapely.union_all(parts), lambda corners: corners.round(7), include_z=zone.has_z)


def outlines_geojson(zones: Mapping[str, shapely.Geometry], properties: Mapping[str, Any]) -> str:
    found = [
        {
            "type": "Feature",
            "geometry": shapely.orient_polygons(cut_at_180(zone)).__geo_interface__,
            "properties": {"station": name, **properties},
        }
        for name, zone in zones.items()
    ]
    return json.dumps({"type": "FeatureCollection", "features": found}) + "\n"


def single_parts(shape: shapely.Geometry) -> list[shapely.Geometry]:
    return shapely.get_parts(shapely.get_parts(shape)).tolist()


def _kml_coordinates(parent: Element, shape: shapely.Geometry) -> None:
    _child(parent, "coordinates", " ".join(f"{lon:.7f},{lat:.7f}" for lon, lat in shape.coords))


def outlines_kml(zones: Mapping[str, shapely.Geometry]) -> str:
    """Write each station's zone as translucent polygons for Google Earth."""
    root = Element("kml", xmlns=_KML)
    document = SubElement(root, "Document")
    _child(SubElement(SubElement(document, "Style", id="zone"), "PolyStyle"), "color", "55009fe6")
    for name, zone in zones.items():
        mark = SubElement(document, "Placemark")
        _child(mark, "name", f"{name} zone")
        _child(mark, "styleUrl", "#zone")
        parts = SubElement(mark, "MultiGeometry")
        for part in single_parts(cut_at_180(zone)):
            element = SubElement(parts, part.geom_type)
            if isinstance(part, shapely.Point):
                _kml_coordinates(element, part)
            for number, ring in enumerate(shapely.get_rings(part)):
                boundary = SubElement(element, "innerBoundaryIs" if number else "outerBoundaryIs")
                _kml_coordinates(SubElement(boundary, "LinearRing"), ring)
    return _document(root)


def outlines_gpx(zones: Mapping[str, shapely.Geometry]) -> str:
    """Write zones for a GPS unit.

    GPX knows no areas, so an outline is a track, and a listed site a one-point segment.
    """
    root = Element("gpx", _GPX)
    for name, zone in zones.items():
        track = SubElement(root, "trk")
        _child(track, "name", f"{name} zone")
        for part in single_parts(cut_at_180(zone)):
            lines = [part] if isinstance(part, shapely.Point) else shapely.get_rings(part)
            for line in lines:
                segment = SubElement(track, "trkseg")
                for lon, lat in line.coords:
                    SubElement(segment, "trkpt", lat=f"{lat:.7f}", lon=f"{min(lon, _GPX_EAST):.7f}")
    return _document(root)


def _lines(table: pd.DataFrame) -> Iterator[tuple[dict[str, Any], shapely.Geometry]]:
    for row in table.astype(object).where(table.notna(), None).to_dict("records"):
        yield row, cut_at_180(row.pop("line"))


def lines_geojson(table: pd.DataFrame) -> str:
    """Write the column `line` as GeoJSON, with every other column as a property."""
    found = [{"type": "Feature", "geometry": line.__geo_interface__, "properties": row} for row, line in _lines(table)]
    return json.dumps({"type": "FeatureCollection", "features": found}) + "\n"


def lines_kml(table: pd.DataFrame) -> str:
    """Write the columns `name` and `line` for Google Earth. The lines have their heights above the sea."""
    root = Element("kml", xmlns=_KML)
    document = SubElement(root, "Document")
    for row, line in _lines(table):
        mark = SubElement(document, "Placemark")
        _child(mark, "name", row["name"])
        parts = SubElement(mark, "MultiGeometry")
        for part in single_parts(line):
            element = SubElement(parts, "LineString")
            _child(element, "altitudeMode", "absolute")
            _child(element, "coordinates", " ".join(f"{lon:.7f},{lat:.7f},{up:.1f}" for lon, lat, up in part.coords))
    return _document(root)
