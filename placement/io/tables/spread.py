"""Readings that are spread over a column for each time, each month of the year, or each day of the month."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Ints
from ...core.errors import InputError
from ..times import is_dated
from .dates import DateStyle, UnreadableTime, month_number, time_labels
from .row_times import Clock
from .series import number_steps
from .table import Table
from .water_years import calendar_years, start_month

_DATED_HEADER = re.compile(r"[12]\d{3}(\d\d){0,4}|\d{4}[-/]\d\d?([-/]\d.*)?|\d\d?([./-])\d\d?\3\d{4}.*")
_DAY_HEADER = re.compile(r"(?i)(?:d|day|dia|tag|value)?[ _]?(\d\d?)")


@dataclass(frozen=True, eq=False)
class Spread:
    """The times of readings in columns that complete the time of their rows."""

    times: tuple[str, ...]
    steps: Mapping[int, Ints]
    """For each column, the step that each of the rows' own steps becomes; -1 for no such day."""


def find_spread(table: Table, clock: Clock, columns: Sequence[int]) -> Spread:
    """Find the columns that a time heads, when there are several."""
    labels = _labels(table, clock, columns)
    times = number_steps([label for own in labels.values() for label in own if label])[0]
    number = {label: step for step, label in enumerate(times)}
    return Spread(times, {column: np.array([number.get(label, -1) for label in own]) for column, own in labels.items()})


def _labels(table: Table, clock: Clock, columns: Sequence[int]) -> dict[int, list[str]]:
    header = table.cells.header
    times = clock.times
    if times == ("",):
        return {column: [label] for column, label in _dated(table, columns).items()}
    months = _twelve_months({column: number for column in columns if (number := month_number(header[column]))})
    by_year = all(re.fullmatch(r"\d{4}", time) for time in times)
    by_day = "day" in table.roles and "month" not in table.roles and all(time[4:8] == "-01-" for time in times)
    if months and (by_year or by_day):
        years = np.array([int(time[:4]) for time in times])
        days = np.array([int(time[8:10] or 1) for time in times])
        order = list(months.values())
        first = start_month(table, order[0] if (np.diff(order) % 12 == 1).all() else 1)
        return {c: _dates(calendar_years(table, years, month, first), month, days) for c, month in months.items()}
    numbers = {column: int(match[1]) for column in columns if (match := _DAY_HEADER.fullmatch(header[column]))}
    if sorted(numbers.values()) == list(range(1, 32)) and is_dated(times) and all("-01T00" in time for time in times):
        years, own = (np.array([int(time[part]) for time in times]) for part in (slice(4), slice(5, 7)))
        return {column: _dates(years, own, day) for column, day in numbers.items()}
    return {}


def _twelve_months(named: Mapping[int, int]) -> dict[int, int]:
    """The first twelve columns in a row that name different months, since a title such as `Mark` looks like one."""
    runs = (dict(list(named.items())[start : start + 12]) for start in range(len(named) - 11))
    return next((run for run in runs if len(set(run.values())) == 12), {})


def _dates(years: Ints, months: Ints | int, days: Ints | int) -> list[str]:
    """The label of each date, which is empty for a day that its month lacks."""
    starts = ((years - 1970) * 12 + months - 1).astype("datetime64[M]")
    dates = (starts.astype("datetime64[D]") + (days - 1)).astype("datetime64[s]")
    return np.where(dates.astype(starts.dtype) == starts, dates.astype(str), "").tolist()


def _dated(table: Table, columns: Sequence[int]) -> dict[int, str]:
    header = table.cells.header
    dated = {column: header[column] for column in columns if _DATED_HEADER.fullmatch(header[column])}
    if len(dated) < 2:
        return {}
    try:
        labels = time_labels(list(dated.values()), DateStyle(table.options.date_order, table.options.first_year))
    except UnreadableTime as error:
        raise InputError(f"{table.source}: the header holds '{error.text}', {error.reason}.") from None
    return {column: labels[name] for column, name in dated.items()}
