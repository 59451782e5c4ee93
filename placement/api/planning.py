"""Planning as users call it: the pipeline, its run folder and its reports, put together."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal, TypeAlias

from ..core.errors import InputError, collect_notes, note, unknown
from ..core.phasing import ByPhase
from ..core.plugins import load_plugin
from ..core.progress import Progress, silent, watching
from ..core.threads import using_workers
from ..interpolation.base import Interpolator
from ..io.files.access import PathLike
from ..io.files.ledger import keeps_inputs
from ..io.grids.reading import GridSource
from ..io.tables.options import TableOptions
from ..io.tables.reading import TableSource
from ..io.vectors.regions import ShapeSource
from ..limits.limit import Limit
from ..limits.site_rules import SiteRule
from ..planning.execution.assembly import Assembled
from ..planning.execution.pipeline import make_plan
from ..planning.execution.runner import Backend, Runner, ThisMachine
from ..planning.inputs.provenance import identity, with_earlier_defaults
from ..planning.sources.loading import Inputs, make_task
from ..planning.study.settings import setting_for
from ..planning.study.study import Study
from ..revision.offering import with_offers_examined
from ..revision.phased_plan import in_phases
from ..runs.checkpoint import CHECKPOINT, Checkpoint, saved_identity
from ..runs.folder import Workspace, claim
from ..scoring.objective import ObjectiveSpec
from .results import Plan
from .resuming import finished_run
from .study_file import with_descriptions

AnyInput: TypeAlias = GridSource | TableSource
Count: TypeAlias = int | str | tuple[int, int] | None

_DEMO_VARIABLES = {"northwest": "temperature", "lakes": "air_temp"}


class _Unset:
    def __repr__(self) -> str:
        return "UNSET"


UNSET: Any = _Unset()
"""The default of every setting. Unlike None, it leaves a study file's own value in place."""


def as_study(source: Study | AnyInput | Sequence[AnyInput], settings: Mapping[str, Any]) -> Study:
    """A study from a `Study`, a study file or grids, with the settings that were given on top."""
    settings = {key: value for key, value in settings.items() if value is not UNSET}
    if isinstance(source, Study):
        return source.changed(**settings)
    listed: list[Any] = list(source) if isinstance(source, list | tuple) else [source]
    if any(isinstance(item, str | Path) and Path(item).suffix.lower() == ".toml" for item in listed):
        if len(listed) > 1:
            raise InputError("A study file stands alone. List the grids inside it, under the key 'grid'.")
        return Study.load(listed[0], **settings)
    return Study(grid=listed, **settings)


