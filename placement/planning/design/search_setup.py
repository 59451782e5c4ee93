"""All that decides a search, and the search that follows from it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from random import Random

import numpy as np

from ...core.arrays import Floats
from ...core.candidates import Layout
from ...core.lazy import lazy
from ...estimation.error_model import Guide
from ...model.fitted import Model
from ...scoring.objective import traits_of
from ...scoring.problem import expecting
from ...scoring.scorecard import Scorecard
from ...search.nsga import Search
from ...search.retyping import Retyping
from ...search.rules import Rules
from ...search.strategies import Exchange, GuidedMutation, Strategy, even_sampling
from ...search.sweeping import Aim, SweepSearch
from .first_mixes import FirstMixes
from .search_space import SearchSpace, guide_in_patch
from .task import MOST_SWEPT, Task
from .trust import Trust

# Chosen, not fitted.
_THRIFTS = (0.1, 0.2, 0.4, 1.0)  # see `Sweeps.thrift`
_THRIFTS_OVER_RANGE = (0.3,)


@dataclass(frozen=True, eq=False)
class SearchSetup:
    """All that decides a search. A worker on another machine builds the search from it."""

    task: Task
    model: Model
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
        return SearchSpace(self.task, self.model, self.trust, self.candidates)

    @lazy
    def mixes(self) -> FirstMixes:
        """What it starts from, where types are chosen."""
        return FirstMixes(self.space, self.is_trial)

    def _aims(self) -> list[Aim]:
        """For each size, the largest first: one for each distinct guide, and some that save money if that is asked."""
        space = self.space
        objectives = self.task.objectives
        candidates = space.rules.candidates
        few = candidates.sites[:10]
        probe = replace(expecting(space.problem.thinned(10), space.covariances, few), _candidates=few)
        columns: dict[Guide, int] = {}
        for column in sorted(range(len(objectives)), key=lambda n: objectives[n] is not self.task.map_objective):
            objective = objectives[column]
            guide = guide_in_patch(objective, probe)
            if (objective.scores_map or traits_of(objective).reach is not None) and guide is not None:
                columns.setdefault(guide, column)
        sweeps = [(column, space.sweeps(objectives[column])) for column in columns.values()]
        counts = self.task.swept_counts
        if any(traits_of(one).size == "cost" for one in objectives) and np.ptp(candidates.price[candidates.free]) > 0:
            column, plain = sweeps[0]
            thrifts = _THRIFTS if len(counts) == 1 else _THRIFTS_OVER_RANGE
            sweeps += [(column, replace(plain, thrift=thrift)) for thrift in thrifts]
        return [Aim(count, column, kind) for count in reversed(counts) for column, kind in sweeps]

    def _even_in_pool(self, rules: Rules, area: Floats, size: int, rng: Random) -> list[Layout]:
        """Keeping a limit takes a pass over the candidates for each station, so a sample serves where there is one."""
        return even_sampling(self.task.pool(20 * rules.most) if rules.constraints else rules, area, size, rng)

    @lazy
    def _search(self) -> Search:
        task = self.task
        strategy = self.strategy
        rules = self.space.rules
        losses = Scorecard(self.space.scored, task.objectives).losses
        allowed = [layout for layout in self.head_start if rules.allows(layout)]
        if task.chooses_types:
            first = self.mixes.layouts  # found once here, and not by every island
            later = () if self.is_trial else (Exchange(starts=0), GuidedMutation())
            variation = Retyping(strategy.variation)
            strategy = replace(strategy, sampling=lambda *_: first, variation=variation, local_search=later)
            if task.by_patches:
                strategy = replace(strategy, local_search=())
                return SweepSearch(rules, losses, task.area, strategy, head_start=allowed, aims=self.mixes.aims())
        elif task.by_patches:
            starts = max(min(strategy.population, MOST_SWEPT), len(task.swept_counts))
            strategy = replace(strategy, population=starts, sampling=self._even_in_pool, local_search=())
            return SweepSearch(rules, losses, task.area, strategy, head_start=allowed, aims=self._aims())
        return Search(rules, losses, task.area, strategy, 0, self.space.guides, allowed)

    def search(self, island: int = 0) -> Search:
        """One population's search. All share their tables."""
        return replace(self._search, seed=f"{self.task.study.seed}/{island}")

    def portable(self) -> "SearchSetup":
        """For another machine."""
        return replace(self, task=self.task.portable())
