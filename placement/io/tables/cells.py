"""A table of text under its header, whatever kind of file it came from."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import zip_longest

import numpy as np

from ...core.arrays import Bools, Ints
from ...core.errors import InputError, listing, note
from ..conventions import Layout
from ..files.access import printable
from ..units import Scale
from .column import Column

HEADER_SEARCH = 200
RULE = re.compile(r"[-=_+|:,;\s]*")
IsHeader = Callable[[Sequence[str]], bool]


@dataclass(frozen=True, eq=False)
class Cells:
    """A table of text, with the file and the line that each row came from."""

    source: str
    header: list[str]
    columns: list[Column]
    lines: Ints
    files: Column
    separator: str = ""
    """What parts the columns; empty for a workbook or a data frame, whose numbers have no written form to doubt."""
    preamble: Sequence[str] = ()
    """The lines above the header."""
    first_line: str = ""
    layout: Layout | None = None
    scales: Mapping[str, Mapping[str, Scale]] = field(default_factory=dict)
    """What each file states of its numbers, by the title of their column or the name of their parameter."""
    titles: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    """What each file of an archive calls the columns, by their titles in the header."""
    has_more: bool = False
    """Whether the source may hold a second table, such as readings below a list of stations."""

    def __len__(self) -> int:
        return len(self.lines)

    def row(self, number: int) -> list[str]:
        return [column[number] for column in self.columns]

    def take(self, rows: Ints | Bools | slice) -> "Cells":
        columns = [column.take(rows) for column in self.columns]
        return replace(self, columns=columns, lines=self.lines[rows], files=self.files.take(rows))

    def with_column(self, title: str, column: Column | str) -> "Cells":
        """Add a column, or one text for every row."""
        added = Column.constant(column, len(self)) if isinstance(column, str) else column
        return replace(self, header=[*self.header, title], columns=[*self.columns, added])

    def place(self, row: int, column: int) -> str:
        """Where a cell is and what it holds, for messages."""
        cell = printable(self.columns[column][row], 40)
        return f"{self.files[row]}: line {self.lines[row]}, column '{self.header[column]}' holds '{cell}'"

    def place_of(self, text: str, column: int) -> str:
        """Where a text first stands in a column, for messages."""
        return self.place(self.columns[column].first_row(text), column)


class NoHeader(InputError):
    """The error for a table whose coordinates were not found."""

    def __init__(self, source: str, start: str) -> None:
        self.source = source
        self.start = printable(start, 120)
        super().__init__(
            f"{source}: no header row names a pair of coordinates (it starts with '{self.start}'). Call the columns "
            "lon and lat or x and y, name them with --x-column and --y-column, or give their table with --positions."
        )

    def __reduce__(self) -> tuple[type, tuple[str, str]]:
        return NoHeader, (self.source, self.start)

    def beside_positions(self) -> InputError:
        """The error for a table that needs no coordinates."""
        return InputError(
            f"{self.source}: no header row names stations or times (it starts with '{self.start}'). "
            "Name those columns with --id-column and --time-column."
        )


def clean(cell: str) -> str:
    """A text without blanks around it, and with one spelling of each accent."""
    return (cell if cell.isascii() else unicodedata.normalize("NFC", cell).replace("\u200b", "")).strip()


def is_rare(faulty: int, total: int) -> bool:
    """Whether so few rows are faulty that they are slips to leave out, and no sign of a misread column."""
    return total >= 4 and faulty <= max(1, total // 50)


def columns_of(rows: Iterable[Sequence[str]]) -> list[Column]:
    """Turn rows into columns. Short rows are filled up with empty cells."""
    return [cleaned(cells) for cells in zip_longest(*rows, fillvalue="")]


def cleaned(cells: Sequence[str]) -> Column:
    column = Column.of(cells)
    return column.rewritten(str.strip if "".join(column.texts).isascii() else clean)


def cells_of(source: str, header: list[str], columns: list[Column], lines: Ints, separator: str) -> Cells:
    """Put columns under their header. Cells beyond the header make their row faulty."""
    columns = columns + [Column.constant("", len(lines))] * (len(header) - len(columns))
    cells = without_rules(Cells(source, header, columns, lines, Column.constant(source, len(lines)), separator))
    surplus = cells.columns[len(header) :]
    is_numbered = len(surplus) == 1 and all(surplus[0].texts) and all(map(str.isdigit, cells.columns[0].texts))
    if is_numbered and separator not in ("", ","):  # R writes row numbers without a name above them
        return replace(cells, header=["", *header])
    too_long = np.flatnonzero(np.any([column.where(bool) for column in surplus], axis=0))
    if len(too_long) and is_rare(len(too_long), len(cells)):
        note(f"{source}: left out, for having more values than the header: line {listing(cells.lines[too_long], 10)}.")
        cells = cells.take(np.delete(np.arange(len(cells)), too_long))
    elif len(too_long):
        count = max(number for number, cell in enumerate(cells.row(too_long[0]), start=1) if cell)
        raise InputError(
            f"{source}: line {cells.lines[too_long[0]]} has {count} values, but the header has {len(header)} names. "
            "Put quotes around values that hold the separator, such as decimal commas."
        )
    return replace(cells, columns=cells.columns[: len(header)])


def without_rules(cells: Cells) -> Cells:
    """Leave out empty rows, rules and repeats of the header. A table with nothing else is refused."""
    rules = repeats = np.arange(len(cells))
    for title, column in zip_longest(cells.header, cells.columns, fillvalue=""):
        assert isinstance(column, Column)
        if len(rules):
            rules = rules[column.where(RULE.fullmatch)[rules]]
        if len(repeats):
            repeats = (
                repeats[column.codes[repeats] == column.texts.index(title)] if title in column.texts else rules[:0]
            )
    unwanted = np.union1d(rules, repeats)
    if len(unwanted) == len(cells):
        raise InputError(f"{cells.source} has a header but no rows. Add the stations.")
    return cells.take(np.delete(np.arange(len(cells)), unwanted)) if len(unwanted) else cells
