"""The columns of a table that hold times, and the parsing of their cells."""

import re
from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from ...core.arrays import Ints
from ...core.errors import InputError, note
from .cells import is_rare
from .column import Column, numbered
from .columns import columns_named, words_of
from .dates import (
    DateStyle,
    FaultyTime,
    UnreadableTime,
    month_number,
)
from .table import Table
from .water_years import first_of_two

CLOCK = re.compile(r"\d\d?:\d\d.*|1 day, 0:00:00")
_CLOCK_WORDS = {"time", "zeit", "uhrzeit", "tid", "tijd"}
_MOST_SLIPS = 20
_Value = TypeVar("_Value")


class TimeCells:
    """Parses columns of times, and keeps which were used and which rows have a faulty time."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.cells = table.cells
        self.roles = table.roles
        self.style = DateStyle(table.options.date_order, table.options.first_year)
        named = [self.roles["time"], *columns_named(self.cells.header, "time")] if "time" in self.roles else []
        self.named = list(dict.fromkeys(named))
        self.used: list[int] = []
        self.faulty = np.zeros(len(self.cells), bool)

    def series(self, station: Ints) -> Ints:
        """A number for the rows of each station and, where a column names it, each thing that is measured."""
        if "parameter" not in self.roles:
            return station
        return numbered(station, self.cells.columns[self.roles["parameter"]].codes)

    def titles(self) -> list[str]:
        return [self.cells.header[column] for column in self.used]

    def is_clock(self, column: int) -> bool:
        first = next(filter(None, self.cells.columns[column].texts), "")
        words = set(words_of(self.cells.header[column]))
        return bool(CLOCK.fullmatch(first) or (words & _CLOCK_WORDS and re.fullmatch(r"\d{1,4}([.,]\d+)?", first)))

    def qualifiers(self, column: int | None) -> set[str]:
        """The words that pair a column of dates with one of times, such as `utc` in `UTC_DATE`."""
        return set() if column is None else set(words_of(self.cells.header[column])) - _CLOCK_WORDS - {"date"}

    def is_short(self, column: int) -> bool:
        return len("".join(words_of(self.cells.header[column]))) < 3

    def leave_out(self, rows: Ints, fault: str) -> None:
        """Leave out a few rows with a faulty time. Many are refused, as they show that the times are misread."""
        self.faulty[rows] = True
        if not is_rare(int(self.faulty.sum()), len(self.faulty)):
            raise InputError(fault)
        note(f"{fault} Its {len(rows):,} row(s) were left out.")

    def _parsed(self, column: int, parse: Callable[[Sequence[str]], dict[str, _Value]]) -> list[_Value]:
        """What each of a column's distinct texts means."""
        written = self.cells.columns[column].texts
        faulty: list[str] = []
        while True:
            sound = [text for text in written if text not in faulty]
            try:
                meanings = _blaming_words(sound, parse)
                break
            except UnreadableTime as error:
                fault = f"{self.cells.place_of(error.text, column)}, {error.reason}."
                if not isinstance(error, FaultyTime) or len(faulty) == _MOST_SLIPS:
                    raise InputError(fault) from None
                faulty.append(error.text)
                self.leave_out(np.flatnonzero(self.cells.columns[column].where(error.text.__eq__)), fault)
        self.used.append(column)
        return [meanings[sound[0] if text in faulty else text] for text in written]

    def labels(self, column: int, parse: Callable[[Sequence[str]], dict[str, str]]) -> Column:
        labels = Column.of(self._parsed(column, parse))
        return Column(labels.texts, self.cells.columns[column].each(labels.codes))

    def numbers(self, column: int, parse: Callable[[Sequence[str]], dict[str, _Value]]) -> np.ndarray:
        return self.cells.columns[column].each(self._parsed(column, parse))

    def whole_numbers(self, part: str) -> Ints:
        def parse(texts: Sequence[str]) -> dict[str, int]:
            if part == "year" and (years := first_of_two(texts)):
                return years
            numbers = {}
            for text in dict.fromkeys(texts):
                number = int(match[1]) if (match := re.fullmatch(r"(?:\d{4}-)?(\d{1,4})([.,]0*)?", text)) else None
                if part == "month" and number is None:
                    number = month_number(text)
                if number is None:
                    raise FaultyTime(text, f"which is no {part.replace('doy', 'day of the year')}. Correct it")
                numbers[text] = self.style.full_year(number, text) if part == "year" and len(text) == 2 else number
            return numbers

        return self.numbers(self.roles[part], parse)


def _blaming_words(texts: Sequence[str], parse: Callable[[Sequence[str]], dict[str, _Value]]) -> dict[str, _Value]:
    """Parse some texts. A stray word among numbers is the fault, though it makes the numbers look faulty."""
    try:
        return parse(texts)
    except FaultyTime as error:
        strays = [text for text in texts if not re.search(r"\d", text)]
        raise (FaultyTime(strays[0], error.reason) if 0 < 2 * len(strays) < len(texts) else error) from None
