"""`room.npz`: each new station's zone and reserve sites, and the files that a field team gets of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd
import shapely

from ..core.arrays import Floats
from ..io.files.access import csv_text
from ..io.output.exports import geojson, gpx, kml, outlines_geojson, outlines_gpx, outlines_kml
from .schema import Key, each, packed, schema, unpacked

ROOM = "room.npz"
RESERVE_COLUMNS = ["station", "rank", "x", "y", "lon", "lat", "error_increase", "elevation", "distance", "site"]


@dataclass(frozen=True, eq=False)
class Reserve:
    """A site that can take one station's place while all others stay."""

    place: dict[str, float | None]
    """The columns x, y and elevation of the run's tables, and lon and lat where they are known."""
    site: str
    """The site's name, if it is a listed one."""
    error_increase: float
    distance: float
    position: list[float]
    """The position is on the plane of the run's maps."""


@dataclass(frozen=True, eq=False)
class StationRoom:
    """Where one station may go."""

    station: str
    zone: str
    """Polygons and listed sites on the plane of the run's maps, as well-known text."""
    zone_lonlat: str | None
    reserves: list[Reserve]
    window: list[float]
    """West, east, south and north of its local map, on that plane."""
    terrain: Floats
    """The terrain over the window has its first row in the south, and NaN where it is unknown."""
    barred: Floats
    """The window's pixels are 1 where no station may be built."""
    sites: Sequence[str] = ()
    """The other listed sites in its zone."""
    price: float | None = None
    north: float | None = None
    """The direction of true north on its local map, in degrees clockwise from the top, where that is known."""


@dataclass(frozen=True, eq=False)
class Room:
    """The room to move that the new stations of one network have."""

    tolerance: float
    """The share of error that a move within a zone may add."""
    stride: int
    """Away from the stations, one cell was scored in each block of this many cells a side."""
    stations: list[StationRoom]

    def to_bytes(self) -> bytes:
        return packed(_ROOM.write(self))

    @staticmethod
    def read(content: bytes, source: str) -> "Room":
        with unpacked(content, source, ROOM) as saved:
            return _ROOM.read(saved)

    def reserve_table(self) -> pd.DataFrame:
        rows: list[dict[str, Any]] = [
            {"station": one.station, "rank": rank} | reserve.place | _RESERVE.write(reserve)
            for one in self.stations
            for rank, reserve in enumerate(one.reserves, 1)
        ]
        return pd.DataFrame(rows, columns=RESERVE_COLUMNS)

    def files(self) -> dict[str, bytes]:
        """The files include those for a GIS and a GPS unit, when the run is georeferenced."""
        table = self.reserve_table()
        texts = {"reserves.csv": csv_text(table)}
        zones = {one.station: shapely.from_wkt(one.zone_lonlat) for one in self.stations if one.zone_lonlat}
        if zones:
            named = table.assign(station=[f"{row.station} reserve {row.rank}" for row in table.itertuples()])
            texts["reserves.geojson"] = geojson(table)
            texts |= {"reserves.kml": kml(named, "Reserve site"), "reserves.gpx": gpx(named, "Reserve site")}
            texts["station-zones.geojson"] = outlines_geojson(zones, {"tolerance": self.tolerance})
            texts |= {"station-zones.kml": outlines_kml(zones), "station-zones.gpx": outlines_gpx(zones)}
        return {name: text.encode() for name, text in texts.items()} | {ROOM: self.to_bytes()}


_RESERVE = schema(Reserve, "place", "site", "error_increase", "distance", "position")
_STATION = schema(
    StationRoom,
    "station",
    "zone",
    "zone_lonlat",
    Key("reserves", each(_RESERVE, list)),
    "window",
    "terrain",
    "barred",
    Key("sites", optional=True),
    Key("price", optional=True),
    Key("north", optional=True),
)
_ROOM = schema(Room, "tolerance", "stride", Key("stations", each(_STATION, list)))
