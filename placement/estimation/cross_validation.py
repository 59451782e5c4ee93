"""Estimating readings that the interpolator has not seen, neither to fit nor to tune."""

from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, nullcontext, suppress

import numpy as np

from ..core.arrays import Bools, Floats
from ..core.errors import InputError, require_known
from ..core.geometry import unit_box
from ..core.threads import parallel_map
from ..interpolation.base import BuiltIn, Interpolator, least_stations, refit, tuned_on
from ..interpolation.sample import Sample

SCHEMES = {
    "loo": "leaving out one station at a time",
    "blocks": "leaving out square blocks of stations, in five folds",
    "edges": "leaving out the outermost fifth of the stations on each side",
}
_FOLDS = 5
_NO_FOLD = -1


def spatial_folds(points: Floats, scheme: str, seed: int) -> list[Bools]:
    """The stations that each fold leaves out. No station is in two."""
    require_known("scheme", [scheme], SCHEMES)
    plane = unit_box(points)[:, :2]
    if scheme == "edges":
        rank = np.argsort(np.argsort(plane, axis=0, kind="stable"), axis=0)
        depth = np.hstack([rank, len(plane) - 1 - rank])
        fold = np.where(depth.min(axis=1) < max(1, len(plane) / 5), depth.argmin(axis=1), _NO_FOLD)
    else:
        tiles, tile = np.unique(np.floor(plane * 4.999), axis=0, return_inverse=True)
        fold = (np.random.default_rng(seed).permutation(len(tiles)) % _FOLDS)[tile]
    return [fold == number for number in np.unique(fold[fold != _NO_FOLD])]


def skipping_unsolved(steps: int) -> AbstractContextManager[None]:
    """In a series, pass over a step that the interpolator cannot solve. With a single step, its error is raised."""
    return suppress(InputError) if steps > 1 else nullcontext()


def _each_step(
    values: Floats, shape: tuple[int, ...], estimate: Callable[[Bools, int, Floats], None], steps: int
) -> Floats:
    """Run `estimate(known, step, into)` for all steps. In a series, a step that it cannot solve stays NaN."""
    estimates = np.full(shape, np.nan)

    def one(step: int) -> None:
        with skipping_unsolved(steps):
            estimate(np.isfinite(values[step]), step, estimates[step])

    parallel_map(one, range(len(values)))
    return estimates


def predict_others(method: Interpolator, columns: Floats, values: Floats, targets: Floats, wanted: Bools) -> Floats:
    """Estimates as steps x targets, where wanted, from the stations reporting at each step. Tuning pools all steps."""
    tuned = tuned_on(method, columns, values)

    def estimate(known: Bools, step: int, into: Floats) -> None:
        if wanted[step].any() and (known.sum() >= least_stations(method) or len(values) == 1):
            into[wanted[step]] = refit(tuned, columns[known], values[step, known], targets[wanted[step]])

    return _each_step(values, wanted.shape, estimate, len(values))


def _fold_by_fold(method: Interpolator, columns: Floats, values: Floats, folds: Iterable[Bools]) -> Floats:
    estimates = np.full(values.shape, np.nan)
    for held in folds:
        wanted = np.isfinite(values[:, held])
        estimates[:, held] = predict_others(method, columns[~held], values[:, ~held], columns[held], wanted)
    return estimates


def _leave_one_out(method: Interpolator, columns: Floats, values: Floats, seed: int) -> Floats:
    """Each station is estimated from all the others. Tuning is done once for each group, without that group."""
    count = len(columns)
    if not isinstance(method, BuiltIn):
        return _fold_by_fold(method, columns, values, np.eye(count, dtype=bool))
    groups = min(count, 10 if len(values) <= 10 else 3) if method.tunes else 1
    group = np.random.default_rng(seed).permutation(count) % groups
    seen = [(group != number) | (groups == 1) for number in range(groups)]
    models = parallel_map(lambda rest: method.settled(columns[rest], values[:, rest]), seen)

    estimates = np.full(values.shape, np.nan)
    enough = np.isfinite(values).sum(axis=1) > method.least_stations
    for number, model in enumerate(models if enough.any() else ()):
        estimates[np.ix_(enough, group == number)] = _left_out(
            model, columns, values[enough], group == number, len(values)
        )
    return estimates


def _left_out(model: BuiltIn, columns: Floats, values: Floats, wanted: Bools, steps: int) -> Floats:
    """Estimate the wanted stations from the others, as steps x those stations. The series has `steps` in all."""
    with suppress(InputError, np.linalg.LinAlgError):  # some step has no solution, so each is tried alone
        if (estimates := model.leave_out_in_series(columns, values, wanted)) is not None:
            return estimates

    def estimate(known: Bools, step: int, into: Floats) -> None:
        into[known] = model.leave_one_out(columns[known], values[step, known])

    return _each_step(values, values.shape, estimate, steps)[:, wanted]


def cross_validate(method: Interpolator, sample: Sample, scheme: str, seed: int) -> Floats:
    """An estimate of each reading that the scheme leaves out; NaN for the others."""
    columns = sample.columns(method)
    values = sample.values
    least = least_stations(method)
    if len(columns) <= least:
        raise InputError(f"It needs at least {least + 1} stations to leave one out, but there are {len(columns)}.")
    if scheme == "loo":
        return _leave_one_out(method, columns, values, seed)
    return _fold_by_fold(method, columns, values, spatial_folds(sample.points, scheme, seed))
