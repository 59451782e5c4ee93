"""The variables of a table: in columns, named by a column of parameters, or spread over columns of times."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.errors import InputError, detail, listing
from ...core.stations import CONFLICT, Readings
from ..files.access import from_text
from ..missing import HUGE, screen_readings
from ..periods import DAY
from ..times import is_dated
from .columns import split_unit, words_of
from .dates import DateStyle, UnreadableTime, time_labels
from .numbers import MISSING_CODES
from .options import may_average
from .row_times import Clock, month_number
from .series import Listed, number_steps
from .table import Table

_VALUE_NAMES = {"value", "values", "val", "wert", "valor", "valeur", "result", "reading", "datavalue", "obsvalue"}
_DATED_HEADER = re.compile(r"[12]\d{3}(\d\d){0,4}|\d{4}[-/]\d\d?([-/]\d.*)?|\d\d?([./-])\d\d?\3\d{4}.*")


def column_values(table: Table, column: int) -> tuple[Floats, str]:
    """A column's numbers without the usual codes for missing values, and their unit."""
    values, unit = table.numbers(column)
    coded = np.isin(values, MISSING_CODES) | (np.abs(values) > HUGE)
    if coded.any():
        detail(f"{table.source}: {values[coded][0]:g} was taken as a code for missing values.")
    return np.where(coded, np.nan, values), unit


