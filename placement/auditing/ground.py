"""The parts of the area that a network serves worst."""

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from ..core.arrays import Floats, Ints
from ..core.geometry import extent, typical_spacing
from ..core.sites import Sites

_WEAK_PLACES = 5
_MOST_BANDS = 8
_LEAST_SHARE = 0.01  # of the area: a smaller band needs no station of its own


def elevation_bands(sites: Sites, network: Ints) -> pd.DataFrame:
    """Cut the area's heights into bands of a round width, and count a network's stations in each."""
    heights = sites.heights[sites.targets.sites]
    span = max(float(np.ptp(heights)), 1.0)
    width = min(
        step * 10**power for power in range(2, 5) for step in (1, 2, 5) if step * 10**power * _MOST_BANDS > span
    )
    edges = np.arange(heights.min() // width, heights.max() // width + 2) * width
    area = np.histogram(heights, edges, weights=sites.targets.weights)[0]
    stations = np.histogram(sites.heights[network], np.nextafter(edges, -np.inf))[0]
    lacking = (stations == 0) & (area >= _LEAST_SHARE)
    return pd.DataFrame(
        {"above": edges[:-1], "below": edges[1:], "area": area, "stations": stations, "lacks_station": lacking}
    )


def weakest(sites: Sites, network: Ints, errors: Floats) -> Ints:
    """Pick the targets with the largest errors, as positions among the targets. Each stands for its surroundings."""
    points = sites.points[sites.targets.sites]
    apart = max(typical_spacing(sites.points[network]), extent(points) / 10)
    left = errors.copy()
    picked: list[int] = []
    while len(picked) < _WEAK_PLACES and np.isfinite(left).any():
        picked.append(int(np.nanargmax(left)))
        left[np.linalg.norm(points - points[picked[-1]], axis=1) <= apart] = np.nan
    return np.array(picked, int)


def nearest_station(sites: Sites, network: Ints, places: Ints) -> tuple[Ints, Floats]:
    """For some sites, the nearest other site of a network, and how many km away it is; NaN if the unit is unknown."""
    distances, found = KDTree(sites.points[network]).query(sites.points[places], k=2)
    other = np.arange(len(places)), (network[found[:, 0]] == places).astype(int)
    return network[found[other]], distances[other] / (1000 if sites.metric else np.nan)
