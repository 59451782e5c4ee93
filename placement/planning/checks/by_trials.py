"""Running the procedure again without some steps."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...core.candidates import Layout
from ...core.history import History
from ...core.observations import Observations
from ...core.progress import Progress, silent
from ...core.threads import parallel_map
from ...geostat.variogram import Variogram
from ...interpolation.base import Interpolator, learns_mean, least_steps, name_of
from ...interpolation.kriging import Kriging
from ...limits.limit import ceiling
from ...model.fitted import FieldModel
from ...scoring.objective import traits_of
from ...scoring.problem import Problem, narrowed, with_estimators
from ...scoring.scorecard import map_rmse
from ...validation.check import Check
from ...validation.folds import Fold, Period
from ...validation.trials import Trial, Unseen
from ..design.finalists import Design, shared_sites
from ..design.other_sizes import ladder_of, offered_counts
from ..design.procedure import Choice, Memory, Procedure
from ..design.task import Task
from ..study.schedule import Schedule
from ..study.study import most_cost
from .rivals import rival_estimators, with_plain_kriging

_MODELLED_CELLS = 30_000
_REPLAYED_STEPS = 300
_FORGETTING = (
    1.5  # on records, the weight of a trial falls by this, in logarithms, from the end of the history to its start
)

Fit = Callable[[Period, Interpolator], FieldModel]
Rungs = Mapping[int, Sequence[Layout]]


@dataclass(frozen=True, eq=False)
class Evidence:
    """Trials on one set of sites, and where they came from."""

    task: Task
    trials: Sequence[Trial]
    folds: Sequence[tuple[Fold, Choice]] = ()
    """Each trial's fold and choice, if steps were held out."""
    is_refitted: bool = False
    """Whether the trials are plans of their own, and not the published one."""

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


