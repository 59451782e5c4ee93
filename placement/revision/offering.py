"""Giving a run's offered networks, or one that a reader chose, their figures, their maps and their room to move."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..core.errors import InputError, collect_notes
from ..core.processes import aside
from ..planning.execution.assembly import Assembled
from ..planning.study.study import Study, limits_of
from ..runs.networks import CHOSEN
from ..runs.record import FIRST_WITH_CHOICES, Pick
from ..runs.room import Room
from ..runs.run import Run, room_of_network
from .examining import error_rasters, examined
from .figures import Figures
from .leeway import tolerance_of
from .opened_run import OpenedRun
from .opening import open_run
from .overlays import with_overlays
from .room import room_of

_MOST_WITH_ROOM = 100  # new stations; for a larger offered network, room is found when its report is asked for


def opened_plan(assembled: Assembled, study: Study) -> OpenedRun:
    """Open a plan that has not been saved yet."""
    model = assembled.model
    interpolator = study.interpolator if model.needs_interpolator else None
    return OpenedRun(assembled.without_model, None, model, assembled.siting, interpolator, limits_of(study))


def with_offers_examined(assembled: Assembled, study: Study) -> Assembled:
    """Complete a finished plan. One that has a single network in place of a front is complete already."""
    run = assembled.without_model
    if run.record.only_network is not None:
        return assembled
    opened = opened_plan(assembled, study)
    usual = Figures(opened)

    def completed(picks: Sequence[Pick]) -> list[tuple[Pick, Room | None, list[str]]]:
        found = []
        for pick in picks:
            own = opened.for_layout(pick.layout)
            with collect_notes():  # the plan has made the same remarks
                whole = _examined(usual if own is opened else Figures(own), pick.layout, pick.roles)
            is_small = np.count_nonzero(~run.network(pick.layout)["existing"]) <= _MOST_WITH_ROOM
            needs_room = is_small or pick.layout == run.record.recommended
            found.append((whole, *(_room(own, pick.layout) if needs_room else (None, []))))
        return found

    half = (len(run.record.shortlist) + 1) // 2
    with aside(lambda: completed(run.record.shortlist[half:])) as second_half:
        picks, rooms, notes = zip(*completed(run.record.shortlist[:half]), *second_half())
    records = run.record.records and run.record.records.model_copy(update={"stations": picks[0].stations})
    run = replace(
        run,
        record=run.record.model_copy(update={"shortlist": list(picks), "records": records}),
        maps=with_overlays(run.maps, opened, [opened.network(layout) for layout in run.maps.error_layouts.tolist()]),
        room=rooms[0],
        other_rooms={pick.layout: room for pick, room in zip(picks[1:], rooms[1:]) if room is not None},
    )
    return replace(assembled, without_model=_with_notes(run, notes[0]))


def _examined(figures: Figures, layout: int, roles: list[str]) -> Pick:
    opened = figures.opened
    return examined(figures, opened.network(layout), roles, opened.run.networks.error(layout), layout)


def _room(opened: OpenedRun, layout: int) -> tuple[Room | None, list[str]]:
    """Find a network's room to move, or say why there is none."""
    try:
        with collect_notes():
            return room_of(opened, opened.network(layout), (), tolerance_of(opened.run)), []
    except InputError as error:
        return None, [f"No zones or reserve sites could be found. {error}"]


def featuring(run: Run, folder: Path | None, layout: int, *, only_figures: bool = False) -> Run:
    """Add what a run lacks of one of its networks. Where its model cannot be opened, the report leaves that out.

    An earlier release's networks are all examined again, so that their figures can be compared.
    """
    offered = {pick.layout: pick.roles for pick in run.record.shortlist}
    is_current = run.record.format_version >= FIRST_WITH_CHOICES
    has_room = room_of_network(run, layout) is not None or run.network(layout)["existing"].all()
    needs_room = not (only_figures or has_room or layout == run.record.recommended)
    wanted = ({} if is_current else offered) | ({} if layout in offered else {layout: [CHOSEN]})
    if run.siting is None:
        return run if layout in offered else _left_out(run, layout, "The run has not stored enough to examine it.")
    if not wanted and not needs_room:
        return run
    try:
        with collect_notes():
            opened = open_run(run, folder)
            picks = {pick.layout: pick for pick in run.record.shortlist}
            picks |= {one: _examined(Figures(opened.for_layout(one)), one, roles) for one, roles in wanted.items()}
            run = replace(run, record=run.record.model_copy(update={"shortlist": list(picks.values())}))
            is_complete = only_figures or layout == run.record.recommended
            return run if is_complete else _with_maps_and_room(run, opened.for_layout(layout), layout)
    except InputError as error:
        return run if layout == run.record.recommended else _left_out(run, layout, str(error))


def _left_out(run: Run, layout: int, why: str) -> Run:
    return _with_notes(run, [f"Some figures of network {layout} are left out. {why}"])


def _with_notes(run: Run, notes: Sequence[str]) -> Run:
    return replace(run, record=run.record.model_copy(update={"notes": [*run.record.notes, *notes]}))


def _with_maps_and_room(run: Run, opened: OpenedRun, layout: int) -> Run:
    maps = run.maps
    if layout not in maps.error_layouts:
        errors, at_targets = error_rasters(opened, opened.network(layout))
        maps = replace(
            maps,
            error_layouts=np.append(maps.error_layouts, layout),
            errors=np.concatenate([maps.errors, errors[None]]),
            target_errors=np.vstack([maps.target_errors, at_targets]) if len(at_targets) else maps.target_errors,
        )
        maps = with_overlays(maps, opened, [opened.network(one) for one in maps.error_layouts.tolist()])
    room, notes = _room(opened, layout)
    rooms = {**run.other_rooms} | ({} if room is None else {layout: room})
    return _with_notes(replace(run, maps=maps, other_rooms=rooms), notes)
