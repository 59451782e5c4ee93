"""Scoring one given network: on a grid, or as a finished run scored its own."""

import tomllib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from ...core.arrays import Bools, Ints
from ...core.equipment import NO_TYPE
from ...core.errors import InputError, collect_notes, listing, note
from ...core.settings import as_tuple
from ...core.stations import Stations
from ...core.threads import using_workers
from ...interpolation.base import Interpolator, name_of
from ...io.files.access import PathLike
from ...io.grids.reading import GridOptions, GridSource
from ...io.station_types import type_numbers
from ...io.tables.layouts import holds_several
from ...io.tables.options import TableOptions, require_no_reading_options
from ...io.tables.reading import TableSource, is_station_source
from ...io.vectors.regions import ShapeSource
from ...model.fitted import Training
from ...model.gridded.fitting import GridModel, is_terrain
from ...model.loading import stored_model_of
from ...model.placing import placed_stations
from ...model.planned_types import planned_types, require_types
from ...model.positions import positions_of
from ...model.stored import StoredModel
from ...runs.run import Run
from ...runs.siting import SITING, ErrorBasis, Siting
from ...scoring.objective import Objective, ObjectiveSpec, traits_of
from ...scoring.problem import Problem, estimators_of, problem_of
from ...scoring.scorecard import Scorecard
from ..design.finalists import as_in_front
from ..design.objectives import make_objectives
from ..design.procedure import Procedure
from ..results.search_entry import parameters_of
from ..sources.interpolators import given_interpolator, plugged_in_model
from ..sources.loading import load_source, task_on_listed_sites
from ..sources.source import Source
from ..study.schedule import Schedule
from ..study.study import MOST_STATIONS, Study
from .run_errors import RunErrors, refuse_beside_run

_DEFAULT_OBJECTIVES = ("field-rmse", "block-loss", "loocv", "corner-rmse", "kriging-variance")
_YES = ("true", "yes", "1", "1.0")
_NO = ("false", "no", "0", "0.0", "")


@dataclass(frozen=True)
class Evaluation:
    """What `evaluate` returns. Scores cover every cell, unless a note says that they are of a sample.

    Attributes
    ----------
    scores
        Each objective's score on the grid's steps.
    units
        The unit of each.
    stations
        How many stations were scored.
    interpolator
        Its name.
    parameters
        What the interpolator fixed, such as its variogram.
    notes
        How the inputs were treated.
    expected
        With a run: the scores as its report would show them, with the errors to expect. An event that the run was
        not planned for has none.
    """

    scores: dict[str, float]
    units: dict[str, str]
    stations: int
    interpolator: str
    parameters: dict[str, str | float]
    notes: list[str]
    expected: dict[str, float] | None = None


