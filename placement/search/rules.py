"""The hard constraints on layouts."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from random import Random
from typing import TypeAlias

import numpy as np
from scipy.spatial import KDTree

from ..core.arrays import Bools, Floats, Ints
from ..core.geometry import unit_box
from ..interpolation.base import distances

Layout: TypeAlias = tuple[int, ...]
_SLACK = 1e-12  # so that rounding never rules out a spacing or a budget that is met exactly


@dataclass(frozen=True, eq=False)
class Rules:
    """Every layout of a search comes out of `complete` or `open_sites`, which is what makes the rules hard."""

    points: Floats
    cost: Floats
    """Of every site."""
    candidates: Ints
    """Sorted, and including the fixed sites."""
    least: int
    most: int
    fixed: Layout = ()
    spacing: float = 0.0
    """Between a new station and any other. Fixed stations stand where they stand."""
    budget: float = np.inf
    witness: Layout = ()
    """A layout that is known to be allowed, as large as could be found."""

    @cached_property
    def free(self) -> Ints:
        """The candidates that are not fixed."""
        return self.candidates[~np.isin(self.candidates, self.fixed)]

    @cached_property
    def box(self) -> Floats:
        """Positions in which ties break alike, whatever the unit."""
        return unit_box(self.points)

    @cached_property
    def tree(self) -> KDTree:
        """Finds the free candidates near a place in `box`."""
        return KDTree(self.box[self.free])

    @cached_property
    def _cheapest(self) -> Floats:
        """The least that any k further stations can cost."""
        return np.append(0, np.cumsum(np.sort(self.cost[self.free])[: self.most]))

    @property
    def _limits(self) -> bool:
        return self.spacing > 0 or self.budget < np.inf

    def movable(self, layout: Iterable[int]) -> list[int]:
        """The stations that are not fixed."""
        fixed = set(self.fixed)
        return [site for site in layout if site not in fixed]

    def allows(self, layout: Iterable[int]) -> bool:
        """Whether a layout keeps every rule."""
        sites = list(layout)
        new = self.movable(sites)
        if not self.least <= len(sites) == len(set(sites)) == len(new) + len(self.fixed) <= self.most:
            return False
        apart = distances(self.points[new], self.points[sites])
        crowded = (apart < self.spacing * (1 - _SLACK)).sum() > len(new) * (self.spacing > 0)
        affordable = self.cost[sites].sum() <= self.budget * (1 + _SLACK)
        return bool(affordable and not crowded and np.isin(new, self.free).all())

    def open_sites(self, layout: list[int], count: int, among: Ints | None = None) -> Bools:
        """Which candidates may join a partial layout that is to grow to `count` stations."""
        among = self.candidates if among is None else among
        if not layout:
            usable = np.ones(len(among), bool)
        elif self.spacing > 0:
            usable = distances(self.points[layout], self.points[among]).min(axis=0) >= self.spacing * (1 - _SLACK)
        else:
            taken = np.zeros(len(self.cost), bool)
            taken[layout] = True
            usable = ~taken[among]
        if self.budget < np.inf:
            reserve = self._cheapest[min(max(count - len(layout) - 1, 0), len(self._cheapest) - 1)]
            usable &= self.cost[among] + self.cost[layout].sum() + reserve <= self.budget * (1 + _SLACK)
        return usable

    def take(self, wishes: Iterable[int], count: int) -> list[int]:
        """The fixed stations, then as many of the wishes as are allowed, in their order, up to `count`."""
        chosen = list(dict.fromkeys((*self.fixed, *wishes)))
        if not self._limits:
            return chosen[:count]
        wished, chosen = np.array(chosen[len(self.fixed) :], dtype=int), list(self.fixed)
        wished = wished[self.open_sites(chosen, count, wished)]
        spent = float(self.cost[chosen].sum())
        while len(wished) and len(chosen) < count:
            chosen.append(int(wished[0]))
            spent += self.cost[wished[0]]
            wished = wished[1:]
            if self.spacing > 0:
                gaps = self.points[wished] - self.points[chosen[-1]]
                wished = wished[np.einsum("ij,ij->i", gaps, gaps) >= (self.spacing * (1 - _SLACK)) ** 2]
            if self.budget < np.inf:
                reserve = self._cheapest[min(max(count - len(chosen) - 1, 0), len(self._cheapest) - 1)]
                wished = wished[self.cost[wished] + spent + reserve <= self.budget * (1 + _SLACK)]
        return chosen

    def complete(self, wishes: Iterable[int], count: int, rng: Random) -> Layout | None:
        """An allowed layout of `count` stations that follows the wishes and fills up at random; None at a dead end."""
        chosen = self.take(wishes, count)
        while len(chosen) < count:
            if not self._limits and 2 * count < len(self.candidates):
                site = int(self.free[rng.randrange(len(self.free))])
                chosen += [site] * (site not in chosen)
                continue
            usable = np.array([self.free[rng.randrange(len(self.free))] for _ in range(32)])
            usable = usable[self.open_sites(chosen, count, usable)]
            usable = usable if len(usable) else self.candidates[self.open_sites(chosen, count)]
            if not len(usable):
                return None
            chosen.append(int(usable[rng.randrange(len(usable))]))
        return tuple(sorted(chosen))

    def fallback(self, count: int, rng: Random) -> Layout:
        """A part of the witness, which is always allowed."""
        new = self.movable(self.witness)
        return tuple(sorted((*self.fixed, *rng.sample(new, min(count - len(self.fixed), len(new))))))

    def densest(self) -> Layout:
        """The largest allowed layout that sweeps, cheapest-first and random packings find, up to `most` stations."""
        rng, box, best = np.random.default_rng(0), self.box[self.free], self.fixed
        sweeps = [box[:, :2] @ (np.cos(angle), np.sin(angle)) for angle in 1e-4 + np.arange(16) * np.pi / 8]
        orders = [*sweeps, *rng.random((8, len(box)))]
        for count in dict.fromkeys((self.most, self.least)):
            for key in orders:
                for keys in ((key, self.cost[self.free]), (key,)) if self.budget < np.inf else ((key,),):
                    chosen = self.take(self.free[np.lexsort(keys)].tolist(), count)
                    best = max(best, tuple(sorted(chosen)), key=len)
                    if len(best) >= count:
                        return best
        return best
