"""A plan from start to end: choose, search, check, and gather the evidence."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

from ...core.errors import InputError, collect_notes, note
from ...core.observations import Observations
from ...core.processes import aside
from ...core.progress import Progress
from ...core.stopping import Stopped, stoppable
from ...core.threads import parallel_map
from ...interpolation.registry import make_interpolator
from ...model.gridded.fitting import GridModel
from ...runs.checkpoint import Checkpoint, search_key
from ...runs.record import Replications, Validation
from ...scoring.problem import Problem
from ...search.nsga import SearchState
from ...validation.folds import Fold
from ...validation.gains import gain_of_sites
from ...validation.intervals import PRELIMINARY_RUNS, summarise
from ...validation.trials import network_error
from ..checks.at_stations import left_out_checks, validation_at_stations
from ..checks.by_trials import (
    Evidence,
    choices_by_folds,
    groundwork,
    trials_by_folds,
    trials_of_published,
    trials_on_others,
    with_even_sites,
)
from ..checks.event_checks import checks_at_stations, checks_by_trials, is_overruled
from ..checks.validation_entry import fold_entries, validation_of
from ..design.finalists import Design, as_in_front, redesigned
from ..design.procedure import TOLERATED_LOSS, Choice, Memory, Procedure
from ..design.search_setup import SearchSetup
from ..design.task import Task
from ..inputs.equipping import note_unmeasured
from ..results.alternatives import plan_alternatives, winning_rule
from ..results.front import Front
from ..sources.loading import Inputs
from ..study.schedule import Schedule
from .assembly import Assembled, Outcome, assemble
from .runner import Runner

_MOST_REPLICATIONS = 100


def make_plan(task: Task, inputs: Inputs, runner: Runner, notes: list[str]) -> Assembled:
    """The trial plans are let go before the run is put together."""
    outcome = plan_and_check(task, inputs, runner)
    runner.progress("Mapping the errors", 0, 1)
    assembled = assemble(inputs, outcome, notes)
    runner.progress("Mapping the errors", 1, 1)
    return assembled


def plan_and_check(task: Task, inputs: Inputs, runner: Runner) -> Outcome:
    """The published networks come before their check, so that a run which is cut short has them."""
    procedure = Procedure(task)
    schedule = task.schedule
    progress = runner.progress
    refitted = schedule.folds if schedule.refits and task.has_readings else ()

    def prepare() -> tuple[list[tuple[Fold, Choice]], Memory]:
        with stoppable(runner.must_stop):
            return groundwork(procedure, refitted)

    with aside(prepare, runner.must_stop) as prepared:
        choice = procedure.default_choice()
        with suppress(Stopped), stoppable(runner.must_stop):
            choice = procedure.choose(schedule.published, progress)
        design = _publish(procedure, schedule, choice, runner)
        alternatives = plan_alternatives(design, runner.must_stop, progress)
        progress("Scoring the networks", 0, 1)
        design = _without_tables(design)
        front = Front.of(design, _planning_problem(task, schedule, design))
        progress("Scoring the networks", 1, 1)
        own = _own_evidence(procedure, prepared, choice, front, runner) if task.has_readings else None
    if own is None:
        outcome = _checked_at_stations(task, choice, front, runner)
    else:
        events = checks_by_trials(procedure, own, design, runner.must_stop)
        if is_overruled(task, events):
            with suppress(Stopped), stoppable(runner.must_stop):
                procedure, front, own = _planned_for_map(procedure, front, own)
        outcome = _checked_by_trials(procedure, choice, front, own, inputs.source.other_variables, runner)
        outcome = replace(outcome, events=events)
    final = outcome.front.design
    if final is not design:  # the check has turned the plan to the map error, or to even spacing
        alternatives = plan_alternatives(_without_tables(final), runner.must_stop, progress)
    with suppress(Stopped), stoppable(runner.must_stop):
        alternatives = replace(alternatives, rule=winning_rule(final, outcome.validation))
    return replace(outcome, alternatives=alternatives, cut_short=runner.cut_short)


def _without_tables(design: Design) -> Design:
    """Copy a design with a setup of its own, so that the tables that a search has built can be freed."""
    return replace(design, setup=replace(design.setup))


def _planned_for_map(procedure: Procedure, front: Front, own: Evidence) -> tuple[Procedure, Front, Evidence]:
    """Let the map error lead, in the same search and in the same folds."""
    assert procedure.task.goals.map_objective is not None
    procedure = procedure.led_by(procedure.task.goals.map_objective)
    design = redesigned(front.design, replace(front.design.setup, task=procedure.task))
    if own.is_refitted:
        own = trials_by_folds(procedure, own.folds)
    else:
        own = trials_of_published(procedure, procedure.task.schedule, design, own.folds[0][1])
    return procedure, Front.of(design, front.problem), own


def _checked_at_stations(task: Task, choice: Choice, front: Front, runner: Runner) -> Outcome:
    schedule = task.schedule
    runner.progress("Checking the plan", 0, 1)
    left_out = left_out_checks(task, schedule, runner.must_stop)
    validation = validation_at_stations(task, schedule, front.design, left_out)
    runner.progress("Checking the plan", 1, 1)
    replications = _replicate(task, None, _error_of(validation), runner)
    held_out = list(map(len, schedule.folds[-1].held.steps)) if schedule.folds else [0] * len(task.observations.steps)
    validation = validation.model_copy(update={"replications": replications})
    return Outcome(
        choice, front, validation, None, held_out, runner.cut_short, events=checks_at_stations(task, left_out)
    )


def _error_of(validation: Validation) -> float:
    return validation.planned.planning if validation.expected_error is None else validation.expected_error.value


def _checked_by_trials(
    procedure: Procedure,
    choice: Choice,
    front: Front,
    own: Evidence,
    other_variables: Observations | None,
    runner: Runner,
) -> Outcome:
    task = procedure.task
    design = front.design
    progress = runner.progress
    schedule = task.schedule
    progress("Comparing with simple designs", 0, 1)
    first_error = network_error(own.trials)
    folds = fold_entries(own, design)
    if own.folds and schedule.refits and task.chooses_trust and _shown_worse(own, design):
        with suppress(Stopped), stoppable(runner.must_stop):
            even = redesigned(design, replace(design.setup, trust=replace(choice.trust, even=True)))
            own, front, design = with_even_sites(procedure, own), Front.of(even, even.planning), even
    note_unmeasured(task.sites, design.network, other_variables)
    others = None if other_variables is None else trials_on_others(procedure, design, other_variables)
    validation, promise = validation_of(own, others, front, runner.must_stop, refitted=schedule.refits)
    progress("Comparing with simple designs", 1, 1)
    first_error = first_error if own.folds else network_error(promise.check.trials)
    replications = _replicate(task, other_variables, first_error, runner)
    validation = validation.model_copy(update={"replications": replications, "folds": folds})
    return Outcome(choice, front, validation, promise, own.last_held_out, runner.cut_short)


def _shown_worse(evidence: Evidence, design: Design) -> bool:
    """Whether the trials lost to even spacing, although their own folds did not foresee it."""
    gain = gain_of_sites(evidence.check(design))
    if gain is None:
        return False
    return gain.high < 0 or (len(evidence.folds) > 1 and gain.value < -TOLERATED_LOSS)


def _publish(procedure: Procedure, schedule: Schedule, choice: Choice, runner: Runner) -> Design:
    trust = choice.trust
    name = search_key(choice.interpolator, trust.shrinkage, generic=trust.generic, even=trust.even)

    def evolve(setup: SearchSetup) -> SearchState:
        state = runner.evolve(setup, name)
        runner.progress("Scoring the networks", 0, 1)
        return state

    runner.progress("Searching", 0, 1)
    return procedure.publish(
        schedule.published,
        choice,
        evolve,
        checked=bool(schedule.folds),
        head_start=runner.checkpoint.inherited,
        must_stop=runner.must_stop,
    )


def _planning_problem(task: Task, schedule: Schedule, design: Design) -> Problem:
    """The problem of `front.csv`. A terrain model maps terrain without error, so ordinary kriging stands in for it."""
    if design.setup.model.knows_weather:
        return design.planning
    plain = replace(task, model_class=GridModel)
    return as_in_front(plain.problem(plain.fit(schedule.published, make_interpolator("ok", task.study.variogram))))


def _anticipate(procedure: Procedure, schedule: Schedule, choice: Choice, progress: Progress) -> None:
    """Most folds choose as the published plan did, so their trials need not wait for the other process."""
    task = procedure.task
    if not (task.model_class.tunes_itself or task.by_patches):  # that process hands back slow fits and sweeps
        with suppress(InputError):
            report = partial(progress, "Making trial plans")
            parallel_map(lambda fold: procedure.trial(fold.training, choice), schedule.folds, report)


def _own_evidence(
    procedure: Procedure,
    prepared: Callable[[], tuple[list[tuple[Fold, Choice]], Memory]],
    choice: Choice,
    front: Front,
    runner: Runner,
) -> Evidence:
    """Gather the evidence on the planned variables."""
    schedule = procedure.task.schedule
    design = front.design
    if schedule.refits:
        try:
            with stoppable(runner.must_stop):
                _anticipate(procedure, schedule, choice, runner.progress)
                runner.progress("Checking the plan", 0, len(schedule.folds))
                choices, memory = prepared()
                procedure.recall(memory)
                return trials_by_folds(procedure, choices, runner.progress)
        except Stopped:
            note("The run was stopped before its check on held-out steps.")
        except InputError as error:
            note(f"No check was possible, because no plan could be made without some of the steps. {error}")
    elif not schedule.folds and procedure.task.study.holdout and max(procedure.task.observations.steps) > 1:
        single = [series.name for series in procedure.task.observations.series if len(series.times) == 1]
        cause = f"'{single[0]}' has a single" if single else f"'{choice.interpolator}' needs every"
        note(f"No check was possible, because {cause} time step. Give a longer period.")
    return trials_of_published(procedure, schedule, replace(design, planning=front.problem), choice)


def checked_error(shared: tuple[Task, Observations | None], seed: int) -> float:
    """The checked error of the single networks that a whole plan with this seed would recommend in its trials."""
    task = shared[0].with_seed(seed)
    other_variables = shared[1]
    procedure = Procedure(task)
    schedule = task.schedule
    with collect_notes():
        if not task.has_readings:
            design = _publish(procedure, schedule, procedure.default_choice(), Runner(Checkpoint(None, {})))
            return _error_of(validation_at_stations(task, schedule, design, left_out_checks(task, schedule)))
        if schedule.refits:
            choices = choices_by_folds(procedure, schedule.folds)
            return network_error(trials_by_folds(procedure, choices, with_rungs=False).trials)
        choice = procedure.choose(schedule.published)
        design = _publish(procedure, schedule, choice, Runner(Checkpoint(None, {})))
        if other_variables is not None and not schedule.folds:
            return network_error(trials_on_others(procedure, design, other_variables).trials)
        design = replace(design, planning=_planning_problem(task, schedule, design))
        return network_error(trials_of_published(procedure, schedule, design, choice).trials)


def _replicate(task: Task, other_variables: Observations | None, first: float, runner: Runner) -> Replications | None:
    """The checked error with the following seeds; for `auto`, as many as the first ten show to be needed."""
    asked = task.study.replications
    if asked == 1:
        return None
    shared = task.portable(), other_variables
    errors = [
        first,
        *runner.replicate(checked_error, shared, task.study.seed, PRELIMINARY_RUNS if asked == "auto" else asked),
    ]
    if asked == "auto" and len(errors) == PRELIMINARY_RUNS:
        needed = min(summarise(errors).needed, _MOST_REPLICATIONS)
        errors = [first, *runner.replicate(checked_error, shared, task.study.seed, needed)]
    return summarise(errors) if len(errors) > 1 else None
