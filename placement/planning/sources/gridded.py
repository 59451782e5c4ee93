"""Gridded weather, or terrain alone, as the input of a plan."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...core.arrays import Bools, Floats
from ...core.candidates import Layout
from ...core.errors import InputError, listing, note
from ...core.geometry import Space
from ...core.grid import Grid
from ...core.observations import Series, WeightedBackground
from ...core.stations import Stations
from ...interpolation.base import name_of
from ...io.grids.overlay import read_terrain
from ...io.grids.reading import read_grid
from ...io.tables.options import require_no_table_options
from ...io.vectors.regions import read_area
from ...model.stored import StoredModel
from ...runs.maps import Maps
from ...runs.siting import ErrorBasis, Siting
from ...scoring.objective import Objective
from ...search.rules import Rules
from ..design.finalists import Design
from ..design.strategy import CANDIDATES, MOST_SWEPT, resolved, searches_by_patches
from ..design.task import Task
from ..inputs.equipping import equipped_on_grid
from ..inputs.grid_sites import sites_on_grid
from ..inputs.layers import excluded_cells, road_distances, site_slopes, standing_of, zoned
from ..inputs.observations import DataExtent, read_observations, require_independent
from ..results.maps import draw_maps
from ..results.siting import siting_of
from ..study.settings import TABLE_KEYS
from ..study.study import Study
from .interpolators import interpolators_to_try, named_interpolator, with_shrinkage
from .source import Source


class GriddedSource(Source):
    """A source whose every site has observations."""

    def task(self, study: Study, rules: Rules, objectives: tuple[Objective, ...]) -> Task:
        by_patches = searches_by_patches(study, rules, objectives, named_interpolator(study))
        study = resolved(study, self, rules, candidates=CANDIDATES, by_patches=by_patches)
        interpolators, model_class = interpolators_to_try(study, self, rules)
        named = {name_of(one): with_shrinkage(one, study.shrinkage) for one in interpolators}
        if by_patches and rules.candidates.purchase is None:
            _note_patches(study)
        return Task(study, self.sites, self.observations, rules, objectives, named, model_class, by_patches)

    def observed_places(self) -> tuple[Stations, Floats]:
        return Stations.at_cells(self.grid, self.sites.x, self.sites.y), self.sites.points

    def beside_background(self, series: Series, background: WeightedBackground) -> Series:
        """The plan is made on what the background's departures leave of the weather."""
        assert background.values is not None
        mean = background.values.mean(axis=0, keepdims=True)
        departures = background.values - mean
        kept = replace(background, times=(), values=mean)
        return replace(series, values=series.values - departures, background=kept, taken_off=departures)

    def maps(self, design: Design, model: StoredModel, layouts: Sequence[Layout], shown: Mapping[int, float]) -> Maps:
        return draw_maps(self, design, layouts, shown)

    def siting(self, study: Study, errors: ErrorBasis) -> Siting:
        only_targets = (np.arange(len(self.sites)) >= self.sites.cells) & ~self.sites.existing
        return siting_of(study, self, errors, unoffered=only_targets)


def read_grids(study: Study) -> GriddedSource:
    """Read everything that a study of grids names."""
    if study.existing is None and (study.close or study.move or study.add):
        flag = next(f"--{key}" for key in ("close", "move", "add") if getattr(study, key))
        raise InputError(f"{flag} needs the network that stands already. Give it with --existing.")
    if not study.screen:
        raise InputError("--no-screen concerns station records, and there are none. Drop it.")
    if not any(map(study.listed, (*TABLE_KEYS, "background"))):
        require_no_table_options(study.tables)
    grid = read_grid(study.grid, study.variable, study.grid_options)
    names = list(dict.fromkeys(study.variable)) or [grid.variable().name]
    require_independent(study, names)
    covered = [DataExtent.of(grid.variable(name), grid) for name in names]
    checked = [DataExtent.of(grid.variable(name), grid) for name in study.validate_on]
    terrain = read_terrain(study.elevation, grid, study.grid_options)
    valid = _cells_with_data(study, grid, covered, terrain)
    area = valid if study.region is None else valid & read_area(study.region, grid, "region")
    if area.sum() < 2:
        raise InputError(
            f"The region covers {area.sum()} cell(s) with data in {grid.source}. Check that both show one area "
            "and carry their coordinate reference system."
        )
    excluded = excluded_cells(study, grid)
    space = Space.around(grid.frame, grid.x[area], grid.y[area])
    sites, cells, rise, offered = sites_on_grid(study, grid, space, valid, area, terrain)
    inside, buildable = standing_of(study, grid, sites, area, excluded)
    sites, zoning = zoned(study, grid, sites, area)
    sites, noise = equipped_on_grid(study, grid, sites, [*names, *study.validate_on])
    return GriddedSource(
        grid,
        space,
        sites,
        observations=read_observations(covered, noise, grid, sites, cells, rise),
        other_variables=read_observations(checked, noise[len(names) :], grid, sites, cells, rise) if checked else None,
        terrain=terrain,
        area=area,
        excluded=excluded,
        region=inside,
        buildable=buildable,
        offered=offered,
        road_distance=road_distances(study, grid, sites),
        slope=site_slopes(study, grid, study.elevation, sites),
        zoning=zoning,
        must_stay=np.empty(0, int),
        calendar=covered[0].field.calendar,
    )


def _cells_with_data(study: Study, grid: Grid, covered: Sequence[DataExtent], terrain: Floats | None) -> Bools:
    valid = np.logical_and.reduce([extent.cells for extent in covered])
    if terrain is not None and (study.elevation is not None or _nearly_covers(terrain, valid)):
        if lacking := int((valid & np.isnan(terrain)).sum()):
            note(f"{lacking:,} cell(s) with data have no elevation and were left out.")
        valid &= np.isfinite(terrain)
    if valid.sum() < 2:
        names = listing(extent.field.name for extent in covered)
        needed = names if study.elevation is None else f"{names} and elevation"
        raise InputError(
            f"{grid.source}: too few cells ({valid.sum()}) have data for {needed} in at least half of the steps. "
            "Choose other variables, or a larger area."
        )
    return valid


def _nearly_covers(terrain: Floats, valid: Bools) -> bool:
    """Terrain that nobody named may cost a few cells along a coast, but not, say, the whole sea."""
    return bool(np.isfinite(terrain[valid]).sum() >= 0.98 * valid.sum())


def _note_patches(study: Study) -> None:
    text = (
        "A network this large is searched in sweeps: in each generation, every station of an evenly spread network "
        "moves to the best site near it. So the front has few networks."
    )
    if (study.population or 0) > MOST_SWEPT:
        text += f" The population was held to {MOST_SWEPT}."
    note(text)
