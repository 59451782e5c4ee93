"""The parts that make a search: its first layouts, its local search and its stopping rule."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from random import Random
from typing import Protocol

import numpy as np

from ..core.arrays import Floats
from ..core.candidates import Layout
from ..core.threads import parallel_map
from ..estimation.error_model import Guide, following
from . import exchange
from .archive import Archive, scaled
from .designs import kmeans_design, maximin_design, minimax_design
from .rules import Rules
from .variation import PositionalVariation, SetVariation, Variation

Sampling = Callable[[Rules, Floats, int, Random], list[Layout]]
"""A sampling makes the first layouts from the rules, points that cover the map, their number and random numbers."""
Chance = Callable[..., Random]
"""A source of random numbers for a purpose. They depend only on the search's seed and that purpose."""
_CLIMB_PURPOSE = "climb"  # part of the seed: another text gives other networks


def _counts(rules: Rules, size: int) -> list[int]:
    return np.linspace(rules.least, rules.most, size).round().astype(int).tolist()


def _random_layouts(rules: Rules, size: int, rng: Random) -> list[Layout]:
    return [rules.complete((), count, rng) or rules.fallback(count, rng) for count in _counts(rules, size)]


def shuffled_sampling(rules: Rules, area: Floats, size: int, rng: Random) -> list[Layout]:
    """Random sites in random order, for operators that work on positions in a list."""
    return [tuple(rng.sample(layout, len(layout))) for layout in _random_layouts(rules, size, rng)]


