"""What the trials of a plan have shown, as `run.json` records it."""

from collections.abc import Callable
from contextlib import nullcontext, suppress
from typing import Any

import numpy as np

from ...core.arrays import Floats
from ...core.errors import listing, note
from ...core.observations import Series
from ...core.processes import aside
from ...core.stopping import Stopped, stoppable
from ...estimation.availability import SILENT
from ...interpolation.base import name_of
from ...interpolation.cycles import next_season_is_new
from ...runs.entry import Interval, finite
from ...runs.record import Errors, FoldEntry, Validation, VariableError
from ...validation.baselines import EVEN, baseline_kinds
from ...validation.check import Check
from ...validation.curves import BaselineErrors, matching_count
from ...validation.expected_error import ExpectedError, RecordOutlook
from ...validation.gains import best_rival, gain_of_estimator, gain_of_mixing, gain_of_sites
from ...validation.yardsticks import COMMON, STATED, Yardstick
from ..design.finalists import Design
from ..design.other_sizes import offered_counts, planned_counts
from ..results.front import Front
from .by_trials import Evidence

_ACTIVE = 0.3  # the share of the steps at which a station must report to count as open


def _variable_errors(
    evidence: Evidence, promise: ExpectedError, *, planned_on: bool, compared: bool
) -> list[VariableError]:
    check = promise.check
    several = len(evidence.task.observations.series) > 1
    entries = []
    for number, series in enumerate(evidence.task.observations.series):
        common = Yardstick(number, common=True)
        if planned_on:
            own = check.planned(check.count, common) or check.planned(check.count, Yardstick(number))
            even = check.errors(check.even, common)
            planning, unseen = (own.planning, own.unseen) if own else (None, None)
            of_even = even.checked if even else None
        else:
            planning = None
            unseen = finite(check.own_error(common)[0]) or finite(check.own_error(Yardstick(number))[0])
            of_even = finite(check.of_even(lambda steps: steps.problem, common)[0])
        entries.append(
            VariableError(
                name=series.name,
                unit=series.unit,
                planning=planning,
                unseen=unseen,
                even=of_even,
                expected=promise.of(Yardstick(number))[1] if check.has_unseen else None,
                common=_common_error(promise, number),
                gain_over_even=gain_of_sites(check, common) if check.has_unseen and compared and several else None,
            )
        )
    return entries


def _common_error(promise: ExpectedError, variable: int | None = None) -> float | None:
    if not (promise.check.has_unseen and promise.check.trials[0].scored.sites.scores_closed):
        return None
    return finite(promise.of(Yardstick(variable, common=True))[0])


def fold_entries(evidence: Evidence, design: Design) -> list[FoldEntry]:
    """What each trial chose, and how it did."""
    series = evidence.task.observations.series
    longest = int(np.argmax(evidence.task.observations.steps))
    check = evidence.check(design)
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
                stations=check.count_in(trial),
                error=finite(trial.error(trial.scored, check.count)),
                even=finite(COMMON.median(trial.scored, check.even(trial), ())),
                common=finite(trial.error(trial.scored, check.count, COMMON))
                if trial.scored.sites.scores_closed
                else None,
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


def _turnover(series: Series) -> float:
    """The share of the stations that mostly report in only one of the first and the last quarter of the steps."""
    quarters = np.array_split(np.isfinite(series.values), min(4, len(series.values)))
    first, last = (quarters[end].mean(axis=0) > _ACTIVE for end in (0, -1))
    return int((first != last).sum()) / max(int((first | last).sum()), 1)


def _outlook(design: Design) -> RecordOutlook | None:
    model = design.setup.model
    if not model.has_outages:
        return None
    series = design.setup.task.observations.series
    return RecordOutlook(
        design.modelled,
        model.preparation.scales,
        turnover=float(np.mean([_turnover(one) for one in series])),
        next_season_is_new=any(next_season_is_new(one.times) for one in series),
    )


def _has_readings_to_compare(design: Design) -> bool:
    """A network that gives up only silent stations loses nothing, and cannot be ranked beside others."""
    if (reporting := _reporting(design)) is None or not design.planning.sites.scores_closed:
        return True
    return bool(reporting.max() >= SILENT)


