"""The weather that a problem's history shows at some sites, in the variable's own unit."""

import numpy as np
from scipy.special import ndtri

from ..core.arrays import Floats, Ints
from ..estimation.spread import Growth
from ..interpolation.nearby import mean_nearby
from .problem import Problem, estimators_of, variables_of


def observed_at(problem: Problem, sites: Ints) -> Floats:
    """What was observed of a problem's one variable, as steps x sites with NaN in gaps."""
    history = problem.history
    values = history.values.take(sites, axis=1).astype(float)
    if history.taken_off is not None:
        values += history.taken_off.take(sites, axis=1)
    if history.known is not None:
        values[~history.known.take(sites, axis=1)] = np.nan
    return values * variables_of(problem)[0].scale


def climate_at(problem: Problem, sites: Ints) -> Floats:
    """The same, but among station records a site without any gets a series that it could have had."""
    values = observed_at(problem, sites)
    unrecorded = np.isnan(values).all(axis=0)
    if unrecorded.any() and problem.history.times is not None:
        values[:, unrecorded] = _likely_series(problem, sites[unrecorded]) * variables_of(problem)[0].scale
    return values


def _likely_series(problem: Problem, sites: Ints) -> Floats:
    """Estimate from all recorded stations, and add the spread that estimates lack.

    Each step's error is the same share of the standard error everywhere, so no site's series depends on the others.
    An amount is dry as often as at the stations nearby.
    """
    history = problem.history
    assert history.known is not None and history.times is not None
    estimator = estimators_of(problem)[0].without_types
    stations = np.flatnonzero(history.known.any(axis=0))
    means = estimator.method.means_at(estimator.places(np.append(stations, sites)), history.times)
    readings = np.where(history.known[:, stations], history.values[:, stations], np.nan)
    departures = readings - means[:, : len(stations)]
    system = estimator.systems(stations[None]).network(0)
    toward = estimator.kernel(stations, sites)
    variances = estimator.method.own_kernel(estimator.places(sites)) - system.explained(toward)
    steps = len(departures)
    errors = ndtri((np.random.default_rng(0).permutation(steps) + 0.5) / steps)
    series = system.filled(departures) @ system.weights(toward) + means[:, len(stations) :]
    growth = Growth.of(variables_of(problem)[0].name, readings)
    factors = 1.0 if growth is None else growth.at(series, readings)
    series += errors[:, None] * np.sqrt(factors * variances.clip(0) * estimator.sill)
    if not estimator.never_negative:
        return series
    points = problem.sites.points
    dry_shares = (readings <= 0).sum(axis=0) / np.isfinite(readings).sum(axis=0)
    dry_steps = steps * mean_nearby(points[stations], dry_shares[None], points[sites])
    return np.where(series.argsort(axis=0).argsort(axis=0) < dry_steps, 0, series.clip(0))
