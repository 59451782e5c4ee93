"""Compiled loops over batches of layouts. They release the interpreter's lock, so threads share them out.

A kernel interpolator's system is the stations' kernel matrix, bordered by their drift terms.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import njit

from ..core.arrays import Bools, Floats, Ints

SINGULAR = 1e-11
_OPTIONS: dict[str, Any] = {"nogil": True, "fastmath": {"contract", "reassoc"}, "error_model": "numpy"}


def compiled(function: Callable[..., Any]) -> Any:
    """Compile on first use, and keep the result for later runs if Numba has a folder that it may write to.

    Otherwise each run compiles afresh. The temporary folder is no substitute: loading a cache runs its code,
    and any user could have put one there.
    """
    try:
        return njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # Numba has no narrower error for finding no folder
        return njit(**_OPTIONS)(function)


@compiled
def _invert(work: Floats, size: int, floors: Floats, pivot_row: Floats) -> bool:
    """Gauss-Jordan in place. The leading block is positive definite, so the diagonal serves as the pivots."""
    width = work.shape[1]
    for k in range(size):
        if not abs(work[k, k]) > floors[k]:
            return False
        reciprocal = 1.0 / work[k, k]
        work[k, k] = 1.0
        for j in range(width):
            pivot_row[j] = work[k, j] * reciprocal
        pivot_row[k] += 1.0  # this turns column k into its inverse's without a separate store
        for i in range(size):
            factor = work[i, k]
            for j in range(width):
                work[i, j] -= factor * pivot_row[j]
        pivot_row[k] = reciprocal
        for j in range(width):
            work[k, j] = pivot_row[j]
    return True


@compiled
def _assemble(work: Floats, table: Floats, starts: Ints, offsets: Ints, drift: Floats, ridge: float) -> None:
    stations, terms = drift.shape
    for i in range(stations):
        for j in range(i + 1):
            work[i, j] = work[j, i] = table[np.uint64(starts[i] + offsets[j])]
        work[i, i] += ridge
        for t in range(terms):
            work[i, stations + t] = work[stations + t, i] = drift[i, t]
    for i in range(stations, stations + terms):
        for j in range(stations, stations + terms):
            work[i, j] = 0.0


@compiled
def invert_systems(table: Floats, starts: Ints, offsets: Ints, drift: Floats, ridge: float) -> tuple[Floats, Bools]:
    """The inverse system of each layout, and whether it has one.

    The kernel between stations i and j of layout b is `table[starts[b, i] + offsets[b, j]]`.
    """
    count, stations, terms = drift.shape
    size = stations + terms
    inverses, solved = np.zeros((count, size, size)), np.zeros(count, np.bool_)
    width = (size + 3) // 4 * 4
    work, pivot_row, floors = np.zeros((size, width)), np.zeros(width), np.full(size, SINGULAR)
    for b in range(count):
        _assemble(work, table, starts[b], offsets[b], drift[b], ridge)
        solved[b] = stations >= terms and _invert(work, size, floors, pivot_row)
        for i in range(size if solved[b] else 0):
            for j in range(size):
                inverses[b, i, j] = work[i, j]
    return inverses, solved


@compiled
def loss_penalties(inverse: Floats, spread: Floats, cross: Floats, overlap: Floats, lost: Bools) -> Floats:
    """How much each outage adds to each layout's mean squared map error; NaN where too few stations remain.

    With A the stations' block of the inverse, a lost set B changes the map's error by its stations'
    weight functions times M (Az)_B, where M inverts A_BB. `spread` is the second moment of Az, `cross`
    its moment with the weighted error, and `overlap` the Gram matrix of the weight functions.
    """
    count, outages, stations = lost.shape
    penalties = np.zeros((count, outages))
    members, floors, pivot_row = np.zeros(stations, np.int64), np.zeros(stations), np.zeros(stations)
    store, left, right = np.zeros(stations * stations), np.zeros((stations, stations)), np.zeros((stations, stations))
    for b in range(count):
        scale = 0.0
        for i in range(stations):
            scale = max(scale, inverse[b, i, i])
        floors[:] = SINGULAR * max(scale, 1.0)
        for outage in range(outages):
            size = 0
            for i in range(stations):
                if lost[b, outage, i]:
                    members[size] = i
                    size += 1
            if size == 0:
                continue
            work = store[: size * size].reshape(size, size)
            for i in range(size):
                for j in range(size):
                    work[i, j] = inverse[b, members[i], members[j]]
            if not _invert(work, size, floors, pivot_row):
                penalties[b, outage] = np.nan
                continue
            total = 0.0
            for i in range(size):
                for j in range(size):
                    first = second = 0.0
                    for k in range(size):
                        first += work[i, k] * spread[b, members[k], members[j]]
                        second += work[i, k] * overlap[b, members[k], members[j]]
                    left[i, j], right[j, i] = first, second
                    total += 2 * work[i, j] * cross[b, members[i], members[j]]
            for i in range(size):
                for j in range(size):
                    total += left[i, j] * right[i, j]
            penalties[b, outage] = total
    return penalties
