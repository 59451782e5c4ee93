"""Square blocks that go dark."""

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from ..core.geometry import extent, unit_box

MOST_BLOCKS = 400


def _numbered(keys: Ints) -> tuple[int, Ints]:
    """How many distinct keys there are, and each one's rank among them."""
    if keys.max() > len(keys):
        distinct, ranks = np.unique(keys, return_inverse=True)
        return len(distinct), ranks
    counted = np.cumsum(np.bincount(keys) > 0)  # quicker than sorting
    return int(counted[-1]), (counted - 1)[keys]


class Outages:
    """A seeded set of outages in which every place is lost equally often, so that no station can hide between them.

    The area is tiled with blocks several times, each time at another offset. Each tiling is dealt out into outages.

    Parameters
    ----------
    points
        A row of coordinates for each site.
    size
        The side of a block.
    rate
        The share of the area that one outage covers; None for a single block.
    least
        The least number of outages.
    rng
        The source of the offsets.

    Examples
    --------
    >>> import numpy as np
    >>> from placement.recovery import Outages
    >>> rng = np.random.default_rng(0)
    >>> outages = Outages(rng.random((100, 2)), size=0.4, rate=None, least=10, rng=rng)
    >>> times_lost = outages.lost(np.array([[3, 40, 77]]))[0].sum(axis=0)
    >>> len(set(times_lost))
    1
    """

    def __init__(self, points: Floats, size: float, rate: float | None, least: int, rng: np.random.Generator) -> None:
        plane = unit_box(points)[:, :2] / round(size / extent(points), 9)
        self._inverted = rate is not None and rate > 0.5  # then each group is what survives
        start = rng.random(2)
        labels: list[Ints] = []
        self._tiling: list[int] = []  # of each outage
        while len(self._tiling) < least and len(labels) < 64:
            offset = (start + len(labels) * np.array([0.7548776662, 0.5698402910])) % 1  # an even sequence
            column, row = (np.floor(plane[:, axis] + offset[axis]).astype(np.int64) for axis in (0, 1))
            tiles, which = _numbered(column * (row.max() + 1) + row)
            groups = tiles if rate is None else min(tiles, int(1 / min(rate, 1 - rate) + rng.random()))
            outage = len(self._tiling) + rng.permutation(tiles) % groups
            labels.append(outage.astype(np.min_scalar_type(outage.max()))[which])
            self._tiling += [len(labels) - 1] * groups
        self._labels = np.array(labels).T

    def lost(self, sites: Ints) -> Bools:
        """Which stations each outage takes out, as layouts x outages x stations, of sites as layouts x stations."""
        hit = self._labels[sites][..., self._tiling] == np.arange(len(self._tiling))
        return np.swapaxes(hit != self._inverted, -1, -2)


def fullest_blocks(points: Floats, size: float) -> Bools:
    """Find every set of stations that a square block can take out with none to spare.

    Such a block has a station on its west side, and one on its south side. The worst outage is among them, unless
    there are more than 400: then an even sample is kept.

    Parameters
    ----------
    points
        The stations' coordinates, as layouts x stations x axes.
    size
        The side of a block.

    Returns
    -------
    numpy.ndarray
        Which stations each outage takes out, as layouts x outages x stations. Some outages may be empty.

    Examples
    --------
    >>> import numpy as np
    >>> from placement.recovery import fullest_blocks
    >>> fullest_blocks(np.array([[[0, 0], [1, 1], [9, 9]]]), size=2)[0].sum(axis=1).tolist()
    [2, 1, 1]
    """
    found = []
    for stations in points:
        east, north = (np.round((axis - axis[:, None]) / size, 7) for axis in stations.T[:2])
        across, up = (east >= 0) & (east <= 1), (north >= 0) & (north <= 1)
        west, south = np.nonzero(across & up.T)
        some = slice(None, None, len(west) // MOST_BLOCKS + 1)
        found.append(across[west[some]] & up[south[some]])
    most = max(map(len, found))
    return np.array([np.pad(lost, ((0, most - len(lost)), (0, 0))) for lost in found])


def block_mask(shape: tuple[int, int], block: int, rate: float, rng: np.random.Generator) -> Bools:
    """Choose aligned square blocks of a grid at random, to stand for gaps.

    Parameters
    ----------
    shape
        The grid's rows and columns.
    block
        The cells along a block's side.
    rate
        The share of the blocks to choose.
    rng
        The source of the choice.

    Returns
    -------
    numpy.ndarray
        True in the chosen blocks.

    Examples
    --------
    >>> import numpy as np
    >>> from placement.recovery import block_mask
    >>> int(block_mask((8, 8), block=2, rate=0.25, rng=np.random.default_rng(0)).sum())
    16
    """
    rows, cols = (-(-size // block) for size in shape)
    lost = (rng.permutation(rows * cols) < round(rate * rows * cols)).reshape(rows, cols)
    return lost.repeat(block, axis=0).repeat(block, axis=1)[: shape[0], : shape[1]]
