"""The search where stations of several types can be bought. It starts from the best mixes for several budgets."""

from collections.abc import Sequence
from dataclasses import replace
from random import Random

import numpy as np

from ...core.arrays import Ints
from ...core.candidates import Layout
from ...core.lazy import lazy
from ...scoring.objective import traits_of
from ...scoring.problem import Problem, narrowed
from ...scoring.scorecard import Scorecard
from ...search.mixes import PurchaseOptions
from ...search.nsga import Search, SearchState
from ...search.retyping import Retyping, like
from ...search.strategies import Exchange, GuidedMutation
from ...search.sweeping import Aim, MixAim, SweepSearch
from ..study.study import most_cost
from . import picks
from .budgets import SHARES, TRIAL_SHARES, TRIAL_SHARES_FOR_KNEE, Start, budgets_of, even_starts, exchanged
from .refining import refined
from .search_setup import BestBuys, Losses, SearchSetup
from .sizing import purchase_options


class MixSearchSetup(SearchSetup):
    """Networks that buy a single type stay among the finalists, so that the mixes can be compared with them."""

    @lazy
    def _options(self) -> PurchaseOptions:
        rules = self.space.rules
        samples = self.task.samples
        return purchase_options(samples, samples.pool(20 * rules.most) if self.task.by_patches else rules)

    @lazy
    def _budgets(self) -> list[float]:
        task = self.task
        shares = SHARES
        if self.is_trial:
            shares = TRIAL_SHARES if task.sizing.spends_budget else TRIAL_SHARES_FOR_KNEE
        trades = any(traits_of(one).size for one in task.objectives)
        return budgets_of(self._options, most_cost(task.study), shares if trades else (1.0,))

    @lazy
    def _starts(self) -> list[Start]:
        task = self.task
        problem = self.space.scored
        if task.by_patches:
            problem = narrowed(problem, self._options.candidates)
        card = Scorecard(problem, [task.goals.merit])
        compared = self._budgets[-1:] if self.is_trial and task.sizing.spends_budget else self._budgets
        return even_starts(
            self._options,
            lambda layouts: card.losses(layouts)[:, 0],
            self._budgets,
            task.study.seed,
            quick=self.is_trial,
            compared=compared,
        )

    @lazy
    def _first_layouts(self) -> list[Layout]:
        """The starts after the exchange step. Large networks stay evenly spread, since sweeps improve them later."""
        improved = []
        for guide in () if self.task.by_patches else self.space.guides:
            improved += exchanged(self.space.rules, guide, self._starts, self.task.study.seed, quick=self.is_trial)
        return improved or [start.layout for start in self._starts]

    def _aims(self) -> list[Aim]:
        """Each mix is swept within its own budget."""
        task = self.task
        lead = task.goals.lead or next(one for one in task.objectives if one.scores_map)
        column = task.objectives.index(lead)
        sweeps = self.space.sweeps(lead)
        return [
            MixAim(
                len(start.layout), column, replace(sweeps, rules=self.space.rules.within(start.budget)), start.layout
            )
            for start in self._starts
        ]

    def _new_search(self, losses: Losses, head_start: list[Layout]) -> Search:
        rules = self.space.rules
        area = self.task.samples.area
        first = self._first_layouts  # found once here, and not by every island
        later = () if self.is_trial or self.task.by_patches else (Exchange(starts=0), GuidedMutation())
        variation = Retyping(self.strategy.variation)
        strategy = replace(self.strategy, sampling=lambda *_: first, variation=variation, local_search=later)
        if self.task.by_patches:
            return SweepSearch(rules, losses, area, strategy, head_start=head_start, aims=self._aims())
        return Search(rules, losses, area, strategy, 0, self.space.guides, head_start)

    def _only_type(self, layout: Layout) -> int | None:
        """The one type that a network buys, for new stations and upgrades together; None for a mix."""
        sites = self.task.sites
        bought = np.unique(sites.type_of(layout)[sites.is_bought(layout)])
        return int(bought[0]) if len(bought) == 1 else None

    def of_one_type(self, finalists: Sequence[Layout]) -> tuple[Layout, ...]:
        return tuple(layout for layout in finalists if self._only_type(layout) is not None)

    def best_buys(self, state: SearchState) -> BestBuys:
        """Each budget has its best network of all and of each type alone. The best of a single type comes last."""
        task = self.task
        merits: dict[Layout, float] = {}
        if task.goals.lead is not None:
            column = np.vstack([state.losses, state.archive.losses])[:, task.objectives.index(task.goals.lead)]
            merits = dict(zip((*state.population, *state.archive.layouts), column.tolist()))
        if others := [layout for layout in (*self._first_layouts, *state.archive.layouts) if layout not in merits]:
            merits |= dict(zip(others, self.space.merits(others).tolist()))
        scored = [layout for layout in merits if np.isfinite(merits[layout])]
        groups: dict[int | None, list[Layout]] = {None: scored}
        for layout in self.of_one_type(scored):
            groups.setdefault(self._only_type(layout), []).append(layout)
        found = set()
        for group in groups.values():
            rows = picks.best_within(self._budgets, task.sizing.of(group), np.array([merits[one] for one in group]))
            found |= {group[row] for row in rows}
        ranked = sorted(found, key=lambda layout: (self._only_type(layout) is not None, -merits[layout], layout))
        return BestBuys(self._budgets, ranked)

    def leading_rows(self, leaders: Ints, best: int) -> Ints:
        """Nearly every network has a cost of its own, so only the best of all leads."""
        return np.array([best])

    def even_rivals(self, finalists: Sequence[Layout]) -> list[Layout]:
        """None are needed, since `with_best_buys` has spread the finalists themselves."""
        return []

    def with_best_buys(self, finalists: list[Layout], buys: BestBuys, planning: Problem) -> list[Layout]:
        """The best of a single type is refined as the best of all was.

        Where the checks have shown that searched sites lose to even spacing, the networks keep only their mixes.
        """
        task = self.task
        if self.trust.even:
            even = (
                like(layout, self.space.rules, task.samples.area, Random(task.study.seed)) for layout in buys.layouts
            )
            return list(filter(None, even)) or finalists
        return [
            *finalists,
            *buys.layouts,
            *(refined(self, one, planning) for one in self.of_one_type(buys.layouts[-1:])),
        ]
