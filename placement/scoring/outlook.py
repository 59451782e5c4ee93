"""The covariance of the weather to come, as far as a history can tell.

A layout that is tuned to the history alone also fits its accidents. So the history is tempered, lest a
few stormy steps decide, and blended with random weather that is strongest where the history is hardest
to interpolate.
"""

import numpy as np

from ..core.arrays import Floats, Ints
from ..interpolation.anomaly import AnomalyKriging
from ..interpolation.base import distances
from ..interpolation.modes import mode_basis
from ..interpolation.spread import even_sample, spread_networks
from .batch import Batch
from .problem import Problem

_TEMPERING = 0.8  # a step's weight falls with this power of its squared error
_LOCAL_POWER = 0.3  # the random weather's deviation grows with this power of the local squared error
_LOCAL_WIDTH = 0.6  # that error is averaged over this share of the distance between stations
_MOST_MODES = 128
_PROBES = 1200


def default_shrinkage(steps: int) -> float:
    """The random weather's share of the expected error: the shorter the history, the larger."""
    return 0.4 if steps == 1 else float(np.clip(0.35 / steps**0.2, 0.1, 0.3))


class Outlook:
    """A covariance between the given sites, scaled so that its errors are about those of the history."""

    def __init__(self, problem: Problem, sites: Ints, shrinkage: float) -> None:
        self._problem, self._shrinkage = problem, shrinkage
        self._slot = np.full(len(problem.sites), -1)
        self._slot[sites] = np.arange(len(sites))
        self._learnt = problem.interpolator if shrinkage and isinstance(problem.interpolator, AnomalyKriging) else None
        history = problem.history
        fields: Floats = (history.departures(sites) - history.levels[:, None]) * np.sqrt(history.weights)[:, None]
        self._deviation: Floats = np.zeros(len(sites))
        if shrinkage and self._learnt is None:
            fields = self._blend(sites, fields)
        self._modes = (
            mode_basis(fields, np.zeros(len(fields)), np.ones(len(fields)), 1e-7, _MOST_MODES if shrinkage else None)
            @ fields
        ).T.copy()

    def _blend(self, sites: Ints, fields: Floats) -> Floats:
        """Size both parts by the errors that they give evenly spread networks."""
        problem = self._problem if self._problem.method else self._problem.kriged
        points, rng = problem.sites.points, np.random.default_rng(problem.seed)
        probes = self._problem.targets[np.unique(even_sample(points[self._problem.targets], _PROBES, rng))]
        trials = []
        for network in spread_networks(points[probes], min(problem.stations, 100), 4, rng):
            weights = Batch(problem, probes[network][None]).weights_at(probes)[0]
            trials += [(network, weights)] if np.isfinite(weights).all() else []
        if not trials:
            return fields
        seen = fields[:, self._slot[probes]]
        squares = np.mean([(seen - seen[:, network] @ weights) ** 2 for network, weights in trials], axis=0)
        total, relative = squares.sum(axis=0).mean(), squares.mean(axis=1) / self._problem.history.weights
        if not total > 1e-20 * np.mean(seen**2):
            return fields
        boost = (relative + 0.02 * relative.mean()) ** -_TEMPERING
        boost *= (1 - self._shrinkage) * total / (boost @ squares).mean()
        local, width = boost @ squares + 1e-6 * total, _LOCAL_WIDTH * problem.size / np.sqrt(problem.stations)
        closeness = np.exp(-np.minimum((distances(points[sites], points[probes]) / width) ** 2, 200))
        self._deviation = (closeness @ local / closeness.sum(axis=1) / total) ** _LOCAL_POWER
        random = self._random(probes, probes)
        errors = [np.trace(random) - np.sum(w * (2 * random[n] - random[np.ix_(n, n)] @ w)) for n, w in trials]
        self._deviation *= np.sqrt(self._shrinkage * total * len(probes) / np.mean(errors))
        return fields * np.sqrt(boost)[:, None]

    def _random(self, a: Ints, b: Ints) -> Floats:
        """Exponential, with the area's size as its range."""
        points = self._problem.sites.points
        correlation = np.exp(distances(points[a], points[b]) * (-3 / self._problem.size))
        correlation *= self._deviation[self._slot[b]]
        return correlation * self._deviation[self._slot[a]][:, None]

    def covariance(self, a: Ints, b: Ints) -> Floats:
        """Between two sets of the sites."""
        if self._learnt is not None:  # it has been shrunk already, by cross-validation
            return self._problem.kernel(a, b) * self._learnt.sill
        seen = self._modes[self._slot[a]] @ self._modes[self._slot[b]].T
        return seen + self._random(a, b) if self._shrinkage else seen

    def variance(self, sites: Ints) -> Floats:
        """At some of the sites."""
        if self._learnt is not None:
            return self._learnt.own_kernel(self._problem.places(sites)) * self._learnt.sill
        return (self._modes[self._slot[sites]] ** 2).sum(axis=1) + self._deviation[self._slot[sites]] ** 2
