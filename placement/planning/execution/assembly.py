"""Gathering a finished plan's tables, record, maps and model into a run."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ...accuracy.event_climate import EventClimate
from ...core.events import Event
from ...interpolation.cycles import months_in
from ...model.domain import Domain
from ...model.fitted import Findings
from ...model.stored import StoredModel
from ...runs.record import EarlyStop, Pick, Record, Scored, Validation, VariableEntry
from ...runs.run import Run
from ...runs.siting import Siting
from ...scoring.problem import narrowed, with_event_climates
from ...validation.expected_error import ExpectedError
from ..checks.area_margins import objective_margin, zone_margins
from ..checks.biases import with_lasting_offsets
from ..checks.event_checks import EventChecks
from ..checks.event_entries import checked_events
from ..design.finalists import shared_sites
from ..design.procedure import Choice
from ..inputs.provenance import versions, without_input_folders
from ..results.alternatives import Alternatives
from ..results.choices import choices_of
from ..results.front import Front
from ..results.objective_entries import front_table, objective_entry
from ..results.scale import ErrorScale
from ..results.search_entry import interpolator_entry, search_entry
from ..results.siting import error_basis_of
from ..results.spending import types_entry
from ..results.station_tables import station_names, station_table
from ..results.zones import zone_entries
from ..sources.loading import Inputs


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
    alternatives: Alternatives = field(default_factory=Alternatives)
    events: EventChecks = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Assembled:
    """A run with its model still apart. Packing copies the model, so a large history is best let go before."""

    without_model: Run
    model: StoredModel
    siting: Siting

    def packed(self) -> Run:
        return replace(self.without_model, model=self.model.to_bytes(), siting=self.siting.to_bytes())


def _error_scale(outcome: Outcome, climates: Mapping[Event, EventClimate]) -> ErrorScale:
    design = outcome.front.design
    promise = outcome.promise
    validation = outcome.validation
    others = outcome.alternatives
    modelled = narrowed(design.modelled, shared_sites([*design.layouts, *design.of_one_type, *others.layouts]))
    modelled = with_event_climates(modelled, climates)
    if validation.kind == "other-stations" and validation.expected_error is not None:
        return ErrorScale.anchored(modelled, design, validation.expected_error.value)
    if promise is not None and promise.check.has_unseen and np.isfinite(error := promise.of()[0]):
        if validation.kind == "held-out":
            leaders = [*(design.layouts[row] for row in design.leaders), *others.by_count.values()]
            return ErrorScale.checked(modelled, design, promise, leaders)
        return ErrorScale.converted(modelled, design, error, validation.unit)
    if not design.setup.model.knows_weather:
        return ErrorScale.relative(modelled, design)
    return ErrorScale.unchecked(modelled)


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
            months=months_in(series.times),
            weight=series.weight,
            without_background=series.background.error_ratio
            if series.background and series.background.weight
            else None,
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


def _validation(outcome: Outcome, scale: ErrorScale) -> Validation:
    design = outcome.front.design
    validation = outcome.validation
    by_size = dict(scale.by_size)
    if not by_size and validation.expected_error is not None:
        by_size = {len(design.network): validation.expected_error}
    validation = validation.model_copy(update={"by_size": by_size} | zone_margins(outcome.promise, validation, design))
    return with_lasting_offsets(validation, design.planning, design.network, design.setup.model.preparation.scales)


def assemble(inputs: Inputs, outcome: Outcome, notes: list[str]) -> Assembled:
    """Every figure for deciders is put on one scale. The offered networks are examined later, from the stored model."""
    domain = inputs.source
    front = outcome.front
    design = outcome.front.design
    task = design.setup.task
    sites = task.sites
    events, climates = checked_events(design, outcome.events, outcome.promise)
    scale = _error_scale(outcome, climates)
    expected = scale.expected(front)
    choices = choices_of(front, outcome.alternatives, scale, expected)
    siting = domain.siting(task.study, error_basis_of(design, scale))
    domain = replace(domain, sites=sites)  # a plan from records has only a sample of the cells
    model = design.setup.model.stored(domain, _findings(outcome))
    network = sites.site_of(design.network)
    existing = np.flatnonzero(sites.existing)
    scored: Scored = "cells"
    if sites.listed is not None:
        scored = "closed" if sites.scores_closed else "targets"
    validation = _validation(outcome, scale)
    objectives = [
        objective_entry(one, domain.observations.unit, scored, objective_margin(one, outcome.promise, validation))
        for one in task.objectives
    ]
    trials = outcome.promise.check.trials if outcome.promise and validation.kind == "held-out" else ()
    record = Record(
        finished=outcome.cut_short is None,
        versions=versions(),
        seed=task.study.seed,
        inputs=inputs.files,
        crs=None if domain.grid.frame.crs is None else domain.grid.frame.crs.name,
        shape=domain.grid.shape,
        cells=sites.cells,
        metric=sites.metric,
        unit=domain.observations.unit,
        variables=_variable_entries(domain, outcome),
        objectives=objectives,
        interpolator=interpolator_entry(design, outcome.choice, outcome.cut_short),
        search=search_entry(design, scale, outcome.cut_short),
        recommended=front.recommended + 1,
        rule=design.rule,
        map_errors=front.map_errors.tolist(),
        costs=[float(sites.cost_of(layout)) for layout in front.layouts] if task.study.priced else None,
        shortlist=[
            Pick(layout=row + 1, roles=[label], build_order=[], worst_outage=None)
            for row, label in choices.labels.items()
        ],
        closed=station_names(sites, tuple(np.setdiff1d(existing, network))),
        validation=validation,
        notes=[without_input_folders(line, task.study) for line in notes],
        understood=[without_input_folders(line, task.study) for line in inputs.details],
        expected=expected,
        terrain_only=model.terrain_only,
        scored=scored,
        targets_at_stations=model.targets_at_stations(sites.row[network], sites.col[network]),
        records=domain.records_entry(design, scale, list(outcome.alternatives.by_count.values()), trials),
        types=types_entry(front, choices.layouts, scale),
        zones=zone_entries(domain.zoning, sites),
        others=choices.others,
        existing=station_names(sites, tuple(existing)),
        events=events,
        telemetry="" if sites.telemetry is None else sites.telemetry.kind,
    )
    errors = [*expected.map_errors, *(one.expected["field-rmse"] for one in choices.others)]
    maps = domain.maps(design, model, choices.layouts, {row: errors[row] for row in choices.labels})
    stations = station_table(sites, domain.place_columns, choices.layouts, is_priced=task.study.priced)
    on_front = sum(map(len, front.layouts))
    run = Run(
        record,
        front_table(front.scores, task.objectives, expected),
        stations[:on_front],
        task.study.to_toml(),
        replace(maps, stations=maps.stations[:on_front], choice_stations=maps.stations[on_front:]),
        choice_layouts=stations[on_front:].reset_index(drop=True) if choices.others else None,
        telemetry=sites.telemetry,
    )
    return Assembled(run, model, siting)
