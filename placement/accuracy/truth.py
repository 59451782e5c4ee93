"""What weighted estimates are compared with: observed fields, or weather with a known covariance."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.history import History
from ..estimation.covariance import ExpectedCovariance
from ..geostat.system import column_dots


class Truth(Protocol):
    """What turns weights into mean squared errors, before sensor noise."""

    def toward(self, layout: Ints, sites: Ints) -> Callable[[Floats], Floats]:
        """Give a function from weights (stations x sites) to the error at each site."""

    def of_residuals(self, layouts: Ints, residuals: Floats) -> Floats:
        """Each layout's mean squared residual, given what turns its readings into residuals at its stations."""


def mean_over_observed(errors: Floats, history: History, sites: Ints) -> Floats:
    """The mean along the last axis of errors at these sites, in which every observed value counts alike."""
    shares = history.shares_known(sites)
    if not shares.any():  # modelled errors at places without a history
        return errors.mean(axis=-1)
    return (errors * shares).sum(axis=-1) / np.maximum(shares.sum(axis=-1), 1e-300)


@dataclass(frozen=True, eq=False)
class Observed:
    """The fields of a history, of which only the observed values are scored."""

    history: History

    def toward(self, layout: Ints, sites: Ints) -> Callable[[Floats], Floats]:
        readings = self.history.modes(layout)
        truth = self.history.modes(sites)

        def errors(weights: Floats) -> Floats:
            residuals = truth - readings @ weights
            return column_dots(self.history.observed(residuals, sites), residuals)

        return errors

    def of_residuals(self, layouts: Ints, residuals: Floats) -> Floats:
        misses = (residuals @ self.history.modes(layouts).transpose(1, 2, 0)).transpose(2, 0, 1)
        errors = (self.history.observed(misses, layouts) * misses).sum(axis=0)
        return mean_over_observed(errors, self.history, layouts)


@dataclass(frozen=True, eq=False)
class Modelled:
    """All weather that has some covariance."""

    covariance: ExpectedCovariance

    def toward(self, layout: Ints, sites: Ints) -> Callable[[Floats], Floats]:
        """The variance at a site, less twice its covariance with the estimate, plus the estimate's variance."""
        among = self.covariance.between(layout, layout)
        between = self.covariance.between(layout, sites)
        variance = self.covariance.variance(sites)
        return lambda weights: variance - column_dots(weights, 2 * between - among @ weights)

    def of_residuals(self, layouts: Ints, residuals: Floats) -> Floats:
        among = np.array([self.covariance.between(layout, layout) for layout in layouts])
        return np.einsum("nij,nij->n", residuals @ among, residuals) / layouts.shape[1]
