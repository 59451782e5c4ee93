"""The problem as the search sees it: a pool of candidates, a sample of the map, and the weather to expect."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.linalg import eigh

from ..core.arrays import Floats, Ints
from .outlook import Outlook
from .problem import Problem
from .tables import Tables

_SCENARIOS = 16
_PLAIN_CELLS = 1000  # without tables, every scored cell costs time for every layout


class Shortcut:
    """Its parts are built on demand."""

    def __init__(self, problem: Problem, candidates: Ints, shrinkage: float) -> None:
        self._problem, self.candidates, self._shrinkage = problem, candidates, shrinkage
        self._sites = np.union1d(candidates, problem.targets)

    @classmethod
    def attach(cls, problem: Problem, candidates: Ints, cells: int, shrinkage: float) -> Problem:
        """The problem for a search among these candidates, scored on at most this many cells."""
        thinned = problem.thinned(cells if problem.method else min(cells, _PLAIN_CELLS))
        return replace(thinned, searching=True, shortcut=cls(thinned, candidates, shrinkage))

    def moved_to(self, problem: Problem) -> Problem:
        """Another problem on the same sites, with a shortcut like this one."""
        return replace(problem, shortcut=Shortcut(problem, self.candidates, self._shrinkage))

    def build(self) -> None:
        """Do now what map errors will need."""
        _ = self.tables if self._problem.method else self._scenarios

    @cached_property
    def _outlook(self) -> Outlook:
        return Outlook(self._problem, self._sites, self._shrinkage)

    @cached_property
    def tables(self) -> Tables:
        """For kriging and splines."""
        variance = float(self._outlook.variance(self._problem.targets) @ self._problem.target_weights)
        return Tables(self._problem, self.candidates, self._outlook.covariance, variance)

    @cached_property
    def _scenarios(self) -> Floats:
        """The outlook's leading modes on the sampled cells, extended to the candidates (Nyström's method)."""
        targets = self._problem.targets
        top = (max(0, len(targets) - _SCENARIOS), len(targets) - 1)
        energy, vectors = eigh(self._outlook.covariance(targets, targets), subset_by_index=top)
        keep = energy > 1e-12 * energy[-1]
        return (vectors[:, keep] / np.sqrt(energy[keep])).T @ self._outlook.covariance(targets, self._sites)

    def scenarios(self, sites: Ints) -> Floats:
        """A few fields that stand for the weather to expect, for interpolators without tables."""
        return self._scenarios[:, np.searchsorted(self._sites, sites)]
