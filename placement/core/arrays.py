"""Array type names, and a few questions that are asked of arrays."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Ints: TypeAlias = NDArray[np.integer[Any]]
Bools: TypeAlias = NDArray[np.bool_]


def known_steps(values: Floats) -> Bools:
    """Which rows of steps x places have any value."""
    return np.asarray(np.isfinite(values).any(axis=1))


def known_places(values: Floats) -> Bools:
    """Which columns of steps x places have any value."""
    return np.asarray(np.isfinite(values).any(axis=0))


def runs_in_rows(marked: Bools) -> tuple[Ints, Ints, Ints]:
    """Find each unbroken run of marked cells in a raster: its row, its first column, and the column after its last."""
    edges = np.diff(np.pad(marked, ((0, 0), (1, 1))).astype(np.int8), axis=1)
    row, start = np.nonzero(edges == 1)
    return row, start, np.nonzero(edges == -1)[1]
