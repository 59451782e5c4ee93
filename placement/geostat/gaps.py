"""Kriging when other stations are silent at each step, from one inverse of the whole network's system.

Fill each gap with its estimate from the stations that report. The whole network's weights then give exactly the
estimates that those stations alone would give.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from ..core.threads import blocks

_MOST_AT_ONCE = 1_000_000  # values
_STRETCH = 128  # steps; stations that are silent throughout one are dealt with once


def filled(departures: Floats, precision: Floats) -> Floats:
    """The departures (steps x stations), with each NaN replaced by its kriged value, or 0 at a step without readings.

    `precision` is the stations' block of the inverse kriging system.
    """
    gaps = np.isnan(departures)
    result = np.where(gaps, 0.0, departures)
    gaps[gaps.all(axis=1)] = False
    steps = np.flatnonzero(gaps.any(axis=1))
    for stretch in blocks(len(steps), _STRETCH):
        rows = steps[stretch]
        silent = np.flatnonzero(gaps[rows].any(axis=0))
        block = precision[silent]
        part = np.ix_(rows, silent)
        result[part] += _solve_stretch(block[:, silent], -result[rows] @ block.T, gaps[part])
    return result


def _solve_stretch(matrix: Floats, targets: Floats, gaps: Bools) -> Floats:
    """Each step's solution of the equations at its gaps, with zeros elsewhere."""
    always = gaps.all(axis=0)
    if not always.any():
        return _solve_steps(matrix, targets, gaps)
    inverse = np.linalg.inv(matrix[np.ix_(always, always)])
    link = matrix[np.ix_(always, ~always)]
    carried = inverse @ link
    reduced = matrix[np.ix_(~always, ~always)] - link.T @ carried
    solution = np.empty_like(targets)
    solution[:, ~always] = _solve_steps(reduced, targets[:, ~always] - targets[:, always] @ carried, gaps[:, ~always])
    solution[:, always] = targets[:, always] @ inverse - solution[:, ~always] @ carried.T
    return solution


def _solve_steps(matrix: Floats, targets: Floats, gaps: Bools) -> Floats:
    solution = np.zeros_like(targets)
    counts = gaps.sum(axis=1)
    for count in np.unique(counts[counts > 0]):
        rows = np.flatnonzero(counts == count)[:, None]
        silent = np.nonzero(gaps[rows[:, 0]])[1].reshape(len(rows), count)
        systems = matrix[silent[:, :, None], silent[:, None, :]]
        solution[rows, silent] = np.linalg.solve(systems, targets[rows, silent][..., None])[..., 0]
    return solution


def _patterns(gaps: Bools) -> tuple[Bools, Ints]:
    """The distinct rows of steps x stations, and which of them each step has."""
    packed = np.ascontiguousarray(np.packbits(gaps, axis=1))
    _, first, which = np.unique(packed.view(f"V{packed.shape[1]}").ravel(), return_index=True, return_inverse=True)
    return gaps[first], which


def gap_patterns(departures: Floats) -> Iterator[tuple[Ints, Ints]]:
    """Each set of stations that are silent together, and the steps at which they are."""
    patterns, which = _patterns(np.isnan(departures))
    order = np.argsort(which, kind="stable")
    return zip(map(np.flatnonzero, patterns), np.split(order, np.flatnonzero(np.diff(which[order])) + 1))


class LeftOut(NamedTuple):
    """Each array is steps x stations. The last two are NaN in gaps, and for a reading that stands alone."""

    filled: Floats
    residuals: Floats
    """Each reading less its estimate from the others of its step."""
    variances: Floats
    """The variance of that residual, in units of the kernel."""


def left_out(departures: Floats, precision: Floats) -> LeftOut:
    """Find the filled departures and their leave-one-out residuals, from one solution for each pattern of gaps."""
    stations = len(precision)
    gaps = np.isnan(departures)
    patterns, which = _patterns(gaps)
    counts = patterns.sum(axis=1)
    result = np.where(gaps, 0.0, departures)
    diagonals = np.full(departures.shape, np.nan)
    for count in np.unique(counts[counts < stations]).tolist():
        alike = np.flatnonzero(counts == count)
        most = _MOST_AT_ONCE // (count * stations + 1)
        for rows in (alike[part] for part in blocks(len(alike), most)):
            steps = np.flatnonzero(np.isin(which, rows))
            own = np.searchsorted(rows, which[steps])
            silent = np.nonzero(patterns[rows])[1].reshape(len(rows), count)
            link = precision[silent]
            carried = np.linalg.inv(precision[silent[:, :, None], silent[:, None, :]]) @ link
            for part in blocks(len(steps), most):
                some, theirs = steps[part], own[part]
                result[some[:, None], silent[theirs]] = -np.einsum("tgs,ts->tg", carried[theirs], result[some])
            if count < stations - 1:
                diagonals[steps] = (np.diag(precision) - (link * carried).sum(axis=1))[own]
    diagonals[gaps] = np.nan
    return LeftOut(result, result @ precision / diagonals, 1 / diagonals)
