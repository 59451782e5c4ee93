"""How many stations of each type a budget should buy.

Mixes are compared on one evenly spread sequence of sites, whose first ones get the dearest stations. That takes no
search, so hundreds can be tried. Only the best then get sites of their own.
"""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np
from scipy.spatial import KDTree

from ..core.arrays import Bools, Floats, Ints
from ..core.candidates import AS_IT_STANDS, Layout
from ..core.lazy import lazy
from ..geostat.sampling import cluster_centres
from ..limits.limit import ceiling
from .rules import Rules

Mix: TypeAlias = tuple[int, ...]
"""A count for each of `PurchaseOptions.purchases`."""
# These trade time against error. They are chosen, not fitted.
_MOST_LISTED = 400  # mixes; among more, a local search finds the best
_MOST_ROUNDS = 12
_GROWTH = 0.4  # of the sequence so far, which is added to it at a time


def _changed(mix: Sequence[int], purchase: int, count: int) -> Mix:
    return (*mix[:purchase], count, *mix[purchase + 1 :])


def _spread_sequence(area: Floats, points: Floats, count: int, fixed: Floats) -> Ints:
    """Positions in `points`, of which any first few cover the area evenly, beside some `fixed` points."""
    rng = np.random.default_rng(0)
    tree = KDTree(points)
    order: list[int] = []
    taken = np.zeros(len(points), bool)
    while len(order) < min(count, len(points)):
        more = min(math.ceil(_GROWTH * len(order)) or 1, count - len(order), len(points) - len(order))
        for centre in cluster_centres(area, more, rng, np.vstack([fixed, points[order]])):
            nearest = int(tree.query(centre)[1])
            if taken[nearest]:
                nearest = int(np.where(taken, np.inf, ((points - centre) ** 2).sum(axis=1)).argmin())
            order.append(nearest)
            taken[nearest] = True
    return np.array(order, int)


