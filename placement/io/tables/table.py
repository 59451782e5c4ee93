"""A table whose columns have been recognised."""

import re
from collections.abc import Sequence

from ...core.arrays import Bools, Floats
from ...core.errors import unknown
from ..files.access import from_text
from .cells import Cells
from .column import Column
from .columns import AXES, column_called, find_roles, split_unit
from .numbers import MISSING_WORDS, NumberReader
from .options import TableOptions, chosen_columns, requires_columns


class Table:
    """Cells, the role of each known column, and each column's unit."""

    def __init__(self, cells: Cells, options: TableOptions) -> None:
        chosen = chosen_columns(options)
        self.chosen = {role for role, name in chosen.items() if column_called(cells.header, name) is not None}
        if requires_columns(options) and (absent := [name for role, name in chosen.items() if role not in self.chosen]):
            raise unknown("column", absent[0], cells.header, cells.source)
        self.options = options
        self.roles = find_roles(cells.header, chosen)
        self.units = [split_unit(name)[1] for name in cells.header]
        start = self.header_rows = self._count_header_rows([cells.row(n) for n in range(min(3, len(cells)))])
        if start and not _is_formats(cells.row(0)):
            self.units = [cell.strip("()[]") or unit for cell, unit in zip(cells.row(0), self.units)]
        self._use(cells.take(slice(start, None)) if start else cells)

    def _count_header_rows(self, rows: Sequence[Sequence[str]]) -> int:
        """Count the rows under the names that hold units, the USGS's formats, or a logger's words such as Avg."""
        if len(rows) < 2 or not (_is_formats(rows[0]) or self._is_units(rows[0])):
            return 0
        return 2 if len(rows) > 2 and not any(re.match(r"\W*\d", cell) for cell in self._unnamed(rows[1])) else 1

    def _unnamed(self, row: Sequence[str]) -> list[str]:
        return [cell for column, cell in enumerate(row) if column != self.roles.get("id")]

    def _is_units(self, row: Sequence[str]) -> bool:
        """Whether a row has words without digits where coordinates or times belong."""
        axes = [row[self.roles[role]] for role in AXES if role in self.roles]
        times = [row[self.roles[role]] for role in ("time", "year") if role in self.roles]
        others = self._unnamed(row)
        if re.search(r"\d", "".join(axes or times)) or any(re.fullmatch(r"[-+]?[\d.,]*\d", cell) for cell in others):
            return False
        nameless = "id" not in self.roles or not row[self.roles["id"]]
        return any(cell.lower() not in MISSING_WORDS - {"m"} for cell in (others if nameless or not axes else axes))

    def _use(self, cells: Cells) -> None:
        self.cells = cells
        self.reader = NumberReader(cells, self.options.decimal, self.options.missing)

    @property
    def source(self) -> str:
        return self.cells.source

    def keep(self, rows: Bools) -> None:
        if not rows.all():
            self._use(self.cells.take(rows))

    def names(self, column: int) -> Column:
        """Identifiers as written, except whole numbers that an export spelled `44.0` or `4.4e+01`."""
        names = self.cells.columns[column].rewritten(from_text)
        if all(re.fullmatch(r"\d+\.0+|\d\.\d+e\+\d\d", name) and float(name).is_integer() for name in names.texts):
            return names.rewritten(lambda name: str(int(float(name))))
        return names

    def identifiers(self) -> Column:
        """Each row's station name, which is empty if no column holds those."""
        return self.names(self.roles["id"]) if "id" in self.roles else Column.constant("", len(self.cells))

    def numbers(self, column: int, *, angles: bool = False) -> tuple[Floats, str]:
        """A column's numbers, NaN where missing, and their unit."""
        values, unit = self.reader.read(column, angles=angles)
        return values, unit or self.units[column]

    def used_columns(self, *roles: str) -> dict[str, str]:
        """The name of the column that has each of some roles."""
        return {role: self.cells.header[self.roles[role]] for role in roles if role in self.roles}


def _is_formats(row: Sequence[str]) -> bool:
    return all(re.fullmatch(r"\d+[sdn]", cell) for cell in row)
