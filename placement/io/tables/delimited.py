"""Text files as a header and rows, whatever their separator."""

import csv
import re
from dataclasses import replace
from itertools import islice

import numpy as np

from ...core.arrays import Ints
from ...core.errors import InputError, detail, note
from ..files.formats import File
from .cells import HEADER_SEARCH, RULE, Cells, IsHeader, NoHeader, cells_of, clean, cleaned, columns_of
from .column import Column
from .dates import looks_like_date
from .headerless import headerless_cells, layout_of
from .preamble import completes
from .stations_across import MOST_ROWS, header_above_positions, with_station_rows
from .text import decodings

_SEPARATORS = ("\t", ";", ",", "|", " ")
_UNIT = re.compile(r"degrees?_(north|east)|deg[TC]|m/s|hPa|UTC")  # these mark a row of units under the header
_FIELDS = re.compile(r"[#\s]*fields\s*=\s*(.*)")
_Body = tuple[list[Column], Ints]  # the columns, and the line of each row


def text_cells(file: File, is_header: IsHeader, encoding: str | None) -> Cells:
    """The table under the line that passes best for its header."""
    first_line = ""
    for text, guess in decodings(file, encoding):
        lines = text.replace("\r\n", "\n").replace("\r", "\n").split("\n")
        first_line = first_line or next((line.strip() for line in lines if line.strip()), "")
        if (cells := _delimited(file.name, lines, is_header)) is not None:
            if guess:
                note(f"{file} is not UTF-8 and was read as {guess}. If names look wrong, give --encoding.")
            return replace(cells, first_line=lines[0], layout=layout_of(lines))
    raise NoHeader(file.name, first_line)


def _split(line: str, separator: str) -> list[str]:
    line = re.sub(r"\s", " ", line.strip()) if separator == " " else line
    try:
        return [clean(cell) for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])]
    except csv.Error:
        return []


def _find_header(lines: list[str], is_header: IsHeader) -> tuple[int, list[str], str] | None:
    """The line, the titles and the separator that the rows fit best, since a comment can mention x and y too."""
    best: tuple[int, list[str], str] | None = None
    best_fit = -1.0
    best_is_completed = False
    shapes = set()
    for number, line in enumerate(lines[:HEADER_SEARCH]):
        if (shape := re.sub(r"-?[\d.]+", "0", line)) in shapes:  # it differs from another line only in its numbers
            continue
        shapes.add(shape)
        body = list(islice(filter(_is_data, lines[number + 1 : number + 60]), 20))
        for separator in (s for s in _SEPARATORS if s in line):
            header = _split(line.lstrip("#% "), separator)
            is_under_header = best is not None and number - best[0] <= 2
            dated = bool(body) and not is_under_header and any(map(looks_like_date, _split(body[0], separator)))
            is_whole = is_header(header)
            if not (is_whole or completes(header, lines[:number], is_header, dated=dated)):
                continue
            if best and best[0] == number - 1 and any(map(_UNIT.fullmatch, header)):
                continue
            fits = {s: _fit(body, s, header) for s in (separator, *(s for s in _SEPARATORS if s in "".join(body)))}
            within = max(fits, key=fits.__getitem__)
            follows_position = not (is_whole or best_is_completed) and fits[within] >= 1
            if fits[within] > best_fit or follows_position:
                best, best_fit, best_is_completed = (number, header, within), fits[within], not is_whole
            break
    return best


def _with_fields_as_header(lines: list[str]) -> list[str]:
    """Put the titles of a line `fields = ...` in the place of the line `[DATA]`, as SMET and iCSV have them."""
    fields = next((match for line in lines[:HEADER_SEARCH] if (match := _FIELDS.fullmatch(line))), None)
    marks = [number for number, line in enumerate(lines[:HEADER_SEARCH]) if line.strip("# ") == "[DATA]"]
    if fields is None or not marks:
        return lines
    above = ["" if line == fields[0] else line for line in lines[: marks[0]]]
    return [*above, fields[1], *lines[marks[0] + 1 :]]


