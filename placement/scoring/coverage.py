"""The share of the targets that is farther than some radius from every station."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, vstack
from scipy.spatial import KDTree

from ..core.arrays import Floats, Ints
from ..core.geometry import distances
from ..core.lazy import lazy
from ..core.threads import blocks
from .problem import Problem

_PAIRS_AT_ONCE = 2_000_000
_ROUNDING = 1e-9  # so that a target at exactly the radius is covered, whatever the unit


def beyond_reach(stations: Floats, places: Floats, radius: float) -> np.ndarray:
    """Which places no station covers."""
    return np.isinf(KDTree(stations).query(places, distance_upper_bound=radius * (1 + _ROUNDING))[0])


@dataclass(frozen=True, eq=False)
class Gaps:
    """The share of the targets that no station covers. While searching, it is also a `Guide`.

    Attributes
    ----------
    problem
        The problem that `Objective.prepare` was given.
    radius
        How far a station reaches, in the unit of `problem.sites.points`.
    """

    problem: Problem
    radius: float

    @lazy
    def _places(self) -> Floats:
        return self.problem.sites.points[self.problem.targets]

    @lazy
    def _sites(self) -> tuple[Ints, Ints]:
        """The sites of the candidates, and each candidate's position among them."""
        candidates = self.problem.candidates
        assert candidates is not None
        return np.unique(self.problem.sites.site_of(candidates), return_inverse=True)

    @lazy
    def _covers(self) -> csr_array:
        """Which targets each candidate's site covers."""
        points = self.problem.sites.points[self._sites[0]]
        reach = self.radius * (1 + _ROUNDING)
        parts = blocks(len(points), max(1, _PAIRS_AT_ONCE // len(self._places)))
        return vstack([csr_array(distances(points[part], self._places) < reach) for part in parts]).astype(np.float32)

    def _uncovered(self, sites: Ints) -> np.ndarray:
        if self.problem.candidates is None:
            return beyond_reach(self.problem.sites.points[sites], self._places, self.radius)
        covers = self._covers
        uncovered = np.ones(len(self._places), bool)
        for row in np.searchsorted(self._sites[0], sites).tolist():
            uncovered[covers.indices[covers.indptr[row] : covers.indptr[row + 1]]] = False
        return uncovered

    def shares(self, layouts: Ints) -> Floats:
        """The share for each of `Batch.layouts`."""
        return np.array([self.problem.target_weights[self._uncovered(sites)].sum() for sites in layouts])

    def __call__(self, layout: Ints) -> Floats:
        """The change in the share on adding each candidate."""
        left = self.problem.target_weights * self._uncovered(self.problem.sites.site_of(layout))
        return -(self._covers @ left.astype(np.float32))[self._sites[1]].astype(float)
