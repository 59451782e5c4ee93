"""What a plan has to beat: designs from geometry, and greedy variance reduction."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from random import Random

import numpy as np

from ..core.candidates import Layout
from ..core.threads import parallel_map
from ..runs.record import Errors
from ..scoring.problem import Problem
from ..scoring.scorecard import map_rmse
from ..search import exchange
from ..search.constraints import Budget
from ..search.designs import kmeans_design, maximin_design, minimax_design, random_design
from ..search.rules import Rules
from .stage import Stage

EVEN, GREEDY = "k-means", "greedy-variance"
DESIGNS = {"random": random_design, EVEN: kmeans_design, "maximin": maximin_design, "minimax": minimax_design}
_DRAWS = {"random": 15, EVEN: 9, "maximin": 3, "minimax": 3, GREEDY: 1}


class Baselines:
    """They keep the study's constraints and use its interpolator. Each figure is the median of several draws."""

    def __init__(self, stage: Stage, unseen: Problem | None) -> None:
        self.stage, self.unseen = stage, unseen
        self._made: dict[tuple[str, int, int, bool], Layout | None] = {}

    @cached_property
    def _unbounded(self) -> Rules:
        """The rules for asking how many stations it would take, whatever the budget."""
        rules = self.stage.rules
        return replace(
            rules,
            least=1,
            most=len(rules.candidates),
            constraints=tuple(c for c in rules.constraints if not isinstance(c, Budget)),
        )

    @cached_property
    def _greedy(self) -> list[int]:
        rules, problem = self.stage.shortcut(1000)
        guide, start = problem.variance_guide, list(rules.candidates.fixed)
        assert guide is not None
        terms = problem.kriged.drift.shape[1]
        if len(start) < terms:  # kriging needs this many before a variance exists
            start = list(DESIGNS[EVEN](replace(rules, least=terms), self.stage.area, terms, Random(0)) or start)
        return exchange.grow(rules, guide, start, rules.most)

    def layouts(self, kind: str, count: int, draws: int | None = None, *, bounded: bool = True) -> list[Layout]:
        """Several networks of one kind."""
        rules = self.stage.rules if bounded else self._unbounded
        bounded = bounded and self.stage.study.budget is not None
        if kind == GREEDY:
            return [tuple(sorted(self._greedy[:count]))] if len(self._greedy) >= count else []
        usual = _DRAWS[kind] if draws is None or kind == "random" else min(draws, _DRAWS[kind])
        draws = min(usual, 3) if count > 150 else usual
        keys = [(kind, count, draw, bounded) for draw in range(draws)]
        missing, area = [key for key in keys if key not in self._made], self.stage.area
        seed, _ = self.stage.study.seed, rules.candidates.tree
        made = parallel_map(lambda key: DESIGNS[kind](rules, area, count, Random(f"{seed}{key[:3]}")), missing)
        self._made.update(zip(missing, made))
        return [layout for key in keys if (layout := self._made[key]) is not None]

    def errors(self, layouts: Sequence[Layout]) -> Errors | None:
        """The median errors of equally large networks; None if most cannot be scored."""
        if not layouts:
            return None
        planning = float(np.median(map_rmse(self.stage.judge, layouts)))
        unseen = None if self.unseen is None else float(np.median(map_rmse(self.unseen, layouts)))
        cost = float(np.median([self.stage.rules.candidates.price[list(layout)].sum() for layout in layouts]))
        found = Errors(stations=len(layouts[0]), planning=planning, unseen=unseen, cost=cost)
        return found if np.isfinite(planning + (unseen or 0)) else None

    def at(self, count: int, draws: int | None = None) -> dict[str, Errors]:
        """Every kind of baseline that has a network of this size."""
        found = {kind: self.errors(self.layouts(kind, count, draws)) for kind in _DRAWS}
        return {kind: errors for kind, errors in found.items() if errors is not None}

    def matching_count(self, planned: Errors) -> tuple[int | None, bool]:
        """The fewest evenly spaced stations that are as accurate; or the most tried, and True."""
        problem, goal = (
            (self.stage.judge, planned.planning) if planned.unseen is None else (self.unseen, planned.unseen)
        )
        assert problem is not None

        def error(count: int) -> float:
            layouts = self.layouts(EVEN, count, None if count == planned.stations else 5, bounded=False)
            return float(np.median(map_rmse(problem, layouts))) if layouts else np.nan

        high = planned.stations
        low = max(len(self.stage.rules.candidates.fixed), getattr(problem.interpolator, "least_stations", 1)) - 1
        ceiling = min(
            len(self._unbounded.candidates.sites), max(min(6 * high, 400), 2 * high), len(self.stage.area) // 3
        )
        while not (found := error(high)) <= goal:
            if np.isnan(found) or high >= ceiling:
                most = low if np.isnan(found) else high
                return (most, True) if most >= planned.stations else (None, False)
            low, high = high, min(ceiling, int(1.6 * high) + 1)
        while high - low > max(1, high // 30):
            middle = (low + high) // 2
            low, high = (low, middle) if error(middle) <= goal else (middle, high)
        return high, False
