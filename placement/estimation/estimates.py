"""The estimates of a map and their standard errors."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Bools, Floats, Ints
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

    @classmethod
    def like(cls, readings: Floats) -> "Estimates":
        """Make room for an estimate of each reading."""
        return cls(np.full(readings.shape, np.nan), np.full(readings.shape, np.nan))

    def put(self, steps: Ints, places: Ints, found: "Estimates", where: Bools) -> None:
        """Copy in some of the estimates that were found for some steps and places."""
        for row, step in enumerate(steps.tolist()):
            self.values[step, places[where[row]]] = found.values[row, where[row]]
            self.errors[step, places[where[row]]] = found.errors[row, where[row]]
