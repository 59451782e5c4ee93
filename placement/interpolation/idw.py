"""Inverse distance weighting."""

from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from ..core.arrays import Bools, Floats
from ..core.errors import InputError
from ..core.geometry import distances, extent
from ..core.threads import blocks, parallel_map
from .base import BuiltIn

_POWERS = (0.5, 1.0, 1.5, 2.0, 2.5, 3.0, 3.5, 4.0, 5.0, 6.0)
_MOST_POWER = 12  # so that the weight of a station on top of a target stays finite


class InverseDistance(BuiltIn):
    """The mean of the stations, or of the nearest few, weighted by `distance ** -power`.

    Parameters
    ----------
    power
        The higher it is, the more the nearest station counts. "auto" takes the power with the least leave-one-out
        error.
    neighbours
        Use only this many nearest stations. By default all count.

    Examples
    --------
    >>> from placement import InverseDistance
    >>> InverseDistance().fit([[0, 0], [3, 0]], [10, 20]).predict([[1, 0]])
    array([12.])
    """

    name = "idw"

    def __init__(self, power: float | Literal["auto"] = 2.0, neighbours: int | None = None) -> None:
        if power != "auto" and not (isinstance(power, int | float | np.integer) and 0 < power <= _MOST_POWER):
            raise InputError(f"The power of 'idw' must be auto, or above 0 and at most {_MOST_POWER}, not {power!r}.")
        self.power = power
        self.neighbours = check_neighbours(neighbours)
        self.size: float | None = None

    def settled(self, points: Floats, fields: Floats) -> Self:
        """A copy that knows its power and the size of the area."""
        fixed = self._with(size=self.size or extent(points))
        if self.tunes:
            fixed.power = fixed._best_power(points, fields)
        return fixed

    def _best_power(self, points: Floats, fields: Floats) -> float:
        # On a dense grid the nearest cells would decide; a network is far sparser.
        some = np.random.default_rng(0).permutation(len(points))[: 1000 if len(points) < 5000 else 100]
        apart = distances(points[some], points[some])
        np.fill_diagonal(apart, np.inf)
        values = fields[:, some]

        def left_out_error(power: float) -> float:
            weights = self._with(power=power).weights(apart)
            estimates = np.nan_to_num(values) @ weights / np.maximum(np.isfinite(values) @ weights, 1e-300)
            return np.nansum((estimates - values) ** 2)

        return min(_POWERS, key=left_out_error) if len(some) > 3 else 2.0

    @property
    def tunes(self) -> bool:
        return self.power == "auto"

    def weights(self, apart: Floats, *, nearest_only: bool = True) -> Floats:
        """Weights that do not yet sum to one, from distances with stations along the last axis but one."""
        relative = np.maximum(apart / (self.size or 1.0), 10 ** (-200 / max(2, float(self.power))))
        weights = 1 / (relative * relative) if self.power == 2 else relative ** -float(self.power)
        if nearest_only and self.neighbours is not None and self.neighbours < apart.shape[-2]:
            far = np.argsort(apart, axis=-2, kind="stable")[..., self.neighbours :, :]
            np.put_along_axis(weights, far, 0.0, axis=-2)
        return weights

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
        targets = np.asarray(points, dtype=float)
        count = min(self.neighbours or np.inf, len(self.points_))
        tree = KDTree(self.points_) if count < len(self.points_) else None

        def part(block: slice) -> Floats:
            if tree is None:
                weights = self.settled_.weights(distances(self.points_, targets[block]))
                return self.values_ @ weights / weights.sum(axis=0)
            apart, nearest = tree.query(targets[block], k=range(1, int(count) + 1))
            weights = self.settled_.weights(apart, nearest_only=False)
            return (self.values_[nearest] * weights).sum(axis=1) / weights.sum(axis=1)

        return np.concatenate([np.empty(0), *parallel_map(part, blocks(len(targets), int(1_000_000 // count)))])

    def leave_one_out(self, points: Floats, values: Floats) -> Floats:
        return self.leave_out_in_series(points, values[None], np.ones(len(points), bool))[0]

    def leave_out_in_series(self, points: Floats, values: Floats, wanted: Bools) -> Floats:
        """Without `neighbours`, one set of weights serves all steps."""
        known = np.isfinite(values)
        rows = np.flatnonzero(wanted)
        if self.neighbours is not None:
            return np.array([self._from_nearest_others(points, step, wanted)[rows] for step in values])
        readings, counted = np.where(known, values, 0.0), known.astype(float)

        def part(block: slice) -> Floats:
            apart = distances(points, points[rows[block]])
            apart[rows[block], np.arange(apart.shape[1])] = np.inf
            weights = self.weights(apart)
            return readings @ weights / (counted @ weights)

        estimates = np.hstack(parallel_map(part, blocks(len(rows), 200_000 // len(points))))
        return np.where(known[:, rows], estimates, np.nan)

    def _from_nearest_others(self, points: Floats, values: Floats, wanted: Bools) -> Floats:
        known = np.isfinite(values)
        own = np.flatnonzero(wanted[known])
        count = min(self.neighbours or 0, int(known.sum()) - 1)
        apart, nearest = KDTree(points[known]).query(points[known & wanted], k=range(1, count + 2))
        is_own = nearest == own[:, None]
        is_own[:, -1] |= ~is_own.any(axis=1)  # among many at one position, the station itself may be missing
        weights = self.weights(np.where(is_own, np.inf, apart), nearest_only=False)
        estimates = np.full(len(points), np.nan)
        estimates[known & wanted] = (values[known][nearest] * weights).sum(axis=1) / weights.sum(axis=1)
        return estimates


class Nearest(InverseDistance):
    """The value of the nearest station."""

    name = "nearest"

    def __init__(self) -> None:
        super().__init__(neighbours=1)


def check_neighbours(neighbours: int | None) -> int | None:
    if neighbours is not None and not (isinstance(neighbours, int | np.integer) and neighbours > 0):
        raise InputError(f"'neighbours' must be a whole number above 0, not {neighbours!r}.")
    return neighbours
