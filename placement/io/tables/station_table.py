"""From a table with coordinates to stations: one row a station, or a long or wide time series."""

from contextlib import suppress
from dataclasses import replace
from pathlib import PurePosixPath

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.errors import InputError, detail, note
from ...core.geometry import Frame
from ...core.stations import Stations
from ..files.access import from_text
from ..heights import TABLE_UNIT, check_ground, column_factor
from ..missing import screen_readings
from ..units import feet_named_in
from .column import Column, first_of_each, numbered
from .columns import AXES, PLACE_ROLES, TIME_PARTS, words_of
from .grouping import grouped, row_names
from .measures import column_units, column_values
from .options import requires_columns
from .positions import row_positions
from .row_times import Clock, names_time
from .table import Table
from .variables import Variables, parameter_column


def stations_of(table: Table, frame: Frame | None) -> Stations:
    """Read the stations of a table with coordinates. `frame` is that of the columns x and y, if it is known."""
    rows = row_positions(table, frame)
    note(*(f"{table.source}: {slip}" for slip in table.reader.slips.values()))
    rows = _with_positions_repeated(table, rows)
    placed = np.isfinite(rows.x) & np.isfinite(rows.y)
    unplaced = table.identifiers().take(~placed).texts
    table.keep(placed)
    rows = rows if placed.all() else rows.take(placed)
    if not len(rows):
        return replace(rows, source=table.source)
    names = row_names(table, rows)
    station, clock, remarks = grouped(table, rows, names)
    first = first_of_each(station)
    latest = _latest_of_each(station, clock.step)
    taken = [table.roles[role] for role in (*AXES, "id") if role in table.roles] + table.placing
    variables = Variables(table, station, clock, taken, remarks=remarks)
    elevation = _elevation(table, latest)
    return replace(
        variables.at(rows.take(latest)),
        names=tuple(names[row] or default for row, default in zip(first, _default_names(table, first))),
        elevation=elevation,
        elevation_unit=table.options.elevation_unit,
        source=table.source,
        columns=table.used_columns(*PLACE_ROLES) | time_columns(table, clock),
        written={
            name: [from_text(table.cells.columns[column][row]) for row in first]
            for column, name in enumerate(table.cells.header)
            if name
        },
        left_out=int((~placed).sum()),
        unplaced=tuple(filter(None, unplaced)),
    )


def time_columns(table: Table, clock: Clock) -> dict[str, str]:
    """The titles of the columns that gave the time and the parameter, by their roles."""
    found = table.used_columns("time", *TIME_PARTS)
    found = {role: name for role, name in found.items() if table.roles[role] in clock.columns or role == "time"}
    return found | (table.used_columns("parameter") if parameter_column(table) is not None else {})


def _with_positions_repeated(table: Table, rows: Stations) -> Stations:
    """Give a row of a series that lacks a position the one that all other rows of its station have."""
    placed = np.flatnonzero(np.isfinite(rows.x + rows.y))
    if len(placed) == len(rows) or not names_time(table):
        return rows
    names = table.identifiers()
    distinct = placed[first_of_each(numbered(names.codes[placed], rows.x[placed], rows.y[placed]))]
    owners = names.codes[distinct]
    only = np.full(len(names.texts), -1)
    only[owners] = np.where(np.bincount(owners)[owners] == 1, distinct, -1)
    donor = np.where(names.where(bool), names.each(only), -1)
    lacking = (donor >= 0) & ~np.isfinite(rows.x + rows.y)
    if lacking.any():
        note(f"{table.source}: {lacking.sum():,} row(s) without a position got that of their station's other rows.")
    return rows.take(np.where(lacking, donor, np.arange(len(rows))))


def _default_names(table: Table, first: Ints) -> list[str]:
    """What nameless stations are called: after their files if each has its own, and else by numbers."""
    stems = [PurePosixPath(table.cells.files[row]).stem for row in first]
    return stems if len(set(stems)) == len(stems) > 1 else [str(number + 1) for number in range(len(first))]


def _latest_of_each(station: Ints, step: Ints) -> Ints:
    """The last row of each station's latest step."""
    latest = np.full(station.max() + 1, -1)
    np.maximum.at(latest, station, step)
    rows = np.flatnonzero(step == latest[station])[::-1]
    return rows[first_of_each(station[rows])]


def _unit_named_in(title: str) -> str:
    return feet_named_in(title) or next((word for word in words_of(title) if word in ("m", "km")), "")


def _elevation(table: Table, rows: Ints) -> Floats | None:
    """The elevation of some rows in metres. A faulty column is reported only if it is asked for as a variable."""
    if "elevation" not in table.roles:
        if table.options.elevation_unit is not None and requires_columns(table.options):
            note(f"{table.source} has no column named like elevation, so {TABLE_UNIT} needs --elevation COLUMN.")
        return None
    column = table.roles["elevation"]
    title = table.cells.header[column]
    with suppress(InputError):
        values = column_values(table, column, rows)
        slips = [table.reader.slips[column]] if column in table.reader.slips else []
        for remark in slips + screen_readings(values, title, table.options.missing):
            note(f"{table.source}: {remark}")
        levels = np.unique(values[np.isfinite(values)])
        is_mast = words_of(title)[0] in ("height", "hoehe", "hohe", "hoogte") and len(words_of(title)) <= 2
        if is_mast and len(levels) <= 2 < len(values) and (levels <= 10).all() and (levels > 0).all():
            detail(f"{table.source}: '{title}' was taken as the sensors' height above the ground, not as elevation.")
            del table.roles["elevation"]
            return None
        stated = column_units(table, column, rows).tolist()
        named = table.by_file([_unit_named_in(own) for own in table.own_titles(column)]).take(rows).tolist()
        units = Column.of([unit or other for unit, other in zip(stated, named)])
        supplied = table.options.elevation_unit
        values *= units.each([column_factor(table.source, title, unit, supplied) for unit in units.texts])
        check_ground(values, table.source)
        return values
    return None
