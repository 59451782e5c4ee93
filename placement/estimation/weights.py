"""The weight of each station in each estimate, for interpolators that are linear in the readings."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from ..core.geometry import distances
from ..geostat.system import KrigingSystem
from ..interpolation.idw import InverseDistance
from ..interpolation.kernel_method import KernelMethod, distinct_neighbourhoods
from .estimator import Estimator

WeightsOfKept = Callable[[Bools], Floats | None]
"""A function from the stations that report to weights (stations x sites, 0 for the others); None without a solution."""


class Weighting(ABC):
    """How one kind of interpolator weighs stations."""

    def toward(self, layout: Ints, sites: Ints) -> WeightsOfKept:
        """Do the work that all subsets of a layout share, and give what finds a subset's weights at the sites."""
        weights_of = self._toward(layout, sites)
        return lambda kept: weights_of(kept) if kept.any() else None

    def at(self, layout: Ints, sites: Ints, unsolved: float) -> Floats:
        """The weights when every station reports, as stations x sites; all are `unsolved` without a solution."""
        weights = self.toward(layout, sites)(np.ones(len(layout), bool))
        return np.full((len(layout), len(sites)), unsolved) if weights is None else weights

    @abstractmethod
    def _toward(self, layout: Ints, sites: Ints) -> WeightsOfKept:
        """What this gives is asked only about subsets that hold a station."""

    @abstractmethod
    def leave_one_out(self, layouts: Ints) -> tuple[Floats, Bools]:
        """What turns each layout's readings into leave-one-out residuals, and whether it can spare every station."""


@dataclass(frozen=True, eq=False)
class InverseDistanceWeights(Weighting):
    points: Floats
    method: InverseDistance

    def _toward(self, layout: Ints, sites: Ints) -> WeightsOfKept:
        apart = distances(self.points[layout], self.points[sites])
        unlimited = self.method.weights(apart, nearest_only=False)
        counted = _nearest_kept(apart, self.method.neighbours)

        def of(kept: Bools) -> Floats | None:
            weights = unlimited * counted(kept)
            return weights / weights.sum(axis=0)

        return of

    def leave_one_out(self, layouts: Ints) -> tuple[Floats, Bools]:
        own = np.arange(layouts.shape[1])
        apart = distances(self.points[layouts], self.points[layouts])
        apart[:, own, own] = np.inf
        weights = self.method.weights(apart)
        weights /= np.maximum(weights.sum(axis=1, keepdims=True), 1e-300)
        return np.eye(len(own)) - weights.transpose(0, 2, 1), np.full(len(layouts), len(own) > 1)


def _nearest_kept(apart: Floats, neighbours: int | None) -> Callable[[Bools], Bools]:
    """Give a function from the stations that report to those that count at each site. The distances are sorted once."""
    if neighbours is None:
        return lambda kept: kept[:, None]
    by_distance = np.argsort(apart, axis=0, kind="stable")
    ranks = np.empty(apart.shape, np.int32)
    np.put_along_axis(ranks, by_distance, np.arange(len(apart))[:, None], axis=0)

    def counted(kept: Bools) -> Bools:
        # No site needs to look further than its neighbours and all the silent stations.
        within_reach = by_distance[: neighbours + np.count_nonzero(~kept)]
        reporting_so_far = np.cumsum(kept[within_reach], axis=0, dtype=np.int32)
        last_rank = (reporting_so_far < neighbours).sum(axis=0, dtype=np.int32)
        return kept[:, None] & (ranks <= last_rank)

    return counted


@dataclass(frozen=True, eq=False)
class KernelWeights(Weighting):
    """The weights of kriging and splines from all stations."""

    estimator: Estimator

    def _toward(self, layout: Ints, sites: Ints) -> WeightsOfKept:
        estimator = self.estimator
        own = estimator.sites.site_of(layout)
        among = estimator.kernel(own, own)
        kernel = estimator.kernel(own, sites)

        def of(kept: Bools) -> Floats | None:
            system = estimator.system_of(layout[kept][None], among[np.ix_(kept, kept)][None])
            weights = np.zeros_like(kernel)
            weights[kept] = system.weights(kernel[None, kept], estimator.drift[sites])[0]
            return weights if system.solved[0] else None

        return of

    def leave_one_out(self, layouts: Ints) -> tuple[Floats, Bools]:
        """Residuals are scaled so that, in a mean, the stations that read the variable stand for the others."""
        system = self.estimator.systems(layouts)
        measuring = self.estimator.measuring(layouts)
        own = np.arange(layouts.shape[1])
        system.inverse[:, own, own] += ~measuring
        residuals, spare = system.leave_one_out()
        residuals *= np.sqrt(measuring / measuring.mean(axis=1, keepdims=True).clip(1e-9))[:, :, None]
        return residuals, spare


@dataclass(frozen=True, eq=False)
class LocalKernelWeights(Weighting):
    """The weights of kriging and splines from each site's nearest stations. Equal neighbourhoods share a system."""

    estimator: Estimator
    neighbours: int

    def _toward(self, layout: Ints, sites: Ints) -> WeightsOfKept:
        estimator = self.estimator
        among = estimator.kernel(layout, layout)
        kernel = estimator.kernel(layout, sites)
        apart = distances(estimator.sites.points[sites], estimator.sites.points[layout])
        by_position = np.lexsort(estimator.sites.points[layout].T)  # so that the stations' order breaks no tie
        by_distance = by_position[np.argsort(apart[:, by_position], axis=1, kind="stable")]
        each_site = np.arange(len(sites))[:, None]

        def of(kept: Bools) -> Floats | None:
            ranked = by_distance[kept[by_distance]].reshape(len(sites), -1)
            nearest, first, group = distinct_neighbourhoods(ranked[:, : self.neighbours])
            sets = nearest[first]
            drift = estimator.drift[layout[sets]]
            systems = KrigingSystem.from_table(among.ravel(), sets * len(layout), sets, drift, estimator.method.ridge)
            basis = np.hstack([kernel[nearest, each_site], estimator.drift[sites]])
            weights = np.zeros_like(kernel)
            weights[nearest, each_site] = np.einsum("sij,sj->si", systems.station_rows[group], basis)
            return weights if systems.solved.all() else None

        return of

    def leave_one_out(self, layouts: Ints) -> tuple[Floats, Bools]:
        stations = layouts.shape[1]
        residuals = np.tile(np.eye(stations), (len(layouts), 1, 1))
        spare = np.ones(len(layouts), bool)
        for number, layout in enumerate(layouts):
            for station, others in enumerate(~np.eye(stations, dtype=bool)):
                weights = self.toward(layout, layout[~others])(others)
                if weights is None:
                    spare[number] = False
                else:
                    residuals[number, station] -= weights[:, 0]
        return residuals, spare


def weighting_of(estimator: Estimator) -> Weighting | None:
    """How an estimator weighs stations; None for an interpolator that is not known to be linear."""
    method = estimator.interpolator
    if isinstance(method, InverseDistance):
        return InverseDistanceWeights(estimator.sites.points, method)
    if not isinstance(method, KernelMethod):
        return None
    return KernelWeights(estimator) if method.neighbours is None else LocalKernelWeights(estimator, method.neighbours)
