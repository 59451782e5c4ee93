"""A random forest on the nearest readings and the covariates: RFSI (Sekulić et al. 2020)."""

import copy
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from ..core.arrays import Bools, Floats
from ..core.errors import InputError
from .base import BuiltIn
from .idw import check_neighbours

_MOST_ROWS = 20_000  # readings that it learns from


class Forest(BuiltIn):
    """One forest for all steps. It learns how a reading differs from the mean of the nearest others."""

    name = "forest"
    takes_covariates = True
    guesses_covariates = True
    tunes_slowly = True
    keeps_amounts = True
    least_stations = 2
    _trees: Any = None

    def __init__(self, neighbours: int = 8) -> None:
        self.neighbours = check_neighbours(neighbours) or 8

    @property
    def tunes(self) -> bool:
        return self._trees is None

    def _features(self, stations: Floats, values: Floats, places: Floats, skip: int) -> Floats:
        """Describe places by their nearest stations after the first `skip`. The first column is their mean."""
        dimensions = stations.shape[1] - self.extra_columns
        ranks = (skip + 1 + np.arange(self.neighbours)).clip(max=len(stations))
        apart, nearest = KDTree(stations[:, :dimensions]).query(places[:, :dimensions], k=ranks)
        mean = values[nearest].mean(axis=1, keepdims=True)
        above_nearest = places[:, dimensions:] - stations[nearest[:, 0], dimensions:]
        above_mean = places[:, dimensions:] - stations[nearest, dimensions:].mean(axis=1)
        return np.hstack([mean, values[nearest] - mean, apart, above_nearest, above_mean, places])

    def _features_left_out(self, points: Floats, fields: Floats) -> Floats:
        """A row for each reading, from the others of its step."""
        steps = zip(fields, np.isfinite(fields))
        return np.vstack([self._features(points[known], field[known], points[known], 1) for field, known in steps])

    def settled(self, points: Floats, fields: Floats) -> Self:
        """A copy with its trees grown."""
        from sklearn.ensemble import RandomForestRegressor

        if self._trees is not None:
            return copy.copy(self)
        fields = np.random.default_rng(0).permutation(fields[np.isfinite(fields).sum(axis=1) > 1])
        if not len(fields):
            raise InputError("'forest' needs two stations that report at one step. Add stations, or use another.")
        fields = fields[: np.searchsorted(np.isfinite(fields).sum(axis=1).cumsum(), _MOST_ROWS) + 1]
        features = self._features_left_out(points, fields)
        trees = RandomForestRegressor(max_features=1 / 3, min_samples_leaf=5, random_state=0)
        return self._with(_trees=trees.fit(features, fields[np.isfinite(fields)] - features[:, 0]))

    def _predicted(self, features: Floats) -> Floats:
        return features[:, 0] + self._trees.predict(features)

    def predict(self, points: ArrayLike) -> Floats:
        return self.settled_._predicted(self._features(self.points_, self.values_, np.asarray(points, float), 0))

    def leave_out_in_series(self, points: Floats, values: Floats, wanted: Bools) -> Floats:
        estimates = np.full(values.shape, np.nan)
        estimates[np.isfinite(values)] = self._predicted(self._features_left_out(points, values))
        return estimates[:, wanted]
