"""Turning a finished plan into one in phases. The plan gives the model, the check and the first networks."""

import itertools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..core.errors import collect_notes
from ..core.phasing import Phasing
from ..limits.limit import ceiling
from ..planning.design.task import Task
from ..planning.execution.assembly import Assembled
from ..planning.execution.runner import Runner
from ..planning.sources.source import Source
from ..planning.study.study import phases_in
from ..runs.revision_entries import Station
from .drafts import Draft
from .leeway import tolerance_of
from .offering import opened_plan
from .opened_run import OpenedRun
from .phase_search import searched_phases
from .rephasing import with_phasing
from .saving import run_of
from .scores import Scores


def in_phases(assembled: Assembled, task: Task, source: Source, runner: Runner) -> Assembled:
    """Replace a plan's front by one network in phases, if its study has any."""
    phasing = Phasing(phases_in(task.study))
    if not phasing.phases:
        return assembled
    opened = opened_plan(replace(assembled, model=assembled.model.with_history(lambda: source)), task.study)
    new = [one for one in opened.network(opened.run.record.recommended) if not one.existing]
    standing = [one.model_copy(update={"pinned": True}) for one in opened.standing()]
    draft = with_phasing(replace(Draft.of(opened), stations=(*standing, *new)), phasing)
    with collect_notes() as notes:
        together, free_errors = searched_phases(
            draft, _best_by_phase(opened, phasing), runner.progress, runner.must_stop
        )
    stations = _named(opened, together.stations)
    draft = replace(with_phasing(draft, together.phasing), stations=stations, free_errors=free_errors)
    with collect_notes():  # the plan has made the same remarks
        run = run_of(draft, Scores(draft.opened, task.objectives), tolerance_of(opened.run), notes, "Recommended")
    validation = run.record.validation.model_copy(update={"replications": opened.run.record.validation.replications})
    record = run.record.model_copy(update={"validation": validation, "finished": runner.cut_short is None})
    return replace(assembled, without_model=replace(run, record=record))


def _best_by_phase(opened: OpenedRun, phasing: Phasing) -> list[tuple[Station, ...]]:
    """The plan's best network within the count and the money of each phase and those before it."""
    networks = opened.run.networks
    errors = networks.figures[networks.column("map-error")]
    costs = networks.figures.get(networks.column("cost"), 0.0)
    counts = np.cumsum([phase.stations or np.inf for phase in phasing.phases]) + len(opened.standing())
    budgets = np.cumsum([np.inf if phase.budget is None else phase.budget for phase in phasing.phases])
    within = (errors[(networks.counts <= count) & (costs <= ceiling(budget))] for count, budget in zip(counts, budgets))
    layouts = {int(own.idxmin()) for own in within if len(own)} - {opened.run.record.recommended}
    return [opened.network(layout) for layout in sorted(layouts)]


def _named(opened: OpenedRun, stations: Sequence[Station]) -> tuple[Station, ...]:
    """A station has its site's name, or else S1, S2, ... phase by phase and from south to north."""
    taken = set(opened.model.sites.names)
    unused = (name for number in itertools.count(1) if (name := f"S{number}") not in taken)
    named: dict[str, Station] = {}
    for one in sorted(stations, key=lambda one: (one.phase, 0, 0) if one.existing else (one.phase, one.y, one.x)):
        name = one.name if one.existing else opened.inventory.site_name(one.x, one.y)
        name = name if name and name not in named else next(unused)
        named[name] = one.model_copy(update={"name": name})
    return tuple(named.values())
