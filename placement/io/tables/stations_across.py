"""Tables with a column for each station, whose first rows hold the positions, as the Climate Data Tool writes them."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...core.errors import detail
from .cells import Cells
from .column import Column
from .columns import columns_named, find_roles, has_position
from .dates import looks_like_date

MOST_ROWS = 12
"""The rows of positions end within so many from the start."""


def _title(cell: str) -> str:
    """The first cell of a row without the time step, which `DAILY/ELEV` puts before the title."""
    return re.sub(r"(?i)^[a-z]+/(?=elev|lat)", "", cell)


def header_above_positions(rows: Sequence[Sequence[str]]) -> int | None:
    """The row that names the stations, if rows of their coordinates follow it."""
    titles = [_title(row[0]) if sum(bool(re.search(r"\d", cell)) for cell in row[1:]) > 1 else "" for row in rows]
    roles = find_roles(titles, {})
    if not has_position(roles):
        return None
    first = min(roles[role] for role in ("lon", "lat", "x", "y", "elevation") if role in roles)
    above = [number for number in range(first) if len(rows[number]) == len(rows[first]) and all(rows[number][1:3])]
    return above[0] if above else None


def with_station_rows(cells: Cells) -> Cells:
    """Give such a table a row for each station and time."""
    labels = cells.columns[0]
    start = next(
        (row for row in range(len(cells)) if looks_like_date(labels[row]) or labels[row].isdigit()), len(cells)
    )
    stations = [column for column, title in enumerate(cells.header) if column and title]
    series = cells.take(slice(start, None) if start < len(cells) else slice(1))
    station = np.repeat(np.arange(len(stations)), len(series))

    def by_station(texts: Sequence[str]) -> Column:
        own = Column.of([texts[column] for column in stations])
        return Column(own.texts, own.codes[station])

    columns = {cells.header[0] if columns_named(cells.header[:1], "id") else "station": by_station(cells.header)}
    columns |= {_title(labels[row]): by_station(cells.row(row)) for row in range(start)}
    if start < len(cells):
        columns["time"] = Column.end_to_end([series.columns[0]] * len(stations))
        columns["value"] = Column.end_to_end([series.columns[column] for column in stations])
    detail(f"{cells.source}: each column was taken as a station, with its position in the first rows.")
    lines = np.tile(series.lines, len(stations))
    files = Column.constant(cells.source, len(lines))
    return replace(cells, header=list(columns), columns=list(columns.values()), lines=lines, files=files)
