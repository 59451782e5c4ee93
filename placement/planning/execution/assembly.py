"""Gathering a finished plan's tables, record, maps and model into a run."""

from dataclasses import dataclass, replace

import numpy as np

from ...model.domain import Domain
from ...model.fitted import Findings
from ...model.stored import StoredModel
from ...runs.record import (
    PLAIN_RUN_FORMAT,
    RUN_FORMAT,
    EarlyStop,
    InputFile,
    Record,
    Scored,
    Validation,
    VariableEntry,
)
from ...runs.run import Run
from ...runs.siting import Siting
from ...scoring.scorecard import Scorecard
from ...validation.expected_error import ExpectedError
from ..checks.biases import with_lasting_offsets
from ..design import picks
from ..design.procedure import Choice
from ..inputs.provenance import versions, without_input_folders
from ..results.evidence import describe, zone_entries
from ..results.front import ErrorScale, Front
from ..results.objective_entries import front_table, objective_entry
from ..results.search_entry import interpolator_entry, search_entry
from ..results.siting import error_basis_of
from ..results.spending import types_entry
from ..results.station_tables import station_names, station_table
from ..sources.source import Source


@dataclass(frozen=True, eq=False)
class Outcome:
    """What planning and checking have found."""

    choice: Choice
    front: Front
    validation: Validation
    promise: ExpectedError | None
    """The check's expected error; None where no trial plans could be scored."""
    held_out: list[int]
    """How many steps of each variable the last fold held out."""
    cut_short: EarlyStop | None


@dataclass(frozen=True, eq=False)
class Assembled:
    """A run with its model still apart. Packing copies the model, so a large history is best let go before."""

    without_model: Run
    model: StoredModel
    siting: Siting

    def packed(self) -> Run:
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
    if not design.setup.model.knows_weather:
        return ErrorScale.relative(design)
    return ErrorScale.unchecked(design)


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


def _findings(outcome: Outcome) -> Findings:
    design = outcome.front.design
    validation = outcome.validation
    return Findings(
        design.network,
        design.planning,
        design.modelled,
        outcome.front.problem,
        expected=[entry.unseen if entry.expected is None else entry.expected.value for entry in validation.variables],
        check=outcome.promise if validation.kind == "held-out" else None,
        has_readings=design.setup.task.has_readings,
    )


def assemble(domain: Source, files: list[InputFile], outcome: Outcome, notes: list[str]) -> Assembled:
    """Every figure for deciders is put on one scale."""
    front = outcome.front
    design = outcome.front.design
    task = design.setup.task
    unit = domain.observations.unit
    layouts = front.layouts
    sites = task.sites
    scale = _error_scale(outcome)
    validation = with_lasting_offsets(
        outcome.validation, design.planning, design.network, design.setup.model.preparation.scales
    )
    siting = domain.siting(task.study, error_basis_of(design, scale))
    domain = replace(domain, sites=sites)  # a plan from records has only a sample of the cells
    model = design.setup.model.stored(domain, _findings(outcome))
    network = sites.site_of(design.network)
    scored: Scored = "cells"
    if sites.listed is not None:
        scored = "closed" if sites.scores_closed else "targets"
    objectives = [objective_entry(objective, unit, scored) for objective in task.objectives]
    expected = scale.expected(front)
    losses = np.column_stack(list(expected.scores.values())) * Scorecard.signs_of(task.objectives)
    listed = picks.shortlist(
        layouts,
        task.sizing.of(layouts),
        losses,
        np.array(expected.map_errors),
        task.objectives,
        [one.title for one in objectives],
        front.recommended,
    )
    plane = domain.flatten(sites.x, sites.y)
    evidence = scale.evidence_problem
    shortlist = [
        describe(
            evidence, scale.factor, layouts, row, roles, plane, station_names(sites, layouts[row]), task.objectives
        )
        for row, roles in listed.items()
    ]
    search = search_entry(design, scale, outcome.cut_short)
    record = Record(
        format_version=RUN_FORMAT if task.study.require or model.kind else PLAIN_RUN_FORMAT,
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
        interpolator=interpolator_entry(design, outcome.choice),
        search=search,
        recommended=front.recommended + 1,
        rule=design.rule,
        map_errors=front.map_errors.tolist(),
        costs=[float(sites.price_of(layout).sum()) for layout in layouts] if task.study.priced else None,
        shortlist=shortlist,
        closed=station_names(sites, tuple(np.setdiff1d(np.flatnonzero(sites.existing), network))),
        validation=validation,
        notes=[without_input_folders(line, task.study) for line in notes],
        expected=expected,
        terrain_only=model.terrain_only,
        scored=scored,
        targets_at_stations=model.targets_at_stations(sites.row[network], sites.col[network]),
        records=domain.records_entry(design, model, scale),
        types=types_entry(front, scale),
        zones=zone_entries(domain.zoning, sites),
    )
    shown = {row: expected.map_errors[row] for row in listed}
    maps = domain.maps(design, model, layouts, shown)
    table = front_table(front.scores, task.objectives)
    stations = station_table(sites, domain.place_columns, layouts)
    return Assembled(Run(record, table, stations, task.study.to_toml(), maps), model, siting)
