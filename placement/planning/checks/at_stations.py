"""The check of a plan from records whose new stations or targets have no readings."""

from collections.abc import Callable, Sequence

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError, note
from ...core.stopping import Stopped, never, stoppable
from ...core.targets import Targets
from ...model.station.variable import covariates_of
from ...runs.entry import Interval
from ...runs.record import Errors, Validation, VariableError
from ...scoring.scorecard import map_rmse
from ...validation.intervals import error_interval
from ...validation.stations import Misses, Split, left_out_misses
from ..design.finalists import Design
from ..design.task import Task
from ..study.schedule import Schedule

_LEAST_CHECKED = 3  # stations


def _misses(task: Task, schedule: Schedule, number: int) -> Misses:
    series = task.observations.series[number]
    sites = task.sites
    own = slice(sites.cells, sites.cells + series.values.shape[1])
    splits = [
        Split(
            task.periods.during(fold.training).series[number],
            task.periods.ages(fold.training)[number],
            series.during(fold.held.steps[number]),
        )
        for fold in schedule.folds
    ]
    covariates = covariates_of(sites.heights, series.gridded)[own]
    found = left_out_misses(series, sites.points[own], covariates, splits, task.study.shrinkage, task.study.seed)
    if len(found.measured) < _LEAST_CHECKED:
        raise InputError(f"Too few stations have readings of '{series.name}' in the held-out steps.")
    return found


def left_out_checks(task: Task, schedule: Schedule, must_stop: Callable[[], bool] = never) -> list[Misses]:
    """Leave out stations of each variable. The list is empty, and a note says why, if that cannot be done."""
    checks: list[Misses] = []
    if not schedule.folds and task.study.holdout:
        note("No check was possible, because the model needs every time step. Give a longer period.")
    elif schedule.folds:
        try:
            with stoppable(must_stop):
                checks = [_misses(task, schedule, number) for number in range(len(task.observations.series))]
        except Stopped:
            note("The run was stopped before its check.")
        except InputError as error:
            note(f"No check was possible, because the model cannot spare any station or steps. {error}")
    return checks


def checked_errors(modelled: Floats, checks: Sequence[Misses], targets: Targets) -> list[Interval | None]:
    """Correct each variable's modelled error over the targets by what the stations that were left out show."""
    return [
        error_interval(float(error * np.sqrt(check.ratio)), _margin(check, targets))
        for error, check in zip(modelled, checks)
    ]


def _margin(check: Misses, targets: Targets) -> float:
    return check.margin(1 / float(np.sum(targets.weights**2))) or 0.0


def validation_at_stations(task: Task, schedule: Schedule, design: Design, checks: Sequence[Misses]) -> Validation:
    """The model's error for the recommended network, times what the stations that were left out show."""
    scales = design.setup.model.preparation.scales
    modelled = np.array([map_rmse(part, [design.network])[0] for part in design.modelled.by_variable])
    targets = task.sites.targets
    expected: list[Interval | None] = [None] * len(modelled)
    overall = None
    if checks:
        errors = modelled * np.sqrt([check.ratio for check in checks])
        margins = [_margin(check, targets) for check in checks]
        expected = checked_errors(modelled * scales, checks, targets)
        overall = error_interval(float(np.sqrt(np.mean(errors**2))), float(np.mean(margins)))
    variables = [
        VariableError(name=one.name, unit=one.unit, planning=error * scale, unseen=None, even=None, expected=interval)
        for one, error, scale, interval in zip(task.observations.series, modelled, scales, expected)
    ]
    return Validation(
        kind="other-stations" if checks else "none",
        refitted=bool(checks) and schedule.refits,
        unit=task.observations.unit,
        planned=Errors(stations=len(design.network), planning=float(np.sqrt(np.mean(modelled**2)))),
        baselines={},
        variables=variables,
        even_stations=None,
        curves={},
        expected_error=overall,
    )
