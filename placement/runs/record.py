"""What `run.json` holds. Errors are RMSEs over the map, in `Record.unit` unless a field names its own.

A field that a run of an earlier format lacks has a default.
"""

from typing import Literal

import numpy as np

from .entry import Entry, Interval
from .event_entries import EventEntry, EventFigures
from .revision_entries import PhasesEntry, RevisionEntry, Station
from .station_entries import RecordsEntry, StationEntry

RUN_FORMAT = 9
FIRST_WITH_CHOICES = 8
"""Before this format, only the recommended network had an interval and tables of its own."""
Scored = Literal["cells", "targets", "closed"]

Rival = Literal["ok", "ked", "departures"]
"""The usual ways of mapping: ordinary kriging, kriging with elevation, and kriging of departures from the mean."""
EarlyStop = Literal["interrupted", "time-limit"]
Rule = Literal[
    "least-error",
    "knee",
    "compromise",
    "first-objective",
    "only-objective",
    "budget",
    "cost-knee",
    "no-gaps",
    "best-warnings",
]


class InputFile(Entry):
    """One input, and what tells whether it has changed."""

    setting: str
    name: str
    sha256: str


class VariableEntry(Entry):
    name: str
    label: str
    unit: str
    steps: int
    first: str
    last: str
    held_out: int
    """How many of the last steps the check set aside; with several folds, those of the last."""
    noise: float = 0.0
    """The standard deviation of a sensor's error."""
    months: list[int] = []
    """The months of the year that the history has steps in, if its dates tell that."""
    weight: float = 1.0
    without_background: float | None = None
    """If its errors are those of maps with a background: evenly spread networks' error without one, over that."""


class ObjectiveEntry(Entry):
    """A column of `front.csv`."""

    name: str
    title: str
    direction: Literal["min", "max"]
    unit: str
    summary: str
    role: Literal["map-error", "outage", "size", "cost", "worst-zone", "area-mean", "coverage", "event"] | None = None
    """Which of the measures that every plan knows it is."""
    radius: float | None = None
    """The distance within which a station covers a place, for the objective `coverage`."""
    margin: float | None = None
    """For an error of zones or of means: half the width of its 90% interval, in logarithms."""


class InterpolatorEntry(Entry):
    name: str
    description: str
    reason: str
    parameters: dict[str, str | float]
    trials: dict[str, float] = {}


class SearchEntry(Entry):
    generations: int
    evaluations: int
    stop: Literal["stagnation", "generations", "interrupted", "time-limit"]
    hypervolume: list[float]
    candidates: int
    shrinkage: float | None
    trust: Literal["history", "generic", "even", "terrain"] = "history"
    """What the sites were chosen for: the history, generic weather, even spacing, or weather that follows terrain."""
    explored: list[list[float]]
    """The objectives of a sample of the layouts tried."""


class Errors(Entry):
    """A network's error on the steps that it was planned on, and on unseen ones if there were any.

    Where a plan keeps recorded stations, it is the error at all of them, each estimated from the other kept ones.
    """

    stations: int
    planning: float
    unseen: float | None = None
    cost: float | None = None

    @property
    def checked(self) -> float:
        """The error on unseen data where there is one."""
        return self.planning if self.unseen is None else self.unseen


class VariableError(Entry):
    """The checked network's error for one variable, in its own unit, beside even spacing."""

    name: str
    unit: str
    planning: float | None
    unseen: float | None
    even: float | None
    """The error of even spacing, on the same steps as `unseen` where that is known, else as `planning`."""
    expected: Interval | None = None
    """The error to expect of the recommended network."""
    common: float | None = None
    """The same at all recorded stations, where the plan keeps some of them."""
    gain_over_even: Interval | None = None


class Replications(Entry):
    """The checked error over searches with different seeds."""

    errors: list[float]
    mean: float
    low: float
    high: float
    """The 95% confidence interval of the mean."""
    needed: int
    """The replications that bring that interval within 5% of the mean."""


class FoldEntry(Entry):
    """One trial plan, which was made without the steps from `first` to `last`."""

    first: str
    last: str
    steps: int
    interpolator: str
    trust: str
    stations: int
    """The size of the networks that were scored."""
    error: float | None
    even: float | None
    common: float | None = None
    """Where the plan keeps recorded stations: its error at all of them, which is where `even` is scored too."""


