"""The thin-plate spline."""

import copy
from typing import Self

import numpy as np

from ..core.arrays import Floats
from ..core.errors import InputError
from ..core.geometry import extent
from .idw import check_neighbours
from .kernel_method import KernelMethod

_REACH = 4.0


class ThinPlateSpline(KernelMethod):
    """The surface of least bending through the stations: kernel r² log r, with a plane as drift.

    Parameters
    ----------
    smoothing
        How far it may miss the stations; 1e-4 is slight and 1e-1 strong. It does not depend on units, since distances
        are measured in the area's longer side.
    neighbours
        As in `Kriging`.

    Examples
    --------
    >>> from placement import ThinPlateSpline
    >>> ThinPlateSpline().fit([[0, 0], [1, 0], [0, 1]], [0, 1, 2]).predict([[1, 1]]).round(9)
    array([3.])
    """

    name = "tps"
    least_stations = 3
    degenerate = "the stations lie on one line. Add a station off that line, or use the interpolator ok or idw"

    def __init__(self, smoothing: float = 0.0, neighbours: int | None = None) -> None:
        if not (isinstance(smoothing, int | float) and 0 <= smoothing < np.inf):
            raise InputError(f"The smoothing of 'tps' must be a number that is not negative, not {smoothing!r}.")
        self.smoothing = self.ridge = smoothing
        self.neighbours = check_neighbours(neighbours)
        self.size = 1.0
        self.centre: Floats | None = None

    def settled(self, points: Floats, fields: Floats) -> Self:
        """A copy that knows the area's centre and size."""
        if self.centre is not None:
            return copy.copy(self)
        return self._with(dimensions=points.shape[1], size=extent(points), centre=points.mean(axis=0))

    def radial(self, distance: Floats) -> Floats:
        """r² log r, plus a quadratic that the drift absorbs and that makes the kernel positive definite."""
        squared = (distance / self.size) ** 2
        return (squared * (np.log(np.maximum(squared, 1e-300) / _REACH**2) - 1) + _REACH**2) / 2

    def drift(self, places: Floats) -> Floats:
        assert self.centre is not None
        return np.concatenate([np.ones((*places.shape[:-1], 1)), (places - self.centre) / self.size], axis=-1)

    def bending_energy(self) -> float:
        """The integral over the plane of the fitted spline's squared second derivatives."""
        if self._count is not None:
            raise InputError("A spline from local neighbourhoods has no single bending energy. Raise 'neighbours'.")
        weights = self._system.station_block @ self._departures
        kernel = self.settled_.kernel(self._stations, self._stations)
        return float(8 * np.pi * weights @ kernel @ weights) / self.settled_.size**2
