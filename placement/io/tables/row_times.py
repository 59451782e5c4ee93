"""The time of each row of a table, from one column or from several."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

import numpy as np
import pandas as pd

from ...core.arrays import Floats, Ints
from ...core.errors import InputError, detail, listing, note
from ..missing import NUMBER
from ..periods import DAY
from ..times import is_dated, labels_at, seconds_of
from .column import Column, first_of_each, numbered
from .columns import TIME_PARTS, has_date, words_of
from .dates import (
    ends_day,
    has_short_year,
    has_time_of_day,
    looks_like_date,
    time_labels,
)
from .series import number_steps
from .table import Table
from .time_cells import CLOCK, TimeCells
from .time_of_day import time_of_day
from .time_zones import ZONED, stated_offsets
from .water_years import calendar_years, first_in_rows, first_of_two, start_month

_DAY_ZERO = datetime(1899, 12, 30)  # of spreadsheets


@dataclass(frozen=True, eq=False)
class Clock:
    """The labels of the time steps, each row's step or -1 if its time is faulty, and the columns that gave them."""

    times: tuple[str, ...]
    step: Ints
    columns: tuple[int, ...] = ()
    hours_end: bool = False

    @classmethod
    def none(cls, rows: int) -> "Clock":
        return cls(("",), np.zeros(rows, dtype=int))


def names_time(table: Table) -> bool:
    """Whether any column's name says that it holds times."""
    return bool(table.roles.keys() & {"time", "year", "month", "day", "doy", "hour"})


