"""Text files and workbooks as a header and rows of text, whatever their encoding and separator."""

import codecs
import csv
import io
import re
import unicodedata
import zipfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, time

import numpy as np
import pandas as pd

from ...core.errors import InputError, listing, note, unknown
from ..files.access import marked_encoding, printable
from ..files.archives import require_plain_zip
from ..files.formats import File

MAX_BYTES = 500_000_000
_HEADER_SEARCH = 200
_END_OF_FILE = "\x1a"  # as DOS marks it
_SEPARATORS = ("\t", ";", ",", "|", " ")
_LEGACY = ("cp1252", "cp1251", "gbk", "cp932", "cp949", "latin-1")
_RULE = re.compile(r"[-=_+|:,;\s]*")
_UNIT = re.compile(r"degrees?_(north|east)|deg[TC]|m/s|hPa|UTC")  # these mark a row of units under the header
IsHeader = Callable[[Sequence[str]], bool]


@dataclass(frozen=True)
class Cells:
    """A table of text, with the line or row of the file that each row came from."""

    source: str
    header: list[str]
    rows: list[list[str]]
    lines: list[int]
    separator: str = ""
    """What parts the columns; empty for a workbook or a data frame, whose numbers have no written form to doubt."""
    preamble: Sequence[str] = ()
    """The first lines above the header."""
    has_more: bool = False
    """Whether the source may hold a second table, such as readings below a list of stations."""

    def column(self, index: int) -> list[str]:
        return [row[index] for row in self.rows]

    def place(self, row: int, column: int) -> str:
        """Where a cell is and what it holds, for messages."""
        cell = printable(self.rows[row][column], 40)
        return f"{self.source}: line {self.lines[row]}, column '{self.header[column]}' holds '{cell}'"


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


def read_cells(file: File, is_header: IsHeader, encoding: str | None, sheet: str | None) -> Cells:
    """The table under the row that passes best for its header."""
    if file.kind == "workbook":
        return _workbook(file, is_header, sheet)
    first_line = ""
    for text, guess in _decodings(file, encoding):
        lines = re.split(r"\r\n|\r|\n", text)
        first_line = first_line or next((line.strip() for line in lines if line.strip()), "")
        if cells := _delimited(file.name, lines, is_header):
            if guess:
                note(f"{file} is not UTF-8 and was read as {guess}. If names look wrong, give --encoding.")
            return cells
    raise NoHeader(file.name, first_line)


def read_text(file: File, encoding: str | None = None) -> str:
    """Read a text file in the given encoding, or else in the likeliest."""
    return next(_decodings(file, encoding))[0]


def read_lines(file: File, encoding: str | None) -> list[str]:
    """The lines of a text file that are not empty."""
    return [line for line in map(_clean, read_text(file, encoding).splitlines()) if line]


def _require_small(file: File) -> None:
    if file.path.stat().st_size > MAX_BYTES:
        raise InputError(f"{file} is larger than the {MAX_BYTES // 10**6} MB that a table may have. Split it.")


def _decodings(file: File, encoding: str | None) -> Iterator[tuple[str, str]]:
    """The text, once when its encoding is certain, else once for each legacy encoding that fits."""
    _require_small(file)
    raw = file.path.read_bytes()
    certain = encoding or (None if raw.startswith(codecs.BOM_UTF8) else marked_encoding(raw))
    if certain is None and raw[:2000].count(0) > len(raw[:2000]) / 4:
        certain = "utf-16-le" if raw[1:2000:2].count(0) > raw[:2000:2].count(0) else "utf-16-be"
    encodings = (certain,) if certain else ("utf-8", *_LEGACY)
    for name in encodings:
        try:
            text = raw.decode(name).lstrip("\ufeff").replace("\x00", "").rstrip(_END_OF_FILE)
        except (UnicodeError, LookupError) as error:
            if certain:
                raise InputError(f"{file} is not {name} text ({error}). Name its encoding with --encoding.") from error
            raw = raw.removeprefix(codecs.BOM_UTF8)
            continue
        if certain or name == "utf-8":
            yield text, ""
            return
        yield text, name


def _clean(cell: str) -> str:
    return (cell if cell.isascii() else unicodedata.normalize("NFC", cell).replace("\u200b", "")).strip()


def _split(line: str, separator: str) -> list[str]:
    line = re.sub(r"\s", " ", line.strip()) if separator == " " else line
    try:
        return [_clean(cell) for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])]
    except csv.Error:
        return []


