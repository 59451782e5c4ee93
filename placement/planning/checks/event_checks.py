"""Checking a plan's warnings on steps or stations that it has not seen."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...core.candidates import Layout
from ...core.errors import InputError, note
from ...core.events import Event, variable_number
from ...core.stopping import Stopped, go_on, stoppable
from ...core.threads import parallel_map
from ...interpolation.cycles import next_season_is_new
from ...runs.entry import Interval
from ...scoring.event_replay import replayed
from ...scoring.event_scores import errors_at, for_replay
from ...scoring.objective import Objective, traits_of
from ...scoring.problem import Problem, narrowed
from ...scoring.thresholds import Thresholds
from ...validation.baselines import EVEN
from ...validation.folds import Fold
from ...validation.held_warnings import HeldReplay, Verified
from ...validation.stations import Misses
from ...validation.verification import Outlook, Tally, gain_in_brier
from ..design.events import cases_by_step
from ..design.finalists import Design
from ..design.procedure import Choice, Procedure
from ..design.task import Task
from .by_trials import Evidence

_BLOCKS = 24
_MOST_HELD = 0.5  # of an event's cases
_EVEN_NETWORKS = 2  # in each trial
# These margins are in logarithms. The last three were set by the later warnings of 15 real cases.
_LUCK = 0.04  # of the Brier score of one network among equally good ones
_CHANGE_ON_GRIDS = 0.15
_CHANGE_ON_RECORDS = 0.35
_NEW_SEASON = 0.35  # more, where the history lacks the season that follows it


@dataclass(frozen=True, eq=False)
class EventCheck:
    """What the check found of one event."""

    by_aim: Mapping[str, Verified]
    """The networks that were planned for each of the rival objectives, by its name."""
    outlook: Outlook
    gain_over_map: Interval | None = None
    gain_over_even: Interval | None = None
    error_over_map: float | None = None


EventChecks = Mapping[str, EventCheck]
"""The check of each event that has one, by the name of its objective."""


def events_of(task: Task) -> dict[str, Event]:
    """A task's events, by the names of their objectives."""
    return {one.name: event for one in task.objectives if (event := traits_of(one).event)}


def _change(task: Task, *, on_records: bool) -> float:
    """The margin for what no block of the history shows: other stations, and a later period with other extremes."""
    is_new = any(next_season_is_new(series.times) for series in task.observations.series)
    usual = _CHANGE_ON_RECORDS if on_records else _CHANGE_ON_GRIDS
    return math.hypot(usual, _NEW_SEASON * is_new)


@dataclass(frozen=True, eq=False)
class _Trial:
    """Networks of one size that were planned without some steps."""

    modelled: Problem
    held: Problem
    by_aim: Mapping[str, Layout]
    even: Sequence[Layout]

    def replayed(self, thresholds: Thresholds, network: Layout, blocks: int) -> HeldReplay | None:
        """Replay a network on the held steps, which are cut into so many blocks. It is None if it gives no map."""
        go_on()
        layout = np.array(network)
        if (replay := replayed(self.held, thresholds, layout)) is None:
            return None
        errors = errors_at(self.modelled, thresholds.event, thresholds.climate, layout[None])[0][0]
        steps = len(replay.observed)
        block = np.arange(steps)[:, None] * min(blocks, steps) // steps
        return HeldReplay(replay, thresholds.levels, thresholds.climate.density, errors, block)


def _trial(own: Design, held: Problem, designs: Sequence[tuple[Objective, Design]]) -> _Trial:
    """Set the best network for each rival objective, and evenly spread ones, beside a design's own."""
    task = own.setup.task
    size = np.inf if task.sizing.spends_budget else float(task.sizing.of([own.network])[0])
    by_aim = {aim.name: design.best_on(aim, size) for aim, design in designs}
    baselines = task.samples.baselines_for(own.setup.model).like(own.network)
    even = baselines.layouts(EVEN, len(own.network), _EVEN_NETWORKS)
    modelled = narrowed(replace(own.modelled, searching=False), None)
    return _Trial(modelled, held, by_aim | {task.goals.merit.name: own.network}, even)


