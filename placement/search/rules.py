"""Building layouts that keep every limit."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from random import Random

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from ..core.candidates import Candidates, Layout
from ..core.lazy import lazy
from ..core.sites import Sites
from ..geostat.sampling import even_sample
from ..limits.budget import Budget, SameGateways
from ..limits.limit import Limit
from ..limits.placements import Placements
from ..limits.quotas import AreaQuota

_PER_STRATUM = 30  # sites that a sample has in each zone
_PER_NEEDED = 6  # the same, for each station that the zone needs


@dataclass(frozen=True, eq=False)
class Rules:
    """Every layout of a search comes out of `complete` or `open_sites`, which is what makes the limits hard."""

    candidates: Candidates
    least: int
    most: int
    limits: tuple[Limit, ...] = ()
    known_layout: Layout = ()
    """A layout that is known to be allowed, as large as could be found."""

    placements: Placements | None = None
    """What the limits may know of the sites. Rules without limits need none."""

    def stations(self, entries: Sequence[int] | Ints) -> Placements:
        assert self.placements is not None
        return self.placements.of(entries)

    @lazy
    def budget(self) -> Budget | None:
        return next((limit for limit in self.limits if isinstance(limit, Budget)), None)

    @property
    def without_budget(self) -> "Rules":
        return replace(self, limits=tuple(limit for limit in self.limits if limit is not self.budget))

    def within(self, budget: float) -> "Rules":
        return replace(self, limits=(*self.without_budget.limits, Budget.on(self.candidates, budget)))

    @lazy
    def gateway_costs(self) -> list[float]:
        """Each sum that a network may pay for gateways, the least first."""
        if self.placements is None:
            return [0.0]
        return np.union1d(self.stations(self.candidates.sites).gateway_costs, self.stations(()).gateway_cost).tolist()

    def with_gateways(self, cost: float) -> "Rules":
        """Allow no more gateways than a cost buys."""
        return self if cost >= self.gateway_costs[-1] else replace(self, limits=(*self.limits, SameGateways(cost=cost)))

    def resized(self, count: int) -> "Rules | None":
        """Keep the same limits for another number of stations. It is None if no such network is found."""
        if not max(len(self.candidates.fixed), 1) <= count <= len(self.candidates):
            return None
        rules = replace(self, least=count, most=count)
        known = rules._packed(count)
        return replace(rules, known_layout=known) if rules.allows(known) else None

    @property
    def area_quotas(self) -> tuple[AreaQuota, ...]:
        return tuple(limit for limit in self.limits if isinstance(limit, AreaQuota))

    @lazy
    def burden(self) -> Floats:
        """How much of the budget each site uses up, with the range of the candidates' prices as 1."""
        price = self.candidates.price
        span = np.ptp(price[self.candidates.free]) if self.budget and len(self.candidates.free) else 0
        return price / span if span else np.zeros(len(price))

    @lazy
    def typical_most(self) -> int:
        """The largest network that can be spread over the area. Larger ones must crowd onto the lightest sites."""
        room = self.budget.typical_room(self.candidates, self.gateway_costs[0]) if self.budget else self.most
        return max(self.least, int(min(self.most, room)))

    def allows(self, layout: Iterable[int]) -> bool:
        """Whether a layout keeps every rule."""
        sites = list(layout)
        new = self.candidates.movable(sites)
        if not self.least <= len(sites) == len(set(sites)) == len(new) + len(self.candidates.fixed) <= self.most:
            return False
        if not self._keeps_limits(sites):
            return False
        free = self.candidates.free
        return not new or (bool(len(free)) and bool((free.take(free.searchsorted(new), mode="clip") == new).all()))

    def _keeps_limits(self, layout: list[int]) -> bool:
        return not any(breach for limit in self.limits for breach in limit.breaches(self.stations(layout)))

    def still_open(self, layout: list[int], count: int, among: Ints) -> Ints:
        """Keep those of some candidates that were open before the layout's last station joined it, and still are."""
        if not (self.limits and len(among)):
            return among
        network, offers = self.stations(layout), self.stations(among)
        usable = np.ones(len(among), bool)
        for limit in self.limits:
            usable &= limit.still_open(network, offers, count - len(layout))
        return among[usable]

    def can_spare(self, layout: list[int]) -> Bools:
        spare = np.ones(len(layout), bool)
        for limit in self.limits:
            spare &= limit.can_spare(self.stations(layout))
        return spare

    def open_sites(self, layout: list[int], count: int, among: Ints | None = None) -> Bools:
        """Which candidates may join a partial layout that is to grow to `count` stations."""
        among = self.candidates.sites if among is None else among
        taken = np.zeros(len(self.candidates.box), bool)
        taken[layout] = True
        usable = ~taken[among]
        if self.limits:
            network, offers = self.stations(layout), self.stations(among)
            for limit in self.limits:
                usable &= limit.open_sites(network, offers, count - len(layout))
        return usable

    def repair(self, wishes: Iterable[int], count: int) -> list[int]:
        """The fixed stations, then as many of the wishes as are allowed, in their order, up to `count`."""
        chosen = list(self.candidates.fixed)
        wanted = list(dict.fromkeys((*chosen, *wishes)))
        if not self.limits or (len(wanted) >= count and self.allows(wanted[:count])):
            return wanted[:count]
        waiting = np.array(wanted[len(chosen) :], dtype=int)
        waiting = waiting[self.open_sites(chosen, count, waiting)]
        while len(waiting) and len(chosen) < count:
            chosen.append(int(waiting[0]))
            waiting = self.still_open(chosen, count, waiting[1:])
        return chosen

    def complete(self, wishes: Iterable[int], count: int, rng: Random) -> Layout | None:
        """An allowed layout of `count` stations that follows the wishes and fills up at random; None at a dead end."""
        chosen = self.repair(wishes, count)
        free = self.candidates.free
        while len(chosen) < count:
            if not self.limits and 2 * count < len(self.candidates):
                site = int(free[rng.randrange(len(free))])
                if site not in chosen:
                    chosen.append(site)
                continue
            usable = np.array([free[rng.randrange(len(free))] for _ in range(32)])
            usable = usable[self.open_sites(chosen, count, usable)]
            if not len(usable):
                usable = self.candidates.sites[self.open_sites(chosen, count)]
            if not len(usable):
                return None
            chosen.append(int(usable[rng.randrange(len(usable))]))
        return tuple(sorted(chosen))

    def fallback(self, count: int, rng: Random) -> Layout:
        """A part of the known layout; where a quota rules out every part of that size, all of it."""
        fixed = self.candidates.fixed
        new = self.candidates.movable(self.known_layout)
        part = rng.sample(new, min(count - len(fixed), len(new)))
        if self.candidates.standing:  # a quota may hold a place for each of them
            part = [*(site for site in new if site in self.candidates.standing), *part, *new]
        repaired = self.repair([*part, *new], count)
        return tuple(sorted(repaired)) if len(repaired) == count else self.known_layout

    def densest(self) -> Layout:
        """The largest allowed layout that can be found, up to `most` stations.

        Aiming too high can yield nothing, since a budget holds money back for stations that never fit. So the
        aim is found by bisection.
        """
        best = self._packed(self.most)
        unreached = self.most
        too_few = max((limit.lacking(self.stations(())) for limit in self.limits), default=0) - 1
        while unreached - (reached := max(len(best), too_few)) > 1:
            aim = (reached + unreached) // 2
            packed = self._packed(aim)
            best = max(best, packed, key=len)
            if len(packed) < aim:
                unreached = aim
        return best

    def _packed(self, count: int) -> Layout:
        """The largest layout that sweeps across the area, lightest-first and random orders give."""
        free = self.candidates.free
        box = self.candidates.box[free]
        sweeps = [box[:, :2] @ (np.cos(angle), np.sin(angle)) for angle in 1e-4 + np.arange(16) * np.pi / 8]
        best = self.candidates.fixed
        for key in (*sweeps, *np.random.default_rng(0).random((8, len(box)))):
            orders = [(key, self.burden[free]), (key,)] if self.burden.any() else [(key,)]
            for keys in orders:
                packed = self.repair(free[np.lexsort(keys)].tolist(), count)
                if len(packed) > len(best) and self._keeps_limits(packed):
                    best = tuple(sorted(packed))
                if len(best) >= count:
                    return best
        return best

    def pooled(self, size: int, seed: int, *, for_any_count: bool = True) -> "Rules":
        """Narrow the rules to about `size` sites: an even sample, the cheapest, each zone's and the known layout.

        `for_any_count` takes the known layout from the sample where no limit forbids it, so that trials of one count
        and of a range have the same sites to choose from.
        """
        free = self.candidates.one_type.free
        free = free[~np.isin(free, self.candidates.standing)]
        if len(free) <= size:
            return self
        price = self.candidates.price[free]
        parts = [(free, size)]
        if np.ptp(price):
            cheapest = min(self.most, size // 2)
            parts = [
                (free, size * 3 // 4),
                (free[price <= np.quantile(price, 0.1)], size // 4),
                (free[np.argsort(price, kind="stable")[:cheapest]], cheapest),
            ]
        strata = [stratum for quota in self.area_quotas for stratum in self._strata(quota, free)]
        for among, needed in strata:
            parts.append((among, max(min(_PER_STRATUM, size // len(strata)), _PER_NEEDED * needed, 1)))
            parts.append((among[np.argsort(self.candidates.price[among], kind="stable")[:needed]], needed))
        rng = np.random.default_rng([seed, 2])
        chosen = [among[even_sample(self.candidates.box[among], count, rng)] for among, count in parts]
        sample = np.concatenate(chosen)
        known = self.known_layout
        if for_any_count and not self.limits and len(np.unique(sample)) >= self.most:
            fixed = self.candidates.fixed
            known = tuple(sorted([*fixed, *np.unique(sample)[: len(known) - len(fixed)].tolist()]))
        return replace(self, candidates=self.candidates.only(np.append(sample, known).astype(int)), known_layout=known)

    def _strata(self, quota: AreaQuota, among: Ints) -> list[tuple[Ints, int]]:
        """Every sample must draw on each area's candidates. They come with the stations that the area needs."""
        area = quota.groups(self.stations(among))
        return [(among[area == number], int(least)) for number, least in enumerate(quota.bounds()[0]) if number in area]

    def at(self, sites: Ints, taken: Sites) -> "Rules":
        """Renumber the rules for the sites that were `taken`. Those are sorted, and include all candidates."""
        old = self.candidates
        kept = np.concatenate([old.with_type(sites, number) for number in range(old.types)])

        def renumbered(layout: Iterable[int]) -> Layout:
            return tuple(np.searchsorted(kept, list(layout)).tolist())

        candidates = Candidates(
            np.searchsorted(kept, old.sites),
            old.box[kept],
            old.price[kept],
            renumbered(old.fixed),
            renumbered(old.standing),
            old.types,
            None if old.purchase is None else old.purchase[kept],
        )
        placements = self.stations(()).among(taken, kept)
        return replace(self, candidates=candidates, known_layout=renumbered(self.known_layout), placements=placements)
