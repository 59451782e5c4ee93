"""Describing places for a model of station records, and finding which of them are its stations."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from ..core.arrays import Bools, Floats, Ints
from ..core.geometry import extent, typical_spacing
from ..geostat.mixture import CLIMATE, ELEVATION, FIRST_MODE

_SAME_PLACE = 0.01  # of the usual distance between stations: what rounding a table's coordinates may move a place
_NEIGHBOURS = 8


def station_at(stations: Floats, points: Floats) -> Ints:
    """The number of the station that stands at each point, or -1 where none does."""
    gap, nearest = KDTree(stations).query(points)
    return np.where(gap <= _SAME_PLACE * typical_spacing(stations), nearest, -1)


def from_neighbours(known: Floats, values: Floats, points: Floats, skip: int = 0) -> Floats:
    """A weighted mean of the nearest known values after the `skip` very nearest. The weights fade to zero."""
    ranks = list(range(skip + 1, min(skip + _NEIGHBOURS, len(known)) + 1))
    apart, nearest = KDTree(known).query(points, k=ranks)
    weights = 1 - apart / (1.001 * apart[:, -1:] + 1e-300)
    return np.average(values[nearest], axis=1, weights=weights**2)


@dataclass(frozen=True, eq=False)
class PlaceFeatures:
    """The stations' positions and covariates, which set the scale of every place's.

    Covariates are the elevation, then the mean and the modes of a gridded history, then any others. They are NaN
    where unknown.
    """

    points: Floats
    covariates: Floats
    others: int = 0

    def of(self, points: Floats, covariates: Floats) -> Floats:
        """The columns that `mixture.py` expects. An unknown covariate is taken from the nearest stations."""
        columns = np.zeros((len(points), max(ELEVATION + covariates.shape[1], CLIMATE + 1)))
        columns[:, : points.shape[1]] = (points - self.points.mean(axis=0)) / extent(self.points)
        modes = range(FIRST_MODE - ELEVATION, self.covariates.shape[1] - self.others)
        for number, (own, given) in enumerate(zip(self.covariates.T, covariates.T)):
            if self._usable(own):
                known = np.isfinite(own)
                lacking = np.isnan(given)
                given = given.copy()
                given[lacking] = from_neighbours(self.points[known], own[known], points[lacking])
                scale = np.nanstd(self.covariates[:, modes] if number in modes else own)  # modes keep their strengths
                columns[:, ELEVATION + number] = (given - own[known].mean()) / scale
        return columns

    @staticmethod
    def _usable(values: Floats) -> bool:
        known = values[np.isfinite(values)]
        return bool(2 * len(known) >= len(values) and len(known) > 2 and np.ptp(known))

    @property
    def uses_elevation(self) -> bool:
        return self._usable(self.covariates[:, 0])

    def elevation_doubt(self, guessed: Bools) -> Floats:
        """The variance of each place's standardised elevation: that of a guess where it is guessed, else 0."""
        if not self.uses_elevation or not guessed.any():
            return np.zeros(len(guessed))
        known = np.isfinite(self.covariates[:, 0])
        points = self.points[known]
        heights = self.covariates[known, 0]
        return guessed * np.mean((from_neighbours(points, heights, points, skip=1) - heights) ** 2) / heights.var()
