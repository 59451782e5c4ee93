"""A table of stations with `station`, `lon` and `lat`, in the formats of GIS programs and GPS units."""

import json
import re
from typing import Any
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import pandas as pd


def features(stations: pd.DataFrame) -> list[dict[str, Any]]:
    """A GeoJSON point per station, with every column as a property."""
    rows = stations.astype(object).where(stations.notna(), None).to_dict("records")
    return [
        {"type": "Feature", "geometry": {"type": "Point", "coordinates": [row["lon"], row["lat"]]}, "properties": row}
        for row in rows
    ]


def geojson(stations: pd.DataFrame) -> str:
    """In WGS 84."""
    return json.dumps({"type": "FeatureCollection", "features": features(stations)}, indent=1) + "\n"


def _child(parent: Element, tag: str, text: object) -> None:
    SubElement(parent, tag).text = re.sub(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]", " ", str(text))


def _document(root: Element) -> str:
    indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, encoding="unicode")}\n'


def _status(row: Any) -> str:
    return "Existing station" if row.existing else "New station"


def kml(stations: pd.DataFrame) -> str:
    """For Google Earth. Users' text goes into `name` only, because viewers render `description` as HTML."""
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = SubElement(root, "Document")
    for row in stations.itertuples():
        mark = SubElement(document, "Placemark")
        _child(mark, "name", row.station)
        _child(mark, "description", _status(row))
        _child(SubElement(mark, "Point"), "coordinates", f"{row.lon:.7f},{row.lat:.7f}")
    return _document(root)


def gpx(stations: pd.DataFrame) -> str:
    """Waypoints for a GPS unit."""
    root = Element("gpx", version="1.1", creator="placement", xmlns="http://www.topografix.com/GPX/1/1")
    for row in stations.itertuples():
        point = SubElement(root, "wpt", lat=f"{row.lat:.7f}", lon=f"{row.lon:.7f}")
        if pd.notna(row.elevation):
            _child(point, "ele", row.elevation)
        _child(point, "name", row.station)
        _child(point, "desc", _status(row))
    return _document(root)
