"""Scoring the finalists of a search on the whole map, and recommending one of them."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.candidates import Layout
from ...core.errors import InputError, note
from ...core.stopping import Stopped, never, stoppable
from ...runs.record import Rule
from ...scoring.objective import Objective, measures_error, traits_of
from ...scoring.problem import Problem, expecting
from ...scoring.scorecard import Scorecard, common_rmse, map_rmse
from ...search.archive import Archive, spread_out
from ...search.feasibility import every_layout
from ...search.nsga import SearchState
from ..study.presets import preset_of
from . import picks, refining
from .search_setup import BestBuys, SearchSetup
from .task import Task

_MOST_FRONT_WORK = 1e10  # cells x stations x (stations + steps), for one network of `front.csv`
_LEAST_FRONT_CELLS = 12_000
_MOST_LISTED = 5000
_FEWEST_SCORED = 6


@dataclass(frozen=True, eq=False)
class Design:
    """The networks that no other is expected to beat on every objective, and the recommended one."""

    setup: SearchSetup
    state: SearchState
    planning: Problem
    """Errors on the steps that it was planned on."""
    modelled: Problem
    """The errors that it expects, before any check has put them to scale."""
    layouts: tuple[Layout, ...]
    scores: Floats
    """Each objective in its own direction, with errors as modelled."""
    map_errors: Floats
    merits: Floats
    """What ranks networks of one size: the task's leading objective, or else the map error."""
    recommended: int
    rule: Rule
    buys: BestBuys
    of_one_type: tuple[Layout, ...]
    """The networks that buy a single type are kept for comparison, although others may beat them."""

    @property
    def network(self) -> Layout:
        return self.layouts[self.recommended]

    def best_on(self, objective: Objective, size: float) -> Layout:
        """The network with the least score on an objective, among those of up to a size or else the smallest."""
        task = self.setup.task
        sizes = task.sizing.of(self.layouts)
        scores = self.scores[:, task.objectives.index(objective)]
        return self.layouts[np.where(sizes <= max(size, sizes.min()), scores, np.inf).argmin()]

    @property
    def leaders(self) -> list[int]:
        """For each size, the row that would be recommended at that size."""
        sizes = self.setup.task.sizing.of(self.layouts)
        rows = picks.best_per_count(sizes, self.merits).tolist()
        if self.buys.budgets:
            rows = picks.best_within(self.buys.budgets, sizes, self.merits)
        rows = [self.recommended if sizes[row] == sizes[self.recommended] else row for row in rows]
        return sorted({*rows, self.recommended}, key=sizes.__getitem__)


def design_network(
    setup: SearchSetup,
    evolve: Callable[[SearchSetup], SearchState],
    planning: Problem,
    *,
    checked: bool,
    must_stop: Callable[[], bool] = never,
) -> Design:
    """The published plan and every trial come from here. `planning` is the setup's model on its own steps.

    Modelled errors need a check to give them their scale. Where there will be none, the history's own errors serve,
    unless the estimator fits the history. Once it `must_stop`, only a few networks are scored, and none is refined.
    """
    searching = replace(setup) if setup.is_trial else setup  # a trial's tables are freed when its search ends
    state = evolve(searching)
    buys = searching.best_buys(state)
    del searching
    if must_stop is never:
        return _design_from(setup, state, buys, planning, checked=checked)
    with suppress(Stopped), stoppable(must_stop):
        return _design_from(setup, state, buys, planning, checked=checked)
    return _design_from(replace(setup, refines=False), state, buys, planning, checked=checked, most=_FEWEST_SCORED)


