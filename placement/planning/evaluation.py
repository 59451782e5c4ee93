"""Scoring one given network: on a grid, or as a finished run scored its own."""

import tomllib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..core.arrays import Bools, Ints
from ..core.errors import InputError, collect_notes, listing, note
from ..core.history import History
from ..core.stations import Stations
from ..core.threads import using_workers
from ..interpolation.base import Interpolator, name_of
from ..interpolation.stored import restored
from ..io.files import PathLike
from ..io.grids import GridOptions, GridSource
from ..io.stations import TableOptions, TableSource, is_station_source, read_stations
from ..model.estimator import Estimator
from ..model.fitted import Model
from ..model.preparation import Preparation
from ..runs.model import StoredModel, own_interpolator
from ..runs.places import Places, require_inside
from ..runs.record_model import StoredRecords
from ..runs.run import Run, stored_model_of
from ..scoring.objective import Objective, role_of
from ..scoring.problem import Problem, problem_of
from ..scoring.scorecard import Scorecard
from .design import as_in_front
from .domain import Domain, placed_stations, require_one_layout
from .provenance import input_files
from .record_evaluation import record_problem, without_closed
from .record_task import refuse_objectives
from .settings import given_interpolator, make_objectives, parameters_of
from .study import MOST_STATIONS, Study

_DEFAULT_OBJECTIVES = ("field-rmse", "block-loss", "loocv", "corner-rmse", "kriging-variance")
_YES = ("true", "yes", "1", "1.0")
_NO = ("false", "no", "0", "0.0", "")


@dataclass(frozen=True)
class Evaluation:
    """A network's scores on a grid's steps: at every cell, unless a note says that they are of a sample."""

    scores: dict[str, float]
    units: dict[str, str]
    stations: int
    interpolator: str
    parameters: dict[str, str | float]
    """What the interpolator fixed, such as its variogram."""
    notes: list[str]


def evaluate(
    grid: GridSource | Sequence[GridSource] | None = None,
    layout: TableSource | None = None,
    *,
    run: PathLike | Run | None = None,
    variable: str | Sequence[str] = (),
    interpolator: str | Interpolator | None = None,
    variogram: str | None = None,
    objective: Any = (),
    elevation: GridSource | Sequence[GridSource] | None = None,
    region: Any = None,
    weights: GridSource | None = None,
    targets: TableSource | None = None,
    station_cost: float | None = None,
    cost: GridSource | None = None,
    roads: Any = None,
    road_cost: float | None = None,
    seed: int | None = None,
    grid_options: GridOptions | None = None,
    table_options: TableOptions | None = None,
) -> Evaluation:
    """Score the stations of a table, each of which reads the grid cell that it stands in.

    The scores are those of `front.csv`. Stations count as new unless a column `existing` says true.

    On a `grid`, the interpolator is ordinary kriging unless another is given, and without `objective` the scores
    are all that need no further settings. A `run` brings its own data, model and objectives, and without
    `layout` its recommended network is scored.
    """
    settings: dict[str, Any] = {"grid": grid, "variable": variable or None, "variogram": variogram, "seed": seed}
    settings |= {"elevation": elevation, "region": region, "weights": weights, "targets": targets}
    settings |= {"station_cost": station_cost, "cost": cost, "roads": roads, "road_cost": road_cost}
    settings |= dict(grid_options or GridOptions())
    settings = {key: value for key, value in settings.items() if value is not None and not _is_empty(value)}
    tables = table_options or TableOptions()
    with collect_notes() as notes, using_workers(None):
        if run is not None:
            if settings:
                given = listing("the grid" if key == "grid" else f"--{key.replace('_', '-')}" for key in settings)
                raise InputError(f"--run brings its own data and settings. Drop {given}, or drop --run.")
            return _on_run(run, layout, objective, interpolator, tables, notes)
        if grid is None or layout is None:
            raise InputError("Give a grid and --layout, or a run folder with --run.")
        method = "ok" if interpolator is None else interpolator
        study = Study(stations=1, sites=layout, interpolator=method, objective=objective, tables=tables, **settings)
        return _on_grid(study, notes)


def _is_empty(value: Any) -> bool:
    return isinstance(value, tuple | list | dict) and not value


def _stands_already(stations: Stations) -> Bools:
    cells = next((cells for name, cells in stations.written.items() if name.strip().lower() == "existing"), None)
    if cells is None:
        return np.zeros(len(stations), bool)
    words = [str(cell).strip().lower() for cell in cells]
    if unclear := [word for word in words if word not in (*_YES, *_NO)]:
        raise InputError(f"{stations.source}: the column 'existing' holds '{unclear[0]}'. Write true or false.")
    return np.isin(words, _YES)


