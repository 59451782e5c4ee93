"""Ordinary kriging, and kriging with elevation as drift."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import Floats
from ..geostat.variogram import Variogram
from .idw import check_neighbours
from .kernel_method import KernelMethod


@dataclass(frozen=True, eq=False)
class Estimate:
    """Kriged values and their variances."""

    value: Floats
    variance: Floats


class Kriging(KernelMethod):
    """Ordinary kriging: the best linear unbiased estimate for an unknown constant mean.

    Parameters
    ----------
    variogram
        A `Variogram`, or its text. Parameters that it leaves open are fitted to the readings.
    neighbours
        Estimate each place from only this many nearest stations. By default all count, up to 1,000 stations.

    Examples
    --------
    >>> from placement import Kriging
    >>> model = Kriging("exponential:psill=1,range=10").fit([[0, 0], [2, 0]], [10, 20])
    >>> model.predict([[1, 0]])
    array([15.])
    """

    name = "ok"

    def __init__(self, variogram: str | Variogram = "exponential", neighbours: int | None = None) -> None:
        self.variogram = Variogram.parse(variogram)
        self.neighbours = check_neighbours(neighbours)

    def settled(self, points: Floats, fields: Floats) -> Self:
        """A copy with its variogram fitted."""
        return self._with(dimensions=points.shape[1], variogram=self.variogram.fitted(points, fields))

    def with_noise(self, noise: float) -> Self:
        """A settled copy that no longer passes through its readings, but weighs them by their noise."""
        return self._with(ridge=noise**2 / self.sill)

    @property
    def tunes(self) -> bool:
        return not self.variogram.fixed

    @property
    def sill(self) -> float:
        """The variance for which a kernel value of 1 stands."""
        return self.variogram.sill

    def radial(self, distance: Floats) -> Floats:
        return self.variogram.correlation(distance)

    def estimate(self, points: ArrayLike) -> Estimate:
        """The values at some places, with their kriging variance.

        Parameters
        ----------
        points
            A row for each place, with the same columns as in `fit`.

        Returns
        -------
        Estimate
            Its `value` and its `variance` have an entry for each place.
        """
        value, variance = self._estimate(points, variance=True)
        has_scale = bool(np.ptp(self.values_) or self.variogram.fixed)  # a sill fitted to equal readings is arbitrary
        return Estimate(value, variance * self.settled_.sill * has_scale)


class ElevationKriging(Kriging):
    """Kriging with a mean that is linear in elevation, the last column of the points.

    Parameters
    ----------
    variogram, neighbours
        As in `Kriging`.

    Examples
    --------
    >>> from placement import ElevationKriging
    >>> points = [[0, 0, 100], [4, 0, 600], [0, 4, 1100]]
    >>> model = ElevationKriging("exponential:psill=1,range=10").fit(points, [15, 12, 9])
    >>> model.predict([[2, 2, 1600]]).round(6)
    array([6.])
    """

    name = "ked"
    uses_elevation = True
    least_stations = 2
    degenerate = "the stations all stand at one elevation. Use the interpolator ok"
    _heights: tuple[float, float] | None = None

    def settled(self, points: Floats, fields: Floats) -> Self:
        """A copy with its variogram fitted to what elevation leaves unexplained."""
        heights = self._heights or (float(points[:, -1].mean()), float(points[:, -1].std()) or 1.0)
        residuals = fields if self.variogram.fixed else without_trend(fields, points[:, -1])
        return super().settled(points[:, :-1], residuals)._with(_heights=heights)

    def drift(self, places: Floats) -> Floats:
        mean, deviation = self._heights or (0.0, 1.0)
        return np.stack([np.ones(places.shape[:-1]), (places[..., -1] - mean) / deviation], axis=-1)


def without_trend(fields: Floats, height: Floats) -> Floats:
    """Each field (one a row, NaN allowed) less its own straight line against height."""
    known = np.isfinite(fields)
    count = np.maximum(known.sum(axis=1, keepdims=True), 1)
    rise = (height - (known * height).sum(axis=1, keepdims=True) / count) * known
    values = fields - np.nansum(fields, axis=1, keepdims=True) / count
    slope = np.nansum(values * rise, axis=1, keepdims=True) / np.maximum((rise**2).sum(axis=1, keepdims=True), 1e-300)
    return values - slope * rise
