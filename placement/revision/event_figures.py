"""How well any network of a run warns of its events, and where it misses them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..accuracy.event_climate import brier_scores, standing
from ..core.arrays import Floats
from ..runs.event_entries import WARNING_CHANCES, EventEntry, EventFigures
from ..runs.maps import Maps
from ..runs.revision_entries import Station
from ..validation.verification import carried
from .opened_run import OpenedRun


def _assessed(opened: OpenedRun, stations: Sequence[Station], entry: EventEntry) -> tuple[EventFigures, Floats]:
    """A network's figures, and the share of the steps at which it misses the event at each target of its climate."""
    climate, errors, counted = opened.errors.of_event(opened.inventory.positions(stations), entry.event)
    modelled = climate.modelled(errors, counted)
    brier = float(climate.expected(modelled, len(stations)))
    frequency = float(climate.frequency @ counted)
    figures = EventFigures(objective=entry.objective, brier=brier, frequency=frequency)
    if opened.model.sites.scores_closed:
        events = climate.frequency * climate.targets.weights * climate.shares
        figures = figures.model_copy(
            update={"at_stations": float(events[counted == 0].sum() / max(events.sum(), 1e-300))}
        )
    missed = min(brier / np.sqrt(2), frequency)  # as for normal errors
    if entry.verifications:
        own = float(standing(modelled, len(stations)))
        checked = min(entry.verifications, key=lambda one: abs(one.standing - own))
        figures = figures.model_copy(update={"interval": checked.brier.around(brier)})
        if frequency > 0 and checked.brier.value > 0:
            caught, false_alarms = carried(checked, brier / frequency * checked.frequency / checked.brier.value)
            figures = figures.model_copy(update={"caught": caught, "false_alarms": false_alarms})
            missed = frequency * (1 - caught[WARNING_CHANCES.index(0.5)].value)
    pattern = np.minimum(brier_scores(climate.density, errors), climate.frequency)
    shares = np.minimum(pattern * missed / max(float(pattern @ counted), 1e-300), climate.frequency)
    return figures, np.where(counted > 0, shares, np.nan)


def event_figures(opened: OpenedRun, stations: Sequence[Station]) -> list[EventFigures]:
    return [_assessed(opened, stations, entry)[0] for entry in opened.run.record.events]


def with_missed_events(maps: Maps, opened: OpenedRun, networks: Sequence[Sequence[Station]]) -> Maps:
    """Add where each of the networks of `maps.error_layouts` misses each event. All events share their targets."""
    entries = opened.run.record.events
    if not entries:
        return maps
    sites = opened.model.sites
    targets = opened.siting.errors.events[0][1].targets.sites
    missed = [[_assessed(opened, stations, entry)[1] for entry in entries] for stations in networks]
    places = opened.model.flatten(sites.x[targets], sites.y[targets])
    return replace(maps, event_places=places, missed=np.array(missed, np.float32))
