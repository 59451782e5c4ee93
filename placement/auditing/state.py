"""All that an audit finds, from the parts that a plan from records is made of."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from ..core.arrays import Bools, Floats, Ints
from ..core.errors import InputError, collect_notes, note
from ..core.observations import Series
from ..core.progress import Progress
from ..interpolation.record_kriging import LEAST_STEPS
from ..interpolation.record_learning import LEAST_STATIONS
from ..model.fitted import FieldModel, Findings
from ..planning.checks.at_stations import checked_errors, left_out_checks
from ..planning.design.task import Task
from ..planning.results.maps import error_maps
from ..planning.results.record_maps import draw_record_maps
from ..planning.sources.loading import make_task
from ..planning.sources.stations import StationSource
from ..planning.study.schedule import Schedule
from ..planning.study.study import Study
from ..runs.entry import Interval
from ..runs.flags import finding
from ..runs.maps import Maps
from ..runs.station_entries import FlagEntry
from ..scoring.scorecard import map_rmse
from ..validation.folds import Fold
from .closures import Closures, Redundancy
from .ground import elevation_bands, nearest_station, weakest
from .reporting import Reporting
from .standard import Standard

QUIET_STEPS = 30
"""A station without a reading for so many steps is in doubt, and not called redundant."""
FEW_STEPS = 60
"""Fewer steps than these hide most faults, and make stations seem redundant by chance."""


@dataclass(frozen=True, eq=False)
class Ground:
    """What a network does for its area."""

    error: float
    interval: Interval | None
    """The error of its map, and the interval if a check was possible."""
    maps: Maps
    weakest: pd.DataFrame
    weak_places: Floats
    """The positions of `weakest` on the maps."""
    square_metres: float
    """The size of the area; NaN if the coordinates have no known unit."""
    stations: int
    """How many stations report inside it."""

    @property
    def spacing(self) -> float:
        """The side of the square that each station stands for."""
        return math.sqrt(self.square_metres / self.stations) if self.stations else math.inf


@dataclass(frozen=True, eq=False)
class State:
    """A network as it stands."""

    stations: pd.DataFrame
    completeness: pd.DataFrame
    bands: pd.DataFrame | None
    series: Series
    flags: Sequence[FlagEntry]
    ground: Ground
    places: Floats
    """The position on the maps of each station that has one, in the order of `stations`."""
    intervals: Floats
    """The usual seconds between the readings of each station that still reports."""
    missed_by_all: float
    """The share of the steps at which no station has a reading."""
    stopped_inside: int
    """How many of the stopped stations stand in the area."""
    redundancy: Redundancy
    standard: Standard
    commands: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def named(self, status: str) -> list[str]:
        """The names of the stations with this status."""
        return self.stations["station"][self.stations["status"] == status].tolist()

    @property
    def reporting(self) -> pd.DataFrame:
        """The rows of the stations that still report."""
        return self.stations[self.stations["status"].isin(["reporting", "redundant"])]

    @property
    def shortfall(self) -> int:
        """How many more stations the standard's spacing takes."""
        needed = np.nan_to_num(self.ground.square_metres) / self.standard.spacing**2
        return max(math.ceil(needed) - self.ground.stations, 0)


def state_of(study: Study, source: StationSource, standard: Standard, progress: Progress) -> State:
    """The study is that of a plan which adds stations, so that its errors are those over the area."""
    if "spacing" in standard.given and not source.sites.metric:
        raise InputError("--spacing needs coordinates in a known unit. Give their reference system with --crs.")
    with collect_notes():  # an audit names the silent stations itself
        task = make_task(study, source)
    (series,) = task.observations.series
    recorded = task.sites.cells + np.arange(len(source.stations))
    schedule = Schedule.of(study, task.observations.steps, LEAST_STEPS)
    progress("Learning from the records", 0, 3)
    model = task.fit(schedule.published, *task.interpolators.values())
    reporting = Reporting.of(series, source.calendar, standard.interval)
    reports = ~reporting.has_stopped(model.estimators[0].reliability.availability[recorded])
    if reports.sum() < LEAST_STATIONS:
        raise InputError(
            f"{source.stations.source}: only {reports.sum()} station(s) still give usable readings at the end of the "
            f"records, and an audit needs {LEAST_STATIONS}. Give an earlier --period."
        )
    progress("Learning from the records", 1, 3)
    if not schedule.folds:
        note("The records are too short to hold steps back, so each station's error is likely to be too small.")
    closures = Closures.of(task, schedule.folds or [Fold(schedule.published, schedule.published)], reports)
    errors = closures.errors(reports)
    is_quiet = np.isfinite(series.values[-QUIET_STEPS:]).sum(axis=0) == 0
    redundancy = Redundancy.of(closures, errors, model.estimators[0], ~is_quiet & (len(series.times) >= FEW_STEPS))
    spare = redundancy.stations
    progress("Learning from the records", 2, 3)
    sampled = replace(source, sites=task.sites)
    flags = source.all_flags
    stations = _station_table(sampled, reporting, reports, spare).assign(
        error_if_closed=errors, error_if_redundant_closed=np.where(spare, redundancy.errors, np.nan)
    )
    own = source.sites.cells + np.flatnonzero(reports)
    return State(
        stations=_with_faults(stations, flags, reporting.due),
        completeness=pd.DataFrame(
            reporting.by_period, pd.Index(source.stations.names, name="station"), reporting.periods
        ),
        bands=None if source.terrain is None else elevation_bands(source.sites, own),
        series=series,
        flags=flags,
        ground=_ground(sampled, task, schedule, model, recorded[reports], int(source.region[own].sum())),
        places=source.flatten(task.sites.x[recorded], task.sites.y[recorded]),
        intervals=reporting.intervals[reports],
        missed_by_all=reporting.missed_by_all,
        stopped_inside=int(source.region[source.sites.cells + np.flatnonzero(~reports)].sum()),
        redundancy=redundancy,
        standard=standard,
    )


