"""Cutting a large network into overlapping parts, each of which is small enough for one kriging system."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from ..core.arrays import Bools, Floats, Ints

MOST_GLOBAL = 1000
"""With more stations than this, each estimate uses only its neighbours."""
_MOST_IN_CORE = 160
_IN_PART = 450


def _cores(points: Floats, stations: Ints) -> Iterator[Ints]:
    """Halve the stations across their longer side, until each half is small."""
    if len(stations) <= _MOST_IN_CORE:
        yield stations
        return
    along = points[stations, np.ptp(points[stations], axis=0).argmax()]
    for half in np.array_split(stations[np.argsort(along, kind="stable")], 2):
        yield from _cores(points, half)


@dataclass(frozen=True, eq=False)
class Neighbourhoods:
    """Each station lies in the core of one part, and a place is estimated by the part of its nearest station."""

    points: Floats
    stations: Ints

    @classmethod
    def of(cls, points: Floats, reporting: Bools) -> "Neighbourhoods":
        return cls(points, np.flatnonzero(reporting))

    def around(self, places: Floats) -> Iterator[tuple[Ints, Ints]]:
        """The stations of each part, and which of some places it estimates."""
        if len(self.stations) <= MOST_GLOBAL:
            yield self.stations, np.arange(len(places))
            return
        points = self.points[self.stations]
        nearest = self.stations[KDTree(points).query(places)[1]]
        for core in _cores(self.points, self.stations):
            if len(own := np.flatnonzero(np.isin(nearest, core))):
                from_core = KDTree(self.points[core]).query(points)[0]
                yield np.sort(self.stations[np.argsort(from_core, kind="stable")[:_IN_PART]]), own
