"""The task of a study of station records."""

from dataclasses import dataclass, field, replace
from typing import cast

import numpy as np

from ...core.arrays import Bools, Floats
from ...core.candidates import Layout
from ...core.errors import InputError, listing, note
from ...core.grid import sample_layers
from ...core.observations import Observations, Series
from ...core.sites import Sites
from ...estimation.availability import DEPENDABLE, SILENT, availability
from ...geostat.sampling import thinned_by_zone
from ...interpolation.base import Interpolator, name_of
from ...interpolation.record_kriging import RecordKriging
from ...model.fitted import Model
from ...model.station.fitting import RecordEstimator, RecordModel
from ...scoring.objective import Objective, traits_of
from ...scoring.problem import Problem, expecting
from ...screening.screen import screen
from ...search.rules import Rules
from ...validation.baselines import Baselines
from ...validation.folds import Period
from ..inputs.domain import Domain
from ..study.study import Study
from .other_sizes import other_sizes
from .task import Task

# The sizes below trade time against error. They are chosen, not fitted.
RECORD_CANDIDATES = 2500
_TARGETS = 2000  # cells that stand in for the area
_LEAST_SHRINKAGE = 1e-3


@dataclass(frozen=True, eq=False)
class RecordTask(Task):
    """The observations are those of the stations, which are the sites that follow the cells."""

    _baselines: dict[bytes, Baselines] = field(default_factory=dict, init=False, repr=False)
    _rejected: dict[tuple, list[Bools | None]] = field(default_factory=dict, init=False, repr=False)

    @property
    def replays(self) -> bool:
        """Whether networks can be scored on the readings: no station is new, and every target has records."""
        stations = self.observations.series[0].values.shape[1]
        return not self.study.renews and bool(self.sites.targets.sites.max() < stations)

    @property
    def has_inner_folds(self) -> bool:
        """The model chooses its shrinkage by folds of its own."""
        return False

    def ages(self, period: Period) -> list[Floats]:
        """For each variable, how far each step is from the steps left out, or else from the end; from 0 to 1."""
        ages = []
        for steps, total in zip(map(np.array, period.steps), self.observations.steps):
            others = np.setdiff1d(np.arange(total), steps) if len(steps) < total else np.array([total])
            after = np.searchsorted(others, steps).clip(max=len(others) - 1)
            apart = np.minimum(np.abs(others[after] - steps), np.abs(others[(after - 1).clip(0)] - steps))
            ages.append(apart / total)
        return ages

    def training(self, period: Period) -> Observations:
        """Some steps, screened without the others."""
        if list(map(len, period.steps)) == self.observations.steps:
            return self.observations
        key = tuple(map(tuple, period.steps))
        points = self.sites.points[self.sites.cells :]
        if key not in self._rejected:
            self._rejected[key] = [
                None
                if one.unscreened is None
                else np.isnan(screen(one.unscreened[steps], points[: one.values.shape[1]])[0])
                for one, steps in zip(self.observations.series, period.steps)
            ]
        parts = zip(self.observations.series, period.steps, self._rejected[key])
        return Observations(tuple(_without(one, steps, rejected) for one, steps, rejected in parts))

    def fit(self, period: Period, interpolator: Interpolator) -> Model:
        """The model of some steps."""
        training = self.training(period)
        return RecordModel.of(
            training, self.sites, interpolator, self.typical_count, self.study.seed, self.ages(period)
        )

    def problem(self, model: Model, observations: Observations | None = None) -> Problem:
        """Where there are no readings to score on, the errors are the model's own."""
        problem = super().problem(model, observations)
        return problem if self.replays else expecting(problem, model.covariances)

    def baselines_for(self, model: Model) -> Baselines:
        """Nobody would keep a station that is mostly silent, so the baselines do not either."""
        candidates = self.rules.candidates
        shares = np.mean([cast(RecordEstimator, one).availability for one in model.estimators], axis=0)
        ranked = candidates.free[np.argsort(-shares[candidates.free], kind="stable")]
        count = max(np.count_nonzero(shares[ranked] >= DEPENDABLE), self.rules.most - len(candidates.fixed))
        sites = np.union1d(ranked[:count], candidates.fixed).astype(int)
        dependable = replace(
            candidates, sites=sites, standing=tuple(np.intersect1d(candidates.standing, sites).tolist())
        )
        made = Baselines(replace(self.rules, candidates=dependable), self.area, self.study.seed)
        return self._baselines.setdefault(sites.tobytes(), made)

    def other_sizes(self, modelled: Problem, network: Layout, count: int) -> list[Layout]:
        """A plan that keeps one number of stations still shows what other numbers would give."""
        if self.study.renews or self.rules.least < self.rules.most:
            return []
        return other_sizes(self.rules.candidates, modelled, network, count)

    def pool(self, candidates: int) -> Rules:
        """Its candidates are a sample already."""
        return self.rules

    def for_trials(self) -> Task:
        """Its cells are a sample already."""
        return self


