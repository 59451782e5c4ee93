"""Exact errors of kriging and splines, for a batch of layouts whose systems are inverted."""

from collections.abc import Callable, Iterator
from functools import reduce

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from ..core.threads import Outcome, blocks, parallel_map
from ..interpolation.kernels import SINGULAR, invert_systems
from ..interpolation.lattice_kernels import lattice_error, solve_systems
from .moments import Moments
from .problem import Problem

LARGE_MAP = 50_000
"""With more scored cells than this, workers share out the cells and not the layouts."""
_MOST_LATTICE_MODES = 6  # beyond this, a matrix product beats the compiled loop
_MOST_IN_LANES = 150  # stations; larger systems side by side outgrow the cache


def _on_lattice(problem: Problem, layouts: Ints) -> tuple[Floats, Ints, Ints, Floats, float] | None:
    """The compiled loops' arguments, if the kernel can be looked up."""
    lattice = problem.lattice
    if lattice is None or problem.method is None or not lattice.holds(layouts):
        return None
    starts, offsets = lattice.starts.take(layouts), lattice.offsets.take(layouts)
    return lattice.table, starts, offsets, problem.drift.take(layouts, axis=0), float(problem.method.ridge)


def invert(problem: Problem, layouts: Ints) -> tuple[Floats, Bools]:
    """The inverse system of each layout, and whether it has one."""
    assert problem.method is not None
    arguments = _on_lattice(problem, layouts)
    return problem.method.inverses(problem.places(layouts)) if arguments is None else invert_systems(*arguments)


def solve(problem: Problem, layouts: Ints, readings: Floats) -> tuple[Floats, Floats, Bools] | None:
    """On a regular grid: the solutions, the inverses' diagonals, and which layouts have them."""
    arguments = _on_lattice(problem, layouts) if layouts.shape[1] <= _MOST_IN_LANES else None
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


def _bases(problem: Problem, layouts: Ints, modes: int, span: slice) -> Iterator[tuple[slice, int, Floats]]:
    """Block by block of a span of the map, each layout's kernel and drift values there."""
    distinct, rows = np.unique(layouts, return_inverse=True)  # layouts of one front share most of their sites
    for part in blocks(span.stop - span.start, max(512, 60_000 // max(layouts.shape[1], modes))):
        block = slice(span.start + part.start, span.start + part.stop)
        kernel, drift = problem.kernel(distinct, problem.targets[block]), problem.drift[problem.targets[block]].T
        for number in range(len(layouts)):
            yield block, number, np.vstack([kernel[rows[number]], drift])


def _residuals(
    problem: Problem, layouts: Ints, solution: Floats, span: slice
) -> Iterator[tuple[slice, int, Floats, Floats]]:
    truth: Floats = np.empty(0)
    for block, number, basis in _bases(problem, layouts, solution.shape[1], span):
        truth = problem.history.modes(problem.targets[block]) if number == 0 else truth
        residual = solution[number] @ basis
        yield block, number, basis, np.subtract(truth, residual, out=residual)


def _over_map(problem: Problem, work: Callable[[slice], Outcome]) -> list[Outcome]:
    """A large map is shared out in spans, which do not depend on the number of workers."""
    cells = len(problem.targets)
    return parallel_map(work, blocks(cells, cells if cells <= LARGE_MAP else -(-cells // 8)))


def cell_errors(problem: Problem, layouts: Ints, solution: Floats) -> Floats:
    """The mean squared error at each scored cell."""
    errors = np.empty((len(layouts), len(problem.targets)))

    def fill(span: slice) -> None:
        for block, number, _, residual in _residuals(problem, layouts, solution, span):
            errors[number, block] = np.einsum("rc,rc->c", residual, residual)

    _over_map(problem, fill)
    return errors


def quick_map_error(problem: Problem, layouts: Ints, solution: Floats) -> Floats | None:
    """The mean squared error of each layout's map, if a regular grid and a short history allow the compiled loop."""
    lattice, modes = problem.lattice, problem.history.all_modes
    if problem.sample is not None or lattice is None or modes is None:
        return None
    if len(modes) > _MOST_LATTICE_MODES or not lattice.holds(layouts):
        return None
    drift, starts, mirrors = np.ascontiguousarray(problem.drift.T), lattice.starts[layouts], lattice.mirrors[layouts]
    return lattice_error(lattice.table, starts, mirrors, solution, lattice.runs, drift, modes, problem.sites.weight)


def map_error(problem: Problem, layouts: Ints, solution: Floats) -> Floats:
    """The mean squared error of each layout's map."""

    def part(span: slice) -> Floats:
        errors = np.zeros(len(layouts))
        for block, number, _, residual in _residuals(problem, layouts, solution, span):
            errors[number] += np.einsum("rc,rc->c", residual, residual) @ problem.target_weights[block]
        return errors

    return np.sum(_over_map(problem, part), axis=0)


def moments(problem: Problem, layouts: Ints, inverse: Floats, solution: Floats, readings: Floats) -> Moments:
    """What the errors after outages follow from."""
    count, stations = layouts.shape

    def part(span: slice) -> tuple[Floats, Floats, Floats]:
        error, overlap = np.zeros(count), np.zeros((count, stations, stations))
        cross = np.zeros((count, stations, solution.shape[1]))
        for block, number, basis, residual in _residuals(problem, layouts, solution, span):
            functions = inverse[number, :stations] @ basis
            weighted = functions * problem.target_weights[block]
            error[number] += np.einsum("rc,rc->c", residual, residual) @ problem.target_weights[block]
            overlap[number] += weighted @ functions.T
            cross[number] += weighted @ residual.T
        return error, overlap, cross

    error, overlap, cross = (reduce(np.add, parts) for parts in zip(*_over_map(problem, part)))
    return Moments(error, overlap, cross @ readings, readings.transpose(0, 2, 1) @ readings)


def variance(problem: Problem, layouts: Ints, inverse: Floats) -> Floats:
    """The mean kriging variance over the map, in units of the kernel."""

    def explained(span: slice) -> Floats:
        total = np.zeros(len(layouts))
        for block, number, basis in _bases(problem, layouts, 1, span):
            total[number] += np.einsum("ic,ic->c", inverse[number] @ basis, basis) @ problem.target_weights[block]
        return total

    return problem.mean_kernel - np.sum(_over_map(problem, explained), axis=0)
