"""The one way from observations to a recommended network. A check runs it on fewer steps, with a quicker search.

1. Choose the interpolator, and how far to trust the history, by folds within the given steps.
2. Fit the model to all the given steps.
3. Search, and recommend.
"""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from random import Random

import numpy as np

from ...core.arrays import Floats
from ...core.candidates import Layout
from ...core.errors import InputError, collect_notes
from ...core.progress import Progress, silent
from ...core.stopping import go_on, never
from ...core.threads import parallel_map
from ...estimation.estimator import size_class
from ...interpolation.base import Interpolator, least_steps, name_of
from ...model.fitted import FieldModel
from ...scoring.objective import Objective, traits_of
from ...scoring.problem import Problem
from ...search.nsga import SearchState
from ...search.strategies import Exchange, Stopping, Strategy
from ...validation.baselines import EVEN
from ...validation.folds import Fold, Period
from ...validation.intervals import margin
from ...validation.trials import median_rmse, rounding_error
from ..study.presets import preset_of
from .finalists import Design, as_in_front, design_network
from .limited import require_kept
from .mix_search import MixSearchSetup
from .other_sizes import ladder_of, rung_networks
from .search_setup import SearchSetup
from .strategy import CANDIDATES, no_longer_than, strategy_of, swept_counts
from .task import Task
from .trust import Trust

# These trade time against error. They are chosen, not fitted.
_EXCHANGE_ONLY = Strategy(population=8, local_search=(Exchange(starts=2, effort=400),), stopping=Stopping(0))
_LONGER_EXCHANGE = replace(_EXCHANGE_ONLY, local_search=(Exchange(starts=2),))  # where trials are few
_SHORT_SEARCH = Strategy(population=32, stopping=Stopping(30))  # where no guide steers an exchange
_TRIAL_SWEEPS = Strategy(population=1, stopping=Stopping(1))
_MOST_FOR_SEVERAL = 150  # stations; the luck of a larger even network is too small to average out
# About halfway between the default shrinkage and wholly random weather. The folds decide whether it is used.
_DOUBTFUL = Trust(shrinkage=0.65)
_MOST_FOR_DOUBT = 150  # stations; beyond that, further trials cost minutes
TOLERATED_LOSS = 0.02  # a convention: against even spacing, where the folds cannot tell it from chance
_ROUNDING = 1e-6


@dataclass(frozen=True)
class Choice:
    """What the folds within some steps have chosen."""

    interpolator: str
    trust: Trust
    errors: dict[str, float] = field(default_factory=dict, compare=False)
    """The error of each interpolator that was tried."""
    held_out: bool = field(default=False, compare=False)
    """Whether those errors are on held-out steps."""


@dataclass(frozen=True, eq=False)
class Memory:
    """What a procedure in another process has found, as far as handing it back is quicker than finding it again."""

    rungs: dict[tuple[Period, Choice, int], list[Layout]]
    models: dict[tuple[Period, str], FieldModel]
    searches: dict[tuple[Period, Choice], SearchState]


