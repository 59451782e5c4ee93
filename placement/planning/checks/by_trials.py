"""Running the procedure again without some steps."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...core.candidates import Layout
from ...core.observations import Observations
from ...core.threads import parallel_map
from ...geostat.variogram import Variogram
from ...interpolation.base import Interpolator, learns_mean, least_steps, name_of
from ...interpolation.kriging import Kriging
from ...limits.limit import ceiling
from ...model.fitted import FieldModel
from ...scoring.objective import traits_of
from ...scoring.scorecard import map_rmse
from ...validation.check import Check
from ...validation.folds import Fold, Period
from ...validation.trials import Trial, Unseen
from ..design.finalists import Design
from ..design.other_sizes import other_sizes
from ..design.procedure import Choice, Procedure
from ..design.task import Task
from ..study.schedule import Schedule

Fit = Callable[[Period, Interpolator], FieldModel]
_CHECKED_SIZES = 4
_MODELLED_CELLS = 30_000


@dataclass(frozen=True, eq=False)
class Evidence:
    """Trials on one set of sites, and where they came from."""

    task: Task
    trials: Sequence[Trial]
    folds: Sequence[tuple[Fold, Choice]] = ()
    """Each trial's fold and choice, if steps were held out."""

    @property
    def last_held_out(self) -> list[int]:
        """How many steps of each variable the last fold held out."""
        totals = self.task.observations.steps
        kept = map(len, self.folds[-1][0].training.steps) if self.folds else totals
        return [total - count for total, count in zip(totals, kept)]

    def check(self, design: Design) -> Check:
        """Pool the trials for a published design's recommended network."""
        task = design.setup.task
        steps = max(self.task.observations.steps)
        size = None if task.sizing.spends_budget else float(task.sizing.of([design.network])[0])
        return Check(self.trials, self.task.rules, len(design.network), steps, size)


def _trial(task: Task, design: Design, unseen: Unseen | None = None, blocks: Sequence[Unseen] = ()) -> Trial:
    best = [design.layouts[row] for row in design.leaders]
    leaders = dict(zip(task.sizing.of(best).tolist(), best))
    planning = replace(design.planning, searching=False).thinned(task.samples.checked_cells)
    scales = design.setup.model.preparation.scales
    modelled = replace(design.modelled, searching=False).thinned(_MODELLED_CELLS)
    others = [] if unseen is None else other_sizes(task, modelled, design.network, _CHECKED_SIZES)
    baselines = task.samples.baselines_for(design.setup.model).like(design.network)
    trial = Trial(design.network, leaders, planning, scales, modelled, baselines, unseen, blocks, other_sizes=others)
    return replace(trial, single_type=_best_single_type(design), best_for_means=_best_for_means(design))


def _best_single_type(design: Design) -> Layout | None:
    task = design.setup.task
    limit = task.study.budget if task.sizing.spends_budget else task.sizing.of([design.network])[0]
    affordable = [one for one in design.of_one_type if task.sizing.of([one])[0] <= ceiling(limit or 0)]
    return affordable[int(map_rmse(design.modelled, affordable).argmin())] if affordable else None


def _best_for_means(design: Design) -> Layout | None:
    task = design.setup.task
    column = next((n for n, objective in enumerate(task.objectives) if traits_of(objective).of_means), None)
    if column is None:
        return None
    sizes = task.sizing.of(design.layouts)
    return design.layouts[np.where(sizes <= sizes[design.recommended], design.scores[:, column], np.inf).argmin()]


def _unseen(task: Task, model: FieldModel, plain: FieldModel, observations: Observations) -> Unseen:
    ours, theirs = (task.problem(one, observations).thinned(task.samples.checked_cells) for one in (model, plain))
    return Unseen(ours, theirs, max(observations.steps), model.preparation.scales)


def _held_out_trial(task: Task, design: Design, fold: Fold, fit: Fit, plain: Interpolator, *, alone: bool) -> Trial:
    """A fold that stands `alone` cannot show how periods differ, so the folds within its training steps do that."""
    interpolator = task.interpolators[name_of(design.planning.interpolator)]

    def unseen(training: Period, model: FieldModel, periods: Sequence[Period]) -> list[Unseen]:
        of_plain = fit(training, plain)
        return [_unseen(task, model, of_plain, task.observations.during(period.steps)) for period in periods]

    own, *blocks = unseen(fold.training, design.setup.model, [fold.held, *fold.held.halves()])
    inner_folds = fold.training.folds(least_steps(interpolator))
    if alone:
        for inner in inner_folds:
            blocks += unseen(inner.training, fit(inner.training, interpolator), inner.held.halves())
    trial = _trial(task, design, own, blocks)
    if alone or not inner_folds or task.model_class.tunes_itself:
        return trial
    shorter = inner_folds[len(inner_folds) // 2].training
    less_trained = task.problem(fit(shorter, interpolator), task.observations.during(fold.held.steps))
    return replace(trial, less_trained=less_trained.thinned(task.samples.checked_cells))


def choices_by_folds(procedure: Procedure, folds: Sequence[Fold]) -> list[tuple[Fold, Choice]]:
    """What the procedure chooses without each fold's held steps."""
    return [(fold, procedure.choose(fold.training)) for fold in folds]


def with_even_sites(procedure: Procedure, evidence: Evidence) -> Evidence:
    """Repeat the trials with the same folds and models, and with evenly spread sites recommended in each."""
    choices = [(fold, replace(choice, trust=replace(choice.trust, even=True))) for fold, choice in evidence.folds]
    return trials_by_folds(procedure, choices)


def trials_by_folds(procedure: Procedure, choices: Sequence[tuple[Fold, Choice]]) -> Evidence:
    """The rest of the procedure after those choices, and its errors on the held steps."""
    task = procedure.trial_task

    def run(job: tuple[Fold, Choice]) -> Trial:
        fold, choice = job
        design = procedure.trial(fold.training, choice)
        return _held_out_trial(task, design, fold, procedure.model, procedure.plain_kriging, alone=len(choices) == 1)

    return Evidence(task, parallel_map(run, choices), choices)


def trials_of_published(procedure: Procedure, schedule: Schedule, design: Design, choice: Choice) -> Evidence:
    """The published plan itself: on the steps that it was made without, if there are any."""
    task = procedure.task
    if not schedule.folds or schedule.refits:
        return Evidence(task, [_trial(task, design)])
    (fold,) = schedule.folds
    trial = _held_out_trial(task, design, fold, task.fit, procedure.plain_kriging, alone=True)
    return Evidence(task, [trial], [(fold, choice)])


def trials_on_others(procedure: Procedure, design: Design, others: Observations) -> Evidence:
    """The published plan on variables that played no part in it.

    Its kind of interpolator is fitted to them anew. `anomaly` would learn the answers, so plain kriging stands in.
    """
    task = replace(procedure.task, observations=others)
    interpolator = task.interpolators[name_of(design.planning.interpolator)]
    if learns_mean(interpolator):
        interpolator = Kriging(getattr(interpolator, "variogram", Variogram()).model)
    period = Period.split(others.steps)
    model, plain = (task.fit(period, one) for one in (interpolator, procedure.plain_kriging))
    blocks = [_unseen(task, model, plain, others.during(half.steps)) for half in period.halves()]
    return Evidence(task, [_trial(procedure.task, design, _unseen(task, model, plain, others), blocks)])
