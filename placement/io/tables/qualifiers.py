"""Columns that say something of the readings beside them: their unit, or that they are not to be used."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError, listing, note, unknown
from ..conventions import FLAGS, SEVERAL_DAYS, Flag
from .column import Column
from .columns import column_called, columns_named, is_value, words_of
from .options import TableOptions, requires_columns
from .table import Table

_UNIT_OF = re.compile(r"(?P<before>.+) (units?|uom)|(units?|uom) (of )?(?P<after>.+)")
_ANY_VARIABLE = ("", "data", "obs", "observation")


class Qualifiers:
    """Finds the units and the flags among some columns of a table, and the readings that each concerns."""

    def __init__(self, table: Table, columns: Sequence[int]) -> None:
        self.table = table
        self.titles = {column: " ".join(words_of(table.cells.header[column])) for column in columns}
        flags = self._with_named_codes({c: found for c in columns if (found := self._known_flag(c)) is not None})
        units = {column: "" for column in columns_named(table.cells.header, "unit") if column in columns}
        matches = {column: _UNIT_OF.fullmatch(title) for column, title in self.titles.items()}
        units |= {column: match["before"] or match["after"] for column, match in matches.items() if match}
        self._measured = [c for c in columns if c not in (*flags, *units, table.roles.get("elevation"))]
        self.unit_of: dict[int, int] = {}
        """The column with each row's unit, for a column of readings."""
        self.flags_of: dict[int, dict[int, Flag]] = {}
        """The columns of flags, for a column of readings."""
        for column, variable in units.items():
            self.unit_of |= dict.fromkeys(self._named(variable) if variable else self._nearest(column), column)
        for column, (flag, variable) in flags.items():
            kin = [other for other, (own, _) in flags.items() if own.meaning == flag.meaning]
            for concerned in self._before(column, kin) if variable in _ANY_VARIABLE else self._named(variable):
                self.flags_of.setdefault(concerned, {})[column] = flag
        self.columns = {*self.unit_of.values(), *(column for own in self.flags_of.values() for column in own)}

    def _known_flag(self, column: int) -> tuple[Flag, str] | None:
        """The kind of flags that a column holds, and the variable that its title names."""
        for flag in FLAGS:
            if match := re.fullmatch(flag.title, self.titles[column]):
                measures = any(re.fullmatch(r"-?\d*[.,]\d*[1-9]\d*", t) for t in self.table.cells.columns[column].texts)
                return None if measures else (flag, match.groupdict().get("of") or "")
        return None

    def _with_named_codes(self, known: Mapping[int, tuple[Flag, str]]) -> dict[int, tuple[Flag, str]]:
        """Put the flags that the user named as bad in the place of the known ones."""
        header = self.table.cells.header
        named: dict[int, list[str]] = {}
        for text in self.table.options.bad_flag:
            title, _, code = text.rpartition("=")
            columns = [column for column, (flag, _) in known.items() if flag.meaning != SEVERAL_DAYS and not title]
            if title and (column := column_called(header, title)) is not None:
                columns = [column]
            if not columns:
                self._lacks_flags(title, code)
            for column in columns:
                named.setdefault(column, []).append(re.escape(code))
        variables = {column: known[column][1] if column in known else "" for column in named}
        return {**known, **{column: (Flag("", "|".join(codes)), variables[column]) for column, codes in named.items()}}

    def _lacks_flags(self, title: str, code: str) -> None:
        table = self.table
        error = InputError(f"{table.source} has no column named like quality flags. Give --bad-flag COLUMN={code}.")
        error = unknown("column", title, table.cells.header, table.source) if title else error
        if requires_columns(table.options):
            raise error
        note(str(error))

    def _named(self, variable: str) -> list[int]:
        exact = [column for column in self._measured if self.titles[column] == variable]
        return exact or [column for column in self._measured if self.titles[column].startswith(variable)]

    def _before(self, column: int, kin: Sequence[int]) -> list[int]:
        """The columns between the last of a flag's kin and itself. A table's only flag may also stand first."""
        start = max((other for other in kin if other < column), default=-1)
        before = [other for other in self._measured if start < other < column and self._has_numbers(other)]
        return before or (self._measured if len(kin) == 1 else [])

    def _nearest(self, column: int) -> list[int]:
        """The columns called like `value`, or else the nearest one with numbers."""
        values = [other for other in self._measured if is_value(self.table.cells.header[other])]
        numeric = [other for other in self._measured if self._has_numbers(other)]
        return values or sorted(numeric, key=lambda other: abs(other - column))[:1]

    def _has_numbers(self, column: int) -> bool:
        return any(re.match(r"[-+]?[.,]?\d", text) for text in self.table.cells.columns[column].texts[:50])


def reject_flagged(values: Floats, name: str, flags: Column, flag: Flag, options: TableOptions) -> list[str]:
    """Set the readings that their flags reject to NaN, in place, and return what to tell the user."""
    if "flags" in options.as_written:
        return []
    known = np.isfinite(values)
    bad = flags.where(re.compile(flag.bad).fullmatch) & known
    is_users = not flag.title
    if bad.any() and (is_users or 2 * bad.sum() <= known.sum()):  # flags on most readings mean something else
        values[bad] = np.nan
        remedy = "drop --bad-flag" if is_users else "give --as-written flags"
        return [
            f"{bad.sum():,} reading(s) of '{name}' {flag.meaning} ({listing(sorted(flags.take(bad).texts), 8)}), and "
            f"were left out. To use them, {remedy}."
        ]
    present = sorted(flags.take(known).texts)
    if is_users:
        return [f"no reading of '{name}' has a flag that --bad-flag names. Its flags are {listing(present, 8)}."]
    if bad.any() or (not flag.is_known and len(present) > 1):
        shown = listing(map(repr, present), 8)
        return [f"'{name}' has quality flags ({shown}), and all its readings were used. Name bad ones with --bad-flag."]
    return []
