"""The error of a map's mean over some areas. For kriging, that mean is the estimate of block kriging."""

from collections.abc import Callable, Sequence

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.history import History
from ..core.lazy import lazy
from ..core.targets import Targets
from ..core.threads import blocks, parallel_map
from ..estimation.covariance import ExpectedCovariance
from ..estimation.error_model import Guide
from ..estimation.estimator import Estimator
from ..estimation.weights import KernelWeights, weighting_of
from .tables import Tables
from .tabulated import guide_on
from .weighted import where_solved

_PAIRS_AT_ONCE = 1_000_000


def _means(areas: Sequence[Targets], values_at: Callable[[Ints], Floats], rows: int) -> Floats:
    """Rows x areas, from a function that gives rows x sites."""

    def over(area: Targets) -> Floats:
        parts = blocks(len(area), max(64, _PAIRS_AT_ONCE // max(rows, 1)))
        return np.sum([values_at(area.sites[part]) @ area.weights[part] for part in parts], axis=0)

    return np.column_stack(parallel_map(over, areas))


class _MeansToward:
    """Each site's mean kernel, or covariance, with each area. Those of the candidates are worked out once."""

    def __init__(self, between: Callable[[Ints, Ints], Floats], areas: Sequence[Targets], known: Ints | None) -> None:
        self._between = between
        self._areas = areas
        self._known = known
        self._table = None if known is None else self._worked_out(known)

    def _worked_out(self, sites: Ints) -> Floats:
        return _means(self._areas, lambda targets: self._between(sites, targets), len(sites))

    def at(self, sites: Ints) -> Floats:
        """With a last axis of areas."""
        if self._table is not None and self._known is not None:
            return self._table[np.searchsorted(self._known, sites)]
        distinct, rows = np.unique(sites, return_inverse=True)
        return self._worked_out(distinct)[rows]


class AreaMeans:
    """For one variable and a linear estimator: on a history, or on weather with some covariance."""

    def __init__(
        self,
        estimator: Estimator,
        truth: History | ExpectedCovariance,
        areas: Sequence[Targets],
        candidates: Ints | None = None,
    ) -> None:
        weighting = weighting_of(estimator)
        assert weighting is not None
        self.estimator = estimator
        self._weighting = weighting
        self._truth = truth
        self.areas = areas
        self._candidates = candidates
        self.sites = None if candidates is None else np.unique(estimator.sites.site_of(candidates))
        if isinstance(weighting, KernelWeights):
            self.kernel = _MeansToward(estimator.kernel, areas, self.sites)
            self.drift = _means(areas, lambda sites: estimator.drift[sites].T, 1)
        if isinstance(truth, History):
            self._modes = _means(areas, truth.modes, len(truth.values))
        else:
            self.weather = _MeansToward(truth.between, areas, self.sites)
            self.variances = np.array([self._variance(truth, area) for area in areas])

    @staticmethod
    def _variance(covariance: ExpectedCovariance, area: Targets) -> float:
        return float(
            area.weights @ _means([area], lambda sites: covariance.between(area.sites, sites), len(area))[:, 0]
        )

    def _weights(self, layouts: Ints) -> Floats:
        """Layouts x stations x areas; NaN without a solution."""
        if isinstance(self._weighting, KernelWeights):
            system = self.estimator.systems(layouts)
            weights = system.weights(self.kernel.at(self.estimator.sites.site_of(layouts)), self.drift.T)
            return np.where(system.solved[:, None, None], weights, np.nan)

        def at(layout: Ints, sites: Ints) -> Floats:
            found = self._weighting.toward(layout, sites)(np.ones(len(layout), bool))
            return np.full((len(layout), len(sites)), np.nan) if found is None else found

        return np.array([_means(self.areas, lambda sites, one=one: at(one, sites), len(one)) for one in layouts])  # type: ignore[misc]

    def errors(self, layouts: Ints) -> Floats:
        """Layouts x areas: mean squared errors, with those of the sensors."""
        sites = self.estimator.sites.site_of(layouts)
        weights = self._weights(layouts)
        if isinstance(self._truth, History):
            errors = ((self._modes - self._truth.modes(sites).transpose(1, 0, 2) @ weights) ** 2).sum(axis=1)
        else:
            among = np.array([self._truth.between(own, own) for own in sites])
            errors = self.variances - (weights * (2 * self.weather.at(sites) - among @ weights)).sum(axis=1)
        errors += self.estimator.noise_in(layouts, weights)
        return where_solved(errors, ~np.isnan(errors).any(axis=1))

    @lazy
    def guide(self) -> Guide | None:
        """The change in the mean of the areas' errors on adding each candidate."""
        tabulates = isinstance(self._weighting, KernelWeights) and not isinstance(self._truth, History)
        if self._candidates is None or self.sites is None or not tabulates:
            return None
        assert not isinstance(self._truth, History)
        tables = Tables(self.estimator, self._truth, None, self.sites)
        count = len(self.areas)
        basis = np.vstack([self.kernel.at(self.sites), self.drift]) / np.sqrt(count)
        tables.add(basis, self.weather.at(self.sites) / np.sqrt(count))
        return guide_on(tables, self.estimator, self._candidates)
