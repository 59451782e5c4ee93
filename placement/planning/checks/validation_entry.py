"""What the trials of a plan have shown, as `run.json` records it."""

from typing import Any

import numpy as np

from ...core.arrays import Floats
from ...core.processes import aside
from ...estimation.availability import SILENT
from ...interpolation.base import name_of
from ...interpolation.kriging import Kriging
from ...runs.record import Errors, FoldEntry, Interval, Validation, VariableError, finite
from ...scoring.scorecard import map_rmse
from ...validation.baselines import EVEN
from ...validation.check import Check
from ...validation.curves import BaselineErrors
from ...validation.expected_error import ExpectedError, ModelledErrors
from ...validation.gains import gain_of_estimator, gain_of_mixing, gain_of_sites, matching_count
from ...validation.trials import median_rmse
from ..design.finalists import Design
from ..results.front import Front
from .by_trials import Evidence


def _variable_errors(evidence: Evidence, promise: ExpectedError, *, planned_on: bool) -> list[VariableError]:
    check = promise.check
    entries = []
    for number, series in enumerate(evidence.task.observations.series):
        networks = [[trial.network] for trial in check.trials]
        planning = check.planning_error(networks, number) if planned_on else np.inf
        unseen = check.scored_error(networks, number)
        even = check.scored_error([check.even(trial) for trial in check.trials], number)
        entries.append(
            VariableError(
                name=series.name,
                unit=series.unit,
                planning=finite(planning),
                unseen=finite(unseen) if check.has_unseen else None,
                even=finite(even),
                expected=promise.of(number)[1] if check.has_unseen else None,
            )
        )
    return entries


def fold_entries(evidence: Evidence) -> list[FoldEntry]:
    """What each trial chose, and how it did."""
    series = evidence.task.observations.series
    longest = int(np.argmax(evidence.task.observations.steps))
    entries = []
    for (fold, choice), trial in zip(evidence.folds, evidence.trials):
        steps = fold.held.steps[longest]
        entries.append(
            FoldEntry(
                first=series[longest].times[steps[0]],
                last=series[longest].times[steps[-1]],
                steps=len(steps),
                interpolator=choice.interpolator,
                trust=choice.trust.basis,
                stations=len(trial.network),
                error=finite(median_rmse(trial.scored, [trial.network])),
                even=finite(median_rmse(trial.scored, trial.baselines.layouts(EVEN, len(trial.network)))),
            )
        )
    return entries


def _reporting(design: Design) -> Floats | None:
    """With outages, this is the availability of each target at which the recommended network has no station."""
    model = design.setup.model
    if not model.has_outages:
        return None
    others = np.setdiff1d(design.planning.targets, design.network)
    return np.max([one.reliability.availability[others] for one in model.estimators], axis=0)


def _modelled(design: Design) -> ModelledErrors | None:
    if (reporting := _reporting(design)) is None:
        return None
    errors = tuple(float(map_rmse(part, [design.network])[0]) for part in design.modelled.by_variable)
    places = float(reporting.sum() ** 2 / (reporting @ reporting)) if len(reporting) else 1.0
    return ModelledErrors(errors, design.setup.model.preparation.scales, places)


def _has_readings_to_compare(design: Design, check: Check) -> bool:
    """A network that gives up only silent stations loses nothing, and cannot be ranked beside others."""
    if (reporting := _reporting(design)) is None or not design.planning.sites.scores_closed:
        return True
    return bool(reporting.max() >= SILENT) and all(trial.estimated for trial in check.trials)


def _promise(own: Evidence, front: Front, *, refitted: bool) -> ExpectedError:
    design = front.design
    same_method = all(choice.interpolator == name_of(design.planning.interpolator) for _, choice in own.folds)
    comparable = refitted and len(own.folds) > 1 and same_method and not design.setup.model.fits_history
    published_error = float(front.map_errors[front.recommended]) if comparable else None
    return ExpectedError(own.check(design), published_error, _modelled(design))


def _gains(check: Check, design: Design, *, by_count: bool) -> dict[str, Any]:
    """The fields of a `Validation` that compare the plan with even spacing and with plain kriging."""
    gain = gain_of_sites(check)
    if gain is not None and design.setup.trust.even:
        gain = Interval(value=0, low=0, high=0)
    found: dict[str, Any] = {"gain_over_even": gain}
    if gain is not None and gain.low > 0 and by_count:
        found["even_stations"], found["even_stations_exceeded"] = matching_count(check, gain.value)
    method = design.planning.interpolator
    if type(method) is not Kriging or method.neighbours is not None:
        found["gain_over_kriging"] = gain_of_estimator(check)
    return found


def validation_of(
    own: Evidence, others: Evidence | None, front: Front, *, refitted: bool
) -> tuple[Validation, ExpectedError]:
    """The record of the checks, and the check that the headline figures come from."""
    design = front.design
    promises = {own: _promise(own, front, refitted=refitted)}
    evidence = own
    kind = "held-out" if own.folds else "none"
    if others is not None:
        promises[others] = ExpectedError(others.check(design))
        if not own.folds:
            evidence = others
            kind = "other-variables"
    check = promises[evidence].check
    compared = evidence is not own or _has_readings_to_compare(design, check)
    by_count = not design.setup.task.chooses_types

    def score_baselines() -> tuple[dict[str, Errors], dict[str, list[Errors]]]:
        scored = BaselineErrors(check)
        return scored.same_size if compared else {}, scored.curves() if compared and by_count else {}

    with aside(score_baselines) as comparison:
        variables = [entry for one in promises for entry in _variable_errors(one, promises[one], planned_on=one is own)]
        gains = _gains(check, design, by_count=by_count) if check.has_unseen and compared else {}
        baselines, curves = comparison()
    if EVEN not in baselines:
        gains["gain_over_even"] = None
    unscored = Errors(stations=len(design.network), planning=float(front.map_errors[front.recommended]))
    fields = {
        "kind": kind,
        "refitted": refitted and bool(own.folds),
        "unit": evidence.task.observations.unit,
        "planned": check.errors(lambda trial: [trial.network]) or unscored,
        "baselines": baselines,
        "variables": variables,
        "even_stations": None,
        "curves": curves,
    }
    if check.has_unseen:
        fields |= {"expected_error": promises[evidence].of()[1], "gain_over_single_type": gain_of_mixing(check)}
    return Validation.model_validate(fields | gains), promises[evidence]
