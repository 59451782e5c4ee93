"""The variables of a table: in columns, named by a column of parameters, or spread over columns of times."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.errors import InputError, detail, listing, note
from ...core.quantities import kind_named
from ...core.stations import CONFLICT, Readings, Stations
from ..conventions import Flag
from ..files.access import from_text
from ..units import kind_of_unit
from .column import Column
from .columns import is_value, split_unit
from .histories import correct_series
from .measures import Rows, measured
from .options import may_average
from .qualifiers import Qualifiers, reject_flagged
from .row_times import Clock
from .series import Listed
from .spread import find_spread
from .table import Table
from .water_years import require_years


def parameter_column(table: Table) -> int | None:
    """The column that says what each row measures, if there are several such things or the file tells of this one."""
    column = table.roles.get("parameter")
    if column is None or "parameter" in table.chosen:
        return column
    kinds = table.cells.columns[column].texts
    if any(
        kind in scales
        for scales in table.cells.scales.values()
        for kind in kinds[:50]
        if kind not in table.cells.header
    ):
        return column
    return column if any(map(is_value, table.cells.header)) and len(kinds) > 1 else None


def telling_apart(table: Table, earlier: Ints, later: Ints) -> list[str]:
    """The columns that differ between pairs of rows, and whose values recur as those of a time or a kind would."""
    found = []
    for name, column in zip(table.cells.header, table.cells.columns):
        if name and (column.codes[earlier[:200]] != column.codes[later[:200]]).all():
            distinct = column.texts
            is_measured = all(re.fullmatch(r"[-+\d.,]*", cell) for cell in distinct) and 2 * len(distinct) > len(column)
            if not is_measured:
                found.append(name)
    return found


class Variables:
    """Reads every column that holds readings. One that cannot be read keeps the reason, until it is asked for.

    `station` is each row's station or, where each station has a column, that of each such column. `units` is each
    station's unit, if their list states one.
    """

    def __init__(
        self,
        table: Table,
        station: Ints | Mapping[int, int],
        clock: Clock,
        taken: Sequence[int] = (),
        *,
        remarks: Sequence[str] = (),
        units: Column | None = None,
    ) -> None:
        self.table = table
        self.station = station
        self.count = 1 + int(max(station.values()) if isinstance(station, Mapping) else station.max())
        self.clock = clock
        self.remarks = remarks
        self.units = units
        self.readings: dict[str, Readings] = {}
        self.unreadable: dict[str, str] = {}
        self.parameter = None if isinstance(station, Mapping) else parameter_column(table)
        taken = (*taken, *clock.columns)
        columns = [c for c, title in enumerate(table.cells.header) if title and c not in (*taken, self.parameter)]
        self.qualifiers = Qualifiers(table, columns)
        self.spread = find_spread(table, clock, [] if isinstance(station, Mapping) else columns)
        require_years(table)
        if isinstance(station, Mapping):
            self._add("value", list(station))
        else:
            self._read(columns)

    def at(self, stations: Stations) -> Stations:
        """Give the readings to their stations."""
        header = self.table.cells.header
        qualifiers = frozenset(split_unit(header[column])[0] for column in self.qualifiers.columns)
        return replace(stations, readings=self.readings, unreadable=self.unreadable, qualifiers=qualifiers)

    def _read(self, columns: Sequence[int]) -> None:
        header = self.table.cells.header
        spread = list(self.spread.steps)
        names = {column: from_text(split_unit(header[column])[0]) for column in columns if column not in spread}
        values = [column for column in names if is_value(header[column])]
        for column, name in names.items():
            name = name if list(names.values()).count(name) == 1 else header[column]
            if self.parameter is None or column == self.table.roles.get("elevation"):
                self._add(name, [column])
            elif column in values or not (values or spread or column in self.qualifiers.columns):
                self._add_parameters("" if len(values) == 1 else f"{name}_", [column], self.parameter)
        if spread and self.parameter is None:
            self._add("value", spread)
        elif spread and self.parameter is not None:
            self._add_parameters("", spread, self.parameter)

    def _add_parameters(self, prefix: str, columns: list[int], parameter: int) -> None:
        table = self.table
        title = table.cells.header[parameter]
        kinds = table.names(parameter)
        if len(kinds.texts) > 1000:
            raise InputError(
                f"{table.source}: '{title}' has {len(kinds.texts):,} different values, too many for variables. "
                "Choose another --parameter-column, or rename this one."
            )
        detail(f"{table.source}: each value of '{title}' was taken as a variable.")
        for kind in sorted(kinds.texts):
            self._add(prefix + kind, columns, np.flatnonzero(kinds.codes == kinds.texts.index(kind)), kind)

    def _add(self, name: str, columns: list[int], rows: Rows = slice(None), kind: str = "") -> None:
        if name in self.readings or name in self.unreadable:
            self.readings.pop(name, None)
            self.unreadable[name] = f"two columns are called '{name}'. Rename one."
            return
        try:
            self.readings[name] = self._readings(name, {column: self._timed(column, rows) for column in columns}, kind)
        except InputError as error:
            if len(columns) > 1 and not kind:
                raise
            self.unreadable[name] = str(error).removeprefix(f"{self.table.source}: ")

    def _steps(self, column: int, rows: Rows) -> Ints:
        own = self.clock.step[rows]
        return np.where(own < 0, -1, self.spread.steps[column][own]) if column in self.spread.steps else own

    def _timed(self, column: int, rows: Rows) -> Rows:
        """Those of some rows whose cell in a column has a time."""
        timed = self._steps(column, rows) >= 0
        return rows if timed.all() else np.arange(len(self.table.cells))[rows][timed]

    def _stations(self, column: int, rows: Rows) -> Ints:
        if isinstance(self.station, Mapping):
            return np.full(len(self.table.cells), self.station[column])[rows]
        return self.station[rows]

    def _units(self, column: int, rows: Rows, kind: str) -> Column | None:
        """Each reading's unit, if a column or the list of stations gives it."""
        if "units" in self.table.options.as_written:
            return None
        unit = self.qualifiers.unit_of.get(column)
        if unit is None and (self.parameter is not None or column in self.spread.steps):
            unit = self.table.roles.get("unit")
        if unit is not None:
            return self.table.cells.columns[unit].take(rows)
        if self.units is None or not self._has_listed_units(column, kind, self.units.texts):
            return None
        return self.units.take(self._stations(column, rows))

    def _has_listed_units(self, column: int, kind: str, units: Sequence[str]) -> bool:
        """Whether the units in the list of stations are those of a column, or of one parameter in it."""
        if any(scale.unit for scale in self.table.scales(column)):
            return False
        suited, possible = self.qualifiers.suiting(units)
        if kind_named(kind):
            return kind_named(kind) in map(kind_of_unit, units)
        if isinstance(self.station, Mapping) or column in self.spread.steps:
            return bool(suited or possible)
        if not suited and len(possible) > 1 and len(units) > 1:
            note(f"{self.table.source}: the list's units fit several columns, so none was converted. Drop the others.")
        return column in suited or (not suited and possible == [column])

    def _reject_flagged(self, values: Floats, name: str, cells: Mapping[int, Rows]) -> list[str]:
        flagging: dict[Flag, dict[int, int]] = {}
        for column in cells:
            for beside, flag in self.qualifiers.flags_of.get(column, {}).items():
                flagging.setdefault(flag, {})[column] = beside
        remarks = []
        columns = self.table.cells.columns
        none = Column.constant("", len(self.table.cells))
        for flag, own in flagging.items():
            flags = Column.end_to_end([(columns[own[c]] if c in own else none).take(rows) for c, rows in cells.items()])
            remarks += reject_flagged(values, name, flags, flag, self.table.options)
        return remarks

    def _readings(self, name: str, cells: Mapping[int, Rows], kind: str) -> Readings:
        """Read one variable from some rows of columns that are laid end to end."""
        table = self.table
        units = {column: self._units(column, rows, kind) for column, rows in cells.items()}
        values, unit, remarks = measured(table, name, cells, units, kind)
        remarks = [*self.remarks, *remarks, *self._reject_flagged(values, name, cells)]
        step = np.concatenate([self._steps(column, rows) for column, rows in cells.items()])
        station = np.concatenate([self._stations(column, rows) for column, rows in cells.items()])
        all_times = self.spread.times if cells.keys() & self.spread.steps else self.clock.times
        used = np.bincount(step, minlength=len(all_times)) > 0
        step = step if used.all() else (np.cumsum(used) - 1)[step]
        times = tuple(time for time, is_used in zip(all_times, used) if is_used)
        listed = Listed(name, values, step, station, times, self.count, table.source, hours_end=self.clock.hours_end)
        earlier, later = listed.conflicts()
        if len(earlier):
            rows = np.concatenate([np.arange(len(table.cells))[own] for own in cells.values()])
            remarks.append(self._settle(listed, list(cells), rows[earlier], rows[later]))
        remarks = correct_series(listed, table.options, remarks)
        return listed.tabulate(table.options.resample, unit, remarks)

    def _settle(self, listed: Listed, columns: list[int], earlier: Ints, later: Ints) -> str:
        """Refuse readings that differ at one station and time, or else give the remark that they were averaged."""
        table = self.table
        lines = self.table.cells.lines
        own = [table.cells.header[column] for column in columns]
        candidates = [name for name in telling_apart(table, earlier, later) if name not in own]
        systematic = bool(candidates) and 5 * len(earlier) >= np.isfinite(listed.values).sum()
        if not systematic and (may_average(table.options) or len(self.clock.columns) == 0):
            return f"readings of '{listed.name}' that differ at one station and time were averaged."
        if candidates:
            remedy = (
                f"They differ in {listing(repr(name) for name in candidates)}. Name the column of times with "
                "--time-column, of stations with --id-column, or of what is measured with --parameter-column"
            )
        else:
            remedy = "No other column tells them apart. Add the time of day or, at a change of clocks, the zone"
        if not systematic:
            remedy += "; or average them with --resample"
        files = dict.fromkeys(table.cells.files[row] for row in (earlier[0], later[0]))
        within = "" if list(files) == [table.source] else f" of {' and '.join(files)}"
        raise InputError(
            f"{table.source}: '{listed.name}' {CONFLICT}, as on lines "
            f"{lines[earlier[0]]} and {lines[later[0]]}{within}. {remedy}."
        )