@keeps_inputs
def plan(
    source: Study | AnyInput | Sequence[AnyInput],
    /,
    *,
    variable: str | Sequence[str] = UNSET,
    stations: Count = UNSET,
    close: int | None = UNSET,
    add: Count = UNSET,
    move: int | None = UNSET,
    elevation: GridSource | Sequence[GridSource] | None = UNSET,
    background: AnyInput | Sequence[AnyInput] | None = UNSET,
    interpolator: str | Interpolator = UNSET,
    variogram: str = UNSET,
    noise: float | str | Mapping[str, float] | Sequence[float | str] = UNSET,
    variable_weight: str | Mapping[str, float] | Sequence[str] = UNSET,
    screen: bool = UNSET,
    objective: ObjectiveSpec | Sequence[ObjectiveSpec] = UNSET,
    targets: TableSource | None = UNSET,
    weights: GridSource | None = UNSET,
    region: ShapeSource | None = UNSET,
    exclude: ShapeSource | Sequence[ShapeSource] = UNSET,
    existing: TableSource | Sequence[TableSource] | None = UNSET,
    sites: TableSource | Sequence[TableSource] | None = UNSET,
    min_spacing: str | float | None = UNSET,
    max_slope: float | None = UNSET,
    min_elevation: float | None = UNSET,
    max_elevation: float | None = UNSET,
    require: str | Limit | SiteRule | Sequence[str | Limit | SiteRule] = UNSET,
    room_tolerance: float | None = UNSET,
    station_cost: float | None = UNSET,
    cost: GridSource | None = UNSET,
    roads: ShapeSource | Sequence[ShapeSource] | None = UNSET,
    road_cost: float | None = UNSET,
    budget: float | None = UNSET,
    types: PathLike | None = UNSET,
    years: float | None = UNSET,
    phases: ByPhase = UNSET,
    phase_budgets: ByPhase = UNSET,
    phase_years: ByPhase = UNSET,
    zones: ShapeSource | None = UNSET,
    per_zone: int | str | tuple[int | str | None, int | str | None] | None = UNSET,
    zone_column: str | None = UNSET,
    radio: PathLike | None = UNSET,
    gateways: TableSource | None = UNSET,
    new_gateways: Count = UNSET,
    gateway_sites: TableSource | None = UNSET,
    min_links: int | None = UNSET,
    holdout: float | None = UNSET,
    refit: bool = UNSET,
    validate: str | Sequence[str] = UNSET,
    replications: int | Literal["auto"] = UNSET,
    preset: Literal["paper"] | None = UNSET,
    seed: int = UNSET,
    generations: int | None = UNSET,
    population: int | None = UNSET,
    patience: int | None = UNSET,
    shrinkage: float | None = UNSET,
    candidates: int | None = UNSET,
    front_size: int | None = UNSET,
    islands: int = UNSET,
    crs: str | None = UNSET,
    bbox: str | Sequence[float] | None = UNSET,
    period: str | None = UNSET,
    select: Mapping[str, Any] | Sequence[str] = UNSET,
    missing: str | float | Sequence[str | float] = UNSET,
    resample: str | None = UNSET,
    elevation_unit: str | None = UNSET,
    tables: TableOptions | Mapping[str, Any] = UNSET,
    out: PathLike | None = UNSET,
    overwrite: bool = UNSET,
    resume: bool = UNSET,
    workers: int | None = UNSET,
    time_limit: str | float | None = UNSET,
    scheduler: str | None = UNSET,
    progress: Progress = silent,
    **aliases: Any,
) -> Plan:
    """Find the best networks for gridded weather, station records or terrain, and check them on held-out steps.

    Each setting is also a flag of `placement plan` and a key of a study file. One that is left `UNSET` has the study's
    value, or else the default that its description gives. Wherever a file is expected, an xarray, pandas or shapely
    object will do.

    Parameters
    ----------
    source
        Grids, station records or both; or one study file, whose keys the other settings override.

        In Python it may also be a `Study`.
    variable
        What the network measures; by default the only variable.

        Each of several gets its own model, is divided by its spread across the map, and counts equally.
    stations
        How many stations, existing ones included: a count such as 20, or a range such as 10:30. With records, how many
        to keep.

        At most 2,000. With a `budget` it may be left out.
    close
        Instead of `stations`: how many of the existing stations to close.
    add
        Instead of `stations`: how many new stations to add, as a count or a range.
    move
        Instead of `stations`: how many stations to close, and to open elsewhere.

        It can be combined with `close` and `add`.
    elevation
        The terrain: a variable, a file, or the tiles of one. By default, a variable that is named like terrain.
    background
        A forecast, radar or satellite field for the same period, which maps will draw on: a grid, or series at the
        recorded stations. Stations are then placed for what it does not tell. Its variable has the planned one's name,
        unless given as FILE:VARIABLE.
    interpolator
        How readings become maps: ok, ked, gp, anomaly, idw, tps, bspline or nearest. The default, auto, takes the best
        of ok, ked, anomaly and tps on held-out steps. Station records have a Gaussian process of their own.

        In Python it may be any object with `fit` and `predict`.
    variogram
        The model that kriging fits: exponential (the default), spherical, gaussian or matern. To fix its parameters,
        write it like spherical:psill=1,range=2km. Not with station records.
    noise
        The standard deviation of a sensor's error: one number, or NAME=SD for each variable. By default 0. Not with
        station records or terrain alone.
    variable_weight
        How much one of several variables counts, such as precip=3. By default each counts 1.

        It multiplies that variable's squared error, which is measured in its own standard deviations.
    screen
        Leave out the faulty readings of station records. On by default.
    objective
        What to optimise: field-rmse, block-loss, event, coverage, area-mean, loocv, corner-rmse, kriging-variance,
        position-error, payload, stations, cost or a plug-in. Options follow a colon, as in block-loss:size=2km or
        event:below=0.

        The default is "field-rmse" and "block-loss". A range of counts adds "stations", and a cost map, roads or a
        range of gateways add "cost". An event adds "field-rmse". With `types` the default is "cost" and "field-rmse".
        In Python it may be an `Objective`, or a function of one `Network`.
    targets
        A table of the places where estimates matter, with an optional column "weight". By default, every cell matters.
    weights
        Instead of `targets`: a layer that says how much each cell's error counts. By default, cells count by their
        area.
    region
        The area to map and to build in: polygons, a mask file or a mask variable.
    exclude
        Ground on which nothing may be built, although it is still mapped: polygons or a mask.
    existing
        A table of the stations that stand already, or several. With records, those that must stay.

        They keep their true coordinates and cost nothing. Every network has them, unless `close` or `move` is given.
    sites
        A table of the only places allowed for new stations, or several.
    min_spacing
        The least distance from a new station to any other, such as 2km.
    max_slope
        The steepest ground for a new station, in degrees. It is measured on the terrain file's own cell at the site.
    min_elevation
        The lowest ground for a new station, in metres.
    max_elevation
        The highest ground for a new station, in metres.
    require
        A further limit: near-roads:within=10km (with `roads`, and no need for `road_cost`),
        elevation-band:above=2000,least=3 or a plug-in.

        A band takes above, below, least and most, and counts existing stations too. In
        Python it may be a `Limit` or a `SiteRule`.
    room_tolerance
        Sets how far each station may move on site: the share by which such a move may raise the error. By default 0.01.
    station_cost
        The price of a new station. When recorded stations are only kept or closed, the upkeep of a kept one.
    cost
        A layer of what each site adds to that price. Where it has no value, nothing is built.
    roads
        Roads, as lines or a mask, in one file or several. It needs `road_cost`.

        With the limit near-roads in `require`, `road_cost` may be left out.
    road_cost
        What each kilometre from the nearest road adds to a station's price.
    budget
        The most that the new stations may cost; when recorded stations are only kept or closed, the kept ones. It can
        replace `stations`.
    types
        A TOML file of the types of station to choose from, with their prices and errors.
    years
        The years of upkeep that the types' costs include. By default none.
    phases
        Instead of `stations`: how many new stations each phase of building adds, such as 6,6,8.

        The phases are planned together, so that each is good while it stands. Up to 12 phases and 300 stations.
    phase_budgets
        Instead of `phases`, or beside it: the most that each phase may spend, such as 30000,30000,40000.

        What a phase leaves does not carry over.
    phase_years
        How many years each phase's network stands, such as 1,1,10. By default, all phases count alike.

        A phase counts for as long as it lasts. It also pays for those years' upkeep of all the stations of `types` that
        were bought so far, so `years` is not needed.
    zones
        Counties, catchments or land classes, as polygons or a layer of whole numbers.
    per_zone
        The fewest stations in each zone, and optionally the most, such as 2 or 2:5. The names of the polygons' columns
        may stand for the numbers.
    zone_column
        The polygons' column that names their zone.
    radio
        A TOML file that describes the radios. Every new station then has a link to a gateway, as predicted from the
        terrain.
    gateways
        A table of the gateways that stand already.
    new_gateways
        How many gateways to place with the stations, or a range such as 1:3. They count in the cost and the budget.
    gateway_sites
        A table of the places for new gateways, such as masts and roofs. By default, wherever a new station may stand.
    min_links
        How many gateways each new station must reach. By default 1. With 2, none falls silent when a gateway fails.
    holdout
        Check the plan on this share of the last steps only. By default, each of four blocks of time is held out in
        turn.

        0 holds nothing out. That is quicker, tries only the interpolators ok and ked, and gives no expected error.
    refit
        Plan again on all steps after the check. On by default.

        When it is off, the result is the plan that was made without the last steps: a quarter of them, unless `holdout`
        is given.
    validate
        A further variable to score the network on, such as weather for a plan on terrain.

        Its gaps are not scored.
    replications
        Repeat the check with this many successive seeds, for a 95% interval of the checked error. By default 1.

        Each repeat makes all its choices, samples and searches afresh; without folds, the whole plan is repeated.
        "auto" runs 10, and then as many as narrow that interval to ±5% of the mean, up to 100.
    preset
        "paper" takes the setup of Susanto et al. (2016), and changes these defaults: the objectives loocv and
        corner-rmse, the interpolator ok, a population of 50, a patience of 50 and 20,000 generations. Not with station
        records.
    seed
        The seed of all random numbers. By default 0.

        One seed gives the same bytes in front.csv and layouts.csv, whatever the number of workers.
    generations
        The most generations of the search. By default 150, or 3 for more than 100 new stations.

        For other networks of more than 100 stations, the default falls with the square of the count, down to 8.
    population
        The layouts in each generation. By default 64, or up to 12 for more than 100 new stations.
    patience
        End the search after this many generations without gain. By default 25.

        Less than 1% more hypervolume counts as no gain.
    shrinkage
        How much the plan relies on a generic covariance instead of the history, from 0 (the history alone) to 1. By
        default it is chosen on held-out steps.

        With the interpolator anomaly, this is that interpolator's own shrinkage.
    candidates
        How many evenly spread sites to search among. By default 1,500, or 2,500 with records.

        It applies to objectives on the whole map. Memory grows with its square. For a large network, each patch
        considers 40% of this number.
    front_size
        The most networks to score exactly and keep. By default 6 to 200; fewer on large problems.
    islands
        How many populations search side by side and trade their best layouts. By default 1.
    crs, bbox, period, select, missing, resample, elevation_unit
        As in `GridOptions`.
    tables
        How to read the tables of stations, where they do not explain themselves.
    out
        The run folder to write.

        In Python nothing is written without it.
    overwrite
        Replace an earlier run in `out`. Files that you added to its folder or changed are never replaced.
    resume
        Continue the unfinished run in `out`.
    workers
        How many cores to use. By default all.

        With more than one, the command line on Linux also works in copies of its own process. A call from Python uses
        only threads.
    time_limit
        End the search and the check after this long, such as 10min, and write the best so far.

        The networks' own figures and the report still follow.
    scheduler
        The address of a Dask scheduler to work on.
    progress
        Called now and then with the name of a stage, the parts of it that are done, and the parts in all.
    **aliases
        Other spellings of these settings, such as `variables`, `objectives` and `validate_on`. Any other name is
        refused.

    Returns
    -------
    Plan
        The front of networks, the recommended one among them, and the evidence for it.

    Raises
    ------
    InputError
        If a file or a setting cannot be used, or the limits cannot be met.

    Examples
    --------
    Which four of twelve recorded stations should stay open?

    >>> import placement
    >>> records = placement.datasets.hill_records(stations=12, days=60, faults=False)
    >>> plan = placement.plan(records, variable="temp", stations=4)
    >>> len(plan.recommended)
    4
    >>> error = plan.record.validation.expected_error
    >>> error.low < error.value < error.high
    True
    """
    settings = {key: value for key, value in locals().items() if key not in ("source", "progress", "aliases")}
    for alias in aliases:
        key = setting_for(alias)
        if settings.get(key, UNSET) is not UNSET:
            raise InputError(f"'{alias}' and '{key}' are one setting. Give it once.")
    study = as_study(source, settings | aliases)
    if study.out is None:
        return _plan(study, None, progress)
    with claim(study.out, overwrite=study.overwrite, resume=study.resume) as workspace:
        return _plan(study, workspace, progress)


