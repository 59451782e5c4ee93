"""Networks of other sizes than the recommended one: those that a report offers, and those that a check measures."""

from dataclasses import replace

import numpy as np

from ...core.candidates import Layout
from ...core.errors import InputError
from ...scoring.problem import Problem
from ...scoring.scorecard import Scorecard
from ...search import exchange
from ...search.nsga import Search
from ...search.rules import Rules
from ...search.strategies import Exchange, Stopping, Strategy
from ...search.sweeping import Aim, SweepSearch
from ...validation.baselines import even_network
from ...validation.ladder import Ladder
from ..study.study import MOST_STATIONS
from .refining import refined
from .search_setup import SearchSetup
from .strategy import no_longer_than
from .task import Task

_OFFERED_SHARE = 0.25  # a convention: so many fewer and more stations make a difference that matters
_CURVE_SIZES = 7

# These trade time against error. They are chosen, not fitted.
_MOST_ON_LADDER = 150  # stations that are free to move; a larger network has little luck to average out
_MOST_DRAWN_TWICE = 61  # the same, on a rung
_PASSES = 4
_GUIDED = Strategy(population=8, local_search=(Exchange(starts=3, effort=600),), stopping=Stopping(12))
_SWEPT = Strategy(population=1, stopping=Stopping(2))
_MOST_PACKED = 40_000


def offered_counts(task: Task, count: int) -> list[int]:
    """The counts about a quarter below and above a count; or a quarter of the rest, where most stations stay.

    With phases they are the counts before the last phase, so that the check measures those sizes too.
    """
    study = task.study
    if study.phases:
        return [count - sum(study.phases[done:]) for done in range(1, len(study.phases))]
    candidates = task.rules.candidates
    settled = len(candidates.fixed)
    varied = count
    if study.renews:
        varied = (study.move or 0) + study.added_range[0] + count - task.rules.least
        settled = count - varied
    elif study.close:
        varied = min(study.close, count)
    elif count * (1 - _OFFERED_SHARE) <= settled:
        varied = count - settled
    step = max(1, round(_OFFERED_SHARE * varied))
    most = min(len(candidates) - bool(task.only_keeps or (study.close and not study.renews)), MOST_STATIONS)
    return [size for size in (count - step, min(count + step, most)) if size > settled and size != count]


def planned_counts(task: Task) -> list[int]:
    """The further counts that a study of one count gets networks for. One that keeps stations also gets a curve."""
    count = task.rules.most
    if task.rules.least < count or task.chooses_types or task.study.open_ended or not task.seeks_least_error:
        return []
    counts = offered_counts(task, count)
    if task.only_keeps:
        candidates = task.rules.candidates
        ends = max(count // 3, len(candidates.fixed), 1), min(max(2 * count, count + 5), len(candidates) - 1)
        counts += np.linspace(*ends, _CURVE_SIZES).round().astype(int).tolist()
    return sorted(set(counts) - {count})


def ladder_of(task: Task) -> Ladder | None:
    """The sizes of a task's trial networks. Where money limits or measures a network, its count tells too little."""
    rules = task.rules
    candidates = rules.candidates
    settled = len(candidates.fixed)
    if task.study.renews:
        settled = rules.least - (task.study.move or 0) - task.study.added_range[0]
    by_count = task.seeks_least_error and not task.chooses_types and rules.budget is None
    if not by_count or task.by_patches or rules.most - len(candidates.fixed) > _MOST_ON_LADDER:
        return None
    ladder = Ladder.between(settled, len(candidates))
    return ladder if ladder.rungs else None


def rung_networks(setup: SearchSetup, count: int) -> list[Layout]:
    """Plan networks of one count, each by the exchange step from an even start of its own. The best comes first."""
    task = setup.task
    guide = task.goals.merit.guide(setup.space.scored)
    rules = setup.space.rules.resized(count)
    if guide is None or rules is None:
        return []
    free = count - len(rules.candidates.fixed)
    found = []
    for draw in range(2 if free <= _MOST_DRAWN_TWICE else 1):
        start, rng = task.samples.even_start(rules, f"{task.study.seed}/rung/{count}/{draw}")
        found.append(start if setup.trust.even else exchange.polish(rules, guide, start, _PASSES * free, rng))
    errors = setup.space.merits(found)
    ranked = sorted(zip(errors.tolist(), found))
    return [layout for error, layout in ranked if rules.allows(layout) and np.isfinite(error)]


def best_of_size(setup: SearchSetup, count: int, planning: Problem) -> Layout | None:
    """Search afresh for the most accurate network of a count. It is None if the limits allow none."""
    task = setup.task
    space = setup.space
    sample = space.rules.pooled(_MOST_PACKED, 0).resized(count)
    if sample is None or count < task.goals.merit.least_stations(planning):
        return None
    rules = replace(space.rules, least=count, most=count, known_layout=sample.known_layout)
    if setup.trust.even:
        return even_network(replace(task.rules, least=count, most=count), task.samples.area, task.study.seed)
    try:
        state = _search(setup, rules).last()
    except InputError:  # the interpolator has no solution for networks of this size
        return None
    best = next((layout for layout in state.archive.layouts if rules.allows(layout)), None)
    return best and refined(setup, best, planning)


def _search(setup: SearchSetup, rules: Rules) -> Search:
    task = setup.task
    space = setup.space
    merit = task.goals.merit
    losses = Scorecard(space.scored, [merit]).losses
    seed = f"{task.study.seed}/size/{rules.most}"
    if task.by_patches:
        strategy = replace(no_longer_than(_SWEPT, setup.strategy), sampling=setup.sweep_starts, local_search=())
        aims = [Aim(rules.most, 0, space.sweeps(merit))]
        return SweepSearch(rules, losses, task.samples.area, strategy, seed, aims=aims)
    if (guide := merit.guide(space.scored)) is None:
        return Search(rules, losses, task.samples.area, setup.strategy, seed)
    is_offered = rules.most in offered_counts(task, task.rules.most)
    strategy = _GUIDED if is_offered else replace(_GUIDED, stopping=Stopping(0))
    return Search(rules, losses, task.samples.area, no_longer_than(strategy, setup.strategy), seed, [guide])
