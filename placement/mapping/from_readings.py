"""A map from readings alone, by an interpolator that is tuned to them."""

from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np
import xarray as xr

from ..comparison.predictors import Predictors, require_covariates_used
from ..core.arrays import Bools, Floats
from ..core.errors import InputError, collect_notes, note
from ..core.geometry import Space
from ..core.grid import Grid
from ..core.stations import Stations
from ..estimation.columns import columns_of, suited
from ..estimation.estimates import Estimates
from ..estimation.mappers import errors_in_words, fill_map, learn_history
from ..interpolation.anomaly import AnomalyKriging
from ..interpolation.base import BuiltIn, Interpolator, name_of, needs_elevation
from ..interpolation.kriging import Kriging
from ..interpolation.registry import described, make_interpolator
from ..interpolation.sample import Locations, Sample
from ..io.background.reading import require_reach
from ..io.files.access import PathLike
from ..io.grids.overlay import read_terrain, require_no_unit
from ..io.output.parts import Parts
from ..io.vectors.regions import template_cells
from .by_part import fill_by_part
from .choice import MapChoice, best_choice, with_background_checked
from .destinations import AtPlaces, Destination, OnGrid, Origin
from .request import Made, Request, refuse_beside


def _asked(request: Request) -> Interpolator:
    """The interpolator that was asked for. For `auto` it is the first choice."""
    if request.interpolator == "auto":
        return make_interpolator("gp")
    return make_interpolator("ok" if request.interpolator is None else request.interpolator, request.variogram)


def _predictors(request: Request) -> Predictors:
    found = request.files.read(request.stations, request.series, request.readings, request.grid)
    require_covariates_used(found.names, [_asked(request)])
    return found


def _guesses(method: Interpolator) -> bool:
    return isinstance(method, BuiltIn) and method.guesses_covariates


def _chosen(request: Request, method: Interpolator, sample: Sample, places: Locations) -> MapChoice:
    if _guesses(method) and sample.elevation_tells_more and not needs_elevation(method):
        note("The stations' elevation cannot be used, as that of the places to estimate is unknown. Give --elevation.")
    if request.interpolator == "auto":
        return best_choice(sample, places, request.variogram, request.progress)
    return with_background_checked(method, sample)


def _left_out(choice: MapChoice) -> Estimates | None:
    """Only kriging has standard errors of its own at the stations, and only with enough of them."""
    if len(choice.sample.values) == 1:
        note("From a single step, chances of rain and the like tend to be too sure. Map a series, or use --run.")
    if isinstance(choice.method, Kriging):
        with collect_notes(), suppress(InputError):
            return choice.as_mapped()
    return None


def _drawn(
    request: Request, destination: Destination, choice: MapChoice, predictors: Predictors, places: Locations
) -> Made:
    method, sample = choice.method, choice.sample
    if predictors.background is not None and sample.background is not None and places.background is not None:
        require_reach(predictors.background, places.background)
    unknown = [int(np.isnan(columns_of(method, own)).any(axis=1).sum()) for own in (sample.locations, places)]
    if any(unknown):
        note(
            f"{unknown[0]:,} station(s) and {unknown[1]:,} place(s) lack their elevation or a covariate. It was "
            "guessed from the nearest stations, which the standard errors do not allow for."
        )
    estimates = destination.room(len(sample.values))
    fill_map(method, sample, places, estimates, request.progress, choice.left_out)
    values = described(method, predictors.names, has_background=sample.background is not None)
    was_chosen = request.interpolator == "auto" or predictors.background is not None
    origin = Origin(name_of(method), values, errors_in_words(method, sample), was_chosen)
    return Made(destination, estimates, origin, sample, places.points, partial(_left_out, choice))


