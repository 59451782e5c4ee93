"""Sums over the map for each pair of some sites. `tabulated.py` has the notation."""

from collections.abc import Callable

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.lazy import lazy
from ..core.targets import Targets
from ..core.threads import blocks, parallel_map
from ..estimation.covariance import ExpectedCovariance, KrigingCovariance
from ..estimation.estimator import Estimator
from ..geostat.system import KrigingSystem

Between = Callable[[Ints, Ints], Floats]
_MOST_AT_ONCE = 12_000_000  # pairs of a site and a target
_NO_TABLE: Floats = np.empty((0, 0))


def _own_sill(estimator: Estimator, covariance: ExpectedCovariance) -> float | None:
    """What turns the kernel and its ridge into the covariance of the readings, if any factor does."""
    if not isinstance(covariance, KrigingCovariance) or covariance.estimator.interpolator is not estimator.interpolator:
        return None
    weighs_noise = np.isclose(estimator.method.ridge * covariance.sill, estimator.noise**2, rtol=1e-9, atol=0)
    return covariance.sill if weighs_noise else None


def _among(between: Between, sites: Ints, size: int) -> Floats:
    """A symmetric table of this size, with the sites' pairs first and zeros beyond them."""
    table = np.zeros((size, size))

    def fill(rows: slice) -> None:
        part = between(sites[rows], sites[rows.start :])
        table[rows, rows.start : len(sites)] = part
        table[rows.start : len(sites), rows] = part.T

    parallel_map(fill, blocks(len(sites), 128))
    return table


def _toward(between: Between, sites: Ints, targets: Targets, rows: int) -> Floats:
    """The sites' values with each target, times the root of its weight. Any further rows are left to be filled."""
    table = np.empty((rows, len(targets)))

    def fill(part: slice) -> None:
        np.multiply(between(sites, targets.sites[part]), np.sqrt(targets.weights[part]), out=table[: len(sites), part])

    parallel_map(fill, blocks(len(targets), max(256, 150_000 // len(sites))))
    return table


class Tables:
    """Four square tables, whose rows and columns are the `count` sites, followed by the drift terms.

    `kernel` is K bordered by F, `gram` is <basis, basis>, `weather` is S with each reading's noise, and `mixed` is
    <basis, S>.
    """

    def __init__(self, estimator: Estimator, covariance: ExpectedCovariance, sites: Ints) -> None:
        """The sums start at zero, and `add` brings in the targets."""
        self.count = count = len(sites)
        self.ridge = estimator.method.ridge
        self.slot = np.full(len(estimator.sites), -1, np.int32)
        """Each site's row, or -1."""
        self.slot[sites] = np.arange(count)
        self.drift = estimator.drift[sites]
        self.sill = _own_sill(estimator, covariance)
        """Where S is this multiple of K, the tables of the weather are left empty."""
        self.mean_variance = 0.0
        size = count + self.drift.shape[1]
        self.kernel = _among(estimator.kernel, sites, size)
        self.kernel[:count, count:] = self.drift
        self.kernel[count:, :count] = self.drift.T
        self.gram = np.zeros((size, size))
        self.weather = self.mixed = _NO_TABLE
        if self.sill is None:
            self.weather = _among(covariance.between, sites, size)
            self.weather[np.diag_indices(count)] += estimator.noise**2
            self.mixed = np.zeros((size, size))

    @classmethod
    def over(cls, estimator: Estimator, covariance: ExpectedCovariance, targets: Targets, sites: Ints) -> "Tables":
        tables = cls(estimator, covariance, sites)
        tables.mean_variance = float(covariance.variance(targets.sites) @ targets.weights)
        for part in blocks(len(targets), _MOST_AT_ONCE // len(tables.gram)):
            tables._add_targets(estimator, covariance, sites, Targets(targets.sites[part], targets.weights[part]))
        return tables

    def _add_targets(self, estimator: Estimator, covariance: ExpectedCovariance, sites: Ints, targets: Targets) -> None:
        basis = _toward(estimator.kernel, sites, targets, len(self.gram))
        basis[self.count :] = estimator.drift[targets.sites].T * np.sqrt(targets.weights)
        weather = _toward(covariance.between, sites, targets, self.count) if self.sill is None else _NO_TABLE
        self.add(basis, weather)

    def add(self, basis: Floats, weather: Floats) -> None:
        """Add further targets to the sums, by the basis and the weather's covariance times each weight's root."""

        def multiply(rows: slice) -> None:
            own = basis[rows]
            self.gram[rows, rows] += own @ own.T
            self.gram[rows, rows.stop :] += own @ basis[rows.stop :].T
            self.gram[rows.stop :, rows] = self.gram[rows, rows.stop :].T
            if self.sill is None:
                self.mixed[rows, : self.count] += own @ weather.T

        parallel_map(multiply, blocks(len(self.gram), 256))

    @lazy
    def mixed_both_ways(self) -> Floats:
        return self.mixed + self.mixed.T

    def rows(self, layouts: Ints) -> Ints:
        """The rows of each layout's stations, followed by those of the drift terms."""
        stations = layouts.shape[-1]
        rows = np.empty((*layouts.shape[:-1], stations + self.drift.shape[1]), int)
        rows[..., :stations] = self.slot[layouts]
        rows[..., stations:] = np.arange(self.count, len(self.gram))
        assert rows.min(initial=0) >= 0, "a layout has a site that the tables lack"
        return rows

    def systems(self, layouts: Ints) -> KrigingSystem:
        slots = self.slot[layouts].astype(int)
        return KrigingSystem.from_table(
            self.kernel.ravel(), slots * len(self.kernel), slots, self.drift[slots], self.ridge
        )