def evaluate(
    grid: GridSource | Sequence[GridSource] | None = None,
    layout: TableSource | None = None,
    *,
    run: PathLike | Run | None = None,
    variable: str | Sequence[str] = (),
    interpolator: str | Interpolator | None = None,
    variogram: str | None = None,
    objective: ObjectiveSpec | Sequence[ObjectiveSpec] = (),
    elevation: GridSource | Sequence[GridSource] | None = None,
    region: ShapeSource | None = None,
    weights: GridSource | None = None,
    targets: TableSource | None = None,
    station_cost: float | None = None,
    cost: GridSource | None = None,
    roads: ShapeSource | Sequence[ShapeSource] | None = None,
    road_cost: float | None = None,
    seed: int | None = None,
    types: PathLike | None = None,
    years: float | None = None,
    zones: ShapeSource | None = None,
    zone_column: str | None = None,
    grid_options: GridOptions | None = None,
    table_options: TableOptions | None = None,
) -> Evaluation:
    """Score a given network on a grid, or as a run scored its own.

    Each station reads the cell that it stands in. The scores are those of front.csv.

    Parameters
    ----------
    grid
        The grids to score on, unless `run` is given. A comparison also takes station records.
    layout
        A table of the stations to score. With `run`, by default its recommended network.

        Stations count as new unless a column "existing" says true. With `types`, a column "type" names each one's.

        On the command line, several tables, or one with a column "layout", are compared. In Python, `compare_layouts`
        does that.
    run
        Score with the data, the model and the objectives of this run folder. Settings of the data or the model are then
        refused.
    interpolator
        How readings become maps: ok (the default for one layout), ked, gp, anomaly, idw, tps, bspline, or auto, which
        chooses as a plan does.
    objective
        What to score, named as for a plan. By default field-rmse, block-loss, loocv, corner-rmse and kriging-variance;
        with `run`, its own objectives.
    seed
        The seed of the outages and of other samples. By default 0.
    variable, elevation, weights, targets
        As in `plan`.
    region
        Score only this area: polygons, a mask file or a mask variable.
    variogram
        As in `compare`.
    roads, road_cost, years, zones, zone_column
        As in `plan`.
    types
        A TOML file of the types of station, with their prices and errors.
    cost
        A layer of what each site adds to that price.
    station_cost
        The price of a new station, for the objective "cost".
    grid_options, table_options
        As in `inspect`.

    Returns
    -------
    Evaluation
        A score for each objective.

    Examples
    --------
    >>> import pandas as pd
    >>> import placement
    >>> layout = pd.DataFrame({"x": [321000, 324000, 326000], "y": [4160000, 4165000, 4161000]})
    >>> found = placement.evaluate(placement.datasets.lakes(), layout, variable="air_temp", objective="field-rmse")
    >>> found.stations, list(found.scores)
    (3, ['field-rmse'])
    """
    tables = table_options or TableOptions()
    if layout is not None and (isinstance(layout, list | tuple | dict) or holds_several(layout, tables)):
        raise InputError("These are several layouts, and evaluate scores one. Give them to placement.compare_layouts.")
    settings: dict[str, Any] = {"grid": grid, "variable": variable or None, "variogram": variogram, "seed": seed}
    settings |= {"elevation": elevation, "region": region, "weights": weights, "targets": targets}
    settings |= {"station_cost": station_cost, "cost": cost, "roads": roads, "road_cost": road_cost}
    settings |= {"types": types, "years": years, "zones": zones, "zone_column": zone_column}
    settings |= dict(grid_options or GridOptions())
    settings = {key: value for key, value in settings.items() if value is not None and not _is_empty(value)}
    with collect_notes() as notes, using_workers(None):
        if run is not None:
            refuse_beside_run(settings)
            require_no_reading_options(tables)
            return _on_run(run, layout, objective, interpolator, tables, notes)
        if grid is None or layout is None:
            raise InputError("Give a grid and --layout, or a run folder with --run.")
        method = "ok" if interpolator is None else interpolator
        study = Study(stations=1, sites=layout, interpolator=method, objective=objective, tables=tables, **settings)
        return _on_grid(study, notes)


def _is_empty(value: Any) -> bool:
    return isinstance(value, tuple | list | dict) and not value


def marked(stations: Stations, column: str) -> Bools:
    """The rows for which a column says true."""
    cells = stations.cells_of(column)
    if cells is None:
        return np.zeros(len(stations), bool)
    words = [str(cell).strip().lower() for cell in cells]
    if unclear := [word for word in words if word not in (*_YES, *_NO)]:
        raise InputError(f"{stations.source}: the column '{column}' holds '{unclear[0]}'. Write true or false.")
    return np.isin(words, _YES)


def _on_grid(study: Study, notes: list[str]) -> Evaluation:
    objectives = make_objectives(study.objective or _DEFAULT_OBJECTIVES)
    if any(map(is_station_source, study.grid)):
        raise InputError(
            "A network is scored on station records with the model of a plan. Plan first, and give --run; or give "
            "--out, to set it beside a planned one."
        )
    domain = load_source(study)
    layout: Ints = np.flatnonzero(domain.offered)
    existing = np.zeros(len(domain.sites), bool)
    stations = placed_stations(study.sites, study.tables, domain.grid)
    existing[layout] = marked(stations, "existing")
    sites = replace(domain.sites, existing=existing, cost=np.where(existing, 0, domain.sites.cost))
    if sites.equipment is not None:
        types = type_numbers(stations, sites.equipment)
        require_types(stations, types)
        own_type = np.full(len(sites), NO_TYPE)
        own_type[layout[marked(stations, "upgraded")]] = sites.type_count  # any other than the type that it has now
        sites = replace(sites, own_type=own_type)
        layout = sites.with_types(layout, types)
    training = Training(domain.observations, sites, len(layout), study.seed)
    model = (plugged_in_model(study) or GridModel).fit(training, _interpolator(study, domain, len(layout)))
    settings: dict[str, Any] = {"unit": domain.observations.unit, "seed": study.seed, "variogram": study.variogram}
    settings["_variables"] = model.scaled_variables(domain.observations)
    problem = problem_of(model.history, model.estimators, stations=len(layout), **settings)
    return scored(problem, layout, objectives, notes, all_asked_for=bool(study.objective))


def _interpolator(study: Study, source: Source, count: int) -> Interpolator:
    """For `auto`, folds in time choose among a plan's interpolators, by their errors with the study's stations."""
    if study.interpolator != "auto" or is_terrain(source):
        return given_interpolator(study, source)
    task = task_on_listed_sites(study.changed(objective="field-rmse"), source, count)
    errors = Procedure(task).try_interpolators(Schedule.of(study, source.observations.steps).published)
    return task.interpolators[min(errors, key=errors.__getitem__, default="ok")]


