"""The small matrices from which the map error of kriging or a spline follows, with and without outages."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from ..core.lazy import lazy
from ..estimation.estimator import Estimator
from ..geostat.system import KrigingSystem
from .outages import added_errors
from .weighted import WeightedErrors, WeightedLayouts, where_solved


@dataclass(frozen=True, eq=False)
class Moments:
    """The moments of each layout of a batch. All but `error` are stations x stations."""

    error: Floats
    """The mean squared map error."""
    overlap: Floats
    """The mean over the map of each pair of the stations' weight functions."""
    cross: Floats
    """The moment between a weight function times the map's error (rows) and a reading (columns)."""
    readings: Floats
    """The second moment of the readings."""

    def with_errors(self, covariance: Floats) -> "Moments":
        """The moments once the readings have errors with this covariance."""
        spread = self.overlap @ covariance
        return Moments(
            self.error + np.einsum("nii->n", spread), self.overlap, self.cross - spread, self.readings + covariance
        )


@dataclass(frozen=True, eq=False)
class OutageMoments:
    """What an outage's error follows from. A is the stations' block of the inverse system, and z their readings."""

    overlap: Floats
    spread: Floats
    """The second moment of Az."""
    cross: Floats
    """The moment between Az (rows) and a weight function times the map's error (columns)."""


class MomentLayouts(ABC):
    """The `LayoutErrors` that follow from systems and moments. A subclass says where those come from."""

    def __init__(self, estimator: Estimator, layouts: Ints) -> None:
        self.estimator = estimator
        self.layouts = layouts
        self.sites = estimator.sites.site_of(layouts)

    def _find_system(self) -> KrigingSystem:
        return self.estimator.systems(self.layouts)

    @abstractmethod
    def _find_moments(self) -> Moments: ...

    @lazy
    def system(self) -> KrigingSystem:
        return self._find_system()

    @lazy
    def moments(self) -> Moments:
        return self._find_moments()

    @lazy
    def _error(self) -> Floats:
        return self.moments.error

    @lazy
    def _outage_moments(self) -> OutageMoments:
        moments = self.moments
        block = self.system.station_block
        spread = block @ moments.readings @ block
        return OutageMoments(moments.overlap, spread, block @ moments.cross.transpose(0, 2, 1))

    def over_map(self) -> Floats:
        return where_solved(self._error, self.system.solved)

    def after_loss(self, lost: Bools) -> Floats:
        moments = self._outage_moments
        measuring = self.estimator.measuring(self.layouts)[:, None]
        left = ~lost & measuring
        added = added_errors(
            self.system.station_block, moments.spread, moments.cross, moments.overlap, lost & measuring
        )
        errors = self._error[:, None] + added
        errors[left.sum(axis=2) < self.estimator.drift.shape[1]] = np.nan
        return where_solved(errors, self.system.solved)

    def weights_at(self, sites: Ints) -> Floats:
        distinct, rows = np.unique(self.sites, return_inverse=True)
        weights = self.system.weights(self.estimator.kernel(distinct, sites)[rows], self.estimator.drift[sites])
        return np.where(self.system.solved[:, None, None], weights, np.inf)


class KernelLayouts(MomentLayouts, WeightedLayouts):
    """`LayoutErrors` of kriging and splines, which answer the other questions from explicit weights."""

    def __init__(self, model: WeightedErrors, layouts: Ints) -> None:
        MomentLayouts.__init__(self, model.estimator, layouts)
        WeightedLayouts.__init__(self, model, layouts)
