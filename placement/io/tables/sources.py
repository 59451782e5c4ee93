"""The cells of a table, from text, a workbook, a layer of points, or an archive of such files."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ...core.errors import InputError, detail, listing, unknown
from ...core.geometry import Frame
from ...core.stations import Stations
from ..files.access import PathLike
from ..files.formats import File, files_of_kind, not_usable
from ..named_dates import dates_in
from ..vectors.shapes import is_vector
from .cells import Cells, IsHeader, NoHeader
from .column import Column
from .columns import find_roles, has_date, has_position
from .delimited import text_cells
from .frames import frame_cells
from .join import station_named_in, stations_heading
from .options import TableOptions, chosen_columns
from .points import point_cells
from .table import Table
from .workbooks import workbook_cells


def table_cells(
    source: PathLike | pd.DataFrame, options: TableOptions, places: Stations | None, *, second: bool = False
) -> tuple[Cells, Frame | None]:
    """Read a table's cells, and the frame of x and y if it states one. With `places`, it needs no coordinates.

    `second` asks for the series that a source holds besides its table of places.
    """
    chosen = chosen_columns(options)

    def is_header(row: Sequence[str]) -> bool:
        roles = find_roles(row, chosen)
        if places is None:
            return has_position(roles)
        if second:
            return "id" in roles and has_date(roles) and not has_position(roles)
        if len(row) < 2 or row[0] == "TOA5":
            return False
        return "id" in roles or has_date(roles) or bool(stations_heading(row[1:], places))

    if isinstance(source, pd.DataFrame):
        cells = frame_cells(source)
        if not is_header(cells.header):
            raise NoHeader(cells.source, ", ".join(cells.header))
        return cells, None
    if is_vector(source):
        return point_cells(source, options.sheet)
    files = files_of_kind(source, "text", "workbook")
    if not files:
        raise not_usable(source, "a table of stations")
    sheet = options.sheet
    if len(files) > 1 and sheet is not None and not all(file.kind == "workbook" for file in files):
        files = _member(files, sheet, str(source))
        sheet = None
    tables = {}
    failures = []
    for file in files:
        try:
            tables[file] = _with_station(read_cells(file, is_header, options.encoding, sheet), file, places)
        except NoHeader as error:  # an archive's notes and licence are no tables
            failures.append(error)
    if not tables:
        raise failures[0]
    cells = _stacked(tables, str(source), options)
    return replace(cells, has_more=cells.has_more or bool(failures)), None


def read_cells(file: File, is_header: IsHeader, encoding: str | None, sheet: str | None) -> Cells:
    """The table under the row that passes best for its header."""
    return workbook_cells(file, is_header, sheet) if file.kind == "workbook" else text_cells(file, is_header, encoding)


def _member(files: Sequence[File], name: str, source: str) -> list[File]:
    found = [file for file in files if name in (file.path.name, file.path.stem)]
    if not found:
        raise unknown("table", name, [file.path.name for file in files], source)
    return found


def _with_station(cells: Cells, file: File, places: Stations | None) -> Cells:
    """Give one station's readings a column with its name, which stands above them or in the file's name."""
    if places is None or "id" in find_roles(cells.header, {}) or stations_heading(cells.header, places):
        return cells
    name = station_named_in([file.path.stem, *cells.preamble[:10]], places)
    if name is None:
        return cells
    detail(f"{file} was taken as the readings of station {name}.")
    return cells.with_column("station", name)


def _stacked(tables: dict[File, Cells], source: str, options: TableOptions) -> Cells:
    """Join an archive's tables, which must have one header. Series go before the lists that come with them."""
    timed = {file: cells for file, cells in tables.items() if has_date(find_roles(cells.header, {}))}
    files, parts = zip(*(timed or tables).items())
    if len(parts) == 1:
        return parts[0]
    if any(cells.header != parts[0].header for cells in parts):
        names = listing((file.path.name for file in files), 10)
        raise InputError(f"{source} holds several different tables: {names}. Choose one with --sheet.")
    dates = [dates_in(file.path.stem)[:1] for file in files]
    if not timed and all(dates) and len({date[0] for date in dates}) == len(dates):
        parts = tuple(cells.with_column("date", date[0][0]) for cells, date in zip(parts, dates))
    detail(f"{source}: its {len(parts)} tables were read as one.")
    parts = (parts[0], *(cells.take(slice(Table(cells, options).header_rows, None)) for cells in parts[1:]))
    columns = [Column.end_to_end(same) for same in zip(*(cells.columns for cells in parts))]
    return replace(parts[0], source=source, columns=columns, lines=np.concatenate([cells.lines for cells in parts]))
