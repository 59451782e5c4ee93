"""Stations whose coordinates have lost a sign or changed places."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from ..core.arrays import Floats, Ints
from ..core.geometry import Frame, Space, wrap
from ..core.lazy import lazy
from .neighbours import correlation, median

_NEIGHBOURS = 4
_LEAST_STATIONS = 5
_CHANCE = 0.05  # a difference between correlations that says nothing
_OUTSIDE = 5  # times the radius that holds half of the stations
_FAR_RADII, _FAR_METRES = 20, 1_500_000  # beyond either, a correction hardly lands in the network by chance
_LEAST_STEPS = 30
_SAMPLE = 30  # stations that show how likeness fades with distance
_AMONG, _ISOLATED = 3, 4  # times the usual distance from a station to its neighbours


def _corrections(x: float, y: float, frame: Frame) -> dict[str, tuple[float, float]]:
    """Where a station would stand after each of the usual mistakes is undone, by the words for that."""
    across, along = ("longitude", "latitude") if frame.angular else ("x", "y")
    x = float(wrap(np.array(x))) if frame.angular else x
    places = {f"{across} {-x:.7g}": (-x, y), f"{along} {-y:.7g}": (x, -y)}
    places |= {f"{across} {u:.7g} and {along} {v:.7g}": (u, v) for u, v in ((y, x), (-x, -y), (-y, x), (y, -x))}
    return {words: place for words, place in places.items() if not frame.angular or abs(place[1]) <= 90}


@dataclass(frozen=True, eq=False)
class _Network:
    """The stations' changes from step to step, and the positions of the `core`, which lacks those far outside."""

    changes: Floats
    points: Floats
    core: Ints
    radius: float
    tree: KDTree

    @classmethod
    def of(cls, readings: Floats, points: Floats) -> "_Network":
        from_centre = np.linalg.norm(points - np.median(points, axis=0), axis=1)
        radius = float(np.quantile(from_centre, 0.5, method="higher"))
        core = np.flatnonzero(from_centre <= _OUTSIDE * radius)
        return cls(np.diff(readings.T, axis=1), points, core, radius, KDTree(points[core]))

    def nearest(self, point: Floats, station: int) -> tuple[float, Ints]:
        """The mean distance from a point to the nearest stations but one, and those stations."""
        distances, index = self.tree.query(point, min(_NEIGHBOURS + 1, len(self.core)))
        others = np.flatnonzero(self.core[index] != station)[:_NEIGHBOURS]
        return float(distances[others].mean()), self.core[index[others]]

    def unlikeness(self, station: int, point: Floats) -> float:
        """One less the median correlation of a station's changes with those around a point; NaN if that is unknown."""
        return float(1 - median(correlation(self.changes[station], self.changes[self.nearest(point, station)[1]])))

    @lazy
    def fading(self) -> float:
        """By how much the unlikeness of two stations grows with each metre between them."""
        some = self.core[:: len(self.core) // _SAMPLE + 1]
        first, second = (some[index] for index in np.triu_indices(len(some), 1))
        apart = np.linalg.norm(self.points[first] - self.points[second], axis=1)
        unlike = 1 - correlation(self.changes[first], self.changes[second])
        known = np.isfinite(unlike)
        if len(np.unique(apart[known])) < 3:
            return 0.0
        return float(np.polyfit(apart[known], unlike[known], 1)[0])

    def belongs(self, station: int, point: Floats, *, isolated: bool) -> bool | None:
        """Whether a station's readings bear out another position; None if they allow both that and the stated one."""
        there = self.unlikeness(station, point)
        spacing, others = self.nearest(point, station)
        usual = float(median(np.array([self.unlikeness(other, self.points[other]) for other in others])))
        if not isolated:
            return bool(self.unlikeness(station, self.points[station]) > 3 * max(there, usual) + _CHANCE)
        if 1 - there < (1 - usual) / 3 or there > 8 * usual + _CHANCE:
            return False
        moved = float(np.linalg.norm(self.points[station] - point))
        if moved > min(_FAR_RADII * self.radius, _FAR_METRES):
            return True
        if_sound = min(usual + self.fading * (moved - spacing), 1)
        can_tell = np.isfinite(self.changes[station]).sum() >= _LEAST_STEPS and if_sound > 1.3 * usual + _CHANCE
        return True if can_tell and there < (2 * usual + if_sound) / 3 else None


def misplaced(readings: Floats, x: Floats, y: Floats, frame: Frame) -> tuple[dict[int, str], dict[int, str]]:
    """The stations that belong elsewhere and those that may, each with the coordinates that would fit the others.

    `readings` is steps x stations. A station's must agree with those of the stations there. Where the two places are
    close, as near Greenwich or the equator, they must agree better than its stated place can explain.
    """
    if len(x) < _LEAST_STATIONS:
        return {}, {}
    space = Space.around(frame, x, y)
    network = _Network.of(readings, space.points(x, y))
    apart = np.array([network.nearest(point, station)[0] for station, point in enumerate(network.points)])
    spacing = np.quantile(apart[network.core], 0.75)
    sure: dict[int, str] = {}
    possible: dict[int, str] = {}
    for station, isolated in enumerate((apart > _ISOLATED * spacing).tolist()):
        corrections = _corrections(float(x[station]), float(y[station]), frame)
        places = space.points(*np.array(list(corrections.values())).T)
        fits = [
            (verdict is None, distance, words)
            for words, place in zip(corrections, places)
            if np.isfinite(place).all()
            and (distance := network.nearest(place, station)[0]) < _AMONG * spacing
            and (verdict := network.belongs(station, place, isolated=isolated)) is not False
        ]
        if fits:
            is_open, _, words = min(fits)
            start = "lies far from the others, and would lie among them with" if isolated else "reads as if it had"
            (possible if is_open else sure)[station] = f"{start} {words}"
    return sure, possible
