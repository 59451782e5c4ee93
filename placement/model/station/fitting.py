"""The model of station records. Their stations are the sites that follow the cells."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Bools, Floats, Ints
from ...core.history import History
from ...core.lazy import lazy
from ...core.observations import Observations, Series
from ...core.sites import Sites
from ...estimation.availability import LEAST_AVAILABILITY, availability
from ...estimation.estimator import Estimator
from ...estimation.preparation import Preparation, spread_across
from ...estimation.sensors import Sensors
from ...geostat.sampling import even_sample
from ...interpolation.base import Interpolator
from ...interpolation.kriging import Kriging
from ...interpolation.record_kriging import RecordKriging
from ...interpolation.record_learning import is_never_negative, learn_records, with_history
from ..fitted import Model, with_means

_MOST_DOUBLES = 20_000_000


def covariates_of(sites: Sites, gridded: Floats | None) -> Floats:
    """Sites x covariates: the elevation, then the patterns of a gridded history."""
    heights = np.full(len(sites), np.nan) if sites.elevation is None else sites.elevation
    return heights[:, None] if gridded is None else np.column_stack([heights, gridded])


@dataclass(frozen=True, eq=False, kw_only=True)
class RecordEstimator(Estimator):
    """An estimator whose stations are sometimes silent."""

    availability: Floats
    """The share of the steps at which a station at each site will report."""
    outage_noise: Floats
    """In units of the kernel: the noise that would cost a station as much of its worth as its outages do."""
    never_negative: bool

    @property
    def kriging(self) -> RecordKriging:
        """The interpolator, when it is known to have learnt from the records."""
        assert isinstance(self.interpolator, RecordKriging)
        return self.interpolator

    @lazy
    def mean(self) -> Floats | None:
        """The mean over the year and the day, if the interpolator has learnt one."""
        return self._at_every_site(self.method.offset) if isinstance(self.interpolator, RecordKriging) else None

    @lazy
    def has_history(self) -> Bools:
        """For each site."""
        return self.kriging.station_of(self.places(np.arange(len(self.sites)))) >= 0

    def own_errors(self, stations: Ints) -> tuple[Floats, Floats]:
        """With the noise that stands for a station's outages."""
        ridges, variances = super().own_errors(stations)
        outages = self.outage_noise[self.sites.site_of(stations)]
        return ridges + outages, variances + outages * self.sill

    def means_at(self, sites: Ints, times: Sequence[str]) -> Floats:
        """Steps x sites: what departures are measured from."""
        if not isinstance(self.interpolator, RecordKriging):
            return np.zeros((len(times), len(sites)))
        return self.interpolator.means_at(self.places(sites), times)

    def extended(self, sites: Sites, gridded: Floats | None) -> "RecordEstimator":
        """For its own sites followed by further ones, at which a station would always report."""
        further = (0, len(sites) - len(self.sites))
        return replace(
            self,
            sites=sites,
            interpolator=RecordKriging.of(self.kriging.learnt, sites.points, covariates_of(sites, gridded)),
            availability=np.pad(self.availability, further, constant_values=1),
            outage_noise=np.pad(self.outage_noise, further),
        )


@dataclass(frozen=True, eq=False)
class RecordPreparation(Preparation):
    """Gaps stay marked as outages. For plug-ins, they hold the site's mean plus that step's mean departure."""

    first_station: int
    recorded: tuple[Bools, ...]
    """For each variable, the stations that have a history. The others are neither read nor scored."""

    def history(self, observations: Observations) -> History:
        """Each variable counts equally, however many steps it has."""
        steps = observations.steps
        variable = np.repeat(np.arange(len(steps)), steps)
        shape = len(variable), len(self.points)
        values = np.empty(shape, float if np.prod(shape) <= _MOST_DOUBLES else np.float32)
        known = np.zeros(shape, bool)
        for number, (series, means, scale) in enumerate(zip(observations.series, self.means, self.scales)):
            rows = slice(sum(steps[:number]), sum(steps[: number + 1]))
            stations = slice(self.first_station, self.first_station + series.values.shape[1])
            reports = np.isfinite(series.values) & self.recorded[number]
            departures = np.where(reports, series.values - means[stations], 0)
            levels = departures.sum(axis=1) / np.maximum(reports.sum(axis=1), 1)
            values[rows] = (means + levels[:, None]) / scale
            np.copyto(values[rows, stations], series.values / scale, where=reports)
            known[rows, stations] = reports
        times = tuple(label for series in observations.series for label in series.times)
        return History(values, 1 / np.array(steps)[variable] / len(steps), variable, known=known, times=times)


