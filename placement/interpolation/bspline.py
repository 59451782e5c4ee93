"""Least-squares B-splines, cluster by cluster."""

import copy
import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.linalg import cho_factor, cho_solve

from ..core.arrays import Floats, Ints
from ..core.errors import InputError, note
from ..core.geometry import extent, parse_distance
from ..core.threads import parallel_map
from ..geostat.sampling import spread_networks
from .base import BuiltIn, refit
from .kernel_method import KernelMethod
from .spline_space import Clusters, Patch

ORDERS = (1, 2, 3, 5)
PENALTIES = (0.0, 1e-9, 1e-6, 1e-4, 1e-3, 1e-2, 1e-1, 1.0)
LEAST_PENALTY = 1e-6
"""The penalty of a cluster whose stations cannot settle its coefficients."""
_LEAST_PLANNED = 1e-2  # below this penalty, the search's tables lose their digits
_PER_CLUSTER = 225
_SPACING = 1.5  # knot spacing over station spacing; both numbers are those of Reise and Matz
_MOST_COEFFICIENTS = 4000


def members(patch: Patch, scaled: Floats) -> Ints:
    """The stations in a cluster's reach; with fewer than four, the nearest four."""
    own = np.flatnonzero(patch.holds(scaled))
    if len(own) >= min(4, len(scaled)):
        return own
    squared_gaps = ((scaled - scaled.clip(patch.low, patch.high)) ** 2).sum(axis=1)
    return np.sort(np.argsort(squared_gaps, kind="stable")[:4])


@dataclass(frozen=True, eq=False)
class Fit:
    """A cluster's normal equations, factorised."""

    patch: Patch
    design: sparse.csr_array
    factor: tuple[Floats, bool]
    penalty: float
    deficient: bool
    """Whether the stations alone cannot settle the coefficients."""

    @classmethod
    def of(cls, patch: Patch, scaled: Floats, penalty: float) -> "Fit":
        """Factorise a cluster's equations. Where its stations do not suffice, it gets a penalty even unasked."""
        design = patch.design(scaled)
        gram = (design.T @ design).toarray()
        rough = (patch.roughness.T @ patch.roughness).toarray()
        try:
            deficient = len(scaled) < len(gram) or (np.diag(cho_factor(gram)[0]) ** 2 < 1e-9 * np.diag(gram)).any()
        except np.linalg.LinAlgError:
            deficient = True
        penalty = penalty or LEAST_PENALTY * deficient
        return cls(patch, design, cho_factor(gram + penalty * rough), penalty, deficient)

    def solve(self, values: Floats) -> Floats:
        """The coefficients that fit the values. A step of refinement wins back what the normal equations lose."""
        level = values.mean(axis=0)
        rough = self.patch.roughness
        found = cho_solve(self.factor, self.design.T @ (values - level))
        rest = self.design.T @ (values - level - self.design @ found) - self.penalty * (rough.T @ (rough @ found))
        return found + cho_solve(self.factor, rest) + level

    def left_out(self, values: Floats) -> Floats:
        """Each station's estimate from the others, for values as stations x fields."""
        rows = self.design.toarray()
        leverage = np.einsum("ij,ji->i", rows, cho_solve(self.factor, rows.T))
        return values - (values - rows @ self.solve(values)) / np.maximum(1 - leverage, 1e-13)[:, None]