def _on_run(
    source: PathLike | Run,
    table: TableSource | None,
    objective: Any,
    interpolator: str | Interpolator | None,
    options: TableOptions,
    notes: list[str],
) -> Evaluation:
    run = source if isinstance(source, Run) else Run.load(source)
    name = "The plan" if isinstance(source, Run) else str(source)
    model = stored_model_of(run, name)
    objectives = objectives_of(run, objective, name)
    if run.siting is None and run.record.format_version >= 5:
        raise InputError(f"{name} lacks its {SITING}. Restore it, or plan again.")
    siting = None if run.siting is None else Siting.read(run.siting, name)
    own = model.own_interpolator(interpolator, name)
    stations = model.read_own_table(run.recommended) if table is None else model.read_network(table, options)
    model.require_scorable(objectives)
    positions = replace(
        positions_of(model, stations), existing=marked(stations, "existing"), types=planned_types(run, model, stations)
    )
    basis, prices = (ErrorBasis(modelled=False), None) if siting is None else (siting.errors, siting.prices)
    basis = replace(basis, factor=basis.factor * _own_scale(run, model, stations))
    errors = RunErrors(run, None if isinstance(source, Run) else Path(source), model, own, basis, prices)
    problem, layout = errors.planning_problem(stations, positions)
    if unlinked := np.array(stations.names)[problem.sites.gateway_costs(layout) == np.inf].tolist():
        note(f"The run's gateways give no link to {listing(unlinked)}. They are scored as if their readings arrived.")
    layout, first = np.unique(layout, return_index=True)
    found = scored(problem, layout, objectives, notes, all_asked_for=True)
    if siting is None:
        return found
    as_scored = {one.name: found.scores[one.name] for one in objectives if traits_of(one).event is None}
    return replace(found, expected=as_scored | errors.expected(positions.take(first), objectives))


def _own_scale(run: Run, model: StoredModel, stations: Stations) -> float:
    """What the report multiplies a network's errors by, if it is an offered baseline that the trials measured."""
    points = model.space.points(*stations.coordinates_on(model.grid))
    for other in run.record.others:
        table = model.read_own_table(run.network(other.layout))
        if other.scale != 1 and len(table) == len(stations):
            gaps = KDTree(points).query(model.space.points(*table.coordinates_on(model.grid)))[0]
            if gaps.max() < 1e-5 * model.sites.size:
                return other.scale
    return 1.0


def objectives_of(run: Run, given: Any, name: str) -> tuple[Objective, ...]:
    """Make the objectives that are given, or else those of the run."""
    specs = as_tuple(given) or tomllib.loads(run.study)["objective"]
    if lost := [spec for spec in specs if isinstance(spec, str) and spec.startswith("<python ")]:
        raise InputError(f"{name} has the objective {lost[0]}, which no file can hold. Give the objectives again.")
    return make_objectives(tuple(specs))


def scored(
    problem: Problem, layout: Ints, objectives: Sequence[Objective], notes: list[str], *, all_asked_for: bool
) -> Evaluation:
    """Score one layout as `front.csv` would."""
    method = problem.interpolator
    if len(layout) > MOST_STATIONS:
        raise InputError(f"A network may have up to {MOST_STATIONS:,} stations, not {len(layout):,}.")
    usable = [objective for objective in objectives if objective.least_stations(problem) <= len(layout)]
    for skipped in (objective for objective in objectives if objective not in usable):
        message = f"'{skipped.name}' with '{name_of(method)}' needs {skipped.least_stations(problem)} stations"
        if all_asked_for or not usable:
            raise InputError(f"{message}, but the layout has {len(layout)}. Add some, or use another interpolator.")
        note(f"{message}, and was left out.")
    if np.isnan(problem.sites.price_of(layout)).any() and any(
        traits_of(objective).size == "cost" for objective in usable
    ):
        raise InputError("The cost map has no value at some of the stations. Fill it in, or move them.")
    scores = Scorecard(as_in_front(problem), usable).scores(layout[None])[0]
    if failed := [objective.name for objective, score in zip(usable, scores) if not np.isfinite(score)]:
        cause = getattr(method, "degenerate", "the objective ruled the layout out")
        if not all(estimator.measuring(layout).any() for estimator in estimators_of(problem)):
            cause = "one of the variables is measured by none of its stations. Give one a type that does"
        raise InputError(f"'{failed[0]}' has no value for this layout, because {cause}.")
    return Evaluation(
        scores={objective.name: float(score) for objective, score in zip(usable, scores)},
        units={objective.name: objective.unit_for(problem.unit) for objective in usable},
        stations=len(layout),
        interpolator=name_of(method),
        parameters=parameters_of(method),
        notes=notes,
    )
