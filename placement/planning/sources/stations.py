"""Station records as the input of a plan."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.candidates import Layout
from ...core.errors import InputError, listing, note
from ...core.geometry import Frame, wrap
from ...core.grid import sample_layers
from ...core.observations import Observations, Series, WeightedBackground
from ...core.sites import Sites
from ...core.stations import Stations
from ...estimation.availability import SILENT, availability
from ...geostat.sampling import thinned_by_zone
from ...interpolation.base import name_of
from ...interpolation.record_kriging import RecordKriging
from ...io.tables.station_records import Twin
from ...model.station.fitting import RecordModel
from ...model.station.stored import refuse_objectives
from ...model.stored import StoredModel
from ...runs.entry import finite
from ...runs.maps import Maps
from ...runs.siting import ErrorBasis, Siting
from ...runs.station_entries import FlagEntry, RecordsEntry, StationEntry
from ...scoring.objective import Objective
from ...scoring.scorecard import map_rmse
from ...search.rules import Rules
from ...validation.trials import Trial
from ..design.finalists import Design
from ..design.strategy import resolved
from ..design.task import Task
from ..inputs.layers import cell_prices
from ..results.record_maps import draw_record_maps
from ..results.scale import ErrorScale
from ..results.siting import siting_of
from ..results.station_tables import in_table_frame
from ..study.study import Study
from .interpolators import LEAST_SHRINKAGE
from .source import Source

# These trade time against error. They are chosen, not fitted.
_CANDIDATES = 2500
_TARGETS = 2000  # cells that stand in for the area


@dataclass(frozen=True, eq=False, kw_only=True)
class StationSource(Source):
    """The observations are those of the recorded stations, which are the sites that follow the cells."""

    stations: Stations
    """The stations in their own coordinates, and without readings."""
    twins: Sequence[Twin]
    flags: Sequence[FlagEntry] | None
    """The faults in the planned variables; None if the records were not screened."""
    readings: int
    """How many readings the planned variables had before screening."""

    @property
    def tables(self) -> list[str]:
        own = ["stations.csv"] if self.flags is None else ["stations.csv", "flags.csv"]
        return [*super().tables, *own]

    def task(self, study: Study, rules: Rules, objectives: tuple[Objective, ...]) -> Task:
        study = resolved(study, self, rules, candidates=_CANDIDATES, by_patches=False)
        _refuse_settings(study)
        self._note_silent()
        if isinstance(study.interpolator, str) and study.interpolator == "gp":
            note("With station records, gp also learns each station's history, and is then called anomaly.")
        sites, rules = (self.sites, rules) if self.only_keeps else self._sampled(study, rules)
        series = tuple(
            replace(one, gridded=sample_layers(self.grid, self.patterns.get(one.name), sites.x, sites.y))
            for one in self.observations.series
        )
        has_readings = self.only_keeps and bool(sites.targets.sites.max() < len(self.stations))
        refuse_objectives(objectives, replays=has_readings)
        if study.validate_on and not has_readings:
            raise InputError(
                "--validate needs readings at every station and target, and new places have none. Drop it."
            )
        kriging = RecordKriging(None if study.shrinkage is None else max(study.shrinkage, LEAST_SHRINKAGE))
        return Task(
            study,
            sites,
            Observations(series),
            rules,
            objectives,
            {kriging.name: kriging},
            RecordModel,
            is_sample=True,
            has_readings=has_readings,
            only_keeps=self.only_keeps,
        )

    def _sampled(self, study: Study, rules: Rules) -> tuple[Sites, Rules]:
        """Keep a sample of the cells as candidates, and another as targets."""
        sites = self.sites
        pool = rules.pooled(max(study.candidates or _CANDIDATES, 3 * rules.most), study.seed).candidates
        offered = np.unique(sites.site_of(rules.candidates.sites))
        if study.sites is None:  # the targets on which a station may stand
            pool = rules.candidates.only(np.union1d(pool.sites, offered[offered >= sites.cells][:_CANDIDATES]))
        targets = sites.listed or thinned_by_zone(sites.targets, sites, _TARGETS, study.seed)
        kept = np.union1d(np.union1d(targets.sites, sites.site_of(pool.sites)), np.arange(sites.cells, len(sites)))
        taken = sites.take(kept, targets)
        return taken, replace(rules, candidates=pool).at(kept, taken)

    def _note_silent(self) -> None:
        shares = [
            availability(np.isfinite(series.values), np.linspace(1, 0, len(series.times)))
            for series in self.observations.series
        ]
        silent = np.array(self.stations.names)[np.max(shares, axis=0) < SILENT]
        if len(silent):
            note(
                f"{len(silent)} station(s) have given no usable reading for some time, so they count as standing but "
                f"silent: {listing(silent, 10)}."
            )

    def observed_places(self) -> tuple[Stations, Floats]:
        return self.stations, self.sites.points[self.sites.cells :][: len(self.stations)]

    def beside_background(self, series: Series, background: WeightedBackground) -> Series:
        """The readings stay as they are, and the model's means follow the background."""
        return replace(series, background=background)

    def maps(self, design: Design, model: StoredModel, layouts: Sequence[Layout], shown: Mapping[int, float]) -> Maps:
        return draw_record_maps(self, model, layouts, shown)

    @property
    def table_frame(self) -> Frame:
        return self.stations.frame

    @property
    def _central_longitude(self) -> float:
        return 180.0 if self.stations.x.max() > 180 else 0.0

    def siting(self, study: Study, errors: ErrorBasis) -> Siting:
        return replace(
            siting_of(study, self, errors),
            prices=cell_prices(study, self.grid),
            table_frame=self.table_frame,
            central_longitude=self._central_longitude,
        )

    def place_columns(self, index: Ints) -> dict[str, np.ndarray]:
        """The tables give x and y as the records do."""
        stations = self.stations
        columns = in_table_frame(self.grid, super().place_columns(index), stations.frame, self._central_longitude)
        own = np.flatnonzero((index >= self.sites.cells) & (index < self.sites.cells + len(stations)))
        station = index[own] - self.sites.cells
        columns["x"][own] = stations.x[station]
        columns["y"][own] = stations.y[station]
        if "lon" not in columns and stations.lonlat is not None and len(own) == len(index):
            last = {"elevation": columns.pop("elevation")}
            columns |= {"lon": wrap(stations.lonlat[0][station]), "lat": stations.lonlat[1][station]} | last
        return columns

    def records_entry(
        self, design: Design, scale: ErrorScale, other_sizes: Sequence[Layout], trials: Sequence[Trial]
    ) -> RecordsEntry:
        sites = self.sites
        recorded = sites.cells + np.arange(len(self.stations))
        columns = self.place_columns(recorded)
        places = [{name: finite(column[row]) for name, column in columns.items()} for row in range(len(recorded))]
        names = self.stations.names
        stations = [StationEntry(station=name, status="kept", place=place) for name, place in zip(names, places)]
        stations += [
            StationEntry(
                station=one.name, status="merged", place=places[one.station], estimated_from=[names[one.station]]
            )
            for one in self.twins
        ]
        curve = _curve(design, other_sizes) if self.only_keeps else []
        counts = list(map(len, curve))
        return RecordsEntry(
            stations=stations,
            readings=self.readings,
            screened=design.setup.task.study.screen,
            flags=[] if self.flags is None else self.all_flags,
            usable={
                series.name: dict(zip(names, np.isfinite(series.values).sum(axis=0).tolist()))
                for series in self.observations.series
            },
            sizes=list(zip(counts, scale.map_errors(curve).tolist())),
            common_sizes=[(count, error) for count, error in zip(counts, scale.common_errors(curve)) if error],
            present_error=None if self.only_keeps else _present_error(sites, scale),
            kept_in_trials=_kept_in_trials(sites, trials),
        )

    @property
    def all_flags(self) -> list[FlagEntry]:
        """The faults that screening found, and the stations that were merged into others."""
        return list(self.flags or ()) + [
            FlagEntry(
                station=twin.name,
                variable=series.name,
                kind="duplicate",
                first=series.times[0],
                last=series.times[-1],
                readings=0,
                original=self.stations.names[twin.station],
            )
            for series in self.observations.series
            for twin in self.twins
        ]


