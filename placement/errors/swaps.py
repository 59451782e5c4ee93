"""How the expected map error changes when a candidate joins a network, or takes the place of one of its stations.

Nothing here is candidates x candidates, so the candidates may be every cell. Adding c turns the map's error e into
e - g r / d, where g is the kernel with c that the stations leave unexplained, d is g at c, and r is the miss at c.
Taking station s out again adds its weight function times its leave-one-out residual. Together that gives
e + w q - g p, where w is the present weight function of s, and p and q combine r with a = (Ay)_s.
A is the inverse system, and y are the readings.
"""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.targets import Targets
from ..core.threads import blocks, parallel_map
from ..interpolation.system import KrigingSystem
from ..model.covariance import ExpectedCovariance, KrigingCovariance
from ..model.estimator import Estimator
from ..model.records import RecordEstimator

_LEAST_UNEXPLAINED = 1e-10
_PAIRS_AT_ONCE = 250_000  # of a candidate and a target


@dataclass(frozen=True, eq=False)
class Changes:
    """In the mean squared error; infinite where the network would have no solution."""

    added: Floats
    """For each candidate."""
    swapped: Floats
    """Stations x candidates."""


def _ridges_and_noise(estimator: Estimator, sites: Ints) -> tuple[Floats, Floats]:
    """What a station at each site adds to the system's diagonal, and the variance of its readings' error."""
    if isinstance(estimator, RecordEstimator):
        return estimator.outage_noise[sites], estimator.outage_noise[sites] * estimator.kriging.sill
    return np.full(len(sites), estimator.method.ridge), np.full(len(sites), estimator.noise**2)


def _dots(a: Floats, b: Floats) -> Floats:
    return np.einsum("ic,ic->c", a, b)


class Swaps:
    """For one variable, and an estimator that has a kernel. Sums over the targets carry their weights."""

    def __init__(self, estimator: Estimator, covariance: ExpectedCovariance, targets: Targets, layout: Ints) -> None:
        self._estimator, self._covariance, self._targets, self._layout = estimator, covariance, targets, layout
        count, (ridges, noise) = len(layout), _ridges_and_noise(estimator, layout)
        among = estimator.kernel(layout, layout) + np.diag(ridges)
        system = KrigingSystem.of(among[None], estimator.drift[layout][None])
        self._solved, self._inverse = bool(system.solved[0]), system.inverse[0]
        self._roots = np.sqrt(targets.weights)
        self._basis = self._basis_at(targets.sites) * self._roots
        self._weights = self._inverse[:count] @ self._basis
        self._readings = covariance.between(layout, layout) + np.diag(noise)
        # The covariance of each reading, and of each station's a, with the error at each target.
        self._with_readings = covariance.between(layout, targets.sites) * self._roots - self._readings @ self._weights
        self._with_a = self._inverse[:count, :count] @ self._with_readings

    def _basis_at(self, sites: Ints) -> Floats:
        return np.vstack([self._estimator.kernel(self._layout, sites), self._estimator.drift[sites].T])

    def changes(self, candidates: Ints) -> Changes:
        """For some sites that are none of the stations."""
        if not self._solved:
            return Changes(np.full(len(candidates), np.inf), np.full((len(self._layout), len(candidates)), np.inf))
        parts = blocks(len(candidates), max(16, _PAIRS_AT_ONCE // len(self._targets)))
        added, swapped = zip(*parallel_map(lambda part: self._block(candidates[part]), parts))
        return Changes(np.concatenate(added), np.hstack(swapped))

    def _toward_targets(self, candidates: Ints) -> tuple[Floats, Floats]:
        """The kernel and the weather's covariance, as candidates x targets."""
        kernel, covariance = self._estimator.kernel(candidates, self._targets.sites) * self._roots, self._covariance
        if isinstance(covariance, KrigingCovariance) and covariance.estimator is self._estimator:
            return kernel, kernel * covariance.sill
        return kernel, covariance.between(candidates, self._targets.sites) * self._roots

    def _block(self, candidates: Ints) -> tuple[Floats, Floats]:
        estimator, count, w = self._estimator, len(self._layout), self._weights
        ridges, noise = _ridges_and_noise(estimator, candidates)
        basis = self._basis_at(candidates)
        solutions, block = self._inverse @ basis, self._inverse[:count, :count]
        shares = solutions[:count]  # each station's weight in the estimate at each candidate
        d = estimator.method.own_kernel(estimator.places(candidates)) + ridges - _dots(solutions, basis)
        usable = d > _LEAST_UNEXPLAINED
        d = np.where(usable, d, 1)

        weather = self._covariance.between(self._layout, candidates)
        g, with_r = self._toward_targets(candidates)
        g -= solutions.T @ self._basis
        with_r -= np.vstack([weather, shares]).T @ np.vstack([w, self._with_readings])
        readings_with_r = weather - self._readings @ shares
        var_r = self._covariance.variance(candidates) + noise - _dots(shares, weather + readings_with_r)
        g_g, g_r = _dots(g.T, g.T), _dots(g.T, with_r.T)
        added = (g_g * var_r / d - 2 * g_r) / d

        pivots = np.diag(block)[:, None] + shares**2 / d
        spare = pivots > _LEAST_UNEXPLAINED
        q_a = 1 / np.where(spare, pivots, 1)
        q_r = -q_a * shares / d
        p_a, p_r = -q_r, (1 + shares * q_r) / d
        var_a, cov_ar = _dots(block, self._readings @ block)[:, None], block @ readings_with_r

        def moment(one: tuple[Floats, Floats], other: tuple[Floats, Floats]) -> Floats:
            mixed = one[0] * other[1] + one[1] * other[0]
            return one[0] * other[0] * var_a + mixed * cov_ar + one[1] * other[1] * var_r

        p, q = (p_a, p_r), (q_a, q_r)
        swapped = 2 * (q_a * _dots(w.T, self._with_a.T)[:, None] + q_r * (w @ with_r.T))
        swapped -= 2 * (p_a * (self._with_a @ g.T) + p_r * g_r)
        swapped += _dots(w.T, w.T)[:, None] * moment(q, q) + g_g * moment(p, p) - 2 * (w @ g.T) * moment(p, q)
        return np.where(usable, added, np.inf), np.where(usable & spare, swapped, np.inf)
