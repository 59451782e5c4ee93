"""Expected errors of kriging and splines, from sums over the map that are worked out once for each pair of sites.

With them, a layout's expected map error costs nothing per cell or per time step, and one matrix product
gives the error after adding each candidate. The notation: K is the kernel, F the drift terms, S the
covariance of the weather to expect, and <.,.> a weighted mean over the targets.
"""

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.targets import Targets
from ..core.threads import blocks, parallel_map
from ..interpolation.system import KrigingSystem
from ..model.covariance import ExpectedCovariance, KrigingCovariance
from ..model.estimator import Estimator
from ..model.weights import KernelWeights
from .exchange_kernel import error_changes
from .moments import KernelLayouts, Moments
from .protocol import Guide
from .truth import Modelled
from .weighted import WeightedErrors


class TabulatedErrors:
    """An error model for layouts among some candidates.

    The tables' rows and columns are the candidates, followed by the drift terms where the basis is meant.
    """

    def __init__(
        self, estimator: Estimator, covariance: ExpectedCovariance, targets: Targets, candidates: Ints
    ) -> None:
        self.estimator = estimator
        self.weighted = WeightedErrors(KernelWeights(estimator), Modelled(covariance), targets, estimator.noise)
        count = len(candidates)
        self._slot = np.full(len(estimator.sites), -1)
        self._slot[candidates] = np.arange(count)
        self._drift = estimator.drift[candidates]
        size = count + self._drift.shape[1]
        self._terms = np.arange(count, size)
        self._mean_variance = float(covariance.variance(targets.sites) @ targets.weights)

        roots = np.sqrt(targets.weights)
        basis, weather = np.empty((size, len(targets))), np.empty((count, len(targets)))
        self._basis = np.empty((size, count))  # [K; F]
        self._weather = np.empty((count, count))  # S, and each reading's noise
        basis[count:] = estimator.drift[targets.sites].T * roots
        self._basis[count:] = self._drift.T
        sill = covariance.sill if isinstance(covariance, KrigingCovariance) else None  # then S is a multiple of K

        def fill(rows: slice) -> None:
            sites = candidates[rows]
            basis[rows] = estimator.kernel(sites, targets.sites) * roots
            self._basis[rows] = estimator.kernel(sites, candidates)
            if sill is None:
                weather[rows] = covariance.between(sites, targets.sites) * roots
                self._weather[rows] = covariance.between(sites, candidates)
            else:
                self._weather[rows] = self._basis[rows] * sill

        parallel_map(fill, blocks(count, max(16, 80_000 // len(targets))))
        self._weather[np.diag_indices(count)] += estimator.noise**2
        self._gram = np.empty((size, size))  # <basis, basis>

        def multiply(rows: slice) -> Floats | None:
            self._gram[rows, rows.start :] = basis[rows] @ basis[rows.start :].T
            self._gram[rows.stop :, rows] = self._gram[rows, rows.stop :].T
            return basis[rows] @ weather.T if sill is None else None

        mixed = [part for part in parallel_map(multiply, blocks(size, 320)) if part is not None]
        self._mixed = np.vstack(mixed) if sill is None else self._gram[:, :count] * sill  # <basis, S>
        self._mixed_by_site = np.ascontiguousarray(self._mixed.T)
        self._own = np.array([np.diag(t)[:count] for t in (self._basis, self._gram, self._mixed, self._weather)])
        self._own[0] += estimator.method.ridge

    def of(self, layouts: Ints) -> "_TabulatedLayouts":
        """For layouts x stations."""
        return _TabulatedLayouts(self, layouts)

    @property
    def guide(self) -> Guide | None:
        """The change in expected error on adding each candidate."""
        return self._with_each

    def _indices(self, layouts: Ints) -> tuple[Ints, Ints]:
        slots = self._slot[layouts]
        assert slots.min(initial=0) >= 0, "a layout has a site that the tables lack"
        return slots, np.concatenate([slots, np.broadcast_to(self._terms, (*slots.shape[:-1], len(self._terms)))], -1)

    def systems(self, layouts: Ints) -> KrigingSystem:
        """The system of each layout."""
        slots, ridge = self._slot[layouts], self.estimator.method.ridge
        return KrigingSystem.from_table(
            self._basis.ravel(), slots * len(self._weather), slots, self._drift[slots], ridge
        )

    def moments(self, layouts: Ints, system: KrigingSystem) -> Moments:
        """The expected moments of each layout."""
        slots, rows = self._indices(layouts)
        weights = system.station_rows
        overlap = weights @ _pairs(self._gram, rows, rows) @ weights.transpose(0, 2, 1)
        linear, readings = weights @ _pairs(self._mixed, rows, slots), _pairs(self._weather, slots, slots)
        error = self._mean_variance - 2 * np.einsum("bii->b", linear) + np.einsum("bij,bij->b", overlap, readings)
        return Moments(error, overlap, linear - overlap @ readings, readings)

    def _with_each(self, layout: Ints) -> Floats | None:
        system = self.systems(layout[None])
        if not system.solved[0]:
            return None
        slots, rows = self._indices(layout)
        stations, size, column = len(slots), len(rows), rows[:, None]
        quadratic = np.zeros((3, size, size))
        quadratic[0] = self._gram[column, rows]
        quadratic[1, :stations, :stations] = self._weather[column[:stations], slots]
        quadratic[2, :, :stations] = -self._mixed[column, slots]
        tables = (self._basis, self._gram, self._mixed, self._mixed_by_site, self._weather)
        return error_changes(tables, self._own, rows, system.inverse[0], quadratic.reshape(-1, size))


class _TabulatedLayouts(KernelLayouts):
    def __init__(self, tables: TabulatedErrors, layouts: Ints) -> None:
        super().__init__(tables.weighted, tables.estimator, layouts)
        self._tables = tables

    def _find_system(self) -> KrigingSystem:
        return self._tables.systems(self.layouts)

    def _find_moments(self) -> Moments:
        return self._tables.moments(self.layouts, self.system)


def _pairs(table: Floats, rows: Ints, columns: Ints) -> Floats:
    return table.take(rows[:, :, None] * table.shape[1] + columns[:, None, :])
