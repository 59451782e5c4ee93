"""The intervals of the errors of zones and of means, which a short history leaves far wider than that of the map."""

import math
from collections.abc import Sequence

from ...runs.record import Validation
from ...scoring.objective import Objective, traits_of
from ...validation.expected_error import ExpectedError
from ...validation.factors import margin_of_objective, margin_of_zone_means, margin_of_zones
from ...validation.trials import Trial
from ..design.finalists import Design


def _trials(promise: ExpectedError | None, validation: Validation) -> Sequence[Trial]:
    return promise.check.trials if promise is not None and validation.kind == "held-out" else ()


def _with_that_of_map(margin: float | None, validation: Validation) -> float | None:
    overall = validation.expected_error
    if margin is None or overall is None or not overall.low > 0:
        return None
    return math.hypot(margin, math.log(overall.high / overall.low) / 2)


def zone_margins(promise: ExpectedError | None, validation: Validation, design: Design) -> dict[str, float | None]:
    """The fields of a `Validation` for the intervals of single zones."""
    task = design.setup.task
    trials = _trials(promise, validation)
    if not trials or task.sites.zone is None:
        return {}
    margins = {"zone_margin": margin_of_zones(trials)}
    if any(traits_of(objective).of_means for objective in task.objectives):
        margins["zone_mean_margin"] = margin_of_zone_means(trials)
    return {key: _with_that_of_map(margin, validation) for key, margin in margins.items()}


def objective_margin(objective: Objective, promise: ExpectedError | None, validation: Validation) -> float | None:
    """The margin of an objective that is an error of areas. It is measured on the objective itself."""
    trials = _trials(promise, validation)
    if not (trials and traits_of(objective).of_areas):
        return None
    return _with_that_of_map(margin_of_objective(trials, objective), validation)
