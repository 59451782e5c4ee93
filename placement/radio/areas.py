"""Cutting the room around a station down to the ground that has a link."""

from collections.abc import Callable

import numpy as np
import shapely
from scipy.ndimage import binary_dilation

from ..core.arrays import Bools, Floats, runs_in_rows

_POINTS_PER_CELL = 2  # along a side, as on a path
_MOST_POINTS = 4000  # in one area; this trades time against detail
_HALVINGS = 8
_INSET = 0.013  # of a step; it removes slivers, and parts pieces that would cross once they are rounded
_CORNERS = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])

IsLinked = Callable[[Floats, Floats], Bools]


def linked_part(
    area: shapely.Geometry, station: Floats, is_linked: IsLinked, in_cells: Callable[[Floats, Floats], Floats]
) -> shapely.Geometry:
    """Lay a lattice over an area, and cut out each square that lacks a link at a corner.

    `in_cells` gives the terrain's fractional row and column of some places, which set the lattice's step.
    """
    low, high = np.reshape(area.bounds, (2, 2))
    nudges = np.diag(high - low) / 100
    cells_crossed = np.linalg.norm(in_cells(*(station + nudges).T) - in_cells(*(station - nudges).T), axis=1)
    step = 2 * nudges.diagonal() / (_POINTS_PER_CELL * cells_crossed.clip(1e-3))
    step *= max(1.0, np.sqrt(area.area / step.prod() / _MOST_POINTS))
    first, last = np.floor((low - station) / step) - 1, np.ceil((high - station) / step) + 1
    x, y = np.meshgrid(*(station[axis] + step[axis] * np.arange(first[axis], last[axis] + 1) for axis in (0, 1)))
    near = binary_dilation(shapely.intersects_xy(area, x, y), np.ones((3, 3), bool))
    fails = np.zeros(x.shape, bool)
    fails[near] = ~is_linked(x[near], y[near])
    if not fails.any():
        return area
    is_cut = fails[:-1, :-1] | fails[1:, :-1] | fails[:-1, 1:] | fails[1:, 1:]
    row, start, end = runs_in_rows(is_cut)
    cut = shapely.union_all(shapely.box(x[row, start], y[row, start], x[row, end], y[row + 1, end]))
    kept = area.difference(cut).buffer(-_INSET * step.min(), join_style="mitre")
    return kept.union(area.intersection(_around(station, step / 2, is_linked)))


def _around(station: Floats, half_side: Floats, is_linked: IsLinked) -> shapely.Geometry:
    """The largest of some ever smaller squares around a station that has a link at each corner, or else the last."""
    squares = station + _CORNERS * half_side / 2 ** np.arange(_HALVINGS)[:, None, None]
    linked = is_linked(*squares.reshape(-1, 2).T).reshape(_HALVINGS, -1).all(axis=1)
    return shapely.Polygon(squares[linked.argmax() if linked.any() else -1])
