"""A study's inputs, read and brought onto one set of sites."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...core.arrays import Bools, Floats, Ints
from ...core.equipment import UNSTATED, Equipment, StationType
from ...core.errors import InputError, collect_notes, listing, note
from ...core.geometry import Space
from ...core.grid import Grid
from ...core.observations import Observations
from ...core.sites import Sites
from ...core.stations import Stations
from ...core.targets import Targets
from ...estimation.height import site_heights
from ...io.grids.overlay import read_layer, read_terrain, read_weights
from ...io.grids.reading import read_grid
from ...io.station_types import best_at_each_place, type_numbers
from ...io.tables.options import beside, require_no_table_options
from ...io.tables.reading import TableOptions, read_stations
from ...io.tables.targets import read_targets
from ...io.vectors.regions import holds_points, read_area, read_distance
from ...io.vectors.shapes import is_vector
from ...io.vectors.zoning import Zoning, read_zoning
from ..study.study import Study
from .equipping import equipped, read_equipment
from .observations import DataExtent, noise_of, read_observations
from .station_network import RecordedNetwork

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
    offered: Bools
    """For each site, whether `--sites` lists it."""
    records: RecordedNetwork | None = None
    """With station records, the observations are those of their stations alone, and the grid is only the ground."""
    zoning: Zoning | None = None

    @property
    def is_terrain(self) -> bool:
        """Whether the only variable is the elevation itself."""
        series = self.observations.series
        cells = slice(self.sites.cells)
        if self.sites.elevation is None or self.records is not None or self.observations.steps != [1]:
            return False
        return bool(np.allclose(series[0].values[0, cells], self.sites.elevation[cells], rtol=1e-6, atol=0))

    def portable(self) -> "Domain":
        """Without its ties to open files, for another machine."""
        return replace(self, grid=replace(self.grid, fields={}))

    @classmethod
    def load(cls, study: Study) -> "Domain":
        """Read everything that a study of grids names."""
        if study.existing is None and (study.close or study.renews):
            flag = next(f"--{key}" for key in ("close", "move", "add") if getattr(study, key))
            raise InputError(f"{flag} needs the network that stands already. Give it with --existing.")
        if not study.screen:
            raise InputError("--no-screen concerns station records, and there are none. Drop it.")
        if study.existing is None and study.sites is None and study.targets is None:
            require_no_table_options(study.tables)
        grid = read_grid(study.grid, study.variable, study.grid_options)
        names = list(dict.fromkeys(study.variable)) or [grid.variable().name]
        require_independent(study, names)
        covered = [DataExtent.of(grid.variable(name), grid) for name in names]
        checked = [DataExtent.of(grid.variable(name), grid) for name in study.validate_on]
        terrain = read_terrain(study.elevation, grid, study.grid_options)
        valid = np.logical_and.reduce([coverage.cells for coverage in covered])
        if terrain is not None and (study.elevation is not None or _nearly_covers(terrain, valid)):
            if lacking := int((valid & np.isnan(terrain)).sum()):
                note(f"{lacking:,} cell(s) with data have no elevation and were left out.")
            valid &= np.isfinite(terrain)
        if valid.sum() < 2:
            needed = listing(names) if study.elevation is None else f"{listing(names)} and elevation"
            raise InputError(
                f"{grid.source}: too few cells ({valid.sum()}) have data for {needed} "
                "in at least half of the steps. "
                "Choose other variables, or a larger area."
            )
        area = valid if study.region is None else valid & read_area(study.region, grid, "region")
        if area.sum() < 2:
            raise InputError(
                f"The region covers {area.sum()} cell(s) with data in {grid.source}. Check that both show one area "
                "and carry their coordinate reference system."
            )
        excluded = excluded_cells(study, grid)
        space = Space.around(grid.frame, grid.x[area], grid.y[area])
        sites, cells, rise, offered = _sites(study, grid, space, valid, area, terrain)
        inside, buildable = standing_of(study, grid, sites, area, excluded)
        sites, zoning = zoned(study, grid, sites, area)
        noise = noise_of([*names, *study.validate_on], study.noise_levels)
        if study.types is not None:
            sites = _with_types(study, grid, sites, [*names, *study.validate_on])
            noise = [0.0] * len(noise)
        observations = read_observations(covered, noise, grid, sites, cells, rise)
        others = read_observations(checked, noise[len(names) :], grid, sites, cells, rise) if checked else None
        return cls(
            grid, space, sites, observations, others, terrain, inside, excluded, buildable, offered, None, zoning
        )


def zoned(study: Study, grid: Grid, sites: Sites, area: Bools) -> tuple[Sites, Zoning | None]:
    """The study's zones, and the sites with the zone of each."""
    if study.zones is None:
        return sites, None
    cells = slice(sites.cells)
    listed = slice(sites.cells, None)
    settings = (study.zones, grid, study.zone_column, study.per_zone)
    zoning, of_listed = read_zoning(*settings, sites.x[listed], sites.y[listed], area)
    zone = np.append(zoning.cells[sites.row[cells], sites.col[cells]], of_listed).astype(np.int16)
    if (zone < 0).all():
        raise InputError(
            f"The zones hold no site of {grid.source}. Check that both show one area and carry their coordinate "
            "reference system."
        )
    return replace(sites, zone=zone, zone_names=zoning.names), zoning


