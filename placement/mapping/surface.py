"""A surface and its uncertainty from readings."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from ..comparison.predictors import PredictorFiles
from ..core.errors import InputError, collect_notes, note
from ..core.progress import Progress, silent
from ..core.settings import as_tuple
from ..core.threads import using_workers
from ..interpolation.base import Interpolator
from ..interpolation.registry import make_interpolator, require_variogram_used
from ..interpolation.sample import check_bounds
from ..io.files.access import PathLike
from ..io.files.ledger import keeps_inputs
from ..io.grids.reading import GridOptions, GridSource, read_template
from ..io.output.cf import with_decoded_times
from ..io.output.grid_files import GridTarget
from ..io.tables.options import TableOptions, for_places
from ..io.tables.reading import TableSource, read_stations
from ..io.vectors.regions import ShapeSource
from ..model.loading import stored_model_of
from ..runs.run import Run
from .destinations import table_target
from .event_chances import chances_on_map, event_of
from .from_readings import at_places, on_grid
from .plausibility import report_wild_estimates
from .request import Request, refuse_beside
from .run_mapping import from_run


@dataclass(frozen=True, eq=False)
class Surface:
    """What `make_map` returns: a map on the cells of a grid, or estimates at listed places.

    Attributes
    ----------
    dataset
        The estimates, and their standard error as `<name>_sd`; with a threshold also `chance`. Times are dates, as
        xarray reads them from a file.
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
    covariate: GridSource | Sequence[GridSource] | None = None,
    background: GridSource | TableSource | Sequence[GridSource] | None = None,
    variable: str | None = None,
    strata: PathLike | xr.Dataset | None = None,
    region: ShapeSource | None = None,
    bounds: tuple[float, float] | None = None,
    below: float | str | None = None,
    above: float | str | None = None,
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
        Without `run`: auto, which chooses by cross-validation, or gp, ok (the default), ked, forest, anomaly, idw,
        tps, nearest or bspline.
    progress
        As in `plan`.
    variogram
        As in `compare`.
    elevation
        The terrain for gp, ked and forest: a variable or files. By default, a variable of `like` that is named like
        terrain.
    covariate
        Something else that is known everywhere, for gp, ked and forest: a grid's FILE or FILE:VARIABLE, or a column of
        both tables, or a variable of `like`.
    background
        A forecast, radar or satellite field: a grid in one file, several or a folder, or series at the stations and at
        the places of `at`. Its variable has the readings' name, unless given as FILE:VARIABLE. It is used if it lowers
        the error at stations left out. With `run`, give the later steps of the background that was planned with.
    variable
        With `run`: which of its variables the readings are. For the interpolator anomaly: the history in the grid of
        `like`.
    strata
        Krige part by part, with the models in the .parts.nc file that stratify wrote. It takes the place of
        `interpolator` and `variogram`.
    region
        Estimate only within this area: polygons or a mask.
    below
        Add `chance`, the chance from 0 to 1 that the variable is below this threshold. It is in the readings' unit or,
        with `run`, a percentile of each place's history, such as p5.
    above
        Instead of `below`: the chance that the variable is above this threshold.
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
        refuse_beside("--at", like=like, region=region, strata=strata)
    if run is not None:
        refuse_beside("--run", variogram=variogram, strata=strata, covariate=as_tuple(covariate) or None)
    elif like is None and at is None:
        raise InputError("Say where to estimate: on a grid with --like, at places with --at, or as planned with --run.")
    if like is None and grid_options is not None:
        of_terrain = () if elevation is None else ("missing", "elevation_unit")
        used = of_terrain if background is None else (*of_terrain, "select")
        refuse_beside("a map without --like", **{k: given or None for k, given in grid_options if k not in used})
    if strata is not None:
        refuse_beside("--strata", covariate=as_tuple(covariate) or None, background=background)
    if strata is not None and (interpolator not in (None, "ok") or variogram is not None):
        raise InputError("--strata brings its own kriging models. Drop --interpolator and --variogram.")
    if interpolator not in (None, "auto"):
        method = make_interpolator(interpolator, variogram)  # a typing error should not wait for a large file
        require_variogram_used(variogram, [method])
    grid_target = None if out is None or at is not None else GridTarget(out, overwrite=overwrite)
    listed_target = None if out is None or at is None else table_target(out, overwrite=overwrite)
    limits = check_bounds(bounds)
    event = event_of(below, above, has_run=run is not None)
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
        request = Request(
            stations=stations,
            series=stations.variable(value),
            readings=readings,
            grid=grid,
            places=places,
            interpolator=interpolator,
            variogram=variogram,
            elevation=elevation,
            files=PredictorFiles(covariate, background, options, grid_options),
            variable=variable,
            region=region,
            grid_target=grid_target,
            table_target=listed_target,
            progress=progress,
            grid_options=grid_options,
            event=event,
        )
        if loaded is not None and model is not None:
            made = from_run(request, loaded, model, name)
        elif places is not None:
            made = at_places(request, places)
        else:
            assert grid is not None
            made = on_grid(request, grid, strata)
        estimates, name = made.estimates, made.origin.name
        if empty := int(np.isnan(estimates.values).all(axis=1).sum()):
            note(f"{empty} step(s) have too few stations for '{name}' and are left empty.")
        chances = None if event is None else chances_on_map(event, made, request.series, limits)
        estimates.values.clip(*limits, out=estimates.values)
        report_wild_estimates(estimates, readings, name)
        dataset = made.destination.deliver(estimates, readings, made.origin, chances)
    return Surface(with_decoded_times(dataset), name, len(made.sample.names), notes)