def _planning(task: Task, design: Design) -> Problem:
    """A trial's own steps. Records are replayed one by one, and no report shows these errors, so a sample will do."""
    planning = replace(design.planning, searching=False).thinned(task.samples.checked_cells)
    history = planning.history
    if history.known is None or history.times is None or not task.study.holdout:
        return planning
    rows = slice(None, None, int(np.bincount(history.variable).min()) // _REPLAYED_STEPS + 1)
    weights = history.weights[rows] / history.weights[rows].sum()
    some = History(
        history.values[rows], weights, history.variable[rows], None, history.known[rows], history.times[rows]
    )
    return planning.on(some)


def _trial(task: Task, design: Design, unseen: Sequence[Unseen] = (), rungs: Rungs | None = None) -> Trial:
    """The first of `unseen` is the whole, and the others are its blocks."""
    best = [design.layouts[row] for row in design.leaders]
    rungs = rungs or {}
    scored = [*design.layouts, *(layout for layouts in rungs.values() for layout in layouts)]
    modelled = replace(design.modelled, searching=False).thinned(_MODELLED_CELLS)
    return Trial(
        network=design.network,
        leaders=dict(zip(task.sizing.of(best).tolist(), best)),
        planning=_planning(task, design),
        scales=design.setup.model.preparation.scales,
        modelled=narrowed(modelled, shared_sites(scored)),
        baselines=task.samples.baselines_for(design.setup.model).like(design.network),
        unseen=unseen[0] if unseen else None,
        blocks=unseen[1:],
        ladder=ladder_of(task),
        rungs=rungs,
        single_type=_best_single_type(design),
        best_for_means=_best_for_means(design),
    )


def _best_single_type(design: Design) -> Layout | None:
    task = design.setup.task
    limit = most_cost(task.study) if task.sizing.spends_budget else task.sizing.of([design.network])[0]
    affordable = [one for one in design.of_one_type if task.sizing.of([one])[0] <= ceiling(limit or 0)]
    return affordable[int(map_rmse(design.modelled, affordable).argmin())] if affordable else None


def _best_for_means(design: Design) -> Layout | None:
    task = design.setup.task
    of_means = next((objective for objective in task.objectives if traits_of(objective).of_means), None)
    return None if of_means is None else design.best_on(of_means, task.sizing.of([design.network])[0])


def _unseen(task: Task, model: FieldModel, periods: Sequence[Period], *, with_means: bool = True) -> list[Unseen]:
    """The steps of some periods, as a model and its rivals map them."""
    rivals = rival_estimators(model, task.study.variogram, with_means=with_means)
    found = []
    for period in periods:
        ours = task.problem(model, task.observations.during(period.steps)).thinned(task.samples.checked_cells)
        theirs = {rival: with_estimators(ours, estimators) for rival, estimators in rivals.items()}
        found.append(Unseen(ours, theirs, period.length, model.preparation.scales))
    return found


def _held_out_trial(task: Task, design: Design, fold: Fold, fit: Fit, rungs: Rungs, *, alone: bool) -> Trial:
    """A fold that stands `alone` cannot show how periods differ, so the folds within its training steps do that."""
    model = design.setup.model
    interpolator = task.interpolators[name_of(design.planning.interpolator)]
    unseen = _unseen(task, model, [fold.held, *fold.held.halves()])
    inner_folds = fold.training.folds(least_steps(interpolator))
    if alone:
        for inner in inner_folds:
            unseen += _unseen(task, fit(inner.training, interpolator), inner.held.halves())
    trial = _trial(task, design, unseen, rungs)
    if model.has_outages:  # stations and their surroundings change, and the promise is for the network as it will stand
        age = 1 - float(np.mean(fold.held.steps[0])) / task.observations.steps[0]
        trial = replace(trial, recency=math.exp(-_FORGETTING * age))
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


def _counts(procedure: Procedure) -> tuple[list[int], list[int]]:
    """The rungs that trials need, and the other offered sizes for counting the trials that keep a station."""
    task = procedure.trial_task
    rules = task.rules
    if procedure.ladder is None:
        return [], []
    offered = offered_counts(task, rules.most) if rules.least == rules.most else []
    return procedure.ladder.around([*range(rules.least, rules.most + 1), *offered]), offered if task.only_keeps else []


def groundwork(procedure: Procedure, folds: Sequence[Fold]) -> tuple[list[tuple[Fold, Choice]], Memory]:
    """Do the part of the trials that another process can hand back: the choices, the rungs and any sweeps."""
    choices = choices_by_folds(procedure, folds)
    rungs, offered = _counts(procedure)
    parallel_map(lambda job: procedure.rungs(job[0].training, job[1], [*rungs, *offered]), choices)
    if procedure.task.by_patches:
        parallel_map(lambda job: procedure.trial(job[0].training, job[1]), choices)
    return choices, procedure.memory()


def trials_by_folds(
    procedure: Procedure,
    choices: Sequence[tuple[Fold, Choice]],
    progress: Progress = silent,
    *,
    with_rungs: bool = True,
) -> Evidence:
    """The rest of the procedure after those choices, and its errors on the held steps."""
    task = procedure.trial_task
    counts, offered = _counts(procedure) if with_rungs else ([], [])

    def run(job: tuple[Fold, Choice]) -> Trial:
        fold, choice = job
        design = procedure.trial(fold.training, choice)
        rungs = procedure.rungs(fold.training, choice, counts)
        trial = _held_out_trial(task, design, fold, procedure.model, rungs, alone=len(choices) == 1)
        others = {count: best for count, (best, *_) in procedure.rungs(fold.training, choice, offered).items()}
        return replace(trial, leaders=trial.leaders | others)

    return Evidence(task, parallel_map(run, choices, partial(progress, "Checking the plan")), choices, is_refitted=True)


def trials_of_published(procedure: Procedure, schedule: Schedule, design: Design, choice: Choice) -> Evidence:
    """The published plan itself: on the steps that it was made without, if there are any."""
    task = procedure.task
    if not schedule.folds or schedule.refits:
        return Evidence(task, [_trial(task, design)])
    (fold,) = schedule.folds
    trial = _held_out_trial(task, design, fold, task.fit, {}, alone=True)
    return Evidence(task, [trial], [(fold, choice)])


def trials_on_others(procedure: Procedure, design: Design, others: Observations) -> Evidence:
    """The published plan on variables that played no part in it.

    Its kind of interpolator is fitted to them anew. `anomaly` would learn the answers, so plain kriging stands in.
    """
    task = replace(procedure.task, observations=others)
    interpolator = task.interpolators[name_of(design.planning.interpolator)]
    if learns_mean(interpolator) and not design.setup.model.has_outages:
        interpolator = Kriging(getattr(interpolator, "variogram", Variogram()).model)
    period = Period.split(others.steps)
    model = task.fit(period, interpolator)
    if learns_mean(interpolator):
        model = with_plain_kriging(model, task.study.variogram)
    unseen = _unseen(task, model, [period, *period.halves()], with_means=False)
    return Evidence(task, [_trial(procedure.task, design, unseen)])