def _existing_types(study: Study, grid: Grid, equipment: Equipment, variables: Sequence[str]) -> Ints:
    """For the stations of `placed_stations`. Where several stand at one place, the best type counts."""
    if study.existing is None:
        return np.empty(0, int)
    with collect_notes():  # the first reading made them
        stations = read_stations(study.existing, study.tables)
        merged = placed_stations(study.existing, study.tables, grid)
        x, y = stations.require_on(grid)
    numbers = type_numbers(stations, equipment)
    unstated = StationType(UNSTATED, noise=dict.fromkeys(variables, 0.0))
    kept = best_at_each_place(stations, [(*equipment.types, unstated)[number] for number in numbers], variables)
    best = dict(zip(zip(x[kept].tolist(), y[kept].tolist()), numbers[kept]))
    return np.array([best[place] for place in zip(merged.x.tolist(), merged.y.tolist())])


def _with_types(study: Study, grid: Grid, sites: Sites, variables: Sequence[str]) -> Sites:
    equipment = read_equipment(study, variables, grid.fields)
    return equipped(sites, study, equipment, variables, _existing_types(study, grid, equipment, variables))


def require_independent(study: Study, planned: Sequence[str]) -> None:
    """Refuse to validate on a variable that is planned on."""
    if both := [name for name in study.validate_on if name in planned]:
        raise InputError(f"'{both[0]}' is planned on, so it is no independent check. Drop --validate {both[0]}.")


def excluded_cells(study: Study, grid: Grid) -> Bools:
    """Rows x columns: where no station may be built."""
    excluded = np.zeros(grid.shape, bool)
    for zone in study.exclude:
        barred = read_area(zone, grid, "exclusion zone")
        if not barred.any():
            note(f"The exclusion zone {zone if isinstance(zone, str) else ''} covers no cell of the grid.")
        excluded |= barred
    return excluded


def standing_of(study: Study, grid: Grid, sites: Sites, area: Bools, excluded: Bools) -> tuple[Bools, Bools]:
    """For each site, whether it lies in the area, and whether it lies outside every exclusion zone.

    A listed site is scored where it stands, and not only at its cell's centre.
    """
    inside = area[sites.row, sites.col]
    buildable = ~excluded[sites.row, sites.col]
    extra = slice(sites.cells, None)
    if is_vector(study.region):
        inside[extra] = holds_points(study.region, grid, sites.x[extra], sites.y[extra], "region")
    for zone in filter(is_vector, study.exclude):
        buildable[extra] &= ~holds_points(zone, grid, sites.x[extra], sites.y[extra], "exclusion zone")
    return inside, buildable


def _nearly_covers(terrain: Floats, valid: Bools) -> bool:
    """Terrain that nobody named may cost a few cells along a coast, but not, say, the whole sea."""
    return bool(np.isfinite(terrain[valid]).sum() >= 0.98 * valid.sum())


def _sites(
    study: Study, grid: Grid, space: Space, valid: Bools, area: Bools, terrain: Floats | None
) -> tuple[Sites, Ints, Floats, Bools]:
    """The sites; for each, the flat index of the cell that gives its values, its rise above it, and `offered`."""
    row, col = np.nonzero(area)
    weight = cell_weights(study, grid, area)
    x = grid.x[area]
    y = grid.y[area]
    cells = row * grid.shape[1] + col
    roles = ["cell"] * len(row)
    names: list[str] = []
    stated = np.full(len(row), np.nan)
    listed = None
    roles_given = [role for role in ("existing", "sites", "targets") if getattr(study, role) is not None]
    for role in roles_given:
        table = getattr(study, role)
        options = study.tables if role == roles_given[0] else beside(study.tables)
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
        cells = np.append(cells, _cells_with_data(stations, own_row, own_col, valid, grid))
        roles += [role] * len(stations)
        names += stations.names
        stated = np.append(stated, stations.heights)
    existing, offered = (np.array(roles) == role for role in ("existing", "sites"))
    height, rise = site_heights(stated, None if terrain is None else terrain.ravel()[cells])
    cost = np.where(existing, 0.0, cell_prices(study, grid)[row, col])
    about = grid.shape, tuple(names), space.metric, listed
    return Sites(x, y, space.points(x, y), row, col, height, weight, cost, existing, *about), cells, rise, offered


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


def require_one_layout(stations: Stations) -> None:
    """Refuse a table such as `layouts.csv`."""
    if "layout" in stations.readings and np.ptp(stations.readings["layout"].values):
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
    return replace(stations, x=x, y=y, plane=None).take(kept)


def _cells_with_data(stations: Stations, row: Ints, col: Ints, valid: Bools, grid: Grid) -> Ints:
    """Each station's own cell or, as on a coast, one that touches it."""
    cells = row * grid.shape[1] + col
    padded = np.pad(valid, 1)
    for station in np.flatnonzero(~valid[row, col]):
        r = row[station]
        c = col[station]
        name = stations.names[station]
        around = np.argwhere(padded[r : r + 3, c : c + 3]) - 1
        if not len(around):
            raise InputError(
                f"{stations.source}: station {name} ({stations.x[station]:.8g}, {stations.y[station]:.8g}) stands "
                f"where {grid.source} has no data. Correct its coordinates or remove it."
            )
        cells[station] += around[np.abs(around).sum(axis=1).argmin()] @ (grid.shape[1], 1)
        note(f"Station {name} stands on a cell without data, and takes the values of the cell next to it.")
    return cells


def cell_weights(study: Study, grid: Grid, area: Bools) -> Floats:
    """The share of the map that each cell of the area has."""
    weight = (grid.relative_areas if study.weights is None else read_weights(study.weights, grid))[area]
    if weight.min() < 0 or not weight.any():
        raise InputError(
            f"The weight map runs from {weight.min():g} to {weight.max():g} in the area. "
            "Weights must not be negative, and some must be above 0."
        )
    return weight / weight.sum()


def cell_prices(study: Study, grid: Grid) -> Floats:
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
