"""What a plan has to beat: designs from geometry, and greedy variance reduction."""

from dataclasses import replace
from random import Random

from ..core.arrays import Floats
from ..core.candidates import Layout
from ..core.lazy import lazy
from ..core.threads import parallel_map
from ..scoring.problem import Expectation, Problem
from ..search import exchange
from ..search.designs import even_design, kmeans_design, maximin_design, minimax_design, nearest_layout, random_design
from ..search.rules import Rules

EVEN, GREEDY = "k-means", "greedy-variance"
_DESIGNS = {
    "random": (random_design, 15),
    EVEN: (even_design, 9),
    "maximin": (maximin_design, 3),
    "minimax": (minimax_design, 3),
}
"""Each kind of design, and how many networks are drawn of it."""
GEOMETRIC = tuple(_DESIGNS)
_GREEDY_CANDIDATES = 600


class Baselines:
    """Networks that keep a study's constraints. Those from geometry are the same in every fold."""

    def __init__(self, rules: Rules, area: Floats, seed: int) -> None:
        self.rules = rules
        self.area = area
        self.seed = seed
        self._made: dict[tuple[str, int, int], Layout | None] = {}

    @lazy
    def at_any_cost(self) -> "Baselines":
        """For asking how many stations it would take, whatever the budget."""
        kept = tuple(constraint for constraint in self.rules.constraints if constraint.burden() is None)
        rules = replace(self.rules, least=1, most=len(self.rules.candidates), constraints=kept)
        return Baselines(rules, self.area, self.seed)

    def layouts(self, kind: str, count: int, most: int | None = None) -> list[Layout]:
        """Several networks of one of the `GEOMETRIC` kinds."""
        design, draws = _DESIGNS[kind]
        draws = min(draws, most or draws, 3 if count > 150 else draws)
        keys = [(kind, count, draw) for draw in range(draws)]
        missing = [key for key in keys if key not in self._made]
        made = parallel_map(lambda key: design(self.rules, self.area, count, Random(f"{self.seed}{key}")), missing)
        self._made.update(zip(missing, made))
        return [layout for key in keys if (layout := self._made[key]) is not None]

    def greedy(self, problem: Problem, counts: list[int]) -> dict[int, list[Layout]]:
        """For each count, the network that grows by the site which lowers the kriging variance most."""
        most = max(counts)
        pool = self.at_any_cost.rules.pooled(max(_GREEDY_CANDIDATES, 3 * most), self.seed)
        expected = Expectation((), pool.candidates.sites)
        quick = replace(problem.thinned(max(1000, 5 * most)).kriged, searching=True, shortcut=expected)
        start = list(pool.candidates.fixed)
        if len(start) < (terms := quick.drift.shape[1]):  # kriging needs this many before a variance exists
            start = list(kmeans_design(pool, self.area, terms, Random(0)) or start)
        guide = quick.variance_guide
        assert guide is not None
        order = exchange.grow(pool, guide, start, most)
        found = {}
        for count in counts:
            places = pool.candidates.box[pool.candidates.movable(order[:count])]
            layout = nearest_layout(self.rules, places, Random(0)) if len(order) >= count else None
            found[count] = [] if layout is None else [layout]
        return found
