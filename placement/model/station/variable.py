"""What a run folder keeps of one recorded variable."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats
from ...interpolation.record_kriging import RecordFit
from ..stored import StoredVariable


@dataclass(frozen=True, eq=False)
class RecordVariable(StoredVariable):
    """What was learnt of one variable, and the readings that it was learnt from."""

    learnt: RecordFit
    gridded: Floats | None
    """The mean and the modes of a gridded history, as layers x rows x columns."""
    availability: Floats
    outage_noise: Floats
    """These two have an entry for each site."""
    factor: float
    """What the check multiplies modelled squared errors by."""
    readings: Floats
    """The readings as steps x the records' stations."""
    times: Sequence[str]
    without_background: RecordFit | None = None
    """What serves where a later background is missing."""


def covariates_of(heights: Floats, gridded: Floats | None) -> Floats:
    """The covariates of some places are their elevation, and then the patterns of a gridded history."""
    return heights[:, None] if gridded is None else np.column_stack([heights, gridded])
