"""From a draft to a run of its own."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from ..core.arrays import Floats, Ints
from ..core.errors import InputError
from ..planning.inputs.provenance import versions
from ..planning.results.evidence import describe
from ..planning.results.objective_entries import front_table
from ..planning.results.spending import spending_of
from ..runs.maps import Maps
from ..runs.record import RUN_FORMAT, Change, Expected, Interval, RecordsEntry, RevisionEntry, Station, Validation
from ..runs.run import Run
from ..scoring.problem import Problem
from ..scoring.scorecard import map_rmse
from .drafts import Draft
from .ground import Ground, coordinates
from .outlines import CellFinder, painted
from .overlays import with_overlays
from .room import room_of
from .scores import Scores, error_layer, errors_at

_MAPPED_CELLS = 30_000
_STUDY_REMARK = "# This repeats the first plan, without its revisions.\n"


def station_table(ground: Ground, stations: Sequence[Station]) -> pd.DataFrame:
    """The rows of `recommended.csv`."""
    columns = ground.place_columns(*coordinates(stations))
    names = [one.name for one in stations]
    existing = [one.existing for one in stations]
    labels: dict[str, Any] = {
        "type": [one.type for one in stations],
        "upgraded": ground.are_bought(stations) & existing,
    }
    if ground.siting.zoning is not None:
        labels["zone"] = np.array([*ground.siting.zoning.names, ""])[ground.zones_of(stations)]
    labels = {name: column for name, column in labels.items() if name in ground.run.layouts}
    return pd.DataFrame({"station": names, **columns, "existing": existing, **labels})


def changes_of(draft: Draft) -> list[Change]:
    """How it differs from the network that it started from."""
    ground = draft.ground
    found = []
    first = {one.name: one for one in ground.network(draft.layout)}

    def on_map(station: Station) -> tuple[float, float]:
        return tuple(ground.model.flatten(*coordinates([station]))[0].tolist())

    for station in draft.stations:
        name, cause = draft.edits.get(station.name, (station.name, "added"))
        former = first.pop(name, None)
        if former is None:
            found.append(Change(station=station.name, former="", cause="added", distance=None, start=None))
            continue
        types = None if former.type == station.type else (former.type, station.type)
        change = Change(station=station.name, former=name, cause="retyped", distance=None, start=None, types=types)
        if (former.x, former.y) != (station.x, station.y):
            distance = float(np.linalg.norm(np.diff(ground.points_of([former, station]), axis=0)))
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
            f"{breaches[0].reason} Choose another place or type, unpin a neighbour to let it give way, or plan again "
            "with a looser limit."
        )


def revised_run(draft: Draft, scores: Scores, tolerance: float, notes: Sequence[str]) -> Run:
    """With the draft as its only network, and the model of the run that it came from."""
    require_allowed(draft)
    ground = draft.ground
    stations = draft.stations
    run = draft.ground.run
    expected = scores.expected(stations)
    planning = scores.on_planning_data(stations)
    error = expected[scores.error_name]
    before = scores.expected(ground.network(draft.layout))
    problem, layout = ground.errors.problem(ground.positions(stations))
    plane = ground.model.flatten(problem.sites.x, problem.sites.y)
    names = [one.name for one in stations]
    evidence = ground.errors.on_scale(problem)
    factor = ground.siting.errors.factor
    kept = {ground.site_name(one.x, one.y) for one in stations if one.existing}
    existing = map(ground.model.sites.name, np.flatnonzero(ground.model.sites.existing).tolist())
    unchecked: Literal["modelled", "planning-data"] = "modelled" if ground.siting.errors.modelled else "planning-data"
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
            "format_version": RUN_FORMAT,
            "versions": versions(),
            "recommended": 1,
            "map_errors": [planning[scores.error_name]],
            "costs": run.record.costs and [float(ground.prices_of(stations).sum())],
            "shortlist": [
                describe(evidence, factor, [tuple(layout.tolist())], 0, ["Revised"], plane, names, scores.objectives)
            ],
            "closed": [name for name in existing if name not in kept],
            "validation": _validation(ground, problem, layout, error),
            "notes": list(dict.fromkeys([*run.record.notes, *notes])),
            "expected": known.model_copy(update={"scores": own, "map_errors": [error]}),
            "targets_at_stations": ground.model.targets_at_stations(*ground.grid.locate(*coordinates(stations))[:2]),
            "records": _records_entry(ground, problem, layout, names),
            "revision": entry,
            "types": run.record.types
            and run.record.types.model_copy(update={"spending": [spending_of(problem.sites, layout)], "budgets": []}),
        }
    )
    front = front_table(np.array([[planning[one.name] for one in scores.objectives]]), scores.objectives)
    table = station_table(ground, stations)
    table.insert(0, "layout", 1)
    siting = replace(ground.siting, closures=(*ground.siting.closures, *draft.closures))
    study = run.study if run.study.startswith(_STUDY_REMARK) else _STUDY_REMARK + run.study
    room = room_of(ground, stations, draft.closures, tolerance)
    return Run(
        record, front, table, study, with_overlays(_maps(draft), ground, [stations]), run.model, siting.to_bytes(), room
    )


def _revision_entry(draft: Draft, before: dict[str, float], error_before: float, notes: Sequence[str]) -> RevisionEntry:
    ground = draft.ground
    earlier = draft.ground.run.record.revision
    was_pinned = {one.name for one in ground.network(draft.layout) if one.pinned}
    return RevisionEntry(
        number=1 if earlier is None else earlier.number + 1,
        parent="" if ground.folder is None else ground.folder.resolve().name,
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


def _ratios_by_variable(ground: Ground, problem: Problem, layout: Ints) -> list[float]:
    """Each variable's expected error over that of the run's recommended network."""
    checked, its_layout = ground.errors.problem(ground.positions(ground.network(ground.run.record.recommended)))
    calibration = ground.siting.errors.calibration
    power = 1.0 if calibration is None else calibration.exponent
    return [
        float(map_rmse(now, layout[None])[0] / max(map_rmse(then, its_layout[None])[0], 1e-300)) ** power
        for now, then in zip(problem.by_variable, checked.by_variable)
    ]


def _validation(ground: Ground, problem: Problem, layout: Ints, error: float) -> Validation:
    """The check's intervals, carried to the revised network. No gain is claimed for sites that it never tried."""
    check = ground.run.record.validation
    overall = error / (check.expected_error.value or 1.0) if check.expected_error else 1.0
    ratios = _ratios_by_variable(ground, problem, layout) if len(problem.by_variable) > 1 else []
    ratios += [overall] * (len(check.variables) - len(ratios))
    variables = [
        one.model_copy(update={"expected": _scaled(one.expected, ratio), "unseen": one.unseen and one.unseen * ratio})
        for one, ratio in zip(check.variables, ratios)
    ]
    carried = {"expected_error": _scaled(check.expected_error, overall), "variables": variables}
    unknown = dict.fromkeys(("gain_over_even", "gain_over_single_type", "even_stations", "replications"))
    return check.model_copy(update=carried | unknown)


