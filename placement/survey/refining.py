"""The default strategy: half a lattice, and then denser sites where the readings show that the field varies more."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from ..core.arrays import Floats, Ints
from ..geostat.sampling import even_sample
from .lattice import Lattice
from .misses import spline_misses

# These were chosen on simulated fields other than the benchmark's, and on real grids.
_FEWEST_READINGS = 16
_NEIGHBOURS = 5
_SHARES = np.array([0, 0.3, 0.5, 0.7, 0.8, 0.9, 0.95, 0.98])
_EVIDENCE = 3.0  # in the log-likelihood, which a larger share must gain
_POWER = 2  # of the expected squared error, by which a place is weighted
_FOR_LATTICE = 1.15  # times a lattice site's gain, which another site must beat
_POINTS_PER_SITE = 12  # in the sample that stands in for the area
_POINTS_AROUND = 60  # of that sample, at which a new site's gain is summed


def _local_variation(points: Floats, values: Floats, places: Floats, *, without_nearest: bool = False) -> Floats:
    """The variance among the readings nearest to each place, for each unit of their distance from it."""
    first = 1 + without_nearest
    gaps, nearest = KDTree(points).query(places, k=range(first, first + _NEIGHBOURS))
    gaps = gaps.clip(1e-6)
    weights = gaps**-2 / (gaps**-2).sum(axis=1, keepdims=True)
    departures = values[nearest] - (weights * values[nearest]).sum(axis=1, keepdims=True)
    variance = (weights * departures**2).sum(axis=1) / (1 - (weights**2).sum(axis=1)).clip(1e-9)
    return variance / gaps.mean(axis=1)


def local_share(points: Floats, values: Floats) -> float:
    """Find the share of the map's squared error that follows the local variation. The rest is alike everywhere.

    Each reading is estimated from the others. The least share that explains those misses about as well as any wins.
    """
    if len(values) < _FEWEST_READINGS or not np.ptp(values):
        return 0.0
    if (found := spline_misses(points, values)) is None:
        return 0.0
    misses = found[0] ** 2 / found[1]
    variation = _local_variation(points, values, points, without_nearest=True)
    if not (variation.any() and misses.any()):
        return 0.0
    variances = 1 - _SHARES[:, None] + _SHARES[:, None] * variation / variation.mean()
    likelihoods = -(np.log(variances).sum(axis=1) + len(values) * np.log((misses / variances).mean(axis=1))) / 2
    return float(_SHARES[(likelihoods >= likelihoods.max() - _EVIDENCE).argmax()])


@dataclass(frozen=True, eq=False)
class Refinement:
    """The default choice of further sites, from the readings `values` at `points`. Positions are in the unit box."""

    sites: Floats
    lattice: Lattice
    points: Floats
    values: Floats

    def choose(self, free: Ints, taken: Floats, count: int) -> list[int]:
        """Choose some of the free sites."""
        chosen: list[int] = []
        while len(chosen) < count and len(free):
            wanted = count - len(chosen)
            more = self._of_first_half(free, taken) or self._refining(free, taken, min(wanted, len(taken) or 1))
            chosen += more[:wanted]
            taken = np.vstack([taken, self.sites[more[:wanted]]])
            free = free[KDTree(self.sites[chosen]).query(self.sites[free])[0] > 0]
        return chosen

    def _of_first_half(self, free: Ints, taken: Floats) -> list[int]:
        """List what the first half of the lattice lacks, turn by turn and the emptiest place first."""
        lattice = self.lattice
        places = self.sites[lattice.sites]
        gaps = KDTree(taken).query(places)[0] if len(taken) else np.full(len(places), 2.0)
        gaps[~np.isin(lattice.sites, free)] = 0
        found: list[int] = []
        for turn in (0, 1):
            while len(taken) + len(found) < np.count_nonzero(lattice.turn < 2):
                best = int(np.where(lattice.turn == turn, gaps, 0).argmax())
                if lattice.turn[best] != turn or gaps[best] <= lattice.spacing / 2:
                    break
                found.append(int(lattice.sites[best]))
                gaps = np.minimum(gaps, np.linalg.norm(places - places[best], axis=1))
        return found

    def _offers(self, free: Ints, taken: Floats, sample: Ints, *, adapts: bool) -> tuple[Ints, Floats]:
        """List the sites to choose from, and a factor on each one's gain. The lattice is left only to adapt."""
        of_lattice = np.intersect1d(self.lattice.sites, free)
        of_lattice = of_lattice[KDTree(taken).query(self.sites[of_lattice])[0] > self.lattice.spacing / 2]
        offers = of_lattice
        if adapts or not len(of_lattice):
            offers = np.append(of_lattice, np.intersect1d(sample, free))
        if not len(offers):
            offers = free
        return offers, np.where(np.arange(len(offers)) < len(of_lattice), _FOR_LATTICE, 1.0)

    def _refining(self, free: Ints, taken: Floats, count: int) -> list[int]:
        """Add the sites that most lower the squared distance to the nearest reading, weighted by the variation."""
        size = _POINTS_PER_SITE * max(len(taken) + count, len(self.lattice.sites))
        sample = np.unique(even_sample(self.sites, size, np.random.default_rng(0)))
        area = self.sites[sample]
        weights = np.ones(len(area))
        if share := local_share(self.points, self.values):
            variation = _local_variation(self.points, self.values, area)
            weights = (1 - share + share * variation / (variation.mean() or 1)) ** _POWER
        offers, factors = self._offers(free, taken, sample, adapts=share > 0)
        reach, around = KDTree(area).query(self.sites[offers], k=range(1, min(_POINTS_AROUND, len(area)) + 1))
        gaps = KDTree(taken).query(area)[0].clip(max=2.0)
        is_open = np.ones(len(offers), bool)
        found: list[int] = []
        while len(found) < count and is_open.any():
            gains = ((gaps[around] ** 2 - reach**2).clip(0) * weights[around]).sum(axis=1)
            best = int(offers[np.where(is_open, gains * factors, -1).argmax()])
            found.append(best)
            is_open &= (self.sites[offers] != self.sites[best]).any(axis=1)
            gaps = np.minimum(gaps, np.linalg.norm(area - self.sites[best], axis=1))
        return found