@contextmanager
def _backend(study: Study) -> Iterator[Backend]:
    if study.scheduler is None:
        yield ThisMachine()
    else:
        from ..planning.execution.cluster import connect

        with connect(study.scheduler) as cluster:
            yield cluster


def completed(assembled: Assembled, study: Study) -> Plan:
    """Add the offered networks' own figures and reserves, and a study file that explains its keys."""
    run = with_offers_examined(assembled, study).packed()
    return Plan(**vars(replace(run, study=with_descriptions(run.study))))


def _plan(study: Study, workspace: Workspace | None, progress: Progress) -> Plan:
    checkpoint = Checkpoint(workspace.checkpoint if workspace else None, {})
    if workspace is not None and study.resume and workspace.saved is not None:
        study = with_earlier_defaults(study, saved_identity(workspace.saved))
    with collect_notes() as notes, using_workers(study.workers), _backend(study) as backend:
        runner = Runner(checkpoint, progress, study.seconds, backend)
        progress("Reading the inputs", 0, 1)
        with watching(progress):
            inputs = Inputs.read(study)
        progress("Reading the inputs", 1, 1)
        notes += inputs.notes
        progress("Finding the sites on offer", 0, 1)
        task = make_task(study, inputs.source)
        progress("Finding the sites on offer", 1, 1)
        checkpoint.identity = identity(task.study.plain(), inputs.files)
        if workspace is not None and study.resume:
            if workspace.saved is not None:
                checkpoint.restore(workspace.saved)
            elif done := finished_run(workspace.folder, study, inputs):
                return done
        if workspace is not None:
            workspace.require_free(inputs.source.tables)
        with runner.catching_interrupts():
            assembled = in_phases(make_plan(task, inputs, runner, notes), task, inputs.source, runner)
            del task, inputs  # the history, and then the unpacked model, may each hold gigabytes
            progress("Finding outages, zones and reserves", 0, 1)
            result = completed(assembled, study)
            progress("Finding outages, zones and reserves", 1, 1)
            del assembled
            remarks: list[str] = []
            if workspace is not None:
                unfinished = {} if result.record.finished else {CHECKPOINT: checkpoint.text().encode()}
                with collect_notes() as remarks:
                    result._publish(workspace, unfinished, progress)
    note(*remarks)  # on this computer's fonts, and so no part of the run
    return result


def demo(
    out: PathLike | None = None, *, data: str = "northwest", overwrite: bool = False, progress: Progress = silent
) -> Plan:
    """Plan 5 to 30 weather stations on bundled real data.

    Parameters
    ----------
    data
        Which data: "northwest" (the default) is two years of daily temperature in the north-western United States.

        "lakes" is a small mountain basin in California, with fine terrain and only three hours of weather.
    out, overwrite, progress
        As in `plan`.

    Returns
    -------
    Plan
        A network for each count, and a recommended one.

    Examples
    --------
    >>> import placement
    >>> plan = placement.demo()
    >>> 5 <= len(plan.recommended) <= 30
    True
    """
    if data not in _DEMO_VARIABLES:
        raise unknown("data set", data, list(_DEMO_VARIABLES), "The demo")
    return plan(
        load_plugin("datasets", data)(),
        variable=_DEMO_VARIABLES[data],
        elevation="elevation",
        stations="5:30",
        generations=40,  # fewer than by default, so that a first try is quick
        out=out,
        overwrite=overwrite,
        progress=progress,
    )