class RecordModel(Model):
    """Its estimators bring their own covariance."""

    @classmethod
    def of(
        cls, training: Observations, sites: Sites, method: Interpolator, stations: int, seed: int, ages: list[Floats]
    ) -> "RecordModel":
        """`ages` gives each step's distance from the time to be estimated, from 0 to 1, for each variable."""
        scales = scales_of(training)
        estimators = tuple(
            replace(
                _fit(replace(series, values=series.values / scale), sites, method, stations, age),
                sensors=Sensors.of(sites, series.name, scale),
            )
            for series, scale, age in zip(training.series, scales, ages)
        )
        means = tuple(
            np.full(len(sites), np.nanmean(series.values)) if estimator.mean is None else estimator.mean * scale
            for series, estimator, scale in zip(training.series, estimators, scales)
        )
        recorded = tuple(with_history(series.values) for series in training.series)
        preparation = RecordPreparation(sites.points, means, scales, sites.cells, recorded)
        return cls(preparation, with_means(preparation.history(training), estimators), estimators, stations, seed)


def scales_of(observations: Observations) -> tuple[float, ...]:
    """What each variable is divided by: its spread across the stations, or 1 for a single variable."""
    several = len(observations.series) > 1
    return tuple(spread_across(series.values) if several else 1.0 for series in observations.series)


def _fit(series: Series, sites: Sites, method: Interpolator, stations: int, age: Floats) -> RecordEstimator:
    own = sites.cells + np.arange(series.values.shape[1])
    recorded = with_history(series.values)
    shares = np.ones(len(sites))
    noise = np.zeros(len(sites))
    shares[own] = np.where(recorded, availability(np.isfinite(series.values), age), LEAST_AVAILABILITY)
    if isinstance(method, RecordKriging):
        covariates = covariates_of(sites, series.gridded)
        learnt = learn_records(series, sites.points[own], covariates[own], stations, method.shrinkage, age)
        method = RecordKriging.of(learnt, sites.points, covariates)
        variances = _unexplained_variances(learnt.covariance, learnt.points, stations)
        noise[own] = np.median(variances)
        noise[own[recorded]] = variances
        noise *= (1 - shares) / shares
    else:
        assert isinstance(method, Kriging)
        method = method.settled(sites.points[own], series.values[:: len(series.values) // 500 + 1])
    never_negative = is_never_negative(series.name, series.values)
    return RecordEstimator(sites, method, availability=shares, outage_noise=noise, never_negative=never_negative)


def _unexplained_variances(covariance: Floats, points: Floats, stations: int) -> Floats:
    """What the rest of a typical network leaves unknown of each station.

    With noise r on its readings, a station keeps the share v / (v + r) of its worth. So r = v (1 - p) / p costs
    as much as reporting only the share p of the time.
    """
    rng = np.random.default_rng(0)
    found = []
    for _ in range(4 if stations < len(points) else 1):
        network = np.unique(even_sample(points, stations, rng))
        precision = np.linalg.inv(covariance[np.ix_(network, network)])
        variances = np.diag(covariance) - (precision @ covariance[network] * covariance[network]).sum(axis=0)
        variances[network] = 1 / np.diag(precision)
        found.append(variances)
    return np.mean(found, axis=0)
