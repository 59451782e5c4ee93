"""How the expected map error changes when a candidate joins a network, or takes the place of one of its stations.

Nothing here is candidates x candidates, so the candidates may be every cell. The moves are those of
`geostat/updates.py`. When c joins, its u is called g, d is g at c, and r is the miss at c. When s leaves, its u is its
weight function w, and its r is a = (Ay)_s, where A is the inverse system and y are the readings. Between the two moves
of a swap, w loses g times the weight of s at c over d, and a loses as much of r.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from ..core.targets import Targets
from ..core.threads import blocks, parallel_map
from ..estimation.covariance import ExpectedCovariance, KrigingCovariance
from ..estimation.estimator import Estimator
from ..geostat.system import KrigingSystem, column_dots
from ..geostat.updates import LEAST_UNEXPLAINED, error_change

_PAIRS_AT_ONCE = 250_000  # of a candidate and a target


@dataclass(frozen=True, eq=False)
class Changes:
    """The changes in the mean squared error, which are infinite where the network would have no solution.

    `added` has an entry for each candidate, and `swapped` is stations x candidates.
    """

    added: Floats
    swapped: Floats


class _Additions(NamedTuple):
    """What adding each of some candidates brings, in the module's notation."""

    usable: Bools
    d: Floats
    shares: Floats
    """Stations x candidates: each station's weight in the estimate at each candidate."""
    g: Floats
    with_r: Floats
    """The covariance of r with the error at each target. Like `g`, it is candidates x targets."""
    readings_with_r: Floats
    var_r: Floats


