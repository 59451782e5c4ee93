"""The chance of an event, from an estimate and its standard error."""

import numpy as np
from scipy.special import chndtr, ndtr

from ..core.arrays import Floats
from ..core.events import Event, happens
from ..core.quantities import is_amount, is_never_negative, is_precipitation
from .estimates import Estimates

_MOST_EXACT = 30.0  # showers; with more, the amount's root is as good as normal
# These are round values near the best forecasts at stations left out, for four thresholds on eight real networks.
_LEAST_AMOUNT = 0.05  # standard errors
_LIGHT_FALLS = (0.03, 0.9)  # how many to expect where all gauges nearby are dry, and how many more where all are wet
_LIGHT_SIZE = 0.18  # standard errors


def falls_in_showers(name: str, readings: Floats) -> bool:
    """Whether a variable is an amount like rain, whose errors are far from normal."""
    return is_amount(name, readings) or (is_precipitation(name) and is_never_negative(name, readings))


def chances(event: Event, levels: Floats, estimates: Estimates, wet_nearby: Floats | None = None) -> Floats:
    """The chances as steps x places, given each place's threshold. They are NaN without a standard error.

    Errors are normal, unless the variable is an amount. Then `wet_nearby` is the share of the gauges that are wet.
    """
    values, errors = estimates.values.astype(float), estimates.errors.astype(float)
    exact = errors == 0
    errors[exact] = 1
    if wet_nearby is None:
        above = ndtr((values - levels) / errors)
    else:
        above = 1 - (1 - _showers_above(values, errors, levels)) * (1 - _light_fall_above(errors, levels, wet_nearby))
        above = np.where(levels <= 0 if event.side == "below" else levels < 0, 1.0, above)
    found = np.where(exact, happens(event, values, levels), above if event.side == "above" else 1 - above)
    return np.where(np.isnan(values + errors + levels), np.nan, found)


def _light_fall_above(errors: Floats, levels: Floats, wet_nearby: Floats) -> Floats:
    """Beside wet gauges a little rain is likely, even where the estimate is 0."""
    falls = _LIGHT_FALLS[0] + _LIGHT_FALLS[1] * wet_nearby
    return -np.expm1(-falls) * np.exp(-levels.clip(0) / (_LIGHT_SIZE * errors))


def _showers_above(values: Floats, errors: Floats, levels: Floats) -> Floats:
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
    return above