def _delimited(source: str, lines: list[str], is_header: IsHeader) -> Cells | None:
    """Split lines under the header that their rows fit best, since a title or a comment can mention x and y too."""
    best: tuple[float, int, list[str], str] | None = None
    for number, line in enumerate(lines[:_HEADER_SEARCH]):
        for separator in (s for s in _SEPARATORS if s in line):
            header = _split(line.lstrip("#% "), separator)
            if is_header(header) and not (best and best[1] == number - 1 and any(map(_UNIT.fullmatch, header))):
                body = [row for row in lines[number + 1 : number + 60] if _is_data(row)][:20]
                fits = {s: _fit(body, s, header) for s in (separator, *_SEPARATORS)}
                within = max(fits, key=fits.__getitem__)
                if best is None or fits[within] > best[0]:
                    best = fits[within], number, header, within
                break
    if best is None:
        return None
    _, number, header, separator = best
    if listed := _commented_rows(lines, number + 1, len(header)):
        return replace(_table(source, header, listed, " "), has_more=True)
    end = _next_header(lines, number, header, separator)
    if separator == " ":
        rows = _aligned_rows(source, lines[:end], number + 1, len(header))
    else:
        rows = _separated_rows(source, lines[:end], number + 1, separator, len(header))
    cells = _table(source, header, rows, separator)
    return replace(cells, preamble=lines[:number][:10], has_more=end < len(lines))


def _commented_rows(lines: list[str], start: int, width: int) -> dict[int, list[str]]:
    """A list of stations inside a file's opening comment, as KNMI writes it."""
    rows = {}
    for number in range(start, len(lines)):
        if not re.match(r"# +\w+:? +-?\d+\.\d+ +-?\d+\.\d+ ", lines[number]) or not lines[start - 1].startswith("#"):
            break
        rows[number + 1] = [cell.strip(": ") for cell in lines[number][1:].split(None, width - 1)]
    return rows


def _next_header(lines: list[str], start: int, header: list[str], separator: str) -> int:
    """Where a second table starts, after an empty line; else the number of lines."""
    for number in range(start + 3, len(lines) - 1):
        if not lines[number - 1] and lines[number][:1].isalpha():
            row, below = (_split(line, separator) for line in lines[number : number + 2])
            is_names = row != header and all(cell[:1].isalpha() for cell in row)
            if is_names and len(header) != len(row) == len(below) > 2 and re.search(r"\d", lines[number + 1]):
                return number
    return len(lines)


def _is_data(line: str) -> bool:
    return not _RULE.fullmatch(line) and not line.lstrip().startswith(("# ", "##"))


def _fit(body: list[str], separator: str, header: list[str]) -> float:
    """How well the lines split into the header's columns, with digits in them."""
    rows = [_split(line, separator) for line in body]
    numeric = [row for row in rows if sum(bool(re.search(r"\d", cell)) for cell in row) > 1]
    full = [row for row in numeric if len(row) == len(header)]
    if separator == " " and any(re.search(r"[;|]|\S,\S+,\S", re.sub(r'"[^"]*"', "", line)) for line in body):
        return 0.0
    return (len(numeric) + len(full)) / max(1, len(rows))


def _separated_rows(source: str, lines: list[str], start: int, separator: str, width: int) -> dict[int, list[str]]:
    reader = csv.reader(io.StringIO("\n".join(lines[start:])), delimiter=separator, skipinitialspace=True)
    rows = {}
    number = start
    try:
        for row in reader:
            if len(row) > 1 or _is_data(lines[number]):
                rows[number + 1] = [_clean(cell) for cell in row]
            if reader.line_num + start - number > 2 and lines[number].count('"') % 2 and len(row) < width:
                raise csv.Error("a quotation mark is never closed")
            number = start + reader.line_num
    except csv.Error as error:
        raise InputError(f"{source}: line {number + 1} cannot be split ({error}). Repair that line.") from error
    return {n: row for n, row in rows.items() if not (row[0].startswith("#") and len(row) != width)}


