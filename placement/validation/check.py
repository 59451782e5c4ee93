"""The errors of networks in a plan's trials, pooled over the folds."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats
from ..core.candidates import Layout
from ..core.lazy import lazy
from ..core.threads import parallel_map
from ..runs.record import Errors
from ..scoring.problem import Problem
from ..search.rules import Rules
from . import intervals
from .baselines import EVEN
from .trials import Exponents, Trial, Unseen, exponents, median_rmse, pooled, rounding_error

Layouts = Callable[[Trial], Sequence[Layout]]
Networks = Sequence[Sequence[Layout]]
"""Some layouts for each trial."""
ScoredOn = tuple[Problem, tuple[float, ...]]
Measure = Callable[[Trial, Unseen], float]


@dataclass(frozen=True, eq=False)
class Check:
    """Each trial is measured at the size that it chose itself, since `count` was chosen with every step."""

    trials: Sequence[Trial]
    rules: Rules
    count: int
    """The stations of the published network."""
    history_steps: int
    """Intervals are for a later period as long as the history."""
    size: float | None = None
    """The published network's, as `Trial.leaders` counts it. None where every trial spends the same budget."""

    @property
    def has_unseen(self) -> bool:
        """Whether the trials were scored on anything but the steps that they were planned on."""
        return self.trials[0].unseen is not None

    @lazy
    def exponents(self) -> Exponents:
        """How much of a modelled relative change in the error came true."""
        return exponents(self.trials) if self.has_unseen else Exponents()

    def even(self, trial: Trial) -> list[Layout]:
        """Evenly spread networks of the size that a trial recommends."""
        return trial.baselines.layouts(EVEN, len(trial.network))

    def measured(self, measure: Measure) -> tuple[float, Floats]:
        """An error over all unseen steps, and the deviation of each block from it."""

        def one(trial: Trial) -> tuple[float, list[float]]:
            assert trial.unseen is not None
            return measure(trial, trial.unseen), [measure(trial, block) for block in trial.blocks]

        wholes, blocks = zip(*parallel_map(one, self.trials))
        floor = rounding_error(self.trials[0].scored)
        return max(pooled(wholes, self.trials), floor), intervals.deviations_of(np.concatenate(blocks).clip(floor))

    def margin(self, samples: Floats) -> float | None:
        blocks = [block.steps for trial in self.trials for block in trial.blocks]
        measured = sum(trial.unseen.steps for trial in self.trials if trial.unseen is not None)
        return intervals.margin(samples, float(np.mean(blocks or [1])), measured, self.history_steps)

    @lazy
    def even_error(self) -> tuple[float, Floats]:
        for trial in self.trials:
            self.even(trial)  # drawn once here, and not by every worker
        return self.measured(lambda trial, unseen: median_rmse(unseen.problem, self.even(trial)))

    @lazy
    def own_error(self) -> tuple[float, Floats]:
        return self.measured(lambda trial, unseen: median_rmse(unseen.problem, [trial.network]))

    def _pooled(self, networks: Networks, variable: int | None, source: Callable[[Trial], ScoredOn]) -> float:
        def one(pair: tuple[Trial, Sequence[Layout]]) -> float:
            problem, scales = source(pair[0])
            if variable is None:
                return median_rmse(problem, pair[1])
            return median_rmse(problem.by_variable[variable], pair[1]) * scales[variable]

        return pooled(parallel_map(one, zip(self.trials, networks)), self.trials)

    def planning_error(self, networks: Networks, variable: int | None = None) -> float:
        """The median error of each trial's networks on the steps that it was planned on, pooled over the trials."""
        return self._pooled(networks, variable, lambda trial: (trial.planning, trial.scales))

    def scored_error(self, networks: Networks, variable: int | None = None) -> float:
        """The pooled error on the unseen steps, if there are any."""
        return self._pooled(networks, variable, lambda trial: (trial.scored, (trial.unseen or trial).scales))

    def errors(self, layouts: Layouts) -> Errors | None:
        """Score some networks of each trial. It is None if most of one trial's cannot be scored."""
        networks = [layouts(trial) for trial in self.trials]
        planning = self.planning_error(networks)
        unseen = self.scored_error(networks) if self.has_unseen else planning
        if not np.isfinite(planning + unseen):
            return None
        every = [layout for own in networks for layout in own]
        return Errors(
            stations=round(float(np.median([len(layout) for layout in every]))),
            planning=planning,
            unseen=unseen if self.has_unseen else None,
            cost=float(np.median([self.rules.candidates.price[list(layout)].sum() for layout in every])),
        )
