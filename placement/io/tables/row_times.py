"""The time of each row of a table, from one column or from several."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import TypeVar

import numpy as np
import pandas as pd

from ...core.arrays import Floats, Ints
from ...core.errors import InputError, detail, listing, note
from ..missing import NUMBER
from ..periods import DAY
from ..times import is_dated, labels_at, seconds_of
from .cells import is_rare
from .column import Column, first_of_each, numbered
from .columns import TIME_PARTS, columns_named, has_date, words_of
from .dates import (
    DateStyle,
    FaultyTime,
    UnreadableTime,
    clock_seconds,
    ends_day,
    has_short_year,
    has_time_of_day,
    looks_like_date,
    month_number,
    time_labels,
    zone_in,
)
from .series import number_steps
from .table import Table
from .time_zones import zone_offsets
from .water_years import calendar_years, first_of_two

_DAY_ZERO = datetime(1899, 12, 30)  # of spreadsheets
_CLOCK = re.compile(r"\d\d?:\d\d.*|1 day, 0:00:00")
_ZONED = re.compile(r":\d\d.*([A-Z]{3}|[-+]\d\d|Z$)")
_CLOCK_WORDS = {"time", "zeit", "uhrzeit", "tid", "tijd"}
_MOST_SLIPS = 20
_Value = TypeVar("_Value")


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
    return _TimeColumns(table, station).read()


class _TimeColumns:
    def __init__(self, table: Table, station: Ints) -> None:
        self.table = table
        self.station = station
        self.cells = table.cells
        self.roles = table.roles
        self.style = DateStyle(table.options.date_order, table.options.first_year)
        named = [self.roles["time"], *columns_named(self.cells.header, "time")] if "time" in self.roles else []
        self.named = list(dict.fromkeys(named))
        self.used: list[int] = []
        self.faulty = np.zeros(len(self.cells), bool)

    def read(self) -> Clock:
        stamp = self._stamp()
        if stamp is None:
            labels, written = self._from_parts(), []
        else:
            labels, written = self._from_stamp(stamp), self.cells.columns[stamp].texts
        times, steps = number_steps(labels.texts)
        step = labels.each(steps)
        hours_end = any(map(ends_day, written))
        if stamp is not None and "time" in self.roles:
            self.roles["time"] = stamp
        if is_dated(times):
            shift = self._time_of_day(stamp, written, step)
            hours_end = hours_end or bool(np.any(shift == DAY))
            has_clock = np.any(shift) or not all(time.endswith("T00:00:00") for time in times)
            shift = shift + self._day_of_month(written, times, step)
            if has_clock and "zones" not in self.table.options.as_written:
                shift = shift - self._zone_offset(written, seconds_of(times)[step] + shift)
            if np.any(shift):
                step, seconds = pd.factorize(seconds_of(times)[step] + shift, sort=True)
                times = tuple(labels_at(seconds))
        if len(self.used) > 1:
            detail(f"{self.table.source}: the time was put together from {listing(self._titles())}.")
        spare = [self.roles[part] for part in TIME_PARTS if part in self.roles and not self._is_short(self.roles[part])]
        first = self.cells.row(0)
        spare += [column for column in self.named if looks_like_date(first[column]) or self._is_clock(column)]
        spare += [self.roles["zone"]] if "zone" in self.roles else []
        step[self.faulty] = -1
        return Clock(times, step, (*self.used, *spare), hours_end)

    def _series(self) -> Ints:
        """A number for the rows of each station and, where a column names it, each thing that is measured."""
        if "parameter" not in self.roles:
            return self.station
        return numbered(self.station, self.cells.columns[self.roles["parameter"]].codes)

    def _leave_out(self, rows: Ints, fault: str) -> None:
        """Leave out a few rows with a faulty time. Many are refused, as they show that the times are misread."""
        self.faulty[rows] = True
        if not is_rare(int(self.faulty.sum()), len(self.faulty)):
            raise InputError(fault)
        note(f"{fault} Its {len(rows):,} row(s) were left out.")

    def _titles(self) -> list[str]:
        return [self.cells.header[column] for column in self.used]

    def _is_clock(self, column: int) -> bool:
        first = next(filter(None, self.cells.columns[column].texts), "")
        words = set(words_of(self.cells.header[column]))
        return bool(_CLOCK.fullmatch(first) or (words & _CLOCK_WORDS and re.fullmatch(r"\d{1,4}([.,]\d+)?", first)))

    def _qualifiers(self, column: int | None) -> set[str]:
        """The words that pair a column of dates with one of times, such as `utc` in `UTC_DATE`."""
        return set() if column is None else set(words_of(self.cells.header[column])) - _CLOCK_WORDS - {"date"}

    def _is_short(self, column: int) -> bool:
        return len("".join(words_of(self.cells.header[column]))) < 3

    def _parsed(self, column: int, parse: Callable[[Sequence[str]], dict[str, _Value]]) -> list[_Value]:
        """What each of a column's distinct texts means."""
        written = self.cells.columns[column].texts
        faulty: list[str] = []
        while True:
            sound = [text for text in written if text not in faulty]
            try:
                meanings = self._without_slips(sound, parse)
                break
            except UnreadableTime as error:
                fault = f"{self.cells.place_of(error.text, column)}, {error.reason}."
                if not isinstance(error, FaultyTime) or len(faulty) == _MOST_SLIPS:
                    raise InputError(fault) from None
                faulty.append(error.text)
                self._leave_out(np.flatnonzero(self.cells.columns[column].where(error.text.__eq__)), fault)
        self.used.append(column)
        return [meanings[sound[0] if text in faulty else text] for text in written]

    @staticmethod
    def _without_slips(texts: Sequence[str], parse: Callable[[Sequence[str]], dict[str, _Value]]) -> dict[str, _Value]:
        """Parse some texts. A stray word among numbers is the fault, though it makes the numbers look faulty."""
        try:
            return parse(texts)
        except FaultyTime as error:
            strays = [text for text in texts if not re.search(r"\d", text)]
            raise (FaultyTime(strays[0], error.reason) if 0 < 2 * len(strays) < len(texts) else error) from None

    def _labels(self, column: int, parse: Callable[[Sequence[str]], dict[str, str]]) -> Column:
        labels = Column.of(self._parsed(column, parse))
        return Column(labels.texts, self.cells.columns[column].each(labels.codes))

    def _numbers(self, column: int, parse: Callable[[Sequence[str]], dict[str, _Value]]) -> np.ndarray:
        return self.cells.columns[column].each(self._parsed(column, parse))

    def _stamp(self) -> int | None:
        """The column with the dates or the step numbers; None if the date comes in parts."""
        first = self.cells.row(0)
        dated = [column for column in self.named if looks_like_date(first[column])]
        chosen = self.roles["time"] if "time" in self.table.chosen else None
        if chosen is not None and words_of(self.cells.header[chosen]) == ["year"] and "month" in self.roles:
            self.roles["year"] = chosen
            return None
        if chosen is not None and not (_CLOCK.fullmatch(first[chosen]) and (dated or "year" in self.roles)):
            return chosen
        if dated:
            return max(dated, key=self._merit)
        if "year" in self.roles and (not self.named or self.roles.keys() & {"month", "day", "doy"}):
            return None
        not_clocks = [column for column in self.named if not _CLOCK.fullmatch(first[column])]
        days = [
            self.roles[part]
            for part in ("day", "doy", "month")
            if part in self.roles and looks_like_date(first[self.roles[part]])
        ]
        return next(iter(not_clocks + days + self.named), None)

    def _merit(self, column: int) -> tuple[bool, bool, int]:
        """Rank columns of dates: first by having the time of day, then by being in UTC, then by fineness."""
        distinct = self.cells.columns[column].texts
        has_clock = any(map(has_time_of_day, distinct))
        return has_clock, bool(self._qualifiers(column) & {"utc", "gmt"}), len(distinct)

    def _from_stamp(self, column: int) -> Column:
        title = self.cells.header[column]
        first = self.cells.columns[column][0]
        written = self.cells.columns[column].texts
        counts_days = all(re.fullmatch(r"[1-6]\d{4}([.,]\d+)?", text) for text in written)
        names_date = {"date", "datum", "fecha", "datetime", "timestamp"} & set(words_of(title))
        has_shares_of_days = title.lower() == "time" and any(re.search(r"[.,]\d{3}", text) for text in written)
        if counts_days and (names_date or has_shares_of_days):
            note(f"{self.table.source}: '{title}' was read as a spreadsheet's day numbers. If it is not, call it step.")
            return self._labels(column, lambda texts: {text: _spreadsheet_day(text) for text in texts})
        if column == self.roles.get("year") and (years := first_of_two(written)):
            return self._labels(column, lambda texts: {text: str(years[text]) for text in texts})
        by_name = "time" in self.table.chosen or column == self.roles.get("month")
        if by_name and all(re.fullmatch(r"\D+", text) for text in self.cells.columns[column].texts):
            return self._labels(column, lambda texts: {text: text for text in texts})
        style = replace(self.style, is_epoch=bool(re.search(r"(?i)epoch|unix|1970", title)))
        labels = self._labels(column, lambda texts: time_labels(texts, style))
        if has_short_year(first):
            self._note_century(min(labels.texts)[:4], max(labels.texts)[:4])
        if _ZONED.search(first):
            detail(f"{self.table.source}: '{first}' was read as {labels[0]}. Times with a known zone become UTC.")
        elif NUMBER.fullmatch(first) and labels[0] != first:
            detail(f"{self.table.source}: {first} in '{title}' was read as {labels[0]}.")
        return labels

    def _note_century(self, first: object, last: object) -> None:
        if self.style.first_year is None:
            note(
                f"{self.table.source}: its years have two digits, and were read as {first} to {last}. "
                "For another century, give --first-year."
            )

    def _whole_numbers(self, part: str) -> Ints:
        def parse(texts: Sequence[str]) -> dict[str, int]:
            if part == "year" and (years := first_of_two(texts)):
                return years
            numbers = {}
            for text in dict.fromkeys(texts):
                number = int(match[1]) if (match := re.fullmatch(r"(\d{1,4})([.,]0*)?", text)) else None
                if part == "month" and number is None:
                    number = month_number(text)
                if number is None:
                    raise FaultyTime(text, f"which is no {part.replace('doy', 'day of the year')}. Correct it")
                numbers[text] = self.style.full_year(number, text) if part == "year" and len(text) == 2 else number
            return numbers

        return self._numbers(self.roles[part], parse)

    def _from_parts(self) -> Column:
        """Label each row by its date's parts. Without a year, or with nothing else, they only number the steps."""
        parts = [part for part in TIME_PARTS if part in self.roles]
        if len(parts) == 1:
            return self._from_stamp(self.roles[parts[0]])
        if parts[0] != "year" or parts[1] in ("hour", "minute"):
            numbers = [self._whole_numbers(part) for part in parts]
            codes = numbered(*numbers)
            return Column([" ".join(f"{own[row]:03}" for own in numbers) for row in first_of_each(codes)], codes)
        years = self._whole_numbers("year")
        if len(self.cells.columns[self.roles["year"]][0]) == 2:
            self._note_century(years.min(), years.max())
        in_month = "month" in parts and ("day" in parts or "doy" not in parts)
        months = self._whole_numbers("month") if in_month else np.ones(len(years), int)
        day = next((part for part in (("day",) if in_month else ("doy", "day")) if part in parts), None)
        days = np.ones(len(years), int) if day is None else self._whole_numbers(day)
        if day is None and "dekad" in parts:
            later, dekad = np.divmod(self._whole_numbers("dekad") - 1, 3)
            of_year = not in_month or (later == months - 1).all()
            months, days, in_month = (
                (1 + later, 1 + 10 * dekad, True) if of_year else (months, 1 + 10 * dekad + 40 * later, True)
            )
        if in_month:
            years = calendar_years(self.table, years, months)
        start = ((years - 1970) * 12 + months - 1).astype("datetime64[M]")
        dates = start.astype("datetime64[D]") + (days - 1)
        span = "datetime64[M]" if in_month else "datetime64[Y]"
        wrong = np.flatnonzero((months < 1) | (months > 12) | (dates.astype(span) != start.astype(span)))
        if len(wrong):
            cells = listing(self.cells.columns[column][wrong[0]] for column in self.used)
            where = f"{self.cells.files[wrong[0]]}: line {self.cells.lines[wrong[0]]}"
            self._leave_out(
                wrong, f"{where} holds {cells} under {listing(self._titles())}, which is not a date. Correct it."
            )
            dates[wrong] = dates[~self.faulty][0]
        codes, distinct = pd.factorize(dates.astype(int))
        return Column(labels_at(distinct * DAY), codes)

    def _day_of_month(self, written: Sequence[str], times: Sequence[str], step: Ints) -> Floats | float:
        """Seconds to add to each row's date, if that is a month such as 2023-03 beside a column of days."""
        are_months = bool(written) and all(len(re.findall(r"\d", text)) <= 6 for text in written)
        if not are_months or self.roles.get("day") in (None, *self.used) or any(time[7:10] != "-01" for time in times):
            return 0.0
        days = self._whole_numbers("day")
        lengths = pd.DatetimeIndex(times).days_in_month.to_numpy()[step]
        if len(wrong := np.flatnonzero((days < 1) | (days > lengths))):
            self._leave_out(
                wrong, f"{self.cells.place(wrong[0], self.roles['day'])}, which its month lacks. Correct it."
            )
        return (days - 1.0) * DAY

    def _is_observation_hour(self, column: int, step: Ints) -> bool:
        """Whether a column only tells at what hour each day's one reading was taken, which differs or is 2400."""
        hours = self.cells.columns[column].texts
        if "hours" in self.table.options.as_written or not (len(hours) > 1 or hours[0].startswith("24")):
            return False
        series = self._series()
        if 3 * (numbered(series, self.cells.columns[column].codes).max() + 1) > len(step):  # a station keeps its hour
            return False
        return bool(numbered(series, step).max() + 1 == len(step))

    def _time_of_day(self, stamp: int | None, dates: Sequence[str], step: Ints) -> Floats | float:
        """Seconds to add to each row's date, if that is a whole day."""
        if any(map(has_time_of_day, dates)):
            return 0.0
        first = self.cells.row(0)
        others = [column for column in self.named if column not in self.used and self._is_clock(column)]
        others.sort(key=lambda column: self._qualifiers(column) != self._qualifiers(stamp))
        clocks = [column for column in others if _CLOCK.fullmatch(first[column])]
        if self._counts("hour", 24):
            clocks.append(self.roles["hour"])
        clocks += others
        if not clocks:
            return 0.0
        if self._is_observation_hour(clocks[0], step):
            note(
                f"{self.table.source}: each station has one reading a day, which keeps its date whatever the hour in "
                f"'{self.cells.header[clocks[0]]}'. Otherwise give --as-written hours."
            )
            return 0.0
        written = self.cells.columns[clocks[0]].texts
        if clocks[0] in others and all(re.fullmatch(r"0([.,]\d+)?", text) for text in written):  # shares of a day
            return self._numbers(clocks[0], lambda texts: {t: round(_decimal(t) * DAY) for t in texts})
        seconds = self._numbers(clocks[0], clock_seconds)
        if self._counts("minute", 59) and not (seconds % 3600).any():
            seconds += 60 * self._whole_numbers("minute")
        return seconds

    def _counts(self, part: str, most: int) -> bool:
        """Whether a column holds this part of the time. One with a short name, such as HR, must prove it."""
        if part not in self.roles or not self._is_short(self.roles[part]):
            return part in self.roles
        return all(text.isdecimal() and int(text) <= most for text in self.cells.columns[self.roles[part]].texts)

    def _zone_offset(self, written: Sequence[str], local: Floats) -> Floats | float:
        """Seconds east of Greenwich that a header or a column of zones states, unless the times are in UTC already."""
        for title in self._titles():
            if (offset := zone_in(title)) is not None:
                detail(f"{self.table.source}: the times were converted to UTC, from the zone in '{title}'.")
                return offset.total_seconds()
        first = [self.cells.columns[column][0] for column in self.used]
        is_count = bool(written) and bool(NUMBER.fullmatch(written[0])) and not looks_like_date(written[0])
        says_utc = re.search(r"(?i)utc|gmt", " ".join(self._titles()))
        if "zone" not in self.roles or is_count or says_utc or any(map(_ZONED.search, first)):
            return 0.0
        column = self.roles["zone"]
        title = self.cells.header[column]
        try:
            offsets = zone_offsets(self.cells.columns[column], local, self._series())
        except UnreadableTime as error:
            if len(self.cells.columns[column].texts) > 1:
                raise InputError(f"{self.cells.place_of(error.text, column)}, {error.reason}.") from None
            detail(f"{self.table.source}: the zone '{error.text}' is not known, so the times stay as written.")
            return 0.0
        if offsets.any():
            note(f"{self.table.source}: the times became UTC, by the zones in '{title}'. See --as-written zones.")
        return offsets


def _decimal(text: str) -> float:
    return float(text.replace(",", "."))


def _spreadsheet_day(text: str) -> str:
    return (_DAY_ZERO + timedelta(seconds=round(_decimal(text) * DAY))).isoformat()
