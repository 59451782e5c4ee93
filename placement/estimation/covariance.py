"""The covariance of the weather to come, as far as a history can tell.

A layout that is tuned to the history alone also fits its accidents. So the history is tempered, lest a
few stormy steps decide, and blended with random weather that is strongest where the history is hardest
to interpolate. The generic covariance owes the history nothing but its scale.
"""

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.geometry import distances
from ..core.history import History
from ..core.modes import kept_modes, mode_basis
from ..core.sites import Sites
from ..core.threads import blocks
from ..geostat.sampling import spread_networks, thinned
from ..geostat.variogram import Variogram
from ..interpolation.idw import InverseDistance
from .estimator import Estimator
from .weights import weighting_of

# These three, and the default shrinkage, are chosen and not fitted.
_TEMPERING = 0.8  # a step's weight falls with this power of its squared error
_LOCAL_POWER = 0.3  # the random weather's deviation grows with this power of the local squared error
_LOCAL_WIDTH = 0.6  # that error is averaged over this share of the distance between stations
_PROBES = 1000
GENERIC_NUGGET = 0.1  # of the variance; a design with it did as well as even spacing on real stations


class ExpectedCovariance(Protocol):
    """A covariance between a study's sites."""

    def between(self, a: Ints, b: Ints) -> Floats:
        """The covariance between two sets of sites."""

    def variance(self, sites: Ints) -> Floats:
        """The variance at each of some sites."""


@dataclass(frozen=True, eq=False)
class KrigingCovariance:
    """The covariance that a kriging estimator itself assumes: its kernel times its sill."""

    estimator: Estimator

    @property
    def sill(self) -> float:
        return self.estimator.sill

    def between(self, a: Ints, b: Ints) -> Floats:
        return self.estimator.kernel(a, b) * self.sill

    def variance(self, sites: Ints) -> Floats:
        return self.estimator.method.own_kernel(self.estimator.places(sites)) * self.sill


@dataclass(frozen=True, eq=False)
class HistoryCovariance:
    """The covariance under which expected errors are those on a history itself, with its gaps filled."""

    history: History

    def between(self, a: Ints, b: Ints) -> Floats:
        return self.history.modes(a).T @ self.history.modes(b)

    def variance(self, sites: Ints) -> Floats:
        return (self.history.modes(sites) ** 2).sum(axis=0)


@dataclass(frozen=True, eq=False)
class BlendedCovariance:
    """A few fixed patterns, plus random weather whose deviation differs from site to site."""

    points: Floats
    modes: Floats
    """The fixed patterns, as sites x patterns."""
    deviation: Floats
    variogram: Variogram
    """Its correlation is that of the random weather."""

    def between(self, a: Ints, b: Ints) -> Floats:
        total = self.variogram.correlation(distances(self.points[a], self.points[b]))
        total *= self.deviation[b]
        total *= self.deviation[a][:, None]
        total += self.modes[a].astype(float) @ self.modes[b].astype(float).T
        return total

    def variance(self, sites: Ints) -> Floats:
        return (self.modes[sites].astype(float) ** 2).sum(axis=1) + self.deviation[sites] ** 2


def default_shrinkage(steps: int) -> float:
    """The random weather's share of the expected error: the shorter the history, the larger."""
    return 0.4 if steps == 1 else float(np.clip(0.35 / steps**0.2, 0.1, 0.3))


def generic_variogram(sites: Sites, nugget: float = GENERIC_NUGGET) -> Variogram:
    """An exponential variogram with a sill of 1 and the area's size as its range."""
    return Variogram("exponential", psill=1 - nugget, range=sites.size, nugget=nugget)