class ClusteredSpline(BuiltIn):
    """B-splines on a lattice of knots, fitted by least squares in each cluster and blended across clusters.

    Beyond the stations' box the surface is held level.

    Parameters
    ----------
    order
        The splines' order, from 1 (linear) to 7; 3 is cubic. By default, each cluster's best of 1, 2, 3 and 5 by
        leave-one-out error.
    spacing
        The distance between knots, such as 5km. By default, 1.5 times that between stations.
    clusters
        How many clusters along x and y, such as 4x2. By default, each has about 225 stations.
    penalty
        The weight of roughness in the fit. By default, each cluster's best by leave-one-out error.

    Examples
    --------
    >>> import numpy as np
    >>> from placement import ClusteredSpline
    >>> points = np.random.default_rng(0).random((200, 2))
    >>> ClusteredSpline(spacing=0.3).fit(points, points[:, 0] + 2 * points[:, 1]).predict([[0.5, 0.25]]).round(3)
    array([1.])
    """

    name = "bspline"

    def __init__(
        self,
        order: int | Sequence[int] | Literal["auto"] = "auto",
        spacing: float | str | None = None,
        clusters: str | None = None,
        penalty: float | Literal["auto"] = "auto",
    ) -> None:
        if not (order == "auto" or all(isinstance(n, int) and 1 <= n <= 7 for n in np.ravel(order).tolist())):
            raise InputError(f"The order of 'bspline' must be auto, or a whole number from 1 to 7, not {order!r}.")
        if not (penalty == "auto" or (isinstance(penalty, int | float) and 0 <= penalty < np.inf)):
            raise InputError(
                f"The penalty of 'bspline' must be auto, or a number that is not negative, not {penalty!r}."
            )
        if clusters is not None and not re.fullmatch(r"[1-9]\d{0,2}x[1-9]\d{0,2}", str(clusters)):
            raise InputError(f"The clusters of 'bspline' are written like 2x2, not {clusters!r}.")
        self.order = order
        self.clusters = clusters
        self.penalty = penalty
        self.spacing = None if spacing is None else parse_distance(spacing, "spacing")
        if isinstance(spacing, float):
            self.spacing = spacing  # scikit-learn's clone looks for the very object
        self.layout: Clusters | None = None
        self.choices: list[tuple[int, float]] = []
        """Once settled, each cluster's order and penalty."""

    @property
    def tunes(self) -> bool:
        return self.layout is None

    def _lay_out(self, points: Floats, stations: int) -> Clusters:
        if points.shape[1] > 2:
            raise InputError("'bspline' needs an area that fits on a plane, up to about 4,000 km across. Use ok.")
        sides = np.ptp(points, axis=0)
        area = np.prod(np.maximum(sides, extent(points) / stations))
        spacing = _SPACING * float(np.sqrt(area / stations)) if self.spacing is None else self.spacing
        usual = np.maximum(np.rint(sides / np.sqrt(area * _PER_CLUSTER / stations)), 1)
        counts = np.array(self.clusters.split("x") if self.clusters else usual).astype(int)
        if not spacing or np.prod(sides / spacing / counts + 8) > _MOST_COEFFICIENTS:
            raise InputError("The spacing of 'bspline' is too fine for its clusters. Widen it, or use more clusters.")
        return Clusters(points.min(axis=0), spacing, sides / spacing, (int(counts[0]), int(counts[1])))

    def _options(self, cluster: int, clusters: int) -> list[tuple[int, float]]:
        orders = np.ravel(self.order).tolist()
        if len(orders) not in (1, clusters):
            raise InputError(f"'bspline' has {clusters} clusters but {len(orders)} orders. Give one, or one for each.")
        orders = ORDERS if self.order == "auto" else [orders[cluster % len(orders)]]
        penalties = PENALTIES if self.penalty == "auto" else [self.penalty]
        return list(itertools.product(orders, penalties))

    def settled(self, points: Floats, fields: Floats) -> Self:
        """A copy with its knots, and each cluster's order and penalty, fixed."""
        if self.layout is not None:
            return copy.copy(self)
        reporting = np.isfinite(fields).sum(axis=1)
        layout = self._lay_out(points, int(np.median(reporting[reporting > 0])))
        steps = np.flatnonzero(reporting >= 0.8 * reporting.max())
        fields = fields[steps[:: len(steps) // 6 + 1]]
        scaled = layout.scaled(points)
        patterns, which = np.unique(np.isfinite(fields), axis=0, return_inverse=True)

        def choose(cluster: int) -> tuple[int, float]:
            options = self._options(cluster, len(layout))
            if len(options) == 1:
                return options[0]
            errors = np.zeros(len(options))
            patches = {order: layout.patch(cluster, order) for order, _ in options}
            for number, pattern in enumerate(patterns):
                for index, (order, penalty) in enumerate(options):
                    own = np.flatnonzero(pattern)[members(patches[order], scaled[pattern])]
                    values = fields[np.ix_(which == number, own)].T
                    misses = Fit.of(patches[order], scaled[own], penalty).left_out(values) - values
                    errors[index] += np.sum(layout.weights(cluster, scaled[own]) @ misses**2)
            if not errors.any():  # no station bears on it, so it gets the lowest order with the highest penalty
                return options[len(options) // len(patches) - 1]
            return options[int(errors.argmin())]

        return self._with(layout=layout, choices=parallel_map(choose, range(len(layout))))

    def for_network(self, points: Floats, fields: Floats, stations: int) -> BuiltIn:
        """Knots to suit the network's size, and the order and penalty that map best from evenly spread networks."""
        layout = self._lay_out(points, stations)
        networks = spread_networks(points, stations, 2, seed=0)
        fields = fields[:: len(fields) // 4 + 1]

        def candidate(order: int, penalty: float) -> BuiltIn:
            if len(layout) == 1:
                return _SplineKernel(layout, order, max(penalty, _LEAST_PLANNED))
            return self._with(layout=layout, choices=[(order, penalty)] * len(layout))

        def error(method: BuiltIn) -> float:
            return sum(np.mean((refit(method, points[n], f[n], points) - f) ** 2) for n in networks for f in fields)

        candidates = (
            candidate(order, penalty)
            for order, penalty in self._options(0, len(layout))
            if self.penalty != "auto" or penalty >= _LEAST_PLANNED
        )
        note("A planned network has too few stations to settle every spline coefficient, so the fit is regularised.")
        return min(candidates, key=error)

    def _fits(self, points: Floats) -> list[tuple[Ints, Fit]]:
        assert self.layout is not None
        scaled = self.layout.scaled(points)
        fits = []
        for cluster, (order, penalty) in enumerate(self.choices):
            patch = self.layout.patch(cluster, order)
            own = members(patch, scaled)
            fits.append((own, Fit.of(patch, scaled[own], penalty)))
        return fits

    def fit(self, points: ArrayLike, values: ArrayLike) -> Self:
        """Learn from the readings of one step. `regularised_` then lists the clusters with too few stations.

        Parameters
        ----------
        points
            A row of coordinates for each station.
        values
            Each station's reading.

        Returns
        -------
        Self
            This interpolator, fitted.
        """
        super().fit(points, values)
        fits = self.settled_._fits(self.points_)
        self._solutions = [(fit.patch, fit.solve(self.values_[own])) for own, fit in fits]
        self.regularised_ = [cluster for cluster, (_, fit) in enumerate(fits) if fit.deficient]
        if self.regularised_ and self.layout is None:
            note(too_few(len(self.regularised_), len(fits)))
        return self

    def predict(self, points: ArrayLike) -> Floats:
        """Estimate the values at other places.

        Parameters
        ----------
        points
            A row for each place, with the same columns as in `fit`.

        Returns
        -------
        numpy.ndarray
            The estimate at each.
        """
        return blend(self.settled_.layout, self._solutions, np.asarray(points, dtype=float))

    def leave_one_out(self, points: Floats, values: Floats) -> Floats:
        assert self.layout is not None
        estimates = np.zeros(len(points))
        scaled = self.layout.scaled(points)
        for cluster, (own, fit) in enumerate(self._fits(points)):
            estimates[own] += self.layout.weights(cluster, scaled[own]) * fit.left_out(values[own, None])[:, 0]
        return estimates

    def remarks(self, points: Floats) -> list[str]:
        count = sum(fit.deficient for _, fit in self._fits(points))
        return [too_few(count, len(self.choices))] if count else []


def too_few(count: int, clusters: int) -> str:
    return f"{count} of {clusters} spline cluster(s) have too few stations for their knots, and were regularised."


def blend(layout: Clusters, solutions: Sequence[tuple[Patch, Floats]], points: Floats) -> Floats:
    """The clusters' surfaces at the points, weighted so that there is no seam."""
    scaled = layout.scaled(points)
    result = np.zeros(len(points))
    order = np.argsort(scaled[:, 1], kind="stable")
    rows = scaled[order, 1]
    for cluster, (patch, coefficients) in enumerate(solutions):
        strip = order[np.searchsorted(rows, patch.low[1] - 1e-9) : np.searchsorted(rows, patch.high[1] + 1e-9)]
        inside = strip[patch.holds(scaled[strip])]
        if len(inside):
            result[inside] += layout.weights(cluster, scaled[inside]) * (patch.design(scaled[inside]) @ coefficients)
    return result


class _SplineKernel(KernelMethod):
    """A penalised spline of one cluster is kriging with the kernel B P⁺ Bᵀ, so planning's closed forms apply."""

    name = "bspline"
    stationary = False

    def __init__(self, layout: Clusters, order: int, penalty: float) -> None:
        self.layout = layout
        self.order = order
        self.penalty = penalty
        self.spacing = layout.spacing
        self._patch = layout.patch(0, order)
        energy, vectors = np.linalg.eigh((self._patch.roughness.T @ self._patch.roughness).toarray())
        self._roots = vectors[:, 1:] * np.sqrt(energy[1] / energy[1:])
        self.ridge = penalty * energy[1]

    def embed(self, points: Floats) -> Floats:
        return np.column_stack([points, self._patch.design(self.layout.scaled(points)) @ self._roots])

    def kernel(self, a: Floats, b: Floats) -> Floats:
        return a[..., 2:] @ np.swapaxes(b[..., 2:], -1, -2) + 1

    def own_kernel(self, places: Floats) -> Floats:
        return (places[:, 2:] ** 2).sum(axis=1) + 1
