"""The small matrices from which a layout's map error follows, with and without outages."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Bools, Floats
from ..interpolation.kernels import loss_penalties


@dataclass(frozen=True, eq=False)
class Moments:
    """For each layout of a batch. All but `error` are stations x stations."""

    error: Floats
    """The mean squared map error."""
    overlap: Floats
    """The mean over the map of each pair of the stations' weight functions."""
    cross: Floats
    """The moment between a weight function times the map's error (rows) and a reading (columns)."""
    readings: Floats
    """The second moment of the readings."""

    def after_loss(self, inverse: Floats, lost: Bools) -> Floats:
        """The mean squared map error after each outage; NaN where too few stations remain."""
        stations = lost.shape[2]
        block = np.ascontiguousarray(inverse[:, :stations, :stations])
        spread, cross = block @ self.readings @ block, block @ self.cross.transpose(0, 2, 1)
        return self.error[:, None] + loss_penalties(block, spread, cross, self.overlap, np.ascontiguousarray(lost))
