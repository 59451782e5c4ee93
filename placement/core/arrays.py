"""Array type names."""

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
