"""Layouts from geometry alone. They seed the search, and they are the baselines that it has to beat."""

from collections.abc import Callable
from random import Random

import numpy as np

from ..core.arrays import Floats
from ..interpolation.base import distances
from ..interpolation.spread import cluster_centres
from .rules import Layout, Rules

Design = Callable[[Rules, Floats, int, Random], Layout | None]
"""From the rules, points that cover the map (in `rules.box`), a station count and chance, to a layout."""


def _nearest_allowed(rules: Rules, places: Floats, count: int, rng: Random) -> Layout | None:
    chosen = list(rules.fixed)
    for place in places:
        usable = rules.candidates[rules.open_sites(chosen, count)]
        if not len(usable):
            return None
        chosen.append(int(usable[((rules.box[usable] - place) ** 2).sum(axis=1).argmin()]))
    return rules.complete(chosen, count, rng)


def _snap(rules: Rules, places: Floats, count: int, rng: Random) -> Layout | None:
    """The candidates nearest to the places, or the nearest allowed ones."""
    layout = (*rules.fixed, *rules.free[rules.tree.query(places)[1]].tolist()) if len(places) else rules.fixed
    return tuple(sorted(layout)) if rules.allows(layout) else _nearest_allowed(rules, places, count, rng)


def random_design(rules: Rules, area: Floats, count: int, rng: Random) -> Layout | None:
    """Any allowed sites."""
    return rules.complete((), count, rng)


def _centres(rules: Rules, area: Floats, count: int, rng: Random) -> Floats:
    generator = np.random.default_rng(rng.getrandbits(64))
    return cluster_centres(area, count - len(rules.fixed), generator, rules.box[list(rules.fixed)])


def kmeans_design(rules: Rules, area: Floats, count: int, rng: Random) -> Layout | None:
    """Even spacing: the least mean squared distance from a cell to its nearest station."""
    return _snap(rules, _centres(rules, area, count, rng), count, rng)


def minimax_design(rules: Rules, area: Floats, count: int, rng: Random) -> Layout | None:
    """The least distance from the remotest cell: k-means centres, drawn toward the far ends of their clusters."""
    fixed = len(rules.fixed)
    centres = np.vstack([rules.box[list(rules.fixed)], _centres(rules, area, count, rng)])
    best, least = centres.copy(), np.inf
    for step in range(60):
        apart = distances(area, centres)
        owner, reach = apart.argmin(axis=1), apart.min(axis=1)
        if reach.max() < least:
            best, least = centres.copy(), reach.max()
        order = np.argsort(reach, kind="stable")
        remotest = centres.copy()
        remotest[owner[order]] = area[order]
        centres[fixed:] += (remotest - centres)[fixed:] / (4 + step / 2)
    return _snap(rules, best[fixed:], count, rng)


def maximin_design(rules: Rules, area: Floats, count: int, rng: Random) -> Layout | None:
    """The greatest distance between the two closest stations: each in turn moves to the emptiest place."""
    places = rules.box[rules.free[:: len(rules.free) // 4000 + 1]]
    if count == len(rules.fixed) or len(places) < count:
        return rules.complete((), count, rng)
    chosen = rules.box[list(rules.fixed)].tolist()
    apart = np.full((count, len(places)), np.inf)
    apart[: len(chosen)] = distances(rules.box[list(rules.fixed)], places)
    gaps, picks = apart.min(axis=0), {}
    for sweep in range(3 if count <= 100 else 1):
        for station in range(len(chosen), count):
            if sweep:
                apart[station] = np.inf
                gaps = apart.min(axis=0)
            picks[station] = int(gaps.argmax()) if np.isfinite(gaps[0]) else rng.randrange(len(places))
            apart[station] = distances(places[picks[station]][None], places)[0]
            gaps = np.minimum(gaps, apart[station])
    return _snap(rules, places[list(picks.values())], count, rng)


DESIGNS: dict[str, Design] = {
    "random": random_design,
    "k-means": kmeans_design,
    "maximin": maximin_design,
    "minimax": minimax_design,
}
