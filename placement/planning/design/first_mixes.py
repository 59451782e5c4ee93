"""Where types are chosen: the networks that a search starts from."""

from dataclasses import dataclass, replace

from ...core.candidates import Layout
from ...core.lazy import lazy
from ...scoring.objective import traits_of
from ...scoring.problem import narrowed
from ...scoring.scorecard import Scorecard
from ...search.mixes import PurchaseOptions
from ...search.sweeping import Aim, MixAim
from .budgets import SHARES, TRIAL_SHARES, TRIAL_SHARES_FOR_KNEE, Start, budgets_of, even_starts, exchanged, within
from .search_space import SearchSpace


@dataclass(frozen=True, eq=False)
class FirstMixes:
    """For each of some budgets, the best mixes of types and each type alone."""

    space: SearchSpace
    is_trial: bool

    @lazy
    def _options(self) -> PurchaseOptions:
        task = self.space.task
        rules = self.space.rules
        return task.market(task.pool(20 * rules.most) if task.by_patches else rules)

    @lazy
    def budgets(self) -> list[float]:
        """Those for which the search gets networks to start from."""
        task = self.space.task
        shares = SHARES
        if self.is_trial:
            shares = TRIAL_SHARES if task.spends_budget else TRIAL_SHARES_FOR_KNEE
        trades = any(traits_of(one).size for one in task.objectives)
        return budgets_of(self._options, task.study.budget, shares if trades else (1.0,))

    @lazy
    def _starts(self) -> list[Start]:
        task = self.space.task
        problem = self.space.scored
        options = self._options
        if task.by_patches:
            problem = narrowed(problem, options.candidates)
        card = Scorecard(problem, [task.merit])
        compared = self.budgets[-1:] if self.is_trial and task.spends_budget else self.budgets
        return even_starts(
            options,
            lambda layouts: card.losses(layouts)[:, 0],
            self.budgets,
            task.study.seed,
            quick=self.is_trial,
            compared=compared,
        )

    @lazy
    def layouts(self) -> list[Layout]:
        """After the exchange step. Large networks stay evenly spread, since sweeps improve them later."""
        space = self.space
        even = [start.layout for start in self._starts]
        if space.task.by_patches:
            return even
        improved = []
        for guide in space.guides:
            improved += exchanged(space.rules, guide, self._starts, space.task.study.seed, quick=self.is_trial)
        return improved or even

    def aims(self) -> list[Aim]:
        """For the sweeps of large networks: one for each mix, within its own budget."""
        task = self.space.task
        lead = task.lead or next(one for one in task.objectives if one.scores_map)
        column = task.objectives.index(lead)
        sweeps = self.space.sweeps(lead)
        aims: list[Aim] = []
        for start in self._starts:
            own = replace(sweeps, rules=within(self.space.rules, start.budget))
            aims.append(MixAim(len(start.layout), column, own, start.layout))
        return aims
