"""Shift-invariant B-spline spaces on clusters, and the weights that blend them (Reise and Matz)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from ..core.arrays import Bools, Floats, Ints

_SLOPE_PENALTY = 0.03  # beside curvature; it leaves only constants free, so one station settles a cluster


def _knot_shift(order: int) -> float:
    return (order + 1) % 2 / 2  # splines of even order break midway between their centres


@dataclass(frozen=True, eq=False)
class Patch:
    """The splines of one order, centred on the whole numbers, that reach into a box. Lengths are in knot spacings."""

    low: Floats
    high: Floats
    order: int

    @cached_property
    def _knots(self) -> list[Floats]:
        shift = _knot_shift(self.order)
        first, last = np.floor(self.low - shift + 1e-9), np.ceil(self.high - shift - 1e-9)
        return [np.arange(a - self.order, max(b, a + 1) + self.order + 1) + shift for a, b in zip(first, last)]

    @property
    def shape(self) -> tuple[int, int]:
        return len(self._knots[0]) - self.order - 1, len(self._knots[1]) - self.order - 1

    def holds(self, points: Floats) -> Bools:
        return np.asarray(((points >= self.low - 1e-9) & (points <= self.high + 1e-9)).all(axis=1))

    def design(self, points: Floats) -> sparse.csr_array:
        """The design matrix: points x coefficients, (order + 1)² entries a row. Outside the box, its edge stands in."""
        from scipy.interpolate import BSpline  # slow to load, and every plan passes through this module

        inside = points.clip(self.low, self.high)
        width = self.order + 1
        x, y = (BSpline.design_matrix(inside[:, a], self._knots[a], self.order, extrapolate=True) for a in (0, 1))
        values = x.data.reshape(-1, width, 1) * y.data.reshape(-1, 1, width)
        columns = x.indices.reshape(-1, width, 1) * self.shape[1] + y.indices.reshape(-1, 1, width)
        starts = np.arange(len(points) + 1) * width**2
        return sparse.csr_array((values.ravel(), columns.ravel(), starts), shape=(len(points), np.prod(self.shape)))

    @cached_property
    def roughness(self) -> sparse.csr_array:
        """Differences of the coefficients, whose squares measure bending and, a little, slope."""

        def difference(x: int, y: int) -> sparse.csr_array:
            return sparse.kron(*(np.diff(np.eye(size), n, axis=0) for size, n in zip(self.shape, (x, y))), "csr")

        terms = ((2, 0, 1), (0, 2, 1), (1, 1, 2**0.5), (1, 0, _SLOPE_PENALTY), (0, 1, _SLOPE_PENALTY))
        return sparse.csr_array(sparse.vstack([weight * difference(x, y) for x, y, weight in terms]))


@dataclass(frozen=True, eq=False)
class Clusters:
    """A box cut into equal clusters, each of which reaches a little into its neighbours."""

    origin: Floats
    spacing: float
    size: Floats
    """The sides of the box, in knot spacings."""
    counts: tuple[int, int]

    def __len__(self) -> int:
        return self.counts[0] * self.counts[1]

    @property
    def _overlap(self) -> Floats:
        return np.minimum(1.0, self.size / self.counts / 2)

    def scaled(self, points: Floats) -> Floats:
        """Positions in knot spacings, drawn into the box."""
        return ((points[:, :2] - self.origin) / self.spacing).clip(0, self.size)

    def _column_and_row(self, cluster: int) -> Ints:
        return np.array([cluster % self.counts[0], cluster // self.counts[0]])

    def _edges(self, cluster: int) -> tuple[Floats, Floats]:
        index = self._column_and_row(cluster)
        return index * self.size / self.counts, (index + 1) * self.size / self.counts

    def patch(self, cluster: int, order: int) -> Patch:
        """A cluster's splines, out to the first knot beyond its overlap. They count east, then north."""
        low, high = self._edges(cluster)
        shift = _knot_shift(order)
        low, high = np.ceil(low - self._overlap - shift - 1) + shift, np.floor(high + self._overlap - shift + 1) + shift
        return Patch(np.maximum(low, 0), np.minimum(high, self.size), order)

    def weights(self, cluster: int, scaled: Floats) -> Floats:
        """A cluster's share of the blend: smooth ramps across the overlaps, which sum to one everywhere."""

        def beyond(edge: Floats) -> Floats:
            t = ((scaled - edge) / np.maximum(2 * self._overlap, 1e-300) + 0.5).clip(0, 1)
            return t**3 * (10 - 15 * t + 6 * t * t)

        low, high = self._edges(cluster)
        index = self._column_and_row(cluster)
        rising = np.where(index == 0, 1.0, beyond(low))
        return (rising - np.where(index + 1 == self.counts, 0.0, beyond(high))).prod(axis=1)
