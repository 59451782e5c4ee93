"""What a run keeps of its events: their climates on the scale of the check, and their entries in `run.json`."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...accuracy.event_climate import EventClimate, standing
from ...core.events import Event, variable_number
from ...runs.event_entries import EventEntry
from ...scoring.event_scores import climate_of, errors_at
from ...scoring.problem import narrowed
from ...validation.expected_error import ExpectedError
from ...validation.held_warnings import Verified
from ...validation.verification import verification_of
from ..design.finalists import Design
from ..design.goals import Goals
from .event_checks import EventCheck, EventChecks, events_of

_LEAST_APART = 0.02  # in the standing of two networks; closer ones are the same kind of network
_STEP_NAMES = {"hours": (1, 1), "days": (23, 25), "weeks": (167, 169), "months": (672, 744), "years": (8760, 8784)}


def _by_standing(design: Design, climate: EventClimate, name: str, check: EventCheck) -> list[tuple[float, Verified]]:
    """Pair the standing of the published network for each aim with how that aim's trial networks did.

    The leading aim comes first. Those of the event and of the map follow, if their networks differ from the earlier.
    """
    task = design.setup.task
    size = float(task.sizing.of([design.network])[0])
    problem = narrowed(design.modelled, None)
    networks = {task.goals.merit.name: design.network}
    for aim in task.goals.rivals:
        if aim.name in check.by_aim and (aim.name == name or aim is task.goals.map_objective):
            networks.setdefault(aim.name, design.best_on(aim, size))
    found: list[tuple[float, Verified]] = []
    for aim_name, network in networks.items():
        modelled = climate.modelled(*errors_at(problem, events_of(task)[name], climate, np.array([network])))
        own = float(standing(modelled, len(network))[0])
        if all(abs(own - other) > _LEAST_APART for other, _ in found):
            found.append((own, check.by_aim[aim_name]))
    return found


def _steps_called(times: Sequence[str]) -> str:
    try:
        hours = np.median(np.diff(np.array(times[:20], "datetime64[m]")).astype(float)) / 60
    except ValueError:  # they are no dates, or those of another calendar
        return "time steps"
    is_dated = "-" in times[0]
    return next(
        (name for name, (least, most) in _STEP_NAMES.items() if is_dated and least <= hours <= most), "time steps"
    )


def checked_events(
    design: Design, checks: EventChecks, promise: ExpectedError | None
) -> tuple[list[EventEntry], dict[Event, EventClimate]]:
    """Each event's entry and its climate, whose scores allow for the drift of real stations."""
    task = design.setup.task
    entries, climates = [], {}
    for name, event in events_of(task).items():
        variable = variable_number(event, [series.name for series in task.observations.series])
        leads = name == task.goals.merit.name
        entry = EventEntry(
            objective=name,
            event=event,
            steps=_steps_called(task.observations.series[variable].times),
            leads=leads,
            was_overruled=not leads and name == Goals(task.objectives).merit.name,
        )
        climate = climate_of(design.modelled, event)
        if (check := checks.get(name)) is not None:
            later = 1.0 if promise is None else math.exp(promise.drift(variable))
            aims = _by_standing(design, climate, name, check)
            climate = replace(climate, knots=sorted((rank, own.factor * later) for rank, own in aims))
            verifications = (verification_of(own.tally, check.outlook, rank) for rank, own in aims)
            found = {
                "verifications": list(filter(None, verifications)),
                "gain_over_map": check.gain_over_map,
                "gain_over_even": check.gain_over_even,
                "error_over_map": check.error_over_map,
            }
            entry = entry.model_copy(update=found)
        entries.append(entry)
        climates[event] = climate
    return entries, climates
