"""Making a run of its own of a draft."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd

from ..core.arrays import Floats, Ints
from ..core.errors import InputError
from ..planning.inputs.provenance import versions
from ..planning.results.evidence import describe
from ..planning.results.objective_entries import front_table
from ..planning.results.spending import spending_of
from ..planning.results.station_tables import label_columns
from ..runs.maps import Maps
from ..runs.record import (
    PLAIN_RUN_FORMAT,
    Change,
    Expected,
    Interval,
    RecordsEntry,
    RevisionEntry,
    Station,
    Validation,
)
from ..runs.run import Run
from ..scoring.problem import Problem
from ..scoring.scorecard import map_rmse
from .drafts import Draft
from .inventory import coordinates
from .opened_run import OpenedRun
from .outlines import CellFinder, painted
from .overlays import with_overlays
from .room import room_of
from .scores import Scores, error_layer, errors_at

_MAPPED_CELLS = 30_000
_STUDY_REMARK = "# This repeats the first plan, without its revisions.\n"


def network_table(opened: OpenedRun, stations: Sequence[Station]) -> pd.DataFrame:
    """The rows of `recommended.csv`."""
    sites, layout = opened.inventory.sites_of(stations)
    places = opened.tables.place_columns(sites.x, sites.y)
    labels = label_columns(sites, layout, has_existing=bool(opened.model.sites.existing.any()))
    return pd.DataFrame({"station": list(sites.names), **places, **labels})


def changes_of(draft: Draft) -> list[Change]:
    """How it differs from the network that it started from."""
    opened = draft.opened
    found = []
    first = {one.name: one for one in opened.network(draft.layout)}

    def on_map(station: Station) -> tuple[float, float]:
        return tuple(opened.model.flatten(*coordinates([station]))[0].tolist())

    for station in draft.stations:
        name, cause = draft.edits.get(station.name, (station.name, "added"))
        former = first.pop(name, None)
        if former is None:
            found.append(Change(station=station.name, former="", cause="added", distance=None, start=None))
            continue
        types = None if former.type == station.type else (former.type, station.type)
        change = Change(station=station.name, former=name, cause="retyped", distance=None, start=None, types=types)
        if (former.x, former.y) != (station.x, station.y):
            distance = float(np.linalg.norm(np.diff(opened.inventory.points_of([former, station]), axis=0)))
            found.append(change.model_copy(update={"cause": cause, "distance": distance, "start": on_map(former)}))
        elif types is not None:
            found.append(change)
    removed = [
        Change(station=name, former=name, cause="removed", distance=None, start=on_map(one))
        for name, one in first.items()
    ]
    return found + removed


def require_allowed(draft: Draft) -> None:
    """Refuse a network that breaks a limit."""
    if breaches := draft.limits.breaches():
        raise InputError(
            f"{breaches[0].reason} Choose another place or type, move another station too, unpin a neighbour to let it "
            "give way, or plan again with a looser limit."
        )


def revised_run(draft: Draft, scores: Scores, tolerance: float, notes: Sequence[str]) -> Run:
    """The revised run has the draft as its only network, and the model of the run that it came from."""
    require_allowed(draft)
    opened = draft.opened
    stations = draft.stations
    run = draft.opened.run
    expected = scores.expected(stations)
    planning = scores.on_planning_data(stations)
    error = expected[scores.error_name]
    before = scores.expected(opened.network(draft.layout))
    problem, layout = opened.errors.problem(opened.inventory.positions(stations))
    plane = opened.model.flatten(problem.sites.x, problem.sites.y)
    names = [one.name for one in stations]
    evidence = opened.errors.on_scale(problem)
    factor = opened.siting.errors.factor
    kept = {opened.inventory.site_name(one.x, one.y) for one in stations if one.existing}
    existing = map(opened.model.sites.name, np.flatnonzero(opened.model.sites.existing).tolist())
    unchecked: Literal["modelled", "planning-data"] = "modelled" if opened.siting.errors.modelled else "planning-data"
    known = run.record.expected or Expected(
        basis="checked" if run.record.validation.kind == "held-out" else unchecked,
        unit=run.record.unit,
        units={one.name: one.unit for one in run.record.objectives},
        scores={},
        map_errors=[],
    )
    own = {one.name: [expected[one.name]] for one in scores.objectives}
    entry = _revision_entry(draft, before, before[scores.error_name], notes)
    record = run.record.model_copy(
        update={
            "format_version": max(run.record.format_version, PLAIN_RUN_FORMAT),
            "versions": versions(),
            "recommended": 1,
            "map_errors": [planning[scores.error_name]],
            "costs": run.record.costs and [float(draft.limits.network.price.sum())],
            "shortlist": [
                describe(evidence, factor, [tuple(layout.tolist())], 0, ["Revised"], plane, names, scores.objectives)
            ],
            "closed": [name for name in existing if name not in kept],
            "validation": _validation(opened, problem, layout, error),
            "notes": list(dict.fromkeys([*run.record.notes, *notes])),
            "expected": known.model_copy(update={"scores": own, "map_errors": [error]}),
            "targets_at_stations": opened.model.targets_at_stations(*opened.grid.locate(*coordinates(stations))[:2]),
            "records": _records_entry(opened, problem, layout, names),
            "revision": entry,
            "types": run.record.types
            and run.record.types.model_copy(update={"spending": [spending_of(problem.sites, layout)], "budgets": []}),
        }
    )
    front = front_table(np.array([[planning[one.name] for one in scores.objectives]]), scores.objectives)
    table = network_table(opened, stations)
    table.insert(0, "layout", 1)
    siting = replace(opened.siting, closures=(*opened.siting.closures, *draft.closures))
    study = run.study if run.study.startswith(_STUDY_REMARK) else _STUDY_REMARK + run.study
    room = room_of(opened, stations, draft.closures, tolerance)
    return Run(
        record, front, table, study, with_overlays(_maps(draft), opened, [stations]), run.model, siting.to_bytes(), room
    )


def _revision_entry(draft: Draft, before: dict[str, float], error_before: float, notes: Sequence[str]) -> RevisionEntry:
    opened = draft.opened
    earlier = draft.opened.run.record.revision
    was_pinned = {one.name for one in opened.network(draft.layout) if one.pinned}
    return RevisionEntry(
        number=1 if earlier is None else earlier.number + 1,
        parent="" if opened.folder is None else opened.folder.resolve().name,
        layout=draft.layout,
        stations=list(draft.stations),
        changes=changes_of(draft),
        pinned=[one.name for one in draft.stations if one.pinned and one.name not in was_pinned],
        unpinned=[one.name for one in draft.stations if not one.pinned and one.name in was_pinned],
        exclusions=sum(one.kind == "excluded" for one in draft.closures),
        notes=list(notes),
        before=before,
        first_error=error_before if earlier is None else earlier.first_error,
    )


def _scaled(interval: Interval | None, ratio: float) -> Interval | None:
    return interval and Interval(**{key: value * ratio for key, value in interval})


def _ratios_by_variable(opened: OpenedRun, problem: Problem, layout: Ints) -> list[float]:
    """Each variable's expected error over that of the run's recommended network."""
    checked, its_layout = opened.errors.problem(
        opened.inventory.positions(opened.network(opened.run.record.recommended))
    )
    calibration = opened.siting.errors.calibration
    power = 1.0 if calibration is None else calibration.exponent
    return [
        float(map_rmse(now, layout[None])[0] / max(map_rmse(then, its_layout[None])[0], 1e-300)) ** power
        for now, then in zip(problem.by_variable, checked.by_variable)
    ]


def _validation(opened: OpenedRun, problem: Problem, layout: Ints, error: float) -> Validation:
    """The check's intervals, carried to the revised network. No gain is claimed for sites that it never tried."""
    check = opened.run.record.validation
    overall = error / (check.expected_error.value or 1.0) if check.expected_error else 1.0
    ratios = _ratios_by_variable(opened, problem, layout) if len(problem.by_variable) > 1 else []
    ratios += [overall] * (len(check.variables) - len(ratios))
    variables = [
        one.model_copy(update={"expected": _scaled(one.expected, ratio), "unseen": one.unseen and one.unseen * ratio})
        for one, ratio in zip(check.variables, ratios)
    ]
    carried = {"expected_error": _scaled(check.expected_error, overall), "variables": variables}
    unknown = dict.fromkeys(("gain_over_even", "gain_over_single_type", "even_stations", "replications"))
    return check.model_copy(update=carried | unknown)


