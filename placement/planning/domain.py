"""A study's inputs, read and brought onto one set of sites."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from ..core.errors import InputError, listing, note
from ..core.geometry import Space
from ..core.grid import Grid
from ..core.observations import Observations
from ..core.sites import Sites
from ..core.stations import Stations
from ..io.grids import read_grid, read_layer
from ..io.regions import holds_points, is_vector, read_area, read_distance
from ..io.stations import TableOptions, read_stations
from ..model.height import site_heights
from .observations import Coverage, noise_of, read_observations
from .study import Study

_NONE = (np.empty(0), np.empty(0))


@dataclass(frozen=True, eq=False)
class Domain:
    """The grid, the sites on it, and their weather."""

    grid: Grid
    space: Space
    sites: Sites
    observations: Observations
    other_variables: Observations | None
    """The variables of `--validate`."""
    terrain: Floats | None
    """Rows x columns, also outside the area."""
    region: Bools
    """For each site, whether it lies in the region."""
    excluded: Bools
    """Rows x columns."""
    buildable: Bools
    """For each site, whether it lies outside every exclusion zone."""

    @property
    def is_terrain(self) -> bool:
        """Whether the only variable is the elevation itself."""
        series, cells = self.observations.series, slice(self.sites.cells)
        if self.sites.elevation is None or self.observations.steps != [1]:
            return False
        return bool(np.allclose(series[0].values[0, cells], self.sites.elevation[cells], rtol=1e-6, atol=0))

    def portable(self) -> "Domain":
        """Without its ties to open files, for another machine."""
        return replace(self, grid=replace(self.grid, fields={}))

    @classmethod
    def load(cls, study: Study) -> "Domain":
        """Read everything that a study names."""
        grid = read_grid(study.grid, study.variable, study)
        names = list(dict.fromkeys(study.variable)) or [grid.variable().name]
        if both := [name for name in study.validate_on if name in names]:
            raise InputError(f"'{both[0]}' is planned on, so it is no independent check. Drop --validate {both[0]}.")
        covered = [Coverage.of(grid.variable(name), grid) for name in names]
        checked = [Coverage.of(grid.variable(name), grid) for name in study.validate_on]
        layer = study.elevation if study.elevation is not None else grid.terrain_name
        terrain = None if layer is None else read_layer(layer, grid, "elevation")
        valid = np.logical_and.reduce([coverage.cells for coverage in covered])
        if terrain is not None and (study.elevation is not None or _nearly_covers(terrain, valid)):
            if lacking := int((valid & np.isnan(terrain)).sum()):
                note(f"{lacking:,} cell(s) with data have no elevation and were left out.")
            valid &= np.isfinite(terrain)
        if valid.sum() < 2:
            raise InputError(
                f"{grid.source}: too few cells ({valid.sum()}) have data for {listing(names)}"
                f"{' and elevation' * (study.elevation is not None)} in at least half of the steps. "
                "Choose other variables, or a larger area."
            )
        area = valid if study.region is None else valid & read_area(study.region, grid, "region")
        if area.sum() < 2:
            raise InputError(
                f"The region covers {area.sum()} cell(s) with data in {grid.source}. Check that both show one area "
                "and carry their coordinate reference system."
            )
        excluded = np.zeros(grid.shape, bool)
        for zone in study.exclude:
            barred = read_area(zone, grid, "exclusion zone")
            if not barred.any():
                note(f"The exclusion zone {zone if isinstance(zone, str) else ''} covers no cell of the grid.")
            excluded |= barred
        space = Space.around(grid.frame, grid.x[area], grid.y[area])
        sites, cells, rise = _sites(study, grid, space, valid, area, terrain)
        inside, buildable, extra = area[sites.row, sites.col], ~excluded[sites.row, sites.col], slice(sites.cells, None)
        # A listed site is judged where it stands, and not only at its cell's centre.
        if is_vector(study.region):
            inside[extra] = holds_points(study.region, grid, sites.x[extra], sites.y[extra], "region")
        for zone in filter(is_vector, study.exclude):
            buildable[extra] &= ~holds_points(zone, grid, sites.x[extra], sites.y[extra], "exclusion zone")
        noise = noise_of([*names, *study.validate_on], study.noise_levels)
        observations = read_observations(covered, noise, grid, sites, cells, rise)
        others = read_observations(checked, noise[len(names) :], grid, sites, cells, rise) if checked else None
        return cls(grid, space, sites, observations, others, terrain, inside, excluded, buildable)


def _nearly_covers(terrain: Floats, valid: Bools) -> bool:
    """Terrain that nobody named may cost a few cells along a coast, but not, say, the whole sea."""
    return bool(np.isfinite(terrain[valid]).sum() >= 0.98 * valid.sum())


def _sites(
    study: Study, grid: Grid, space: Space, valid: Bools, area: Bools, terrain: Floats | None
) -> tuple[Sites, Ints, Floats]:
    """The sites; for each the flat index of the cell that gives its values, and its height above that cell."""
    row, col = np.nonzero(area)
    weight, x, y = _weights(study, grid, area), grid.x[area], grid.y[area]
    cells, existing = row * grid.shape[1] + col, np.zeros(len(row), bool)
    names: list[str] = []
    stated = np.full(len(row), np.nan)
    for table, present in ((study.existing, True), (study.sites, False)):
        if table is not None:
            stations = placed_stations(table, study.tables, grid, (x[len(weight) :], y[len(weight) :]))
            own_row, own_col, _ = grid.locate(stations.x, stations.y)
            x, y = np.append(x, stations.x), np.append(y, stations.y)
            row, col = np.append(row, own_row), np.append(col, own_col)
            cells = np.append(cells, _cells_with_data(stations, own_row, own_col, valid, grid))
            existing = np.append(existing, np.full(len(stations), present))
            names += stations.names
            stated = np.append(stated, stations.heights)
    height, rise = site_heights(stated, None if terrain is None else terrain.ravel()[cells])
    cost = np.where(existing, 0.0, _prices(study, grid)[row, col])
    points = space.points(x, y)
    sites = Sites(x, y, points, row, col, height, weight, cost, existing, grid.shape, tuple(names), space.metric)
    return sites, cells, rise


def placed_stations(table: Any, options: TableOptions, grid: Grid, taken: tuple[Floats, Floats] = _NONE) -> Stations:
    """A table's stations in the grid's coordinates, each position once and none of those that are `taken`."""
    stations = read_stations(table, options)
    if "layout" in stations.readings and np.ptp(stations.readings["layout"].values):
        raise InputError(f"{stations.source} holds several layouts. Keep the rows of one, or use recommended.csv.")
    x, y = stations.require_on(grid)
    first = np.unique(np.column_stack([np.append(taken[0], x), np.append(taken[1], y)]), axis=0, return_index=True)[1]
    kept = np.sort(first[first >= len(taken[0])]) - len(taken[0])
    if len(kept) < len(stations):
        twins = listing(np.delete(np.array(stations.names), kept), 10)
        note(f"{stations.source}: merged with another station at the same position: {twins}.")
    return replace(stations, x=x, y=y).take(kept)


def _cells_with_data(stations: Stations, row: Ints, col: Ints, valid: Bools, grid: Grid) -> Ints:
    """Each station's own cell or, as on a coast, one that touches it."""
    cells, padded = row * grid.shape[1] + col, np.pad(valid, 1)
    for station in np.flatnonzero(~valid[row, col]):
        r, c, name = row[station], col[station], stations.names[station]
        around = np.argwhere(padded[r : r + 3, c : c + 3]) - 1
        if not len(around):
            raise InputError(
                f"{stations.source}: station {name} ({stations.x[station]:.8g}, {stations.y[station]:.8g}) stands "
                f"where {grid.source} has no data. Correct its coordinates or remove it."
            )
        cells[station] += around[np.abs(around).sum(axis=1).argmin()] @ (grid.shape[1], 1)
        note(f"Station {name} stands on a cell without data, and takes the values of the cell next to it.")
    return cells


def _weights(study: Study, grid: Grid, area: Bools) -> Floats:
    if study.weights is None:
        return np.full(area.sum(), 1 / area.sum())
    weight = np.nan_to_num(read_layer(study.weights, grid, "weight map")[area])
    if weight.min() < 0 or not weight.any():
        raise InputError(
            f"The weight map runs from {weight.min():g} to {weight.max():g} in the area. "
            "Weights must not be negative, and some must be above 0."
        )
    return weight / weight.sum()


def _prices(study: Study, grid: Grid) -> Floats:
    """The cost of a new station in each cell; NaN where the cost map has none."""
    price = np.full(grid.shape, study.station_cost or float(not study.priced))
    if study.cost is not None:
        extra = read_layer(study.cost, grid, "cost map")
        if (extra < 0).any():
            raise InputError(f"The cost map has negative values (down to {np.nanmin(extra):g}). Mark those as missing.")
        price += extra
    if study.roads is not None:
        if not grid.space.metric:
            note("The grid does not state the unit of its coordinates; for the road cost they were taken as metres.")
        price += read_distance(study.roads, grid, "roads") / 1000 * (study.road_cost or 0)
    return price
