"""The error of a map's mean over some areas. For kriging, that mean is the estimate of block kriging."""

from collections.abc import Callable, Sequence
from functools import partial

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
from .tables import Between, Tables
from .tabulated import guide_on
from .weighted import where_solved

_PAIRS_AT_ONCE = 1_000_000


def _means(areas: Sequence[Targets], values_at: Callable[[Ints], Floats], rows: int) -> Floats:
    """The mean over each area (rows x areas) of what a function gives for its sites (rows x sites)."""

    def over(area: Targets) -> Floats:
        parts = blocks(len(area), max(64, _PAIRS_AT_ONCE // max(rows, 1)))
        return np.sum([values_at(area.sites[part]) @ area.weights[part] for part in parts], axis=0)

    return np.column_stack(parallel_map(over, areas))


class _MeansToward:
    """Each site's mean kernel, or covariance, with each area. Those of the candidates are worked out once."""

    def __init__(self, between: Between, areas: Sequence[Targets], known: Ints | None) -> None:
        self._between = between
        self._areas = areas
        self._known = known
        self._table = None if known is None else self._worked_out(known)

    def _worked_out(self, sites: Ints) -> Floats:
        return _means(self._areas, partial(self._between, sites), len(sites))

    def at(self, sites: Ints) -> Floats:
        """The means of some sites, with a last axis of areas."""
        if self._table is not None and self._known is not None:
            return self._table[np.searchsorted(self._known, sites)]
        distinct, rows = np.unique(sites, return_inverse=True)
        return self._worked_out(distinct)[rows]


class AreaMeans:
    """The errors of one variable's area means by a linear estimator: on a history, or under a covariance."""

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
        with_area = _means([area], partial(covariance.between, area.sites), len(area))
        return float(area.weights @ with_area[:, 0])

    def _weights(self, layouts: Ints) -> Floats:
        """The stations' weights in each area's mean, as layouts x stations x areas; NaN without a solution."""
        if isinstance(self._weighting, KernelWeights):
            system = self.estimator.systems(layouts)
            weights = system.weights(self.kernel.at(self.estimator.sites.site_of(layouts)), self.drift.T)
            return np.where(system.solved[:, None, None], weights, np.nan)
        weights_at = partial(self._weighting.at, unsolved=np.nan)
        return np.array([_means(self.areas, partial(weights_at, layout), len(layout)) for layout in layouts])

    def errors(self, layouts: Ints) -> Floats:
        """The mean squared errors as layouts x areas, those of the sensors included."""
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
        has_kernel = isinstance(self._weighting, KernelWeights)
        if self._candidates is None or self.sites is None or not has_kernel or isinstance(self._truth, History):
            return None
        tables = Tables(self.estimator, self._truth, self.sites)
        root = np.sqrt(len(self.areas))
        tables.add(np.vstack([self.kernel.at(self.sites), self.drift]) / root, self.weather.at(self.sites) / root)
        return guide_on(tables, self.estimator, self._candidates)
