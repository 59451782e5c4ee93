"""All that decides a search, and the search that follows from it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from random import Random
from typing import Literal

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.candidates import Layout
from ..core.lazy import lazy
from ..core.targets import Targets
from ..errors.protocol import Guide
from ..model.covariance import ExpectedCovariance
from ..model.fitted import Model
from ..scoring.objective import Objective, role_of
from ..scoring.problem import Expectation, Problem
from ..scoring.scorecard import Scorecard, map_rmse
from ..search.nsga import Search
from ..search.patches import Sweeps
from ..search.rules import Rules
from ..search.strategies import Strategy, even_sampling
from ..search.sweeping import Aim, SweepSearch
from .task import MOST_SWEPT, Task

_CELLS_PER_CANDIDATE = 1.6
_PLAIN_CELLS = 1000  # without tables, every scored cell costs time for every layout
_REFINING_SWEEPS = 3
_PATCH_SHARE = 0.4  # of the study's candidates, which one patch weighs
_THRIFTS, _THRIFTS_OVER_RANGE = (0.1, 0.2, 0.4, 1.0), (0.3,)  # see `Sweeps.thrift`


@dataclass(frozen=True)
class Trust:
    """How far a design relies on the history."""

    shrinkage: float | None = None
    """The share of random weather; None for what suits the model."""
    generic: bool = False
    """Whether to plan for generic weather instead."""
    even: bool = False
    """Whether to recommend evenly spread sites, whatever the search finds."""

    @property
    def basis(self) -> Literal["history", "generic", "even"]:
        """In one word, for the record."""
        return "even" if self.even else "generic" if self.generic else "history"

    def share_of_random(self, model: Model) -> float | None:
        """Of the weather that it plans for; None where the estimator's own covariance serves."""
        if self.generic:
            return 1.0
        return model.default_shrinkage if self.shrinkage is None and not model.fits_history else self.shrinkage

    def covariances(self, model: Model) -> tuple[ExpectedCovariance, ...]:
        """The weather to plan for."""
        if self.generic:
            return model.generic()
        return model.covariances if self.shrinkage is None or model.fits_history else model.blended(self.shrinkage)


@dataclass(frozen=True, eq=False)
class Recipe:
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

    @property
    def models_errors(self) -> bool:
        """Whether layouts are scored on the weather to expect, and not on the history itself."""
        wanted = self._scores_map or self.model.fits_history or self.trust.shrinkage is not None
        return wanted and self.model.linear

    @property
    def _scores_map(self) -> bool:
        return any(objective.scores_map for objective in self.task.objectives)

    @lazy
    def rules(self) -> Rules:
        """Over the candidates that the search chooses from."""
        pooled = (self._scores_map or self.models_errors) and not self.task.by_patches
        return self.task.pool(self.candidates) if pooled else self.task.rules

    @lazy
    def covariances(self) -> tuple[ExpectedCovariance, ...]:
        """The weather that it plans for."""
        return self.trust.covariances(self.model)

    @property
    def cells(self) -> int:
        """How many cells stand in for the map."""
        if self.task.by_patches:
            return self.task.judged_cells
        return round(_CELLS_PER_CANDIDATE * max(self.candidates, len(self.rules.candidates)))

    @lazy
    def _problem(self) -> Problem:
        problem, searched = replace(self.task.problem(self.model), searching=True), self.task.searched
        return problem if searched is None else replace(problem, sample=(searched.sites, searched.weights))

    def _guide_on(self, objective: Objective, targets: Targets, sites: Ints) -> Guide | None:
        expectation = Expectation(self.covariances, sites)
        return objective.guide(replace(self._problem, sample=(targets.sites, targets.weights), shortcut=expectation))

    def _sweeps(self, objective: Objective) -> Sweeps:
        targets = self.task.searched or self.task.sites.targets
        candidates = math.ceil(_PATCH_SHARE * self.candidates)
        return Sweeps(self.task.rules, targets, partial(self._guide_on, objective), candidates)

    def refined(self, layout: Layout, planning: Problem) -> Layout:
        """After sweeps among all sites, if the search had only a sample of them and the sweeps lower the map error."""
        objective, sampled = self.task.map_objective, len(self.rules.candidates) < len(self.task.rules.candidates)
        if not (self.refines and sampled and self.models_errors and objective is not None):
            return layout
        swept, sweeps, rng = layout, self._sweeps(objective), Random(self.task.study.seed)
        for _ in range(_REFINING_SWEEPS):
            swept = sweeps.sweep(swept, rng)
        modelled = replace(planning.thinned(self.cells), shortcut=Expectation(self.covariances))
        before, after = map_rmse(modelled, [layout, swept])
        return swept if after < before else layout

    def _aims(self) -> list[Aim]:
        """For each size, the largest first: one for each distinct guide, and some that save money if that is asked."""
        objectives, candidates = self.task.objectives, self.rules.candidates
        probe = replace(self._problem.thinned(10), shortcut=Expectation(self.covariances, candidates.sites[:10]))
        columns: dict[Guide, int] = {}
        for column in sorted(range(len(objectives)), key=lambda n: objectives[n] is not self.task.map_objective):
            if objectives[column].scores_map and (guide := objectives[column].guide(probe)) is not None:
                columns.setdefault(guide, column)
        sweeps = [(column, self._sweeps(objectives[column])) for column in columns.values()]
        counts = self.task.swept_counts
        if any(role_of(one) == "cost" for one in objectives) and np.ptp(candidates.price[candidates.free]) > 0:
            column, plain = sweeps[0]
            thrifts = _THRIFTS if len(counts) == 1 else _THRIFTS_OVER_RANGE
            sweeps += [(column, replace(plain, thrift=thrift)) for thrift in thrifts]
        return [Aim(count, column, kind) for count in reversed(counts) for column, kind in sweeps]

    def _even_in_pool(self, rules: Rules, area: Floats, size: int, rng: Random) -> list[Layout]:
        """Keeping a limit takes a pass over the candidates for each station, so a sample serves where there is one."""
        return even_sampling(self.task.pool(20 * rules.most) if rules.constraints else rules, area, size, rng)

    @lazy
    def _search(self) -> Search:
        problem, task, strategy = self._problem, self.task, self.strategy
        if self.models_errors or self._scores_map:
            problem = problem.thinned(self.cells if problem.method else min(self.cells, _PLAIN_CELLS))
        if self.models_errors:
            pool = None if task.by_patches else self.rules.candidates.sites
            problem = replace(problem, shortcut=Expectation(self.covariances, pool))
        losses = Scorecard(problem, task.objectives).losses
        allowed = [layout for layout in self.head_start if self.rules.allows(layout)]
        if task.by_patches:
            starts = max(min(strategy.population, MOST_SWEPT), len(task.swept_counts))
            strategy = replace(strategy, population=starts, sampling=self._even_in_pool, local_search=())
            return SweepSearch(self.rules, losses, task.area, strategy, head_start=allowed, aims=self._aims())
        guides = list(dict.fromkeys(filter(None, (objective.guide(problem) for objective in task.objectives))))
        return Search(self.rules, losses, task.area, strategy, 0, guides, allowed)

    def search(self, island: int = 0) -> Search:
        """One population's search. All share their tables."""
        return replace(self._search, seed=f"{self.task.study.seed}/{island}")

    def portable(self) -> "Recipe":
        """For another machine."""
        return replace(self, task=self.task.portable())