def _promise(own: Evidence, front: Front, *, refitted: bool) -> ExpectedError:
    design = front.design
    same_method = all(choice.interpolator == name_of(design.planning.interpolator) for _, choice in own.folds)
    comparable = refitted and len(own.folds) > 1 and same_method and not design.setup.model.fits_history
    published_error = float(front.map_errors[front.recommended]) if comparable else None
    return ExpectedError(own.check(design), design.network, published_error, _outlook(design))


def _gains(check: Check, design: Design) -> dict[str, Any]:
    """The fields of a `Validation` that compare the plan with even spacing and with the usual ways of mapping."""
    found: dict[str, Any] = {"gain_over_even": gain_of_sites(check)}
    if found["gain_over_even"] is not None and design.setup.trust.even:
        found["gain_over_even"] = Interval(value=0, low=0, high=0)
    if design.planning.sites.scores_closed and all(trial.estimated(check.count) for trial in check.trials):
        found["gain_in_series"] = gain_of_sites(check, STATED)
    method = design.planning.interpolator
    own = name_of(method) if getattr(method, "neighbours", None) is None else ""
    if own != "ok":
        found["gain_over_kriging"] = gain_of_estimator(check, "ok")
    if (rival := best_rival(check)) not in (None, own):
        gain = found["gain_over_kriging"] if rival == "ok" else gain_of_estimator(check, rival)
        found |= {"practice": rival, "gain_over_practice": gain}
    return found


def validation_of(
    own: Evidence, others: Evidence | None, front: Front, must_stop: Callable[[], bool], *, refitted: bool
) -> tuple[Validation, ExpectedError]:
    """The record of the checks, and the check that the headline figures come from."""
    design = front.design
    task = design.setup.task
    promises = {own: _promise(own, front, refitted=refitted)}
    evidence = own
    kind = "held-out" if own.folds else "none"
    if others is not None:
        promises[others] = ExpectedError(others.check(design), design.network)
        if not own.folds:
            evidence = others
            kind = "other-variables"
    promise = promises[evidence]
    check = promise.check
    compared = evidence is not own or _has_readings_to_compare(design)
    sizes = sorted({check.count, *map(len, front.layouts)})
    if len(sizes) == 1 and planned_counts(task):
        sizes = sorted([check.count, *offered_counts(task, check.count)])

    def score_baselines() -> tuple[dict[str, Errors], dict[str, list[Errors]]]:
        scored = BaselineErrors(check, sizes)
        if compared:
            with suppress(Stopped), stoppable(must_stop):
                return scored.same_size, {} if task.chooses_types else scored.curves(until_matched=check.has_unseen)
        return {}, {}

    # Threads share the linear algebra of large networks more evenly than two processes do.
    with nullcontext(score_baselines) if task.by_patches else aside(score_baselines, must_stop) as comparison:
        variables = [
            entry
            for one in promises
            for entry in _variable_errors(one, promises[one], planned_on=one is own, compared=compared)
        ]
        gains = _gains(check, design) if check.has_unseen and compared else {}
        baselines, curves = comparison()
    if compared and not baselines and must_stop():
        note("The run was stopped before it was compared with even spacing and other simple designs.")
    elif compared and (lacking := [kind for kind in baseline_kinds(check.rules) if kind not in baselines]):
        note(f"These baselines are left out, since some trial could not make or score them: {listing(lacking)}.")
    unscored = Errors(stations=len(design.network), planning=float(front.map_errors[front.recommended]))
    planned = check.planned(check.count) or unscored
    fields = {
        "kind": kind,
        "refitted": refitted and bool(own.folds),
        "unit": evidence.task.observations.unit,
        "planned": planned,
        "baselines": baselines,
        "variables": variables,
        "even_stations": None,
        "curves": curves,
        "common_error": _common_error(promise),
    }
    if check.has_unseen:
        fields |= {"expected_error": promise.of()[1], "gain_over_single_type": gain_of_mixing(check)}
    if EVEN not in baselines:
        gains["gain_over_even"] = None
    elif (gain := gains.get("gain_over_even")) and gain.low > 0 and EVEN in curves:
        fields["even_stations"], fields["even_stations_exceeded"] = matching_count(curves[EVEN], planned)
    return Validation.model_validate(fields | gains), promise