@dataclass(frozen=True, eq=False)
class EvenNetworks:
    """A few evenly spread networks on a sample of the map. Their errors put covariances on one scale."""

    probes: Ints
    networks: list[tuple[Ints, Floats]]
    """Each one's stations, as positions in `probes`, and their weights there."""
    spacing: float

    @classmethod
    def of(cls, estimator: Estimator, stations: int, seed: int) -> "EvenNetworks":
        """Spread networks of this many stations, and weigh them as a linear estimator does."""
        sites = estimator.sites
        weighting = weighting_of(estimator.without_types)
        assert weighting is not None
        probes = thinned(sites.targets, sites.points, _PROBES, seed).sites
        networks = []
        for network in spread_networks(sites.points[probes], min(stations, 100), 4, seed):
            weights = weighting.toward(probes[network], probes)(np.ones(len(network), bool))
            if weights is not None:
                networks.append((network, weights))
        return cls(probes, networks, sites.size / np.sqrt(stations))

    def squared_errors(self, fields: Floats) -> Floats:
        """The squared errors on fields at the probes (one a row), as a mean over the networks."""
        total = np.zeros_like(fields)
        for network, weights in self.networks:
            total += (fields - fields[:, network] @ weights) ** 2 / len(self.networks)
        return total

    def error_under(self, covariance: ExpectedCovariance) -> float:
        """The networks' mean squared error on weather with this covariance."""
        total = 0.0
        for network, weights in self.networks:
            toward = covariance.between(self.probes[network], self.probes)
            explained = (weights * (2 * toward - toward[:, network] @ weights)).sum(axis=0)
            total += np.mean(covariance.variance(self.probes) - explained) / len(self.networks)
        return float(total)


def generic_covariance(sites: Sites) -> BlendedCovariance:
    """Weather that follows the terrain as strongly as it varies otherwise, with local noise."""
    terrain = sites.terrain
    modes = np.empty((len(sites), 0)) if terrain is None else ((terrain - terrain.mean()) / terrain.std())[:, None]
    return BlendedCovariance(sites.points, modes, np.ones(len(sites)), generic_variogram(sites))


def scaled_like(covariance: BlendedCovariance, other: ExpectedCovariance, even: EvenNetworks) -> BlendedCovariance:
    """The covariance, scaled to give evenly spread networks the error that the other gives them."""
    wanted = even.error_under(other)
    own = even.error_under(covariance)
    factor = np.sqrt(wanted / own) if wanted > 0 and own > 0 else 1.0
    return replace(covariance, modes=covariance.modes * factor, deviation=covariance.deviation * factor)


def blended_covariance(sites: Sites, history: History, even: EvenNetworks, shrinkage: float) -> BlendedCovariance:
    """One variable's history, of which random weather replaces the share `shrinkage` of the error."""
    seen = history.departures(even.probes)
    squares = even.squared_errors(seen) * history.weights[:, None]
    total = squares.sum(axis=0).mean()
    weights = history.weights
    deviation: Floats = np.zeros(len(sites))
    random = BlendedCovariance(sites.points, np.empty((len(sites), 0)), deviation, generic_variogram(sites, 0.0))
    if shrinkage and total > 1e-20 * seen.var():
        step_errors = squares.mean(axis=1) / history.weights
        tempering = (step_errors + 0.02 * step_errors.mean()) ** -_TEMPERING
        tempering *= total / (tempering @ squares).mean()
        weights = history.weights * tempering * (1 - shrinkage)
        deviation = _local_mean(sites, even, tempering @ squares / total + 1e-6) ** _LOCAL_POWER
        deviation *= np.sqrt(shrinkage * total / even.error_under(replace(random, deviation=deviation)))
    basis = mode_basis(seen, history.levels, weights, 1e-9, kept_modes(len(sites)))
    modes = np.empty((len(sites), len(basis)), float if len(sites) * len(basis) <= 4_000_000 else np.float32)
    for part in blocks(len(sites), 2_000_000 // len(seen)):
        modes[part] = (history.departures(part) - history.levels[:, None]).T @ basis.T
    return replace(random, modes=modes, deviation=deviation)


def _local_mean(sites: Sites, even: EvenNetworks, values: Floats) -> Floats:
    points = sites.points[even.probes]
    closeness = np.exp(-np.minimum((distances(points, points) / (_LOCAL_WIDTH * even.spacing)) ** 2, 200))
    return InverseDistance(neighbours=4).fit(points, closeness @ values / closeness.sum(axis=1)).predict(sites.points)
