"""Which rows of a table with coordinates are one station's."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from ...core.arrays import Ints
from ...core.errors import InputError, collect_notes, detail, listing, note
from ...core.geometry import Space, typical_spacing
from ...core.stations import Stations
from ..identifiers import loose
from .column import Column, first_of_each, numbered
from .columns import columns_named, has_date
from .options import is_for_joining
from .row_times import Clock, find_time_by_content, names_time, read_clock
from .table import Table
from .variables import parameter_column, telling_apart

SAME_STATION = 0.1
"""Positions of one name are one station's if they lie within this share of the usual distance between stations."""


def row_names(table: Table, rows: Stations) -> Column:
    """Each row's station name, or nothing. A column that only numbers the rows of a series names no station."""
    names = table.identifiers()
    places = numbered(rows.x, rows.y).max() + 1
    if "id" in table.chosen or len(names.texts) < len(names) or len(names) < 2 * places or places < 2:
        return names
    if not names_time(table):
        find_time_by_content(table)
    if not names_time(table) and parameter_column(table) is None:
        return names
    row_numbers = table.roles.pop("id")
    detail(f"{table.source}: '{table.cells.header[row_numbers]}' numbers the rows, and names no station.")
    for column in columns_named(table.cells.header, "id"):
        if len((names := table.names(column)).texts) < len(names):
            table.roles["id"] = column
            return names
    return Column.constant("", len(rows))


def grouped(table: Table, rows: Stations, names: Column) -> tuple[Ints, Clock, list[str]]:
    """Each row's station and time, and what to say of them if readings are used."""
    spelled = names.rewritten(loose).codes
    station = numbered(spelled, rows.x, rows.y)
    named = numbered(spelled) if all(names.texts) else station
    if 3 * (named.max() + 1) <= 2 * len(rows):
        find_time_by_content(table)
    if names_time(table):
        station = _with_moves_merged(rows, names, named, station, table.source)
    first = first_of_each(station)
    if not is_for_joining(table.options):
        report_several_positions([names[row] for row in first], table.source)
    if len(first) < len(rows) and names_time(table):
        clock = read_clock(table, station)
        return _with_respellings_merged(table, rows, names, station, clock), clock, []
    repeats = np.flatnonzero(first[station] != np.arange(len(rows)))
    systematic = 3 * len(repeats) >= len(rows) and telling_apart(table, first[station[repeats]], repeats)
    if systematic or parameter_column(table) is not None:
        return station, Clock.none(len(rows)), []
    return np.arange(len(rows)), *_single_moment(table)


def _single_moment(table: Table) -> tuple[Clock, list[str]]:
    """Take a table with a row for each station as one step, which keeps its time if all rows share one."""
    none = Clock.none(len(table.cells))
    if not has_date(table.roles):
        return none, []
    try:
        with collect_notes():
            clock = read_clock(table, np.arange(len(table.cells)))
    except InputError:
        return none, []  # such a column may hold anything, as the day on which a station was built
    if len(clock.times) == 1:
        has_times_in_header = any(name[:1].isdigit() for name in table.cells.header)
        return (none if has_times_in_header else Clock(clock.times, clock.step)), []
    times = f"{clock.times[0]} to {clock.times[-1]}"
    return none, [f"each station has one row, so its times ({times}) were taken as one step."]


def _with_moves_merged(rows: Stations, names: Column, named: Ints, station: Ints, source: str) -> Ints:
    """Number the stations anew, so that rounded coordinates and short moves do not make a second one."""
    if named.max() == station.max():
        return station
    first = first_of_each(station)
    x, y, owner = rows.x[first], rows.y[first], named[first]
    points = Space.around(rows.frame, x, y).points(x, y)
    origins = points[first_of_each(owner)]
    reach = np.zeros(len(origins))
    np.maximum.at(reach, owner, np.linalg.norm(points - origins[owner], axis=1))
    merged = (reach > 0) & (reach <= SAME_STATION * typical_spacing(np.unique(origins, axis=0)))
    if merged.any():
        moved = listing((names[row] for row in first_of_each(named)[merged]), 10)
        note(f"{source}: these have several positions close together, of which the latest was used: {moved}.")
    return numbered(np.where(merged[named], -1 - named, station))


def _with_respellings_merged(table: Table, rows: Stations, names: Column, station: Ints, clock: Clock) -> Ints:
    """Number the stations anew, so that names which follow each other at one position are one station's."""
    first = first_of_each(station)
    place = numbered(rows.x[first], rows.y[first])
    if place.max() + 1 == len(first) or "names" in table.options.as_written:
        return station
    reports = np.zeros((len(first), len(clock.times) + 1), bool)  # the last step is for rows without a time
    reports[station, clock.step] = True
    into = np.arange(len(first))
    earliest = first_of_each(place)[place]
    for own in np.flatnonzero(earliest != into).tolist():
        other = earliest[own]
        numbers = {tuple(re.findall(r"\d+", loose(names[first[one]]))) for one in (own, other)} - {()}
        if len(numbers) < 2 and not (reports[own] & reports[other])[:-1].any():
            reports[other] |= reports[own]
            into[own] = other
    if pairs := [
        f"'{names[first[own]]}' with '{names[first[other]]}'" for own, other in enumerate(into) if own != other
    ]:
        note(
            f"{table.source}: names that follow each other at one position were taken as one station: "
            f"{listing(pairs, 10)}. Otherwise give --as-written names."
        )
    return numbered(into)[station]


def report_several_positions(names: Sequence[str], source: str) -> None:
    counts = Counter(map(loose, names))
    if repeated := list({loose(name): name for name in names if name and counts[loose(name)] > 1}.values()):
        note(
            f"{source}: these have several positions, each of which counts as a station of its own: "
            f"{listing(repeated, 10)}. To have a single station, give all its rows the same coordinates."
        )
