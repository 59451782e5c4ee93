"""A study's station records, read and screened, with the ground that they stand on."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

import numpy as np

from ...core.arrays import Bools, Floats, Ints
from ...core.errors import InputError, note
from ...core.grid import Grid
from ...core.observations import Observations
from ...core.stations import Stations
from ...interpolation.record_kriging import LEAST_STEPS
from ...interpolation.record_learning import LEAST_STATIONS, MOST_RECORDED
from ...io.files.access import file_of
from ...io.grids.overlay import read_terrain
from ...io.tables.name_lists import read_names
from ...io.tables.options import for_places
from ...io.tables.reading import read_stations
from ...io.tables.series import raggedness, seldom_meet
from ...io.tables.station_records import Twin, read_records, twins_among
from ...io.tables.targets import read_targets
from ...io.vectors.regions import holds_points
from ...io.vectors.shapes import is_vector
from ..inputs.equipping import equipped_beside_records
from ..inputs.layers import excluded_cells, road_distances, site_slopes, standing_of, zoned
from ..inputs.observations import require_independent
from ..inputs.record_grid import given_grid, gridded_patterns, lattice_around, mapped_area
from ..inputs.record_sites import SiteBuilder
from ..study.study import Study
from .station_screening import as_read, position_flags, screened
from .stations import StationSource


@dataclass(frozen=True, eq=False)
class _Tables:
    existing: list[Stations | list[str]]
    sites: list[Stations]
    targets: Stations | None
    weights: Floats

    @classmethod
    def read(cls, study: Study) -> "_Tables":
        options = for_places(study.tables)
        existing: list[Stations | list[str]] = []
        for table in study.listed("existing"):
            names = read_names(table, options)
            existing.append(read_stations(table, options) if names is None else names)
        sites = [read_stations(table, options) for table in study.listed("sites")]
        targets, weights = (None, np.empty(0)) if study.targets is None else read_targets(study.targets, options)
        return cls(existing, sites, targets, weights)

    def without(self, left_out: Stations) -> "_Tables":
        """Take some stations off those that must stay, by their names or their positions."""

        def others(table: Stations | list[str]) -> Stations | list[str]:
            if not isinstance(table, Stations):
                return [name for name in table if name not in left_out.names]
            places = set(zip(*left_out.coordinates_beside(table)))
            rows = zip(table.names, zip(table.x, table.y))
            return table.take(np.array([name not in left_out.names and place not in places for name, place in rows]))

        return replace(self, existing=list(filter(len, map(others, self.existing))))


def read_station_records(study: Study, sources: Sequence[Any], grids: Sequence[Any]) -> StationSource:
    """Read and screen the records, and lay out the sites around them."""
    if study.sites is not None and not study.renews:
        raise InputError(
            "--sites lists places for new stations, and keeping stations builds none. Use --add or --move."
        )
    if study.crs and not grids and not study.tables.crs:
        study = study.changed(tables=study.tables.model_copy(update={"crs": study.crs}))
    tables = _Tables.read(study)
    grid = given_grid(study, grids)
    stations, twins, names = _read(study, sources, grid)
    misplaced = position_flags(stations, names) if study.screen else []
    if misplaced:
        kept = np.flatnonzero(~np.isin(stations.names, [flag.station for flag in misplaced]))
        stations, twins, tables = _only(kept, stations, twins, tables)
    own_grid = grid is not None
    others = [one for one in (*tables.existing, *tables.sites, tables.targets) if isinstance(one, Stations)]
    grid = grid or replace(lattice_around(stations, others, study.region), missing=study.grid_options.missing)
    layer = study.elevation if _names_terrain(study.elevation, grid) else grid.terrain_name
    terrain = read_terrain(layer, grid, study.grid_options)
    everywhere = np.vstack([np.column_stack(one.coordinates_on(grid)) for one in (stations, *others)])
    area = mapped_area(study, grid, terrain, everywhere, own_grid=own_grid)
    if own_grid:
        stations.place_near(grid)
    if study.region is not None and not study.renews and tables.targets is None:
        kept = np.flatnonzero(_in_region(study, grid, area, stations))
        if len(kept) < len(stations):
            note(f"{len(stations) - len(kept)} station(s) lie outside the region, and were left out of the plan.")
        stations, twins, tables = _only(kept, stations, twins, tables)
    if not LEAST_STATIONS <= len(stations) <= MOST_RECORDED:
        raise InputError(
            f"{stations.source}: a plan from records needs {LEAST_STATIONS} to {MOST_RECORDED:,} stations in its area, "
            f"and there are {len(stations):,}. Change the area, or plan on a grid with these as --existing."
        )
    needs_cells = study.renews and (not tables.sites or tables.targets is None)
    if needs_cells and not own_grid and study.region is None:
        note("The area is that among the stations, whether land or water. Give --region or terrain to set another.")
    builder = SiteBuilder(study, grid, terrain, area if needs_cells else np.zeros(grid.shape, bool), stations)
    must_stay = _union([builder.add_existing(table, twins) for table in tables.existing])
    offered = _union([builder.add_sites(table) for table in tables.sites])
    sites = builder.sites(tables.targets, tables.weights, must_stay)
    excluded = excluded_cells(study, grid)
    inside, buildable = standing_of(study, grid, sites, area, excluded)
    if study.region is not None and not is_vector(study.region):
        inside &= grid.locate(sites.x, sites.y)[2]
    sites, zoning = zoned(study, grid, sites, area if needs_cells else np.zeros(grid.shape, bool))
    sites = equipped_beside_records(study, sites, list(stations.readings))
    own = slice(sites.cells, sites.cells + len(stations))
    series, flags = zip(
        *(
            screened(stations, name, sites.points[own], sites.heights[own]) if study.screen else (as_read(readings), [])
            for name, readings in stations.readings.items()
        )
    )
    checked = series[len(names) :]
    if study.sites is None and sites.listed is not None:  # a station at a target reads it without error
        offered = sites.listed.sites
    return StationSource(
        grid,
        builder.space,
        sites,
        observations=Observations(series[: len(names)]),
        other_variables=Observations(checked) if checked else None,
        terrain=terrain,
        area=area,
        excluded=excluded,
        region=inside,
        buildable=buildable,
        offered=np.isin(np.arange(len(sites)), offered) & ~sites.existing,
        road_distance=road_distances(study, grid, sites),
        slope=site_slopes(study, grid, layer, sites),
        zoning=zoning,
        must_stay=must_stay,
        only_keeps=not study.renews,
        patterns=gridded_patterns(grid, names, layer if isinstance(layer, str) else None) if grids else {},
        stations=replace(stations, readings={}),
        twins=twins,
        calendar=stations.readings[names[0]].calendar,
        flags=list(chain(misplaced, *flags[: len(names)])) if study.screen else None,
        readings=sum(int(np.isfinite(stations.readings[name].values).sum()) for name in names)
        + sum(flag.readings for flag in misplaced),
    )


def _only(kept: Ints, stations: Stations, twins: list[Twin], tables: _Tables) -> tuple[Stations, list[Twin], _Tables]:
    """Leave all other stations out of the plan."""
    if len(kept) < len(stations):
        tables = tables.without(stations.take(np.delete(np.arange(len(stations)), kept)))
    return stations.take(kept), twins_among(twins, kept), tables


def _union(sites: Sequence[Ints]) -> Ints:
    return np.unique(np.concatenate([[], *sites])).astype(int)


def _names_terrain(elevation: Any, grid: Grid | None) -> bool:
    """Whether `--elevation` is a layer, and not a column of the records."""
    if not isinstance(elevation, str):
        return elevation is not None
    return file_of(elevation) is not None or (grid is not None and elevation in grid.fields) or "." in elevation


def _read(study: Study, sources: Sequence[Any], grid: Grid | None) -> tuple[Stations, list[Twin], list[str]]:
    """The stations with the planned variables and then those of `--validate`; and the names of the planned ones."""
    require_independent(study, study.variable)
    if study.validate_on and not study.variable:
        raise InputError("--validate needs to know what is planned on. Name that with --variable.")
    column = None if _names_terrain(study.elevation, grid) else study.elevation
    wanted = list(dict.fromkeys((*study.variable, *study.validate_on)))
    stations, twins = read_records(sources, wanted, study.tables, study, column)
    for name, readings in stations.readings.items():
        if seldom_meet(readings):
            raise InputError(*raggedness(readings, stations.source))
        if len(readings.times) < LEAST_STEPS:
            raise InputError(
                f"{stations.source}: '{name}' has {len(readings.times)} time step(s), and a plan from records needs "
                f"{LEAST_STEPS} to learn how the stations vary together. Give a longer period; or plan on terrain or "
                "gridded weather, with these stations as --existing."
            )
    return stations, twins, list(stations.readings)[: len(stations.readings) - len(set(study.validate_on))]


def _in_region(study: Study, grid: Grid, area: Bools, stations: Stations) -> Bools:
    x, y = stations.coordinates_on(grid)
    if is_vector(study.region):
        return holds_points(study.region, grid, x, y, "region")
    row, col, on_grid = grid.locate(x, y)
    return on_grid & area[row, col]
