"""A table whose columns have been recognised."""

import re
from collections.abc import Sequence
from dataclasses import replace

from ...core.arrays import Bools, Floats
from ...core.errors import unknown
from ..files.access import from_text
from ..units import Scale
from .cells import Cells
from .column import Column
from .columns import column_called, find_roles
from .numbers import NumberReader
from .options import TableOptions, chosen_columns, requires_columns


class Table:
    """Cells, the role of each known column, and a reader of their numbers.

    `beside_list` tells that a column which the options name may be in a list of stations instead.
    """

    def __init__(self, cells: Cells, options: TableOptions, *, beside_list: bool = False) -> None:
        chosen = chosen_columns(options)
        cells = _with_joint_column(cells, chosen.get("id", ""))
        self.chosen = {role for role, name in chosen.items() if column_called(cells.header, name) is not None}
        absent = [name for role, name in chosen.items() if role not in self.chosen]
        if absent and requires_columns(options) and not beside_list:
            raise unknown("column", absent[0], cells.header, cells.source)
        self.options = options
        self.roles = find_roles(cells.header, chosen)
        self.placing: list[int] = []
        """Further columns that are part of the positions."""
        self.has_water_years = False
        self._use(cells)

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

    def own_titles(self, column: int) -> list[str]:
        """What each of the table's files calls a column."""
        title = self.cells.header[column]
        return [self.cells.titles.get(file, {}).get(title, title) for file in self.cells.files.texts]

    def by_file(self, texts: Sequence[str]) -> Column:
        """Give each row the text of its file."""
        own = Column.of(texts)
        return Column(own.texts, self.cells.files.each(own.codes))

    def scales(self, column: int, parameter: str = "") -> list[Scale]:
        """What each of the table's files states of a column, or of one parameter in it."""
        title = self.cells.header[column]
        stated = (self.cells.scales[file] for file in self.cells.files.texts)
        scales = [own.get(parameter or title) or own.get(title, Scale()) for own in stated]
        return [scale.unapplied() for scale in scales] if "scales" in self.options.as_written else scales

    def numbers(self, column: int, *, angles: bool = False) -> tuple[Floats, str]:
        """A column's numbers as written, NaN where missing, and their unit in the first file."""
        values, unit = self.reader.read(column, angles=angles)
        return self.cells.columns[column].each(values), unit or self.scales(column)[0].unit

    def used_columns(self, *roles: str) -> dict[str, str]:
        """The name of the column that has each of some roles."""
        return {role: self.cells.header[self.roles[role]] for role in roles if role in self.roles}


def _with_joint_column(cells: Cells, title: str) -> Cells:
    """Put the columns that a title such as `USAF+WBAN` names together, in their place."""
    parts = [column for part in title.split("+") if (column := column_called(cells.header, part)) is not None]
    if len(parts) <= max(title.count("+"), 1) or column_called(cells.header, title) is not None:
        return cells
    joint = Column.side_by_side([cells.columns[column] for column in parts], "-")
    header = ["" if column in parts else own for column, own in enumerate(cells.header)]
    return replace(cells, header=header).with_column(title, joint)
