"""The cells of a table, from text, a workbook, a layer of points, or an archive of such files."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import pandas as pd

from ...core.errors import detail, listing, note, notes_in_brief, unknown
from ...core.geometry import Frame
from ...core.progress import counted
from ..files.access import PathLike
from ..files.formats import File, Kind, files_of_kind, not_usable
from ..units import Scale, metres_in
from ..vectors.shapes import is_vector
from .cells import Cells, IsHeader, NoHeader
from .columns import AXES, find_roles, has_date, has_position, split_unit
from .delimited import text_cells
from .frames import frame_cells, parquet_cells
from .links import Links
from .options import TableOptions, chosen_columns
from .points import point_cells
from .preamble import facts_by_role
from .scales import with_scales
from .stacking import stacked
from .station_list import StationList, id_columns
from .table import Table
from .workbooks import workbook_cells

TABLE_KINDS: tuple[Kind, ...] = ("text", "workbook", "parquet")
_LENGTH = re.compile(r"([-+]?[\d.,]*\d)\s*([^\W\d].*)")


def table_cells(
    source: PathLike | pd.DataFrame, options: TableOptions, places: StationList | None, *, second: bool = False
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
        return "id" in roles or has_date(roles) or bool(places.heading(row[1:])[1]) or places.has_title_among(row)

    if isinstance(source, pd.DataFrame):
        return _understood(_require_header(frame_cells(source), is_header), chosen, places), None
    if is_vector(source):
        cells, frame = point_cells(source, options.sheet)
        return _understood(cells, chosen, places), frame
    files = files_of_kind(source, *TABLE_KINDS)
    if not files:
        raise not_usable(source, "a table of stations")
    sheet = options.sheet
    if len(files) > 1 and sheet is not None and not all(file.kind == "workbook" for file in files):
        files = _member(files, sheet, str(source))
        sheet = None
    tables = []
    failures = []
    with notes_in_brief(str(source)):
        for file in counted("Reading the files", files):
            try:
                cells = _understood(read_cells(file, is_header, options.encoding, sheet), chosen, places)
                tables.append(_with_station(_require_header(cells, is_header), file, places, options))
            except NoHeader as error:  # an archive's notes and licence are no tables
                failures.append((file, error.with_traceback(None)))
    if not tables:
        raise failures[0][1]
    cells = stacked(tables, str(source), beside_series=bool(failures))
    if failures and has_date(find_roles(cells.header, {})) and not second:
        names = listing((file.path.name for file, _ in failures), 10)
        note(f"{source}: left out, as no readings of stations were found in them: {names}.")
    return replace(cells, has_more=cells.has_more or bool(failures)), None


def read_cells(file: File, is_header: IsHeader, encoding: str | None, sheet: str | None) -> Cells:
    """The table under the row that passes best for its header."""
    if file.kind == "parquet":
        return parquet_cells(file)
    return workbook_cells(file, is_header, sheet) if file.kind == "workbook" else text_cells(file, is_header, encoding)


def _require_header(cells: Cells, is_header: IsHeader) -> Cells:
    if not is_header(cells.header):
        raise NoHeader(cells.source, cells.first_line or ", ".join(cells.header))
    return cells


def _member(files: Sequence[File], name: str, source: str) -> list[File]:
    found = [file for file in files if name in (file.path.name, file.path.stem)]
    if not found:
        raise unknown("table", name, [file.path.name for file in files], source)
    return found


def _understood(cells: Cells, chosen: Mapping[str, str], places: StationList | None) -> Cells:
    """Give one file's table its units, and a column for each thing that only the lines above it state."""
    roles = find_roles(cells.header, chosen)
    cells = with_scales(cells, roles)
    facts = facts_by_role(cells.preamble)
    wanted = ["zone"]
    if roles.keys() & {"month", "day", "doy"} and not has_date(roles):
        wanted.append("year")
    is_one_station = all(len(cells.columns[roles[role]].texts) == 1 for role in (*AXES, "id") if role in roles)
    if places is None and is_one_station:
        axes = () if has_position(roles) else ("lon", "lat") if "lon" in facts else ("x", "y")
        wanted += [*axes, "elevation", "id"]
    added = [facts[role] for role in wanted if role in facts and role not in roles]
    if added:
        detail(f"{cells.source}: the lines above the table gave {listing(f'{name} = {text}' for name, text in added)}.")
    scales = {}
    for name, text in added:
        length = _LENGTH.fullmatch(text)
        number, unit = length.groups() if length and metres_in(length[2]) else (text, split_unit(name)[1])
        cells = cells.with_column(name, number)
        scales[name] = Scale(unit)
    return replace(cells, scales={cells.source: {**cells.scales[cells.source], **scales}})


def _with_station(cells: Cells, file: File, places: StationList | None, options: TableOptions) -> Cells:
    """Give one station's readings a column with its name, which stands above them or in the file's name."""
    if places is None or places.heading(cells.header)[1]:
        return cells
    table = Table(cells, options, beside_list=True)
    links = Links(table, places)
    if links.has_station_column():
        return cells
    stated = [text for role, (_, text) in facts_by_role(cells.preamble).items() if role == "id"]
    if links.has_own_names():  # a file that is called just like a station still counts, and must agree
        name = places.named_in([*stated, file.path.stem], whole=True)
    else:
        lines = [line for line in cells.preamble[:10] if _may_name(line, is_stated=bool(stated))]
        name = places.named_in([*stated, file.path.stem, *lines]) or next(iter(stated), None)
    if name is None:
        return cells
    detail(f"{file} was taken as the readings of station {name}.")
    return cells.with_column("station", name)


def _may_name(line: str, *, is_stated: bool) -> bool:
    """Whether a line above a table may name its station, which one such as `Interval: 10 min` does not."""
    label, mark, value = line.partition(":")
    if mark and " of " not in label and (id_columns([label]) or "title" in label.lower()):
        return True
    is_code = " of " not in label and re.fullmatch(r"\s*\d{3,}\W*", value)
    return not is_stated and bool(is_code or not re.match(r"\s*\d", value))
