"""What one network leaves unknown, kept up to date as stations join and leave it. `conditional.py` has the notation.

Each change costs stations x candidates, where starting afresh costs that much for every station.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg.blas import dger

from ..core.arrays import Floats, Ints

_MOST_UPDATES = 600  # before rounding errors are cleared
_UPDATES_PER_STATION = 4  # they grow fastest in a small network, which is also the quickest to start afresh


def _add_outer(matrix: Floats, column: Floats, row: Floats) -> None:
    assert matrix.flags.c_contiguous, "BLAS would update a copy"
    dger(1.0, row, column, a=matrix.T, overwrite_a=True)


def _with_row(rows: Floats, row: Floats) -> Floats:
    """`rows` with one more. They are the start of a larger array, so that the next ones need no copy."""
    store = rows.base
    if not isinstance(store, np.ndarray) or len(store) <= len(rows):
        store = np.vstack([rows, np.empty((len(rows) // 8 + 8, len(row)))])
    store[len(rows)] = row
    return store[: len(rows) + 1]


@dataclass(frozen=True, eq=False)
class ConditionalTables:
    """Sums over the targets for each pair of candidates, in units of the kernel."""

    slot: Ints
    """Each site's row, or -1."""
    among: Floats
    gram: Floats
    noise: Floats
    own_weight: Floats
    """The weight as a target that each candidate loses when it has a station."""
    variance: float
    weight: float
    """The weight of all targets together."""
    own_count: Floats
    count: float
    """These two weights take the place of those above when the error steers a search."""
    sill: float


class Conditioned:
    """The arrays have a row for each station, in the order of `_slots`."""

    def __init__(self, tables: ConditionalTables, layout: Ints) -> None:
        self._tables = tables
        self._slots = tables.slot[layout]
        self._updates = 0
        toward = tables.among[self._slots]
        self._gram_rows = tables.gram[self._slots]
        self._precision = np.linalg.inv(toward[:, self._slots] + np.diag(tables.noise[self._slots]))
        self._weights = self._precision @ toward
        among = self._gram_rows[:, self._slots]
        # Of each candidate: its variance, and the mean over the targets of its squared covariance with them.
        self._variance = np.diag(tables.among) - (self._weights * toward).sum(axis=0)
        self._reach = np.diag(tables.gram) - (self._weights * (2 * self._gram_rows - among @ self._weights)).sum(axis=0)
        self.total = tables.variance - float((self._precision * among).sum())
        """The weighted sum of the variances at all targets."""

    def moved_to(self, layout: Ints) -> "Conditioned":
        """This object updated, or a new one where that is quicker."""
        slots = self._tables.slot[layout]
        wanted, present = np.zeros((2, len(self._variance)), bool)
        wanted[slots] = True
        present[self._slots] = True
        leaving = np.flatnonzero(~wanted[self._slots])
        joining = slots[~present[slots]]
        changes = len(leaving) + len(joining)
        most = min(_MOST_UPDATES, _UPDATES_PER_STATION * len(slots))
        if self._updates + changes > most or changes > 2 + len(slots) // 20:
            return Conditioned(self._tables, layout)
        self._updates += changes
        for row in leaving[::-1]:
            self._remove(row)
        for slot in joining:
            self._add(slot)
        return self

    def _shift(self, change: Floats, overlap: Floats, energy: float, divisor: float) -> None:
        """Every covariance with the targets gains one function times `change / divisor`.

        `overlap` is that function's row of G, and `energy` its own entry.
        """
        step = change / divisor
        self._reach += step * (2 * (overlap - overlap[self._slots] @ self._weights) + step * energy)
        self._variance += step * change
        self.total += energy / divisor

    def _remove(self, row: int) -> None:
        pull = self._precision[row].copy()
        change = self._weights[row].copy()
        overlap = pull @ self._gram_rows
        self._shift(change, overlap, float(overlap[self._slots] @ pull), pull[row])
        _add_outer(self._weights, -pull / pull[row], change)
        self._precision -= np.outer(pull / pull[row], pull)
        self._slots[row] = self._slots[-1]
        for array in (self._weights, self._gram_rows, self._precision, self._precision.T):
            array[row] = array[-1]
        self._slots = self._slots[:-1]
        self._precision = self._precision[:-1, :-1]
        self._weights = self._weights[:-1]
        self._gram_rows = self._gram_rows[:-1]

    def _add(self, slot: int) -> None:
        tables = self._tables
        change = tables.among[slot] - tables.among[slot, self._slots] @ self._weights
        divisor = float(self._variance[slot] + tables.noise[slot])
        pull = np.append(-self._weights[:, slot], 1)
        self._shift(change, tables.gram[slot] + pull[:-1] @ self._gram_rows, float(self._reach[slot]), -divisor)
        self._weights = _with_row(self._weights, np.zeros_like(change))
        _add_outer(self._weights, pull / divisor, change)
        precision = np.outer(pull / divisor, pull)
        precision[:-1, :-1] += self._precision
        self._precision = precision
        self._gram_rows = _with_row(self._gram_rows, tables.gram[slot])
        self._slots = np.append(self._slots, slot)

    def _gains(self) -> Floats:
        return self._reach / np.maximum(self._variance + self._tables.noise, 1e-12)

    def with_each(self) -> Floats:
        """The mean squared error for steering, after adding each candidate."""
        tables = self._tables
        own = self._tables.own_weight
        noise = tables.noise[self._slots]
        at_stations = own[self._slots] @ (noise - noise**2 * np.diag(self._precision))
        at_candidate = own * self._variance * tables.noise / np.maximum(self._variance + tables.noise, 1e-12)
        errors = (self.total - self._gains() - at_stations - at_candidate) * tables.sill
        errors[self._slots] = np.inf
        count = tables.count - tables.own_count[self._slots].sum() - tables.own_count
        return errors / np.maximum(count, 1e-12 * tables.count)

    def worth(self) -> tuple[Floats, Floats]:
        """Find `total` without each candidate, and with it."""
        without = np.full(len(self._variance), self.total)
        with_it = self.total - self._gains()
        overlap = self._precision @ self._gram_rows[:, self._slots]
        without[self._slots] += (overlap * self._precision).sum(axis=1) / np.diag(self._precision)
        with_it[self._slots] = self.total
        return without, with_it
