"""Estimating readings that the interpolator has not seen, neither to fit nor to tune."""

from collections.abc import Callable, Iterable
from contextlib import suppress

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from ..core.errors import InputError, collect_notes
from ..core.threads import parallel_map
from ..interpolation.base import BuiltIn, Interpolator, least_stations
from ..interpolation.kriging import Kriging
from ..interpolation.sample import Sample
from .estimates import Estimates
from .prediction import predict, skipping_unsolved, with_and_without_background
from .trend import Trend

_MANY = 200  # stations; gp and forest take long to tune to more


def require_enough(method: Interpolator, sample: Sample) -> None:
    least, count = least_stations(method), len(sample.points)
    if count <= least:
        raise InputError(f"It needs at least {least + 1} stations to leave one out, but there are {count}.")


def tested_on(method: Interpolator, train: Sample, test: Sample, estimate: Callable[..., None] = predict) -> Estimates:
    """Estimate the readings of one sample from another, by `predict` or by a function like it."""
    found = Estimates.like(test.values)
    estimate(method, train, test.locations, found, wanted=np.isfinite(test.values))
    return found


def fold_by_fold(
    method: Interpolator, sample: Sample, folds: Iterable[Bools], estimate: Callable[..., None] = predict
) -> Estimates:
    """Estimate each fold's readings from the stations outside it."""
    require_enough(method, sample)
    estimates = Estimates.like(sample.values)
    for held in folds:
        with collect_notes():
            found = tested_on(method, sample.take(~held), sample.take(held), estimate)
        estimates.put(np.arange(len(sample.values)), np.flatnonzero(held), found, np.isfinite(sample.values[:, held]))
    return estimates


def leave_one_out(method: Interpolator, sample: Sample, seed: int) -> Estimates:
    """Estimate each station from all the others. Tuning is done once for each group, without that group."""
    count = len(sample.points)
    if not isinstance(method, BuiltIn):
        return fold_by_fold(method, sample, np.eye(count, dtype=bool))
    require_enough(method, sample)

    def fill(own: Sample, steps: Ints, some: Ints, found: Estimates) -> None:
        tunes = method.tunes or own.background is not None
        is_costly = len(own.values) > 10 or (method.guesses_covariates and count > _MANY)
        groups = min(count, 3 if is_costly else 10) if tunes else 1
        group = np.random.default_rng(seed).permutation(count) % groups
        enough = np.flatnonzero(np.isfinite(own.values).sum(axis=1) > method.least_stations)

        def estimate(number: int) -> None:
            wanted = (group == number) & np.isin(np.arange(count), some)
            trend = Trend.fit(method, own, (group != number) | (groups == 1))
            left = _left_out(trend, own, enough, wanted)
            found.put(enough, np.flatnonzero(wanted[some]), left, np.ones(left.values.shape, bool))

        parallel_map(estimate, np.unique(group[some]).tolist() if len(enough) else [])

    estimates = Estimates.like(sample.values)
    with_and_without_background(sample, sample.locations, estimates, fill)
    return estimates


def _left_out(trend: Trend, sample: Sample, steps: Ints, wanted: Bools) -> Estimates:
    """Estimate the wanted stations from the others, as those steps x those stations."""
    model = trend.method
    assert isinstance(model, BuiltIn)
    columns = trend.columns(sample.locations)
    known = np.broadcast_to(trend.at(sample.locations), sample.values.shape)[steps]
    values = sample.values[steps] - known
    errors = np.full((len(steps), wanted.sum()), np.nan)
    estimates: Floats | None = None
    with suppress(InputError, np.linalg.LinAlgError):  # some step has no solution, so each is tried alone
        if isinstance(model, Kriging):
            found = model.left_out(columns, values, wanted)
            estimates, errors = found.value, np.sqrt(np.where(found.variance > 0, found.variance, np.nan) * model.sill)
        else:
            estimates = model.leave_out_in_series(columns, values, wanted)
    if estimates is None:
        estimates = _each_step(model, columns, values, len(sample.values))[:, wanted]
    return Estimates(estimates + known[:, wanted], errors)


def _each_step(model: BuiltIn, columns: Floats, values: Floats, steps: int) -> Floats:
    """Leave each station out at each step. In a series of several `steps`, one without a solution stays NaN."""
    estimates = np.full(values.shape, np.nan)

    def estimate(step: int) -> None:
        known = np.isfinite(values[step])
        with skipping_unsolved(steps):
            estimates[step, known] = model.leave_one_out(columns[known], values[step, known])

    parallel_map(estimate, range(len(values)))
    return estimates
