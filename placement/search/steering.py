"""Moving the places of a design from geometry, so that the sites nearest to them come close to keeping the quotas."""

import numpy as np
from scipy.spatial import KDTree

from ..core.arrays import Floats
from ..io.vectors.zoning import NO_LIMIT
from ..limits.placements import NO_GROUP
from ..limits.quotas import AreaQuota
from .rules import Rules


def toward_quotas(rules: Rules, places: Floats) -> Floats:
    for quota in rules.area_quotas if len(places) else ():
        places = _toward_quota(rules, quota, places)
    return places


def _toward_quota(rules: Rules, quota: AreaQuota, places: Floats) -> Floats:
    """The places that are nearest to an area with too few go there, and those of an area with too many leave it."""
    candidates = rules.candidates
    free = candidates.free
    least, most = (np.append(*pair) for pair in zip(quota.bounds(), (0, NO_LIMIT)))  # the last is for no area
    groups = quota.groups(rules.stations(np.append(free, candidates.fixed)))
    of_free, of_fixed = np.split(np.where(groups == NO_GROUP, len(least) - 1, groups), [len(free)])
    area = of_free[candidates.tree.query(places)[1]]
    counts = np.bincount(np.append(area, of_fixed), minlength=len(least))
    if ((least <= counts) & (counts <= most)).all():
        return places
    gaps = np.full((len(places), len(least)), np.inf)
    nearest = np.zeros((len(places), len(least)), int)
    for number in np.unique(of_free):
        own = free[of_free == number]
        gaps[:, number], found = KDTree(candidates.box[own]).query(places)
        nearest[:, number] = own[found]
    moved = places.copy()
    for _ in range(2 * len(places)):
        too_many = counts > most
        too_few = counts < least
        leaving = counts > least if too_few.any() and not too_many.any() else too_many
        joining = too_few if too_few.any() else counts < most
        ways = np.where(leaving[area][:, None] & joining, gaps, np.inf)
        if not np.isfinite(ways.min()):
            break
        place, target = np.unravel_index(ways.argmin(), ways.shape)
        counts[area[place]] -= 1
        counts[target] += 1
        area[place] = target
        moved[place] = candidates.box[nearest[place, target]]
    return moved