def _aligned_rows(source: str, lines: list[str], start: int, width: int) -> dict[int, list[str]]:
    """Split rows at blanks or, where text holds blanks or cells are empty, at the columns' fixed positions."""
    body = {n + 1: line for n, line in enumerate(lines) if n >= start and _is_data(line)}
    rows = {n: _split(line, " ") for n, line in body.items()}
    odd = [n for n, row in rows.items() if len(row) != width]
    if not odd:
        return rows
    used = np.zeros(max(map(len, body.values())) + 2, dtype=int)
    for line in body.values():
        used[1 : len(line) + 1] |= [not c.isspace() for c in line]
    spans = np.flatnonzero(np.diff(used)).reshape(-1, 2).tolist()
    for i in range(len(spans) - 1, 0, -1):
        wordy = any(re.search(r"[^\W\d]", line[spans[i][0] : spans[i][1]]) for line in body.values())
        if len(spans) > width and spans[i][0] - spans[i - 1][1] == 1 and wordy:
            spans[i - 1][1] = spans.pop(i)[1]
    if len(spans) != width:
        raise InputError(
            f"{source}: line {odd[0]} has {len(rows[odd[0]])} values under {width} names, and the columns do not "
            "line up. Put quotes around text with spaces, or save the table as CSV."
        )
    return {n: [_clean(line[a:b]) for a, b in spans] for n, line in body.items()}


def _table(source: str, header: list[str], rows: dict[int, list[str]], separator: str) -> Cells:
    width = len(header)
    rows = {n: row for n, row in rows.items() if row != header and not _RULE.fullmatch("".join(row))}
    numbered = all(len(row) == width + 1 and row[0].isdigit() and row[-1] for row in rows.values())
    if numbered and separator not in ("", ","):  # R writes row numbers without a name above them
        header = ["", *header]
        width += 1
    for number, row in rows.items():
        if any(row[width:]):
            raise InputError(
                f"{source}: line {number} has {len(row)} values, but the header has {width} names. "
                "Put quotes around values that hold the separator, such as decimal commas."
            )
    if not rows:
        raise InputError(f"{source} has a header but no rows. Add the stations.")
    padded = [row if len(row) == width else (row + [""] * width)[:width] for row in rows.values()]
    return Cells(source, header, padded, list(rows), separator)


def _as_text(value: object) -> str:
    if isinstance(value, float | np.floating):
        return "" if np.isnan(value) else repr(float(value)).removesuffix(".0")
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    return value.isoformat() if isinstance(value, date | time) else _clean(str(value))


def _workbook(file: File, is_header: IsHeader, sheet: str | None) -> Cells:
    import openpyxl

    _require_small(file)
    tables = {}
    start = ""
    try:
        with zipfile.ZipFile(file.path) as archive:
            if sum(member.file_size for member in archive.infolist()) > 2 * MAX_BYTES:
                raise InputError(f"{file} unpacks to more than {2 * MAX_BYTES // 10**6} MB. Split it.")
            require_plain_zip(archive, file.name)
        with file.path.open("rb") as content:
            book = openpyxl.load_workbook(content, read_only=True, data_only=True)
            if sheet is not None and sheet not in book.sheetnames:
                raise unknown("sheet", sheet, book.sheetnames, file.name)
            pages = book.worksheets if sheet is None else [book[sheet]]
            for page in pages:
                page.reset_dimensions()
                rows = [[_workbook_text(cell) for cell in row] for row in page.iter_rows()]
                start = start or " ".join(next(filter(any, rows), []))
                top = next((n for n, row in enumerate(rows[:_HEADER_SEARCH]) if is_header(row)), None)
                if top is not None:
                    tables[page.title] = rows[top], {n + 1: r[: len(rows[top])] for n, r in enumerate(rows) if n > top}
    except (zipfile.BadZipFile, KeyError, OSError, SyntaxError) as error:
        raise InputError(f"{file} is not a readable workbook ({error}). Save it again as .xlsx or CSV.") from error
    if not tables:
        raise NoHeader(file.name, start)
    if len(tables) > 1:
        raise InputError(f"{file} has stations on several sheets: {listing(tables)}. Choose one with --sheet.")
    return _table(file.name, *tables.popitem()[1], "")


def _workbook_text(cell: object) -> str:
    value = getattr(cell, "value", None)
    style = getattr(cell, "number_format", None) or ""
    return f"{value:0{len(style)}}" if isinstance(value, int) and set(style) == {"0"} else _as_text(value)


def frame_cells(frame: pd.DataFrame, source: str = "the table") -> Cells:
    """A data frame as cells. A named index counts as a column."""
    frame = frame.reset_index() if any(name and name not in frame for name in frame.index.names) else frame
    rows = {n + 1: [_as_text(v) for v in row] for n, row in enumerate(frame.itertuples(index=False))}
    return _table(source, [_as_text(name) for name in frame.columns], rows, "")
