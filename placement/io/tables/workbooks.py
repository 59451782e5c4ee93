"""Workbooks as tables of text."""

import zipfile
from dataclasses import replace
from itertools import chain

import numpy as np

from ...core.errors import InputError, listing, unknown
from ..files.archives import require_plain_zip
from ..files.formats import File
from .cells import HEADER_SEARCH, Cells, IsHeader, NoHeader, cells_of, columns_of
from .frames import as_text
from .preamble import completes
from .stations_across import MOST_ROWS, header_above_positions, with_station_rows
from .text import MAX_BYTES, require_small


def workbook_cells(file: File, is_header: IsHeader, sheet: str | None) -> Cells:
    """The table of the one sheet that has a fitting header, or of the named sheet."""
    import openpyxl

    require_small(file)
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
                if (top := _header_row(rows, is_header)) is not None:
                    tables[page.title] = rows, top
    except (zipfile.BadZipFile, KeyError, OSError, SyntaxError) as error:
        raise InputError(f"{file} is not a readable workbook ({error}). Save it again as .xlsx or CSV.") from error
    if not tables:
        raise NoHeader(file.name, start)
    if len(tables) > 1:
        raise InputError(f"{file} has stations on several sheets: {listing(tables)}. Choose one with --sheet.")
    rows, top = tables.popitem()[1]
    body = columns_of(row[: len(rows[top])] for row in rows[top + 1 :])
    cells = cells_of(file.name, rows[top], body, np.arange(top + 1, len(rows)) + 1, "")
    cells = replace(cells, preamble=["\t".join(row) for row in rows[:top]])
    return with_station_rows(cells) if top == _above_positions(rows) else cells


def _above_positions(rows: list[list[str]]) -> int | None:
    return header_above_positions([row or [""] for row in rows[:MOST_ROWS]])


def _header_row(rows: list[list[str]], is_header: IsHeader) -> int | None:
    """The first row that passes for the header, unless it only gives the position of a series below it."""
    if (top := _above_positions(rows)) is not None:
        return top
    head = rows[:HEADER_SEARCH]
    lines = ["\t".join(row) for row in head]
    below = (
        n for n, row in enumerate(head) if not is_header(row) and completes(row, lines[:n], is_header, dated=False)
    )
    return next(chain(below, (n for n, row in enumerate(head) if is_header(row))), None)


def _workbook_text(cell: object) -> str:
    value = getattr(cell, "value", None)
    style = getattr(cell, "number_format", None) or ""
    return f"{value:0{len(style)}}" if isinstance(value, int) and set(style) == {"0"} else as_text(value)
