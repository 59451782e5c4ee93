"""What `run.json` holds of recorded stations and their faults."""

from typing import Literal

from .entry import Entry


class IfClosed(Entry):
    """How well a recorded station's series of one variable can be continued from the network's other stations."""

    error: float
    bias: float | None
    """The mean of estimate less reading in the last quarter of its record, had it closed before that quarter."""
    high_error: float | None
    high_bias: float | None
    low_error: float | None
    low_bias: float | None
    """These four are the error and the bias on the highest and on the lowest 5% of its readings."""


class StationEntry(Entry):
    """A station of the records, or a new one, as one network treats it."""

    station: str
    status: Literal["kept", "closed", "new", "merged"]
    place: dict[str, float | None]
    error_increase: float | None = None
    """The share by which the error is larger without this station than with it, the rest of the network alike."""
    reporting: float | None = None
    """The share of the steps at which it is expected to give a usable reading."""
    errors: dict[str, float] = {}
    """How far off a closed station's estimate is expected to be, for each variable in its own unit."""
    estimated_from: list[str] = []
    """The stations with most weight in a closed station's estimate."""
    if_closed: dict[str, IfClosed] = {}
    kept_in_trials: float | None = None
    """The share of the trial plans of the network's size that keep it."""
    kept_near_best: float | None = None
    """The share of the networks of that size, and of at most 1% more error, that keep it."""


class FlagEntry(Entry):
    station: str
    variable: str
    kind: str
    first: str
    last: str
    readings: int
    """How many readings were left out."""
    original: str = ""
    """The station that a duplicate repeats."""
    suspicion: str = ""
    """The other position, the other unit or the lag, in words."""
    departure: float | None = None
    """The RMS difference of the readings from the neighbours' estimate, if they might be weather."""


class RecordsEntry(Entry):
    stations: list[StationEntry]
    """All stations, with the most missed first."""
    readings: int
    screened: bool
    flags: list[FlagEntry]
    sizes: list[tuple[int, float]]
    """Other numbers of stations kept, with the error to expect of each, for a plan of one size."""
    present_error: float | None
    """The error of the network as it stands, where stations are added or moved."""
    common_sizes: list[tuple[int, float]] = []
    """The networks of `sizes`, with their errors at all recorded stations."""
    kept_in_trials: dict[int, dict[str, float]] = {}
    """For each size, the share of the trial plans that keep each station. Those that none keeps are left out."""
    usable: dict[str, dict[str, int]] = {}
    """For each variable, how many readings each station has after screening."""
