"""Two published ways to choose sensors from a covariance. Both take the site of greatest score again and again."""

import numpy as np

from ..core.arrays import Floats
from ..search.rules import Rules

_JITTER = 1e-6  # of the mean variance; a short history's covariance has no inverse


class _Residual:
    """The diagonal of a symmetric matrix after some of its rows are eliminated: pivoted Cholesky."""

    def __init__(self, matrix: Floats, most: int) -> None:
        self._matrix = matrix
        self._factor = np.zeros((most, len(matrix)))
        self._count = 0
        self.diagonal = np.diag(matrix).copy()

    def eliminate(self, row: int) -> None:
        if self.diagonal[row] > 1e-12 * self._matrix[row, row]:
            earlier = self._factor[: self._count]
            self._factor[self._count] = (self._matrix[row] - earlier[:, row] @ earlier) / np.sqrt(self.diagonal[row])
            self.diagonal = self.diagonal - self._factor[self._count] ** 2
            self._count += 1


def _greedy(rules: Rules, matrices: list[Floats], count: int) -> list[int]:
    """The fixed stations, and then each time the open site with the greatest product of the residual diagonals."""
    sites = rules.candidates.sites
    fixed = list(rules.candidates.fixed)
    size = max(count, len(fixed))
    residuals = [_Residual(matrix, size) for matrix in matrices]
    chosen: list[int] = []
    while len(chosen) < size:
        if len(chosen) < len(fixed):
            row = int(np.searchsorted(sites, fixed[len(chosen)]))
        else:
            usable = rules.open_sites(chosen, count)
            if not usable.any():
                break
            scores = np.prod([residual.diagonal for residual in residuals], axis=0)
            # Rounded, so that the ties of a symmetric grid break alike in every unit.
            rounded = np.round(scores / (np.abs(scores[usable]).max() or 1), 7)
            row = int(np.where(usable, rounded, -np.inf).argmax())
        chosen.append(int(sites[row]))
        for residual in residuals:
            residual.eliminate(row)
    return chosen


def mutual_information_order(rules: Rules, covariance: Floats, count: int) -> list[int]:
    """Krause, Singh and Guestrin (2008): the greatest variance given the chosen sites, over that given all the others.

    `covariance` is among the candidates. The second variance is 1 / the diagonal of the inverse, without the chosen.
    """
    covariance = covariance + _JITTER * np.diag(covariance).mean() * np.eye(len(covariance))
    return _greedy(rules, [covariance, np.linalg.inv(covariance)], count)


def pivoted_qr_order(rules: Rules, modes: Floats, count: int) -> list[int]:
    """The column pivots of the QR factorisation of the `count` leading modes, which are candidates x modes."""
    return _greedy(rules, [modes[:, :count] @ modes[:, :count].T], count)
