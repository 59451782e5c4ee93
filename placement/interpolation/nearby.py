"""A quick weighted mean of the nearest stations, for what only has to be known roughly."""

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from ..core.arrays import Floats
from ..core.geometry import extent

_NEIGHBOURS = 24
_POWER = 3


def mean_nearby(stations: Floats, values: Floats, places: Floats | None) -> Floats:
    """Weigh the stations that report by their inverse distance, as steps x places; NaN where none near does.

    Without places, each station gets the mean of the others.
    """
    skip = int(places is None)
    targets = stations if places is None else places
    ranks = range(1 + skip, min(_NEIGHBOURS, len(stations)) + 1)
    if not ranks:
        return np.full((len(values), len(targets)), np.nan)
    apart, nearest = KDTree(stations).query(targets, k=ranks)
    closeness = np.maximum(apart / extent(stations), 1e-12) ** -_POWER
    starts = np.arange(len(targets) + 1) * len(ranks)
    weights = csr_array((closeness.ravel(), nearest.ravel(), starts), (len(targets), len(stations)))
    known = np.isfinite(values).T
    with np.errstate(invalid="ignore"):
        return (weights @ np.where(known, values.T, 0.0) / (weights @ known.astype(float))).T
