"""The few patterns that carry nearly all of a history."""

import numpy as np

from ..core.arrays import Floats
from ..core.threads import blocks, parallel_map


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

        energy, vectors = np.linalg.eigh(np.sum(parallel_map(gram, blocks(cells, -(-cells // 4))), axis=0))
        energy, vectors = energy[::-1].clip(0), vectors[:, ::-1]
    rank = max(1, int((np.cumsum(energy[::-1]) > loss * energy.sum()).sum()))
    return (vectors[:, : min(rank, most or rank)] * roots).T


def leading_modes(fields: Floats, loss: float, most: int | None = None) -> Floats:
    """The leading modes of equally weighted fields."""
    return mode_basis(fields, np.zeros(len(fields)), np.full(len(fields), 1 / len(fields)), loss, most) @ fields