def _records_entry(ground: Ground, problem: Problem, layout: Ints, names: Sequence[str]) -> RecordsEntry | None:
    records = ground.run.record.records
    sites = problem.sites
    if records is None:
        return None
    entries = ground.model.rank_stations(
        problem, dict(zip(layout.tolist(), names)), lambda index: ground.place_columns(sites.x[index], sites.y[index])
    )
    merged = [one for one in records.stations if one.status == "merged"]
    return records.model_copy(update={"stations": [*entries.values(), *merged], "sizes": []})


def _maps(draft: Draft) -> Maps:
    ground = draft.ground
    stations = draft.stations
    maps = draft.ground.run.maps
    sites = ground.model.sites
    cells = CellFinder(ground.model).under(maps.extent, maps.field.shape)
    mapped = np.isfinite(maps.errors[0])
    errors: Floats = maps.errors[0]
    if mapped.any():
        errors = np.where(mapped, painted(error_layer(ground, stations, _MAPPED_CELLS), cells), np.nan)
    at_targets: Floats = np.empty(0)
    if sites.listed is not None:
        listed = sites.listed.sites
        at_targets = errors_at(ground, stations, sites.x[listed], sites.y[listed])
        if sites.scores_closed:
            at_targets[np.isin(listed, [ground.listed_site(one.x, one.y) or 0 for one in stations])] = np.nan
    closed = ground.barred_cells(draft.closures) & ~ground.barred_cells(())
    return replace(
        maps,
        barred=np.maximum(maps.barred, np.nan_to_num(painted(closed, cells))),
        error_layouts=np.array([1]),
        errors=errors[None],
        stations=ground.model.flatten(*coordinates(stations)),
        target_errors=at_targets[None],
    )