def _records_entry(opened: OpenedRun, problem: Problem, layout: Ints, names: Sequence[str]) -> RecordsEntry | None:
    records = opened.run.record.records
    sites = problem.sites
    if records is None:
        return None
    entries = opened.model.rank_stations(
        problem,
        dict(zip(layout.tolist(), names)),
        lambda index: opened.tables.place_columns(sites.x[index], sites.y[index]),
    )
    merged = [one for one in records.stations if one.status == "merged"]
    return records.model_copy(update={"stations": [*entries.values(), *merged], "sizes": []})


def _maps(draft: Draft) -> Maps:
    opened = draft.opened
    stations = draft.stations
    maps = draft.opened.run.maps
    sites = opened.model.sites
    cells = CellFinder(opened.model).under(maps.extent, maps.field.shape)
    mapped = np.isfinite(maps.errors[0])
    errors: Floats = maps.errors[0]
    if mapped.any():
        errors = np.where(mapped, painted(error_layer(opened, stations, _MAPPED_CELLS), cells), np.nan)
    at_targets: Floats = np.empty(0)
    if sites.listed is not None:
        listed = sites.listed.sites
        at_targets = errors_at(opened, stations, sites.x[listed], sites.y[listed])
        if sites.scores_closed:
            at_targets[np.isin(listed, [opened.inventory.listed_site(one.x, one.y) or 0 for one in stations])] = np.nan
    closed = opened.offers.barred_cells(draft.closures) & ~opened.offers.barred_cells(())
    return replace(
        maps,
        barred=np.maximum(maps.barred, np.nan_to_num(painted(closed, cells))),
        error_layouts=np.array([1]),
        errors=errors[None],
        stations=opened.model.flatten(*coordinates(stations)),
        target_errors=at_targets[None],
    )
