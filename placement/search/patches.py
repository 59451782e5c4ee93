"""The exchange step for networks that are too large for one table of all candidates.

A sweep takes the stations patch by patch. Each patch gets tables of its own: for the sites in it, the targets in and
around it, and the nearest stations. So time grows with the number of stations, and memory does not grow at all.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from random import Random

import numpy as np
from scipy.spatial import KDTree

from ..core.arrays import Bools, Floats, Ints
from ..core.candidates import Layout
from ..core.lazy import lazy
from ..core.targets import Targets
from ..estimation.error_model import Guide, following
from ..geostat.sampling import even_sample
from . import exchange
from .rules import Rules

GuideOn = Callable[[Targets, Ints], Guide | None]
"""A function that makes a guide among some candidates for the error at some targets."""
# These trade time against error. They are chosen, not fitted.
_PATCH = 32  # stations at most
_NEIGHBOURS = 8  # of a station: its moves change the error around these
_CONTEXT = 120  # stations that a patch's estimates draw on
_NEAR_SHARE = 0.4  # of the candidates, drawn around the present stations
_PASSES = 4


def split_into_patches(points: Floats, members: Ints, parts: int, rng: Random) -> list[Ints]:
    """Cut the members into equally large patches, roughly across their longer side, along other lines every time."""
    if parts == 1:
        return [members]
    plane = points[members, :2]
    angle = math.pi / 2 * int(np.ptp(plane, axis=0).argmax()) + rng.uniform(-0.6, 0.6)
    order = members[np.argsort(plane @ (math.cos(angle), math.sin(angle)), kind="stable")]
    first = rng.randint(max(1, parts // 3), parts - max(1, parts // 3))
    cut = len(members) * first // parts
    near_side = split_into_patches(points, order[:cut], first, rng)
    return near_side + split_into_patches(points, order[cut:], parts - first, rng)


@dataclass(frozen=True, eq=False)
class _PatchGuide:
    """A guide that is told of the whole network, and looks only at the stations that its tables hold."""

    guide: Guide
    held: Bools
    surcharge: Floats
    """The price of each of its candidates, in gains of the best one."""

    def __call__(self, layout: Ints) -> Floats | None:
        scores = self.guide(layout[self.held[layout]])
        if scores is None or not self.surcharge.any() or not np.isfinite(scores.min()):
            return scores
        return scores + abs(scores.min()) * self.surcharge


@dataclass(frozen=True, eq=False)
class Sweeps:
    """The exchange step that improves a whole network one patch at a time."""

    rules: Rules
    """The rules over all candidates, not those of one patch."""
    targets: Targets
    guide_on: GuideOn
    candidates: int
    """About how many sites a patch weighs."""
    thrift: float = 0.0
    """What the mean price of a site is worth, in gains of a typical station."""
    detail: float = 1.5
    """How many targets a patch has for each candidate. With few, its stations adapt to the sample's accidents."""

    @lazy
    def _mean_price(self) -> float:
        candidates = self.rules.candidates
        return float(candidates.price[candidates.free].mean()) or 1.0

    def surcharges(self, sites: Ints) -> Floats:
        """The prices of some sites, in gains of a typical station."""
        return self.rules.candidates.price[sites] * (self.thrift / self._mean_price)

    def sweep(self, layout: Layout, rng: Random) -> Layout:
        """Each movable station goes to the best site of its patch. Every sweep draws other patches and samples."""
        box = self.rules.candidates.box
        stations = np.array(layout)
        movable = ~np.isin(stations, self.rules.candidates.fixed)
        if not movable.any():
            return layout
        generator = np.random.default_rng(rng.getrandbits(64))
        tree = KDTree(box[stations])
        patches = split_into_patches(box[stations], np.arange(len(stations)), math.ceil(len(stations) / _PATCH), rng)
        targets = self._targets(round(self.detail * self.candidates * len(patches)), generator)
        sites = self._sites(stations[movable], tree, self.candidates * len(patches), generator)
        target_owner = tree.query(box[targets.sites])[1]
        site_owner = tree.query(box[sites])[1]
        neighbours = tree.query(box[stations], k=range(1, min(_NEIGHBOURS + 1, len(stations)) + 1))[1]
        for patch in patches:
            around = np.union1d(neighbours[patch], np.flatnonzero(np.isin(neighbours, patch).any(axis=1)))
            touched = np.isin(target_owner, around)
            moving = patch[movable[patch]]
            if touched.any() and len(moving):
                apart = KDTree(box[stations[patch]]).query(box[stations])[0]
                context = np.union1d(stations[np.argsort(apart, kind="stable")[:_CONTEXT]], self._rare(stations))
                own = self._of_same_types(sites[np.isin(site_owner, patch)], stations[moving])
                offered = np.union1d(np.setdiff1d(own, stations), context)
                near = Targets(targets.sites[touched], targets.weights[touched])
                stations[moving] = self._moved(stations, moving, offered, near, rng)
        return tuple(sorted(stations.tolist()))

    def _rare(self, stations: Ints) -> Ints:
        """The stations of a type that has few. They may be all that measures a variable, or shows up a shared bias."""
        types = self.rules.candidates.type_of(stations)
        return stations[np.bincount(types)[types] <= _PATCH]

    def _of_same_types(self, sites: Ints, moving: Ints) -> Ints:
        """The candidates at some sites that some stations can become."""
        candidates = self.rules.candidates
        if candidates.purchase is None:
            return sites
        found = np.concatenate([candidates.with_type(sites, own) for own in np.unique(candidates.type_of(moving))])
        is_free = candidates.free.take(candidates.free.searchsorted(found), mode="clip") == found
        return found[is_free]

    def _targets(self, count: int, generator: np.random.Generator) -> Targets:
        targets = self.targets
        if len(targets) <= 1.5 * count:
            return targets
        points = self.rules.candidates.box[targets.sites]
        return Targets.drawn(targets.sites[even_sample(points, count, generator, targets.weights)])

    def _sites(self, movable: Ints, stations: KDTree, count: int, generator: np.random.Generator) -> Ints:
        """An even sample, and sites around each station: from the next cell to half way to the next station."""
        candidates = self.rules.candidates.one_type
        if len(candidates.free) <= 1.5 * count:
            return candidates.free
        pool = self.rules.pooled(round((1 - _NEAR_SHARE) * count), int(generator.integers(2**31)))
        places = candidates.box[movable]
        nearest = candidates.tree.query(places, k=[2])[0]
        farthest = stations.query(places, k=[2])[0].clip(max=1) / 2
        draws = (len(places), math.ceil(_NEAR_SHARE * count / stations.n))
        reach = nearest + np.maximum(farthest - nearest, 0) * generator.random(draws) ** 2
        directions = generator.standard_normal((*draws, places.shape[1]))
        directions *= (reach / np.linalg.norm(directions, axis=2))[..., None]
        around = candidates.free[candidates.tree.query(places[:, None] + directions)[1]]
        return np.union1d(pool.candidates.one_type.free, around)

    def _moved(self, stations: Ints, moving: Ints, sites: Ints, targets: Targets, rng: Random) -> Ints:
        """The new sites of some of the stations. `sites` are their candidates, and the stations around."""
        if (guide := self.guide_on(targets, sites)) is None:
            return stations[moving]
        candidates = self.rules.candidates
        held = np.zeros(len(candidates.box), bool)
        held[sites] = True
        rules = replace(self.rules, candidates=replace(candidates, sites=sites))
        order = rng.sample(stations[moving].tolist(), len(moving))
        local = _PatchGuide(following(guide), held, self.surcharges(sites))
        moved = exchange.descend(rules, local, stations.tolist(), order, _PASSES * len(moving))
        return np.setdiff1d(moved, np.delete(stations, moving))