def _without(series: Series, steps: list[int], rejected: Bools | None) -> Series:
    part = series.during(steps)
    if series.unscreened is None or rejected is None:
        return part
    return replace(part, values=np.where(rejected, np.nan, series.unscreened[steps]))


def _refuse_settings(study: Study) -> None:
    interpolator = study.interpolator if isinstance(study.interpolator, str) else name_of(study.interpolator)
    reasons = {
        f"--interpolator {interpolator}": (
            study.interpolator not in ("auto", "anomaly"),
            "it estimates with the model that it learns from them. To try other interpolators, use placement compare",
        ),
        "--variogram": (study.variogram != "exponential", "it fits a covariance of its own"),
        "--noise": (any(study.noise_levels.values()), "their readings hold the sensors' noise already"),
        "--preset": (study.preset is not None, "its objectives need weather at the corners of a grid"),
    }
    for flag, (given, reason) in reasons.items():
        if given:
            raise InputError(f"{flag} does not work in a plan from station records: {reason}. Drop it.")


def refuse_objectives(objectives: tuple[Objective, ...], *, replays: bool) -> None:
    """Those that read a history where the records have none."""
    for objective in objectives:
        needed = traits_of(objective).needs_history
        if needed == "cells" or (needed == "stations" and not replays):
            where = "in every cell of a grid" if needed == "cells" else "at every station and target"
            raise InputError(
                f"The objective '{objective.name}' needs a history {where}, which station records do not have. "
                "Drop it, or plan on gridded weather."
            )


def _note_silent(domain: Domain) -> None:
    assert domain.records is not None
    shares = [
        availability(np.isfinite(series.values), np.linspace(1, 0, len(series.times)))
        for series in domain.observations.series
    ]
    silent = np.array(domain.records.stations.names)[np.max(shares, axis=0) < SILENT]
    if len(silent):
        note(
            f"{len(silent)} station(s) have given no usable reading for some time, so they count as standing but "
            f"silent: {listing(silent, 10)}."
        )


def make_record_task(study: Study, domain: Domain, rules: Rules, objectives: tuple[Objective, ...]) -> RecordTask:
    """On a sample of the cells, if there are many. `rules` are over all of them."""
    assert domain.records is not None
    _refuse_settings(study)
    _note_silent(domain)
    sites: Sites = domain.sites
    if study.renews:
        pool = rules.pooled(max(study.candidates or RECORD_CANDIDATES, 3 * rules.most), study.seed).candidates
        offered = np.unique(sites.site_of(rules.candidates.sites))
        if study.sites is None:  # the targets on which a station may stand
            pool = pool.only(np.union1d(pool.sites, offered[offered >= sites.cells][:RECORD_CANDIDATES]))
        rules = replace(rules, candidates=pool)
        targets = sites.listed or thinned_by_zone(sites.targets, sites, _TARGETS, study.seed)
        kept = np.union1d(np.union1d(targets.sites, sites.site_of(pool.sites)), np.arange(sites.cells, len(sites)))
        sites = sites.take(kept, targets)
        rules = rules.at(kept)
    series = tuple(
        replace(one, gridded=sample_layers(domain.grid, domain.records.gridded.get(one.name), sites.x, sites.y))
        for one in domain.observations.series
    )
    kriging = RecordKriging(None if study.shrinkage is None else max(study.shrinkage, _LEAST_SHRINKAGE))
    task = RecordTask(study, sites, Observations(series), rules, objectives, {kriging.name: kriging})
    refuse_objectives(objectives, replays=task.replays)
    if study.validate_on and not task.replays:
        raise InputError("--validate needs readings at every station and target, and new places have none. Drop it.")
    return task
