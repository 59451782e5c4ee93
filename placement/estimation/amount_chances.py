"""The chances of an amount such as rain, corrected by how they do at the gauges themselves."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit

from ..core.arrays import Bools, Floats
from ..core.events import Event, between_readings, happens, levels_of, spans
from .amounts import Amounts
from .chances import chances
from .estimates import Estimates

# Round values near the best forecasts at held-out gauges of eight real networks.
_PRIOR = np.diag([30.0, 100.0])  # the precision with which the shift is held to 0, and the slope to 1
_UNCORRECTED = np.array([0.0, 1.0])
_SUREST = 1e-5  # no chance counts as nearer to 0 or 1, so that one surprise cannot set the slope
_LEAST_SLOPE = 0.2
_ROUNDS = 30
_MOST_PAIRS = 200_000


@dataclass(frozen=True, eq=False)
class AmountChances:
    """Rain differs too much between climates and between hours and months for one distribution to fit all."""

    event: Event
    amounts: Amounts
    shift: float = 0.0
    slope: float = 1.0
    """These two act on the logarithm of the odds."""

    @classmethod
    def fit(cls, event: Event, amounts: Amounts, readings: Floats, left_out: Estimates | None) -> "AmountChances":
        """Learn from each reading's estimate by the other gauges. A percentile is taken of these readings."""
        if left_out is None or not spans(event, len(readings)):
            return cls(event, amounts)
        level = between_readings(event, levels_of(event, readings), readings)
        given = chances(event, level, left_out, amounts.wet_nearby(None))
        known = np.isfinite(given + readings)
        some = np.random.default_rng(0).permutation(int(known.sum()))[:_MOST_PAIRS]
        return cls(event, amounts, *_logistic_fit(given[known][some], happens(event, readings, level)[known][some]))

    def at(self, places: Floats, levels: Floats, estimates: Estimates) -> Floats:
        """The chances at some positions, as steps x places."""
        given = chances(self.event, levels, estimates, self.amounts.wet_nearby(places))
        return expit(self.shift + self.slope * logit(given.clip(0, 1)))


def _logistic_fit(given: Floats, came: Bools) -> tuple[float, float]:
    """Regress the outcomes on the chances' log-odds by Newton's method. With few cases the prior decides."""
    terms = np.column_stack([np.ones(len(given)), logit(given.clip(_SUREST, 1 - _SUREST))])
    weights = _UNCORRECTED
    for _ in range(_ROUNDS):
        fitted = expit(terms @ weights)
        gradient = terms.T @ (came - fitted) - _PRIOR @ (weights - _UNCORRECTED)
        step = np.linalg.solve(terms.T * (fitted * (1 - fitted)) @ terms + _PRIOR, gradient)
        length = float(np.abs(step).max())
        weights = weights + step * min(1, 0.25 / max(length, 1e-300))  # a longer step may overshoot
        if length < 1e-4:
            break
    return float(weights[0]), max(float(weights[1]), _LEAST_SLOPE)
