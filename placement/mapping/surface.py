"""A surface and its uncertainty from readings."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ..comparison.ranking import Experiment, rank, station_heights
from ..core.arrays import Floats
from ..core.errors import InputError, collect_notes, listing, note
from ..core.geometry import Space
from ..core.grid import Grid
from ..core.progress import Progress, silent
from ..core.stations import Readings, Stations
from ..core.threads import using_workers
from ..estimation.cross_validation import SCHEMES
from ..estimation.estimates import Estimates
from ..estimation.mappers import Mapper, fill_steps, learn_history, mapper, part_mapper
from ..interpolation.anomaly import AnomalyKriging
from ..interpolation.base import Interpolator, name_of, needs_elevation
from ..interpolation.registry import make_interpolator
from ..interpolation.sample import Sample, check_bounds
from ..io.files.access import PathLike
from ..io.files.ledger import keeps_inputs
from ..io.grids.overlay import read_terrain, require_no_unit
from ..io.grids.reading import GridOptions, GridSource, read_template
from ..io.output.cf import with_decoded_times
from ..io.output.grid_files import GridTarget
from ..io.output.parts import Parts
from ..io.tables.options import TableOptions, for_places
from ..io.tables.reading import TableSource, read_stations
from ..io.vectors.regions import ShapeSource, read_area, template_cells
from ..model.loading import stored_model_of
from ..model.places import require_inside
from ..model.positions import Positions, positions_of
from ..model.stored import MapRequest, StoredModel
from ..runs.run import Run
from .destinations import AtPlaces, Destination, OnGrid, table_target
from .plausibility import report_wild_estimates
from .run_mapping import usable_sample, variable_for


@dataclass(frozen=True, eq=False)
class Surface:
    """What `make_map` returns: a map on the cells of a grid, or estimates at listed places.

    Attributes
    ----------
    dataset
        The estimates, and their standard error as `<name>_sd`. Times are dates, as xarray reads them from a file.
    interpolator
        The name of the one that made them.
    stations
        How many stations they come from.
    notes
        How the inputs were treated.
    """

    dataset: xr.Dataset
    interpolator: str
    stations: int
    notes: list[str]


@dataclass(frozen=True, eq=False)
class _Request:
    """What was read for a map, and the settings that every way of making one needs."""

    stations: Stations
    readings: Readings
    grid: Grid | None
    places: Stations | None
    interpolator: str | Interpolator | None
    variogram: str | None
    elevation: Any
    variable: str | None
    region: ShapeSource | None
    bounds: tuple[float, float]
    grid_target: GridTarget | None
    table_target: Path | None
    progress: Progress
    grid_options: GridOptions | None

    def heights_of(self, stations: Stations) -> Floats | None:
        return station_heights(stations, self.elevation, self.grid_options)


_Made = tuple[Destination, Estimates, str, int]
"""Where the estimates go, the estimates, the interpolator's name, and the number of stations."""


