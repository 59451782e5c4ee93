"""`station-sheets.html`: a page to print for each station that is still to be built."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from ..core.arrays import Floats
from ..io.output.exports import single_parts
from ..runs.room import Room, StationRoom
from ..runs.run import Run
from . import prose, words
from .figures import run_maps
from .figures.relief import png, shaded
from .figures.style import data_address
from .templating import templates

SHEETS = "station-sheets.html"
_SIDE = 400  # of a local map, in its own units
_COMPASS = ("north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west")


@dataclass(frozen=True, eq=False)
class Sheet:
    """One station's page. Positions are those on its local map, from the top left."""

    run: Run
    room: StationRoom
    place: dict[str, Any]
    """The station's row of `recommended.csv`."""
    position: Floats
    """Where the station is on the plane of the run's maps."""

    def on_map(self, points: Floats | list[float]) -> list[list[float]]:
        """Turn positions on the plane of the run's maps into positions on the local map."""
        west, east, _, north = self.room.window
        return ((np.reshape(points, (-1, 2)) - (west, north)) * (1, -1) * _SIDE / (east - west)).round(1).tolist()

    @property
    def picture(self) -> str:
        """The terrain, darker where nothing may be built."""
        colours = shaded(self.room.terrain, 1.0)
        colours[np.isnan(self.room.terrain)] = (0.95, 0.95, 0.94, 1)
        colours[self.room.barred > 0, :3] *= 0.55
        return data_address(png(colours), "png")

    @property
    def zone_path(self) -> str:
        rings = shapely.get_rings(single_parts(shapely.from_wkt(self.room.zone)))
        lines = (self.on_map(shapely.get_coordinates(ring)) for ring in rings)
        return "".join("M" + "L".join(f"{x},{y}" for x, y in line) + "Z" for line in lines)

    @property
    def zone_sites(self) -> list[list[float]]:
        parts = single_parts(shapely.from_wkt(self.room.zone))
        return self.on_map(shapely.get_coordinates([part for part in parts if isinstance(part, shapely.Point)]))

    @property
    def neighbours(self) -> list[tuple[str, list[float]]]:
        places = self.on_map(run_maps.positions(self.run, self.run.record.recommended))
        return [
            (name, at)
            for name, at in zip(self.run.recommended["station"], places)
            if name != self.room.station and 0 < min(at) <= max(at) < _SIDE
        ]

    @property
    def scale_bar(self) -> tuple[float, str]:
        """The scale bar's length on the map, and the distance that it stands for."""
        width = self.room.window[1] - self.room.window[0]
        length = run_maps.round_length(width / 3)
        return round(length * _SIDE / width, 1), words.distance(length, self.run.record.metric)

    def way_to(self, rank: int) -> str:
        """How far a reserve is from the planned site, and in which direction on the map."""
        reserve = self.room.reserves[rank]
        east, north = np.subtract(reserve.position, self.position)
        direction = _COMPASS[round(np.degrees(np.arctan2(east, north)) / 45) % 8]
        return f"{words.distance(reserve.distance, self.run.record.metric)} {direction}"


def sheets_of(run: Run, room: Room) -> list[Sheet]:
    rows = run.recommended.to_dict("records")
    places = {row["station"]: (row, at) for row, at in zip(rows, run_maps.positions(run, run.record.recommended))}
    return [Sheet(run, one, *places[one.station]) for one in room.stations]


def zone_size(run: Run, room: StationRoom) -> str:
    zone = shapely.from_wkt(room.zone)
    if not zone.area:
        return words.counted(len(single_parts(zone)), "listed site")
    if not run.record.metric:
        return f"{words.number(zone.area, 2)} square grid units"
    return f"{words.number(zone.area / 1e6, 2)} km²" if zone.area >= 1e4 else f"{words.number(zone.area, 2)} m²"


def meaning(room: Room) -> str:
    text = (
        f"Anywhere in its zone, a station adds less than {100 * room.tolerance:g}% to the network's error. "
        "Its reserves are the best sites outside that zone that keep every limit. Both hold while the other stations "
        "stay: moves add up, so revise the plan after each."
    )
    if room.stride > 1:
        text += f" Zones were scored at one cell in {room.stride} × {room.stride}, so their edges are rough."
    return text


def sheets_html(run: Run, room: Room) -> str:
    template = templates.get_template("sheets.html.jinja")
    return template.render(
        run=run, sheets=sheets_of(run, room), subject=prose.subject(run), meaning=meaning(room), zone_size=zone_size
    )
