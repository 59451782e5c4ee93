"""What kriging and thin-plate splines share: a kernel between places, plus drift terms."""

from collections.abc import Sequence
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from ..core.arrays import Bools, Floats, Ints
from ..core.errors import InputError
from ..core.geometry import distances
from ..core.threads import blocks, parallel_map
from ..geostat.neighbourhoods import MOST_GLOBAL
from ..geostat.series import Estimate
from ..geostat.system import KrigingSystem
from .base import BuiltIn

FEW = 12
"""So few stations that report may fix no trend, which only their own system shows."""
NEIGHBOURS = 32


def distinct_neighbourhoods(nearest: Ints) -> tuple[Ints, Ints, Ints]:
    """Each place's neighbours in order, the first place with each distinct set, and each place's set."""
    nearest = np.ascontiguousarray(np.sort(nearest, axis=1))
    keys = nearest.view(f"V{nearest.itemsize * nearest.shape[1]}").ravel()
    _, first, group = np.unique(keys, return_index=True, return_inverse=True)
    return nearest, first, group


class KernelMethod(BuiltIn):
    """Estimates are a sum of kernels around the stations plus a drift, with the kernels orthogonal to the drift.

    Subclasses describe places by `embed`; `kernel`, `drift` and `offset` take such descriptions.
    """

    neighbours: int | None = None
    ridge = 0.0
    """What is added to the diagonal of the stations' kernel matrix."""
    stationary = True
    """Whether the kernel depends on distance alone."""
    dimensions = 2
    degenerate = "two stations are too close together. Merge them, or give the variogram a nugget"

    def embed(self, points: Floats) -> Floats:
        """All that the method needs to know about each place, positions first."""
        return points

    def embed_some(self, points: Floats, chosen: Ints) -> Floats:
        return self.embed(points[chosen])

    def radial(self, distance: Floats) -> Floats:
        """The kernel as a function of distance."""
        raise NotImplementedError

    def kernel(self, a: Floats, b: Floats) -> Floats:
        """The kernel between all places of a and of b, which may be stacks."""
        return self.radial(distances(a[..., : self.dimensions], b[..., : self.dimensions]))

    def own_kernel(self, places: Floats) -> Floats:
        """The kernel between each place and itself."""
        return self.radial(np.zeros(len(places)))

    def drift(self, places: Floats) -> Floats:
        """The drift terms of each place, along the last axis."""
        return np.ones((*places.shape[:-1], 1))

    def offset(self, places: Floats) -> Floats:
        """What is taken from the values before interpolating, and added back after."""
        return np.zeros(places.shape[:-1])

    def means_at(self, places: Floats, times: Sequence[str]) -> Floats:
        """The offset at each of some steps, as steps x places. It follows the seasons where those were learnt."""
        return np.tile(self.offset(places), (len(times), 1))

    def systems(self, stations: Floats) -> KrigingSystem:
        """The kriging systems of a stack of networks, whether or not each has a solution."""
        return KrigingSystem.of(self.kernel(stations, stations), self.drift(stations), self.ridge)

    def system(self, stations: Floats) -> KrigingSystem:
        """The system of one network, which must have a solution."""
        drift = self.drift(stations)
        spread = np.linalg.svd(drift, compute_uv=False)
        is_degenerate = len(stations) < drift.shape[1] or (spread.size and spread[-1] <= 1e-6 * spread[0])
        system = self.systems(stations[None]).network(0)
        if is_degenerate or not system.solved:
            raise self.refusal()
        return system

    def inverses(self, stations: Floats) -> tuple[Floats, Bools]:
        """The inverse systems of a stack of networks, and which of them have one."""
        systems = self.systems(stations)
        return systems.inverse, systems.solved

    def inverse(self, stations: Floats) -> Floats:
        return self.system(stations).inverse

    def refusal(self) -> InputError:
        return InputError(f"'{self.name}' has no solution here: {self.degenerate}.")

    def neighbour_count(self, stations: int) -> int | None:
        """How many of so many stations count for an estimate, or None if all do."""
        count = self.neighbours or (NEIGHBOURS if stations > MOST_GLOBAL else stations)
        return count if count < stations else None

    def fit(self, points: ArrayLike, values: ArrayLike) -> Self:
        """Learn from the values at the points. Missing values are left out, and repeated positions merged."""
        super().fit(points, values)
        self._stations = self.settled_.embed(self.points_)
        self._departures = self.values_ - self.settled_.offset(self._stations)
        self._level = self.settled_._level_of(self._stations, self._departures)
        self._departures -= self._level
        self._count = self.neighbour_count(len(self._stations))
        if self._count is None:
            self._system = self.settled_.system(self._stations)
        else:
            self._tree = KDTree(self._stations[:, : self.settled_.dimensions])
        return self

    def _level_of(self, stations: Floats, departures: Floats) -> float:
        """The level to take out, so that a constant field stays exactly constant. Only a drift can bring it back."""
        return float(np.median(departures)) if self.drift(stations).size else 0.0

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
        return self._estimate(points, variance=False)[0]

    def _estimate(self, points: ArrayLike, *, variance: bool) -> Floats:
        """Estimates, and variances in units of the kernel, in chunks of bounded size."""
        targets = np.asarray(points, dtype=float)
        model = self.settled_
        result = np.full((2, len(targets)), np.nan)  # a row of estimates and a row of variances
        usable = np.flatnonzero(np.isfinite(targets).all(axis=1))

        def part(block: slice) -> None:
            places = model.embed(targets[usable[block]])
            if self._count is None:
                kernel, drift = model.kernel(self._stations, places), model.drift(places)
                estimate = self._departures @ self._system.station_rows @ np.vstack([kernel, drift.T])
                explained = self._system.explained(kernel, drift) if variance else 0.0
            else:
                nearest = self._tree.query(places[:, : model.dimensions], k=range(1, self._count + 1))[1]
                estimate, explained = model._locally(self._stations, self._departures, places, nearest)
            result[0, usable[block]] = estimate + self._level + model.offset(places)
            result[1, usable[block]] = np.maximum(model.own_kernel(places) - explained, 0)

        size = 1_000_000 // len(self._stations) if self._count is None else 8_000_000 // self._count**2
        parallel_map(part, blocks(len(usable), size))
        return result

    def _locally(self, stations: Floats, values: Floats, places: Floats, nearest: Ints) -> tuple[Floats, Floats]:
        """Estimates from each place's own neighbours. Adjacent places with the same ones share a solution."""
        nearest, first, group = distinct_neighbourhoods(nearest)
        systems = self.systems(stations[nearest[first]])
        if not systems.solved.all():
            raise self.refusal()
        basis = np.hstack([self.kernel(places[:, None], stations[nearest])[:, 0], self.drift(places)])
        weights = (systems.inverse[group] @ basis[..., None])[..., 0]
        return (weights[:, : nearest.shape[1]] * values[nearest]).sum(axis=1), (weights * basis).sum(axis=1)

    def leave_one_out(self, points: Floats, values: Floats) -> Floats:
        """Each value's estimate from all the others: residual i is (Az)ᵢ / Aᵢᵢ, with A the inverse system."""
        stations = self.embed(points)
        departures = values - self.offset(stations)
        if self.neighbour_count(len(points) - 1) is not None:
            return self._left_out_locally(stations, departures, np.ones(len(points), bool))[0] + values - departures
        residuals, spare = self.system(stations).leave_one_out()
        if not spare:
            raise self.refusal()
        return values - residuals @ (departures - self._level_of(stations, departures))

    def _left_out_locally(self, stations: Floats, departures: Floats, wanted: Bools) -> Floats:
        """A row of estimates, and a row of what they take off the variance."""
        count = self.neighbour_count(len(stations) - 1) or len(stations) - 1
        where = stations[:, : self.dimensions]
        nearest = KDTree(where).query(where[wanted], k=range(2, count + 2))[1]
        places = stations[wanted]
        parts = blocks(len(places), 1_000_000 // count**2)
        estimates = parallel_map(
            lambda part: np.array(self._locally(stations, departures, places[part], nearest[part])), parts
        )
        return np.hstack([np.empty((2, 0)), *estimates])

    def leave_out_in_series(self, points: Floats, values: Floats, wanted: Bools) -> Floats:
        """Estimate the wanted stations from the others, as steps x those stations. One inverse serves all steps."""
        return self.left_out(points, values, wanted).value

    def left_out(self, points: Floats, values: Floats, wanted: Bools) -> Estimate:
        """Estimate the wanted stations from the others, with the variances in units of the kernel."""
        stations = self.embed(points)
        departures = values - self.offset(stations)
        known = np.isfinite(values)
        if self.neighbour_count(len(points) - 1) is not None:
            estimates, explained = found = np.full((2, *values.shape), np.nan)
            for step, own in enumerate(known):
                if self.neighbour_count(int(own.sum()) - 1) is None:
                    alone = self.left_out(points[own], values[step, own][None], wanted[own])
                    estimates[step, own & wanted] = alone.value[0] - self.offset(stations[own & wanted])
                    explained[step, own & wanted] = self.own_kernel(stations[own & wanted]) - alone.variance[0]
                else:
                    local = self._left_out_locally(stations[own], departures[step, own], wanted[own])
                    found[:, step, own & wanted] = local
            variances = self.own_kernel(stations) - explained
            return Estimate((estimates + values - departures)[:, wanted], variances[:, wanted])
        system = self.system(stations)
        if not system.leave_one_out()[1]:
            raise self.refusal()
        levels = np.nanmedian(departures, axis=1, keepdims=True) if self.drift(stations).size else 0.0
        _, residuals, variances = system.left_out(departures - levels)
        estimates = values - residuals
        for step in np.flatnonzero(known.sum(axis=1) < min(FEW, len(points))).tolist():
            estimates[step, known[step]] = self.leave_one_out(points[known[step]], values[step, known[step]])
        return Estimate(estimates[:, wanted], variances[:, wanted])