@keeps_inputs
def make_map(
    table: TableSource,
    like: GridSource | None = None,
    *,
    at: TableSource | None = None,
    run: PathLike | Run | None = None,
    value: str | None = None,
    time: str | None = None,
    interpolator: str | Interpolator | None = None,
    variogram: str | None = None,
    elevation: GridSource | Sequence[GridSource] | None = None,
    variable: str | None = None,
    strata: PathLike | xr.Dataset | None = None,
    region: ShapeSource | None = None,
    bounds: tuple[float, float] | None = None,
    out: PathLike | None = None,
    overwrite: bool = False,
    grid_options: GridOptions | None = None,
    table_options: TableOptions | None = None,
    progress: Progress = silent,
) -> Surface:
    """Interpolate readings onto a grid or at listed places, with their standard errors.

    Parameters
    ----------
    table, value, bounds, overwrite
        As in `compare`.
    like
        A grid whose cells to estimate. With `run`, by default the run's own.
    at
        Instead of `like`: a table of places to estimate.
    run
        Estimate with the fitted model of this run folder, in place of `interpolator` and `variogram`. A plan's expected
        error holds only for such maps.
    time
        Map only this step of a time series, such as 2024-03-31. By default, every step.
    interpolator
        Without `run`: ok (the default), ked, anomaly, idw, tps, nearest, bspline, or auto for the winner of a
        comparison.
    progress
        As in `plan`.
    variogram
        As in `compare`.
    elevation
        The terrain that ked needs: a variable or files. By default, a variable of `like` that is named like terrain.
    variable
        With `run`: which of its variables the readings are. For the interpolator anomaly: the history in the grid of
        `like`.
    strata
        Krige part by part, with the models in the .parts.nc file that stratify wrote. It takes the place of
        `interpolator` and `variogram`.
    region
        Estimate only within this area: polygons or a mask.
    out
        The netCDF or GeoTIFF file to write; with `at`, the CSV file.
    grid_options, table_options
        As in `inspect`.

    Returns
    -------
    Surface
        The estimates and their standard errors.

    Examples
    --------
    >>> import placement
    >>> records = placement.datasets.hill_records(days=3, faults=False)
    >>> terrain = placement.datasets.hill_terrain()
    >>> surface = placement.make_map(records, terrain, value="temp", interpolator="ked")
    >>> surface.dataset["temp"].shape, surface.dataset["temp_sd"].shape
    ((3, 50, 100), (3, 50, 100))
    """
    if at is not None:
        _refuse_beside("--at", like=like, region=region, strata=strata)
    if run is not None:
        _refuse_beside("--run", variogram=variogram, strata=strata)
    elif like is None and at is None:
        raise InputError("Say where to estimate: on a grid with --like, at places with --at, or as planned with --run.")
    if like is None and grid_options is not None:
        of_terrain = () if elevation is None else ("missing", "elevation_unit")
        _refuse_beside("a map without --like", **{k: given or None for k, given in grid_options if k not in of_terrain})
    if strata is not None and (interpolator not in (None, "ok") or variogram is not None):
        raise InputError("--strata brings its own kriging models. Drop --interpolator and --variogram.")
    if interpolator not in (None, "auto"):
        make_interpolator(interpolator, variogram)  # a typing error should not wait for a large file
    grid_target = None if out is None or at is not None else GridTarget(out, overwrite=overwrite)
    listed_target = None if out is None or at is None else table_target(out, overwrite=overwrite)
    limits = check_bounds(bounds)
    options = table_options or TableOptions()
    with collect_notes() as notes, using_workers(None):
        history = [variable] if variable and run is None else []
        grid = None if like is None else read_template(like, history, grid_options)
        stations = read_stations(table, options)
        readings = stations.variable(value) if time is None else stations.snapshot(value, time)
        name = "The plan" if isinstance(run, Run) else str(run)
        loaded = run if run is None or isinstance(run, Run) else Run.load(run)
        model = None if loaded is None else stored_model_of(loaded, name)
        read_places = read_stations if model is None else model.read_places
        places = None if at is None else read_places(at, for_places(options))
        settings = (interpolator, variogram, elevation, variable, region, limits, grid_target, listed_target, progress)
        request = _Request(stations, readings, grid, places, *settings, grid_options)
        if loaded is not None and model is not None:
            destination, estimates, name, count = _from_run(request, loaded, model, name)
        else:
            destination, estimates, name, count = (
                _at_places(request) if grid is None else _on_grid(request, grid, strata)
            )
        if empty := int(np.isnan(estimates.values).all(axis=1).sum()):
            note(f"{empty} step(s) have too few stations for '{name}' and are left empty.")
        estimates.values.clip(*limits, out=estimates.values)
        report_wild_estimates(estimates, readings, name)
        dataset = destination.deliver(estimates, readings, name)
    return Surface(with_decoded_times(dataset), name, count, notes)


def _refuse_beside(flag: str, **others: Any) -> None:
    if given := [f"--{name.replace('_', '-')}" for name, value in others.items() if value is not None]:
        raise InputError(f"{listing(given)} cannot be used with {flag}. Drop {'it' if len(given) == 1 else 'them'}.")


def _chosen(request: _Request, sample: Sample, space: Space, *, has_terrain: bool) -> Interpolator:
    """The interpolator that was asked for. For `auto`, the best in `compare` that can make this map."""
    if request.interpolator != "auto":
        return make_interpolator("ok" if request.interpolator is None else request.interpolator, request.variogram)
    readings = request.readings
    trial = Experiment(readings.name, readings.unit, readings.times, space, sample, None, SCHEMES["loo"])
    with collect_notes():
        ranking = rank(trial, (), request.variogram, "loo", request.bounds, 0, request.progress, [])
    usable = [one for one in ranking.results if has_terrain or not needs_elevation(ranking.methods[one.interpolator])]
    best = usable[0]
    winner = ranking.results[0]
    reason = ranking.verdict()
    if best is not winner:
        reason = (
            f"{winner.interpolator} did better ({winner.rmse:.4g}), but it needs the elevation wherever it estimates. "
            "Give that with --elevation."
        )
    note(f"The interpolator is {best.interpolator}, with a leave-one-out error of {best.rmse:.4g}. {reason}")
    return ranking.methods[best.interpolator]