def _terrain_for(request: Request, grid: Grid, x: Floats, y: Floats) -> tuple[Floats | None, Floats | None]:
    """The terrain, if the interpolator can use one, and the elevation of the stations at these coordinates."""
    stations = request.stations
    layer = grid.terrain_name if request.elevation is None else request.elevation
    asked = _asked(request)
    if layer is None or not (needs_elevation(asked) or _guesses(asked)):
        require_no_unit(request.grid_options)
        return None, stations.elevation
    terrain = read_terrain(layer, grid, request.grid_options)
    assert terrain is not None
    ground = grid.sample(terrain, x, y)
    stations.report_heights(ground)
    return terrain, np.where(np.isfinite(stations.heights), stations.heights, ground)


def _cells_as_places(grid: Grid, cells: Bools, terrain: Floats | None, predictors: Predictors) -> Locations:
    heights = None if terrain is None else terrain[cells]
    if not predictors.covariates and predictors.background is None:
        return Locations(grid.points[cells], heights)
    if predictors.background is not None:
        predictors.background.require_gridded()
    return predictors.at(Stations.at_cells(grid, grid.x[cells], grid.y[cells]), grid.points[cells], heights)


def on_grid(request: Request, grid: Grid, strata: PathLike | xr.Dataset | None) -> Made:
    stations = request.stations
    cells = template_cells(grid, request.region)
    x, y = stations.place_near(grid)
    terrain, heights = _terrain_for(request, grid, x, y)
    sample = Sample.of(stations, request.readings, grid.space.points(x, y), heights)
    if strata is not None:
        return _by_part(request, grid, Parts.read(strata), cells, sample, np.column_stack([x, y])[sample.rows])
    predictors = _predictors(request)
    sample = predictors.to_learn_from(sample, stations)
    if terrain is not None and (sample.elevation_tells_more or needs_elevation(_asked(request))):
        cells = cells & np.isfinite(terrain)
    places = _cells_as_places(grid, cells, terrain, predictors)
    method = suited(_asked(request), sample, places)
    if not _guesses(method) and not (known := np.isfinite(columns_of(method, places)).all(axis=1)).all():
        cells[cells] = known
        places = places.take(np.flatnonzero(known))
    if isinstance(method, AnomalyKriging):
        refuse_beside("--interpolator anomaly unless --run is given", background=request.files.background)
        method = learn_history(method, grid, request.variable, cells, len(sample.names))
    choice = _chosen(request, method, sample, places)
    return _drawn(request, OnGrid(grid, cells, request.grid_target), choice, predictors, places)


def _by_part(request: Request, grid: Grid, parts: Parts, cells: Bools, sample: Sample, stations: Floats) -> Made:
    cells = cells & (parts.at(grid, grid.x, grid.y)[0] > 0)
    destination = OnGrid(grid, cells, request.grid_target)
    estimates = destination.room(len(sample.values))
    fill_by_part(parts, grid, stations, sample.values, cells, estimates, request.progress)
    origin = Origin(
        "ok", "kriging of each part of the area", "kriging's own, scaled by the errors at stations left out"
    )
    return Made(destination, estimates, origin, sample, grid.points[cells], lambda: None)


def at_places(request: Request, table: Stations) -> Made:
    stations = request.stations
    refuse_beside("--at unless --run is given", variable=request.variable)
    if isinstance(_asked(request), AnomalyKriging):
        raise InputError("'anomaly' needs a history at the places. Give the --run that was planned on one.")
    space = Space.around(stations.frame, stations.x, stations.y)
    sample = Sample.of(stations, request.readings, space.points(stations.x, stations.y), request.heights_of(stations))
    predictors = _predictors(request)
    sample = predictors.to_learn_from(sample, stations)
    places = predictors.at(table, space.points(*table.coordinates_beside(stations)), request.heights_of(table))
    method = suited(_asked(request), sample, places)
    if not _guesses(method):
        if needs_elevation(method) and np.isnan(replace(table, elevation=places.elevation).heights).any():
            raise InputError(
                f"{table.source}: '{name_of(method)}' needs every place's elevation. Add it, or --elevation."
            )
        if np.isnan(columns_of(method, places)).any():
            raise InputError(f"{table.source}: '{name_of(method)}' needs every covariate at every place. Use gp.")
    choice = _chosen(request, method, sample, places)
    return _drawn(request, AtPlaces(table, request.table_target), choice, predictors, places)
