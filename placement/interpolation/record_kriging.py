"""Kriging with what station records have taught, at their stations and at places that never had one."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.geometry import distances
from ..core.lazy import lazy
from ..geostat.mixture import LAPSE_RATE, POSITION, Mixture
from ..geostat.system import KrigingSystem
from .cycles import cycle_terms
from .features import PlaceFeatures, station_at
from .kriging import Kriging

LEAST_STEPS = 6
"""The fewest readings from which a station's history is learnt."""
# The columns that describe a place.
_STATION = 0  # the station with a history that stands there, or -1
_SCALE = 1  # the strength of its weather
_DOUBT = 2  # the variance of its elevation, where that is guessed
_MEAN = 3
_FEATURES = slice(4, None)
_MIXTURE = Mixture()


@dataclass(frozen=True, eq=False)
class RecordFit:
    """What was learnt of one variable at the stations that have a history. Covariances are in units of `variance`."""

    points: Floats
    covariates: Floats
    cycles: Sequence[str]
    means: Floats
    """The coefficients of the means, as terms of the cycles x stations."""
    variance: float
    covariance: Floats
    """The covariance of the stations' departures from their means."""
    weather: Floats
    """The mixture's weights for departures."""
    scales: Floats
    """What that mixture's deviation is multiplied by at each station."""
    own_nuggets: Floats
    """What each station adds to that mixture's variance, or takes from it."""
    lasting: Floats
    """The mixture's weights for means."""
    shrinkage: float
    taper: float
    never_negative: bool
    background_means: Floats | None = None
    """Each station's mean of the weighted background, if the departures are those that one leaves."""

    @property
    def floor(self) -> float:
        return 0.0 if self.never_negative else -np.inf