@dataclass(frozen=True, eq=False)
class PurchaseOptions:
    """What can be bought under some rules: new stations of each type, and upgrades to each."""

    rules: Rules
    area: Floats
    """Points that cover the map, in the candidates' unit box."""
    most_of_type: Ints

    @lazy
    def _offers(self) -> dict[int, Ints]:
        """The candidates of each purchase, the dearest purchase first."""
        candidates = self.rules.candidates
        assert candidates.purchase is not None
        purchase = candidates.purchase[candidates.free]
        offers = {one: candidates.free[purchase == one] for one in np.unique(purchase).tolist() if one != AS_IT_STANDS}
        return dict(sorted(offers.items(), key=lambda item: -np.median(candidates.price[item[1]])))

    @property
    def purchases(self) -> list[int]:
        """The purchases on offer, the dearest first, as `Candidates.purchase` numbers them."""
        return list(self._offers)

    @lazy
    def types(self) -> Ints:
        """The type of station that each purchase buys."""
        return np.array(self.purchases) % self.rules.candidates.types

    @lazy
    def adds(self) -> Bools:
        """Whether each purchase is a new station."""
        return np.array(self.purchases) < self.rules.candidates.types

    def prices(self, quantile: float) -> Floats:
        """The price of each purchase, on a site that this share of all sites undercuts."""
        return np.array([np.quantile(self.rules.candidates.price[own], quantile) for own in self._offers.values()])

    @lazy
    def kept(self) -> Layout:
        """The existing stations that the networks keep, as they stand."""
        candidates = self.rules.candidates
        assert candidates.purchase is not None
        existing = np.array((*candidates.fixed, *candidates.standing), int)
        known = np.isin(candidates.site_of(existing), candidates.site_of(np.array(self.rules.known_layout)))
        return tuple(existing[known & (candidates.purchase[existing] == AS_IT_STANDS)].tolist())

    def _spread_out(self, sites: Ints, count: int, beside: Ints) -> Ints:
        box = self.rules.candidates.box
        return sites[_spread_sequence(self.area, box[sites], count, box[beside])]

    @lazy
    def _sequences(self) -> list[Ints]:
        """The candidates of each purchase, in the order in which they are taken."""
        candidates = self.rules.candidates
        kept = np.array(self.kept, int)
        orders = {}
        for adds in set(self.adds.tolist()):
            entries = np.concatenate([own for own, new in zip(self._offers.values(), self.adds) if new == adds])
            sites = np.unique(candidates.site_of(entries))
            if adds:
                orders[adds] = self._spread_out(sites, self.rules.most - len(kept), beside=kept)
            else:
                upgradable = np.intersect1d(sites, candidates.site_of(kept))
                orders[adds] = self._spread_out(upgradable, len(upgradable), beside=kept[:0])
        sequences = [candidates.with_type(orders[adds], own) for adds, own in zip(self.adds.tolist(), self.types)]
        return [sequence[np.isin(sequence, own)] for sequence, own in zip(sequences, self._offers.values())]

    @property
    def candidates(self) -> Ints:
        """All candidates that the layout of any mix draws on."""
        return np.unique(np.concatenate([np.array(self.kept, int), *self._sequences]))

    def layout(self, mix: Mix) -> Layout:
        """A mix's stations on the evenly spread sequence of sites, whatever the limits on sites."""
        site_of = self.rules.candidates.site_of
        bought = np.empty(0, int)
        for count, sequence in zip(mix, self._sequences):
            bought = np.append(bought, sequence[~np.isin(site_of(sequence), site_of(bought))][:count])
        kept = np.array(self.kept, int)
        return tuple(sorted([*kept[~np.isin(site_of(kept), site_of(bought))].tolist(), *bought.tolist()]))

    def room(self, mix: Sequence[int], purchase: int, prices: Floats, budget: float) -> int:
        """The most of one purchase that fit beside the mix's others; below 0 if those break a limit."""
        others = np.array(mix)
        others[purchase] = 0
        money = ceiling(budget) - others @ prices
        of_type = self.most_of_type - np.bincount(self.types, others, len(self.most_of_type))
        new = self.rules.most - len(self.kept) - others @ self.adds
        upgrades = len(self.kept) - others @ ~self.adds
        if min(money, of_type.min(), new, upgrades) < 0:
            return -1
        affordable = money / prices[purchase] if prices[purchase] else np.inf
        places = min(new if self.adds[purchase] else upgrades, len(self._sequences[purchase]))
        return int(min(affordable, of_type[self.types[purchase]], places))

    def is_enough(self, mix: Mix) -> bool:
        """Whether a mix brings the network to the least number of stations that the rules ask for."""
        return bool(len(self.kept) + np.array(mix) @ self.adds >= self.rules.least)

    def filled(self, mix: Sequence[int], purchase: int, prices: Floats, budget: float) -> Mix | None:
        """The mix with as many of one purchase as fit; None if that breaks a limit."""
        count = self.room(mix, purchase, prices, budget)
        found = _changed(mix, purchase, count)
        return found if count >= 0 and self.is_enough(found) else None

    def of_one_type(self, prices: Floats, budget: float) -> list[Mix]:
        """A mix for each type that can do it alone: as many new stations as fit, and upgrades from what is left."""
        mixes = []
        for own in dict.fromkeys(self.types.tolist()):
            mix = [0] * len(prices)
            for purchase in sorted(np.flatnonzero(self.types == own).tolist(), key=lambda one: not self.adds[one]):
                mix[purchase] = max(self.room(mix, purchase, prices, budget), 0)
            mixes.append(tuple(mix))
        return [mix for mix in mixes if any(mix) and self.is_enough(mix)]

    def evenly_spent(self, budget: float) -> Mix:
        """A mix that needs no model: an equal share of the budget, and of the stations, for each type of new one."""
        prices = self.prices(0.5)
        mix = [0] * len(self.purchases)
        new = np.flatnonzero(self.adds).tolist()
        for done, purchase in enumerate(new):
            share = (budget - np.dot(mix, prices)) / (len(new) - done)
            stations = math.ceil((self.rules.most - len(self.kept) - sum(mix)) / (len(new) - done))
            mix[purchase] = max(min(self.room(mix, purchase, prices, np.dot(mix, prices) + share), stations), 0)
        return tuple(mix)