class Validation(Entry):
    """The evidence that the plan beats its baselines, or does not."""

    kind: Literal["held-out", "other-variables", "other-stations", "none"]
    """`other-stations`: the model's error was scaled to what it shows at stations that it never saw."""
    refitted: bool
    """Whether the published networks were planned again on all steps, after the check."""
    unit: str
    """The unit of the `unseen` errors."""
    planned: Errors
    """The network that each trial plan recommended, pooled over the folds."""
    baselines: dict[str, Errors]
    """The median of several networks of each kind, of the same size."""
    variables: list[VariableError]
    even_stations: int | None
    """How many evenly spaced stations match the recommended network; None unless a gain is shown."""
    even_stations_exceeded: bool = False
    """Whether even `even_stations` did not match the recommended network."""
    curves: dict[str, list[Errors]]
    """Error against station count, for `planned` and each baseline."""
    replications: Replications | None = None
    folds: list[FoldEntry] = []
    expected_error: Interval | None = None
    """The error of the recommended network on later steps, in `unit`."""
    gain_over_even: Interval | None = None
    """The share by which the sites lower the error, beside even spacing with the same estimator."""
    gain_over_kriging: Interval | None = None
    """The share by which the estimator lowers the error, beside ordinary kriging on evenly spaced stations."""
    gain_over_single_type: Interval | None = None
    """The share by which the trials' networks lower the error, beside the best of one type for the same money."""
    practice: Rival | None = None
    gain_over_practice: Interval | None = None
    """The usual way of mapping that did best, and the share by which the estimator lowers the error beside it."""
    gain_in_series: Interval | None = None
    """Where the plan keeps recorded stations: its gain over even spacing, each scored at its own closed stations."""
    common_error: float | None = None
    """Where the plan keeps recorded stations: the recommended network's error at all of them."""
    by_size: dict[int, Interval] = {}
    """The error of the best network of some sizes, without its sensors' lasting offsets. Others take their widths."""
    zone_margin: float | None = None
    zone_mean_margin: float | None = None
    """Half the width of the 90% intervals of a zone's error, and of that of its mean; in logarithms."""

    def interval_for(self, stations: int, error: float) -> Interval | None:
        """Put an interval round any network's error, as wide as the check found it for that size."""
        if not self.by_size:
            return None
        known = [(size, *(end / (one.value or 1) for end in (one.low, one.high))) for size, one in self.by_size.items()]
        sizes, lows, highs = zip(*sorted(known))
        low, high = (float(np.interp(stations, sizes, ends)) * error for ends in (lows, highs))
        return Interval(value=error, low=low, high=high)

    @property
    def headline_variables(self) -> list[VariableError]:
        """The variables whose errors the plan states: the planned ones, unless only others could be checked."""
        return [one for one in self.variables if (one.planning is None) == (self.kind == "other-variables")]


class Expected(Entry):
    """The figures that a decider sees. The errors of the shortlist and of `maps.npz` are on the same scale."""

    basis: Literal["checked", "modelled", "relative", "planning-data"]
    """Whether they were scaled to a check, come from the model alone, count the recommended network as 100, or are
    those of `front.csv`."""
    unit: str
    units: dict[str, str]
    scores: dict[str, list[float]]
    """For each objective, a score for each layout of the front."""
    map_errors: list[float]
    common_errors: list[float | None] = []
    """Where the plan keeps recorded stations: each layout's error at all of them."""


class OtherNetwork(Entry):
    """A network that the report offers beside those of the front. Its stations are in `choice_layouts.csv`."""

    layout: int
    expected: dict[str, float]
    """Its figures in the report, by measure."""
    common_error: float | None = None
    rule: str = ""
    """The kind of baseline that it is, if it is one."""
    scale: float = 1.0
    """What its errors are multiplied by, because the trials measured that kind of baseline itself."""


class BuildStep(Entry):
    """One station of a network, in the order of building."""

    station: str
    error: float | None
    """The error with this station and all before it; None while they are too few for the interpolator."""
    error_without: float | None
    """The error of the whole network, less this station."""
    recurrence: float
    """The share of the front's networks with a station nearby."""


class Outage(Entry):
    """The square outage that hurts a network most."""

    centre: tuple[float, float]
    """The square's centre, in the coordinates of `Maps`."""
    size: float
    stations: list[str]
    error: float
    """The error after it, at the places where networks are compared."""
    of_all: bool = False
    """Whether it is known to be the worst of all such squares, and not only of a sample."""