def _station_table(source: StationSource, reporting: Reporting, reports: Bools, spare: Bools) -> pd.DataFrame:
    sites = source.sites
    (series,) = source.observations.series
    recorded = sites.cells + np.arange(len(reports))
    nearest, distances = nearest_station(sites, recorded[reports], recorded)
    columns = {
        "station": source.stations.names,
        "status": np.select([spare, reports], ["redundant", "reporting"], "stopped"),
        **_places(source, recorded),
        "completeness": reporting.overall,
        "recent_completeness": reporting.recent,
        "first_reading": [series.times[own.argmax()] if own.any() else "" for own in np.isfinite(series.values).T],
        "last_reading": [
            series.times[np.flatnonzero(own)[-1]] if own.any() else "" for own in np.isfinite(series.values).T
        ],
        "nearest": [sites.name(site) for site in nearest],
        "nearest_km": distances,
    }
    return pd.DataFrame(columns)


def _places(source: StationSource, sites: Ints) -> dict[str, np.ndarray]:
    return {name: column for name, column in source.place_columns(sites).items() if name not in ("row", "col")}


def _with_faults(stations: pd.DataFrame, flags: Sequence[FlagEntry], due: int) -> pd.DataFrame:
    """Add each station's faults, and a row for each station that the model was made without."""
    findings: dict[str, list[str]] = {}
    left_out = []
    known = set(stations["station"])
    for flag in flags:
        findings.setdefault(flag.station, []).append(f"{flag.kind}: {finding(flag)}")
        if flag.station not in known and flag.kind == "position":
            left_out.append({"station": flag.station, "status": "misplaced", "completeness": flag.readings / due})
        elif flag.station not in known:
            left_out.append({"station": flag.station, "status": "merged", "nearest": flag.original, "nearest_km": 0})
    table = pd.DataFrame([*stations.to_dict("records"), *left_out]).fillna(
        {"first_reading": "", "last_reading": "", "nearest": ""}
    )
    return table.assign(faults=["; ".join(dict.fromkeys(findings.get(name, ()))) for name in table["station"]])


def _ground(
    source: StationSource, task: Task, schedule: Schedule, model: FieldModel, network: Ints, inside: int
) -> Ground:
    sites = task.sites
    layout = tuple(network.tolist())
    problem = task.problem(model)
    modelled = map_rmse(problem, [layout]) * model.preparation.scales[0]
    checks = left_out_checks(task, schedule)
    interval = checked_errors(modelled, checks, sites.targets)[0] if checks else None
    error = float(modelled[0]) if interval is None else interval.value
    stored = model.stored(source, Findings(layout, problem, problem, problem, [error], has_readings=False))
    maps = draw_record_maps(source, stored, [layout], {0: error})
    errors = error_maps(problem, [layout], [error], sites.targets.sites)[0]
    picked = weakest(sites, network, errors)
    weak = sites.targets.sites[picked]
    nearest, distances = nearest_station(sites, network, weak)
    columns = {"error": errors[picked], "nearest": [sites.name(site) for site in nearest], "nearest_km": distances}
    west, east, south, north = maps.extent
    size = np.isfinite(maps.field).mean() * (east - west) * (north - south)
    return Ground(
        error,
        interval,
        maps,
        pd.DataFrame(_places(source, weak) | columns),
        source.flatten(sites.x[weak], sites.y[weak]),
        float(size) if sites.metric else math.nan,
        inside,
    )
