"""Making a run of its own of a draft."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from ..core.errors import InputError
from ..core.phasing import STANDS
from ..limits.limit import ceiling
from ..planning.inputs.provenance import versions
from ..planning.results.objective_entries import front_table
from ..planning.results.spending import spending_of
from ..planning.results.station_tables import label_columns
from ..runs.maps import Maps
from ..runs.networks import AT_ALL_STATIONS
from ..runs.record import RUN_FORMAT, Expected, Pick, Validation, VariableError
from ..runs.revision_entries import Change, RevisionEntry, Station
from ..runs.run import Run
from .drafts import Draft
from .examining import error_rasters, examined
from .figures import Figures
from .inventory import coordinates
from .opened_run import OpenedRun
from .outlines import CellFinder, painted
from .overlays import with_overlays
from .phase_figures import phases_entry, with_phase_errors
from .room import room_of
from .scores import Scores

_STUDY_REMARK = "# This repeats the first plan, without its revisions.\n"


def network_table(opened: OpenedRun, stations: Sequence[Station]) -> pd.DataFrame:
    """The rows of `recommended.csv`."""
    sites, layout = opened.inventory.sites_of(stations)
    places = opened.tables.place_columns(sites.x, sites.y)
    has_existing = bool(opened.model.sites.existing.any())
    labels = label_columns(sites, layout, has_existing=has_existing, is_priced=opened.run.record.costs is not None)
    if opened.phasing is not None:
        labels["phase"] = np.array([one.phase for one in stations])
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
        elif former.phase not in (STANDS, station.phase):
            found.append(change.model_copy(update={"cause": "rephased"}))
    removed = [
        Change(station=name, former=name, cause="removed", distance=None, start=on_map(one))
        for name, one in first.items()
    ]
    return found + removed


def require_allowed(draft: Draft) -> None:
    """Refuse a network that breaks a limit."""
    if breaches := draft.limits.breaches():
        remedy = "Choose another place or type, move another station too, unpin a neighbour to let it give way"
        if not breaches[0].stations:
            remedy = "Remove or add a station, choose another place or type"
        budget = draft.opened.siting.budget
        if budget is not None and draft.limits.network.cost > ceiling(budget):
            remedy += ", raise the budget with revise --budget"
        if draft.opened.phasing is not None:
            remedy += ", plan the phases again with --improve, --phases or --phase-budgets"
        raise InputError(f"{breaches[0].reason} {remedy}, or plan again with a looser limit.")


def _without_lead(draft: Draft) -> list[str]:
    """Say why a revision of a simple rule's network starts from other figures than the first report gave."""
    other = draft.opened.run.networks.other(draft.layout)
    if other is None or not other.rule:
        return []
    return [
        f"The first report scaled the errors of network {draft.layout} by {other.scale:.2f}, to how its rule did in "
        "the trials. That may be luck, and no change inherits it. These errors are the model's, as for any other "
        "network."
    ]


def revised_run(draft: Draft, scores: Scores, tolerance: float, notes: Sequence[str]) -> Run:
    """The run of a draft, with what it changes of the network that it started from."""
    opened = draft.opened
    notes = [*notes, *_without_lead(draft)]
    run = run_of(draft, scores, tolerance, notes, "Revised")
    before = scores.expected(opened.network(draft.layout))
    figures = Figures(opened)
    if at_all_stations := figures.common_error(figures.modelled(opened.network(draft.layout))):
        before[AT_ALL_STATIONS] = at_all_stations
    entry = _revision_entry(draft, before, before[scores.error_name], notes)
    study = run.study if run.study.startswith(_STUDY_REMARK) else _STUDY_REMARK + run.study
    return replace(run, record=run.record.model_copy(update={"revision": entry}), study=study)


