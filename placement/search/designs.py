"""Layouts from geometry alone. They seed the search, and they are the baselines that it has to beat."""

import math
from collections.abc import Callable
from dataclasses import replace
from random import Random

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.candidates import Layout
from ..core.geometry import distances
from ..core.stopping import go_on
from ..geostat.sampling import cluster_centres, nearest_centres, recentred
from .rules import Rules
from .steering import toward_quotas

DesignMethod = Callable[[Rules, Floats, int, Random], Layout | None]
"""A design makes a layout from the rules, points that cover the map (in the unit box), a count and random numbers."""
_THRIFT_RANGE = (1e-5, 1e4)  # from caring for distance alone to caring for burden alone
_BISECTIONS = 10
_STEERED_ROUNDS = 10


def _fixed_places(rules: Rules) -> Floats:
    return rules.candidates.box[list(rules.candidates.fixed)]


def _nearest_sites(rules: Rules, places: Floats, count: int, thrift: float, purchases: Ints | None) -> list[int]:
    """Give each place in turn the open site with the least squared distance plus `thrift` times its burden.

    The budget is not kept here. It would let the first places spend what the last ones need.
    """
    go_on()
    local = rules.without_budget
    chosen = list(rules.candidates.fixed)
    order = np.arange(len(places))
    if standing := list(rules.candidates.standing):  # where new stations are few, they go to the emptiest places
        order = np.argsort(-distances(places, rules.candidates.box[standing]).min(axis=1), kind="stable")
    usable = rules.candidates.sites[local.open_sites(chosen, count)]
    of_sites = rules.candidates.purchase
    for place in order:
        if not len(usable):
            break
        detour = ((rules.candidates.box[usable] - places[place]) ** 2).sum(axis=1)
        if purchases is not None and of_sites is not None:
            detour[of_sites[usable] != purchases[place]] = np.inf
        best = (detour + thrift * rules.burden[usable]).argmin()
        chosen.append(int(usable[best]))
        usable = local.still_open(chosen, count, np.delete(usable, best))
    return chosen


def nearest_layout(rules: Rules, places: Floats, rng: Random, purchases: Ints | None = None) -> Layout | None:
    """The fixed stations, and an allowed site near each place, with the type that `purchases` has for it.

    Where the nearest sites cost too much, all stations give way alike, and no further than they must.
    """
    candidates = rules.candidates
    count = len(candidates.fixed) + len(places)
    places = toward_quotas(rules, places)
    nearest = (*candidates.fixed, *candidates.near(places, purchases)[:, 0].tolist())
    if rules.allows(nearest):
        return tuple(sorted(nearest))
    if not rules.burden.any():
        return rules.complete(_nearest_sites(rules, places, count, 0.0, purchases), count, rng)
    if purchases is not None and rules.allows(tried := _nearest_sites(rules, places, count, 0.0, purchases)):
        return tuple(sorted(tried))
    low, high = _THRIFT_RANGE
    best = _nearest_sites(rules, places, count, high, purchases)
    for _ in range(_BISECTIONS):
        thrift = math.sqrt(low * high)
        tried = _nearest_sites(rules, places, count, thrift, purchases)
        if rules.allows(tried):
            best = tried
            high = thrift
        else:
            low = thrift
    return rules.complete(best, count, rng)


def random_design(rules: Rules, area: Floats, count: int, rng: Random) -> Layout | None:
    candidates = rules.candidates
    drawn = rng.sample(range(len(candidates.free)), count - len(candidates.fixed))
    return nearest_layout(rules, candidates.box[candidates.free[drawn]], rng)


def _centres(rules: Rules, area: Floats, count: int, rng: Random) -> Floats:
    generator = np.random.default_rng(rng.getrandbits(64))
    return cluster_centres(area, count - len(rules.candidates.fixed), generator, _fixed_places(rules))


def kmeans_design(rules: Rules, area: Floats, count: int, rng: Random) -> Layout | None:
    """Even spacing: the least mean squared distance from a cell to its nearest station."""
    centres = _centres(rules, area, count, rng)
    fixed = _fixed_places(rules)
    for _ in range(_STEERED_ROUNDS):  # the others close the gaps that a quota opens
        if (steered := toward_quotas(rules, centres)) is centres:
            break
        centres = recentred(area, np.vstack([fixed, steered]))[len(fixed) :]
    return nearest_layout(rules, centres, rng)


def minimax_design(rules: Rules, area: Floats, count: int, rng: Random) -> Layout | None:
    """The least distance from the remotest cell: k-means centres, drawn toward the far ends of their clusters."""
    fixed = len(rules.candidates.fixed)
    centres = np.vstack([_fixed_places(rules), _centres(rules, area, count, rng)])
    best = centres.copy()
    least = np.inf
    for step in range(60):
        owner, reach = nearest_centres(area, centres)
        if reach.max() < least:
            best = centres.copy()
            least = reach.max()
        order = np.argsort(reach, kind="stable")
        remotest = centres.copy()
        remotest[owner[order]] = area[order]
        centres[fixed:] += (remotest - centres)[fixed:] / (4 + step / 2)
    return nearest_layout(rules, best[fixed:], rng)


def maximin_design(rules: Rules, area: Floats, count: int, rng: Random) -> Layout | None:
    """The greatest distance between the two closest stations: each in turn moves to the emptiest place."""
    places = rules.candidates.box[rules.candidates.free[:: len(rules.candidates.free) // 4000 + 1]]
    fixed = len(rules.candidates.fixed)
    if count == fixed or len(places) < count:
        return rules.complete((), count, rng)
    apart = np.full((count, len(places)), np.inf)
    apart[:fixed] = distances(_fixed_places(rules), places)
    gaps = apart.min(axis=0)
    picks = {}
    for sweep in range(3 if count <= 100 else 1):
        for station in range(fixed, count):
            if sweep:
                apart[station] = np.inf
                gaps = apart.min(axis=0)
            picks[station] = int(gaps.argmax()) if np.isfinite(gaps[0]) else rng.randrange(len(places))
            apart[station] = distances(places[picks[station]][None], places)[0]
            gaps = np.minimum(gaps, apart[station])
    return nearest_layout(rules, places[list(picks.values())], rng)


def mean_squared_gap(rules: Rules, area: Floats, layout: Layout) -> float:
    """The mean squared distance from a point of the area to its nearest station, which k-means minimises."""
    return float(np.mean(nearest_centres(area, rules.candidates.box[list(layout)])[1] ** 2))


def even_design(rules: Rules, area: Floats, count: int, rng: Random) -> Layout | None:
    """`kmeans_design`, or one with fewer stations where those cover the area better.

    A budget that buys `count` stations only on the cheapest ground is better spent on fewer.
    """
    if not rules.burden.any():
        return kmeans_design(rules, area, count, rng)
    fewest = max(len(rules.candidates.fixed), 1)
    smaller = replace(rules, least=fewest)
    best = None
    least_gap = np.inf
    while count >= fewest:
        layout = kmeans_design(smaller, area, count, rng)
        if layout is not None:
            gap = mean_squared_gap(rules, area, layout)
            if gap >= least_gap:
                break
            best = layout
            least_gap = gap
        count -= max(1, count // 8)
    return best
