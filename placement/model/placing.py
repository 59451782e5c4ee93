"""Bringing the stations of a user's table onto a grid."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..core.arrays import Floats
from ..core.errors import InputError, listing, note
from ..core.geometry import Frame
from ..core.grid import Grid
from ..core.stations import Stations
from ..io.tables.options import TableOptions
from ..io.tables.reading import read_stations

_NONE = (np.empty(0), np.empty(0))


def require_one_layout(stations: Stations) -> None:
    """Refuse a table such as `layouts.csv`."""
    if len(set(stations.cells_of("layout") or ())) > 1:
        raise InputError(f"{stations.source} holds several layouts. Keep the rows of one, or use recommended.csv.")


def placed_stations(table: Any, options: TableOptions, grid: Grid, taken: tuple[Floats, Floats] = _NONE) -> Stations:
    """A table's stations in the grid's coordinates, each position once and none of those that are `taken`."""
    stations = read_stations(table, options)
    require_one_layout(stations)
    x, y = stations.require_on(grid)
    first = np.unique(np.column_stack([np.append(taken[0], x), np.append(taken[1], y)]), axis=0, return_index=True)[1]
    kept = np.sort(first[first >= len(taken[0])]) - len(taken[0])
    if len(kept) < len(stations):
        twins = listing(np.delete(np.array(stations.names), kept), 10)
        note(f"{stations.source}: merged with another station at the same position: {twins}.")
    return replace(stations, x=x, y=y, frame=Frame(), lonlat=None, plane=None).take(kept)
