"""The chance of an event, from an estimate and its standard error."""

import numpy as np
from scipy.special import chndtr, ndtr

from ..core.arrays import Floats
from ..core.events import Event, happens
from ..core.quantities import is_amount, is_never_negative, is_precipitation
from .estimates import Estimates

_LEAST_AMOUNT = 0.05  # standard errors; where none is estimated, rain then has a chance of 0.5%
_MOST_EXACT = 30.0  # showers; with more, the amount's root is as good as normal


def falls_in_showers(name: str, readings: Floats) -> bool:
    """Whether a variable is an amount like rain, whose errors are far from normal."""
    return is_amount(name, readings) or (is_precipitation(name) and is_never_negative(name, readings))


def chances(event: Event, levels: Floats, estimates: Estimates, *, of_amount: bool) -> Floats:
    """The chances as steps x places, given each place's threshold. They are NaN without a standard error."""
    values, errors = estimates.values.astype(float), estimates.errors.astype(float)
    exact = errors == 0
    errors[exact] = 1
    above = _amount_above(values, errors, levels) if of_amount else ndtr((values - levels) / errors)
    found = above if event.side == "above" else 1 - above
    if of_amount and event.side == "below":
        found = np.where(levels > 0, found, 0)  # a dry step is not below 0
    found = np.where(exact, happens(event, values, levels), found)
    return np.where(np.isnan(values + errors + levels), np.nan, found)


def _amount_above(values: Floats, errors: Floats, levels: Floats) -> Floats:
    """An amount is the sum of a Poisson number of showers of exponential size, and 0 without any.

    That is Tweedie's distribution with the power 1.5, with which the squared errors of amounts grow. Its mean is the
    estimate, and its deviation the standard error.
    """
    means = np.maximum(values, _LEAST_AMOUNT * errors)
    showers = 2 * (means / errors) ** 2
    needed = 2 * levels.clip(0) * means / errors**2  # showers of the mean size that reach the level
    expected, wanted = np.sqrt(2 * showers), np.sqrt(2 * needed)
    above = ndtr(expected - wanted - 1 / (expected + wanted))
    few = showers <= _MOST_EXACT
    above[few] = chndtr(2 * showers[few], 2, 2 * needed[few])
    return np.where(levels < 0, 1.0, above)
