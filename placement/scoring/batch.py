"""Layouts of equal size, scored together."""

from collections.abc import Callable
from typing import Generic, TypeVar

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from . import kernel_errors, plain_errors
from .moments import Moments
from .problem import Problem

Value = TypeVar("Value")


class _once(Generic[Value]):
    """Like `cached_property`, which before Python 3.12 holds one lock for all batches, so workers would take turns."""

    def __init__(self, compute: Callable[["Batch"], Value]) -> None:
        self._compute = compute

    def __get__(self, batch: "Batch | None", owner: type | None = None) -> Value:
        if batch is None:
            return self  # type: ignore[return-value]
        value = vars(batch)[self._compute.__name__] = self._compute(batch)
        return value


class Batch:
    """All objectives receive the same batch, so they share its factorisations.

    Every method returns mean squared errors with a leading axis of layouts, and infinity for a layout
    that the interpolator cannot solve, such as stations on one line for a spline.
    """

    def __init__(self, problem: Problem, layouts: Ints) -> None:
        self.problem = problem
        self.layouts = layouts
        """Layouts x stations, as indices into `problem.sites`."""

    @_once
    def _system(self) -> tuple[Floats, Bools]:
        if self.problem.shortcut is not None:
            return self.problem.shortcut.tables.invert(self.layouts)
        return kernel_errors.invert(self.problem, self.layouts)

    @_once
    def _readings(self) -> Floats:
        return np.ascontiguousarray(self.problem.history.modes(self.layouts).transpose(1, 0, 2))

    @_once
    def _solved(self) -> tuple[Floats, Floats, Bools]:
        """The solutions (layouts x modes x unknowns), the inverses' diagonals, and which layouts have them."""
        inverted = "_system" in vars(self) or self.problem.shortcut is not None
        if not inverted and (found := kernel_errors.solve(self.problem, self.layouts, self._readings)) is not None:
            return found
        (inverse, solved), stations = self._system, self.layouts.shape[1]
        return self._readings @ inverse[:, :stations], np.einsum("bii->bi", inverse)[:, :stations], solved

    @property
    def _solution(self) -> Floats:
        return self._solved[0]

    @_once
    def _moments(self) -> Moments:
        if self.problem.shortcut is not None:
            return self.problem.shortcut.tables.moments(self.layouts, self._system[0])
        return kernel_errors.moments(self.problem, self.layouts, self._system[0], self._solution, self._readings)

    def _where_solved(self, errors: Floats) -> Floats:
        solved = self._system[1] if "_system" in vars(self) else self._solved[2]
        return np.where(solved, np.maximum(errors, 0).T, np.inf).T

    def leave_one_out_error(self) -> Floats:
        """The error at each station when it is estimated from the others."""
        if self.problem.method is None:
            return plain_errors.leave_one_out(self.problem, self.layouts, self._readings)
        return self._where_solved(kernel_errors.leave_one_out(self._solved[1], self._solution))

    def error_at(self, sites: Ints) -> Floats:
        """The error at a few sites."""
        if self.problem.method is None:
            exact = self.problem.unaided
            return np.array([plain_errors.cell_errors(exact, layout, sites).mean() for layout in self.layouts])
        return self._where_solved(kernel_errors.error_at(self.problem, self.layouts, self._solution, sites))

    def weights_at(self, sites: Ints) -> Floats:
        """Each station's weight in the estimate at each site: layouts x stations x sites. Not an error."""
        problem, stations = self.problem, self.layouts.shape[1]
        if problem.method is None:
            return np.array([plain_errors.weights_at(problem, layout, sites) for layout in self.layouts])
        inverse, solved = self._system
        kernel = problem.kernel(self.layouts.ravel(), sites).reshape(*self.layouts.shape, len(sites))
        weights = inverse[:, :stations, :stations] @ kernel + inverse[:, :stations, stations:] @ problem.drift[sites].T
        return np.where(solved[:, None, None], weights, np.inf)

    def cell_errors(self) -> Floats:
        """The error at each of `problem.targets`, on the history itself."""
        if self.problem.method is None:
            exact = self.problem.unaided
            return np.vstack([plain_errors.cell_errors(exact, layout, exact.targets) for layout in self.layouts])
        return self._where_solved(kernel_errors.cell_errors(self.problem, self.layouts, self._solution))

    def map_error(self) -> Floats:
        """The error over the whole map."""
        problem = self.problem
        if problem.method is None:
            errors = (plain_errors.cell_errors(problem, layout, problem.targets)[0] for layout in self.layouts)
            return np.array([cells @ problem.target_weights for cells in errors])
        if problem.shortcut is not None or "_moments" in vars(self):
            return self._where_solved(self._moments.error)
        quick = kernel_errors.quick_map_error(problem, self.layouts, self._solution)
        return self._where_solved(
            kernel_errors.map_error(problem, self.layouts, self._solution) if quick is None else quick
        )

    def map_error_after(self, lost: Bools) -> Floats:
        """The error over the whole map after each outage. `lost` is layouts x outages x stations.

        Where too few stations remain for the interpolator, the map shows the long-run mean.
        """
        if self.problem.method is None:
            errors = np.array([plain_errors.after_loss(self.problem, *pair) for pair in zip(self.layouts, lost)])
            return np.where(np.isnan(errors), self.problem.blank_error, errors)
        errors = self._moments.after_loss(self._system[0], lost)
        errors[(~lost).sum(axis=2) < self.problem.drift.shape[1]] = np.nan
        return self._where_solved(np.where(np.isnan(errors), self.problem.blank_error, errors))

    def kriging_variance(self) -> Floats:
        """The mean kriging variance over the map; of ordinary kriging if the interpolator is no kriging."""
        problem = self.problem.kriged
        if problem is not self.problem:
            return Batch(problem, self.layouts).kriging_variance()
        if problem.shortcut is not None:
            relative = problem.shortcut.tables.variance(self.layouts, self._system[0])
        else:
            relative = kernel_errors.variance(problem, self.layouts, self._system[0])
        return self._where_solved(relative * getattr(problem.interpolator, "sill", 1.0))
