"""Choosing points that cover an area evenly."""

from functools import cache

import numpy as np
from scipy.cluster.vq import vq

from ..core.arrays import Floats, Ints
from ..core.geometry import unit_box
from ..core.targets import Targets


@cache
def _spaced_bits(stride: int) -> np.ndarray:
    """Every number of 16 bits, with its bits moved this far apart."""
    numbers, spaced = np.arange(65536, dtype=np.uint64), np.zeros(65536, np.uint64)
    for bit in range(16):
        spaced |= (numbers >> np.uint64(bit) & np.uint64(1)) << np.uint64(bit * stride)
    return spaced


def even_sample(points: Floats, count: int, rng: np.random.Generator, weights: Floats | None = None) -> Ints:
    """About `count` indices, one from each equal share of weight along a Z-shaped curve. They can repeat."""
    if len(points) <= count and weights is None:
        return np.arange(len(points))
    cells, spaced = (unit_box(points) * 65535).astype(int), _spaced_bits(points.shape[1])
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
    rng = np.random.default_rng([seed, most])
    return Targets.drawn(targets.sites[even_sample(points[targets.sites], most, rng, targets.weights)])


def cluster_centres(points: Floats, count: int, rng: np.random.Generator, fixed: Floats | None = None) -> Floats:
    """k-means centres from a k-means++ start, in addition to any centres that may not move."""
    held = np.empty((0, points.shape[1])) if fixed is None else fixed
    centres, gap = list(held), np.full(len(points), np.inf)
    for centre in centres:
        gap = np.minimum(gap, ((points - centre) ** 2).sum(axis=1))
    for _ in range(count):
        chances = gap / gap.sum() if centres and gap.any() else None
        tried = points[rng.choice(len(points), 3, p=chances)]
        gaps = np.minimum(gap, ((points - tried[:, None]) ** 2).sum(axis=2))
        best = gaps.sum(axis=1).argmin()
        centres.append(tried[best])
        gap = gaps[best]
    moving = np.array(centres).reshape(-1, points.shape[1])
    for _ in range(30 if count else 0):
        nearest, before = vq(points, moving, check_finite=False)[0], moving
        members = np.bincount(nearest, minlength=len(moving))[:, None]
        sums = np.column_stack([np.bincount(nearest, axis, len(moving)) for axis in points.T])
        moving = np.where(members > 0, sums / np.maximum(members, 1), before)
        moving[: len(held)] = held
        if np.array_equal(before, moving):
            break
    return moving[len(held) :]


def spread_networks(points: Floats, stations: int, count: int, rng: np.random.Generator) -> list[Ints]:
    """Several evenly spread sets of the points, by which covariances can be compared."""
    box = unit_box(points)
    centres = (cluster_centres(box, min(stations, len(box) // 2 + 1), rng) for _ in range(count))
    return [np.unique(((box - at[:, None]) ** 2).sum(axis=2).argmin(axis=1)) for at in centres]