@dataclass(frozen=True, eq=False)
class MixSearch:
    options: PurchaseOptions
    errors: Callable[[Sequence[Layout]], Floats]
    _known: dict[Mix, float] = field(default_factory=dict)

    def _ranked(self, mixes: Iterable[Mix]) -> list[Mix]:
        """The mixes that give a map, the best first."""
        mixes = list(dict.fromkeys(mixes))
        if fresh := [mix for mix in mixes if mix not in self._known]:
            self._known.update(zip(fresh, self.errors([self.options.layout(mix) for mix in fresh]).tolist()))
        return sorted((mix for mix in mixes if np.isfinite(self._known[mix])), key=self._known.__getitem__)

    def within(self, budget: float, prices: Floats) -> list[Mix]:
        """The mixes that were tried for a budget, the best first."""
        options = self.options
        if (every := self._every_mix(prices, budget)) is not None:
            return self._ranked(every)
        cheapest = len(prices) - 1
        starts = [*options.of_one_type(prices, budget), *(mix for mix in self._known if np.dot(mix, prices) <= budget)]
        starts += self._neighbours((0,) * len(prices), prices, budget)
        starts += filter(None, [options.filled(options.evenly_spent(budget), cheapest, prices, budget)])
        ranked = self._ranked(starts)
        for _ in range(_MOST_ROUNDS if ranked else 0):
            best = ranked[0]
            ranked = self._ranked([*ranked, *self._neighbours(ranked[0], prices, budget)])
            if ranked[0] == best:
                break
        return ranked

    def _every_mix(self, prices: Floats, budget: float) -> list[Mix] | None:
        """All mixes, each filled up with the cheapest purchase; None if they are too many."""
        options = self.options
        last = len(prices) - 1
        most = _MOST_LISTED * min(1, (100 / options.rules.most) ** 2)  # large networks take long to score
        mixes: list[Mix] = [(0,) * len(prices)]
        for one in range(last):
            mixes = [
                _changed(mix, one, count)
                for mix in mixes
                for count in range(options.room(mix, one, prices, budget) + 1)
            ]
            if len(mixes) > most:
                return None
        return [found for mix in mixes if (found := options.filled(mix, last, prices, budget)) is not None]

    def _neighbours(self, mix: Mix, prices: Floats, budget: float) -> Iterator[Mix]:
        """One purchase changes, and another makes up for it. Where the count is limited, that may take two."""
        options = self.options
        rules = options.rules
        purchases = range(len(mix))
        limit = rules.most if len(options.kept) + np.dot(mix, options.adds) >= rules.most else rules.least
        for changed in purchases:
            step = max(2, mix[changed] // 3)
            for count in {max(mix[changed] + change, 0) for change in (-step, -1, 1, step)} | {0}:
                moved = _changed(mix, changed, count)
                others = [one for one in purchases if one != changed]
                found = [options.filled(moved, one, prices, budget) for one in others]
                for dear, cheap in itertools.combinations([one for one in others if options.adds[one]], 2):
                    found.append(self._with_count(moved, dear, cheap, prices, budget, limit))
                yield from filter(None, found)

    def _with_count(self, mix: Mix, dear: int, cheap: int, prices: Floats, budget: float, count: int) -> Mix | None:
        """The mix with the most of the dear purchase at which the cheap one still brings it to `count` stations."""
        options = self.options
        counts = list(mix)
        counts[dear] = counts[cheap] = 0
        wanted = count - len(options.kept) - int(np.dot(counts, options.adds))
        spare = ceiling(budget) - np.dot(counts, prices) - wanted * prices[cheap]
        if wanted <= 0 or spare < 0:
            return None
        affordable = spare / (prices[dear] - prices[cheap]) if prices[dear] > prices[cheap] else wanted
        counts[dear] = max(int(min(affordable, wanted, options.room(counts, dear, prices, budget))), 0)
        return options.filled(counts, cheap, prices, budget)