def _drawn(request: _Request, destination: Destination, draw: Mapper, sample: Sample, method: Interpolator) -> _Made:
    estimates = destination.room(len(sample.values))
    fill_steps(draw, sample, estimates, request.progress)
    return destination, estimates, name_of(method), len(sample.names)


def _on_grid(request: _Request, grid: Grid, strata: PathLike | xr.Dataset | None) -> _Made:
    stations = request.stations
    cells = template_cells(grid, request.region)
    x, y = stations.place_near(grid)
    layer = grid.terrain_name if request.elevation is None else request.elevation
    terrain: Floats | None = None
    heights = stations.elevation
    asked = request.interpolator
    if layer is not None and asked is not None and (asked == "auto" or needs_elevation(make_interpolator(asked))):
        terrain = read_terrain(layer, grid, request.grid_options)
        assert terrain is not None
        ground = grid.sample(terrain, x, y)
        stations.report_heights(ground)
        heights = np.where(np.isfinite(stations.heights), stations.heights, ground)
    else:
        require_no_unit(request.grid_options)
    sample = Sample.of(stations, request.readings, grid.space.points(x, y), heights)
    method = _chosen(request, sample, grid.space, has_terrain=terrain is not None)
    if terrain is not None and needs_elevation(method):
        cells = cells & np.isfinite(terrain)
    if isinstance(method, AnomalyKriging):
        method = learn_history(method, grid, request.variable, cells, len(sample.names))
    if strata is None:
        draw = mapper(method, sample, grid.points[cells], None if terrain is None else terrain[cells])
    else:
        parts = Parts.read(strata)
        cells = cells & (parts.at(grid, grid.x, grid.y)[0] > 0)
        draw = part_mapper(parts, grid, np.column_stack([x, y])[sample.rows], cells)
    return _drawn(request, OnGrid(grid, cells, request.grid_target), draw, sample, method)


def _at_places(request: _Request) -> _Made:
    stations = request.stations
    places = request.places
    assert places is not None
    _refuse_beside("--at unless --run is given", variable=request.variable)
    space = Space.around(stations.frame, stations.x, stations.y)
    points = space.points(stations.x, stations.y)
    sample = Sample.of(stations, request.readings, points, request.heights_of(stations))
    heights = request.heights_of(places)
    has_terrain = heights is not None and bool(np.isfinite(heights).all())
    method = _chosen(request, sample, space, has_terrain=has_terrain)
    if isinstance(method, AnomalyKriging):
        raise InputError("'anomaly' needs a history at the places. Give the --run that was planned on one.")
    if needs_elevation(method) and not has_terrain:
        raise InputError(f"{places.source}: '{name_of(method)}' needs every place's elevation. Add it, or --elevation.")
    draw = mapper(method, sample, space.points(*places.coordinates_beside(stations)), heights)
    return _drawn(request, AtPlaces(places, request.table_target), draw, sample, method)


def _from_run(request: _Request, run: Run, model: StoredModel, name: str) -> _Made:
    destination, stations, wanted = _run_destination(request, model, name)
    readings = request.readings
    variable = variable_for(model, readings, request.variable)
    own = model.own_interpolator(request.interpolator, name)
    sample, positions = usable_sample(run, model, variable, stations, readings)
    estimates = destination.room(len(sample.values))
    asked = MapRequest(variable, sample, readings.times, positions, wanted, own, request.progress)
    return destination, estimates, model.estimate(asked, estimates), len(sample.names)


def _run_destination(request: _Request, model: StoredModel, name: str) -> tuple[Destination, Stations, Positions]:
    """Where the estimates go, the stations with the elevations that were asked for, and the places to estimate."""
    stations = request.stations
    places = request.places
    if places is not None:
        if request.elevation is not None:
            stations, places = (replace(one, elevation=request.heights_of(one)) for one in (stations, places))
        wanted = positions_of(model, places)
        require_inside(places, model.outside(wanted))
        return AtPlaces(places, request.table_target), stations, wanted
    grid = request.grid or model.grid
    cells = model.area.copy() if request.grid is None else template_cells(grid, None)
    if request.region is not None:
        cells = cells & read_area(request.region, grid, "region")
    terrain = read_terrain(request.elevation, grid, request.grid_options)
    wanted = Positions.at(*model.grid.centres_of(grid, cells), None if terrain is None else terrain[cells])
    inside = ~model.outside(wanted)
    if not inside.any():
        raise InputError(f"No cell to map lies in the area of {name}. Check that they show one area.")
    cells[cells] = inside
    return OnGrid(grid, cells, request.grid_target), stations, wanted.take(inside)