def parameter_column(table: Table) -> int | None:
    """The column that says what each row measures, if there are several such things."""
    column = table.roles.get("parameter")
    if column is None or "parameter" in table.chosen:
        return column
    has_value = any("".join(words_of(name)) in _VALUE_NAMES for name in table.cells.header)
    return column if has_value and len(table.cells.columns[column].texts) > 1 else None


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
    """Reads every column that holds readings. One that cannot be read keeps the reason, until it is asked for."""

    def __init__(self, table: Table, station: Ints, count: int, clock: Clock, remarks: Sequence[str] = ()) -> None:
        self.table = table
        self.station = station
        self.count = count
        self.clock = clock
        self.remarks = remarks
        self.readings: dict[str, Readings] = {}
        self.unreadable: dict[str, str] = {}

    def read(self, taken: Sequence[int]) -> "Variables":
        header = self.table.cells.header
        parameter = parameter_column(self.table)
        columns = [c for c, name in enumerate(header) if name and c not in (*taken, *self.clock.columns, parameter)]
        spread = self._spread(columns)
        names = {column: from_text(split_unit(header[column])[0]) for column in columns if column not in spread}
        values = [column for column in names if "".join(words_of(header[column])) in _VALUE_NAMES]
        for column, name in names.items():
            name = name if list(names.values()).count(name) == 1 else header[column]
            if parameter is None or column == self.table.roles.get("elevation"):
                self._add(name, [column])
            elif column in values or not (values or spread):
                self._add_parameters("" if len(values) == 1 else f"{name}_", [column], parameter)
        if spread:
            labels = np.concatenate(list(spread.values()))
            if parameter is None:
                self._add("value", list(spread), labels=labels)
            else:
                self._add_parameters("", list(spread), parameter, labels)
        return self

    def read_across(self, stations: Mapping[int, int]) -> "Variables":
        """Read one variable that has a column for each of some stations."""
        self.station = np.repeat(list(stations.values()), len(self.table.cells))
        self._add("value", list(stations))
        return self

    def _spread(self, columns: Sequence[int]) -> dict[int, np.ndarray]:
        """Columns that a time heads, when there are several, with each row's label; empty for no such day."""
        header = self.table.cells.header
        rows = len(self.station)
        times = self.clock.times
        if times == ("",):
            return {column: np.full(rows, label) for column, label in self._dated(columns).items()}
        own = np.array(times)[self.clock.step].tolist()
        months = {column: number for column in columns if (number := month_number(header[column]))}
        if len(months) == 12 and all(re.fullmatch(r"\d{4}", time) for time in times):
            return {c: np.array([f"{year}-{n:02}-01T00:00:00" for year in own]) for c, n in months.items()}
        form = r"(?i)(?:d|day|dia|tag|value)?[ _]?(\d\d?)"
        days = {c: int(match[1]) for c in columns if (match := re.fullmatch(form, header[c]))}
        if sorted(days.values()) == list(range(1, 32)) and is_dated(times) and all("-01T00" in time for time in times):
            starts = np.array(own, "datetime64[M]")
            dates = {column: starts.astype("datetime64[s]") + (day - 1) * DAY for column, day in days.items()}
            return {c: np.where(d.astype(starts.dtype) == starts, d.astype(str), "") for c, d in dates.items()}
        return {}

    def _dated(self, columns: Sequence[int]) -> dict[int, str]:
        header = self.table.cells.header
        options = self.table.options
        dated = {column: header[column] for column in columns if _DATED_HEADER.fullmatch(header[column])}
        if len(dated) < 2:
            return {}
        try:
            labels = time_labels(list(dated.values()), DateStyle(options.date_order, options.first_year))
        except UnreadableTime as error:
            raise InputError(f"{self.table.source}: the header holds '{error.text}', {error.reason}.") from None
        return {column: labels[name] for column, name in dated.items()}

    def _add_parameters(
        self, prefix: str, columns: list[int], parameter: int, labels: np.ndarray | None = None
    ) -> None:
        table = self.table
        kinds = table.names(parameter)
        if len(kinds.texts) > 1000:
            raise InputError(
                f"{table.source}: '{table.cells.header[parameter]}' has {len(kinds.texts):,} different values, too "
                "many for variables. Choose another --parameter-column, or rename this one."
            )
        detail(f"{table.source}: each value of '{table.cells.header[parameter]}' was taken as a variable.")
        for name in sorted(kinds.texts):
            self._add(prefix + name, columns, np.flatnonzero(kinds.codes == kinds.texts.index(name)), labels)

    def _add(self, name: str, columns: list[int], rows: Ints | None = None, labels: np.ndarray | None = None) -> None:
        if name in self.readings or name in self.unreadable:
            self.readings.pop(name, None)
            self.unreadable[name] = f"two columns are called '{name}'. Rename one."
            return
        try:
            self.readings[name] = self._readings(name, columns, rows, labels)
        except InputError as error:
            if len(columns) > 1:
                raise
            self.unreadable[name] = str(error).removeprefix(f"{self.table.source}: ")

    def _readings(self, name: str, columns: list[int], rows: Ints | None, labels: np.ndarray | None) -> Readings:
        """Read one variable from columns that are laid end to end. `labels` has a time for each of their cells."""
        table = self.table
        size = len(table.cells)
        parts = [column_values(table, column) for column in columns]
        values = np.concatenate([part for part, _ in parts])
        unit = parts[0][1]
        cells = np.arange(len(values)) if rows is None else (rows + size * np.arange(len(columns))[:, None]).ravel()
        if labels is not None:
            cells = cells[labels[cells] != ""]
            times, step = number_steps(labels[cells].tolist())
        else:
            used, step = np.unique(self.clock.step[cells % size], return_inverse=True)
            times = tuple(self.clock.times[number] for number in used)
        if rows is not None and "unit" in table.roles:
            unit = self._stated_unit(name, rows)
        values = values[cells]
        remarks = [*self.remarks, *screen_readings(values, name, table.options.missing)]
        if traced := [table.reader.traces[column] for column in columns if column in table.reader.traces]:
            remarks.append(f"In '{name}', '{traced[0]}' was read as a trace, which counts as 0.")
        station = self.station[cells % len(self.station)]
        listed = Listed(name, values, step, station, times, self.count, table.source, hours_end=self.clock.hours_end)
        earlier, later = (cells[pair] % size for pair in listed.conflicts())
        if len(earlier):
            remarks.append(self._settle(listed, columns, earlier, later))
        return listed.tabulate(table.options.resample, unit, remarks)

    def _stated_unit(self, name: str, rows: Ints) -> str:
        units = self.table.cells.columns[self.table.roles["unit"]].take(rows).texts
        if len(stated := [unit for unit in units if unit]) > 1:
            raise InputError(f"{self.table.source}: '{name}' has several units ({listing(stated)}). Convert to one.")
        return "".join(stated)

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
        raise InputError(
            f"{table.source}: '{listed.name}' {CONFLICT}, as on lines "
            f"{lines[earlier[0]]} and {lines[later[0]]}. {remedy}."
        )
