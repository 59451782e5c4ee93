"""The sites of a study on a grid: its cells, and then the stations, sites and targets of its tables."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...core.arrays import Bools, Floats, Ints
from ...core.errors import InputError, note
from ...core.geometry import Space
from ...core.grid import Grid
from ...core.sites import Sites
from ...core.stations import Stations
from ...core.targets import Targets
from ...estimation.height import site_heights
from ...io.tables.options import TableOptions, beside
from ...io.tables.targets import read_targets
from ...model.placing import placed_stations
from ..study.study import Study
from .layers import cell_prices, cell_weights


def sites_on_grid(
    study: Study, grid: Grid, space: Space, valid: Bools, area: Bools, terrain: Floats | None
) -> tuple[Sites, Ints, Floats, Bools]:
    """Return the sites, the cell that gives each its values, its rise above that cell, and whether it is listed."""
    row, col = np.nonzero(area)
    weight = cell_weights(study, grid, area)
    x = grid.x[area]
    y = grid.y[area]
    cells = row * grid.shape[1] + col
    roles = ["cell"] * len(row)
    names: list[str] = []
    stated = np.full(len(row), np.nan)
    listed = None
    tables = [(role, table) for role in ("existing", "sites", "targets") for table in study.listed(role)]
    for number, (role, table) in enumerate(tables):
        options = beside(study.tables) if number else study.tables
        taken = x[len(weight) :], y[len(weight) :]
        if role == "targets":
            stations, listed = _new_targets(table, options, grid, taken, len(weight))
        else:
            stations = placed_stations(table, options, grid, taken)
        own_row, own_col, _ = grid.locate(stations.x, stations.y)
        if terrain is not None:
            stations.report_heights(terrain[own_row, own_col])
        x, y = np.append(x, stations.x), np.append(y, stations.y)
        row, col = np.append(row, own_row), np.append(col, own_col)
        cells = np.append(cells, _cells_with_data(stations, own_row, own_col, valid, grid, terrain))
        roles += [role] * len(stations)
        names += stations.names
        stated = np.append(stated, stations.heights)
    existing, offered = (np.array(roles) == role for role in ("existing", "sites"))
    height, rise = site_heights(stated, None if terrain is None else terrain.ravel()[cells])
    cost = np.where(existing, 0.0, cell_prices(study, grid)[row, col])
    sites = Sites(
        x=x,
        y=y,
        points=space.points(x, y),
        row=row,
        col=col,
        elevation=height,
        weight=weight,
        cost=cost,
        existing=existing,
        shape=grid.shape,
        names=tuple(names),
        metric=space.metric,
        listed=listed,
    )
    return sites, cells, rise, offered


def _new_targets(
    table: Any, options: TableOptions, grid: Grid, taken: tuple[Floats, Floats], cells: int
) -> tuple[Stations, Targets]:
    """The targets that are no sites yet, and all targets as sites. The `taken` sites follow the cells."""
    places, weights = read_targets(table, options)
    x, y = places.require_on(grid)
    index = {place: cells + number for number, place in enumerate(zip(*(axis.tolist() for axis in taken)))}
    first_new = cells + len(index)
    sites = np.array([index.setdefault(place, cells + len(index)) for place in zip(x.tolist(), y.tolist())])
    distinct, first = np.unique(sites, return_index=True)
    return replace(places, x=x, y=y, plane=None).take(first[distinct >= first_new]), Targets.merged(sites, weights)


def _cells_with_data(
    stations: Stations, row: Ints, col: Ints, valid: Bools, grid: Grid, terrain: Floats | None
) -> Ints:
    """Each station's own cell or, as on a coast, one that touches it."""
    cells = row * grid.shape[1] + col
    padded = np.pad(valid, 1)
    for station in np.flatnonzero(~valid[row, col]):
        r = row[station]
        c = col[station]
        name = stations.names[station]
        around = np.argwhere(padded[r : r + 3, c : c + 3]) - 1
        if not len(around):
            lacking = "the terrain" if terrain is not None and np.isnan(terrain[r, c]) else grid.source
            raise InputError(
                f"{stations.source}: station {name} ({stations.x[station]:.8g}, {stations.y[station]:.8g}) stands "
                f"where {lacking} has no data. Correct its coordinates or remove it."
            )
        cells[station] += around[np.abs(around).sum(axis=1).argmin()] @ (grid.shape[1], 1)
        note(f"Station {name} stands on a cell without data, and takes the values of the cell next to it.")
    return cells
