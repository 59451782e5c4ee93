"""The compiled heart of the exchange step. `tabulated.py` explains the notation."""

import numpy as np

from ..core.arrays import Floats, Ints
from ..interpolation.kernels import compiled

BLOCK = 128
"""Candidates at a time, so that the work stays in the processor's cache."""


@compiled
def _gather(table: Floats, rows: Ints, start: int, width: int, into: Floats) -> None:
    for i in range(len(rows)):
        row = table[rows[i], start : start + width]
        for c in range(width):
            into[i, c] = row[c]


@compiled
def _subtract_dots(total: Floats, a: Floats, b: Floats) -> None:
    for i in range(len(b)):
        for c in range(BLOCK):
            total[c] -= a[i, c] * b[i, c]


@compiled
def error_changes(
    tables: tuple[Floats, Floats, Floats, Floats, Floats],
    own: Floats,
    rows: Ints,
    inverse: Floats,
    quadratic: Floats,
) -> Floats:
    """How the expected error changes on adding each candidate.

    Adding c corrects the map by g(x) e(c) / g(c), where e is the present error and g the kernel with c
    that the present stations leave unexplained. `quadratic` stacks three matrices that act on c's kriging
    solution: the stations' <basis, basis>, their S, and the part of <g, e> that is quadratic in it.
    """
    basis, gram, mixed, mixed_by_site, weather = tables
    size, count = len(rows), weather.shape[1]
    stations = size - (len(basis) - count)
    slots, changes = rows[:stations], np.empty(count)
    functions = np.ascontiguousarray(inverse[:stations].T)
    part, site_part = np.zeros((size, BLOCK)), np.zeros((stations, BLOCK))
    solved, products, spread = np.zeros((size, BLOCK)), np.zeros((3 * size, BLOCK)), np.zeros((size, BLOCK))
    sums = np.zeros((4, BLOCK))
    unexplained, g_g, g_e, e_e = sums[0], sums[1], sums[2], sums[3]
    for start in range(0, count, BLOCK):
        width = min(BLOCK, count - start)
        _gather(own, np.arange(4), start, width, sums)
        _gather(basis, rows, start, width, part)
        np.dot(inverse, part, solved)
        _subtract_dots(unexplained, solved, part)
        np.dot(quadratic, solved, products)
        _gather(gram, rows, start, width, part)
        _subtract_dots(g_g, solved, part)
        for i in range(size):
            for c in range(BLOCK):
                part[i, c] -= products[i, c]  # now <basis, g>
        _subtract_dots(g_g, solved, part)
        _gather(weather, slots, start, width, site_part)
        _subtract_dots(e_e, solved, site_part)
        for i in range(stations):
            for c in range(BLOCK):
                site_part[i, c] -= products[size + i, c]  # now the covariance of the readings with e(c)
        _subtract_dots(e_e, solved, site_part)
        np.dot(functions, site_part, spread)
        _subtract_dots(g_e, spread, part)
        _subtract_dots(g_e, solved, products[2 * size :])
        _gather(mixed, rows, start, width, part)
        _subtract_dots(g_e, solved, part)
        _gather(mixed_by_site, slots, start, width, site_part)
        _subtract_dots(g_e, solved, site_part)
        for c in range(width):
            gain = e_e[c] * g_g[c] / unexplained[c] - 2 * g_e[c]
            changes[start + c] = gain / unexplained[c] if unexplained[c] > 1e-10 else np.inf
    for slot in slots:
        changes[slot] = np.inf
    return changes
