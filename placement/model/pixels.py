"""A grid's terrain at the pixels of a picture."""

from collections.abc import Callable

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.grid import Grid, between_cells


def pixel_centres(extent: Floats, shape: tuple[int, ...]) -> Floats:
    """The x and y of each pixel, along a last axis. The extent is west, east, south and north."""
    y, x = (
        low + (np.arange(count) + 0.5) * (high - low) / count
        for (low, high), count in zip((extent[2:], extent[:2]), shape)
    )
    return np.stack(np.meshgrid(x, y), axis=-1)


def painted_smoothly(
    grid: Grid, layer: Floats | None, cells: Ints, pixels: Floats, flatten: Callable[[Floats, Floats], Floats]
) -> Floats:
    """Interpolate a layer at pixels. Each cell's own height would make terraces, which a hillshade shows as stripes.

    `cells` has the flat index of a cell near each pixel, or -1 off the grid. `flatten` brings the grid's coordinates
    to the plane on which the pixels lie.
    """
    picture = np.full(cells.shape, np.nan, np.float32)
    if layer is None:
        return picture
    shown = (cells >= 0) & np.isfinite(layer.ravel()[cells])
    if not shown.any():
        return picture
    distinct, which = np.unique(cells[shown], return_inverse=True)
    row, col = np.unravel_index(distinct, grid.shape)

    def centres(row: Ints, col: Ints) -> Floats:
        return flatten(grid.x[row, col], grid.y[row, col])

    above, left = np.maximum(row - 1, 0), np.maximum(col - 1, 0)
    below, right = np.minimum(row + 1, grid.shape[0] - 1), np.minimum(col + 1, grid.shape[1] - 1)
    with np.errstate(divide="ignore", invalid="ignore"):  # a cell without neighbours keeps its own value
        down = ((centres(below, col) - centres(above, col)) / (below - above)[:, None])[which]
        across = ((centres(row, right) - centres(row, left)) / (right - left)[:, None])[which]
        offset = pixels[shown] - centres(row, col)[which]
        shift = np.array([_area(offset, across), _area(down, offset)]) / _area(down, across)
    at = np.array([row[which], col[which]]) + np.where(np.isfinite(shift), shift, 0)
    at = at.clip(0, np.array(grid.shape)[:, None] - 1)
    first, last = at.min(axis=1).astype(int), at.max(axis=1).astype(int) + 2
    values = between_cells(layer[first[0] : last[0], first[1] : last[1]], at - first[:, None])
    picture[shown] = np.where(np.isnan(values), layer[row, col][which], values)
    return picture


def _area(a: Floats, b: Floats) -> Floats:
    """The signed area of the parallelogram that each pair of vectors spans."""
    return a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0]