def spread_sampling(rules: Rules, area: Floats, size: int, rng: Random) -> list[Layout]:
    """Some evenly spread layouts, the largest first, and then random ones."""
    designs = (kmeans_design, maximin_design, kmeans_design, minimax_design)
    spread = max(1, min(size // 4, 600 // rules.most))
    counts = _counts(rules, size)[:: -max(1, size // spread)][:spread]
    even = [designs[n % 4](rules, area, count, rng) or rules.fallback(count, rng) for n, count in enumerate(counts)]
    return [*even, *_random_layouts(rules, size, rng)]


def spread_counts(rules: Rules, size: int) -> list[int]:
    """This many network sizes, the largest first. Up to `typical_most`, each exceeds the next by one factor."""
    crowded = [rules.most] if rules.typical_most < rules.most and size > 2 else []
    return crowded + np.geomspace(rules.typical_most, rules.least, size - len(crowded)).round().astype(int).tolist()


def even_sampling(rules: Rules, area: Floats, size: int, rng: Random) -> list[Layout]:
    """Evenly spread layouts alone, where layouts are too costly to score random ones."""
    jobs = [(count, Random(rng.getrandbits(64))) for count in spread_counts(rules, size)]
    return parallel_map(lambda job: kmeans_design(rules, area, *job) or rules.fallback(*job), jobs)


class LocalSearch(Protocol):
    """A way to improve layouts with the help of guides."""

    def start(self, rules: Rules, guides: Sequence[Guide], layouts: Sequence[Layout], chance: Chance) -> list[Layout]:
        """Further layouts for the first generation."""

    def step(self, rules: Rules, guides: Sequence[Guide], best: Archive, rng: Random) -> list[Layout]:
        """Further children for a generation, from the best layouts so far. There is at least one guide."""


@dataclass(frozen=True)
class Exchange:
    """The local search that moves one station at a time to the best site that the others leave."""

    starts: int = 4
    """The layouts that are improved for a fixed count. Over a range of counts it is half as many."""
    effort: float = 1500
    """The moves that each may take, counted in moves of 20 stations among 2,500 candidates."""

    @staticmethod
    def _moves(rules: Rules, guides: Sequence[Guide], effort: float) -> int:
        updates = all(hasattr(guide, "follow") for guide in guides)
        cost_of_size = rules.most / 200 if updates else rules.most / 40 + (rules.most / 30) ** 2
        cost = len(rules.candidates) / 2500 * cost_of_size
        return max(2, int(effort / max(0.5, cost)))

    def start(self, rules: Rules, guides: Sequence[Guide], layouts: Sequence[Layout], chance: Chance) -> list[Layout]:
        """Exchange from the first layouts; over a range of counts, up or down it, each size from the one before."""
        counts = np.unique(np.geomspace(rules.least, rules.most, 60).round().astype(int)).tolist()
        moves = self._moves(rules, guides, self.effort / len(counts))
        sweeps = 6 if len(counts) == 1 else 2

        def climb(guide: Guide, number: int) -> list[Layout]:
            guide = following(guide)
            rng = chance(_CLIMB_PURPOSE, number)
            layout = layouts[number % len(layouts)]
            found = []
            ordered = counts if number % 2 else reversed(counts)
            for count in ordered:
                grown = exchange.grow(rules, guide, exchange.prune(rules, layout, count), count)
                if len(grown) == count and rules.allows(grown):
                    layout = exchange.polish(rules, guide, grown, min(moves, sweeps * count), rng)
                    found.append(layout)
            return found

        starts = self.starts if len(counts) == 1 else math.ceil(self.starts / 2)
        jobs = [(guide, number) for guide in guides for number in range(starts)]
        return [layout for found in parallel_map(lambda job: climb(*job), jobs) for layout in found]

    def step(self, rules: Rules, guides: Sequence[Guide], best: Archive, rng: Random) -> list[Layout]:
        """Two of the best layouts, each with a neighbourhood cleared and filled again."""
        moves = min(10, self._moves(rules, guides, 40))
        jobs = [(rng.choice(guides), rng.choice(best.layouts), Random(rng.getrandbits(64))) for _ in range(2)]
        return parallel_map(lambda job: exchange.rework(rules, job[0], job[1], moves, job[2]), jobs)


@dataclass(frozen=True)
class GuidedMutation:
    """The local search that fills in the front between its ends, where no one guide leads."""

    parents: int = 2
    stations: int = 4
    """How many stations of each parent move, one at a time."""

    def start(self, rules: Rules, guides: Sequence[Guide], layouts: Sequence[Layout], chance: Chance) -> list[Layout]:
        return []

    def step(self, rules: Rules, guides: Sequence[Guide], best: Archive, rng: Random) -> list[Layout]:
        """Single moves from the layouts that are best under random weights, which often favour one objective."""
        if best.losses.shape[1] < 2:
            return []
        losses = scaled(best.losses)
        children = []
        for _ in range(self.parents):
            weights = [rng.expovariate(1) ** 2 for _ in losses.T]
            parent = best.layouts[int((losses @ weights).argmin())]
            children += exchange.runners_up(rules, rng.choice(guides), parent, self.stations, rng)
        return children


@dataclass(frozen=True)
class Stopping:
    generations: int = 150
    patience: int = 25
    """A search ends when the front has stood still for this many generations."""
    tolerance: float = 0.01
    """It also ends when that many have raised the hypervolume by less than this share."""

    def stagnant(self, hypervolumes: Sequence[float], still_for: int, candidates: int) -> bool:
        """Whether the search has stopped improving. Among 100 candidates or fewer, any gain counts."""
        if still_for >= self.patience:
            return True
        if not self.tolerance or len(hypervolumes) <= self.patience or candidates <= 100:
            return False
        return hypervolumes[-1] - hypervolumes[-1 - self.patience] < self.tolerance * hypervolumes[-1]


@dataclass(frozen=True)
class Strategy:
    """How to search. The defaults, with those of `Stopping`, are chosen and not fitted."""

    population: int = 64
    sampling: Sampling = spread_sampling
    variation: Variation = SetVariation(crossover=0.5, mutation=0.5)  # noqa: RUF009  (it is frozen)
    local_search: tuple[LocalSearch, ...] = (Exchange(), GuidedMutation())
    stopping: Stopping = Stopping()


PAPER = Strategy(
    population=50,
    sampling=shuffled_sampling,
    variation=PositionalVariation(crossover=0.7, mutation=0.05),
    local_search=(),
    stopping=Stopping(generations=20_000, patience=50, tolerance=0),
)
"""The search of Susanto et al. (2016)."""