class Procedure:
    """A procedure remembers its fits and trials, since the folds within one check are those within another."""

    def __init__(self, task: Task, trial_task: Task | None = None) -> None:
        self.task = task
        self.trial_task = trial_task or task.for_trials()
        self._by_leader: dict[str, Procedure] = {}
        self._setup_class = MixSearchSetup if task.chooses_types else SearchSetup
        self._models: dict[tuple[Period, str], FieldModel] = {}
        self._trials: dict[tuple[Period, Choice], Design] = {}
        self._searches: dict[tuple[Period, Choice], SearchState] = {}
        self._held_out: dict[tuple[Fold, int], Problem] = {}
        self._rungs: dict[tuple[Period, Choice, int], list[Layout]] = {}
        self.ladder = ladder_of(self.trial_task)

    def led_by(self, leader: Objective) -> "Procedure":
        """The procedure in which another of the objectives ranks the networks. The two share their models."""
        if leader is self.task.goals.lead:
            return self
        if leader.name not in self._by_leader:
            other = Procedure(replace(self.task, leader=leader), replace(self.trial_task, leader=leader))
            other._models, other._held_out = self._models, self._held_out
            self._by_leader[leader.name] = other
        return self._by_leader[leader.name]

    def memory(self) -> Memory:
        """A model that tunes itself is slow to fit, and no choice of the published plan has needed it."""
        return Memory(self._rungs, self._models if self.task.model_class.tunes_itself else {}, self._searches)

    def recall(self, memory: Memory) -> None:
        self._rungs |= memory.rungs
        self._models |= memory.models
        self._searches |= memory.searches

    def publish(
        self,
        period: Period,
        choice: Choice,
        evolve: Callable[[SearchSetup], SearchState],
        *,
        checked: bool,
        head_start: Sequence[Layout] = (),
        must_stop: Callable[[], bool] = never,
    ) -> Design:
        """Fit, search and recommend on the whole map, with the study's own search."""
        task = self.task
        model = task.fit(period, task.interpolators[choice.interpolator])
        task.require_suitable(choice.interpolator, model)
        candidates = task.study.candidates or CANDIDATES
        setup = self._setup_class(
            task, model, choice.trust, strategy_of(task.study), candidates, head_start, refines=True
        )
        design = design_network(setup, evolve, as_in_front(task.problem(model)), checked=checked, must_stop=must_stop)
        require_kept(task.study, task.rules, design.layouts)
        return design

    def trial(self, period: Period, choice: Choice) -> Design:
        """Fit, search and recommend for a check. Where the least error is sought, other objectives play no part."""
        if (period, choice) not in self._trials:
            task = self.trial_task
            model = self.model(period, task.interpolators[choice.interpolator])
            planning = replace(task.problem(model).thinned(task.samples.checked_cells), searching=True)
            strategy = strategy_of(task.study)
            if task.goals.has_one_aim and preset_of(task.study).has_own_steps:
                task = self._for_least_error()
                quick = _LONGER_EXCHANGE if task.model_class.tunes_itself else _EXCHANGE_ONLY
                strategy = quick if planning.method else no_longer_than(_SHORT_SEARCH, strategy)
            if task.by_patches:
                strategy = no_longer_than(
                    replace(_TRIAL_SWEEPS, population=len(swept_counts(task.study, task.rules))),
                    strategy_of(task.study),
                )
            with collect_notes():  # the published plan makes the same remarks
                setup = self._trial_setup(task, model, choice, strategy)
                self._trials[period, choice] = design_network(
                    setup, partial(self._evolve, period, choice), planning, checked=True
                )
        return self._trials[period, choice]

    def _trial_setup(self, task: Task, model: FieldModel, choice: Choice, strategy: Strategy) -> SearchSetup:
        candidates = min(task.study.candidates or CANDIDATES, task.sizing.trial_sites)
        return self._setup_class(task, model, choice.trust, strategy, candidates, is_trial=True)

    def rungs(self, period: Period, choice: Choice, counts: Sequence[int]) -> dict[int, list[Layout]]:
        """Plan a few trial networks for each of those counts that the limits allow."""
        if missing := [count for count in counts if (period, choice, count) not in self._rungs]:
            model = self.model(period, self.task.interpolators[choice.interpolator])
            setup = self._trial_setup(self._for_least_error(), model, choice, _EXCHANGE_ONLY)
            with collect_notes():
                for count in missing:
                    go_on()
                    self._rungs[period, choice, count] = rung_networks(setup, count)
        return {count: found for count in counts if (found := self._rungs[period, choice, count])}

    @property
    def _probed_count(self) -> int | None:
        """The rung on which interpolators and trust are chosen. It is the same for most counts of one `size_class`."""
        if self.ladder is None:
            return None
        task = self.trial_task
        settled = self.ladder.rungs[0] - 1
        free = size_class(max(1, task.sizing.typical_count - settled), len(task.rules.candidates) - settled)
        count = self.ladder.nearest(settled + free)
        return count if self._even_networks(count, 1) else None

    def _even_networks(self, count: int, most: int | None = None) -> list[Layout]:
        return self.trial_task.samples.baselines.at_any_cost.layouts(EVEN, count, most)

    def _for_least_error(self) -> Task:
        """The error of means stays an objective, since the check must show how much of its gain comes true."""
        task = self.trial_task
        assert task.goals.lead is not None
        means = [one for one in task.objectives if traits_of(one).of_means and one is not task.goals.lead]
        return replace(task, objectives=(task.goals.lead, task.sizing.measure, *means))

    def _evolve(self, period: Period, choice: Choice, setup: SearchSetup) -> SearchState:
        if (period, choice) not in self._searches:
            self._searches[period, choice] = setup.search().last()
        return self._searches[period, choice]

    def model(self, period: Period, interpolator: Interpolator) -> FieldModel:
        """Fit a model for the trials to some steps, once."""
        key = period, name_of(interpolator)
        if key not in self._models:
            go_on()
            with collect_notes():
                self._models[key] = self.trial_task.fit(period, interpolator)
        return self._models[key]

    def held_out(self, fold: Fold, interpolator: Interpolator) -> Problem:
        """The held steps, as the model of the training steps maps them."""
        task = self.trial_task
        key = (fold, id(interpolator))
        if key not in self._held_out:
            problem = task.problem(self.model(fold.training, interpolator), task.observations.during(fold.held.steps))
            self._held_out[key] = problem.thinned(task.samples.checked_cells)
        return self._held_out[key]

    def default_choice(self) -> Choice:
        """This choice serves a run that is stopped before it could choose."""
        return Choice(next(iter(self.task.interpolators)), Trust(self.task.study.shrinkage))

    def choose(self, period: Period, progress: Progress = silent) -> Choice:
        """Choose the interpolator and the trust by folds within a period."""
        errors = self.try_interpolators(period, progress) if len(self.task.interpolators) > 1 else {}
        choice = self.default_choice()
        if errors:
            choice = Choice(min(errors, key=errors.__getitem__), choice.trust, errors, bool(period.folds()))
        folds = period.folds(least_steps(self.task.interpolators[choice.interpolator]))
        if not folds or not self.task.chooses_trust:
            return choice
        if self.task.by_patches:  # ten more searches would cost minutes, and the check still shows a loss
            return choice
        try:
            return replace(choice, trust=self._choose_trust(choice, folds, progress))
        except InputError:  # some fold cannot be planned on, as when its steps are all alike
            return choice

    def try_interpolators(self, period: Period, progress: Progress = silent) -> dict[str, float]:
        """Score each interpolator on evenly spread networks, on held-out steps if there are folds."""
        task = self.trial_task
        count = self._probed_count or task.sizing.typical_count
        draws = 5 if count <= _MOST_FOR_SEVERAL else 1
        if self._probed_count:
            networks = self._even_networks(count, draws)
        else:
            networks = task.sizing.typical_baselines.layouts(EVEN, count, draws) or [
                task.rules.fallback(count, Random(0))
            ]
        folds = period.folds() or [Fold(period, period)]

        def error(job: tuple[str, Fold]) -> float:
            name, fold = job
            try:
                task.require_suitable(name, self.model(fold.training, task.interpolators[name]))
                return median_rmse(
                    self.held_out(fold, task.interpolators[name]).thinned(task.samples.checked_cells // 2), networks
                )
            except InputError:  # it does not suit this study, as when there are too few stations for it
                return np.inf

        jobs = itertools.product(task.interpolators, folds)
        found = np.reshape(parallel_map(error, jobs, partial(progress, "Choosing the model")), (-1, len(folds)))
        errors = dict(zip(task.interpolators, np.sqrt(np.mean(found**2, axis=1)).tolist()))
        return {name: error for name, error in errors.items() if np.isfinite(error)}

    def _degrees_of_trust(self, model: FieldModel) -> list[Trust]:
        """The degrees of trust in the history that are tried, the most first."""
        shrinkage = self.task.study.shrinkage
        if shrinkage is not None or not model.linear or self.task.rules.most > _MOST_FOR_DOUBT:
            return [Trust(shrinkage)]
        return [Trust(), Trust(generic=True)] if model.fits_history else [Trust(), _DOUBTFUL, Trust(generic=True)]

    def _choose_trust(self, choice: Choice, folds: list[Fold], progress: Progress) -> Trust:
        """Trust is lowered where that is shown to do better, or where the trial networks lose to even spacing.

        Single networks are lucky or unlucky by several percent, so a small lead alone does not lower it. Nor is less
        trust tried once the networks beat even spacing in every fold.
        """
        interpolator = self.trial_task.interpolators[choice.interpolator]
        best, *lower = self._degrees_of_trust(self.model(folds[0].training, interpolator))
        ratios = self._beside_even(replace(choice, trust=best), folds, progress)
        if np.isnan(ratios).any():  # no even network keeps the limits
            return best
        for trust in lower:
            if ratios.max() < -_ROUNDING:
                break
            tried = self._beside_even(replace(choice, trust=trust), folds, progress)
            behind = ratios - tried
            lost_to_even = ratios.mean() > _ROUNDING
            if np.isfinite(behind).all() and (_shown_positive(behind) or (lost_to_even and behind.mean() > _ROUNDING)):
                best = trust
                ratios = tried
        return replace(best, even=bool(_shown_positive(ratios) or ratios.mean() > TOLERATED_LOSS))

    def _beside_even(self, choice: Choice, folds: list[Fold], progress: Progress) -> Floats:
        """For each fold, the logarithm of its trial networks' held-out error over that of even spacing, or NaN."""
        task = self.trial_task
        probed = self._probed_count

        def ratio(fold: Fold) -> float:
            problem = self.held_out(fold, task.interpolators[choice.interpolator])
            if probed and (planned := self.rungs(fold.training, choice, [probed]).get(probed)):
                even = median_rmse(problem, self._even_networks(probed))
            else:
                planned = [self.trial(fold.training, choice).network]
                even = median_rmse(problem, task.samples.baselines.like(planned[0]).layouts(EVEN, len(planned[0])))
            floor = rounding_error(problem)
            return np.log((median_rmse(problem, planned) + floor) / (even + floor)) if np.isfinite(even) else np.nan

        return np.array(parallel_map(ratio, folds, partial(progress, "Testing the history")))


def _shown_positive(differences: Floats) -> bool:
    """Whether the 90% interval of the folds' mean lies above zero."""
    chance = margin(differences, 1, len(differences), np.inf)
    return chance is not None and bool(differences.mean() > chance + _ROUNDING)