def _design_from(
    setup: SearchSetup, state: SearchState, buys: BestBuys, planning: Problem, *, checked: bool, most: int | None = None
) -> Design:
    task = setup.task
    finalists = setup.with_best_buys(_finalists(setup, state, planning, most), buys, planning)
    even = setup.even_rivals(finalists) if setup.trust.even else []
    finalists = list(dict.fromkeys([*even, *finalists]))
    modelled = planning
    if setup.space.models_errors and (checked or setup.model.fits_history):
        modelled = expecting(planning.thinned(setup.space.cells), setup.space.covariances, shared_sites(finalists))
    if even:  # the checks have refuted the model's claim to beat even spacing
        finalists = _not_beating(even, finalists, modelled)
    if task.sites.scores_closed:
        finalists = _as_searched(task, finalists, planning, modelled)
    signs = Scorecard.signs_of(task.objectives)
    best = Archive.of(finalists, score_objectives(task, planning, modelled, finalists) * signs)
    if not best.layouts:
        raise InputError("No layout of the search could be scored on the whole map. Try another interpolator.")
    scores = best.losses * signs
    map_errors = map_errors_of(task, modelled, best.layouts, scores)
    merits = map_errors if task.goals.lead is None else scores[:, task.objectives.index(task.goals.lead)]
    row, rule = _recommend(task, task.sizing.of(best.layouts), best.losses, merits, map_errors)
    if rule == "knee" and task.sites.scores_closed and task.goals.leads_by_map:
        row = _knee_on_common_places(modelled, best.layouts, merits)
    if traits_of(task.goals.merit).event:
        row = picks.with_cheap_accuracy(row, task.sizing.of(best.layouts), merits, map_errors)
    alone = setup.of_one_type(finalists)
    return Design(setup, state, planning, modelled, best.layouts, scores, map_errors, merits, row, rule, buys, alone)


def shared_sites(layouts: Sequence[Layout]) -> Ints | None:
    """The sites for one table of all these layouts; None where a table for each is much less work."""
    sites = np.unique(np.concatenate(layouts))
    return sites if len(sites) <= 1000 or len(sites) ** 2 <= sum(len(layout) ** 2 for layout in layouts) else None


def as_in_front(problem: Problem) -> Problem:
    """The front is scored on every cell, unless a single network would then take minutes."""
    work = problem.stations * (problem.stations + len(problem.history.values))
    most = max(_LEAST_FRONT_CELLS, int(_MOST_FRONT_WORK / work))
    if len(problem.targets) <= 1.5 * most:
        return problem
    sampled = problem.thinned(most)
    note(f"Errors on the planning data are those of an even sample of {len(sampled.targets):,} cells.")
    return sampled


def redesigned(design: Design, setup: SearchSetup) -> Design:
    """A checked design again, from the same search but with another trust or another leading objective."""
    return _design_from(setup, design.state, design.buys, design.planning, checked=True)


def score_objectives(task: Task, planning: Problem, for_errors: Problem, layouts: Sequence[Layout]) -> Floats:
    """Layouts x objectives. Errors come from one problem, and measures such as cost and size from the other."""
    scores = np.empty((len(layouts), len(task.objectives)))
    for problem, wanted in ((for_errors, True), (planning, False)):
        columns = [n for n, objective in enumerate(task.objectives) if measures_error(objective) == wanted]
        if columns:
            scores[:, columns] = Scorecard(problem, [task.objectives[n] for n in columns]).scores(layouts)
    return scores


def map_errors_of(task: Task, problem: Problem, layouts: Sequence[Layout], scores: Floats) -> Floats:
    """The map errors are among the scores if they are an objective, and are else measured on a sample."""
    if task.goals.map_objective is None:
        return map_rmse(problem.thinned(40_000), layouts)
    return scores[:, task.objectives.index(task.goals.map_objective)]


def _affordable(problem: Problem, stations: int) -> int:
    """How many layouts can be scored on the whole map in a few seconds; for a huge map, a minute or so."""
    depth = sum(
        len(part.values if part.cached_modes is None else part.cached_modes) for part in problem.history.by_variable
    )
    work = len(problem.targets) * stations * (stations + depth + 20)
    all_stations_at_once = problem.method is not None and problem.method.neighbours is None
    return int(np.clip(6e9 / work / (1 if all_stations_at_once else 8), _FEWEST_SCORED, 200))


