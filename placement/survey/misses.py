"""By how much a survey's map misses readings that are left out, and where it may therefore miss a tolerance."""

import numpy as np
from scipy.spatial import KDTree
from scipy.special import ndtr

from ..core.arrays import Floats
from ..core.errors import InputError
from ..interpolation.idw import InverseDistance
from ..interpolation.spline import ThinPlateSpline

# These are conventions.
FEWEST_TO_JUDGE = 30
_UNKNOWN = 0.5  # the chance of a miss
_TOGETHER = 0.25  # of the readings' spacing
_OUTSIDE = 0.25  # of the area's longer side, from every site
_MOST_CHECKED = 20_000  # sites


def spline_misses(points: Floats, values: Floats) -> tuple[Floats, Floats] | None:
    """By how much the spline through the others misses each reading, and the variance that its distance implies."""
    try:
        precision = ThinPlateSpline().settled(points, values[None]).system(points).station_block
    except InputError:  # they lie on one line
        return None
    variances = 1 / np.diag(precision).clip(1e-12)
    return precision @ (values - np.median(values)) * variances, variances


def miss_chances(points: Floats, values: Floats, tolerance: float, sites: Floats, spacing: float) -> Floats:
    """The chance that the map misses a tolerance around each reading. Positions are in the unit box.

    Readings that stand close together would vouch for each other, so the first of them speaks for all. Those far
    outside the area have no ground to speak for.
    """
    sites = sites[:: len(sites) // _MOST_CHECKED + 1]
    inside = KDTree(sites).query(points)[0] < _OUTSIDE
    speaks = inside.copy()
    for first, second in sorted(KDTree(points).query_pairs(_TOGETHER * spacing)):
        speaks[second] &= ~speaks[first]
    if speaks.sum() < FEWEST_TO_JUDGE:
        return np.full(len(values), _UNKNOWN)
    chances = _chances_apart(points[speaks], values[speaks], tolerance, sites)
    return chances[KDTree(points[speaks]).query(points)[1]] * inside


def _chances_apart(points: Floats, values: Floats, tolerance: float, sites: Floats) -> Floats:
    """Leaving a reading out tests a gap as wide as that to its neighbours. Of sites in wider gaps nothing is known."""
    found = spline_misses(points, values)
    misses = values - InverseDistance().leave_one_out(points, values) if found is None else found[0]
    tree = KDTree(points)
    apart, nearest = tree.query(points, k=4)
    spread = np.sqrt(np.mean(misses[nearest[:, :3]] ** 2, axis=1))
    chances = np.where(spread > 1e-12 * np.abs(values).max(), 2 * ndtr(-tolerance / spread.clip(1e-100)), 0.0)
    gaps, owners = tree.query(sites)
    untested = owners[gaps > apart[owners, -1]]
    chances[untested] = np.maximum(chances[untested], _UNKNOWN)
    return chances
