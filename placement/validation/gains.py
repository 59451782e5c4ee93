"""By how much the trials beat even spacing, a single type of station and the usual ways of mapping."""

import math

import numpy as np

from ..core.arrays import Floats
from ..runs.entry import Interval
from ..runs.record import Rival
from . import intervals
from .check import Check
from .trials import median_rmse, pooled
from .yardsticks import COMMON, Yardstick


def _gain(check: Check, ours: tuple[float, Floats], theirs: tuple[float, Floats], luck: float = 0.0) -> Interval | None:
    if not np.isfinite([ours[0], theirs[0]]).all():
        return None
    with np.errstate(invalid="ignore"):
        margin = check.margin(ours[1] - theirs[1])
    return intervals.gain_interval(ours[0] / theirs[0], None if margin is None else math.hypot(margin, luck))


def gain_of_sites(check: Check, yardstick: Yardstick = COMMON) -> Interval | None:
    """The gain over even spacing, with the same estimator."""
    even = check.even_error if yardstick == COMMON else check.of_even(lambda unseen: unseen.problem, yardstick)
    return _gain(check, check.own_error(yardstick), even, check.luck(check.count, yardstick))


def gain_of_mixing(check: Check) -> Interval | None:
    """The gain over the best network of a single type."""
    if any(trial.single_type is None for trial in check.trials):
        return None
    alone = check.measured(lambda trial, unseen: median_rmse(unseen.problem, [trial.single_type or ()]))
    return _gain(check, check.own_error(), alone)


def gain_of_estimator(check: Check, rival: Rival) -> Interval | None:
    """The gain over another way of mapping, on evenly spread networks, so that the two gains combine to the whole."""
    return _gain(check, check.even_error, check.of_even(lambda unseen: unseen.rivals[rival], COMMON))


def best_rival(check: Check) -> Rival | None:
    """The usual way of mapping that did best on the unseen steps, which is a choice in hindsight and in its favour."""
    unseen = {trial: trial.unseen for trial in check.trials if trial.unseen is not None}
    blocks = [block for trial in unseen for block in trial.blocks]
    errors = {}
    for rival in next(iter(unseen.values())).rivals:
        if all(rival in one.rivals for one in (*unseen.values(), *blocks)):
            own = [COMMON.median(one.rivals[rival], check.even(trial)[:3], ()) for trial, one in unseen.items()]
            errors[rival] = pooled(own, check.trials)
    return min(errors, key=errors.__getitem__, default=None)
