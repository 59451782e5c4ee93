"""Expected errors under a model of station records, whose estimator is the best one for its own covariance.

The notation: C is the covariance among the stations plus their outage noise, P its inverse, and G the weighted mean
over the targets of the product of two sites' covariances with them. The stations remove trace(P G) of the variance.
"""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.lazy import lazy
from ..core.targets import Targets
from ..core.threads import blocks, parallel_map
from ..estimation.availability import DEPENDABLE
from ..estimation.error_model import Guide
from ..estimation.estimator import Estimator
from ..geostat.system import KrigingSystem
from .conditioned import ConditionalTables, Conditioned
from .moments import MomentLayouts, Moments
from .weighted import where_solved

_BLOCK = 2048  # sites at a time


def _tables(estimator: Estimator, targets: Targets, candidates: Ints) -> ConditionalTables:
    weights = targets.weights
    own, counted = np.zeros((2, len(estimator.sites)))
    counted[targets.sites] = weights
    if estimator.sites.scores_closed:
        weights = weights * estimator.reliability.availability[targets.sites]
        own[targets.sites] = weights
        counted = np.where(estimator.reliability.availability < DEPENDABLE, counted, own)

    def over(part: slice) -> Floats:
        toward = estimator.kernel(candidates, targets.sites[part]) * np.sqrt(weights[part])
        return toward @ toward.T

    slot = np.full(len(estimator.sites), -1)
    slot[candidates] = np.arange(len(candidates))
    return ConditionalTables(
        slot=slot,
        among=estimator.kernel(candidates, candidates),
        gram=np.sum(parallel_map(over, blocks(len(targets), _BLOCK)), axis=0),
        noise=estimator.reliability.outage_noise[candidates],
        own_weight=own[candidates],
        variance=float(estimator.method.own_kernel(estimator.places(targets.sites)) @ weights),
        weight=float(weights.sum()),
        own_count=counted[candidates] * estimator.sites.scores_closed,
        count=float(counted.sum()),
        sill=estimator.sill,
    )


@dataclass(frozen=True, eq=False)
class _ConditionalGuide:
    tables: ConditionalTables

    def __call__(self, layout: Ints) -> Floats:
        return Conditioned(self.tables, layout).with_each()

    def follow(self) -> Guide:
        state: Conditioned | None = None

        def guide(layout: Ints) -> Floats:
            nonlocal state
            state = Conditioned(self.tables, layout) if state is None else state.moved_to(layout)
            return state.with_each()

        return guide


class ConditionalErrors:
    """An error model. It is quickest for layouts among the `candidates`.

    The mean error over the closed stations' readings can be lowered by keeping a dead station, so as to close one more
    that is easy to estimate. So for `steering`, a station that is mostly silent counts in that mean as if it always
    reported, and without error where it does not.
    """

    def __init__(self, estimator: Estimator, targets: Targets, candidates: Ints | None, *, steering: bool) -> None:
        self.steering = steering
        self.estimator = estimator
        self.targets = targets
        self.tables = None if candidates is None else _tables(estimator, targets, candidates)
        self._guide = None if self.tables is None else _ConditionalGuide(self.tables)

    def of(self, layouts: Ints) -> "_ConditionalLayouts":
        return _ConditionalLayouts(self, layouts)

    @property
    def guide(self) -> Guide | None:
        """The error for steering, after adding each candidate."""
        return self._guide

    def tables_with(self, sites: Ints) -> ConditionalTables:
        if self.tables is not None and self.tables.slot[sites].min() >= 0:
            return self.tables
        return _tables(self.estimator, self.targets, np.unique(sites))


class _ConditionalLayouts(MomentLayouts):
    def __init__(self, model: ConditionalErrors, layouts: Ints) -> None:
        super().__init__(model.estimator, layouts)
        self._model = model

    @lazy
    def _tables(self) -> ConditionalTables:
        return self._model.tables_with(self.layouts)

    def _pairs(self, table: Floats) -> Floats:
        slots = self._tables.slot[self.layouts]
        return table.take(slots[:, :, None] * len(table) + slots[:, None, :])

    @lazy
    def _among(self) -> Floats:
        if self._model.tables is None:
            return np.array([self.estimator.kernel(layout, layout) for layout in self.layouts])
        return self._pairs(self._tables.among)

    @lazy
    def _readings(self) -> Floats:
        return self._among + self.estimator.reliability.outage_noise[self.layouts][:, None] * np.eye(
            self.layouts.shape[1]
        )

    def _find_system(self) -> KrigingSystem:
        return KrigingSystem.of(self._readings, np.empty((*self.layouts.shape, 0)))

    @lazy
    def _scored(self) -> tuple[Floats, Floats]:
        """The variance at the targets that count, and G over them."""
        tables = self._tables
        own = tables.own_weight[tables.slot[self.layouts]]
        gram = self._pairs(tables.gram)
        if own.any():
            gram -= self._among * own[:, None] @ self._among
        counted = tables.weight - own.sum(axis=1)
        if self._model.steering:
            counted = tables.count - tables.own_count[tables.slot[self.layouts]].sum(axis=1)
        factor = tables.sill / np.maximum(counted, 1e-12 * tables.weight)
        return (tables.variance - np.einsum("nii,ni->n", self._among, own)) * factor, gram * factor[:, None, None]

    def _errors(self) -> Floats:
        variance, gram = self._scored
        return variance - np.einsum("nij,nij->n", self.system.inverse, gram)

    def over_map(self) -> Floats:
        return where_solved(self._errors(), self.system.solved)

    def _find_moments(self) -> Moments:
        overlap = self.system.inverse @ self._scored[1] @ self.system.inverse
        return Moments(self._errors(), overlap, np.zeros_like(overlap), self._readings)

    def at_sites(self, sites: Ints) -> Floats:
        estimator = self.estimator
        errors = np.empty((len(self.layouts), len(sites)))
        distinct, rows = np.unique(self.layouts, return_inverse=True)
        for part in blocks(len(sites), _BLOCK):
            toward = estimator.kernel(distinct, sites[part])
            errors[:, part] = estimator.method.own_kernel(estimator.places(sites[part]))
            for number, own in enumerate(rows):
                errors[number, part] -= self.system.network(number).explained(toward[own])
        return where_solved(errors * estimator.sill, self.system.solved)

    def leave_one_out(self) -> Floats:
        diagonal = np.einsum("nii->ni", self.system.inverse).clip(1e-300)
        errors = 1 / diagonal - self.estimator.reliability.outage_noise[self.layouts]
        mean = np.average(errors, axis=1, weights=self.estimator.reliability.availability[self.layouts])
        return where_solved(mean * self.estimator.sill, self.system.solved)
