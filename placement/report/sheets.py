"""`station-sheets.html`: a page to print for each station that is still to be built."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import shapely
from pyproj import Geod

from ..core.arrays import Floats
from ..io.output.exports import single_parts
from ..runs.room import Room, StationRoom
from ..runs.run import Run, room_of_network
from . import prose, words
from .budgets import equipment_of
from .figures import run_maps
from .figures.relief import png, shaded
from .figures.style import data_address, short
from .link_chapter import link_chapter
from .measures import pick_of
from .names import shortened
from .table import TextTable
from .templating import templates

SHEETS = "station-sheets.html"
_LONGEST_NAME = 48
_MOST_LETTERS = 420  # of the names of a zone's sites
_SIDE = 400  # of a local map, in its own units
_EARTH = Geod(ellps="WGS84")
_COMPASS = ("north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west")


@dataclass(frozen=True, eq=False)
class Sheet:
    """One station's page. Positions are those on its local map, from the top left."""

    run: Run
    room: StationRoom
    place: dict[str, Any]
    """The station's row of its network's table."""
    position: Floats
    """Where the station is on the plane of the run's maps."""
    network: Mapping[str, Floats]
    """The same for each station of its network."""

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
        places = self.on_map(np.array(list(self.network.values())))
        near = [
            (name, at)
            for name, at in zip(self.network, places)
            if name != self.room.station and 0 < min(at) <= max(at) < _SIDE
        ]
        short = shortened([self.room.station, *(name for name, _ in near)], 18)
        return [(short[name], at) for name, at in near]

    @cached_property
    def names(self) -> dict[str, str]:
        """The names on the sheet, cut where they would not fit on one page."""
        return shortened(
            [self.room.station, *self.room.sites, *(one.site for one in self.room.reserves)], _LONGEST_NAME
        )

    @property
    def full_name(self) -> str:
        return short(self.room.station, _MOST_LETTERS)

    @property
    def other_sites(self) -> str:
        """The other listed sites in the station's zone, or as many as fit."""
        names = [self.names[name] for name in self.room.sites]
        fitting = int(np.searchsorted(np.cumsum([len(name) + 2 for name in names]), _MOST_LETTERS))
        return words.some(names, max(fitting, 3)) if names else ""

    @property
    def sites(self) -> TextTable:
        places = [self.place, *(one.place for one in self.room.reserves)]
        reserves = [
            f"Reserve {rank}{': ' * bool(one.site)}{self.names[one.site]}, {self.way_to(rank - 1)}"
            for rank, one in enumerate(self.room.reserves, 1)
        ]

        def column(key: str, form: str) -> list[str]:
            return ["–" if pd.isna(place.get(key)) else form.format(place[key]) for place in places]

        columns = {
            "Site": ["Planned", *reserves],
            "Latitude": column("lat", "{:.6f}"),
            "Longitude": column("lon", "{:.6f}"),
            "x": column("x", "{:.8g}"),
            "y": column("y", "{:.8g}"),
            "Elevation": column("elevation", "{:,.0f} m"),
            "Change in error": ["–", *(words.signed_percent(one.error_increase) for one in self.room.reserves)],
        }
        return TextTable.of("The planned site and its reserves", columns, lead=0)

    @property
    def scale_bar(self) -> tuple[float, str]:
        """The scale bar's length on the map, and the distance that it stands for."""
        width = self.room.window[1] - self.room.window[0]
        length = run_maps.round_length(width / 3)
        return round(length * _SIDE / width, 1), words.distance(length, self.run.record.metric)

    def way_to(self, rank: int) -> str:
        """How far a reserve is from the planned site, and in which direction: the true one, or else that on the map."""
        reserve = self.room.reserves[rank]
        start, end = (np.array([one.get("lon"), one.get("lat")], float) for one in (self.place, reserve.place))
        if np.isfinite([start, end]).all():
            bearing = _EARTH.inv(start[0], start[1], end[0], end[1])[0]
        else:
            bearing = np.degrees(np.arctan2(*np.subtract(reserve.position, self.position)))
        return f"{words.distance(reserve.distance, self.run.record.metric)} {_COMPASS[round(bearing / 45) % 8]}"


def sheets_of(run: Run, layout: int) -> list[Sheet]:
    room = room_of_network(run, layout)
    rows = run.network(layout).to_dict("records")
    places = {row["station"]: (row, at) for row, at in zip(rows, run.networks.positions(layout))}
    network = {name: at for name, (_, at) in places.items()}
    return [Sheet(run, one, *places[one.station], network) for one in (room.stations if room else ())]


def zone_size(run: Run, room: StationRoom) -> str:
    zone = shapely.from_wkt(room.zone)
    if not zone.area:
        return words.counted(len(single_parts(zone)), "listed site")
    if not run.record.metric:
        return f"{words.rounded(zone.area, 2)} square grid units"
    return f"{words.rounded(zone.area / 1e6, 2)} km²" if zone.area >= 1e4 else f"{words.rounded(zone.area, 2)} m²"


def meaning(run: Run, room: Room) -> str:
    text = (
        f"Anywhere in its zone, a station adds less than {100 * room.tolerance:g}% to the network's error. "
        "Its reserves are the best sites outside that zone that keep every limit. Both hold while the other stations "
        "stay: moves add up, so revise the plan after each."
    )
    if any(one.leads for one in run.record.events):
        text += (
            " Errors count here by how much they spoil warnings, so their changes are about those of the Brier score."
        )
    if run.record.phases is not None:
        text += " These errors are those after the last phase."
    if room.stride > 1:
        text += f" Zones were scored at one cell in {room.stride} × {room.stride}, so their edges are rough."
    return text


def sheets_html(run: Run, layout: int, room: Room, phase: int | None = None) -> str:
    """The sheets of a network, or of one of its phases."""
    pick = pick_of(run, layout)
    revision = run.record.revision
    network = (
        f"Revision {revision.number} of the network" if revision else f"Network {layout} ({pick.roles[0].lower()})"
    )
    return templates.get_template("sheets.html.jinja").render(
        run=run,
        sheets=[one for one in sheets_of(run, layout) if phase in (None, one.place.get("phase"))],
        network=network,
        subject=short(prose.subject(run), 90),
        types=shortened(run.network(layout).get("type", []), _LONGEST_NAME),
        price_title=equipment_of(run).price_title(),
        at_sea=pick.at_sea,
        meaning=meaning(run, room),
        zone_size=zone_size,
        links=link_chapter(run, layout),
    )