def _finalists(setup: SearchSetup, state: SearchState, planning: Problem, most: int | None) -> list[Layout]:
    """Every allowed layout if they are few, else the search's archive, thinned."""
    task = setup.task
    archive = state.archive
    affordable = most or _affordable(planning, task.rules.most)
    if every := every_layout(task.rules, min(_MOST_LISTED, 25 * affordable)):
        return every
    column = 0 if task.goals.lead is None else task.objectives.index(task.goals.lead)
    sizes = task.sizing.of(archive.layouts)
    leaders = picks.best_per_count(sizes, archive.losses[:, column])
    best = int(leaders[archive.losses[leaders, column].argmin()])
    leaders = setup.leading_rows(leaders, best)
    leaders = leaders[np.unique(np.linspace(0, len(leaders) - 1, 2 * affordable).astype(int))]
    rows = spread_out(archive.losses, most or task.study.front_size or affordable, leaders.tolist()).tolist()
    finalists = [archive.layouts[row] for row in rows]
    if covering := refining.covering(setup, archive.layouts[best], planning):
        return [*covering, *finalists]
    if (len(leaders) == 1 or task.sizing.spends_budget) and best in rows and preset_of(task.study).has_own_steps:
        finalists[rows.index(best)] = refining.refined(setup, archive.layouts[best], planning)
    return [*finalists, *_with_fewer_gateways(setup, archive, column, planning)]


def _with_fewer_gateways(setup: SearchSetup, archive: Archive, column: int, planning: Problem) -> list[Layout]:
    """Each set of gateways gets its best network refined as the best of all is, so that they can be compared."""
    task = setup.task
    costs = np.array([task.sites.gateway_cost_of(layout) for layout in archive.layouts])
    losses = archive.losses[:, column]
    best = [archive.layouts[row] for row in picks.best_per_count(costs, losses) if row != losses.argmin()]
    is_refined = task.rules.least == task.rules.most or task.sizing.spends_budget
    if is_refined and preset_of(task.study).has_own_steps:
        return [refining.refined(setup, layout, planning) for layout in best]
    return best


def _not_beating(leaders: Sequence[Layout], finalists: Sequence[Layout], modelled: Problem) -> list[Layout]:
    """Leave out the networks whose modelled error is below that of the leader of their size."""
    errors = dict(zip(finalists, map_rmse(modelled, finalists)))
    floors = {len(layout): errors[layout] for layout in leaders if np.isfinite(errors[layout])}
    return [layout for layout in finalists if errors[layout] >= floors.get(len(layout), 0)]


def _as_searched(task: Task, finalists: Sequence[Layout], planning: Problem, modelled: Problem) -> list[Layout]:
    """The search does not reward keeping a station that is mostly silent, and neither may the final choice.

    So a network is dropped if only that makes its mean error over the closed stations' readings the lower.
    """
    steering = replace(modelled, searching=True)
    losses = score_objectives(task, planning, steering, finalists) * Scorecard.signs_of(task.objectives)
    best = Archive.of(finalists, losses)
    if task.goals.map_objective is None or not best.layouts:
        return list(best.layouts)
    errors = best.losses[:, task.objectives.index(task.goals.map_objective)]
    leaders = [best.layouts[row] for row in picks.best_per_count(picks.counts_of(best.layouts), errors)]
    return _not_beating(leaders, best.layouts, modelled)


def _recommend(task: Task, sizes: Floats, losses: Floats, merits: Floats, map_errors: Floats) -> tuple[int, Rule]:
    best = int(np.lexsort((map_errors, sizes, merits))[0])
    if np.ptp(sizes) and traits_of(task.goals.merit).reach is not None and not merits[best]:
        return best, "no-gaps"
    if task.sizing.spends_budget:
        return best, "budget"
    if np.ptp(sizes):
        return picks.knee(sizes, merits), task.sizing.knee_rule
    if preset_of(task.study).recommends_by_first_objective:
        return int(losses[:, 0].argmin()), "first-objective"
    if task.goals.leads_by_map:
        return int(map_errors.argmin()), "least-error"
    if traits_of(task.goals.merit).event:
        return best, "best-warnings"
    if task.goals.lead is not None and np.count_nonzero(np.ptp(losses, axis=0)) <= int(np.ptp(merits) > 0):
        return best, "only-objective"
    return picks.compromise(losses), "compromise"


def _knee_on_common_places(modelled: Problem, layouts: Sequence[Layout], merits: Floats) -> int:
    """Each size closes other stations, so the sizes are compared at all of them. A single station has no such error."""
    counts = picks.counts_of(layouts)
    leaders = picks.best_per_count(counts, merits)
    errors = common_rmse(modelled, [layouts[row] for row in leaders])
    known = np.isfinite(errors)
    return int(leaders[known][picks.knee(counts[leaders][known], errors[known])])
