"""Gathering a finished plan's tables, record, maps and model into a run."""

from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Floats
from ...core.candidates import Layout
from ...core.errors import listing
from ...core.sites import Sites
from ...core.threads import blocks
from ...interpolation.registry import DESCRIPTIONS
from ...model.fitted import TerrainModel
from ...runs.model import StoredModel
from ...runs.record import (
    InputFile,
    InterpolatorEntry,
    Record,
    Scored,
    SearchEntry,
    Validation,
    VariableEntry,
)
from ...runs.record_model import StoredRecords
from ...runs.run import Run
from ...runs.siting import Siting
from ...scoring.problem import narrowed
from ...scoring.scorecard import Scorecard
from ...validation.expected_error import ExpectedError
from ..checks.biases import with_lasting_offsets
from ..design import picks
from ..design.finalists import Design, shared_sites
from ..design.make_task import parameters_of
from ..design.procedure import Choice
from ..design.record_task import RecordTask
from ..execution.runner import EarlyStop
from ..inputs.domain import Domain
from ..inputs.provenance import versions, without_input_folders
from ..study.presets import preset_of
from .evidence import describe, station_names, station_table, zone_entries
from .front import ErrorScale, Front, in_unit
from .maps import draw_maps, flatten
from .objective_entries import front_table, objective_entry
from .record_evidence import records_entry
from .record_maps import draw_record_maps
from .siting import error_basis_of, siting_of
from .spending import types_entry
from .storing import stored_model, stored_records

_MOST_SLOTS = 4_000_000  # layouts x sites, since the tables of each layout index every site


@dataclass(frozen=True, eq=False)
class Outcome:
    """What planning and checking have found."""

    choice: Choice
    front: Front
    validation: Validation
    promise: ExpectedError | None
    """None where no trial plans could be scored."""
    held_out: list[int]
    """How many steps of each variable the last fold held out."""
    cut_short: EarlyStop | None


@dataclass(frozen=True, eq=False)
class Assembled:
    """A run with its model still apart. Packing copies the model, so a large history is best let go before."""

    without_model: Run
    model: StoredModel | StoredRecords
    siting: Siting

    def packed(self) -> Run:
        """The whole run."""
        return replace(self.without_model, model=self.model.to_bytes(), siting=self.siting.to_bytes())


def _error_scale(outcome: Outcome) -> ErrorScale:
    design = outcome.front.design
    promise = outcome.promise
    validation = outcome.validation
    if validation.kind == "other-stations" and validation.expected_error is not None:
        return ErrorScale.checked(design, validation.expected_error.value, None)
    if promise is not None and promise.check.has_unseen and np.isfinite(error := promise.of()[0]):
        if validation.kind == "held-out":
            return ErrorScale.checked(design, error, promise.check)
        return ErrorScale.converted(design, error, validation.unit)
    if isinstance(design.setup.model, TerrainModel):
        return ErrorScale.relative(design)
    return ErrorScale.unchecked(design)


def _interpolator_entry(outcome: Outcome) -> InterpolatorEntry:
    choice = outcome.choice
    design = outcome.front.design
    study = design.setup.task.study
    if isinstance(design.setup.model, TerrainModel):
        reason = "With terrain alone, the plan is for generic weather that depends on elevation."
    elif isinstance(design.setup.task, RecordTask):
        reason = "It has learnt from the records how the stations vary together."
    elif choice.errors:
        ranking = listing(f"{name} {error:.3g}" for name, error in sorted(choice.errors.items(), key=lambda e: e[1]))
        steps = "held-out steps" if choice.held_out else "the planning data, as no steps could be held out"
        reason = f"On evenly spread networks it had the least error on {steps} ({ranking})."
    elif study.interpolator != "auto":
        reason = "It was asked for."
    else:
        reason = preset_of(study).interpolator_reason
    description = DESCRIPTIONS.get(choice.interpolator, choice.interpolator)
    if (neighbours := getattr(design.planning.interpolator, "neighbours", None) or 0) > 1:
        description += f" from the {neighbours} nearest stations"
    return InterpolatorEntry(
        name=choice.interpolator,
        description=description,
        reason=reason,
        parameters=parameters_of(design.planning.interpolator),
        trials=choice.errors,
    )


