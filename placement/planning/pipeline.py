"""A plan from start to end: settle the study, search, check the result, and gather the evidence."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from ..core.errors import collect_notes, note
from ..core.progress import Progress
from ..interpolation.base import Interpolator
from ..interpolation.registry import make_interpolator
from ..runs.record import InputFile, InterpolatorEntry, ObjectiveEntry, Record, SearchEntry, Validation, VariableEntry
from ..runs.run import Run
from ..scoring.objective import Objective
from ..scoring.scorecard import MAP_ERROR, map_rmse
from ..search.nsga import State
from ..search.rules import Rules
from . import picks
from .choice import choose_interpolator, make_objectives, objective_specs, parameters_of
from .constraints import make_rules
from .domain import Domain
from .evidence import describe, station_names, station_table
from .maps import draw_maps, flatten
from .provenance import input_files, versions
from .runner import Runner
from .stage import CANDIDATES, Front, Stage, tuning_of
from .study import Study
from .validation import PRELIMINARY_RUNS, summarise, unseen_problem, validate

Rule = Literal["least-error", "knee", "compromise", "first-objective"]
_MOST_REPLICATIONS = 100


@dataclass(frozen=True, eq=False)
class Inputs:
    """What was read for a study."""

    domain: Domain
    files: list[InputFile]
    notes: list[str]

    @classmethod
    def read(cls, study: Study) -> "Inputs":
        """Names are checked first, so that a typing error does not wait for a large file."""
        make_objectives(objective_specs(study))
        make_interpolator("ok" if study.interpolator == "auto" else study.interpolator, study.variogram)
        with collect_notes() as notes:
            domain = Domain.load(study)
        return cls(domain, input_files(study, domain), notes)

    def portable(self) -> "Inputs":
        """For another machine."""
        return replace(self, domain=self.domain.portable())


def resolved(study: Study, domain: Domain) -> Study:
    """With its defaults spelled out, so that its file means the same to later releases."""
    tuning, names = tuning_of(study), [variable.name for variable in domain.weather.variables]
    search = {
        "population": tuning.population,
        "generations": tuning.stopping.generations,
        "patience": tuning.stopping.patience,
    }
    return study.changed(
        objective=objective_specs(study), variable=names, candidates=study.candidates or CANDIDATES, **search
    )


@dataclass(frozen=True, eq=False)
class Setup:
    """A study with its inputs read and every open choice made."""

    study: Study
    domain: Domain
    rules: Rules
    objectives: tuple[Objective, ...]
    interpolator: Interpolator
    choice: InterpolatorEntry
    inputs: list[InputFile]

    @classmethod
    def of(cls, study: Study, progress: Progress, inputs: Inputs | None = None) -> "Setup":
        """Everything that can be refused is refused here, before any search."""
        inputs = inputs or Inputs.read(study)
        study, domain = resolved(study, inputs.domain), inputs.domain
        objectives, rules = make_objectives(study.objective), make_rules(study, domain)
        interpolator, choice = choose_interpolator(study, domain, rules, objectives, progress)
        return cls(study, domain, rules, objectives, interpolator, choice, inputs.files)

    def stage(self, *, early: bool) -> Stage:
        """On the steps before the hold-out, or on all."""
        history = self.domain.weather.early(self.study.holdout) if early else self.domain.weather.whole()
        return Stage(self.study, self.domain, self.rules, self.objectives, self.interpolator, history)


def recommend(stage: Stage, front: Front, count: int | None = None) -> tuple[int, Rule]:
    """The row of the network to recommend, or of the one that would be among those nearest in size to `count`."""
    if count is None and np.ptp(front.counts):
        return picks.knee(front.counts, front.map_errors), "knee"
    gaps = np.abs(front.counts - (count or 0) + 0.25)
    rows = np.flatnonzero(gaps == gaps.min())
    if stage.study.preset:
        return int(rows[front.losses[rows, 0].argmin()]), "first-objective"
    if any(objective.name == MAP_ERROR for objective in stage.objectives):
        return int(rows[front.map_errors[rows].argmin()]), "least-error"
    return int(rows[picks.compromise(front.losses[rows])]), "compromise"


def make_plan(setup: Setup, runner: Runner, notes: list[str]) -> Run:
    """The published networks come first, so that a run which is cut short has them."""
    study, progress = setup.study, runner.progress
    held_out = any(setup.domain.weather.held_out(study.holdout))
    stage = setup.stage(early=held_out and not study.refit)
    _ = stage.scorecard  # an objective that cannot be prepared fails before the search
    (state,) = runner.evolve(stage, "Searching")
    search = _search_entry(stage, state, runner)
    progress("Scoring on every cell", 0, 1)
    front = stage.front(state)
    chosen, rule = recommend(stage, front)
    progress("Scoring on every cell", 1, 1)

    checked, checked_front, checked_row = stage, front, chosen
    if held_out and study.refit:
        if runner.must_stop():
            held_out = False
            note("The run was stopped before its check on held-out steps.")
        else:
            stage.release()
            checked = setup.stage(early=True)
            checked_front = checked.front(
                runner.evolve(checked, "Searching without the last steps")[0], leaders_only=True
            )
            checked_row = recommend(checked, checked_front, len(front.layouts[chosen]))[0]
    errors = _replicate(checked, checked_front.layouts[checked_row], runner, held_out)
    checked.release()
    progress("Comparing with baselines", 0, 1)
    validation = validate(checked, checked_front, checked_row, held_out=held_out, refitted=checked is not stage)
    validation = validation.model_copy(update={"replications": summarise(errors) if len(errors) > 1 else None})
    progress("Comparing with baselines", 1, 1)
    if runner.cut_short:
        search = search.model_copy(update={"stop": runner.cut_short})
    return _assemble(setup, stage, front, chosen, rule, search, validation, notes)


def _replicate(stage: Stage, first: tuple[int, ...], runner: Runner, held_out: bool) -> list[float]:
    """The checked error of searches with other seeds; for `auto`, as many as the first ten show to be needed."""
    asked = stage.study.replications
    if asked == 1:
        return []
    problem = unseen_problem(stage, held_out=held_out) or stage.judge
    layouts, wanted = [first], PRELIMINARY_RUNS if asked == "auto" else asked
    while len(layouts) < wanted and not runner.must_stop():
        states = runner.evolve(stage, "Replicating", range(len(layouts), wanted))
        fronts = [stage.front(state, leaders_only=True) for state in states]
        layouts += [front.layouts[recommend(stage, front, len(first))[0]] for front in fronts]
        if asked == "auto" and len(layouts) == PRELIMINARY_RUNS:
            wanted = min(summarise(map_rmse(problem, layouts).tolist()).needed, _MOST_REPLICATIONS)
    return map_rmse(problem, layouts).tolist()


def _search_entry(stage: Stage, state: State, runner: Runner) -> SearchEntry:
    exhausted = state.generation >= tuning_of(stage.study).stopping.generations
    return SearchEntry(
        generations=state.generation,
        evaluations=state.evaluations,
        stop=runner.cut_short or ("generations" if exhausted else "stagnation"),
        hypervolume=list(state.hypervolumes),
        candidates=stage.candidate_count,
        shrinkage=stage.shrinkage if stage.scores_map else None,
        explored=stage.explored(state).tolist(),
    )


def _assemble(
    setup: Setup,
    stage: Stage,
    front: Front,
    chosen: int,
    rule: Rule,
    search: SearchEntry,
    validation: Validation,
    notes: list[str],
) -> Run:
    study, domain, sites, unit = setup.study, setup.domain, setup.domain.sites, setup.domain.weather.unit
    objectives = [
        ObjectiveEntry(
            name=o.name, title=o.title or o.name, direction=o.direction, unit=o.unit_for(unit), summary=o.summary
        )
        for o in setup.objectives
    ]
    names, titles = [o.name for o in objectives], [o.title for o in objectives]
    listed = picks.shortlist(front.layouts, front.losses, front.map_errors, names, titles, chosen)
    plane, held = flatten(domain, sites.x, sites.y), domain.weather.held_out(study.holdout)
    closed = tuple(sorted(set(np.flatnonzero(sites.existing).tolist()) - set(front.layouts[chosen])))
    record = Record(
        finished=search.stop in ("stagnation", "generations"),
        versions=versions(),
        seed=study.seed,
        inputs=setup.inputs,
        crs=None if domain.grid.frame.crs is None else domain.grid.frame.crs.name,
        shape=domain.grid.shape,
        cells=sites.cells,
        metric=sites.metric,
        unit=unit,
        variables=[
            VariableEntry(
                name=v.name,
                label=v.label,
                unit=v.unit,
                steps=len(v.rows),
                first=v.times[0],
                last=v.times[-1],
                held_out=count * (validation.kind == "held-out"),
            )
            for v, count in zip(domain.weather.variables, held)
        ],
        objectives=objectives,
        interpolator=setup.choice.model_copy(update={"parameters": parameters_of(stage.problem.interpolator)}),
        search=search,
        recommended=chosen + 1,
        rule=rule,
        map_errors=front.map_errors.tolist(),
        costs=[float(sites.cost[list(layout)].sum()) for layout in front.layouts] if study.priced else None,
        shortlist=[describe(stage.judge, front.layouts, row, roles, plane) for row, roles in listed.items()],
        closed=station_names(sites, closed),
        validation=validation,
        notes=notes,
    )
    table = pd.DataFrame(front.scores, columns=names)
    table = table.astype({"stations": int} if "stations" in table and (table["stations"] % 1 == 0).all() else {})
    table.insert(0, "layout", range(1, len(table) + 1))
    maps = draw_maps(domain, setup.rules, stage.problem, front.layouts, list(listed))
    return Run(record, table, station_table(domain, front.layouts), study.to_toml(), maps)