def _across(source: str, lines: list[str]) -> Cells | None:
    """Read a table that has the stations' positions in its first rows."""
    for separator in (s for s in _SEPARATORS if any(s in line for line in lines[:MOST_ROWS])):
        rows = [_split(line, separator) or [""] for line in lines[:MOST_ROWS]]
        if (top := header_above_positions(rows)) is not None:
            return with_station_rows(_table(source, lines, top, rows[top], separator))
    return None


def _delimited(source: str, lines: list[str], is_header: IsHeader) -> Cells | None:
    if (layout := layout_of(lines)) is not None and layout.titles:
        if not is_header(layout.titles):
            return None
        detail(f"{source} has no header, and was read as {layout.name}.")
        return headerless_cells(source, lines, layout)
    lines = _with_fields_as_header(lines)
    if (cells := _across(source, lines)) is not None:
        return cells
    if (found := _find_header(lines, is_header)) is None:
        return None
    number, header, separator = found
    if listed := _commented_rows(lines, number + 1, len(header)):
        return replace(
            cells_of(source, header, columns_of(listed.values()), np.array(list(listed)), " "), has_more=True
        )
    return _table(source, lines, number, header, separator)


def _table(source: str, lines: list[str], top: int, header: list[str], separator: str) -> Cells:
    end = _next_header(lines, top, header, separator)
    if separator == " ":
        rows = _aligned_rows(source, lines[:end], top + 1, len(header))
    else:
        rows = _separated_rows(source, lines[:end], top + 1, separator, len(header))
    return replace(cells_of(source, header, *rows, separator), preamble=lines[:top], has_more=end < len(lines))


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
    return not RULE.fullmatch(line) and not line.lstrip().startswith(("# ", "##"))


def _fit(body: list[str], separator: str, header: list[str]) -> float:
    """How well the lines split into the header's columns, with digits in them."""
    rows = [_split(line, separator) for line in body]
    numeric = [row for row in rows if sum(bool(re.search(r"\d", cell)) for cell in row) > 1]
    full = [row for row in numeric if len(row) == len(header)]
    if separator == " " and any(re.search(r"[;|]|\S,\S+,\S", re.sub(r'"[^"]*"', "", line)) for line in body):
        return 0.0
    return (len(numeric) + len(full)) / max(1, len(rows))


def _separated_rows(source: str, lines: list[str], start: int, separator: str, width: int) -> _Body:
    body = lines[start : len(lines) - (not lines[-1])]
    joined = separator.join(body)
    if width > 1 and '"' not in joined and {line.count(separator) for line in body} == {width - 1}:  # the usual case
        cells = joined.split(separator)
        return [cleaned(cells[column::width]) for column in range(width)], np.arange(
            len(body), dtype=np.int32
        ) + start + 1
    reader = csv.reader((f"{line}\n" for line in lines[start:]), delimiter=separator, skipinitialspace=True)
    rows = []
    numbers = []
    number = start
    try:
        for row in reader:
            if len(row) == width > 1 or (
                (len(row) > 1 or _is_data(lines[number])) and not row[0].strip().startswith("#")
            ):
                rows.append(tuple(row))
                numbers.append(number + 1)
            if len(row) < width and reader.line_num + start - number > 2 and lines[number].count('"') % 2:
                raise csv.Error("a quotation mark is never closed")
            number = start + reader.line_num
    except csv.Error as error:
        raise InputError(f"{source}: line {number + 1} cannot be split ({error}). Repair that line.") from error
    return columns_of(rows), np.array(numbers, np.int32)


def _aligned_rows(source: str, lines: list[str], start: int, width: int) -> _Body:
    """Split rows at blanks or, where text holds blanks or cells are empty, at the columns' fixed positions."""
    body = {n + 1: line for n, line in enumerate(lines) if n >= start and _is_data(line)}
    numbers = np.array(list(body), np.int32)
    rows = {n: tuple(_split(line, " ") if '"' in line else line.split()) for n, line in body.items()}
    odd = [n for n, row in rows.items() if len(row) != width]
    if not odd:
        return columns_of(rows.values()), numbers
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
    return [cleaned([line[a:b] for line in body.values()]) for a, b in spans], numbers
