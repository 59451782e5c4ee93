"""Estimating readings that the interpolator has not seen, neither to fit nor to tune."""

from collections.abc import Callable, Iterable
from contextlib import suppress

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from ..core.errors import InputError, collect_notes
from ..core.threads import parallel_map
from ..geostat.neighbourhoods import MOST_GLOBAL
from ..interpolation.base import BuiltIn, Interpolator, least_stations
from ..interpolation.kriging import Kriging
from ..interpolation.sample import Sample
from .estimates import Estimates
from .prediction import predict, skipping_unsolved, with_and_without_background
from .trend import Trend

_MANY = 200  # stations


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
        is_costly = len(own.values) > 10 or (method.tunes_slowly and count > _MANY)
        groups = min(count, 3 if is_costly else 10) if tunes else 1
        group = np.random.default_rng(seed).permutation(count) % groups
        enough = np.flatnonzero(np.isfinite(own.values).sum(axis=1) > method.least_stations)

        def estimate(number: int) -> Estimates:
            trend = Trend.fit(method, own, (group != number) | (groups == 1))
            is_quick = isinstance(method, Kriging) and method.neighbour_count(count) is None and count <= MOST_GLOBAL
            return _left_out(trend, own, enough, (group == number) | is_quick)

        numbers = np.unique(group[some]).tolist() if len(enough) else []
        for number, left in zip(numbers, _on_one_scale(parallel_map(estimate, numbers))):
            wanted = np.tile(group[some] == number, (len(enough), 1))
            found.put(enough, np.arange(len(some)), Estimates(left.values[:, some], left.errors[:, some]), wanted)

    estimates = Estimates.like(sample.values)
    with_and_without_background(sample, sample.locations, estimates, fill)
    return estimates


def _on_one_scale(groups: list[Estimates]) -> list[Estimates]:
    """Give all groups' standard errors the size of the middle one's. A group that hides the only shower has none."""
    sizes = [
        float(np.sqrt(np.mean(own**2))) if len(own := one.errors[np.isfinite(one.errors)]) else 0.0 for one in groups
    ]
    usual = float(np.median([size for size in sizes if size] or [0.0]))
    return [Estimates(one.values, one.errors * (usual / size if size else 1)) for one, size in zip(groups, sizes)]


def _left_out(trend: Trend, sample: Sample, steps: Ints, wanted: Bools) -> Estimates:
    """Estimate the wanted stations from the others, as those steps x all stations."""
    model = trend.method
    assert isinstance(model, BuiltIn)
    columns = trend.columns(sample.locations)
    known = np.broadcast_to(trend.at(sample.locations), sample.values.shape)[steps]
    values = sample.values[steps] - known
    found = Estimates.like(values)
    estimates: Floats | None = None
    with suppress(InputError, np.linalg.LinAlgError):  # some step has no solution, so each is tried alone
        if isinstance(model, Kriging):
            kriged = model.left_out(columns, values, wanted)
            estimates = kriged.value
            found.errors[:, wanted] = np.sqrt(np.where(kriged.variance > 0, kriged.variance, np.nan) * model.sill)
        else:
            estimates = model.leave_out_in_series(columns, values, wanted)
    if estimates is None:
        estimates = _each_step(model, columns, values, len(sample.values))[:, wanted]
    found.values[:, wanted] = estimates + known[:, wanted]
    return found


def _each_step(model: BuiltIn, columns: Floats, values: Floats, steps: int) -> Floats:
    """Leave each station out at each step. In a series of several `steps`, one without a solution stays NaN."""
    estimates = np.full(values.shape, np.nan)

    def estimate(step: int) -> None:
        known = np.isfinite(values[step])
        with skipping_unsolved(steps):
            estimates[step, known] = model.leave_one_out(columns[known], values[step, known])

    parallel_map(estimate, range(len(values)))
    return estimates
