"""The model of station records. Their stations are the sites that follow the cells."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ...core.arrays import Floats
from ...core.observations import Series
from ...core.quantities import is_never_negative
from ...estimation.availability import LEAST_AVAILABILITY, availability
from ...estimation.estimator import Estimator, Reliability, size_class, with_means
from ...estimation.preparation import spread_across
from ...estimation.sensors import Sensors
from ...geostat.sampling import even_sample
from ...geostat.system import KrigingSystem
from ...interpolation.base import Interpolator
from ...interpolation.features import station_at
from ...interpolation.record_kriging import RecordFit, RecordKriging
from ...interpolation.record_learning import learn_records, with_history
from ...scoring.scorecard import map_rmse
from ..domain import Domain
from ..fitted import FieldModel, Findings, Training
from .preparation import RecordPreparation
from .stored import StoredRecordModel
from .variable import RecordVariable, covariates_of


@dataclass(frozen=True, eq=False)
class RecordModel(FieldModel):
    """The model of station records, whose estimators bring their own covariance."""

    fits: tuple[RecordFit, ...] = ()
    """What was learnt of each variable."""

    stored_class = StoredRecordModel
    reason = "It has learnt from the records how the stations vary together."
    tunes_itself = True

    @classmethod
    def fit(cls, training: Training, interpolator: Interpolator) -> Self:
        sites = training.sites
        observations = training.observations
        scales = observations.scales(spread_across)
        fitted = [
            _fit(series, scale, age, training, interpolator)
            for series, scale, age in zip(observations.series, scales, training.ages)
        ]
        estimators = tuple(estimator for estimator, _ in fitted)
        means = tuple(one.mean * scale for one, scale in zip(estimators, scales) if one.mean is not None)
        recorded = tuple(with_history(series.values) for series in observations.series)
        preparation = RecordPreparation(sites.points, means, scales, sites.cells, recorded)
        history = with_means(preparation.history(observations), estimators)
        fits = tuple(learnt for _, learnt in fitted)
        return cls(preparation, history, estimators, training.stations, training.seed, fits)

    def stored(self, domain: Domain, findings: Findings) -> StoredRecordModel:
        variables = []
        for number, series in enumerate(domain.observations.series):
            history = self.history.by_variable[number]
            stations = slice(domain.sites.cells, domain.sites.cells + series.values.shape[1])
            reliability = self.estimators[number].reliability
            scale = self.preparation.scales[number]
            modelled = float(map_rmse(findings.modelled.by_variable[number], [findings.network])[0]) * scale
            expected = findings.expected[number]
            assert history.known is not None and history.times is not None
            readings = np.where(history.known[:, stations], history.values[:, stations], np.nan)
            plain = None
            if series.weighted_background is not None:
                plain = self._without_background(
                    number, Series(series.name, readings, history.times), domain.sites.points[stations]
                )
            variables.append(
                RecordVariable(
                    name=series.name,
                    unit=series.unit,
                    scale=scale,
                    learnt=self.fits[number],
                    gridded=domain.patterns.get(series.name),
                    availability=reliability.availability,
                    outage_noise=reliability.outage_noise,
                    factor=(expected / modelled) ** 2 if expected and modelled > 0 else 1.0,
                    readings=readings,
                    background=series.background,
                    without_background=plain,
                    times=history.times,
                )
            )
        return StoredRecordModel(
            **domain.place_fields(),
            variables=tuple(variables),
            stations=self.stations,
            elevation=None if domain.terrain is None else domain.terrain.astype(np.float32),
            shown=domain.area,
            replays=findings.has_readings,
        )

    def _without_background(self, number: int, series: Series, points: Floats) -> RecordFit:
        """Learn a variable once more, for the steps and places at which a later background is missing."""
        learnt = self.fits[number]
        series = replace(series, values=series.values[:, station_at(points, learnt.points)].astype(float))
        stations = size_class(self.stations, len(points))
        age = np.linspace(1, 0, len(series.times))
        return learn_records(series, learnt.points, learnt.covariates, stations, None, age)


def _fit(
    series: Series, scale: float, age: Floats, training: Training, method: Interpolator
) -> tuple[Estimator, RecordFit]:
    assert isinstance(method, RecordKriging)
    series = replace(series, values=series.values / scale)
    sites = training.sites
    own = sites.cells + np.arange(series.values.shape[1])
    recorded = with_history(series.values)
    shares = np.ones(len(sites))
    shares[own] = np.where(recorded, availability(np.isfinite(series.values), age), LEAST_AVAILABILITY)
    covariates = covariates_of(sites.heights, series.gridded)
    stations = size_class(training.stations, len(own))
    learnt = learn_records(series, sites.points[own], covariates[own], stations, method.shrinkage, age)
    variances = _unexplained_variances(learnt.covariance, learnt.points, stations)
    noise = np.zeros(len(sites))
    noise[own] = np.median(variances)
    noise[own[recorded]] = variances
    estimator = Estimator(
        sites,
        RecordKriging.of(learnt, sites.points, covariates),
        sensors=Sensors.of(sites, series.name, scale),
        outages=Reliability(shares, noise * (1 - shares) / shares),
        never_negative=is_never_negative(series.name, series.values),
        background=series.background,
    )
    return estimator, learnt


def _unexplained_variances(covariance: Floats, points: Floats, stations: int) -> Floats:
    """What the rest of a typical network leaves unknown of each station.

    With noise r on its readings, a station keeps the share v / (v + r) of its worth. So r = v (1 - p) / p costs
    as much as reporting only the share p of the time.
    """
    rng = np.random.default_rng(0)
    found = []
    for _ in range(4 if stations < len(points) else 1):
        network = np.unique(even_sample(points, stations, rng))
        system = KrigingSystem.single(covariance[np.ix_(network, network)])
        variances = np.diag(covariance) - system.explained(covariance[network])
        variances[network] = 1 / np.diag(system.station_block)
        found.append(variances)
    return np.mean(found, axis=0)
