"""All that decides a search, and the search that follows from it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from random import Random

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.candidates import Layout
from ...core.lazy import lazy
from ...estimation.error_model import Guide
from ...geostat.sampling import graded_area
from ...model.fitted import FieldModel
from ...scoring.batch import Batch
from ...scoring.objective import traits_of
from ...scoring.problem import Problem, expecting
from ...scoring.scorecard import Scorecard
from ...search.gateway_counts import FewerGateways
from ...search.nsga import Search, SearchState
from ...search.rules import Rules
from ...search.strategies import Exchange, Strategy, even_sampling, spread_counts
from ...search.sweeping import Aim, SweepSearch
from ...validation.baselines import even_network
from .search_space import SearchSpace, guide_in_patch
from .strategy import MOST_SWEPT, swept_counts
from .task import Task
from .trust import Trust

# Chosen, not fitted.
_THRIFTS = (0.1, 0.2, 0.4, 1.0)  # see `Sweeps.thrift`
_THRIFTS_OVER_RANGE = (0.3,)
_FINE_DETAIL = 3.5  # see `Sweeps.detail`; it is affordable where only one network is swept


Losses = Callable[[Sequence[Layout]], Floats]


@dataclass(frozen=True, eq=False)
class BestBuys:
    """The budgets that a search with types worked toward, and the best networks within each."""

    budgets: Sequence[float] = ()
    layouts: Sequence[Layout] = ()


@dataclass(frozen=True, eq=False)
class SearchSetup:
    """All that decides a search. A worker on another machine builds the search from it."""

    task: Task
    model: FieldModel
    trust: Trust
    strategy: Strategy
    candidates: int
    """The size of the pool, if the search needs one."""
    head_start: Sequence[Layout] = ()
    refines: bool = False
    """Whether the best network of a pool then moves to any cell."""
    is_trial: bool = False

    @lazy
    def space(self) -> SearchSpace:
        """What the search chooses from, and scores on."""
        return SearchSpace(self.task, self.model, self.trust, self.candidates, self.is_trial)

    def _aims(self) -> list[Aim]:
        """Each size, the largest first, gets an aim for each distinct guide, and some that save money if asked."""
        space = self.space
        objectives = self.task.objectives
        candidates = space.rules.candidates
        few = candidates.sites[:10]
        probe = replace(expecting(space.problem.thinned(10), space.covariances, few), _candidates=few)
        columns: dict[Guide, int] = {}
        for column in sorted(range(len(objectives)), key=lambda n: objectives[n] is not self.task.goals.map_objective):
            objective = objectives[column]
            guide = guide_in_patch(objective, probe)
            if (objective.scores_map or traits_of(objective).reach is not None) and guide is not None:
                columns.setdefault(guide, column)
        sweeps = [(column, space.sweeps(objectives[column])) for column in columns.values()]
        counts = swept_counts(self.task.study, self.task.rules)
        if any(traits_of(one).size == "cost" for one in objectives) and np.ptp(candidates.price[candidates.free]) > 0:
            column, plain = sweeps[0]
            thrifts = _THRIFTS if len(counts) == 1 else _THRIFTS_OVER_RANGE
            sweeps += [(column, replace(plain, thrift=thrift)) for thrift in thrifts]
        if len(counts) == len(sweeps) == 1 and not self.is_trial:
            sweeps = [(column, replace(kind, detail=_FINE_DETAIL)) for column, kind in sweeps]
        return [Aim(count, column, kind) for count in reversed(counts) for column, kind in sweeps]

    def sweep_starts(self, rules: Rules, area: Floats, size: int, rng: Random) -> list[Layout]:
        """Evenly spread networks, and for each size one that is denser where those err most.

        A sweep keeps each station in its patch, so it cannot shift stations from calm country to difficult one.
        Keeping a limit takes a pass over the candidates for each station, so a sample serves where there is one.
        """
        rules = self.task.samples.pool(20 * rules.most) if rules.limits else rules
        even = even_sampling(rules, area, size, rng)
        if not self.task.seeks_least_error:
            return even
        scored = self.space.scored
        errors = Batch(scored, np.array(even[:1])).cell_errors()[0]
        if not 0 < errors.sum() < np.inf:
            return even
        points = rules.candidates.box[scored.targets]
        graded = graded_area(area, points, errors, len(even[0]))
        return even + even_sampling(rules, graded, len(set(spread_counts(rules, size))), rng)

    def _new_search(self, losses: Losses, head_start: list[Layout]) -> Search:
        task = self.task
        rules = self.space.rules
        if not task.by_patches:
            strategy = self.strategy
            if len(rules.gateway_costs) > 1 and any(traits_of(one).size == "cost" for one in task.objectives):
                strategy = replace(strategy, local_search=(*strategy.local_search, FewerGateways(Exchange())))
            return Search(rules, losses, task.samples.area, strategy, 0, self.space.guides, head_start)
        starts = max(min(self.strategy.population, MOST_SWEPT), len(swept_counts(task.study, task.rules)))
        strategy = replace(self.strategy, population=starts, sampling=self.sweep_starts, local_search=())
        return SweepSearch(rules, losses, task.samples.area, strategy, head_start=head_start, aims=self._aims())

    @lazy
    def _search(self) -> Search:
        allowed = [layout for layout in self.head_start if self.space.rules.allows(layout)]
        return self._new_search(Scorecard(self.space.scored, self.task.objectives).losses, allowed)

    def best_buys(self, state: SearchState) -> BestBuys:
        """The best networks for some budgets, found while the search's tables are still there."""
        return BestBuys()

    def leading_rows(self, leaders: Ints, best: int) -> Ints:
        """Which of the best networks of each size must reach the final scoring."""
        return leaders

    def even_rivals(self, finalists: Sequence[Layout]) -> list[Layout]:
        """Where the checks trust only even spacing: an evenly spread network for each size."""
        task = self.task
        sized = (replace(task.rules, least=count, most=count) for count in sorted(set(map(len, finalists))))
        return list(filter(None, (even_network(rules, task.samples.area, task.study.seed) for rules in sized)))

    def with_best_buys(self, finalists: list[Layout], buys: BestBuys, planning: Problem) -> list[Layout]:
        return finalists

    def of_one_type(self, finalists: Sequence[Layout]) -> tuple[Layout, ...]:
        """The networks that mixes of types are compared with."""
        return ()

    def search(self, island: int = 0) -> Search:
        """One population's search. All share their tables."""
        return replace(self._search, seed=f"{self.task.study.seed}/{island}")

    def portable(self) -> "SearchSetup":
        return replace(self, task=self.task.portable())
