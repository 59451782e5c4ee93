"""The fields on which layouts are judged."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..core.arrays import Floats, Ints
from ..interpolation.modes import mode_basis

_NEGLIGIBLE = 1e-11  # share of the history's energy that its modes may leave out
_MOST_CACHED = 40_000_000


@dataclass(frozen=True, eq=False)
class History:
    """Fields at the sites, one a row."""

    values: Floats
    weights: Floats
    """Each row's share of a mean error."""
    variable: Ints
    """Which variable each row belongs to."""
    means: Floats | None = None
    """For each variable, the mean field from which `anomaly` measures departures."""

    @classmethod
    def of(cls, values: Floats) -> "History":
        """Equally weighted steps of one variable."""
        return cls(values, np.full(len(values), 1 / len(values)), np.zeros(len(values), dtype=int))

    @cached_property
    def levels(self) -> Floats:
        """A typical value of each row. Built-in interpolators reproduce constants, so it can be taken out."""
        return self.departures(slice(None, None, self.values.shape[1] // 2000 + 1)).mean(axis=1)

    def departures(self, sites: Ints | slice) -> Floats:
        """The values at some sites, less the mean field if there is one."""
        values = (self.values[:, sites] if isinstance(sites, slice) else self.values.take(sites, axis=1)).astype(float)
        if self.means is not None:
            values -= self.means[:, sites][self.variable if len(self.means) > 1 else 0]
        return values

    @cached_property
    def _basis(self) -> Floats | None:
        """From rows to modes; None where that would cost more than it saves."""
        if self.values.size > _MOST_CACHED:
            return None
        return mode_basis(self.departures(slice(None)), self.levels, self.weights, _NEGLIGIBLE)

    @cached_property
    def all_modes(self) -> Floats | None:
        """The modes at every site, unless they are too many to keep."""
        return None if self._basis is None else self._basis @ (self.departures(slice(None)) - self.levels[:, None])

    def modes(self, sites: Ints | slice) -> Floats:
        """As few rows as the history's rank, whose squared errors add up to the history's mean squared error."""
        if self.all_modes is not None:
            return self.all_modes[:, sites] if isinstance(sites, slice) else self.all_modes.take(sites, axis=1)
        values = self.departures(sites)
        shape = (-1,) + (1,) * (values.ndim - 1)
        values -= self.levels.reshape(shape)
        return np.multiply(values, np.sqrt(self.weights).reshape(shape), out=values)
