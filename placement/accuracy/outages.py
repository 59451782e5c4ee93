"""What the loss of some stations adds to the map error, without solving the network's system again."""

import numpy as np

from ..core.arrays import Bools, Floats
from ..geostat.kernels import SINGULAR, compiled, invert

_MOST_COMPILED = 24  # lost stations; beyond that LAPACK is the quicker


def added_errors(inverse: Floats, spread: Floats, cross: Floats, overlap: Floats, lost: Bools) -> Floats:
    """How much each outage adds to each layout's mean squared map error; NaN where too few stations remain.

    With A the stations' block of the inverse, a lost set B changes the map's error by its stations' weight functions
    times M (Az)_B, where M inverts A_BB. `OutageMoments` describes the other matrices.
    """
    matrices = [np.ascontiguousarray(matrix) for matrix in (inverse, spread, cross, overlap)]
    large = lost.sum(axis=2) > _MOST_COMPILED
    added = _small_outages(*matrices, np.ascontiguousarray(lost & ~large[:, :, None]))
    for layout, outage in np.argwhere(large):
        members = np.flatnonzero(lost[layout, outage])
        floor = SINGULAR * max(inverse[layout].diagonal().max(), 1)
        parts = [matrix[layout].take(members, axis=0).take(members, axis=1) for matrix in matrices]
        added[layout, outage] = _large_outage(floor, *parts)
    return added


def _large_outage(floor: float, inverse: Floats, spread: Floats, cross: Floats, overlap: Floats) -> float:
    try:
        pivots = np.linalg.cholesky(inverse).diagonal() ** 2
    except np.linalg.LinAlgError:
        return np.nan
    if not pivots.min() > floor:
        return np.nan
    undone = np.linalg.inv(inverse)
    return float(np.vdot(undone @ spread, overlap @ undone) + 2 * np.vdot(undone, cross))


@compiled
def _small_outages(inverse: Floats, spread: Floats, cross: Floats, overlap: Floats, lost: Bools) -> Floats:
    count, outages, stations = lost.shape
    penalties = np.zeros((count, outages))
    members = np.zeros(stations, np.int64)
    floors = np.zeros(stations)
    pivot_row = np.zeros(stations)
    store = np.zeros(stations * stations)
    left = np.zeros((stations, stations))
    right = np.zeros((stations, stations))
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
            if not invert(work, size, floors, pivot_row):
                penalties[b, outage] = np.nan
                continue
            total = 0.0
            for i in range(size):
                for j in range(size):
                    first = second = 0.0
                    for k in range(size):
                        first += work[i, k] * spread[b, members[k], members[j]]
                        second += work[i, k] * overlap[b, members[k], members[j]]
                    left[i, j] = first
                    right[j, i] = second
                    total += 2 * work[i, j] * cross[b, members[i], members[j]]
            for i in range(size):
                for j in range(size):
                    total += left[i, j] * right[i, j]
            penalties[b, outage] = total
    return penalties
