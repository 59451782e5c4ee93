"""Expected errors under a model of station records, whose estimator is the best one for its own covariance.

The notation: C is the covariance among the stations plus their outage noise, P its inverse, and G the weighted mean
over the targets of the product of two sites' covariances with them. The stations remove trace(P G) of the variance.
"""

from functools import partial

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.lazy import lazy
from ..core.targets import Targets
from ..core.threads import blocks
from ..estimation.error_model import Guide
from ..estimation.estimator import Estimator
from ..geostat.system import KrigingSystem, column_dots
from ..geostat.updates import own_error_change
from .additions import AdditionGuide, TabulatedNetwork
from .conditional_tables import BLOCK, ConditionalTables
from .moments import MomentLayouts, Moments
from .weighted import where_solved


def _summed_error(tables: ConditionalTables, network: TabulatedNetwork) -> float:
    """The weighted sum of the squared errors at all targets."""
    gram = tables.gram.take(network.rows, axis=0).take(network.rows, axis=1)
    return (tables.variance - float(np.vdot(network.inverse, gram))) * tables.sill


def _steering_errors(tables: ConditionalTables, network: TabulatedNetwork) -> Floats:
    """The mean squared error for steering, after adding each candidate. A station's own place does not count."""
    rows, noise = network.rows, tables.ridge
    at_stations = tables.own_weight[rows] @ (noise[rows] - noise[rows] ** 2 * np.diag(network.inverse))
    at_candidate = tables.own_weight * noise * (1 - noise / np.maximum(network.unexplained, 1e-12))
    errors = _summed_error(tables, network) + network.changes() - (at_stations + at_candidate) * tables.sill
    weight = tables.steering_weight - tables.own_steering_weight[rows].sum() - tables.own_steering_weight
    return errors / np.maximum(weight, 1e-12 * tables.steering_weight)


def worth(tables: ConditionalTables, layout: Ints) -> tuple[Floats, Floats]:
    """Sum a network's squared errors at all targets, without each candidate and with it."""
    network = TabulatedNetwork.of(tables, layout)
    assert network is not None, "a planned network has a solution"
    rows, inverse = network.rows, network.inverse
    without, with_it = np.full((2, tables.count), _summed_error(tables, network))
    with_it += np.nan_to_num(network.changes(), posinf=0)
    energies = column_dots(inverse, tables.gram[np.ix_(rows, rows)] @ inverse)
    without[rows] += own_error_change(1 / np.diag(inverse), energies) * tables.sill
    return without, with_it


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
        self.tables = None if candidates is None else ConditionalTables.over(estimator, targets, candidates)

    def of(self, layouts: Ints) -> "_ConditionalLayouts":
        return _ConditionalLayouts(self, layouts)

    @property
    def guide(self) -> Guide | None:
        """The error for steering, after adding each candidate."""
        return None if self.tables is None else AdditionGuide(self.tables, partial(_steering_errors, self.tables))

    def tables_with(self, sites: Ints) -> ConditionalTables:
        if self.tables is not None and self.tables.slot[sites].min() >= 0:
            return self.tables
        return ConditionalTables.over(self.estimator, self.targets, np.unique(sites))


class _ConditionalLayouts(MomentLayouts):
    def __init__(self, model: ConditionalErrors, layouts: Ints) -> None:
        super().__init__(model.estimator, layouts)
        self._model = model

    @lazy
    def _tables(self) -> ConditionalTables:
        return self._model.tables_with(self.layouts)

    @lazy
    def _among(self) -> Floats:
        if self._model.tables is None:
            return np.array([self.estimator.kernel(layout, layout) for layout in self.layouts])
        return self._tables.pairs(self._tables.kernel, self.layouts)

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
        gram = tables.pairs(tables.gram, self.layouts)
        if own.any():
            gram -= self._among * own[:, None] @ self._among
        counted = tables.weight - own.sum(axis=1)
        if self._model.steering:
            counted = tables.steering_weight - tables.own_steering_weight[tables.slot[self.layouts]].sum(axis=1)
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
        for part in blocks(len(sites), BLOCK):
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