def find_time_by_content(table: Table) -> None:
    """Give the role of time to the column with the most dates, whatever it is called."""
    some = [table.cells.row(row) for row in range(0, len(table.cells), len(table.cells) // 50 + 1)]
    free = [column for column in range(len(table.cells.header)) if column not in table.roles.values()]
    dated = [column for column in free if all(looks_like_date(row[column]) for row in some)]
    if dated and not has_date(table.roles):
        table.roles["time"] = max(dated, key=lambda column: len(table.cells.columns[column].texts))
        detail(f"{table.source}: '{table.cells.header[table.roles['time']]}' holds dates, and was taken as the time.")


def read_clock(table: Table, station: Ints) -> Clock:
    """Read each row's time from a table in which some column has the role of a time, or of a part of one."""
    own = TimeCells(table)
    stamp = _stamp(own)
    if stamp is None:
        labels, written = _from_parts(own), []
    else:
        labels, written = _from_stamp(own, stamp), own.cells.columns[stamp].texts
    times, steps = number_steps(labels.texts)
    step = labels.each(steps)
    hours_end = any(map(ends_day, written))
    if stamp is not None and "time" in table.roles:
        table.roles["time"] = stamp
    if is_dated(times):
        shift = time_of_day(own, stamp, step, station)
        hours_end = hours_end or bool(np.any(shift == DAY))
        has_clock = np.any(shift) or not all(time.endswith("T00:00:00") for time in times)
        shift = shift + _day_of_month(own, written, times, step)
        if has_clock and "zones" not in table.options.as_written:
            shift = shift - stated_offsets(own, written, seconds_of(times)[step] + shift, station)
        if np.any(shift):
            step, seconds = pd.factorize(seconds_of(times)[step] + shift, sort=True)
            times = tuple(labels_at(seconds))
    if len(own.used) > 1:
        detail(f"{table.source}: the time was put together from {listing(own.titles())}.")
    spare = [table.roles[part] for part in TIME_PARTS if part in table.roles and not own.is_short(table.roles[part])]
    first = own.cells.row(0)
    spare += [column for column in own.named if looks_like_date(first[column]) or own.is_clock(column)]
    spare += [table.roles["zone"]] if "zone" in table.roles else []
    step[own.faulty] = -1
    return Clock(times, step, (*own.used, *spare), hours_end)


def _stamp(own: TimeCells) -> int | None:
    """The column with the dates or the step numbers; None if the date comes in parts."""
    first = own.cells.row(0)
    dated = [column for column in own.named if looks_like_date(first[column])]
    chosen = own.roles["time"] if "time" in own.table.chosen else None
    if chosen is not None and words_of(own.cells.header[chosen]) == ["year"] and "month" in own.roles:
        own.roles["year"] = chosen
        return None
    if chosen is not None and not (CLOCK.fullmatch(first[chosen]) and (dated or "year" in own.roles)):
        return chosen
    if dated:
        return max(dated, key=lambda column: _merit(own, column))
    if "year" in own.roles and (not own.named or own.roles.keys() & {"month", "day", "doy"}):
        return None
    not_clocks = [column for column in own.named if not CLOCK.fullmatch(first[column])]
    days = [
        own.roles[part]
        for part in ("day", "doy", "month")
        if part in own.roles and looks_like_date(first[own.roles[part]])
    ]
    return next(iter(not_clocks + days + own.named), None)


def _merit(own: TimeCells, column: int) -> tuple[bool, bool, int]:
    """Rank columns of dates: first by having the time of day, then by being in UTC, then by fineness."""
    distinct = own.cells.columns[column].texts
    has_clock = any(map(has_time_of_day, distinct))
    return has_clock, bool(own.qualifiers(column) & {"utc", "gmt"}), len(distinct)


def _from_stamp(own: TimeCells, column: int) -> Column:
    title = own.cells.header[column]
    first = own.cells.columns[column][0]
    written = own.cells.columns[column].texts
    counts_days = all(re.fullmatch(r"[1-6]\d{4}([.,]\d+)?", text) for text in written)
    names_date = {"date", "datum", "fecha", "datetime", "timestamp"} & set(words_of(title))
    has_shares_of_days = title.lower() == "time" and any(re.search(r"[.,]\d{3}", text) for text in written)
    if counts_days and (names_date or has_shares_of_days):
        note(f"{own.table.source}: '{title}' was read as a spreadsheet's day numbers. If it is not, call it step.")
        return own.labels(column, lambda texts: {text: _spreadsheet_day(text) for text in texts})
    if column == own.roles.get("year") and (years := first_of_two(written)):
        return own.labels(column, lambda texts: {text: str(years[text]) for text in texts})
    by_name = "time" in own.table.chosen or column == own.roles.get("month")
    if by_name and all(re.fullmatch(r"\D+", text) for text in own.cells.columns[column].texts):
        return own.labels(column, lambda texts: {text: text for text in texts})
    style = replace(own.style, is_epoch=_counts_from_1970(title, written))
    labels = own.labels(column, lambda texts: time_labels(texts, style))
    if has_short_year(first):
        _note_century(own, min(labels.texts)[:4], max(labels.texts)[:4])
    if ZONED.search(first):
        detail(f"{own.table.source}: '{first}' was read as {labels[0]}. Times with a known zone become UTC.")
    elif NUMBER.fullmatch(first) and labels[0] != first:
        detail(f"{own.table.source}: {first} in '{title}' was read as {labels[0]}.")
    return labels


def _counts_from_1970(title: str, written: Sequence[str]) -> bool:
    """Whether the title says so, or time stamps that are too small to spell dates lie whole minutes apart."""
    if re.search(r"(?i)epoch|unix|1970", title):
        return True
    if "timestamp" not in title.lower() or len(written) < 3 or written[0] == "0":
        return False
    return all(re.fullmatch(r"-?\d{1,8}", text) for text in written) and len({int(text) % 60 for text in written}) == 1


def _note_century(own: TimeCells, first: object, last: object) -> None:
    if own.style.first_year is None:
        note(
            f"{own.table.source}: its years have two digits, and were read as {first} to {last}. "
            "For another century, give --first-year."
        )


def _from_parts(own: TimeCells) -> Column:
    """Label each row by its date's parts. Without a year, or with nothing else, they only number the steps."""
    parts = [part for part in TIME_PARTS if part in own.roles]
    if len(parts) == 1:
        return _from_stamp(own, own.roles[parts[0]])
    if parts[0] != "year" or parts[1] in ("hour", "minute"):
        numbers = [own.whole_numbers(part) for part in parts]
        codes = numbered(*numbers)
        return Column([" ".join(f"{own[row]:03}" for own in numbers) for row in first_of_each(codes)], codes)
    years = own.whole_numbers("year")
    if len(own.cells.columns[own.roles["year"]][0]) == 2:
        _note_century(own, years.min(), years.max())
    in_month = "month" in parts and ("day" in parts or "doy" not in parts)
    months = own.whole_numbers("month") if in_month else np.ones(len(years), int)
    day = next((part for part in (("day",) if in_month else ("doy", "day")) if part in parts), None)
    days = np.ones(len(years), int) if day is None else own.whole_numbers(day)
    if day is None and "dekad" in parts:
        months, days = _dekad_starts(own.whole_numbers("dekad"), months if in_month else None)
        in_month = True
    first = start_month(own.table, first_in_rows(own.table, years, months) if in_month else 1)
    if not in_month and first > 1:
        _require_day_of_water_year(own, day)
        months = np.full(len(years), first)
    years = calendar_years(own.table, years, months, first)
    start = ((years - 1970) * 12 + months - 1).astype("datetime64[M]")
    dates = start.astype("datetime64[D]") + (days - 1)
    stop = (start + (1 if in_month else 12)).astype("datetime64[D]")
    wrong = np.flatnonzero((months < 1) | (months > 12) | (days < 1) | (dates >= stop))
    if len(wrong):
        cells = listing(own.cells.columns[column][wrong[0]] for column in own.used)
        where = f"{own.cells.files[wrong[0]]}: line {own.cells.lines[wrong[0]]}"
        own.leave_out(wrong, f"{where} holds {cells} under {listing(own.titles())}, which is not a date. Correct it.")
        dates[wrong] = dates[~own.faulty][0]
    codes, distinct = pd.factorize(dates.astype(int))
    return Column(labels_at(distinct * DAY), codes)


def _require_day_of_water_year(own: TimeCells, part: str | None) -> None:
    if part == "doy":
        raise InputError(
            f"{own.table.source}: '{own.cells.header[own.roles[part]]}' may count from January or from the start of "
            "the water year. For the latter, call it day. For calendar years, give --water-year 1."
        )


def _day_of_month(own: TimeCells, written: Sequence[str], times: Sequence[str], step: Ints) -> Floats | float:
    """Seconds to add to each row's date, if that is a month such as 2023-03 beside a column of days."""
    are_months = bool(written) and all(len(re.findall(r"\d", text)) <= 6 for text in written)
    if not are_months or own.roles.get("day") in (None, *own.used) or any(time[7:10] != "-01" for time in times):
        return 0.0
    days = own.whole_numbers("day")
    lengths = pd.DatetimeIndex(times).days_in_month.to_numpy()[step]
    if len(wrong := np.flatnonzero((days < 1) | (days > lengths))):
        own.leave_out(wrong, f"{own.cells.place(wrong[0], own.roles['day'])}, which its month lacks. Correct it.")
    return (days - 1.0) * DAY


def _dekad_starts(dekads: Ints, months: Ints | None) -> tuple[Ints, Ints]:
    """The month and the first day of dekads, which count from 1 to 3 in a month or from 1 to 36 in a year."""
    earlier_months, thirds = np.divmod(dekads - 1, 3)
    if months is None or (earlier_months == months - 1).all():
        return 1 + earlier_months, 1 + 10 * thirds
    return months, np.where(earlier_months == 0, 1 + 10 * thirds, 0)


def _spreadsheet_day(text: str) -> str:
    return (_DAY_ZERO + timedelta(seconds=round(float(text.replace(",", ".")) * DAY))).isoformat()
