"""Readings that only name their stations, at the positions that another table gives."""

from dataclasses import replace

import numpy as np

from ...core.arrays import Ints
from ...core.errors import InputError, detail, listing, note
from ...core.geometry import ground_distance
from ...core.stations import Stations
from ..files.access import from_text
from ..units import FOOT, metres_in
from .column import Column
from .columns import PLACE_ROLES, columns_named, split_unit
from .links import Links
from .row_times import Clock, find_time_by_content, names_time, read_clock
from .station_list import Key, StationList
from .station_table import time_columns
from .table import Table
from .variables import Variables

_FARTHEST_MOVE = 50_000  # metres; places of one name that are farther apart are different stations


def at_positions(table: Table, listed: StationList) -> Stations:
    """Give a table's readings the places of their stations, which it names in a column or has a column each for."""
    places = listed.places
    key, across = listed.heading(table.cells.header)
    across = {column: station for column, station in across.items() if column not in table.roles.values()}
    if key and across and "id" not in table.chosen and ("id" not in table.roles or len(across) > 1):
        detail(f"{table.source}: each column was taken as the station of that '{key.title}' in {places.source}.")
        clock = _clock(table, np.zeros(len(table.cells), int), first_column=0 not in across)
        taken = (*across, *clock.columns, *table.roles.values())
        titles = [from_text(split_unit(name)[0]) for name in table.cells.header]
        strangers = [name for c, name in enumerate(titles) if name not in ("", "#", "RECORD") and c not in taken]
        used = _placeable(np.unique(list(across.values())), key, places)
        station: Ints | dict[int, int] = {c: int(np.searchsorted(used, n)) for c, n in across.items() if n in used}
        linking: tuple[int, ...] = ()
    else:
        find_time_by_content(table)
        link = Links(table, listed).best()
        key, linking = link.key, link.columns
        detail(f"{table.source}: '{link.title}' was joined with '{key.title}' of {places.source}.")
        if loosely := [name for name, number in link.index.items() if name != key.texts[number]]:
            detail(f"{table.source}: '{loosely[0]}' was matched with '{key.texts[link.index[loosely[0]]]}', and so on.")
        strangers = [name or "(no name)" for name in link.names.texts if name not in link.index]
        used = _placeable(np.unique(list(link.index.values())), key, places)
        number = np.full(len(places) + 1, -1)
        number[used] = np.arange(len(used))
        rows = number[link.stations()]
        table.keep(rows >= 0)
        station = rows[rows >= 0]
        clock = _clock(table, station, first_column=False)
    if strangers:
        note(f"{table.source}: left out, as {places.source} lacks them: {listing(strangers, 10)}.")
    if "id" not in places.columns or key not in listed.keys:
        places = replace(places, names=tuple(key.texts), columns={**places.columns, "id": key.title})
    places = places.take(used)
    variables = Variables(table, station, clock, linking, units=_units(places))
    columns = {role: name for role, name in places.columns.items() if role in PLACE_ROLES}
    return replace(variables.at(places), source=table.source, columns=columns | time_columns(table, clock), left_out=0)


def _clock(table: Table, station: Ints, *, first_column: bool) -> Clock:
    find_time_by_content(table)
    if not names_time(table) and first_column:
        table.roles["time"] = 0
    return read_clock(table, station) if names_time(table) else Clock.none(len(table.cells))


def _units(places: Stations) -> Column | None:
    """The unit in which each station reads, if their list has a column for it that is not the elevation's."""
    titles = list(places.written)
    columns = columns_named(titles, "unit")
    if not columns:
        return None
    units = Column.of(places.written[titles[columns[0]]])
    follows_elevation = titles[columns[0] - 1] == places.columns.get("elevation")
    return None if follows_elevation and all((metres_in(unit) or 0) >= FOOT for unit in units.texts) else units


def _placeable(used: Ints, key: Key, places: Stations) -> Ints:
    """Leave out the stations whose identifier the list gives to places far apart. One that moved gets its last."""
    rows: dict[str, list[int]] = {key.texts[number]: [] for number in key.repeated.intersection(used.tolist())}
    for number in sorted(key.repeated):
        rows.get(key.texts[number], []).append(number)
    reach = {name: _reach(places.take(np.array(own))) for name, own in rows.items()}
    far = sorted(name for name in reach if reach[name] > _FARTHEST_MOVE)
    if moved := sorted(name for name in reach if 0 < reach[name] <= _FARTHEST_MOVE):
        note(f"{places.source}: of the several positions of {listing(moved, 10)}, the readings got the last.")
    cause = f"{places.source}: '{key.title}' gives {listing(far, 10)} to several places far apart"
    remedy = "Keep one row for each, or name the columns that tell them apart, as in --id-column A+B."
    if len(far) == len(used):
        raise InputError(f"{cause}. {remedy}")
    if far:
        note(f"{cause}, so their readings were left out. {remedy}")
    return np.array([number for number in used.tolist() if key.texts[number] not in far])


def _reach(places: Stations) -> float:
    """The metres from the last of some places to the farthest."""
    if places.lonlat is None:
        return float(np.hypot(places.x - places.x[-1], places.y - places.y[-1]).max() * (places.frame.metres or 1))
    lon, lat = places.lonlat
    return float(np.max(ground_distance((lon, lat), (np.full_like(lon, lon[-1]), np.full_like(lat, lat[-1])))))