def _on_grid(study: Study, notes: list[str]) -> Evaluation:
    objectives = make_objectives(study.objective or _DEFAULT_OBJECTIVES)
    if any(map(is_station_source, study.grid)):
        raise InputError("A network is scored on station records with the model of a plan. Plan first, and give --run.")
    domain = Domain.load(study)
    layout = np.flatnonzero(domain.offered)
    existing = np.zeros(len(domain.sites), bool)
    existing[layout] = _stands_already(placed_stations(study.sites, study.tables, domain.grid))
    sites = replace(domain.sites, existing=existing, cost=np.where(existing, 0, domain.sites.cost))
    model = Model.fit(domain.observations, sites, given_interpolator(study, domain), len(layout), study.seed)
    settings = {"unit": domain.observations.unit, "seed": study.seed, "variogram": study.variogram}
    problem = problem_of(model.history, model.estimators, stations=len(layout), **settings)
    return _scored(problem, layout, objectives, notes, all_asked_for=bool(study.objective))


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
    model, settings = stored_model_of(run, name), tomllib.loads(run.study)
    specs = (tuple(objective) if isinstance(objective, list | tuple) else (objective,)) or tuple(settings["objective"])
    if lost := [spec for spec in specs if isinstance(spec, str) and spec.startswith("<python ")]:
        raise InputError(f"{name} has the objective {lost[0]}, which no file can hold. Give the objectives again.")
    about = {"unit": run.record.unit, "seed": run.record.seed, "variogram": settings["variogram"]}
    if isinstance(model, StoredRecords):
        own_interpolator({}, interpolator, name)
        stations = read_stations(run.recommended) if table is None else without_closed(model.places(table, options))
        require_one_layout(stations)
        objectives = make_objectives(specs)
        refuse_objectives(objectives, replays=model.replays)
        problem, layout = record_problem(model, stations, _stands_already(stations), **about)
        return _scored(problem, layout, objectives, notes, all_asked_for=True)
    history = model.history or _read_again(run, source, model)
    if table is None:
        network = run.recommended
        stations = Stations(
            tuple(network["station"]), network["x"].to_numpy(float), network["y"].to_numpy(float), model.grid.frame
        )
    else:
        stations = placed_stations(table, options, model.grid)
    places = Places.of(model, stations.x, stations.y, stations.heights, _stands_already(stations))
    require_inside(stations, places.outside)
    extended, layout = places.after_own_sites()
    estimators = []
    for variable in model.variables:
        state = variable.scored_with or variable.interpolator
        own = own_interpolator(state, interpolator, name)
        method = own or restored(extended.carry_state(state or {}), extended.sites.points)
        estimators.append(Estimator(extended.sites, method, variable.noise))
    known = None if history.known is None else history.known[:, extended.source]
    history = replace(history, values=extended.carry(history.values), known=known)
    problem = problem_of(history, tuple(estimators), stations=model.stations, **about)
    return _scored(problem, np.sort(layout), make_objectives(specs), notes, all_asked_for=True)


def _read_again(run: Run, source: PathLike | Run, model: StoredModel) -> History:
    """A history that was too long to keep in the run folder."""
    if isinstance(source, Run):
        raise InputError("This plan's history is too long to be kept with it. Save the plan, and give its folder.")
    study = Study.load(Path(source) / "study.toml")
    with collect_notes():
        domain = Domain.load(study)
    if input_files(study, domain) != run.record.inputs:
        raise InputError(f"The inputs of {source} have changed since it was planned. Restore them, or plan again.")
    training = domain.observations.during([range(steps) for steps in model.steps])
    return Preparation.of(training, domain.sites).history(training)


def _scored(
    problem: Problem, layout: Ints, objectives: Sequence[Objective], notes: list[str], *, all_asked_for: bool
) -> Evaluation:
    method = problem.interpolator
    if len(layout) > MOST_STATIONS:
        raise InputError(f"A network may have up to {MOST_STATIONS:,} stations, not {len(layout):,}.")
    usable = [objective for objective in objectives if objective.least_stations(problem) <= len(layout)]
    for skipped in (objective for objective in objectives if objective not in usable):
        message = f"'{skipped.name}' with '{name_of(method)}' needs {skipped.least_stations(problem)} stations"
        if all_asked_for or not usable:
            raise InputError(f"{message}, but the layout has {len(layout)}. Add some, or use another interpolator.")
        note(f"{message}, and was left out.")
    if np.isnan(problem.sites.cost[layout]).any() and any(role_of(objective) == "cost" for objective in usable):
        raise InputError("The cost map has no value at some of the stations. Fill it in, or move them.")
    scores = Scorecard(as_in_front(problem), usable).scores(layout[None])[0]
    if failed := [objective.name for objective, score in zip(usable, scores) if not np.isfinite(score)]:
        cause = getattr(method, "degenerate", "the objective ruled the layout out")
        raise InputError(f"'{failed[0]}' has no value for this layout, because {cause}.")
    return Evaluation(
        scores={objective.name: float(score) for objective, score in zip(usable, scores)},
        units={objective.name: objective.unit_for(problem.unit) for objective in usable},
        stations=len(layout),
        interpolator=name_of(method),
        parameters=parameters_of(method),
        notes=notes,
    )
