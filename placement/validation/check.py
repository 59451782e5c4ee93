"""The errors of networks in a plan's trials, pooled over the folds."""

import math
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
from .trials import Exponents, Trial, Unseen, exponents, pooled, rounding_error
from .yardsticks import COMMON, Yardstick

_ON_PLANNING_DATA = 3  # networks of a kind; beside unseen steps, no report shows their error on the planned ones
Layouts = Callable[[Trial], Sequence[Layout]]
Measure = Callable[[Trial, Unseen], float]


@dataclass(frozen=True, eq=False)
class Check:
    """A trial is measured at the published count where its rungs reach that, and else at the size that it chose."""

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

    def count_in(self, trial: Trial) -> int:
        """The size at which a trial is compared with the baselines."""
        return self.count if trial.reaches(self.count) else len(trial.network)

    def reaches(self, count: int) -> bool:
        """Whether every trial has measured networks of about this size."""
        return all(trial.reaches(count) for trial in self.trials)

    def even(self, trial: Trial) -> list[Layout]:
        """The evenly spread networks that a trial is compared with."""
        return trial.baselines.layouts(EVEN, self.count_in(trial))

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
        total = sum(trial.weight for trial in self.trials)
        measured = total**2 / sum(
            trial.weight * trial.recency for trial in self.trials
        )  # unequal weights count for less
        return intervals.margin(samples, float(np.mean(blocks or [1])), measured, self.history_steps)

    def luck(self, count: int, yardstick: Yardstick) -> float:
        """The margin for the luck of a single network, which the errors from the rungs have averaged out."""
        variances = [variance for trial in self.trials for variance in trial.luck(count, yardstick)]
        return intervals.NORMAL_MARGIN * math.sqrt(np.mean(variances or [0]))

    def of_even(self, problem_of: Callable[[Unseen], Problem], yardstick: Yardstick) -> tuple[float, Floats]:
        """Measure the evenly spread networks."""
        for trial in self.trials:
            self.even(trial)  # drawn once here, and not by every worker
        return self.measured(
            lambda trial, unseen: yardstick.median(problem_of(unseen), self.even(trial), unseen.scales)
        )

    @lazy
    def even_error(self) -> tuple[float, Floats]:
        return self.of_even(lambda unseen: unseen.problem, COMMON)

    def own_error(self, yardstick: Yardstick = COMMON) -> tuple[float, Floats]:
        return self.measured(lambda trial, unseen: trial.error(unseen.problem, self.count, yardstick))

    def _errors(self, networks: Sequence[Layout], error: Callable[[Trial, Problem], float]) -> Errors | None:
        def on(problem_of: Callable[[Trial], Problem]) -> float:
            return pooled(parallel_map(lambda trial: error(trial, problem_of(trial)), self.trials), self.trials)

        planning = on(lambda trial: trial.planning)
        unseen = on(lambda trial: trial.scored) if self.has_unseen else planning
        if not np.isfinite(planning + unseen):
            return None
        return Errors(
            stations=round(float(np.median([len(layout) for layout in networks]))),
            planning=planning,
            unseen=unseen if self.has_unseen else None,
            cost=float(np.median([self.rules.stations(layout).cost for layout in networks])),
        )

    def errors(self, layouts: Layouts, yardstick: Yardstick = COMMON) -> Errors | None:
        """Score some networks of each trial by their median. It is None if most of one trial's cannot be scored."""
        networks = {trial: layouts(trial) for trial in self.trials}
        every = [layout for own in networks.values() for layout in own]

        def median(trial: Trial, problem: Problem) -> float:
            scored = networks[trial] if problem is trial.scored else networks[trial][:_ON_PLANNING_DATA]
            return yardstick.median(problem, scored, (trial.unseen or trial).scales)

        return self._errors(every, median)

    def planned(self, count: int, yardstick: Yardstick = COMMON) -> Errors | None:
        """Score the networks that the trials would plan for a count."""
        typical = [trial.networks[trial.shares(count).argmax()] for trial in self.trials]
        found = self._errors(typical, lambda trial, problem: trial.error(problem, count, yardstick))
        if found is None or not self.reaches(count):
            return found
        return found.model_copy(update={"stations": count, "cost": (found.cost or 0) * count / found.stations})