def _curve(design: Design, others: Sequence[Layout]) -> list[Layout]:
    """The networks of a plan of one size, by their size. Closing only silent stations has no error to show."""
    sites = design.setup.task.sites
    reporting = np.max([one.reliability.availability for one in design.setup.model.estimators], axis=0) * sites.existing
    if sites.scores_closed:
        others = [layout for layout in others if np.delete(reporting, layout).max() >= SILENT]
    return sorted([*others, design.network], key=len) if others else []


def _kept_in_trials(sites: Sites, trials: Sequence[Trial]) -> dict[int, dict[str, float]]:
    """For each size that every trial has a network of, the share of them that keep each station."""
    if len(trials) < 2:
        return {}
    found = {}
    for size in sorted(set.intersection(*({len(layout) for layout in trial.leaders.values()} for trial in trials))):
        kept = [next(one for one in trial.leaders.values() if len(one) == size) for trial in trials]
        counts = Counter(sites.site_of(np.concatenate(kept)).tolist())
        found[size] = {sites.name(site): count / len(trials) for site, count in sorted(counts.items())}
    return found


def _present_error(sites: Sites, scale: ErrorScale) -> float | None:
    standing = sites.as_they_stand(np.flatnonzero(sites.existing))
    return finite(map_rmse(scale.problem, [standing.tolist()])[0] * scale.factor)


def _refuse_settings(study: Study) -> None:
    interpolator = study.interpolator if isinstance(study.interpolator, str) else name_of(study.interpolator)
    reasons = {
        f"--interpolator {interpolator}": (
            study.interpolator not in ("auto", "anomaly", "gp"),
            "it estimates with the model that it learns from them. To try other interpolators, use placement compare",
        ),
        "--variogram": (study.variogram != "exponential", "it fits a covariance of its own"),
        "--noise": (any(study.noise_levels.values()), "their readings hold the sensors' noise already"),
        "--preset": (study.preset is not None, "its objectives need weather at the corners of a grid"),
    }
    for flag, (given, reason) in reasons.items():
        if given:
            raise InputError(f"{flag} does not work in a plan from station records: {reason}. Drop it.")
