"""What a plan has to beat: designs from geometry, and greedy ones from a covariance."""

from dataclasses import replace
from random import Random

import numpy as np
from scipy.linalg import eigh

from ..core.arrays import Floats
from ..core.candidates import Layout
from ..core.lazy import lazy
from ..core.threads import parallel_map
from ..scoring.problem import Problem, covariance_among, expecting
from ..search import exchange
from ..search.designs import (
    DesignMethod,
    even_design,
    kmeans_design,
    maximin_design,
    mean_squared_gap,
    minimax_design,
    nearest_layout,
    random_design,
)
from ..search.retyping import like
from ..search.rules import Rules
from .pivots import mutual_information_order, pivoted_qr_order

# The names of the baselines are keys of run.json and part of the seeds, so they stay as they are.
EVEN = "k-means"
GREEDY = ("greedy-variance", "mutual-information", "pivoted-qr")
_DESIGNS = {
    "random": (random_design, 15),
    EVEN: (even_design, 9),
    "maximin": (maximin_design, 3),
    "minimax": (minimax_design, 3),
}
"""Each kind of design, and how many networks are drawn of it."""
GEOMETRIC = tuple(_DESIGNS)
_GREEDY_CANDIDATES = 600
_MIX_CANDIDATES = 4000
LARGE = 500
"""Beyond this many stations, one network of a kind is as good as any other, and greedy ones would take minutes."""


def baseline_kinds(rules: Rules) -> tuple[str, ...]:
    """The greedy kinds choose among sites with one type each, and only for networks that are not large."""
    has_greedy = rules.most <= LARGE and rules.candidates.types == 1
    return (*GEOMETRIC, *GREEDY) if has_greedy else GEOMETRIC


class Baselines:
    """Networks that keep a study's limits. Those from geometry are the same in every fold."""

    def __init__(self, rules: Rules, area: Floats, seed: int) -> None:
        self.rules = rules
        self.area = area
        self.seed = seed
        self._made: dict[tuple[str, int, int], Layout | None] = {}
        self._by_mix: dict[tuple[int, ...], Baselines] = {}

    @lazy
    def at_any_cost(self) -> "Baselines":
        """These baselines show how many stations it would take, whatever the budget."""
        rules = replace(self.rules.without_budget, least=1, most=len(self.rules.candidates))
        return Baselines(rules, self.area, self.seed)

    def like(self, network: Layout) -> "Baselines":
        """Where types are chosen, baselines have a network's existing stations and as many new ones of each type."""
        candidates = self.rules.candidates
        if candidates.purchase is None:
            return self
        existing = set(candidates.standing).intersection(network)
        key = (*sorted(existing), -1, *sorted(candidates.purchase[list(network)].tolist()))
        return self._by_mix.setdefault(key, _OfOneMix(self._pool, self.area, self.seed, network))

    @lazy
    def _pool(self) -> Rules:
        return self.rules.pooled(max(_MIX_CANDIDATES, 20 * self.rules.most), self.seed)

    def _drawn(self, design: DesignMethod, count: int, rng: Random) -> Layout | None:
        return design(self.rules, self.area, count, rng)

    def layouts(self, kind: str, count: int, most: int | None = None) -> list[Layout]:
        """Several networks of one of the `GEOMETRIC` kinds."""
        design, draws = _DESIGNS[kind]
        draws = min(draws, most or draws)
        if count > 150:
            draws = min(draws, 3 if kind == EVEN and count <= LARGE else 1)
        keys = [(kind, count, draw) for draw in range(draws)]
        missing = [key for key in keys if key not in self._made]
        made = parallel_map(lambda key: self._drawn(design, count, Random(f"{self.seed}{key}")), missing)
        self._made.update(zip(missing, made))
        return [layout for key in keys if (layout := self._made[key]) is not None]

    def greedy(self, planning: Problem, modelled: Problem, counts: list[int]) -> dict[str, dict[int, list[Layout]]]:
        """Grow a network for each of the `GREEDY` kinds and each count.

        The first lowers the kriging variance most. The others use the covariance that the plan itself was made for.
        """
        most = max(counts)
        pool = self.at_any_cost.rules.pooled(max(_GREEDY_CANDIDATES, 3 * most), self.seed)
        covariance = covariance_among(modelled, pool.candidates.sites)
        if not 0 < np.trace(covariance) < np.inf:  # as where a trial has seen only a dry season
            return {kind: {count: [] for count in counts} for kind in GREEDY}
        leading = (max(0, len(covariance) - most), len(covariance) - 1)
        modes = eigh(covariance, subset_by_index=leading, check_finite=False)[1][:, ::-1]
        orders = (
            dict.fromkeys(counts, self._least_variance_order(pool, planning, most)),
            dict.fromkeys(counts, mutual_information_order(pool, covariance, most)),
            {count: pivoted_qr_order(pool, modes, count) for count in counts},
        )
        return {
            kind: {count: self._allowed(order, count) for count, order in by_count.items()}
            for kind, by_count in zip(GREEDY, orders)
        }

    def _least_variance_order(self, pool: Rules, problem: Problem, most: int) -> list[int]:
        quick = replace(problem.thinned(max(1000, 5 * most)).kriged, searching=True)
        quick = expecting(quick, (), pool.candidates.sites)
        start = list(pool.candidates.fixed)
        if len(start) < (terms := quick.drift.shape[1]):  # kriging needs this many before a variance exists
            start = list(kmeans_design(pool, self.area, terms, Random(0)) or start)
        guide = quick.variance_guide
        assert guide is not None
        return exchange.grow(pool, guide, start, most)

    def _allowed(self, order: list[int], count: int) -> list[Layout]:
        """The first `count` sites, or the nearest ones that keep every limit."""
        places = self.rules.candidates.box[self.rules.candidates.movable(order[:count])]
        layout = nearest_layout(self.rules, places, Random(0)) if len(order) >= count else None
        return [] if layout is None else [layout]


class _OfOneMix(Baselines):
    def __init__(self, rules: Rules, area: Floats, seed: int, network: Layout) -> None:
        super().__init__(rules, area, seed)
        self._network = network

    def _drawn(self, design: DesignMethod, count: int, rng: Random) -> Layout | None:
        assert count == len(self._network)
        return like(self._network, self.rules, self.area, rng, design)


def even_network(rules: Rules, area: Floats, seed: int) -> Layout | None:
    """Of a few k-means networks of the largest allowed size, find the one that covers the area best."""
    drawn = filter(rules.allows, Baselines(rules, area, seed).layouts(EVEN, rules.most, 3))
    return min(drawn, key=lambda layout: mean_squared_gap(rules, area, layout), default=None)
