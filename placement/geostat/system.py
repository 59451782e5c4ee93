"""The kriging system: the stations' kernel matrix, bordered by their drift terms.

Splines solve the same system. With its inverse A, the weights of the estimate at a place are A times that
place's kernel and drift values, and the leave-one-out residual of station i is (Az)ᵢ / Aᵢᵢ.
"""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from .kernels import SINGULAR, invert_systems

LEAST_UNEXPLAINED = 1e-10  # in units of the kernel: a site of which the stations leave less cannot join them
_MOST_COMPILED = 120  # stations; beyond that LAPACK is the quicker


@dataclass(frozen=True, eq=False)
class KrigingSystem:
    """The systems of a stack of equally large networks."""

    inverse: Floats
    """Networks x unknowns x unknowns, the stations before the drift terms; zeros where there is no solution."""
    solved: Bools
    stations: int

    @classmethod
    def of(cls, kernel: Floats, drift: Floats, ridge: float = 0.0) -> "KrigingSystem":
        """Invert the systems of kernels (networks x stations x stations) and drifts (networks x stations x terms).

        `ridge` joins the diagonal.
        """
        count, stations = drift.shape[:2]
        if stations > _MOST_COMPILED:
            inverses = [_large_inverse(*pair, ridge) for pair in zip(kernel, drift)]
            return cls(np.array(inverses), np.array([inverse.any() for inverse in inverses]), stations)
        rows = np.arange(count * stations).reshape(count, stations) * stations
        return cls.from_table(kernel.ravel(), rows, np.tile(np.arange(stations), (count, 1)), drift, ridge)

    @classmethod
    def from_table(cls, table: Floats, rows: Ints, columns: Ints, drift: Floats, ridge: float) -> "KrigingSystem":
        """The kernel between stations i and j of network n is `table[rows[n, i] + columns[n, j]]`."""
        if drift.shape[1] > _MOST_COMPILED:
            return cls.of(table.take(rows[:, :, None] + columns[:, None, :]), drift, ridge)
        inverse, solved = invert_systems(table, rows, columns, np.ascontiguousarray(drift), float(ridge))
        return cls(inverse, solved, drift.shape[1])

    @property
    def station_rows(self) -> Floats:
        """What turns a place's kernel and drift values into weights, as networks x stations x unknowns."""
        return self.inverse[:, : self.stations]

    @property
    def station_block(self) -> Floats:
        return self.inverse[:, : self.stations, : self.stations]

    def weights(self, kernel: Floats, drift: Floats) -> Floats:
        """The weights as networks x stations x places, from the kernel with the places and their drift terms."""
        return self.station_block @ kernel + self.station_rows[:, :, self.stations :] @ np.swapaxes(drift, -1, -2)

    def leave_one_out(self) -> tuple[Floats, Bools]:
        """What turns each network's readings into leave-one-out residuals, and whether it can spare every station."""
        diagonal = np.einsum("nii->ni", self.station_block)
        spare = diagonal.min(axis=1) > SINGULAR * np.maximum(diagonal.max(axis=1), 1)
        return self.station_block / np.where(spare[:, None], diagonal, 1)[:, :, None], spare


def _large_inverse(kernel: Floats, drift: Floats, ridge: float) -> Floats:
    stations, terms = drift.shape
    system = np.block([[kernel + ridge * np.eye(stations), drift], [drift.T, np.zeros((terms, terms))]])
    try:
        inverse = np.linalg.inv(system)
    except np.linalg.LinAlgError:
        return np.zeros_like(system)
    return inverse if np.abs(inverse).max() < 100 / SINGULAR else np.zeros_like(system)


def column_dots(a: Floats, b: Floats) -> Floats:
    """The dot product of each column of one matrix with the same column of another."""
    return np.einsum("ij,ij->j", a, b)
