"""How far the sensors' lasting offsets may move a network's error.

The expected error is a mean over all offsets that the sensors could have. A real network has one set of them for
good, and a type's shared offset is a single draw. So they widen the error's interval.
"""

import math

import numpy as np

from ...core.arrays import Floats
from ...core.candidates import Layout
from ...runs.entry import Interval
from ...runs.record import Validation
from ...scoring.batch import Batch
from ...scoring.problem import Problem, estimators_of
from ...validation.intervals import LEVEL

_TARGETS = 2000
_DRAWS = 4000
_MOST_DRAWN = 100  # of the offsets' patterns; the weaker ones average out
_MOST_SHARE = 0.99


def _swings(problem: Problem, network: Layout, rng: np.random.Generator) -> Floats:
    """Draws of one variable's squared map error from the offsets, less its mean."""
    estimator = estimators_of(problem)[0]
    stations = np.array(network)
    assert estimator.sensors is not None
    weights = np.nan_to_num(Batch(problem, stations[None]).weights_at(problem.targets)[0], posinf=0)
    types = problem.sites.type_of(stations)
    shared = (types[:, None] == np.unique(types)) * np.sqrt(estimator.shared_variances(stations))[:, None]
    patterns = np.hstack([np.diag(np.sqrt(estimator.sensors.bias[types])), shared]).T @ weights
    strengths = np.linalg.eigvalsh(patterns * problem.target_weights @ patterns.T)[-_MOST_DRAWN:]
    return (rng.standard_normal((_DRAWS, len(strengths))) ** 2 - 1) @ strengths


def _widened(interval: Interval | None, swings: Floats) -> Interval | None:
    if interval is None or not interval.low > 0:
        return interval
    ends = np.quantile(swings, [(1 - LEVEL) / 2, (1 + LEVEL) / 2]) / interval.value**2
    down, up = np.log1p(ends.clip(-_MOST_SHARE)) / 2
    below = math.hypot(math.log(interval.value / interval.low), down)
    above = math.hypot(math.log(interval.high / interval.value), up)
    return Interval(value=interval.value, low=interval.value / math.exp(below), high=interval.value * math.exp(above))


def with_lasting_offsets(
    validation: Validation, problem: Problem, network: Layout, scales: tuple[float, ...]
) -> Validation:
    """Widen the intervals of the planned variables. `scales` turn the problem's errors into their units."""
    if problem.sites.equipment is None or validation.kind == "other-variables":
        return validation
    rng = np.random.default_rng(0)
    swings = [_swings(part, network, rng) for part in problem.thinned(_TARGETS).by_variable]
    variables = [
        entry.model_copy(update={"expected": _widened(entry.expected, own * scale**2)})
        for entry, own, scale in zip(validation.variables, swings, scales)
    ]
    overall = _widened(validation.expected_error, np.mean(swings, axis=0))
    variables += validation.variables[len(variables) :]
    return validation.model_copy(update={"expected_error": overall, "variables": variables})


def interval_with_offsets(interval: Interval, problem: Problem, network: Layout) -> Interval | None:
    """Widen the interval of any network's error over all variables."""
    if problem.sites.equipment is None:
        return interval
    rng = np.random.default_rng(0)
    swings = [_swings(part, network, rng) for part in problem.thinned(_TARGETS).by_variable]
    return _widened(interval, np.mean(swings, axis=0))
