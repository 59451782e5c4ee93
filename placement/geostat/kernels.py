"""Compiled loops over batches of layouts. They release the interpreter's lock, so threads share them out.

A kernel interpolator's system is the stations' kernel matrix, bordered by their drift terms.
"""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numba import njit
from numba.core.dispatcher import Dispatcher

from ..core.arrays import Bools, Floats, Ints

SINGULAR = 1e-11
_OPTIONS: dict[str, Any] = {"nogil": True, "fastmath": {"contract", "reassoc"}, "error_model": "numpy"}


def _digest_of_imports(function: Callable[..., Any]) -> str:
    """Numba builds helpers and constants into a kernel, but looks for changes in the kernel's own file only."""
    digest = hashlib.sha256()
    for name, value in sorted(function.__globals__.items()):
        helper = value.py_func if isinstance(value, Dispatcher) else None
        if helper is not None and helper.__module__ != function.__module__:
            digest.update(helper.__qualname__.encode() + Path(helper.__code__.co_filename).read_bytes())
        elif isinstance(value, int | float):
            digest.update(f"{name}={value!r}".encode())
    return digest.hexdigest()[:8]


def compiled(function: Callable[..., Any]) -> Any:
    """Compile on first use, and keep the result for later runs if Numba has a folder that it may write to.

    Otherwise each run compiles afresh. The temporary folder is no substitute: loading a cache runs its code,
    and any user could have put one there.
    """
    function.__qualname__ += f"_{_digest_of_imports(function)}"  # Numba names its cache files by this
    try:
        return njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # Numba has no narrower error for finding no folder
        return njit(**_OPTIONS)(function)


@compiled
def decay(distances: Floats, rate: float, result: Floats) -> None:
    """exp(-rate x distance) to within 1e-14, for distances from 0 up. Unlike calls of `exp`, this loop is vectorised.

    It takes the Taylor series at a 32nd of the exponent, and squares it five times. Beyond 36 nothing is left.
    """
    for j in range(len(distances)):
        exponent = rate * distances[j]
        v = (exponent if exponent < 36.0 else 36.0) * (-1 / 32)
        square = v * v
        low = 1 + v + square * (1 / 2 + v * (1 / 6))
        middle = 1 / 24 + v * (1 / 120) + square * (1 / 720 + v * (1 / 5040))
        high = 1 / 40320 + v * (1 / 362880) + square * (1 / 3628800)
        series = low + square**2 * (middle + square**2 * high)
        for _ in range(5):
            series *= series
        result[j] = series


@compiled
def invert(work: Floats, size: int, floors: Floats, pivot_row: Floats) -> bool:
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
    inverses = np.zeros((count, size, size))
    solved = np.zeros(count, np.bool_)
    width = (size + 3) // 4 * 4
    work = np.zeros((size, width))
    pivot_row = np.zeros(width)
    floors = np.full(size, SINGULAR)
    for b in range(count):
        _assemble(work, table, starts[b], offsets[b], drift[b], ridge)
        solved[b] = stations >= terms and invert(work, size, floors, pivot_row)
        for i in range(size if solved[b] else 0):
            for j in range(size):
                inverses[b, i, j] = work[i, j]
    return inverses, solved
