"""Sums over the map, worked out once for each pair of candidate sites.

With them, a layout's expected map error costs nothing per cell or per time step, and one matrix product
gives the error after adding each candidate. The notation: K is the kernel, F the drift terms, S the
covariance of the weather to expect, and <.,.> a weighted mean over the map's cells.
"""

from collections.abc import Callable

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from ..core.threads import blocks, parallel_map
from ..interpolation.kernels import invert_systems
from .exchange_kernel import error_changes
from .moments import Moments
from .problem import Problem

Covariance = Callable[[Ints, Ints], Floats]


class Tables:
    """Rows and columns are the candidates, followed by the drift terms where the basis is meant."""

    def __init__(self, problem: Problem, candidates: Ints, covariance: Covariance, mean_variance: float) -> None:
        assert problem.method is not None
        count, targets, roots = len(candidates), problem.targets, np.sqrt(problem.target_weights)
        self._slot = np.full(len(problem.sites), -1)
        self._slot[candidates] = np.arange(count)
        self._drift = problem.drift[candidates]
        self._terms = np.arange(count, count + self._drift.shape[1])
        self._ridge, self._mean_variance = float(problem.method.ridge), mean_variance
        self._mean_kernel = problem.mean_kernel

        size = count + self._drift.shape[1]
        basis, weather = np.empty((size, len(targets))), np.empty((count, len(targets)))
        self._basis, self._weather = np.empty((size, count)), np.empty((count, count))  # [K; F] and S
        basis[count:], self._basis[count:] = problem.drift[targets].T * roots, self._drift.T

        def fill(rows: slice) -> None:
            sites = candidates[rows]
            basis[rows], weather[rows] = problem.kernel(sites, targets) * roots, covariance(sites, targets) * roots
            self._basis[rows], self._weather[rows] = problem.kernel(sites, candidates), covariance(sites, candidates)

        parallel_map(fill, blocks(count, 32))
        self._gram, self._mixed = np.empty((size, size)), np.empty((size, count))  # <basis, basis> and <basis, S>

        def multiply(rows: slice) -> None:
            self._gram[rows, rows.start :] = basis[rows] @ basis[rows.start :].T
            self._gram[rows.stop :, rows] = self._gram[rows, rows.stop :].T
            self._mixed[rows] = basis[rows] @ weather.T

        parallel_map(multiply, blocks(size, 320))
        self._mixed_by_site = np.ascontiguousarray(self._mixed.T)
        self._own = np.array([np.diag(t)[:count] for t in (self._basis, self._gram, self._mixed, self._weather)])
        self._own[0] += self._ridge

    def invert(self, layouts: Ints) -> tuple[Floats, Bools]:
        """The inverse system of each layout, and whether it has one."""
        slots = self._slot[layouts]
        return invert_systems(self._basis.ravel(), slots * len(self._weather), slots, self._drift[slots], self._ridge)

    def _indices(self, layouts: Ints) -> tuple[Ints, Ints]:
        slots = self._slot[layouts]
        return slots, np.concatenate([slots, np.broadcast_to(self._terms, (*slots.shape[:-1], len(self._terms)))], -1)

    def moments(self, layouts: Ints, inverse: Floats) -> Moments:
        """The expected errors of a batch."""
        slots, rows = self._indices(layouts)
        weights = inverse[:, : layouts.shape[1]]
        overlap = weights @ _pairs(self._gram, rows, rows) @ weights.transpose(0, 2, 1)
        linear, readings = weights @ _pairs(self._mixed, rows, slots), _pairs(self._weather, slots, slots)
        error = self._mean_variance - 2 * np.einsum("bii->b", linear) + np.einsum("bij,bij->b", overlap, readings)
        return Moments(error, overlap, linear - overlap @ readings, readings)

    def variance(self, layouts: Ints, inverse: Floats) -> Floats:
        """The mean kriging variance of a batch, in units of the kernel."""
        rows = self._indices(layouts)[1]
        return self._mean_kernel - np.einsum("bij,bij->b", inverse, _pairs(self._gram, rows, rows))

    def with_each(self, layout: Ints, *, variance: bool = False) -> Floats | None:
        """The change in expected error (or kriging variance) on adding each candidate; None without a solution."""
        inverse, solved = self.invert(layout[None])
        if not solved[0]:
            return None
        slots, rows = self._indices(layout)
        stations, size, column = len(slots), len(rows), rows[:, None]
        quadratic = np.zeros((3, size, size))
        quadratic[0] = self._gram[column, rows]
        quadratic[1, :stations, :stations] = self._weather[column[:stations], slots]
        quadratic[2, :, :stations] = -self._mixed[column, slots]
        tables = (self._basis, self._gram, self._mixed, self._mixed_by_site, self._weather)
        return error_changes(tables, self._own, rows, inverse[0], quadratic.reshape(-1, size), variance)


def _pairs(table: Floats, rows: Ints, columns: Ints) -> Floats:
    return table.take(rows[:, :, None] * table.shape[1] + columns[:, None, :])
