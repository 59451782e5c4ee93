"""A list of stations by name alone: one a line, or a table without coordinates."""

import os
from collections.abc import Sequence
from typing import Any

import pandas as pd

from ..files.access import from_text, without_layer
from ..files.formats import File, files_in
from .cells import Cells
from .columns import find_roles, has_position
from .frames import frame_cells
from .options import TableOptions, chosen_columns
from .sources import TABLE_KINDS, read_cells
from .text import read_lines


def read_names(source: Any, options: TableOptions) -> list[str] | None:
    """Read a list of station names; None if the source gives positions, and so is one for `read_stations`."""
    listed = listed_names(source, options)
    return named_in(listed, chosen_columns(options)) if isinstance(listed, Cells) else listed


def listed_names(source: Any, options: TableOptions) -> Cells | list[str] | None:
    """Read a table that names stations without placing them, or a plain list of names; None for any other source."""
    chosen = chosen_columns(options)
    if isinstance(source, pd.DataFrame):
        return _if_only_names(frame_cells(source), chosen)
    files = files_in(without_layer(source)) if isinstance(source, str | os.PathLike) else []
    if len(files) != 1 or files[0].kind not in TABLE_KINDS:
        return None
    [file] = files

    def is_header(row: Sequence[str]) -> bool:
        roles = find_roles(row, chosen)
        return "id" in roles or has_position(roles)

    lines = _single_column(file, options.encoding)
    if lines is None:
        return _if_only_names(read_cells(file, is_header, options.encoding, options.sheet), chosen)
    if any(has_position(find_roles(line.split(), chosen)) for line in lines[:20]):
        return None
    header = next((number for number, line in enumerate(lines[:20]) if is_header([line])), -1)
    return lines[header + 1 :]


def _single_column(file: File, encoding: str | None) -> list[str] | None:
    if file.kind != "text":
        return None
    lines = [line.rstrip(",;\t") for line in read_lines(file, encoding) if not line.startswith("#")]
    if any(separator in line for line in lines for separator in ",;\t|"):
        return None
    return [from_text(line.strip('"')) for line in lines if line]


def _if_only_names(cells: Cells, chosen: dict[str, str]) -> Cells | None:
    roles = find_roles(cells.header, chosen)
    return None if has_position(roles) or "id" not in roles else cells


def named_in(cells: Cells, chosen: dict[str, str]) -> list[str]:
    """The names in a table's column of stations."""
    return [from_text(cell) for cell in cells.columns[find_roles(cells.header, chosen)["id"]].tolist() if cell]
