"""A network's links and gateways for a spreadsheet and, when they are georeferenced, for a GIS and a field crew."""

import numpy as np
import pandas as pd
import shapely

from ..core.arrays import Floats
from ..core.geometry import wrap
from ..io.files.access import csv_text
from ..io.output.exports import geojson, gpx, kml, lines_geojson, lines_kml
from .links import Links

TABLES = ("links.csv", "gateways.csv")
GIS_FILES = ("links.geojson", "links.kml", "gateways.geojson", "gateways.kml", "gateways.gpx")
_PROFILE_POINTS = 200


def gateway_table(
    links: Links, x: Floats, y: Floats, lonlat: tuple[Floats, Floats] | None, existing: int
) -> pd.DataFrame:
    """A row for each gateway of some links, of which the first so many are `existing`."""
    masts = links.gateways
    is_existing = np.arange(len(masts)) < existing
    columns = {
        "gateway": masts.names,
        "x": x,
        "y": y,
        **({"lon": lonlat[0].round(7), "lat": lonlat[1].round(7)} if lonlat else {}),
        "elevation": links.terrain.ground_at(masts.x, masts.y).round(2),
        "existing": is_existing,
        "price": np.where(is_existing, 0.0, links.radio.gateway_price),
        "stations_in_reach": links.in_reach.sum(axis=1),
        "stations_without_another": (links.in_reach & (links.in_reach.sum(axis=0) == 1)).sum(axis=1),
    }
    return pd.DataFrame(columns)


def link_files(links: Links, stations: pd.DataFrame, gateways: pd.DataFrame) -> dict[str, str]:
    """The texts by file name. The two tables have a row for each station and each gateway of the links."""
    files = dict(zip(TABLES, map(csv_text, (links.table, gateways)), strict=True))
    if "lon" not in stations or "lon" not in gateways:
        return files
    lines = pd.DataFrame([_line(links, one, stations, gateways) for one in np.flatnonzero(links.has_path).tolist()])
    points = gateways.rename(columns={"gateway": "station"})
    texts = lines_geojson(lines), lines_kml(lines), geojson(gateways), kml(points, "Gateway"), gpx(points, "Gateway")
    return files | dict(zip(GIS_FILES, texts, strict=True))


def _line(links: Links, station: int, stations: pd.DataFrame, gateways: pd.DataFrame) -> dict[str, object]:
    """A station's row of `links.csv`, with the line between the antennas and the ground under it."""
    row = links.table.iloc[[station]].to_dict("records")[0]
    start, end = stations.iloc[station], gateways.iloc[links.best[station]]
    lon = wrap(np.array([start["lon"], end["lon"]], float), float(start["lon"]))
    path = links.profile(station)
    kept = path.outline(_PROFILE_POINTS)
    return row | {
        "name": f"{row['station']} to {row['gateway']}{'' if row['linked'] else ' (no link)'}",
        "line": shapely.linestrings(lon.round(7), [start["lat"], end["lat"]], path.ray[[0, -1]].round(1)),
        "profile_km": path.along[kept].round(4).tolist(),
        "profile_m": path.ground[kept].round(1).tolist(),
    }
