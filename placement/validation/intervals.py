"""Intervals for what a later period will show, from how much blocks of the history differ."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import stdtrit

from ..core.arrays import Floats
from ..runs.entry import Interval
from ..runs.record import Replications

LEVEL = 0.9
NORMAL_MARGIN = 1.645
"""The standard deviations on either side that hold `LEVEL` of a normal distribution."""
PRELIMINARY_RUNS = 10


def margin(deviations: Floats, block_steps: float, measured_steps: float, later_steps: float) -> float | None:
    """Half the width of Student's prediction interval for a figure's logarithm; None from a single block.

    `deviations` are each block's from the whole. Both the measured figure and the later one miss the long-run
    figure, each the less the more steps it has.
    """
    if len(deviations) < 2 or not np.isfinite(deviations).all():
        return None
    variance = np.var(deviations, ddof=1) * block_steps * (1 / measured_steps + 1 / later_steps)
    return float(stdtrit(len(deviations) - 1, (1 + LEVEL) / 2) * math.sqrt(variance))


def deviations_of(errors: Floats) -> Floats:
    """How far each block's error pulls the logarithm of the pooled RMSE (the delta method).

    The blocks' own logarithms would let a dry month, whose error is near zero and hardly counts, widen the interval.
    """
    with np.errstate(invalid="ignore"):
        return (errors**2 / np.mean(errors**2) - 1) / 2


def error_interval(error: float, log_margin: float | None, leads: Sequence[float] = ()) -> Interval | None:
    """The interval around an error that was measured on trial plans.

    Each of `leads` is a reason why the published plan may do better, as a logarithm; a negative one, why it may do
    worse. They widen that side.
    """
    if log_margin is None or not np.isfinite(error):
        return None
    below = math.hypot(log_margin, 2 * sum(lead for lead in leads if lead > 0))
    above = math.hypot(log_margin, 2 * sum(lead for lead in leads if lead < 0))
    return Interval(value=error, low=error / math.exp(below), high=error * math.exp(above))


def gain_interval(ratio: float, log_margin: float | None) -> Interval | None:
    """The share by which one error is below another, from their ratio."""
    found = error_interval(ratio, log_margin)
    return None if found is None else Interval(value=1 - found.value, low=1 - found.high, high=1 - found.low)


def summarise(errors: Sequence[float]) -> Replications:
    """The replications' mean with Student's interval, and the runs needed: (1.96 s / (0.05 mean))², at least ten."""
    mean = float(np.mean(errors))
    deviation = float(np.std(errors, ddof=1))
    half = float(stdtrit(len(errors) - 1, 0.975)) * deviation / math.sqrt(len(errors))
    needed = max(PRELIMINARY_RUNS, math.ceil((1.96 * deviation / (0.05 * mean)) ** 2) if mean else 0)
    return Replications(errors=list(errors), mean=mean, low=mean - half, high=mean + half, needed=needed)
