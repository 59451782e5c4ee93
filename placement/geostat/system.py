"""The kriging system: the stations' kernel matrix, bordered by their drift terms.

Simple kriging has no drift term, ordinary kriging has a constant, and kriging with covariates has one more for each.
Splines solve the same system. With its inverse A, the weights of the estimate at a place are A times that
place's kernel and drift values, and the leave-one-out residual of station i is (Az)ᵢ / Aᵢᵢ.
"""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from . import gaps
from .kernels import SINGULAR, invert_systems

_MOST_COMPILED = 120  # stations; beyond that LAPACK is the quicker
_WEAK_PRIOR = 1e-7


@dataclass(frozen=True, eq=False)
class KrigingSystem:
    """The system of one network, or those of a stack of equally large networks.

    The methods that take readings are for one network. Readings are steps x stations, with NaN where one is silent.
    """

    inverse: Floats
    """Unknowns x unknowns for each network, the stations before the drift terms; zeros where there is no solution."""
    solved: Bools
    stations: int

    @classmethod
    def single(cls, kernel: Floats, drift: Floats | None = None) -> "KrigingSystem":
        """Invert the system of one network that is known to have a solution. Without a drift it is simple kriging."""
        system = kernel if drift is None else _bordered(kernel, drift)
        return cls(np.linalg.inv(system), np.array(True), len(kernel))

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

    def network(self, number: int) -> "KrigingSystem":
        """The system of one network of the stack."""
        return KrigingSystem(self.inverse[number], self.solved[number], self.stations)

    @property
    def station_rows(self) -> Floats:
        """What turns a place's kernel and drift values into weights, as stations x unknowns for each network."""
        return self.inverse[..., : self.stations, :]

    @property
    def station_block(self) -> Floats:
        """The precision of the stations' readings, once the drift is allowed for."""
        return self.inverse[..., : self.stations, : self.stations]

    def weights(self, kernel: Floats, drift: Floats | None = None) -> Floats:
        """The weights as stations x places for each network, from the kernel with the places and their drift terms."""
        weights = self.station_block @ kernel
        if drift is not None:
            weights += self.station_rows[..., self.stations :] @ np.swapaxes(drift, -1, -2)
        return weights

    def leave_one_out(self) -> tuple[Floats, Bools]:
        """What turns each network's readings into leave-one-out residuals, and whether it can spare every station."""
        diagonal = np.einsum("...ii->...i", self.station_block)
        spare = diagonal.min(axis=-1) > SINGULAR * np.maximum(diagonal.max(axis=-1), 1)
        return self.station_block / np.where(spare[..., None], diagonal, 1)[..., None], spare

    def with_weak_trend(self) -> "KrigingSystem":
        """A system in which a weak pull toward zero decides the trend where too few stations report to fix it."""
        if len(self.inverse) - self.stations < 2:
            return self
        inverse = self.inverse.copy()
        inverse[np.diag_indices(self.stations)] += _WEAK_PRIOR * np.diag(self.station_block).mean()
        return KrigingSystem(inverse, self.solved, self.stations)

    def filled(self, readings: Floats) -> Floats:
        """Put its estimate into each gap. The whole network's weights then give what those that report would."""
        return gaps.filled(readings, self.station_block)

    def left_out(self, readings: Floats) -> gaps.LeftOut:
        """Estimate each reading from the others of its step."""
        return gaps.left_out(readings, self.station_block)

    def explained(self, kernel: Floats, drift: Floats | None = None) -> Floats:
        """What the whole network takes off the variance at each of some places."""
        basis = kernel if drift is None else np.vstack([kernel, drift.T])
        return column_dots(self.inverse @ basis, basis)

    def lost_without(self, silent: Ints, weights: Floats) -> Floats:
        """What the silence of some stations adds to the variance of estimates with the whole network's weights."""
        lost = weights[silent]
        covariance = np.linalg.inv(self.station_block[np.ix_(silent, silent)])
        return column_dots(lost, covariance.astype(lost.dtype) @ lost)


def _bordered(kernel: Floats, drift: Floats) -> Floats:
    terms = drift.shape[1]
    return np.block([[kernel, drift], [drift.T, np.zeros((terms, terms))]])


def _large_inverse(kernel: Floats, drift: Floats, ridge: float) -> Floats:
    system = _bordered(kernel + ridge * np.eye(len(kernel)), drift)
    try:
        inverse = np.linalg.inv(system)
    except np.linalg.LinAlgError:
        return np.zeros_like(system)
    return inverse if np.abs(inverse).max() < 100 / SINGULAR else np.zeros_like(system)


def column_dots(a: Floats, b: Floats) -> Floats:
    """The dot product of each column of one matrix with the same column of another."""
    return np.einsum("ij,ij->j", a, b)
