"""Exact errors of kriging and splines, for a batch of layouts whose systems are inverted."""

from collections.abc import Iterator

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from ..core.threads import blocks
from ..interpolation.kernels import SINGULAR, invert_systems, lattice_error, solve_systems
from .moments import Moments
from .problem import Problem

_MOST_LATTICE_MODES = 6  # beyond this, a matrix product beats the compiled loop


def _on_lattice(problem: Problem, layouts: Ints) -> tuple[Floats, Ints, Ints, Floats, float] | None:
    """The compiled loops' arguments, if the kernel can be looked up."""
    lattice = problem.lattice
    if lattice is None or problem.method is None or not lattice.holds(layouts):
        return None
    return (
        lattice.table,
        lattice.starts[layouts],
        lattice.offsets[layouts],
        problem.drift[layouts],
        float(problem.method.ridge),
    )


def invert(problem: Problem, layouts: Ints) -> tuple[Floats, Bools]:
    """The inverse system of each layout, and whether it has one."""
    assert problem.method is not None
    arguments = _on_lattice(problem, layouts)
    return problem.method.inverses(problem.places[layouts]) if arguments is None else invert_systems(*arguments)


def solve(problem: Problem, layouts: Ints, readings: Floats) -> tuple[Floats, Floats, Bools] | None:
    """On a regular grid: the solutions, the inverses' diagonals, and which layouts have them."""
    arguments = _on_lattice(problem, layouts)
    return None if arguments is None else solve_systems(*arguments, readings)


def leave_one_out(diagonal: Floats, solution: Floats) -> Floats:
    """The mean squared leave-one-out error; infinite where some station cannot be spared."""
    spare = diagonal.min(axis=1) > SINGULAR * np.maximum(diagonal.max(axis=1), 1)
    residuals = solution[:, :, : diagonal.shape[1]] / np.where(spare[:, None], diagonal, 1)[:, None]
    return np.where(spare, np.einsum("bri,bri->b", residuals, residuals) / diagonal.shape[1], np.inf)


def error_at(problem: Problem, layouts: Ints, solution: Floats, sites: Ints) -> Floats:
    """The mean squared error at a few sites."""
    assert problem.method is not None
    kernel = problem.kernel(layouts.ravel(), sites).reshape(*layouts.shape, len(sites))
    estimates = (
        solution[:, :, : layouts.shape[1]] @ kernel + solution[:, :, layouts.shape[1] :] @ problem.drift[sites].T
    )
    return ((estimates - problem.history.modes(sites)) ** 2).sum(axis=1).mean(axis=1)


def _bases(problem: Problem, layouts: Ints, modes: int) -> Iterator[tuple[slice, int, Floats]]:
    """Block by block of the map, each layout's kernel and drift values there."""
    distinct, rows = np.unique(layouts, return_inverse=True)  # layouts of one front share most of their sites
    for block in blocks(len(problem.targets), max(512, 60_000 // max(layouts.shape[1], modes))):
        cells = problem.targets[block]
        kernel, drift = problem.kernel(distinct, cells), problem.drift[cells].T
        for number in range(len(layouts)):
            yield block, number, np.vstack([kernel[rows[number]], drift])


def _residuals(problem: Problem, layouts: Ints, solution: Floats) -> Iterator[tuple[slice, int, Floats, Floats]]:
    truth: Floats = np.empty(0)
    for block, number, basis in _bases(problem, layouts, solution.shape[1]):
        truth = problem.history.modes(problem.targets[block]) if number == 0 else truth
        yield block, number, basis, truth - solution[number] @ basis


def cell_errors(problem: Problem, layouts: Ints, solution: Floats) -> Floats:
    """The mean squared error at each scored cell."""
    errors = np.empty((len(layouts), len(problem.targets)))
    for block, number, _, residual in _residuals(problem, layouts, solution):
        errors[number, block] = np.einsum("rc,rc->c", residual, residual)
    return errors


def map_error(problem: Problem, layouts: Ints, solution: Floats) -> Floats:
    """The mean squared error of each layout's map."""
    lattice, modes = problem.lattice, problem.history.all_modes
    whole = problem.sample is None and lattice is not None and lattice.holds(layouts)
    if whole and lattice is not None and modes is not None and len(modes) <= _MOST_LATTICE_MODES:
        drift = np.ascontiguousarray(problem.drift.T)
        starts, mirrors = lattice.starts[layouts], lattice.mirrors[layouts]
        return lattice_error(lattice.table, starts, mirrors, solution, lattice.runs, drift, modes, problem.sites.weight)
    errors = np.zeros(len(layouts))
    for block, number, _, residual in _residuals(problem, layouts, solution):
        errors[number] += np.einsum("rc,rc->c", residual, residual) @ problem.target_weights[block]
    return errors


def moments(problem: Problem, layouts: Ints, inverse: Floats, solution: Floats, readings: Floats) -> Moments:
    """What the errors after outages follow from."""
    count, stations = layouts.shape
    error, overlap = np.zeros(count), np.zeros((count, stations, stations))
    cross = np.zeros((count, stations, solution.shape[1]))
    for block, number, basis, residual in _residuals(problem, layouts, solution):
        functions = inverse[number, :stations] @ basis
        weighted = functions * problem.target_weights[block]
        error[number] += np.einsum("rc,rc->c", residual, residual) @ problem.target_weights[block]
        overlap[number] += weighted @ functions.T
        cross[number] += weighted @ residual.T
    return Moments(error, overlap, cross @ readings, readings.transpose(0, 2, 1) @ readings)


def variance(problem: Problem, layouts: Ints, inverse: Floats) -> Floats:
    """The mean kriging variance over the map, in units of the kernel."""
    assert problem.method is not None
    result = np.full(len(layouts), problem.method.own_kernel(problem.places[problem.targets]) @ problem.target_weights)
    for block, number, basis in _bases(problem, layouts, 1):
        result[number] -= np.einsum("ic,ic->c", inverse[number] @ basis, basis) @ problem.target_weights[block]
    return result
