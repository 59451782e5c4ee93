"""Sums over the map for each pair of some sites. `tabulated.py` has the notation."""

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.lazy import lazy
from ..core.targets import Targets
from ..core.threads import blocks, parallel_map
from ..estimation.covariance import ExpectedCovariance, KrigingCovariance
from ..estimation.estimator import Estimator
from ..geostat.system import KrigingSystem

_MOST_AT_ONCE = 12_000_000  # pairs of a site and a target
_NO_TABLE = np.empty((0, 0))


def _own_sill(estimator: Estimator, covariance: ExpectedCovariance) -> float | None:
    """What turns the kernel and its ridge into the covariance of the readings, if any factor does."""
    if not isinstance(covariance, KrigingCovariance) or covariance.estimator.interpolator is not estimator.interpolator:
        return None
    weighs_noise = np.isclose(estimator.method.ridge * covariance.sill, estimator.noise**2, rtol=1e-9, atol=0)
    return covariance.sill if weighs_noise else None


class Tables:
    """Each table's rows and columns are the `count` sites, followed by the drift terms."""

    def __init__(
        self, estimator: Estimator, covariance: ExpectedCovariance, targets: Targets | None, sites: Ints
    ) -> None:
        """Without `targets`, the sums are left to `add`."""
        self.count = len(sites)
        self.ridge = estimator.method.ridge
        self.slot = np.full(len(estimator.sites), -1, np.int32)
        """Each site's row, or -1."""
        self.slot[sites] = np.arange(self.count)
        self.drift = estimator.drift[sites]
        self.sill = _own_sill(estimator, covariance)
        """Where S is this multiple of K, the tables of the weather are left empty."""
        self.mean_variance = 0.0 if targets is None else float(covariance.variance(targets.sites) @ targets.weights)
        size = self.count + self.drift.shape[1]
        self.kernel = np.zeros((size, size))
        self.gram = np.zeros((size, size))
        """K bordered by F, and <basis, basis>."""
        self.weather = self.mixed = _NO_TABLE
        """S with each reading's noise, and <basis, S>."""
        if self.sill is None:
            self.weather = np.zeros((size, size))
            self.mixed = np.zeros((size, size))
        self._fill_pairs(estimator, covariance, sites)
        if targets is not None:
            for part in blocks(len(targets), _MOST_AT_ONCE // size):
                self._add_targets(estimator, covariance, sites, Targets(targets.sites[part], targets.weights[part]))

    def _fill_pairs(self, estimator: Estimator, covariance: ExpectedCovariance, sites: Ints) -> None:
        count = self.count

        def fill(rows: slice) -> None:
            for table, between in ((self.kernel, estimator.kernel), (self.weather, covariance.between)):
                if table.size:
                    part = between(sites[rows], sites[rows.start :])
                    table[rows, rows.start : count] = part
                    table[rows.start : count, rows] = part.T

        parallel_map(fill, blocks(count, 128))
        self.kernel[:count, count:] = self.drift
        self.kernel[count:, :count] = self.drift.T
        if self.sill is None:
            self.weather[np.diag_indices(count)] += estimator.noise**2

    def _add_targets(self, estimator: Estimator, covariance: ExpectedCovariance, sites: Ints, targets: Targets) -> None:
        count = self.count
        size = len(self.gram)
        roots = np.sqrt(targets.weights)
        basis = np.empty((size, len(targets)))
        weather = np.empty((count if self.sill is None else 0, len(targets)))
        basis[count:] = estimator.drift[targets.sites].T * roots

        def fill(part: slice) -> None:
            np.multiply(estimator.kernel(sites, targets.sites[part]), roots[part], out=basis[:count, part])
            if self.sill is None:
                np.multiply(covariance.between(sites, targets.sites[part]), roots[part], out=weather[:, part])

        parallel_map(fill, blocks(len(targets), max(256, 150_000 // count)))
        self.add(basis, weather)

    def add(self, basis: Floats, weather: Floats) -> None:
        """Further targets: the basis and the weather's covariance with each, times the root of its weight."""
        count = self.count
        size = len(self.gram)

        def multiply(rows: slice) -> None:
            own = basis[rows]
            self.gram[rows, rows] += own @ own.T
            self.gram[rows, rows.stop :] += own @ basis[rows.stop :].T
            self.gram[rows.stop :, rows] = self.gram[rows, rows.stop :].T
            if self.sill is None:
                self.mixed[rows, :count] += own @ weather.T

        parallel_map(multiply, blocks(size, 256))

    @lazy
    def mixed_both_ways(self) -> Floats:
        """`mixed` plus its transpose."""
        return self.mixed + self.mixed.T

    def rows(self, layouts: Ints) -> Ints:
        """Of each layout's stations, and then of the drift terms."""
        stations = layouts.shape[-1]
        rows = np.empty((*layouts.shape[:-1], stations + self.drift.shape[1]), int)
        rows[..., :stations] = self.slot[layouts]
        rows[..., stations:] = np.arange(self.count, len(self.gram))
        assert rows.min(initial=0) >= 0, "a layout has a site that the tables lack"
        return rows

    def systems(self, layouts: Ints) -> KrigingSystem:
        """The system of each layout."""
        slots = self.slot[layouts].astype(int)
        return KrigingSystem.from_table(
            self.kernel.ravel(), slots * len(self.kernel), slots, self.drift[slots], self.ridge
        )
