"""Columns that say something of the readings beside them: their unit, or that they are not to be used."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError, listing, note, unknown
from ...core.quantities import is_precipitation, kind_named
from ..conventions import FLAGS, SEVERAL_DAYS, Flag
from ..units import kind_of_unit
from .column import Column
from .columns import column_called, columns_named, is_value, words_of
from .options import TableOptions, bad_flags, requires_columns
from .table import Table

_BLANK = r"(?i:n/?a|nan|null|none|-)"
_UNIT_OF = re.compile(r"(?P<before>.+) (units?|uom)|(units?|uom) (of )?(?P<after>.+)")
_LABEL = re.compile(r"[A-Z]|[A-Za-z]*[ _]?\d+")  # of a logger
_ANY_VARIABLE = ("", "data", "obs", "observation")


def _are_labels(units: Sequence[str]) -> bool:
    """Whether the texts under `unit` letter or number the loggers."""
    return 2 * sum(bool(_LABEL.fullmatch(unit)) and not kind_of_unit(unit) for unit in units) >= len(units)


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
            self.unit_of |= dict.fromkeys(self._named(variable) if variable else self._in_units_of(column), column)
        for column, (flag, variable) in flags.items():
            kin = [other for other, (own, _) in flags.items() if own.meaning == flag.meaning]
            for concerned in self._flagged(column, flag, variable, kin):
                self.flags_of.setdefault(concerned, {})[column] = flag
        self.columns = {*self.unit_of.values(), *(column for own in self.flags_of.values() for column in own)}

    def _known_flag(self, column: int) -> tuple[Flag, str] | None:
        """The kind of flags that a column holds, and the variable that its title names."""
        texts = self.table.cells.columns[column].texts
        for flag in FLAGS:
            if (match := re.fullmatch(flag.title, self.titles[column])) is None:
                continue
            named = match.groupdict()
            is_other_service = flag.harmless is not None and not all(
                re.fullmatch(f"{flag.bad}|{flag.harmless}|{_BLANK}", text) for text in texts
            )
            if is_other_service or ("exactly" in named and named["exactly"] not in self.titles.values()):
                continue
            measures = any(re.fullmatch(r"-?\d*[.,]\d*[1-9]\d*", text) for text in texts)
            return None if measures else (flag, named.get("of") or named.get("exactly") or "")
        return None

    def _with_named_codes(self, known: Mapping[int, tuple[Flag, str]]) -> dict[int, tuple[Flag, str]]:
        """Put the flags that the user named as bad in the place of the known ones."""
        header = self.table.cells.header
        named: dict[int, list[str]] = {}
        for title, code in bad_flags(self.table.options):
            columns = [column for column, (flag, _) in known.items() if flag.meaning != SEVERAL_DAYS and not title]
            if title and (column := column_called(header, title)) is not None:
                columns = [column]
            if not columns:
                self._lacks_flags(title, code)
            for column in columns:
                named.setdefault(column, []).append(code)
        variables = {column: known[column][1] if column in known else "" for column in named}
        return {**known, **{column: (Flag.of_user(codes), variables[column]) for column, codes in named.items()}}

    def _lacks_flags(self, title: str, code: str) -> None:
        table = self.table
        error = InputError(f"{table.source} has no column named like quality flags. Give --bad-flag COLUMN={code}.")
        error = unknown("column", title, list(filter(None, table.cells.header)), table.source) if title else error
        if requires_columns(table.options):
            raise error
        note(str(error))

    def _named(self, variable: str) -> list[int]:
        exact = [column for column in self._measured if self.titles[column] == variable]
        return exact or [column for column in self._measured if self.titles[column].startswith(variable)]

    def _flagged(self, column: int, flag: Flag, variable: str, kin: Sequence[int]) -> list[int]:
        """The readings that a column of flags concerns. `kin` has all columns of flags with its meaning."""
        if variable not in _ANY_VARIABLE:
            starts_like_flag = self.titles[column].endswith(variable)  # as `qc_b` does, and `air quality` does not
            if (named := self._named(variable)) or not (flag.is_users or starts_like_flag):
                return named
        beside = self._beside(column, kin)
        amounts = [other for other in beside if is_precipitation(self.table.cells.header[other])]
        return amounts if flag.meaning == SEVERAL_DAYS and amounts else beside

    def _beside(self, column: int, kin: Sequence[int]) -> list[int]:
        """The columns from the previous flag up to this one or, where flags lead their readings, to the next."""
        numeric = self._numeric()
        empty = [other for other in self._measured if not any(self.table.cells.columns[other].texts)]
        if numeric and min(numeric) > min(kin) and max(numeric + empty) > max(kin):
            stop = min((other for other in kin if other > column), default=len(self.table.cells.header))
            return [other for other in numeric if column < other < stop]
        start = max((other for other in kin if other < column), default=-1)
        return [other for other in numeric if start < other < column]

    def _in_units_of(self, column: int) -> list[int]:
        """The columns called like `value`; or else those that the units suit, or the nearest that they may."""
        if values := [other for other in self._measured if is_value(self.table.cells.header[other])]:
            return values
        units = self.table.cells.columns[column].texts
        suited, possible = self.suiting(units)
        if not possible and not _are_labels(units) and len(numeric := self._numeric()) == 1:
            possible = [other for other in numeric if not self._states_unit(other)]
        return suited or sorted(possible, key=lambda other: abs(other - column))[:1]

    def suiting(self, units: Sequence[str]) -> tuple[list[int], list[int]]:
        """The columns without a unit whose titles name what some units measure, and those whose titles allow it."""
        kinds = {kind_of_unit(unit) for unit in units} - {""}
        free = [] if _are_labels(units) else [column for column in self._numeric() if not self._states_unit(column)]
        named = {column: kind_named(self.table.cells.header[column]) for column in free}
        return [c for c in free if named[c] in kinds], [c for c in free if not (kinds and named[c])]

    def _states_unit(self, column: int) -> bool:
        """Whether a column has a unit of its own that suits its name, as `dew (°C)` and `rain_mm` do."""
        named = kind_named(self.table.cells.header[column])
        units = [*self.titles[column].split()[1:][-1:], *(scale.unit for scale in self.table.scales(column))]
        return any(kind and named in (kind, "") for kind in map(kind_of_unit, units))

    def _numeric(self) -> list[int]:
        return [column for column in self._measured if self._has_numbers(column)]

    def _has_numbers(self, column: int) -> bool:
        return any(re.match(r"[-+]?[.,]?\d", text) for text in self.table.cells.columns[column].texts[:50])


def reject_flagged(values: Floats, name: str, flags: Column, flag: Flag, options: TableOptions) -> list[str]:
    """Set the readings that their flags reject to NaN, in place, and return what to tell the user."""
    if "flags" in options.as_written:
        return []
    known = np.isfinite(values)
    bad = flags.where(re.compile(flag.bad).fullmatch) & known
    if bad.any() and (flag.is_users or 2 * bad.sum() <= known.sum()):  # flags on most readings mean something else
        values[bad] = np.nan
        remedy = "drop --bad-flag" if flag.is_users else "give --as-written flags"
        return [
            f"{bad.sum():,} reading(s) of '{name}' {flag.meaning} ({listing(sorted(flags.take(bad).texts), 8)}), and "
            f"were left out. To use them, {remedy}."
        ]
    present = sorted(flags.take(known).texts)
    shown = listing(map(repr, present), 8)
    if flag.is_users:
        return [f"no reading of '{name}' has a flag that --bad-flag names. Its flags are {shown}."]
    if bad.any() or (flag.harmless is None and len(present) > 1):
        return [f"'{name}' has quality flags ({shown}), and all its readings were used. Name bad ones with --bad-flag."]
    return []
