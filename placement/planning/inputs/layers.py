"""The layers that a study lays over its grid: zones, exclusions, weights, prices and roads."""

from dataclasses import replace

import numpy as np

from ...core.arrays import Bools, Floats
from ...core.errors import InputError, collect_notes, note
from ...core.grid import Grid
from ...core.sites import Sites
from ...io.grids.overlay import Layer, read_layer, read_weights
from ...io.grids.reading import GridSource
from ...io.vectors.regions import holds_points, read_area, read_distance
from ...io.vectors.shapes import is_vector
from ...io.vectors.zoning import Zoning, read_zoning
from ..study.study import Study, site_rules_of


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


def excluded_cells(study: Study, grid: Grid) -> Bools:
    """Mark the cells in which no station may be built, as rows x columns."""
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
    if study.road_cost is not None:
        if not grid.space.metric:
            note("The grid does not state the unit of its coordinates; for the road cost they were taken as metres.")
        price += _to_roads(study, grid, grid.points) / 1000 * study.road_cost
    return price


def road_distances(study: Study, grid: Grid, sites: Sites) -> Floats | None:
    """Each site's own distance to the nearest road, if a rule asks for it."""
    if not any(rule.uses_roads for rule in site_rules_of(study)):
        return None
    if not grid.space.metric:
        note(
            "The grid does not state the unit of its coordinates; for the distance to roads they were taken as metres."
        )
    return _to_roads(study, grid, grid.space.points(sites.x, sites.y))


def _to_roads(study: Study, grid: Grid, points: Floats) -> Floats:
    return np.min([read_distance(roads, grid, points, "roads") for roads in study.listed("roads")], axis=0)


def site_slopes(study: Study, grid: Grid, terrain: GridSource | None, sites: Sites) -> Floats | None:
    """Each site's slope on the terrain's own cells, if there is terrain and a rule that may ask."""
    layer = grid.terrain_name if terrain is None else terrain
    if layer is None or not site_rules_of(study):
        return None
    with collect_notes():  # the first reading made them
        return Layer.find(layer, grid, study.grid_options).slope_at(grid, sites.x, sites.y)