class VariableFigures(Entry):
    """One network's errors in one variable, in that variable's unit."""

    name: str
    unit: str
    error: float
    interval: Interval | None = None
    common: float | None = None
    """Where the plan keeps recorded stations: the error at all of them."""
    today: float | None = None
    """The error of the existing stations, at the same places as `common` or else as `error`."""


class Pick(Entry):
    """All that a run says of one network. No figure in it is another network's."""

    layout: int
    roles: list[str]
    build_order: list[BuildStep]
    worst_outage: Outage | None
    zone_errors: list[float | None] = []
    """The error in each of `Record.zones`; None where nothing is scored."""
    zone_mean_errors: list[float | None] = []
    """The error of each zone's mean, with the objective `area-mean`."""
    interval: Interval | None = None
    variables: list[VariableFigures] = []
    today: float | None = None
    """The error of the existing stations over all variables, at the places where networks are compared."""
    stations: list[StationEntry] = []
    """In a plan from records: all stations, with the most missed first."""
    at_sea: list[str] = []
    """The new stations that seem to stand in the sea."""
    events: list[EventFigures] = []


class ZoneEntry(Entry):
    name: str
    least: int
    most: int | None
    share: float
    """The zone's share of the weighted area, or of the targets."""


class TypeEntry(Entry):
    """A type of station, with its errors in the planned variables. An empty name stands for existing ones."""

    name: str
    price: float
    yearly: float
    noise: dict[str, float]
    bias: dict[str, float]
    shared_bias: dict[str, float]
    most: int | None


class Spending(Entry):
    """What one network buys. The last three add up to its cost."""

    bought: dict[str, int]
    """The number of new stations and upgrades of each type."""
    upgrades: int
    purchase: float
    upkeep: float
    sites: float
    gateways: float = 0.0


class SingleType(Entry):
    """The best network that a budget buys of one type."""

    type: str
    bought: int
    cost: float
    score: float


class BudgetEntry(Entry):
    """The best network of the front within a budget."""

    budget: float
    layout: int
    alone: list[SingleType]
    """The networks that the budget buys of a single type, with the best first."""


class TypesEntry(Entry):
    years: float
    types: list[TypeEntry]
    spending: list[Spending]
    """What each layout of the front buys."""
    measure: str
    """The measure by which `budgets` are compared."""
    budgets: list[BudgetEntry]


class Record(Entry):
    """Everything about a run that is no table and no map."""

    format_version: int = RUN_FORMAT
    finished: bool
    versions: dict[str, str]
    seed: int
    inputs: list[InputFile]
    crs: str | None
    shape: tuple[int, int]
    cells: int
    metric: bool
    """Whether distances are known to be metres."""
    unit: str
    variables: list[VariableEntry]
    objectives: list[ObjectiveEntry]
    interpolator: InterpolatorEntry
    search: SearchEntry
    recommended: int
    rule: Rule
    map_errors: list[float]
    """The error of each layout of the front, on the steps that it was planned on."""
    costs: list[float] | None
    shortlist: list[Pick]
    closed: list[str]
    """The existing stations that the recommended network gives up."""
    validation: Validation
    notes: list[str]
    understood: list[str] = []
    """The routine conversions, joins and assumptions that were made in reading the inputs."""
    expected: Expected | None = None
    """The figures to expect on later steps. Without them, every figure is on the planning data."""
    terrain_only: bool = False
    """Whether the only variable is the elevation."""
    scored: Scored = "cells"
    """Where errors are measured: over the map, at listed places, or at the stations that are not kept."""
    records: RecordsEntry | None = None
    targets_at_stations: int = 0
    """How many targets on a grid share a cell with a station of the recommended network."""
    revision: RevisionEntry | None = None
    types: TypesEntry | None = None
    zones: list[ZoneEntry] = []
    others: list[OtherNetwork] = []
    existing: list[str] = []
    """The name of each existing station, in the order of `Maps.existing`."""
    events: list[EventEntry] = []
    phases: PhasesEntry | None = None
    telemetry: str = ""
    """The kind of telemetry, in a run with gateways."""

    @property
    def only_network(self) -> list[Station] | None:
        """The stations of a run that has one network and no front, which is a revision or a plan in phases."""
        entry = self.revision or self.phases
        return None if entry is None else entry.stations

    @property
    def coverage_radius(self) -> float | None:
        return next((objective.radius for objective in self.objectives if objective.radius), None)
