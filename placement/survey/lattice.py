"""An even lattice of sites on an area of any shape, in an order in which its first half is a lattice too."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from ..core.arrays import Floats, Ints
from ..geostat.sampling import even_sample, nearest_centres, recentred

_MOST_COVERED = 40_000  # sites that stand in for the area
_ROWS_TRIED = (1.0, 0.85, 1.15, 1.3, 1.5, 1.8)  # times those of a square lattice on the bounding box
_RELAXATIONS = 8
_LEAST_GAIN = 0.01  # of the mean squared gap, for which a lattice is bent


def _mean_gap(area: Floats, centres: Floats) -> float:
    return float(np.mean(nearest_centres(area, centres)[1] ** 2))


def _in_rows(area: Floats, count: int, rows: int) -> tuple[Floats, Ints]:
    """Cut an area into rows of equally large cells. Return the cells' centres, and their rows and columns."""
    north = area[:, 1] - area[:, 1].min()
    row_of = np.minimum((north / (north.max() or 1) * rows).astype(int), rows - 1)
    ends = np.rint(np.cumsum(np.bincount(row_of, minlength=rows)) / len(area) * count).astype(int)
    centres, numbers = [], []
    for row, cells in enumerate(np.diff(ends, prepend=0).tolist()):
        own = area[row_of == row]
        parts = np.array_split(own[np.argsort(own[:, 0], kind="stable")], cells) if cells else []
        centres += [part.mean(axis=0) for part in parts]
        numbers += [(row, column) for column in range(cells)]
    return np.array(centres), np.array(numbers)


@dataclass(frozen=True, eq=False)
class Lattice:
    """Evenly spread sites, and the turn in which each is visited."""

    sites: Ints
    turn: Ints
    """Turn 0 is every other row and column. With turn 1 that makes half of the sites, as on a chessboard."""
    spacing: float

    @classmethod
    def on(cls, sites: Floats, count: int) -> "Lattice":
        """Lay about `count` of some sites out evenly. On a rectangle they are the centres of equal cells."""
        area = sites[np.unique(even_sample(sites, _MOST_COVERED, np.random.default_rng(0)))]
        count = min(count, len(area))
        width, height = np.ptp(area, axis=0).clip(1e-9)
        square = np.sqrt(count * height / width)
        tried = dict.fromkeys(int(np.clip(round(square * factor), 1, count)) for factor in _ROWS_TRIED)
        layouts = [_in_rows(area, count, rows) for rows in tried]
        gaps = np.array([_mean_gap(area, centres) for centres, _ in layouts])
        best = int((gaps <= (1 + _LEAST_GAIN) * gaps.min()).argmax())
        centres, numbers = layouts[best]
        relaxed = centres
        for _ in range(_RELAXATIONS):
            relaxed = recentred(area, relaxed)
        if _mean_gap(area, relaxed) < (1 - _LEAST_GAIN) * gaps[best]:
            centres = relaxed
        row, column = numbers.T
        turn = np.where((row + column) % 2, 2, row % 2)
        spacing = np.median(KDTree(centres).query(centres, k=2)[0][:, 1])
        return cls(KDTree(sites).query(centres)[1], turn, float(np.clip(spacing, 1e-9, 1.0)))

    def spacing_for(self, count: int) -> float:
        """The spacing of a lattice of another number of sites on the same area."""
        return self.spacing * float(np.sqrt(len(self.sites) / count))
