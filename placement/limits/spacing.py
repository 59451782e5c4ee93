"""The least distance between stations."""

import math
from collections.abc import Callable, Iterator

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import KDTree
from scipy.spatial.distance import pdist

from ..core.arrays import Bools, Floats, Ints
from ..core.geometry import distances
from .limit import SLACK, Breach, Inequalities, Limit
from .placements import Placements

_MOST_PAIRS = 100_000  # among more, a tree finds the nearest station sooner


def far_from(stations: Floats, places: Floats, distance: float) -> Bools:
    """Which places are at least this far from every station."""
    if len(stations) * len(places) > _MOST_PAIRS:
        return KDTree(stations).query(places, distance_upper_bound=distance)[0] >= distance * (1 - SLACK)
    return np.asarray((distances(stations, places) >= distance * (1 - SLACK)).all(axis=0))


class Spacing(Limit):
    """No two stations are closer than a distance, unless both are settled."""

    name: str = "min-spacing"
    distance: float
    describe: Callable[[float], str] = "{:g}".format
    """Puts a distance into words."""

    def open_sites(self, network: Placements, offers: Placements, to_come: int) -> Bools:
        stations = network.points
        places = offers.points
        settled = network.settled
        if not settled.any():
            return far_from(stations, places, self.distance)
        clear_of_settled = offers.settled | far_from(stations[settled], places, self.distance)
        return clear_of_settled & far_from(stations[~settled], places, self.distance)

    def still_open(self, network: Placements, offers: Placements, to_come: int) -> Bools:
        """Only the last station can have closed them."""
        is_far = far_from(network.points[-1:], offers.points, self.distance)
        return is_far | offers.settled if network.settled[-1] else is_far

    def _close_pairs(self, stations: Placements) -> Ints:
        pairs = KDTree(stations.points).query_pairs(self.distance * (1 - 2 * SLACK), output_type="ndarray")
        return pairs[~stations.settled[pairs].all(axis=1)]

    def breaches(self, network: Placements) -> Iterator[Breach]:
        if len(network) ** 2 <= _MOST_PAIRS and pdist(network.points).min(initial=np.inf) >= self.distance:
            return
        for first, second in sorted(self._close_pairs(network).tolist()):
            apart = self.describe(math.dist(*network.points[[first, second]]))
            names = f"{network.name(first)} and {network.name(second)}"
            reason = f"{names} are {apart} apart, but --min-spacing is {self.describe(self.distance)}."
            yield Breach(reason, (first, second), one_gives_way=True)

    def linear(self, offers: Placements) -> Inequalities | None:
        pairs = self._close_pairs(offers)
        rows = np.repeat(np.arange(len(pairs)), 2)
        matrix = csr_array((np.ones(len(rows)), (rows, pairs.ravel())), (len(pairs), len(offers)))
        return (matrix, 0, 1) if len(pairs) else None

    def explanation(self) -> str:
        return f"--min-spacing {self.describe(self.distance)}"
