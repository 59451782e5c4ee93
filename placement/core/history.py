"""The fields on which layouts are scored."""

from dataclasses import dataclass

import numpy as np

from .arrays import Bools, Floats, Ints
from .lazy import lazy
from .modes import mode_basis
from .targets import Targets

_NEGLIGIBLE = 1e-11  # share of the history's energy that its modes may leave out
_ALWAYS_CACHED = 250_000  # values
_MOST_CACHED = 40_000_000  # values


@dataclass(frozen=True, eq=False)
class History:
    """Observations made ready for linear algebra: a field a row, with gaps filled and variables scaled."""

    values: Floats
    weights: Floats
    """Each row's share of a mean error."""
    variable: Ints
    """Which variable each row belongs to."""
    means: Floats | None = None
    """Each variable's mean field, from which `departures` are measured."""
    known: Bools | None = None
    """Which values were observed, if there are gaps. The others may be read by a station, but are never scored."""
    times: tuple[str, ...] | None = None
    """The time of each row of station records. Their gaps are outages, which no station reads."""
    taken_off: Floats | None = None
    """What a background tells of each value of a single variable on a grid. `values` lack it."""

    @classmethod
    def of(cls, values: Floats) -> "History":
        return cls(values, np.full(len(values), 1 / len(values)), np.zeros(len(values), dtype=int))

    @lazy
    def levels(self) -> Floats:
        """A typical value of each row. Built-in interpolators reproduce constants, so it can be taken out."""
        return self.departures(slice(None, None, self.values.shape[1] // 2000 + 1)).mean(axis=1)

    def departures(self, sites: Ints | slice) -> Floats:
        """The values at some sites, less the mean field if there is one."""
        values = _at(self.values, sites).astype(float)
        if self.means is not None:
            values -= self.means[:, sites][self.variable if len(self.means) > 1 else 0]
        return values

    @lazy
    def _basis(self) -> Floats | None:
        """The matrix from rows to modes; None where it costs more than it saves, or would mix gaps with readings."""
        if self.values.size > _MOST_CACHED or self.known is not None:
            return None
        return mode_basis(self.departures(slice(None)), self.levels, self.weights, _NEGLIGIBLE)

    @lazy
    def all_modes(self) -> Floats | None:
        """The modes at every site, unless they are too many to keep."""
        return None if self._basis is None else self._basis @ (self.departures(slice(None)) - self.levels[:, None])

    @lazy
    def cached_modes(self) -> Floats | None:
        """The modes at every site, unless they are many and nearly as many as the rows, and so save no time."""
        steps, sites = self.values.shape
        if _ALWAYS_CACHED < self.values.size <= _MOST_CACHED and self.known is None:
            some = self.departures(slice(None, None, max(1, sites // (2 * steps))))
            if len(mode_basis(some, self.levels, self.weights, _NEGLIGIBLE)) > steps / 2:
                return None
        return self.all_modes

    def leading_modes(self, sites: Ints, most: int) -> Floats:
        """At most this many of the modes, the strongest first; all of `modes` where they cannot be ranked."""
        return self.modes(sites) if self.all_modes is None else self.all_modes[:most].take(sites, axis=1)

    def modes(self, sites: Ints | slice) -> Floats:
        """Rows whose squared errors add up to the history's mean squared error. There may be fewer than steps."""
        if self.cached_modes is not None:
            return _at(self.cached_modes, sites)
        values = self.departures(sites)
        shape = (-1,) + (1,) * (values.ndim - 1)
        values -= self.levels.reshape(shape)
        return np.multiply(values, np.sqrt(self.weights).reshape(shape), out=values)

    def shares_known(self, sites: Ints) -> Floats:
        """The share of the history that was observed at each of some sites."""
        return np.ones(sites.shape) if self.known is None else np.tensordot(self.weights, self.known[:, sites], 1)

    def observed(self, residuals: Floats, sites: Ints) -> Floats:
        """Residuals of `modes(sites)`, of which the observed ones are weighted up to stand for those in gaps too."""
        if self.known is None:
            return residuals
        return residuals * self.known[:, sites] / np.maximum(self.shares_known(sites), 1e-300)

    def scored(self, targets: Targets) -> Targets:
        """The targets, each weighted by how much of it was observed, so that every observed value counts alike."""
        if self.known is None:
            return targets
        return Targets.of(targets.sites, targets.weights * self.shares_known(targets.sites))

    @property
    def by_variable(self) -> tuple["History", ...]:
        """A history for each variable. A variable's rows follow each other."""
        return self._parts if np.ptp(self.variable) else (self,)

    @lazy
    def _parts(self) -> tuple["History", ...]:
        parts = []
        for variable in np.unique(self.variable):
            own = np.flatnonzero(self.variable == variable)
            rows = slice(own[0], own[-1] + 1)
            means = None if self.means is None else self.means[variable][None]
            times = None if self.times is None else self.times[rows]
            known = None if self.known is None or (times is None and self.known[rows].all()) else self.known[rows]
            weights = self.weights[rows] / self.weights[rows].sum()
            parts.append(History(self.values[rows], weights, np.zeros(len(own), int), means, known, times))
        return tuple(parts)


def _at(rows: Floats, sites: Ints | slice) -> Floats:
    return rows[:, sites] if isinstance(sites, slice) else rows.take(sites, axis=1)
