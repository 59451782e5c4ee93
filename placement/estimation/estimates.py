"""The estimates of a map and their standard errors."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats
from ..core.errors import InputError

MOST_VALUES = 250_000_000


@dataclass(frozen=True, eq=False)
class Estimates:
    """Both arrays are steps x places, with NaN where nothing can be said."""

    values: Floats
    errors: Floats

    @classmethod
    def empty(cls, steps: int, places: int, precision: type) -> "Estimates":
        if steps * places > MOST_VALUES:
            raise InputError(
                f"The map would have over {MOST_VALUES:,} values. Choose a --time, or use placement track."
            )
        return cls(np.full((steps, places), np.nan, precision), np.full((steps, places), np.nan, precision))
