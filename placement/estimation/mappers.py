"""A map's estimates and their standard errors, from readings alone."""

from contextlib import suppress

import numpy as np

from ..core.arrays import Bools, Ints
from ..core.errors import InputError, note
from ..core.grid import Grid
from ..core.progress import Progress, silent
from ..core.quantities import is_amount, is_never_negative
from ..interpolation.anomaly import AnomalyKriging
from ..interpolation.base import BuiltIn, Interpolator
from ..interpolation.gaussian_process import GaussianProcess
from ..interpolation.kriging import Kriging
from ..interpolation.sample import Locations, Sample
from .amounts import Amounts
from .cross_validation import fold_by_fold, leave_one_out
from .estimates import Estimates
from .prediction import predict
from .spatial_folds import spatial_folds
from .spread import Growth, StepErrors
from .trend import Trend


def learn_history(method: AnomalyKriging, grid: Grid, variable: str | None, cells: Bools, count: int) -> AnomalyKriging:
    """Kriging of departures for about `count` stations, taught by the cells of a grid whose history is complete."""
    history = np.vstack([chunk[:, cells] for _, chunk in grid.variable(variable).chunks(grid.x.size)])
    history = history[np.isfinite(history).any(axis=1)]
    whole = np.isfinite(history).all(axis=0)
    if whole.sum() < 10:
        raise InputError(f"{grid.source} has too few cells with a complete history for 'anomaly'. Use ok or ked.")
    learner = AnomalyKriging(method.variogram, method.shrinkage, count)
    terrain = None if grid.terrain_name in (None, variable) else grid.variable(grid.terrain_name).first()[cells][whole]
    return learner.settled(grid.points[cells][whole], history[:, whole], terrain)


def _amounts(method: Interpolator, sample: Sample) -> Amounts | None:
    """The estimates of textbook methods are left as they are, unless a background is added to them."""
    keeps_amounts = sample.background is not None or (isinstance(method, BuiltIn) and method.keeps_amounts)
    return (
        Amounts.of(sample, sample.values) if keeps_amounts and is_never_negative(sample.name, sample.values) else None
    )


def _follows_weather(method: Interpolator, sample: Sample) -> bool:
    """Whether kriging's standard errors are scaled by the readings. A variogram of a single step has seen those."""
    if not isinstance(method, Kriging) or method.is_fixed or len(sample.points) <= method.least_stations + 1:
        return False
    return len(sample.values) > 1 or isinstance(method, GaussianProcess)


def _spread(sample: Sample, left_out: Estimates) -> StepErrors:
    """With a background, only the readings at which it is known count."""
    if sample.background is not None:
        left_out = Estimates(left_out.values, np.where(np.isnan(sample.background), np.nan, left_out.errors))
    growth = Growth.of(sample.name, sample.values)
    return StepErrors.of(sample.values, left_out, growth)


def finished_left_out(method: Interpolator, sample: Sample, plain: Estimates) -> Estimates:
    """Treat what `leave_one_out` gave as a map's estimates and standard errors are treated."""
    errors = _spread(sample, plain).errors_left_out() if _follows_weather(method, sample) else plain.errors
    amounts = _amounts(method, sample)
    return Estimates(plain.values if amounts is None else amounts.kept(plain.values, None), errors)


def estimate_at(
    method: Interpolator,
    sample: Sample,
    places: Locations,
    estimates: Estimates,
    progress: Progress = silent,
    *,
    wanted: Bools | None = None,
    left_out: Estimates | None = None,
) -> None:
    """Fill in a map's estimates, and kriging's standard errors. `left_out` spares it the work of `leave_one_out`."""

    def scale_errors(own: Sample, steps: Ints, found: Estimates) -> None:
        with suppress(InputError):  # no station can be spared
            if left_out is None or (own.background is None) != (sample.background is None):
                checked = leave_one_out(method, own, 0)
            else:
                checked = Estimates(left_out.values[steps], left_out.errors[steps])
            _spread(own, checked).scale(found)

    predict(
        method, sample, places, estimates, progress, wanted, scale_errors if _follows_weather(method, sample) else None
    )
    if amounts := _amounts(method, sample):
        amounts.keep(estimates, places.points)


def _error_ratio(method: Interpolator, sample: Sample) -> float:
    """An interpolator's cross-validated squared error over that of kriging; 1 where the readings cannot tell."""
    if len(sample.points) < 10:
        return 1.0
    kriging: Interpolator = Kriging()
    if sample.background is None and not (isinstance(method, BuiltIn) and method.tunes_slowly):
        method, kriging = (Trend.fit(one, sample).method for one in (method, kriging))
    some = sample.during(np.arange(0, len(sample.values), len(sample.values) // 20 + 1))
    if isinstance(method, BuiltIn) and method.closed_form:
        found = [leave_one_out(one, some, 0) for one in (method, kriging)]
    else:
        found = [fold_by_fold(one, some, spatial_folds(some.points, "blocks", 0)) for one in (method, kriging)]
    own, kriged = (np.nanmean((one.values - some.values) ** 2) for one in found)
    return float(own / kriged) if kriged > 0 else 1.0


def fill_map(
    method: Interpolator,
    sample: Sample,
    places: Locations,
    estimates: Estimates,
    progress: Progress,
    left_out: Estimates | None = None,
) -> None:
    """Tune an interpolator to a sample, and fill in its estimates and their standard errors at every step.

    Any other than kriging borrows the pattern of kriging's error, scaled by how it cross-validates beside it.
    """
    if isinstance(method, Kriging):
        estimate_at(method, sample, places, estimates, progress, left_out=left_out)
    else:
        estimate_at(Kriging(), sample, places, estimates, progress)
        kriged = estimates.errors.copy()
        estimates.values[:] = np.nan
        estimate_at(method, sample, places, estimates, progress)
        np.multiply(kriged, np.sqrt(_error_ratio(method, sample)), out=estimates.errors, casting="same_kind")
        estimates.errors[np.isnan(estimates.values)] = np.nan
    if isinstance(method, Kriging) and method.is_fixed:
        return
    if (np.isfinite(sample.values).sum(axis=1) - 1).clip(0).sum() < 2:
        estimates.errors[:] = np.nan
        note(
            f"The standard error cannot be known from {len(sample.points)} station(s), and is left missing. Add "
            "stations, or fix a variogram, as in --variogram exponential:psill=1,range=5km."
        )
    elif not np.nanmax(sample.values) > np.nanmin(sample.values):
        estimates.errors[:] *= 0
        note("All readings are equal, so the standard error of 0 says nothing of what lies between the stations.")


def errors_in_words(method: Interpolator, sample: Sample) -> str:
    """Say how `fill_map` finds the standard errors."""
    if not isinstance(method, Kriging):
        return "those of ordinary kriging, scaled by how the interpolator does beside it at stations left out"
    if not _follows_weather(method, sample):
        return "kriging's own"
    growth = " and by the estimated amount" if is_amount(sample.name, sample.values) else ""
    return f"kriging's own, scaled by each step's errors at stations left out{growth}"
