"""Choosing points that cover an area evenly."""

from functools import cache

import numpy as np
from scipy.cluster.vq import vq
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from ..core.arrays import Bools, Floats, Ints
from ..core.geometry import unit_box
from ..core.sites import Sites
from ..core.targets import Targets

_MOST_COMPARED = 200  # centres; among more, a tree finds the nearest sooner
_PER_ZONE = (6, 80)  # the least targets in a zone's sample, where zones are very many and where they are few
_GRADED_CELLS = 3  # errors are averaged over the ground of so many stations, which hides where those stand


@cache
def _spaced_bits(stride: int) -> np.ndarray:
    """Every number of 16 bits, with its bits moved this far apart."""
    numbers = np.arange(65536, dtype=np.uint64)
    spaced = np.zeros(65536, np.uint64)
    for bit in range(16):
        spaced |= (numbers >> np.uint64(bit) & np.uint64(1)) << np.uint64(bit * stride)
    return spaced


def even_sample(points: Floats, count: int, rng: np.random.Generator, weights: Floats | None = None) -> Ints:
    """About `count` indices, one from each equal share of weight along a Z-shaped curve. They can repeat."""
    if len(points) <= count and weights is None:
        return np.arange(len(points))
    cells = (unit_box(points) * 65535).astype(int)
    spaced = _spaced_bits(points.shape[1])
    key = np.zeros(len(points), np.uint64)
    for axis in range(points.shape[1]):
        key |= spaced[cells[:, axis]] << np.uint64(axis)
    order = np.argsort(key, kind="stable")
    total = np.cumsum(np.ones(len(points)) if weights is None else weights[order])
    marks = (np.arange(count) + rng.random(count)) / count * total[-1]
    return order[np.searchsorted(total, marks, side="right").clip(0, len(points) - 1)]


def thinned(targets: Targets, points: Floats, most: int, seed: int) -> Targets:
    """An even sample of at most this many targets, which stands in for all. `points` are those of every site."""
    if len(targets) <= most:
        return targets
    key = (most, seed, False)
    if key not in targets.samples:
        rng = np.random.default_rng([seed, most])
        chosen = even_sample(points[targets.sites], most, rng, targets.weights)
        targets.samples[key] = Targets.drawn(targets.sites[chosen])
    return targets.samples[key]


def thinned_by_zone(targets: Targets, sites: Sites, most: int, seed: int) -> Targets:
    """Draw an even sample in which each zone keeps its weight and some targets, however small it is."""
    if sites.zone is None or len(targets) <= most:
        return thinned(targets, sites.points, most, seed)
    key = (most, seed, True)
    if key not in targets.samples:
        zone = sites.zone[targets.sites]
        parts = []
        least = int(np.clip(most // (2 * len(sites.zone_names)), *_PER_ZONE))
        for inside in (zone == number for number in np.unique(zone)):
            share = targets.weights[inside].sum()
            own = Targets.of(targets.sites[inside], targets.weights[inside])
            sample = thinned(own, sites.points, max(least, int(most * share)), seed)
            parts.append((sample.sites, sample.weights * share))
        targets.samples[key] = Targets.merged(*map(np.concatenate, zip(*parts)))
    return targets.samples[key]


def nearest_centres(points: Floats, centres: Floats) -> tuple[Ints, Floats]:
    """For each point, the nearest centre and the distance to it."""
    if len(centres) > _MOST_COMPARED:
        distance, nearest = KDTree(centres).query(points)
        return nearest, distance
    return vq(points, centres, check_finite=False)


def recentred(points: Floats, centres: Floats) -> Floats:
    """Each centre moved to the mean of the points that are nearest to it."""
    nearest = nearest_centres(points, centres)[0]
    members = np.bincount(nearest, minlength=len(centres))[:, None]
    sums = np.column_stack([np.bincount(nearest, axis, len(centres)) for axis in points.T])
    return np.where(members > 0, sums / np.maximum(members, 1), centres)


def cluster_centres(points: Floats, count: int, rng: np.random.Generator, fixed: Floats | None = None) -> Floats:
    """k-means centres from a k-means++ start, in addition to any centres that may not move."""
    held = np.empty((0, points.shape[1])) if fixed is None else fixed
    centres = list(held)
    gap = np.full(len(points), np.inf)
    for centre in centres:
        gap = np.minimum(gap, ((points - centre) ** 2).sum(axis=1))
    for _ in range(count):
        if centres and gap.any():
            total = np.cumsum(gap)
            tried = points[total.searchsorted(rng.random(3) * total[-1], side="right").clip(max=len(points) - 1)]
        else:
            tried = points[rng.choice(len(points), 3)]
        gaps = np.minimum(gap, cdist(tried, points, "sqeuclidean"))
        best = gaps.sum(axis=1).argmin()
        centres.append(tried[best])
        gap = gaps[best]
    moving = np.array(centres).reshape(-1, points.shape[1])
    for _ in range(30 if count else 0):
        before = moving
        moving = recentred(points, moving)
        moving[: len(held)] = held
        if np.array_equal(before, moving):
            break
    return moving[len(held) :]


def spread_networks(points: Floats, stations: int, count: int, seed: int) -> list[Ints]:
    """Draw several evenly spread sets of the points, by which covariances can be compared."""
    box = unit_box(points).astype(float, order="C")
    rng = np.random.default_rng(seed)
    centres = (cluster_centres(box, min(stations, len(box) // 2 + 1), rng) for _ in range(count))
    return [np.unique(cdist(at, box, "sqeuclidean").argmin(axis=1)) for at in centres]


def graded_area(area: Floats, points: Floats, squared_errors: Floats, stations: int) -> Floats:
    """Repeat the points of an area where a network of this many stations errs most, as known at some other points.

    The squared error falls with the spacing, so the best density of stations grows with its power 2/3. That of
    k-means centres grows with the root of the points' density, hence the power 4/3.
    """
    around = int(np.clip(_GRADED_CELLS * len(points) / stations, 1, len(points)))
    local = squared_errors[KDTree(points).query(area, k=range(1, around + 1))[1]].mean(axis=1)
    return area[even_sample(area, 2 * len(area), np.random.default_rng(0), local ** (4 / 3) + 1e-300)]


def some_steps_and_places(known: Bools, most_steps: int, most_places: int, least: int = 1) -> tuple[Ints, Ints]:
    """A random part of steps x places, in which each step has `least` known values and each place has one."""
    rng = np.random.default_rng(0)
    places = np.sort(rng.permutation(np.flatnonzero(known.any(axis=0)))[:most_places])
    steps = np.sort(rng.permutation(np.flatnonzero(known[:, places].sum(axis=1) >= least))[:most_steps])
    return steps, places[known[np.ix_(steps, places)].any(axis=0)]