def run_of(draft: Draft, scores: Scores, tolerance: float, notes: Sequence[str], label: str) -> Run:
    """Make a run that has the draft as its only network, and the model of the run that it came from."""
    require_allowed(draft)
    opened = draft.opened
    stations = draft.stations
    run = draft.opened.run
    expected = scores.expected(stations)
    planning = scores.on_planning_data(stations)
    figures = Figures(opened)
    modelled = figures.modelled(stations)
    pick = examined(figures, stations, [label], expected[scores.error_name])
    common = figures.common_error(modelled)
    kept = {opened.inventory.site_name(one.x, one.y) for one in stations if one.existing}
    existing = [one.name for one in opened.standing()]
    unchecked: Literal["modelled", "planning-data"] = "modelled" if opened.siting.errors.modelled else "planning-data"
    known = run.record.expected or Expected(
        basis="checked" if run.record.validation.kind == "held-out" else unchecked,
        unit=run.record.unit,
        units={one.name: one.unit for one in run.record.objectives},
        scores={},
        map_errors=[],
    )
    own = {
        "scores": {one.name: [expected[one.name]] for one in scores.objectives},
        "map_errors": [expected[scores.error_name]],
        "common_errors": [common] if common else [],
    }
    known = known.model_copy(update=own)
    records, types = run.record.records, run.record.types
    spending = [spending_of(modelled.problem.sites, modelled.layout)] if types else []
    record = run.record.model_copy(
        update={
            "format_version": RUN_FORMAT,
            "versions": versions(),
            "recommended": 1,
            "map_errors": [planning[scores.error_name]],
            "costs": run.record.costs and [draft.limits.network.cost],
            "shortlist": [pick],
            "others": [],
            "closed": [name for name in existing if name not in kept],
            "existing": existing,
            "validation": _validation(run.record.validation, pick, common),
            "notes": list(dict.fromkeys([*run.record.notes, *notes])),
            "expected": known,
            "targets_at_stations": opened.model.targets_at_stations(*opened.grid.locate(*coordinates(stations))[:2]),
            "records": records
            and records.model_copy(update={"stations": pick.stations, "sizes": [], "common_sizes": []}),
            "phases": phases_entry(draft, figures),
            "types": types and types.model_copy(update={"spending": spending, "budgets": []}),
        }
    )
    front = front_table(np.array([[planning[one.name] for one in scores.objectives]]), scores.objectives, known)
    table = network_table(opened, stations)
    table.insert(0, "layout", 1)
    siting = replace(opened.siting, closures=(*opened.siting.closures, *draft.closures))
    room = room_of(opened, stations, draft.closures, tolerance)
    maps = with_phase_errors(with_overlays(_maps(draft), opened, [stations]), draft)
    return Run(record, front, table, run.study, maps, run.model, siting.to_bytes(), room, telemetry=run.telemetry)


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
        upkeep_before=opened.run.record.phases.upkeep if opened.run.record.phases else 0.0,
        budget=opened.siting.budget,
    )


def _validation(check: Validation, pick: Pick, common: float | None) -> Validation:
    """The check's figures, carried to the revised network. No gain is claimed for sites that it never tried."""
    own = {one.name: one for one in pick.variables}
    overall = pick.interval.value / (check.expected_error.value or 1) if pick.interval and check.expected_error else 1.0

    def carried(one: VariableError) -> VariableError:
        changes: dict[str, Any] = {"gain_over_even": None, "even": None}
        if one.name in own:
            figures = own[one.name]
            changes |= {"expected": figures.interval, "common": figures.common, "unseen": one.unseen and figures.error}
        else:
            expected = one.expected and one.expected.around(one.expected.value * overall)
            changes |= {"expected": expected, "unseen": one.unseen and one.unseen * overall}
        return one.model_copy(update=changes)

    changes = {
        "expected_error": pick.interval,
        "common_error": common,
        "variables": list(map(carried, check.variables)),
    }
    unknown = ("gain_over_even", "gain_in_series", "gain_over_single_type", "even_stations", "replications")
    return check.model_copy(update=changes | dict.fromkeys(unknown))


def _maps(draft: Draft) -> Maps:
    opened = draft.opened
    maps = opened.run.maps
    errors, at_targets = error_rasters(opened, draft.stations)
    closed = opened.offers.barred_cells(draft.closures) & ~opened.offers.barred_cells(())
    cells = CellFinder(opened.model).under(maps.extent, maps.field.shape)
    return replace(
        maps,
        barred=np.maximum(maps.barred, np.nan_to_num(painted(closed, cells))),
        error_layouts=np.array([1]),
        errors=errors[None],
        stations=opened.model.flatten(*coordinates(draft.stations)),
        choice_stations=np.empty((0, 2)),
        target_errors=at_targets[None],
    )
