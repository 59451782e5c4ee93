"""By how much the trials beat even spacing, a single type of station and plain kriging."""

from collections.abc import Sequence

import numpy as np

from ..core.arrays import Floats
from ..runs.record import Interval
from . import intervals
from .baselines import EVEN, Baselines
from .check import Check
from .trials import median_rmse


def _gain(check: Check, ours: tuple[float, Floats], theirs: tuple[float, Floats]) -> Interval | None:
    if not np.isfinite([ours[0], theirs[0]]).all():
        return None
    with np.errstate(invalid="ignore"):
        return intervals.gain_interval(ours[0] / theirs[0], check.margin(ours[1] - theirs[1]))


def gain_of_sites(check: Check) -> Interval | None:
    """The gain over even spacing, with the same estimator."""
    return _gain(check, check.own_error, check.even_error)


def gain_of_mixing(check: Check) -> Interval | None:
    """The gain over the best network of a single type."""
    if any(trial.single_type is None for trial in check.trials):
        return None
    alone = check.measured(lambda trial, unseen: median_rmse(unseen.problem, [trial.single_type or ()]))
    return _gain(check, check.own_error, alone)


def gain_of_estimator(check: Check) -> Interval | None:
    """The gain over ordinary kriging on evenly spread networks, so that the two gains combine to the whole."""
    even = check.even_error
    return _gain(check, even, check.measured(lambda trial, unseen: median_rmse(unseen.plain, check.even(trial))))


def matching_count(check: Check, gain: float) -> tuple[int | None, bool]:
    """The fewest evenly spaced stations that make up for the gain; or the most tried, and True."""
    own = [trial.baselines for trial in check.trials]
    unbounded = [baselines.at_any_cost for baselines in own]

    def error(baselines: Sequence[Baselines], count: int) -> float:
        return check.scored_error([one.layouts(EVEN, count, 5) for one in baselines])

    goal = error(own, check.count) * (1 - gain)
    low = max(len(check.rules.candidates.fixed), 1) - 1
    high = check.count
    candidates = min(len(one.rules.candidates) for one in unbounded)
    room = candidates - 1 if check.trials[0].scored.sites.scores_closed else len(own[0].area) // 3
    ceiling = min(candidates, max(min(6 * high, 400), 2 * high), room)
    while not (found := error(unbounded, high)) <= goal:
        if np.isinf(found) or high >= ceiling:
            most = low if np.isinf(found) else high
            return (most, True) if most >= check.count else (None, False)
        low, high = high, min(ceiling, int(1.6 * high) + 1)
    while high - low > max(1, high // 30):
        middle = (low + high) // 2
        low, high = (low, middle) if error(unbounded, middle) <= goal else (middle, high)
    return high, False
