"""Exact errors by compiled loops, on a regular grid without gaps and without sensor noise."""

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from ..core.history import History
from ..core.lazy import lazy
from ..interpolation.lattice_kernels import lattice_error, solve_systems
from ..interpolation.system import can_spare_each
from ..model.estimator import Estimator
from ..model.lattice import Lattice
from .exact import ExactErrors, ExactLayouts
from .weighted import where_solved

_MOST_MODES = 6  # beyond this, a matrix product beats the compiled loop over the map
_MOST_STATIONS = 150  # larger systems side by side outgrow the cache


class LatticeErrors(ExactErrors):
    """An error model whose targets are the sites' own."""

    def __init__(self, estimator: Estimator, history: History) -> None:
        super().__init__(estimator, history, estimator.sites.targets)

    @staticmethod
    def suits(estimator: Estimator, history: History) -> bool:
        """Whether the loops apply, and pay."""
        if estimator.lattice is None or estimator.noise or len(estimator.sites) > estimator.sites.cells:
            return False
        return history.all_modes is not None and len(history.all_modes) <= _MOST_MODES

    def of(self, layouts: Ints) -> ExactLayouts:
        """For layouts x stations."""
        return _LatticeLayouts(self, layouts) if layouts.shape[1] <= _MOST_STATIONS else super().of(layouts)


class _LatticeLayouts(ExactLayouts):
    @property
    def _lattice(self) -> Lattice:
        assert self.estimator.lattice is not None
        return self.estimator.lattice

    @lazy
    def _solved(self) -> tuple[Floats, Floats, Bools]:
        """The solutions (layouts x modes x unknowns), the inverses' diagonals, and which layouts have them."""
        lattice, layouts = self._lattice, self.layouts
        drift, ridge = self.estimator.drift.take(layouts, axis=0), float(self.estimator.method.ridge)
        starts, offsets = lattice.starts.take(layouts), lattice.offsets.take(layouts)
        return solve_systems(lattice.table, starts, offsets, drift, ridge, self.readings)

    def over_map(self) -> Floats:
        solutions, _, solved = self._solved
        lattice, estimator = self._lattice, self.estimator
        starts, mirrors = lattice.starts[self.layouts], lattice.mirrors[self.layouts]
        drift, modes = np.ascontiguousarray(estimator.drift.T), self.model.history.all_modes
        assert modes is not None
        errors = lattice_error(
            lattice.table, starts, mirrors, solutions, lattice.runs, drift, modes, estimator.sites.weight
        )
        return where_solved(errors, solved)

    def at_sites(self, sites: Ints) -> Floats:
        solutions, _, solved = self._solved
        stations = self.layouts.shape[1]
        if len(sites) > stations:
            return super().at_sites(sites)
        kernel = self.estimator.kernel(self.layouts.ravel(), sites).reshape(*self.layouts.shape, len(sites))
        estimates = solutions[:, :, :stations] @ kernel + solutions[:, :, stations:] @ self.estimator.drift[sites].T
        return where_solved(((estimates - self.model.history.modes(sites)) ** 2).sum(axis=1), solved)

    def leave_one_out(self) -> Floats:
        solutions, diagonal, _ = self._solved
        stations, spare = diagonal.shape[1], can_spare_each(diagonal)
        residuals = solutions[:, :, :stations] / np.where(spare[:, None], diagonal, 1)[:, None]
        return where_solved(np.einsum("bri,bri->b", residuals, residuals) / stations, spare)