def _folds(task: Task, evidence: Evidence) -> Sequence[tuple[Fold, Choice]]:
    """The plan's own folds serve, unless one holds out most of an event's cases, as it does a history's only summer.

    That trial would have to plan for weather that it never saw, and the published plan has seen it.
    """
    for event in events_of(task).values():
        number = variable_number(event, [series.name for series in task.observations.series])
        cases = cases_by_step(event, task.observations.series[number], task.sites)
        if len(evidence.folds) > 1 and any(
            cases[fold.held.steps[number]].sum() > _MOST_HELD * cases.sum() for fold, _ in evidence.folds
        ):
            choices = [choice for _, choice in evidence.folds]
            return list(zip(Fold.interleaved(task.observations.steps, _BLOCKS), choices))
    return evidence.folds


def _trials(procedure: Procedure, evidence: Evidence, design: Design) -> list[_Trial]:
    """Where the published plan was made without some steps, it is the only trial."""
    task = procedure.task
    rivals = task.goals.rivals
    if not evidence.is_refitted:
        return [_trial(design, evidence.trials[0].scored, [(aim, design) for aim in rivals])]
    procedures = [procedure.led_by(aim) for aim in rivals]

    def run(job: tuple[Fold, Choice]) -> _Trial:
        fold, choice = job
        designs = [(aim, own.trial(fold.training, choice)) for aim, own in zip(rivals, procedures)]
        held = procedure.held_out(fold, task.interpolators[choice.interpolator])
        return _trial(procedure.trial(fold.training, choice), held, designs)

    return parallel_map(run, _folds(task, evidence))


def _by_trials(task: Task, trials: Sequence[_Trial], name: str, held_share: float) -> EventCheck | None:
    event = events_of(task)[name]

    thresholds = parallel_map(lambda trial: Thresholds.of(for_replay(trial.modelled), event), trials)

    def verified(networks: Sequence[Layout]) -> Verified | None:
        jobs = list(zip(trials, thresholds, networks))
        folds = parallel_map(lambda job: job[0].replayed(job[1], job[2], _BLOCKS // len(trials)), jobs)
        return Verified.of(event, list(filter(None, folds))) if all(folds) else None

    by_aim = {}
    for aim in trials[0].by_aim:
        if (found := verified([trial.by_aim[aim] for trial in trials])) is None:
            return None
        by_aim[aim] = found
    assert task.goals.map_objective is not None
    own, for_map = by_aim[name], by_aim[task.goals.map_objective.name]
    later = len(own.tally.counts) / held_share
    even = [one.tally for one in map(verified, zip(*(trial.even for trial in trials))) if one is not None]
    return EventCheck(
        by_aim,
        Outlook(later, _change(task, on_records=trials[0].held.history.times is not None)),
        gain_in_brier(own.tally, for_map.tally, later, _LUCK),
        gain_in_brier(own.tally, Tally.mean(even), later, _LUCK) if even else None,
        float(np.sqrt(own.squared_errors / for_map.squared_errors)) if for_map.squared_errors > 0 else None,
    )


def checks_by_trials(
    procedure: Procedure, evidence: Evidence, design: Design, must_stop: Callable[[], bool]
) -> EventChecks:
    """Let each trial plan for each event and for the map, and verify all these networks on its held steps."""
    task = procedure.task
    if not events_of(task) or not evidence.folds:
        return {}
    held_share = sum(fold.held.length for fold, _ in evidence.folds) / max(task.observations.steps)
    try:
        with stoppable(must_stop):
            trials = _trials(procedure, evidence, design)
            found = {name: _by_trials(task, trials, name, held_share) for name in events_of(task)}
    except Stopped:
        note("The run was stopped before its warnings were checked.")
        return {}
    except InputError as error:
        note(f"The warnings could not be checked. {error}")
        return {}
    return {name: check for name, check in found.items() if check is not None}


def is_overruled(task: Task, checks: EventChecks) -> bool:
    """Whether the networks for the leading event warned no better in the trials than those for the map."""
    check = checks.get(task.goals.merit.name)
    return check is not None and check.gain_over_map is not None and check.gain_over_map.value <= 0


def checks_at_stations(task: Task, left_out: Sequence[Misses]) -> EventChecks:
    """Verify the chances at stations that stand in for places without one. No two networks can be compared so."""
    names = [series.name for series in task.observations.series]
    places = 1 / float(np.sum(task.sites.targets.weights**2))
    points = task.sites.points[task.sites.cells :]
    found = {}
    for name, event in events_of(task).items() if left_out else ():
        number = variable_number(event, names)
        verified = Verified.of(event, [HeldReplay.of_group(one, event, points) for one in left_out[number].groups])
        found[name] = EventCheck({task.goals.merit.name: verified}, Outlook(places, _change(task, on_records=True)))
    return found