class Swaps:
    """One network's possible changes, for one variable and an estimator with a kernel.

    Sums over the targets carry their weights.
    """

    def __init__(self, estimator: Estimator, covariance: ExpectedCovariance, targets: Targets, layout: Ints) -> None:
        self._estimator = estimator
        self._covariance = covariance
        self._targets = targets
        self._layout = layout
        self._sites = estimator.sites.site_of(layout)
        self._measuring = estimator.measuring(layout)[:, None]
        count = len(layout)
        ridges, noise = estimator.own_errors(layout)
        among = self._basis_of(layout)
        system = KrigingSystem.of((among[:count] + np.diag(ridges))[None], among[count:].T[None])
        self.solved = bool(system.solved[0])
        self._inverse = system.inverse[0]
        self._station_block = system.station_block[0]
        self._roots = np.sqrt(targets.weights)
        self._basis = self._basis_at(targets.sites) * self._roots
        self._weights = self._inverse[:count] @ self._basis
        self._readings = self._weather_with(layout) + np.diag(noise)
        self._weather = covariance.between(self._sites, targets.sites) * self._roots * self._measuring
        # The covariance of each reading, and of each station's a, with the error at each target.
        self._with_readings = self._weather - self._readings @ self._weights
        self._with_a = self._station_block @ self._with_readings

    def _basis_at(self, sites: Ints) -> Floats:
        return np.vstack([self._estimator.kernel(self._sites, sites) * self._measuring, self._estimator.drift[sites].T])

    def _basis_of(self, stations: Ints) -> Floats:
        """The kernel and drift terms between the network and what other stations read."""
        estimator = self._estimator
        basis = self._basis_at(estimator.sites.site_of(stations)) * estimator.measuring(stations)
        if estimator.sensors is not None:
            basis[: len(self._layout)] += estimator.shared_errors(self._layout, stations) / estimator.sill
        return basis

    def _weather_with(self, stations: Ints) -> Floats:
        """The covariance between the network's readings and those of other stations."""
        estimator = self._estimator
        weather = self._covariance.between(self._sites, estimator.sites.site_of(stations))
        shared = estimator.shared_errors(self._layout, stations)
        return weather * self._measuring * estimator.measuring(stations) + shared

    def errors(self) -> Floats:
        """The present squared error at each target, times its weight."""
        variances = self._covariance.variance(self._targets.sites) * self._targets.weights
        return variances - column_dots(self._weights, self._weather + self._with_readings)

    def changes(self, candidates: Ints) -> Changes:
        """The effect of adding or swapping in each of some candidates, none of which is a station already."""
        if not self.solved:
            return Changes(np.full(len(candidates), np.inf), np.full((len(self._layout), len(candidates)), np.inf))
        parts = blocks(len(candidates), max(16, _PAIRS_AT_ONCE // len(self._targets)))
        added, swapped = zip(*parallel_map(lambda part: self._block(candidates[part]), parts))
        return Changes(np.concatenate(added), np.hstack(swapped))

    def _toward_targets(self, candidates: Ints, which: Ints | slice) -> tuple[Floats, Floats]:
        """The kernel and the weather's covariance, as candidates x some of the targets."""
        estimator = self._estimator
        covariance = self._covariance
        targets = self._targets.sites[which]
        sites = estimator.sites.site_of(candidates)
        factors = self._roots[which] * estimator.measuring(candidates)[:, None]
        kernel = estimator.kernel(sites, targets) * factors
        if isinstance(covariance, KrigingCovariance) and covariance.estimator is estimator:
            return kernel, kernel * covariance.sill
        return kernel, covariance.between(sites, targets) * factors

    def _additions(self, candidates: Ints, which: Ints | slice = slice(None)) -> _Additions:
        estimator = self._estimator
        sites = self._estimator.sites.site_of(candidates)
        ridges, noise = estimator.own_errors(candidates)
        measuring = estimator.measuring(candidates)
        if estimator.sensors is not None:
            shared = estimator.shared_variances(candidates)
            ridges = ridges + shared / estimator.sill
            noise = noise + shared
        basis = self._basis_of(candidates)
        weather = self._weather_with(candidates)
        solutions = self._inverse @ basis
        shares = solutions[: len(self._layout)]
        d = estimator.method.own_kernel(estimator.places(sites)) * measuring + ridges - column_dots(solutions, basis)
        g, with_r = self._toward_targets(candidates, which)
        g -= solutions.T @ self._basis[:, which]
        with_r -= np.vstack([weather, shares]).T @ np.vstack([self._weights[:, which], self._with_readings[:, which]])
        readings_with_r = weather - self._readings @ shares
        var_r = self._covariance.variance(sites) * measuring + noise - column_dots(shares, weather + readings_with_r)
        usable = d > LEAST_UNEXPLAINED
        return _Additions(usable, np.where(usable, d, 1), shares, g, with_r, readings_with_r, var_r)

    def added_at(self, candidates: Ints, which: Ints) -> Floats:
        """The change in `errors` on adding each candidate, as candidates x targets; 0 for one that cannot join."""
        new = self._additions(candidates, which)
        return error_change(-(new.usable / new.d)[:, None], new.g**2, new.var_r[:, None], new.g * new.with_r)

    def _block(self, candidates: Ints) -> tuple[Floats, Floats]:
        usable, d, shares, g, with_r, readings_with_r, var_r = self._additions(candidates)
        w = self._weights
        block = self._station_block
        g_g = column_dots(g.T, g.T)
        g_r = column_dots(g.T, with_r.T)
        added = error_change(-1 / d, g_g, var_r, g_r)

        lost = shares / d
        pivots = np.diag(block)[:, None] + shares * lost
        spare = pivots > LEAST_UNEXPLAINED
        w_g = w @ g.T
        cov_ar = block @ readings_with_r
        # These three are of the new w, the new a, and the error once c has joined.
        energy = column_dots(w.T, w.T)[:, None] - lost * (2 * w_g - lost * g_g)
        variance = column_dots(block, self._readings @ block)[:, None] - lost * (2 * cov_ar - lost * var_r)
        joint = column_dots(w.T, self._with_a.T)[:, None] - lost * (w @ with_r.T + self._with_a @ g.T - lost * g_r)
        joint -= (w_g - lost * g_g) * (cov_ar - lost * var_r) / d
        swapped = added + error_change(1 / np.where(spare, pivots, 1), energy, variance, joint)
        return np.where(usable, added, np.inf), np.where(usable & spare, swapped, np.inf)
