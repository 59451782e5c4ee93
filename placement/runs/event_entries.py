"""What `run.json` holds of events and their warnings."""

from ..core.events import Event
from .entry import Entry, Interval

WARNING_CHANCES = tuple(percent / 100 for percent in range(5, 100, 5))
"""A run gives the hits and the false alarms of warning from each of these chances upwards."""


class ReliabilityPoint(Entry):
    """The forecasts of about one chance, their share of all, and how often the event then came."""

    chance: float
    share: float
    observed: Interval


class Verification(Entry):
    """How the chances of an event did on what the check held out, for networks of one aim."""

    standing: float
    """That of the published network of this aim. Any other network takes the figures of the nearest standing."""
    events: int
    frequency: float
    brier: Interval
    caught: list[Interval]
    false_alarms: list[Interval]
    """For each of `WARNING_CHANCES`: the share of the events that is caught, and the false alarms for each event."""
    reliability: list[ReliabilityPoint]


class EventEntry(Entry):
    """An event that is an objective, and what the check found of it."""

    objective: str
    event: Event
    steps: str
    """What the time steps are called, such as "days"."""
    leads: bool
    """Whether the recommended network was planned for it."""
    was_overruled: bool = False
    """Whether it was to lead, and the check showed that planning for the map warns as well."""
    verifications: list[Verification] = []
    """The first is of the trial networks that were planned as the recommended one was."""
    gain_over_map: Interval | None = None
    gain_over_even: Interval | None = None
    """The share by which planning for it lowers its Brier score, beside planning for the map and even spacing."""
    error_over_map: float | None = None
    """The RMSE of the networks planned for it, over that of those planned for the map."""


class EventFigures(Entry):
    """How well one network warns of an event."""

    objective: str
    brier: float
    interval: Interval | None = None
    frequency: float
    caught: list[Interval] = []
    false_alarms: list[Interval] = []
    """These two are as in `Verification`, and empty without a check."""
    at_stations: float | None = None
    """Where the plan keeps recorded stations: the share of all events that happen at the kept ones."""