class RecordKriging(Kriging):
    """Simple kriging of departures from each place's mean.

    Among stations with a history the covariance is the learnt one. Elsewhere, a departure is what the mixture
    carries over from those stations, plus a part of its own. Such a place also has an offset that lasts, since its
    mean is only kriged from theirs.
    """

    name = "anomaly"
    stationary = False
    least_steps = LEAST_STEPS
    learns_mean = True
    learnt: RecordFit
    _points: Floats | None = None
    _sites: Floats

    def __init__(self, shrinkage: float | None = None) -> None:
        self.shrinkage = shrinkage

    @classmethod
    def of(cls, learnt: RecordFit, points: Floats, covariates: Floats) -> Self:
        """Kriging with what was learnt, for a study whose sites have these positions and covariates."""
        kriging = cls(learnt.shrinkage)._with(learnt=learnt, dimensions=points.shape[1], _points=points)
        kriging._sites = kriging.describe(points, covariates)
        return kriging

    def settled(self, points: Floats, fields: Floats) -> Self:
        return self

    @property
    def tunes(self) -> bool:
        return False

    @property
    def sill(self) -> float:
        return self.learnt.variance

    @property
    def taper(self) -> float:
        """The distance beyond which the records' own correlations are damped, in sizes of the network."""
        return self.learnt.taper

    @lazy
    def features(self) -> PlaceFeatures:
        return PlaceFeatures(self.learnt.points, self.learnt.covariates)

    @lazy
    def _stations(self) -> Floats:
        return self.features.of(self.learnt.points, self.learnt.covariates)

    @lazy
    def _weights(self) -> Floats:
        return np.array([self.learnt.weather, self.learnt.lasting])

    @lazy
    def _inverses(self) -> tuple[Floats, Floats]:
        """The inverses of both mixtures among the stations: that of the weather, and that of the means."""
        weather, lasting = _MIXTURE.between(self._stations, self._stations, self._weights)
        weather = weather * np.outer(self.learnt.scales, self.learnt.scales) + np.diag(self.learnt.own_nuggets)
        return KrigingSystem.single(weather).station_block, KrigingSystem.single(lasting).station_block

    def _mean_weights(self, features: Floats) -> Floats:
        return _MIXTURE.between(features, self._stations, self._weights[1:])[0] @ self._inverses[1]

    def describe(self, points: Floats, covariates: Floats) -> Floats:
        """Places as the kernel takes them. One that stands at a station with a history is that station."""
        learnt = self.learnt
        station = station_at(learnt.points, points)
        new = station < 0
        features = self._stations[station]
        scales = learnt.scales[station]
        means = learnt.means[0, station]
        if new.any():
            features[new] = self.features.of(points[new], covariates[new])
            weights = self._mean_weights(features[new])
            scales[new] = np.exp(weights @ np.log(learnt.scales)).clip(learnt.scales.min(), learnt.scales.max())
            means[new] = self._kriged(learnt.means[:1], weights)[0]
        doubt = self.features.elevation_doubt(new & np.isnan(covariates[:, 0]))
        return np.column_stack([station, scales, doubt, means, features])

    @staticmethod
    def _kriged(means: Floats, weights: Floats) -> Floats:
        level = means.mean(axis=1, keepdims=True)
        return level + (means - level) @ weights.T

    def embed(self, points: Floats) -> Floats:
        """Describe places of which only the position is known."""
        return self.describe(points, np.full((len(points), self.learnt.covariates.shape[1]), np.nan))

    def embed_some(self, points: Floats, chosen: Ints) -> Floats:
        return self._sites[chosen] if points is self._points else self.embed(points[chosen])

    @staticmethod
    def station_of(places: Floats) -> Ints:
        """Which station with a history each place is, or -1."""
        return places[..., _STATION].astype(int)

    def drift(self, places: Floats) -> Floats:
        """No drift is needed, since the covariance holds the level that all places share at a step."""
        return np.empty((*places.shape[:-1], 0))

    def offset(self, places: Floats) -> Floats:
        """Each place's mean over the year and the day."""
        return places[..., _MEAN]

    def means_at(self, places: Floats, times: Sequence[str], background: Floats | None = None) -> Floats:
        """The means with their yearly and daily cycles, as steps x places. They follow a weighted `background`."""
        learnt = self.learnt.means
        if background is not None:
            learnt = np.vstack([learnt[0] - self.learnt.background_means, learnt[1:]])
        station = self.station_of(places)
        means = learnt[:, station]
        if (new := station < 0).any():
            means[:, new] = self._kriged(learnt, self._mean_weights(places[new, _FEATURES]))
        return cycle_terms(times, self.learnt.cycles) @ means + (0 if background is None else background)

    def _toward_stations(self, places: Floats) -> tuple[Floats, Floats]:
        """Both mixtures between places without a history and the stations."""
        weather, lasting = _MIXTURE.between(places[:, _FEATURES], self._stations, self._weights)
        return weather * places[:, _SCALE, None] * self.learnt.scales, lasting

    @lazy
    def _carried(self) -> Floats:
        """What turns the mixture toward the stations into the covariance with them."""
        return self._inverses[0] @ self.learnt.covariance

    @lazy
    def _correction(self) -> Floats:
        return self._carried @ self._inverses[0] - self._inverses[0]

    def _among_new(self, a: Floats, b: Floats) -> tuple[Floats, Floats]:
        """The covariance of the departures, and that of the lasting offsets."""
        weather, lasting = _MIXTURE.between(a[:, _FEATURES], b[:, _FEATURES], self._weights)
        weather *= a[:, _SCALE, None] * b[:, _SCALE]
        weather_a, lasting_a = self._toward_stations(a)
        weather_b, lasting_b = self._toward_stations(b)
        weather += np.linalg.multi_dot([weather_a, self._correction, weather_b.T])
        lasting -= np.linalg.multi_dot([lasting_a, self._inverses[1], lasting_b.T])
        if a[:, _DOUBT].any():
            doubt = (distances(a[:, _FEATURES][:, POSITION], b[:, _FEATURES][:, POSITION]) == 0) * a[:, _DOUBT, None]
            weather += doubt * self.learnt.weather[LAPSE_RATE]
            lasting += doubt * self.learnt.lasting[LAPSE_RATE]
        return weather, lasting

    def parts(self, a: Floats, b: Floats) -> Floats:
        """The kernel in two parts: of what changes from step to step, and of what lasts."""
        station_a = self.station_of(a)
        station_b = self.station_of(b)
        new_a = station_a < 0
        new_b = station_b < 0
        weather, lasting = parts = np.zeros((2, len(a), len(b)))
        weather[:] = self.learnt.covariance[np.ix_(station_a, station_b)]
        if new_a.any() and not new_b.all():
            weather[np.ix_(new_a, ~new_b)] = self._toward_stations(a[new_a])[0] @ self._carried[:, station_b[~new_b]]
        if new_b.any() and not new_a.all():
            toward = self._toward_stations(b[new_b])[0]
            weather[np.ix_(~new_a, new_b)] = self._carried[:, station_a[~new_a]].T @ toward.T
        if new_a.any() and new_b.any():
            both = np.ix_(new_a, new_b)
            weather[both], lasting[both] = self._among_new(a[new_a], b[new_b])
        return parts

    def kernel(self, a: Floats, b: Floats) -> Floats:
        return self._from_parts(a, b)

    def own_parts(self, places: Floats) -> Floats:
        station = self.station_of(places)
        parts = np.array([np.diag(self.learnt.covariance)[station], np.zeros(len(places))])
        if (station < 0).any():
            new = places[station < 0]
            weather, lasting = _MIXTURE.variances(new[:, _FEATURES], self._weights)
            toward_weather, toward_lasting = self._toward_stations(new)
            weather = weather * new[:, _SCALE] ** 2 + (toward_weather @ self._correction * toward_weather).sum(axis=1)
            lasting -= (toward_lasting @ self._inverses[1] * toward_lasting).sum(axis=1)
            parts[:, station < 0] = [weather, lasting] + self._weights[:, LAPSE_RATE, None] * new[:, _DOUBT]
        return parts

    def own_kernel(self, places: Floats) -> Floats:
        return self.own_parts(places).sum(axis=0)
