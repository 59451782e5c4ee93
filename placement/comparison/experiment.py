"""The readings that a comparison learns from, and those that it scores on."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.errors import InputError, note
from ..core.geometry import Space
from ..core.grid import Grid
from ..core.stations import Readings, Stations
from ..estimation.spatial_folds import SCHEMES
from ..geostat.sampling import even_sample
from ..interpolation.sample import Sample
from ..io.grids.overlay import Layer, read_terrain
from ..io.grids.reading import GridOptions, read_grid
from .predictors import PredictorFiles, station_heights, terrain_layer

MOST_STATIONS = 200_000
_GRID_CELLS = 20_000
_GRID_VALUES = 2_000_000
_TERRAIN_CELLS = 200  # along a side of the report's maps


@dataclass(frozen=True, eq=False)
class Experiment:
    """The readings to learn from and, unless they are cross-validated, those to be scored on."""

    name: str
    unit: str
    times: tuple[str, ...]
    space: Space
    train: Sample
    test: Sample | None
    description: str
    terrain: Floats | None = None
    """Rows of a cell's position and its elevation, where real terrain is known."""
    tests_cells: bool = False
    covariates: tuple[str, ...] = ()
    """The names of the samples' covariates."""
    area: Floats | None = None
    """The positions of the cells that a map would show, where a grid tells them."""

    @property
    def scored(self) -> Sample:
        return self.test or self.train

    @property
    def samples(self) -> list[Sample]:
        return [sample for sample in (self.train, self.test) if sample is not None]


def table_experiment(
    stations: Stations,
    others: Stations | None,
    value: str | None,
    time: str | None,
    elevation: Any,
    scheme: str,
    options: GridOptions | None,
    files: PredictorFiles,
) -> Experiment:
    """An experiment on the readings of a table, which is tested on those of a second if there is one."""
    if len(stations) > MOST_STATIONS:
        raise InputError(f"{stations.source} has over {MOST_STATIONS:,} stations. Compare on a part of them.")
    readings = stations.variable(value) if time is None else stations.snapshot(value, time)
    space = Space.around(stations.frame, stations.x, stations.y)
    heights = station_heights(stations, elevation, options)
    train = Sample.of(stations, readings, space.points(stations.x, stations.y), heights)
    predictors = files.read(stations, stations.variable(value), readings, None)
    train = predictors.to_learn_from(train, stations)
    about = (readings.name, readings.unit, readings.times, space, train)
    terrain = _terrain_around(stations, space, terrain_layer(elevation, options))
    if others is None:
        area = None if terrain is None else terrain[np.isfinite(terrain[:, -1]), :-1]
        return Experiment(*about, None, SCHEMES.get(scheme, scheme), terrain, False, predictors.names, area)
    theirs = others.variable(readings.name)
    if len(theirs.times) > 1 or (len(readings.times) > 1):
        steps = dict(zip(theirs.times, theirs.values))
        if not steps.keys() & set(readings.times):
            raise InputError(f"{others.source} shares no time step with {stations.source}. Use the same times in both.")
        theirs = replace(theirs, values=np.array([steps.get(t, np.full(len(others), np.nan)) for t in readings.times]))
    test = Sample.of(
        others, theirs, space.points(*others.coordinates_beside(stations)), station_heights(others, elevation, options)
    )
    if shared := len(set(map(tuple, train.points.tolist())) & set(map(tuple, test.points.tolist()))):
        note(f"{shared} test station(s) stand where a training station does, which flatters every interpolator.")
    return Experiment(
        *about, predictors.beside(test, others), f"testing on {others.source}", terrain, False, predictors.names
    )


def _terrain_around(stations: Stations, space: Space, terrain: Layer | None) -> Floats | None:
    if terrain is None:
        return None
    grid = terrain.grid
    row, col, _ = grid.locate(*stations.coordinates_on(grid))
    reach = max(np.ptp(row), np.ptp(col))
    window = tuple(
        slice(max(index.min() - reach // 10 - 1, 0), index.max() + reach // 10 + 2, reach // _TERRAIN_CELLS + 1)
        for index in (row, col)
    )
    x, y = grid.x[window].ravel(), grid.y[window].ravel()
    cells = Stations.at_cells(grid, x, y)
    heights = terrain.field.first()[window].ravel()
    return np.column_stack([space.points(*cells.coordinates_beside(stations)), heights])


def grid_experiment(
    stations: Stations,
    source: Any,
    variable: str | None,
    elevation: Any,
    scheme: str | None,
    options: GridOptions | None,
    files: PredictorFiles,
) -> Experiment:
    """An experiment in which stations read a grid. Without a scheme they are scored on its other cells."""
    grid = read_grid(source, [variable] if variable else [], options)
    field = grid.variable(variable)
    x, y = stations.require_on(grid)
    row, col, _ = grid.locate(x, y)
    terrain = None if elevation is None and grid.terrain_name == field.name else read_terrain(elevation, grid, options)
    own = row * grid.shape[1] + col
    points = grid.points.reshape(grid.x.size, -1)
    cells = _cells_by_area(grid, min(_GRID_CELLS, _GRID_VALUES // field.steps + 100))
    cells = np.setdiff1d(cells, own)
    own_heights = heights = ground = None
    if terrain is not None:
        cells = cells[np.isfinite(terrain.flat[cells])]
        own_heights, heights = terrain.flat[own], terrain.flat[cells]
        ground = np.column_stack([points[cells], heights]) if len(cells) > 1 else None
    both = np.append(own, cells)
    values = np.vstack([chunk.reshape(len(chunk), -1)[:, both] for _, chunk in field.chunks(grid.x.size)]).astype(float)
    readings = Readings(field.name, values[:, : len(own)], field.unit, field.times, calendar=field.calendar)
    train = Sample.of(stations, readings, grid.space.points(x, y), own_heights)
    predictors = files.read(stations, readings, readings, grid)
    train = predictors.to_learn_from(train, stations)
    about = (field.name, field.unit, field.times, grid.space, train)
    if scheme is not None:
        area = points[cells[np.isfinite(values[:, len(own) :]).any(axis=0)]]
        return Experiment(
            *about, None, SCHEMES.get(scheme, scheme), ground, False, predictors.names, area if len(area) else None
        )
    test = Sample(("a cell",) * len(cells), points[cells], heights, values[:, len(own) :], cells)
    test = predictors.beside(test, Stations.at_cells(grid, grid.x.ravel(), grid.y.ravel()))
    return Experiment(*about, test, f"testing on the cells of {grid.source}", ground, True, predictors.names)


def _cells_by_area(grid: Grid, most: int) -> Ints:
    """Flat indices of cells to score. Where cells differ in size, small ones are thinned, so that areas count alike."""
    rng = np.random.default_rng(0)
    shares = grid.relative_areas.ravel()
    kept = (
        np.arange(len(shares))
        if shares.min() > 0.9
        else np.flatnonzero(np.diff(np.floor(np.cumsum(shares)), prepend=0))
    )
    return kept[even_sample(grid.points.reshape(len(shares), -1)[kept], most, rng)]