def _explored(design: Design, scale: ErrorScale) -> Floats:
    """The scores of a sample of the layouts that the search tried, on the scale of the front's."""
    objectives = design.setup.task.objectives
    tried = design.state.explored
    problem = replace(scale.problem, searching=not scale.problem.sites.scores_closed)
    costly = design.setup.space.rules is not design.setup.task.rules or any(one.scores_map for one in objectives)
    costly = costly or problem.method is None or scale.calibration is not None
    most = 1500
    if costly:
        most = 60 if problem.method and len(design.network) <= 100 else 20
    layouts = [tuple(sorted(layout)) for layout in tried[:: len(tried) // most + 1]]
    problem = problem.thinned(2000) if costly else problem
    problem = narrowed(problem, shared_sites(layouts))
    card = Scorecard(problem, objectives)
    at_once = max(1, _MOST_SLOTS // problem.sites.choices)
    scores = np.vstack([card.scores(layouts[part]) for part in blocks(len(layouts), at_once)])
    scores = in_unit(scores, objectives, scale.factor)
    return scores[np.isfinite(scores).all(axis=1)]


def _search_entry(outcome: Outcome, scale: ErrorScale) -> SearchEntry:
    design = outcome.front.design
    setup = design.setup
    state = design.state
    exhausted = state.generation >= setup.strategy.stopping.generations
    return SearchEntry(
        generations=state.generation,
        evaluations=state.evaluations,
        stop=outcome.cut_short or ("generations" if exhausted else "stagnation"),
        hypervolume=list(state.hypervolumes),
        candidates=setup.space.rules.candidates.site_count,
        shrinkage=setup.trust.share_of_random(setup.model) if setup.space.models_errors else None,
        trust="terrain" if isinstance(setup.model, TerrainModel) else setup.trust.basis,
        explored=_explored(design, scale).tolist(),
    )


def _variable_entries(domain: Domain, outcome: Outcome) -> list[VariableEntry]:
    return [
        VariableEntry(
            name=series.name,
            label=series.label,
            unit=series.unit,
            steps=len(series.times),
            first=series.times[0],
            last=series.times[-1],
            held_out=held,
            noise=series.noise,
        )
        for series, held in zip(domain.observations.series, outcome.held_out)
    ]


def _targets_at_stations(sites: Sites, network: Layout) -> int:
    cell = sites.row * sites.shape[1] + sites.col
    return 0 if sites.listed is None else int(np.isin(cell[sites.listed.sites], cell[sites.site_of(network)]).sum())


def assemble(domain: Domain, files: list[InputFile], outcome: Outcome, notes: list[str]) -> Assembled:
    """Every figure for deciders is put on one scale."""
    front = outcome.front
    design = outcome.front.design
    task = design.setup.task
    unit = domain.observations.unit
    layouts = front.layouts
    sites = task.sites
    scale = _error_scale(outcome)
    closes = bool(task.study.close or task.study.move)
    fixed = np.flatnonzero(sites.existing) if task.chooses_types and not closes else task.rules.candidates.fixed
    fixed = (sites.site_of(fixed) - sites.cells).tolist()
    validation = with_lasting_offsets(
        outcome.validation, design.planning, design.network, design.setup.model.preparation.scales
    )
    siting = siting_of(task.study, domain, fixed, error_basis_of(design, scale))
    domain = replace(domain, sites=sites)  # a plan from records has only a sample of the cells
    scored: Scored = "cells"
    if sites.listed is not None:
        scored = "closed" if sites.scores_closed else "targets"
    objectives = [objective_entry(objective, unit, scored) for objective in task.objectives]
    expected = scale.expected(front)
    losses = np.column_stack(list(expected.scores.values())) * Scorecard.signs_of(task.objectives)
    listed = picks.shortlist(
        layouts,
        task.sizes_of(layouts),
        losses,
        np.array(expected.map_errors),
        task.objectives,
        [one.title for one in objectives],
        front.recommended,
    )
    plane = flatten(domain, sites.x, sites.y)
    evidence = scale.evidence_problem
    shortlist = [
        describe(
            evidence, scale.factor, layouts, row, roles, plane, station_names(sites, layouts[row]), task.objectives
        )
        for row, roles in listed.items()
    ]
    search = _search_entry(outcome, scale)
    record = Record(
        finished=outcome.cut_short is None,
        versions=versions(),
        seed=task.study.seed,
        inputs=files,
        crs=None if domain.grid.frame.crs is None else domain.grid.frame.crs.name,
        shape=domain.grid.shape,
        cells=sites.cells,
        metric=sites.metric,
        unit=unit,
        variables=_variable_entries(domain, outcome),
        objectives=objectives,
        interpolator=_interpolator_entry(outcome),
        search=search,
        recommended=front.recommended + 1,
        rule=design.rule,
        map_errors=front.map_errors.tolist(),
        costs=[float(sites.price_of(layout).sum()) for layout in layouts] if task.study.priced else None,
        shortlist=shortlist,
        closed=station_names(sites, tuple(np.setdiff1d(np.flatnonzero(sites.existing), sites.site_of(design.network)))),
        validation=validation,
        notes=[without_input_folders(line, task.study) for line in notes],
        expected=expected,
        terrain_only=domain.is_terrain,
        scored=scored,
        targets_at_stations=0 if domain.records else _targets_at_stations(sites, design.network),
        records=None if domain.records is None else records_entry(domain, design, outcome.validation, scale),
        types=types_entry(front, scale),
        zones=zone_entries(domain.zoning, sites),
    )
    shown = {row: expected.map_errors[row] for row in listed}
    model: StoredModel | StoredRecords
    if domain.records is None:
        maps = draw_maps(domain, design, layouts, shown)
        check = outcome.promise if outcome.validation.kind == "held-out" else None
        model = stored_model(domain, design.setup.model, front.problem, None if check is None else (design, check))
    else:
        maps = draw_record_maps(domain, design, layouts, shown)
        model = stored_records(domain, design, outcome.validation)
    table = front_table(front.scores, task.objectives)
    stations = station_table(domain, layouts)
    return Assembled(Run(record, table, stations, task.study.to_toml(), maps), model, siting)
