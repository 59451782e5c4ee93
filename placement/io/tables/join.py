"""Readings that only name their stations, at the positions that another table gives."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...core.errors import InputError, detail, listing, note
from ...core.stations import Stations
from ..files.access import from_text
from ..identifiers import match_names
from .column import Column
from .columns import columns_named, split_unit, words_of
from .row_times import Clock, find_time_by_content, names_time, read_clock
from .station_table import PLACE_ROLES, time_columns
from .table import Table
from .variables import Variables

_ID_WORDS = {"id", "code", "nr", "no", "num", "number", "abbr", "station", "stn", "site", "wmo", "icao", "name"}


def at_positions(table: Table, places: Stations) -> Stations:
    """Give a table's readings the places of their stations, which it names in a column or has a column each for."""
    titles = [from_text(split_unit(name)[0]) for name in table.cells.header]
    headed = stations_heading(table.cells.header, places)
    across = {c: headed[name] for c, name in enumerate(titles) if name in headed and c not in table.roles.values()}
    if across and "id" not in table.chosen and ("id" not in table.roles or len(across) > 1):
        clock = _clock(table, first_column=0 not in across)
        variables = Variables(table, np.empty(0, int), len(places), clock).read_across(across)
        taken = (*across, *clock.columns, *table.roles.values())
        strangers = [name for c, name in enumerate(titles) if name not in ("", "#", "RECORD") and c not in taken]
    else:
        named, index = _matched(table, places)
        station = named.each([index.get(name, -1) for name in named.texts])
        table.keep(station >= 0)
        clock = _clock(table, first_column=False)
        variables = Variables(table, station[station >= 0], len(places), clock).read([table.roles["id"]])
        strangers = [name for name in named.texts if name not in index]
    if strangers:
        note(f"{table.source}: left out, as {places.source} lacks them: {listing(strangers, 10)}.")
    used = np.unique(variables.station)
    if moved := [places.names[n] for n in used.tolist() if places.names.count(places.names[n]) > 1]:
        note(f"{places.source}: of the several positions of {listing(moved, 10)}, the readings got the last.")
    columns = {role: name for role, name in places.columns.items() if role in PLACE_ROLES}
    joined = replace(
        places,
        readings=variables.readings,
        unreadable=variables.unreadable,
        source=table.source,
        columns=columns | time_columns(table, clock),
        left_out=0,
    )
    return joined.take(used)


def _clock(table: Table, *, first_column: bool) -> Clock:
    find_time_by_content(table)
    if not names_time(table) and first_column:
        table.roles["time"] = 0
    return read_clock(table) if names_time(table) else Clock.none(len(table.cells))


def _id_columns(header: Sequence[str]) -> list[int]:
    return columns_named(header, "id") + [c for c, name in enumerate(header) if _ID_WORDS & set(words_of(name))]


def _identifiers(places: Stations) -> list[Sequence[str]]:
    """The places' names, and then each of their table's columns of identifiers."""
    titles = list(places.written)
    return [places.names, *(places.written[titles[column]] for column in _id_columns(titles))]


def stations_heading(header: Sequence[str], places: Stations) -> dict[str, int]:
    """The place that each title names, by the kind of identifier that fits most."""
    titles = [from_text(split_unit(name)[0]) for name in header]
    return max((match_names(titles, known) for known in _identifiers(places)), key=len)


def _matched(table: Table, places: Stations) -> tuple[Column, dict[str, int]]:
    """Each row's identifier, and the place of each that has one. Either table may have several kinds of identifier."""
    own = [table.roles["id"]] if "id" in table.chosen else dict.fromkeys(_id_columns(table.cells.header))
    best: tuple[float, int, Column, dict[str, int]] | None = None
    for column in own:
        named = table.names(column)
        distinct = named.texts
        for known in _identifiers(places):
            index = match_names(distinct, known)
            share = len(index) / len(distinct)
            if best is None or (share > best[0] and (share >= 0.5 > best[0] or not best[0])):
                best = share, column, named, index
    if best is None or not best[3]:
        found = f"none of its stations ({listing(best[2].texts, 5)}) is" if best else "it names no station that is"
        raise InputError(
            f"{table.source}: {found} in {places.source} ({listing(places.names, 5)}). Use the same identifiers, or "
            "choose their column with --id-column."
        )
    _, table.roles["id"], named, index = best
    if loosely := [name for name, number in index.items() if name != places.names[number]]:
        detail(f"{table.source}: '{loosely[0]}' was matched with '{places.names[index[loosely[0]]]}', and so on.")
    return named, index


def station_named_in(texts: Sequence[str], places: Stations) -> str | None:
    """The one station that a file's name or its first lines mention, as a logger's do."""
    for text in texts:
        fields = [field.strip("\"' ") for field in re.split(r"[,;:\t]", text)]
        for words in (fields, re.split(r"[\s_]+", text), re.split(r"[\W_]+", text)):
            found = set(match_names((word for word in words if len(word) > 1), places.names).values())
            if len(found) == 1:
                return places.names[found.pop()]
    return None
