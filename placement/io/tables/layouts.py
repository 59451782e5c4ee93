"""A table of one network or, if it has a column `layout`, of several."""

import os
from contextlib import suppress

import pandas as pd

from ...core.errors import InputError, collect_notes, listing
from ...core.geometry import Frame, parse_crs
from ...core.stations import Stations
from ..files.access import from_text, without_layer
from ..files.formats import files_of_kind
from .cells import Cells
from .columns import column_called
from .name_lists import listed_names, named_in
from .options import TableOptions, chosen_columns
from .reading import TableSource, checked_positions, read_stations
from .sources import table_cells
from .station_table import stations_of
from .table import Table


def read_layouts(source: TableSource, options: TableOptions) -> dict[str, Stations | list[str]]:
    """The stations of each layout, or only their names. A table of a single layout has the empty name."""
    listed = listed_names(source, options)
    if isinstance(listed, list):
        return {"": listed}
    if listed is not None:
        parts = _by_layout(listed) or {"": listed}
        return {name: named_in(cells, chosen_columns(options)) for name, cells in parts.items()}
    if _has_rows(source) and options.positions is None:
        cells, own = table_cells(source, options, None)
        frame = Frame.of(parse_crs(options.crs)) if options.crs else own
        if parts := _by_layout(cells):
            return {name: checked_positions(stations_of(Table(rows, options), frame)) for name, rows in parts.items()}
    return {"": read_stations(source, options)}


def holds_several(source: TableSource, options: TableOptions) -> bool:
    """Whether a table has several layouts. Its faults are left for the reader that needs it to tell."""
    with suppress(InputError), collect_notes():
        return len(read_layouts(source, options)) > 1
    return False


def _has_rows(source: TableSource) -> bool:
    if isinstance(source, pd.DataFrame):
        return True
    return isinstance(source, str | os.PathLike) and not files_of_kind(without_layer(source), "dataset")


def _by_layout(cells: Cells) -> dict[str, Cells]:
    """Split the rows in the order in which the layouts first appear. It is empty unless there are several."""
    column = column_called(cells.header, "layout")
    labels = pd.Series([] if column is None else [from_text(cell) for cell in cells.columns[column].tolist()])
    if labels.nunique() < 2:
        return {}
    if (labels == "").any():
        raise InputError(f"{cells.source}: some rows have nothing in the column 'layout'. Name each row's layout.")
    spellings = pd.Series(labels.unique())
    if (is_alike := spellings.str.normalize("NFKC").str.casefold().str.rstrip(".").duplicated(keep=False)).any():
        raise InputError(
            f"{cells.source}: the layouts {listing(spellings[is_alike])} are spelled nearly alike. Use one name."
        )
    return {name: cells.take((labels == name).to_numpy()) for name in labels.unique()}
