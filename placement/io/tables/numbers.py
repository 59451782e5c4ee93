"""Numbers and angles as people write them."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping
from functools import partial

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError
from ...core.lazy import lazy
from ...core.quantities import is_precipitation
from ..missing import NUMBER, numeric_codes
from .cells import Cells, is_rare

MISSING_WORDS = {"", "na", "n/a", "n.a.", "nan", "null", "none", "nd", "n.d.", "missing", "mq", "m", "?", ".", "/"}
MISSING_WORDS |= {"-", "--", "---", "–", "—", "*", "***", "#n/a", "#nv", "#div/0!", "#value!", "#ref!", "#num!"}
MISSING_CODES = (-9999.0, -9999.9, -999.0, -999.9, -99999.0, -999.99)
_OTHER_MARK = {".": ",", ",": "."}
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_WITH_UNIT = re.compile(r"(.*\d)\s*([^\W\d_][^\d]*\d?|[%°‰].{0,2})")
_TRACE = re.compile(r"(?i)t|tr\.?|traces?|ip|spur|<\s*0[.,]\d+|0[.,]0+\s*t")
_PART = r"(\d+(?:[.,]\d+)?)"
_ANGLE = re.compile(
    rf"""([NSEW])?\s*([-+])?{_PART}\s*(?:[°od:]|deg|\s|-)?\s*(?:(?<![\d.,]){_PART}\s*(?:['′’m:]|\s|-)?\s*)?"""
    rf"""(?:(?<![\d.,]){_PART}\s*(?:["”″s]|''|′′|’’)?\s*)?([NSEWO])?"""
)


def _tidy(cell: str) -> str:
    """Signs and digits in their plain form, without the blanks and apostrophes that group thousands."""
    text = cell if cell.isascii() else unicodedata.normalize("NFKC", cell).replace("−", "-").replace("–", "-")
    if re.fullmatch(r"[-+(]?\d{1,3}([ '’]\d{3})+([.,]\d+)?[-)]?", text):
        text = re.sub(r"[ '’]", "", text)
    if negative := re.fullmatch(r"\(([\d.,]+)\)|([\d.,]+)-", text):
        return f"-{negative[1] or negative[2]}"
    return text


def _marks_shown(cells: Iterable[str]) -> set[str]:
    """The decimal marks that these cells prove to be in use."""
    marks = set()
    for text in cells:
        if ("." in text or "," in text) and re.fullmatch(r"[-+]?[\d.,]*\d([eE][-+]?\d+)?", text):
            last = "." if text.rfind(".") > text.rfind(",") else ","
            if re.fullmatch(r"[-+]?\d{1,3}([.,])\d{3}(\1\d{3})+", text):
                marks.add(_OTHER_MARK[last])
            elif text.count(last) == 1 and not _EITHER.fullmatch(text):
                marks.add(last)
    return marks


class NumberReader:
    """Reads the columns of one table. Where a column does not show its decimal mark, the others may."""

    def __init__(self, cells: Cells, decimal: str | None, missing: Collection[str]) -> None:
        self.cells = cells
        self.decimal = decimal
        self.missing = MISSING_WORDS | {code.lower() for code in missing}
        self.codes = numeric_codes(missing)
        self.traces: dict[int, str] = {}
        """How each column that was read writes traces of rain, if it has any."""
        self.slips: dict[int, str] = {}
        """What to tell of each column that was read with a few cells that are no numbers."""
        self._read: dict[tuple[int, bool], tuple[Floats, str]] = {}

    @lazy
    def table_marks(self) -> set[str]:
        some = (text for column in self.cells.columns for text in column.texts[:2000])
        return _marks_shown(_tidy(text) for text in some)

    def read(self, column: int, *, angles: bool = False) -> tuple[Floats, str]:
        """The number that each of a column's distinct texts stands for, and the unit written in them, if any."""
        if (column, angles) not in self._read:
            self._read[column, angles] = self._parse(column, angles)
        return self._read[column, angles]

    def _parse(self, column: int, angles: bool) -> tuple[Floats, str]:
        written = self.cells.columns[column].texts
        texts = {cell: _tidy(cell) for cell in written if cell.lower() not in self.missing}
        numbers: dict[str, float | None] = {}
        traces = [cell for cell in texts if _TRACE.fullmatch(cell)]
        is_amount = is_precipitation(self.cells.header[column]) or not any(text[0] == "-" for text in texts.values())
        if traces and len(traces) < len(texts) and is_amount and not angles:
            self.traces[column] = traces[0]
            numbers = dict.fromkeys(traces, 0.0)
            texts = {cell: text for cell, text in texts.items() if cell not in traces}
        unit = ""
        if texts and not angles and _WITH_UNIT.fullmatch(next(iter(texts.values()))):
            parts = {cell: match for cell, text in texts.items() if (match := _WITH_UNIT.fullmatch(text))}
            if len(parts) == len(texts) and len(units := {match[2] for match in parts.values()}) == 1:
                texts = {cell: _tidy(match[1]) for cell, match in parts.items()}
                unit = units.pop()
        parse = _angle if angles else partial(_number, mark=self.decimal or self._evident_mark(column, texts))
        numbers |= {cell: parse(text) for cell, text in texts.items()}
        if None in numbers.values():
            self._leave_out_slips(column, numbers, angles)
        values = np.array([numbers.get(cell, np.nan) for cell in written], dtype=float)
        values[np.isin(values, self.codes)] = np.nan
        return values, unit

    def _leave_out_slips(self, column: int, numbers: Mapping[str, float | None], angles: bool) -> None:
        """Refuse a column with cells that are no numbers, unless they are few. A series repeats each position."""
        own = self.cells.columns[column]
        faulty = [cell for cell, number in numbers.items() if number is None]
        rows = own.where(set(faulty).__contains__).sum()
        place = self.cells.place_of(faulty[0], column)
        if not (is_rare(len(faulty), len(numbers)) if angles else is_rare(rows, own.where(numbers.__contains__).sum())):
            raise InputError(
                f"{place}, which is not a number. Correct it, or name it as a code for missing values with --missing."
            )
        more = f", as were {rows - 1:,} more such cells" if rows > 1 else ""
        self.slips[column] = f"{place}, which is not a number. It was left out{more}.".removeprefix(
            f"{self.cells.source}: "
        )

    def _evident_mark(self, column: int, texts: dict[str, str]) -> str:
        shown = _marks_shown(texts.values())
        doubtful = next((cell for cell, text in texts.items() if _EITHER.fullmatch(text)), None)
        if len(shown) == 1:
            return shown.pop()
        if doubtful is None:
            return ""
        pointed = "." in doubtful
        if pointed and (not self.cells.separator or ("," not in self.table_marks and self.cells.separator != ";")):
            return "."
        if len(self.table_marks) == 1:
            return next(iter(self.table_marks))
        raise InputError(
            f"{self.cells.place_of(doubtful, column)}, where the mark may part decimals or thousands. "
            "Say which mark is the decimal one with --decimal . or --decimal ,"
        )


def _number(text: str, mark: str) -> float | None:
    mark = mark or ("," if text.rfind(",") > text.rfind(".") else ".")
    group = _OTHER_MARK[mark]
    if group in text:
        if not re.match(rf"[-+]?\d{{1,3}}(\{group}\d{{3}})+(\{mark}|$)", text):
            return None
        text = text.replace(group, "")
    text = text.replace(",", ".")
    return float(text) if NUMBER.fullmatch(text) and np.isfinite(float(text)) else None


def _angle(text: str) -> float | None:
    """Decimal degrees, or degrees, minutes and seconds with a sign or a compass letter."""
    if NUMBER.fullmatch(plain := text.replace(",", ".")):
        return float(plain)
    match = _ANGLE.fullmatch(text)
    if not match or match[6] == "O":  # O is east in German, but west in French and Spanish
        return None
    degrees, minutes, seconds = (float((part or "0").replace(",", ".")) for part in match.group(3, 4, 5))
    sign = -1 if match[2] == "-" or (match[1] or match[6]) in ("S", "W") else 1
    return sign * (degrees + minutes / 60 + seconds / 3600) if max(minutes, seconds) <= 60 else None
