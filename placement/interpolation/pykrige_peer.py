"""PyKrige's ordinary kriging, as a reference to compare with."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import Floats
from ..core.errors import InputError
from ..core.geometry import extent
from ..geostat.variogram import Variogram


class PyKrige:
    """PyKrige's ordinary kriging, with its own variogram fit unless the parameters are given.

    That fit depends on units, so it sees standardised positions and values.
    """

    name = "pykrige"
    least_stations = 3
    takes_covariates = False

    def __init__(self, variogram: str | Variogram = "exponential") -> None:
        self.variogram = Variogram.parse(variogram)
        if self.variogram.model == "matern":
            raise InputError("PyKrige has no Matérn model. Use the interpolator ok, or another --variogram.")

    def fit(self, points: ArrayLike, values: ArrayLike) -> Self:
        from pykrige import OrdinaryKriging, OrdinaryKriging3D

        at = np.asarray(points, dtype=float)
        known = np.asarray(values, dtype=float)
        model = self.variogram
        self._origin = at.min(axis=0)
        self._size = extent(at)
        self._level = known.mean()
        self._spread = known.std()
        self._peer: Any = None
        if np.ptp(known):
            given = None
            if model.psill is not None and model.range is not None:
                given = {
                    "psill": model.psill / model.sill,
                    "range": model.range / self._size,
                    "nugget": model.nugget / model.sill,
                }
            peer = OrdinaryKriging if at.shape[1] == 2 else OrdinaryKriging3D
            self._peer = peer(
                *((at - self._origin) / self._size).T, (known - self._level) / self._spread, model.model, given
            )
        return self

    def predict(self, points: ArrayLike) -> Floats:
        at = (np.asarray(points, dtype=float) - self._origin) / self._size
        if self._peer is None:
            return np.full(len(at), self._level)
        parts = np.array_split(at, len(at) // 5000 + 1)
        standardised = np.concatenate([np.asarray(self._peer.execute("points", *part.T)[0]) for part in parts])
        return standardised * self._spread + self._level
