"""Compiled loops for regular grids, where the kernel between cells i and j is `table[starts[i] + offsets[j]]`."""

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from .kernels import SINGULAR, compiled
from .lanes import LANES, load, splat, store

PADDING = 2 * LANES
"""`lattice_error` reads up to this many values past the end of a run, so that its loops have no remainder."""


@compiled
def _aligned(count: int) -> Floats:
    """Zeros that start on a cache line."""
    spare = np.zeros(count + 8)
    skip = -(spare.ctypes.data // 8) % 8
    return spare[skip : skip + count]


@compiled
def _factorise(work: Floats, size: int, scaled: Floats) -> None:
    """L D Lᵀ in place: D on the diagonal and L below it. Above it goes the transposed inverse of L."""
    row = size * LANES
    for j in range(size):
        pivot = load(work, j * row + j * LANES)
        for k in range(0, j * LANES, LANES):
            factor = load(work, j * row + k)
            product = factor * load(work, k * size + k)
            store(scaled, k, product)
            pivot -= factor * product
        store(work, j * row + j * LANES, pivot)
        reciprocal = splat(1.0) / pivot
        for i in range(j + 1, size):
            total = load(work, i * row + j * LANES)
            for k in range(0, j * LANES, LANES):
                total -= load(work, i * row + k) * load(scaled, k)
            store(work, i * row + j * LANES, total * reciprocal)
    for i in range(size):
        for j in range(i):
            total = splat(0.0) - load(work, i * row + j * LANES)
            for k in range((j + 1) * LANES, i * LANES, LANES):
                total -= load(work, i * row + k) * load(work, j * row + k)
            store(work, j * row + i * LANES, total)


@compiled
def solve_systems(
    table: Floats, starts: Ints, offsets: Ints, drift: Floats, ridge: float, readings: Floats
) -> tuple[Floats, Floats, Bools]:
    """Each layout's solutions for its readings, the diagonal of its inverse system, and whether it has one.

    The arguments are those of `invert_systems`. A lane holds a layout, so that triangles cost half of squares.
    """
    count, stations, terms = drift.shape
    size, fields = stations + terms, readings.shape[1]
    solutions, diagonals = np.empty((count, fields, size)), np.empty((count, stations))
    solved, row = np.full(count, stations >= terms), size * LANES
    work, vector, reciprocals = _aligned(size * row), _aligned(row), _aligned(row)
    matrix, lanes = work.reshape(size, size, LANES), vector.reshape(size, LANES)
    columns = np.zeros((stations, LANES), np.uint64)
    for first in range(0, count, LANES):
        used = min(LANES, count - first)
        for lane in range(LANES):
            for j in range(stations):
                columns[j, lane] = offsets[first + lane % used, j]
        for i in range(stations):
            for lane in range(LANES):
                start = np.uint64(starts[first + lane % used, i])
                for j in range(i + 1):
                    matrix[i, j, lane] = table[start + columns[j, lane]]
                matrix[i, i, lane] += ridge
        matrix[stations:] = 0.0
        for lane in range(used):
            for j in range(stations):
                for t in range(terms):
                    matrix[stations + t, j, lane] = drift[first + lane, j, t]
        _factorise(work, size, vector)
        for i in range(size):
            store(reciprocals, i * LANES, splat(1.0) / load(work, i * row + i * LANES))
            for lane in range(used):
                solved[first + lane] &= abs(matrix[i, i, lane]) > SINGULAR
        for i in range(stations):
            total = load(reciprocals, i * LANES)
            for k in range((i + 1) * LANES, row, LANES):
                total += load(work, i * row + k) * load(work, i * row + k) * load(reciprocals, k)
            store(vector, 0, total)
            for lane in range(used):
                diagonals[first + lane, i] = vector[lane] if solved[first + lane] else 0.0
        for f in range(fields):
            vector[:] = 0.0
            for lane in range(used):
                for i in range(stations):
                    lanes[i, lane] = readings[first + lane, f, i]
            for i in range(size):
                total = load(vector, i * LANES)
                for k in range(0, i * LANES, LANES):
                    total -= load(work, i * row + k) * load(vector, k)
                store(vector, i * LANES, total)
            for i in range(size - 1, -1, -1):
                total = load(vector, i * LANES) * load(reciprocals, i * LANES)
                for k in range(i + 1, size):
                    total -= load(work, k * row + i * LANES) * load(vector, k * LANES)
                store(vector, i * LANES, total)
            for lane in range(used):
                for i in range(size):
                    solutions[first + lane, f, i] = lanes[i, lane] if solved[first + lane] else 0.0
    return solutions, diagonals, solved


@compiled
def lattice_error(
    table: Floats,
    starts: Ints,
    mirrors: Ints,
    coefficients: Floats,
    runs: Ints,
    drift: Floats,
    fields: Floats,
    weights: Floats,
) -> Floats:
    """The weighted sum of squared map errors of each layout.

    A run is (offset in the table, first cell, length, mirror) for adjacent cells of one row, where a station's
    kernel values lie side by side in the table. The table is symmetric, so a run south of a station reads the
    northern half too, the difference of their mirrors further on; that halves what the cache must hold.
    `coefficients` is layouts x fields x (stations + terms).
    """
    count, stations = starts.shape
    totals = np.zeros(count)
    line, at = _aligned(runs[:, 2].max() + PADDING), np.zeros(stations, np.int64)
    for run in range(len(runs)):
        first, length = np.uint64(runs[run, 1]), np.uint64(runs[run, 2])
        for b in range(count):
            for s in range(stations):
                at[s] = starts[b, s] + runs[run, 0] + max(mirrors[b, s] - runs[run, 3], 0)
            for f in range(len(fields)):
                for cell in range(0, runs[run, 2], 2 * LANES):
                    west = east = splat(0.0)
                    for s in range(stations):
                        factor = splat(coefficients[b, f, s])
                        west += factor * load(table, at[s] + cell)
                        east += factor * load(table, at[s] + cell + LANES)
                    store(line, cell, west)
                    store(line, cell + LANES, east)
                for t in range(len(drift)):
                    slope = coefficients[b, f, stations + t]
                    for c in range(length):
                        line[c] += slope * drift[t, first + c]
                total = 0.0
                for c in range(length):
                    total += weights[first + c] * (line[c] - fields[f, first + c]) ** 2
                totals[b] += total
    return totals
