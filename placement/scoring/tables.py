"""Sums over the map, worked out once for each pair of candidate sites.

With them, a layout's expected map error costs nothing per cell or per time step, and one matrix product
gives the error after adding each candidate. The notation: K is the kernel, F the drift terms, S the
covariance of the weather to expect, and <.,.> a weighted mean over the map's cells.
"""

from collections.abc import Callable

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.threads import blocks, parallel_map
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
        self._drift = problem.drift[candidates].T
        self._terms = np.arange(count, count + len(self._drift))
        self._ridge, self._mean_variance = problem.method.ridge, mean_variance
        self._mean_kernel = float(problem.method.own_kernel(problem.places[targets]) @ problem.target_weights)

        size = count + len(self._drift)
        basis, weather = np.empty((size, len(targets))), np.empty((count, len(targets)))
        self._basis, self._weather = np.empty((size, count)), np.empty((count, count))  # [K; F] and S
        basis[count:], self._basis[count:] = problem.drift[targets].T * roots, self._drift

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
        self._own = [np.diag(table)[:count].copy() for table in (self._basis, self._gram, self._mixed, self._weather)]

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
        """The expected error (or kriging variance) after adding each candidate; None if the layout has no solution.

        Adding c corrects the map by g(x) e(c) / g(c), where e is the present error and g the kernel
        with c that the present stations leave unexplained.
        """
        slots, rows = self._indices(layout)
        stations, count = len(slots), len(self._weather)
        own_kernel, own_gram, own_mixed, own_weather = self._own
        basis, gram = self._basis[rows], self._gram[rows]
        system = np.zeros((len(rows), len(rows)))
        system[:, :stations] = basis[:, slots]
        system[:stations, stations:] = system[stations:, :stations].T
        system[np.arange(stations), np.arange(stations)] += self._ridge
        try:
            inverse = np.linalg.inv(system)
        except np.linalg.LinAlgError:
            return None
        if stations < len(self._terms) or not np.abs(inverse).max() < 1e10:
            return None
        solved = inverse @ basis
        unexplained = own_kernel + self._ridge - _dots(basis, solved)
        usable = unexplained > 1e-10
        usable[slots] = False
        unexplained[~usable] = 1.0
        inner = gram[:, rows]
        basis_g = gram[:, :count] - inner @ solved
        g_g = own_gram - _dots(solved, gram[:, :count] + basis_g)
        if variance:
            return np.where(usable, self._mean_kernel - np.sum(inverse * inner) - g_g / unexplained, np.inf)
        weather, mixed, weights = self._weather[slots], self._mixed[rows], solved[:stations]
        readings, linear, functions = weather[:, slots], mixed[:, slots], inverse[:stations]
        present = self._mean_variance - 2 * np.sum(functions * linear.T)
        present += np.sum(functions @ inner @ functions.T * readings)
        reading_e = weather - readings @ weights
        e_e = own_weather - _dots(weights, weather + reading_e)
        g_e = own_mixed - _dots(solved, mixed) - _dots(reading_e, functions @ basis_g)
        g_e -= _dots(weights, self._mixed_by_site[slots, :count] - linear.T @ solved)
        return np.where(usable, present + (e_e * g_g / unexplained - 2 * g_e) / unexplained, np.inf)


def _pairs(table: Floats, rows: Ints, columns: Ints) -> Floats:
    return table.take(rows[:, :, None] * table.shape[1] + columns[:, None, :])


def _dots(a: Floats, b: Floats) -> Floats:
    return np.einsum("ij,ij->j", a, b)
