"""Which error model serves an estimator. This is the only place that decides."""

import numpy as np

from ..core.arrays import Ints
from ..core.history import History
from ..core.targets import Targets
from ..estimation.covariance import ExpectedCovariance
from ..estimation.error_model import ErrorModel
from ..estimation.estimator import Estimator
from ..estimation.weights import KernelWeights, weighting_of
from ..interpolation.kernel_method import KernelMethod
from .conditional import ConditionalErrors
from .exact import ExactErrors
from .refitted import RefittedErrors
from .replayed import ReplayedErrors
from .tabulated import TabulatedErrors
from .truth import Modelled, Observed
from .weighted import WeightedErrors

_STEERING_STEPS = 6  # for interpolators that are refitted to each


def errors_on(history: History, estimator: Estimator, targets: Targets, *, steering: bool = False) -> ErrorModel:
    """The errors on the fields of one variable's history. For `steering` a search, a quick estimate will do."""
    if estimator.outages is not None:
        return ReplayedErrors(estimator, history, targets)
    weighting = weighting_of(estimator)
    if weighting is None:
        history = _some_steps(history) if steering else history
        return RefittedErrors(estimator, history, history.scored(targets))
    _ = history.cached_modes, history.levels  # found once here, and not by every worker
    if not isinstance(weighting, KernelWeights):
        return WeightedErrors(weighting, Observed(history), history.scored(targets), estimator)
    _ = estimator.drift
    return ExactErrors(estimator, history, history.scored(targets))


def errors_under(
    covariance: ExpectedCovariance,
    estimator: Estimator,
    targets: Targets,
    candidates: Ints | None = None,
    *,
    steering: bool = False,
) -> ErrorModel:
    """The errors of a linear estimator on weather with this covariance.

    Where all layouts will be among some `candidates`, they share one set of tables. Kriging from the nearest stations
    has none, so for `steering` such a search, kriging from all stations stands in for it.
    """
    if estimator.outages is not None and estimator.sensors is None:  # the covariance is its own
        return ConditionalErrors(estimator, targets, candidates, steering=steering)
    weighting = weighting_of(estimator)
    assert weighting is not None
    stands_in = steering and candidates is not None and isinstance(estimator.interpolator, KernelMethod)
    if stands_in or isinstance(weighting, KernelWeights):
        return TabulatedErrors(estimator, covariance, targets, candidates)
    return WeightedErrors(weighting, Modelled(covariance), targets, estimator)


def _some_steps(history: History) -> History:
    rows = slice(None, None, len(history.values) // _STEERING_STEPS + 1)
    weights = history.weights[rows] / np.sum(history.weights[rows])
    known = None if history.known is None else history.known[rows]
    return History(history.values[rows], weights, history.variable[rows], history.means, known)
