"""One grid's layer on the cells of another."""

import numpy as np

from ...core.arrays import Floats
from ...core.geometry import wrap
from ...core.grid import Grid, spread_cells
from ...core.threads import blocks

_FINER = 1.4  # cells of the layer along a side of the other's, from which they are averaged
_LEAST_COVER = 0.25


def same_cells(a: Grid, b: Grid) -> bool:
    """Whether two grids have the same cells, to a hundredth of a cell."""
    if a.shape != b.shape or a.frame.angular != b.frame.angular:
        return False
    rows, cols = spread_cells(a.shape, 20)
    row, col = a.position(*a.adopt(b.x[rows, cols], b.y[rows, cols], b.frame, b.source))
    return bool(np.allclose(row, rows, atol=0.01) and np.allclose(col, cols, atol=0.01))


def regrid(layer: Floats, grid: Grid, onto: Grid, *, smooth: bool = True) -> Floats:
    """Bring a layer onto other cells: averaged over each if it is finer, else read at the centres, smoothly or not."""
    x, y = grid.centres_of(onto)
    if min(*onto.shape, *grid.shape) < 2:
        return grid.sample(layer, x, y, smooth=smooth)
    centres = np.stack([x, y], axis=-1)
    centres[~np.isfinite(centres)] = np.nan
    sides = [_sides(centres, axis, grid.frame.angular) for axis in (0, 1)]
    low, high = (np.array([pick(grid.unwrapped_x), pick(grid.y)]) for pick in (np.min, np.max))
    spacing = (high - low) / (np.array(grid.shape[::-1]) - 1) if grid.rectilinear else _least_spacing(grid)
    reach = (np.abs(sides[0]) + np.abs(sides[1]) + spacing) / 2
    near = ((centres + reach >= low) & (centres - reach <= high)).all(axis=-1)
    if not near.any():
        return np.full(onto.shape, np.nan)
    ratios = [float(np.median(np.linalg.norm(side[near] / spacing, axis=-1))) for side in sides]
    if max(ratios) < _FINER:
        return grid.sample(layer, x, y, smooth=smooth)
    means = np.full(onto.shape, np.nan)
    counts = [int(np.ceil(min(ratio, 2 * max(grid.shape)) - 0.01)) or 1 for ratio in ratios]
    means[near] = _averaged(layer, grid, centres[near], [side[near] for side in sides], counts)
    return means


def _sides(centres: Floats, axis: int, angular: bool) -> Floats:
    """The vector across each cell along one axis."""
    steps = np.moveaxis(np.diff(centres, axis=axis), axis, 0)
    if angular:
        steps[..., 0] = wrap(steps[..., 0])
    return np.moveaxis((np.concatenate([steps[:1], steps]) + np.concatenate([steps, steps[-1:]])) / 2, 0, axis)


def _least_spacing(grid: Grid) -> float:
    centres = np.stack([grid.unwrapped_x, grid.y], axis=-1)
    return min(float(np.median(np.linalg.norm(np.diff(centres, axis=axis), axis=-1))) for axis in (0, 1))


def _averaged(layer: Floats, grid: Grid, centres: Floats, sides: list[Floats], counts: list[int]) -> Floats:
    """The mean of a lattice of points in each cell, as close together as the layer's own cells."""
    up, across = ((np.arange(count) + 0.5) / count - 0.5 for count in counts)
    totals, known = np.zeros((2, len(centres)))
    for block in blocks(len(centres) * len(up), 4_000_000 // len(across)):
        cell, row = np.divmod(np.arange(block.start, block.stop), len(up))
        starts = centres[cell] + up[row, None] * sides[0][cell]
        x, y = (starts[:, axis, None] + across * sides[1][cell, axis, None] for axis in (0, 1))
        values = grid.sample(layer, x, y)
        totals += np.bincount(cell, np.nansum(values, axis=1), len(centres))
        known += np.bincount(cell, np.isfinite(values).sum(axis=1), len(centres))
    return np.where(known >= _LEAST_COVER * len(up) * len(across), totals / np.maximum(known, 1), np.nan)
