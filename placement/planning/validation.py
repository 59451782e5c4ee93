"""Checking a plan on weather that it has not seen."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import stdtrit

from ..core.candidates import Layout
from ..interpolation.anomaly import AnomalyKriging
from ..interpolation.kriging import Kriging
from ..interpolation.registry import make_interpolator
from ..runs.record import Errors, Replications, Validation, VariableError
from ..scoring.history import History
from ..scoring.problem import Problem
from ..scoring.scorecard import map_rmse
from .baselines import EVEN, Baselines
from .picks import best_per_count
from .stage import Front, Stage
from .weather import Weather

PRELIMINARY_RUNS = 10


def unseen_problem(stage: Stage, *, held_out: bool) -> Problem | None:
    """The stage's networks on the held-out steps; without those, on the variables of `--validate`."""
    if held_out:
        return stage.judge.on(stage.domain.weather.late(stage.study.holdout))
    return None if stage.domain.check is None else _other_variables(stage, stage.domain.check.whole())


def _other_variables(stage: Stage, history: History) -> Problem:
    """The same kind of interpolator, fitted anew. `anomaly` would learn the answers, so plain kriging stands in."""
    fresh = stage.interpolator
    if isinstance(fresh, Kriging):
        fresh = make_interpolator("ok" if isinstance(fresh, AnomalyKriging) else fresh.name, fresh.variogram.model)
    return Problem.settle(stage.domain.sites, history, fresh, sample=stage.judge.sample)


def _only(history: History, variable: int) -> History | None:
    rows = np.flatnonzero(history.variable == variable)
    if not len(rows):
        return None
    return History(history.values[rows[0] : rows[-1] + 1], np.full(len(rows), 1 / len(rows)), history.variable[rows])


def _by_variable(stage: Stage, unseen: Problem | None, layout: Layout, even: Sequence[Layout]) -> list[VariableError]:
    """Errors in real units: of the planned variables, then of those of `--validate`."""

    def rmse(problem: Problem | None, layouts: Sequence[Layout], scale: float) -> float | None:
        error = np.median(map_rmse(problem, layouts)) * scale if problem is not None and layouts else np.inf
        return float(error) if np.isfinite(error) else None

    def part(problem: Problem | None, number: int) -> Problem | None:
        if problem is None or len(stage.domain.weather.variables) == 1:
            return problem
        history = _only(problem.history, number)
        return None if history is None else problem.on(history)

    entries = []
    for number, variable in enumerate(stage.domain.weather.variables):
        early, late = part(stage.judge, number), part(unseen, number)
        errors = (rmse(p, ls, variable.scale) for p, ls in ((early, [layout]), (late, [layout]), (late or early, even)))
        entries.append(VariableError(name=variable.name, unit=variable.unit, **dict(zip(_ERRORS, errors))))
    check: Weather | None = stage.domain.check
    for number, variable in enumerate(check.variables if check else ()):
        history = _only(check.whole(), number) if check else None
        other = None if history is None else _other_variables(stage, replace(history, variable=history.variable * 0))
        ours, theirs = (rmse(other, layouts, variable.scale) for layouts in ([layout], even))
        entries.append(VariableError(name=variable.name, unit=variable.unit, planning=None, unseen=ours, even=theirs))
    return entries


_ERRORS = ("planning", "unseen", "even")


def validate(stage: Stage, front: Front, chosen: int, *, held_out: bool, refitted: bool) -> Validation:
    """One network of a stage's front beside the baselines, and all of them against station count."""
    unseen, layout = unseen_problem(stage, held_out=held_out), front.layouts[chosen]
    baselines = Baselines(stage, unseen)
    planned = baselines.errors([layout]) or Errors(stations=len(layout), planning=float(front.map_errors[chosen]))
    leaders = [front.layouts[row] for row in best_per_count(front.counts, front.map_errors)]
    ours = [planned if len(leader) == len(layout) else baselines.errors([leader]) for leader in leaders]
    curves = {"planned": [errors for errors in ours if errors is not None]}
    counts = {*np.linspace(stage.rules.least, stage.rules.most, 6).round().astype(int).tolist(), len(layout)}
    same_size = baselines.at(len(layout))
    for count in sorted(counts):
        for kind, errors in (same_size if count == len(layout) else baselines.at(count, 3)).items():
            curves.setdefault(kind, []).append(errors)
    matching, exceeded = baselines.matching_count(planned)
    check = stage.domain.check
    return Validation(
        kind="held-out" if held_out else "none" if check is None else "other-variables",
        refitted=refitted,
        unit=stage.domain.weather.unit if held_out or check is None else check.unit,
        planned=planned,
        baselines=same_size,
        variables=_by_variable(stage, unseen if held_out else None, layout, baselines.layouts(EVEN, len(layout))),
        even_stations=matching,
        even_stations_exceeded=exceeded,
        curves=curves,
    )


def summarise(errors: Sequence[float]) -> Replications:
    """Student's interval, and the rule n = (1.96 s / (0.05 mean))² with at least ten runs."""
    mean, deviation = float(np.mean(errors)), float(np.std(errors, ddof=1))
    margin = float(stdtrit(len(errors) - 1, 0.975)) * deviation / math.sqrt(len(errors))
    needed = max(PRELIMINARY_RUNS, math.ceil((1.96 * deviation / (0.05 * mean)) ** 2) if mean else 0)
    return Replications(errors=list(errors), mean=mean, low=mean - margin, high=mean + margin, needed=needed)
