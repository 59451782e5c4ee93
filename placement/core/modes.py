"""The few patterns that carry nearly all of a history."""

import math

import numpy as np

from .arrays import Floats
from .threads import blocks, parallel_map

_MOST_MODES = 100
_MOST_LOADINGS = 40_000_000


def kept_modes(places: int) -> int:
    """How many modes a fitted model keeps, so that its size stays bounded."""
    return max(8, min(_MOST_MODES, _MOST_LOADINGS // places))


def mode_basis(fields: Floats, levels: Floats, weights: Floats, loss: float, most: int | None = None) -> Floats:
    """The matrix that turns `fields - levels` (one field a row) into their leading modes.

    Any squared error that is linear in the fields, averaged with the weights, equals its sum over the
    modes, except for a share `loss` of the fields' energy.
    """
    roots = np.sqrt(weights)[:, None]
    steps, cells = fields.shape
    if steps > cells:
        vectors, singular, _ = np.linalg.svd((fields - levels[:, None]) * roots, full_matrices=False)
        energy = singular**2
    else:

        def gram(group: slice) -> Floats:
            total = np.zeros((steps, steps))
            for block in blocks(group.stop - group.start, 2_000_000 // steps):
                part = (fields[:, group][:, block] - levels[:, None]) * roots
                total += part @ part.T
            return total

        quarters = blocks(cells, math.ceil(cells / 4))
        energy, vectors = np.linalg.eigh(np.sum(parallel_map(gram, quarters), axis=0))
        energy = energy[::-1].clip(0)
        vectors = vectors[:, ::-1]
    rank = max(1, int((np.cumsum(energy[::-1]) > loss * energy.sum()).sum()))
    return (vectors[:, : min(rank, most or rank)] * roots).T
