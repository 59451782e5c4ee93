"""The sites that a search chooses from, and what it scores layouts on."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

from ...core.arrays import Floats, Ints
from ...core.candidates import Layout
from ...core.lazy import lazy
from ...core.targets import Targets
from ...estimation.covariance import ExpectedCovariance
from ...estimation.error_model import Guide
from ...model.fitted import FieldModel
from ...scoring.objective import Objective, traits_of
from ...scoring.problem import Problem, expecting
from ...scoring.scorecard import Scorecard
from ...search.patches import Sweeps
from ...search.rules import Rules
from .task import Task
from .trust import Trust

# These trade time against error. They are chosen, not fitted.
_CELLS_PER_CANDIDATE = 1.6
_PLAIN_CELLS = 1000  # without tables, every scored cell costs time for every layout
_PATCH_SHARE = 0.4  # of the study's candidates, which one patch weighs


@dataclass(frozen=True, eq=False)
class SearchSpace:
    """A task's candidates and targets, or samples of them, under the weather that is planned for."""

    task: Task
    model: FieldModel
    trust: Trust
    candidates: int
    """The size of the pool, if the search needs one."""
    is_trial: bool = False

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
        """The rules are narrowed to the candidates that the search chooses from."""
        if self.task.by_patches or not self._samples:
            return self.task.rules
        return self.task.samples.pool(self.candidates, for_any_count=self.is_trial)

    @property
    def _samples(self) -> bool:
        """Whether it works on samples of the candidates and of the targets."""
        covers = any(traits_of(objective).reach is not None for objective in self.task.objectives)
        return self._scores_map or self.models_errors or covers or self.task.chooses_types

    @lazy
    def covariances(self) -> tuple[ExpectedCovariance, ...]:
        """The weather that it plans for."""
        return self.trust.covariances(self.model)

    @property
    def cells(self) -> int:
        """How many cells stand in for the map."""
        if self.task.by_patches:
            return self.task.samples.checked_cells
        return round(_CELLS_PER_CANDIDATE * max(self.candidates, self.rules.candidates.site_count))

    @lazy
    def problem(self) -> Problem:
        """This problem has all the targets that the search may use."""
        problem = replace(self.task.problem(self.model), searching=True)
        searched = self.task.searched
        return problem if searched is None else replace(problem, sample=(searched.sites, searched.weights))

    @lazy
    def scored(self) -> Problem:
        """What the search scores layouts on."""
        problem = self.problem
        pool = None if self.task.by_patches else self.rules.candidates.sites
        if self._samples:
            problem = problem.thinned(self.cells if problem.method else min(self.cells, _PLAIN_CELLS))
            problem = replace(problem, _candidates=pool, _hedges=self.models_errors and self.trust.shrinkage != 0)
        return expecting(problem, self.covariances, pool) if self.models_errors else problem

    @lazy
    def guides(self) -> list[Guide]:
        found = [objective.guide(self.scored) for objective in self.task.objectives]
        return [guide for guide in dict.fromkeys(found) if guide is not None]

    def merits(self, layouts: Sequence[Layout]) -> Floats:
        """Score layouts on the measure by which the search ranks networks of one cost."""
        return Scorecard(self.scored, [self.task.goals.merit]).losses(layouts)[:, 0]

    def patch_guide(self, objective: Objective, targets: Targets, sites: Ints) -> Guide | None:
        """What steers the moves among some sites, by the error at some targets."""
        problem = replace(self.problem, sample=(targets.sites, targets.weights), _candidates=sites)
        problem = expecting(problem, self.covariances, sites)
        return guide_in_patch(objective, problem)

    def sweeps(self, objective: Objective) -> Sweeps:
        """What improves a network for an objective, patch by patch and among all sites."""
        targets = self.task.searched or self.task.sites.targets
        candidates = math.ceil(_PATCH_SHARE * self.candidates)
        return Sweeps(self.task.rules, targets, partial(self.patch_guide, objective), candidates)


def guide_in_patch(objective: Objective, problem: Problem) -> Guide | None:
    """A patch knows too little of whole zones, so the map's error steers in their place."""
    return problem.error_guide if traits_of(objective).of_areas else objective.guide(problem)
