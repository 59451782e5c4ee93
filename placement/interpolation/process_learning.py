"""Learning the covariance of a Gaussian process from readings with gaps."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from ..core.arrays import Floats
from ..core.lazy import lazy
from ..geostat.likelihood import (
    MOST_SAMPLES,
    USUAL_FOR_DEPARTURES,
    USUAL_FOR_MEANS,
    between_stations,
    fit_weights,
    means_and_levels,
    size_of,
    step_weights,
)
from ..geostat.mixture import SLOPES, Mixture
from ..geostat.sampling import some_steps_and_places
from ..geostat.system import KrigingSystem
from .features import PlaceFeatures
from .nearby import mean_nearby

_MOST_STATIONS = 300  # to which the weights are fitted
_MOST_STEPS = 1500
_REFILLS = 4
# Round values near the least error at stations left out, as the usual weights are.
_SCALE_POWER = 0.6  # departures of amounts grow with this power of the mean
_LEAST_MEAN = 0.1  # of the network's mean; a drier place is scaled as if it had this
_LIKE_WEATHER = 0.15  # means are a single sample, so this share of their covariance has the shape of the departures'


@dataclass(frozen=True, eq=False)
class ProcessFit:
    """What was learnt at some stations."""

    points: Floats
    """Their positions, then any patterns of a background, then their covariates with the elevation last."""
    dimensions: int
    patterns: int
    variance: float
    weights: Floats
    """The mixture's weights for departures and for means, as two rows in units of `variance`."""
    log_scales: Floats | None = None
    """For amounts: the logarithm of the strength of each station's weather."""

    @lazy
    def mixture(self) -> Mixture:
        return Mixture(max(self.points.shape[1] - self.dimensions - self.patterns - 1, 0))

    def _covariates(self, points: Floats) -> Floats:
        """The covariates in the order of `PlaceFeatures`."""
        patterns, others = np.split(points[:, self.dimensions :], [self.patterns], axis=1)
        unknown = np.full((len(points), 1), np.nan)
        return np.hstack(
            [others[:, -1:] if others.size else unknown, patterns if self.patterns else unknown, others[:, :-1]]
        )

    @lazy
    def _features(self) -> PlaceFeatures:
        return PlaceFeatures(self.points[:, : self.dimensions], self._covariates(self.points), self.mixture.covariates)

    def features(self, points: Floats) -> Floats:
        return self._features.of(points[:, : self.dimensions], self._covariates(points))

    @lazy
    def _scale_duals(self) -> Floats:
        assert self.log_scales is not None
        among = self.mixture.between(self._stations, self._stations, self.weights[1:])[0]
        return self.log_scales @ KrigingSystem.single(among, np.ones((len(among), 1))).station_rows

    @lazy
    def _stations(self) -> Floats:
        return self.features(self.points)

    def scales(self, features: Floats) -> Floats:
        """The strength of the weather at some places, which is kriged as the means are."""
        if self.log_scales is None:
            return np.ones(len(features))
        toward = self.mixture.between(features, self._stations, self.weights[1:])[0]
        kriged = toward @ self._scale_duals[:-1] + self._scale_duals[-1]
        return np.exp(kriged.clip(self.log_scales.min(), self.log_scales.max()))


def learn_process(
    points: Floats, dimensions: int, patterns: int, fields: Floats, fixed: Mapping[str, float] | None, *, amounts: bool
) -> ProcessFit:
    """Learn from fields as steps x stations. With `fixed` weights, only the scales of the features are learnt."""
    blank = ProcessFit(points, dimensions, patterns, 1.0, np.empty(0))
    if fixed is not None:
        weights = blank.mixture.weights(fixed)
        return _with_weights(blank, weights, np.zeros_like(weights))
    points, fields = _part_to_fit(points, dimensions, fields)
    fit = replace(blank, points=points)
    usual_weather = fit.mixture.weights(USUAL_FOR_DEPARTURES)
    means, levels = means_and_levels(fields)
    departures = fields - means
    uneven = float(np.nanmean((departures - levels[:, None]) ** 2))
    rounding = 1e-24 * float(np.nanmean(fields**2)) + 1e-200
    if len(points) < 2 or max(uneven, means.var()) <= rounding:
        return _with_weights(fit, usual_weather * rounding, usual_weather * rounding)
    terms = fit.mixture.terms_among(fit.features(points))
    weather = np.zeros_like(usual_weather)
    if uneven > rounding:
        if amounts and means.mean() > 0:
            logs = _SCALE_POWER * np.log(means.clip(_LEAST_MEAN * means.mean()))
            fit = replace(fit, log_scales=logs - np.log(np.exp(logs).mean()))
        scales = np.ones(len(points)) if fit.log_scales is None else np.exp(fit.log_scales)
        weather, shift = _weather_weights(terms, usual_weather, points[:, :dimensions], departures / scales)
        means = means + shift * scales
    lasting = _lasting_weights(fit.mixture, terms, means, weather, 1e-6 * uneven + rounding)
    if not weather.any():
        return _with_weights(fit, lasting * _LIKE_WEATHER, lasting * (1 - _LIKE_WEATHER))
    return _with_weights(fit, weather, lasting)


def _lasting_weights(mixture: Mixture, terms: Floats, means: Floats, weather: Floats, least_variance: float) -> Floats:
    """The weights for the stations' means.

    A covariate may explain far more than is usual. So the other terms are fitted once more, to what the slopes leave.
    """
    means = means - means.mean()
    differences = between_stations(terms)
    usual = mixture.weights(USUAL_FOR_MEANS)
    is_slope = mixture.weights(dict.fromkeys(SLOPES, 1.0))

    def moments_of(values: Floats) -> Floats:
        return between_stations(np.outer(values, values) + least_variance * np.eye(len(values)))

    weights = fit_weights(differences, moments_of(means), usual, samples=1, rounds=20)
    slopes = weights * is_slope
    system = KrigingSystem.single(np.tensordot(weights, terms, 1), np.ones((len(means), 1)))
    rest = moments_of(means - np.tensordot(slopes, terms, 1) @ system.station_block @ means)
    others = fit_weights(differences, rest, usual * (1 - is_slope), samples=1, rounds=20)
    if not weather.any():
        return slopes + others
    like_weather = weather * size_of(differences, weather, rest)
    return slopes + (1 - _LIKE_WEATHER) * others + _LIKE_WEATHER * like_weather


def _with_weights(fit: ProcessFit, weather: Floats, lasting: Floats) -> ProcessFit:
    variance = float(weather.sum() + lasting.sum())
    return replace(fit, variance=variance, weights=np.array([weather, lasting]) / variance)


def _part_to_fit(points: Floats, dimensions: int, fields: Floats) -> tuple[Floats, Floats]:
    """Some of the stations and steps, each with a reading.

    Of a large network, stations that seldom report are left out, and the others come in pairs of neighbours, which
    show the nugget.
    """
    known = np.isfinite(fields)
    counts = known.sum(axis=0)
    stations = np.flatnonzero(counts)
    if len(stations) > _MOST_STATIONS:
        often = np.flatnonzero(counts >= 0.5 * np.median(counts[stations]))
        positions = points[often, :dimensions]
        pairs = (
            KDTree(positions).query(np.random.default_rng(0).permutation(positions)[:_MOST_STATIONS], k=2)[1].ravel()
        )
        stations = np.sort(often[list(dict.fromkeys(pairs.tolist()))[:_MOST_STATIONS]])
    steps, used = some_steps_and_places(known[:, stations], _MOST_STEPS, _MOST_STATIONS)
    stations = stations[used]
    return points[stations], fields[np.ix_(steps, stations)].astype(float)


def _weather_weights(terms: Floats, usual: Floats, positions: Floats, departures: Floats) -> tuple[Floats, Floats]:
    """The weights for departures with gaps, and the mean of each station's departures once those are filled.

    The gaps first get the mean of the stations nearby, and then their estimates under the weights so far.
    """
    gaps = np.isnan(departures)
    nearby = mean_nearby(positions, departures, None)
    filled = np.where(
        gaps, np.where(np.isnan(nearby), np.nanmean(departures, axis=1, keepdims=True), nearby), departures
    )
    moments = filled.T @ filled / len(filled)
    differences = between_stations(terms)
    samples = min(len(filled) - 1, MOST_SAMPLES)
    weights = fit_weights(differences, between_stations(moments), usual, samples, rounds=15)
    for _ in range(_REFILLS):
        system = KrigingSystem.single(np.tensordot(weights, terms, 1), np.ones((len(moments), 1)))
        filled = system.filled(departures)
        counted = step_weights((filled @ system.station_block * filled).sum(axis=1).clip(0) / (~gaps).sum(axis=1))
        unseen = counted @ gaps / np.diag(system.station_block)  # the variance that filling gaps leaves out
        moments = filled.T * counted @ filled + np.diag(unseen)
        weights = fit_weights(differences, between_stations(moments), usual, samples, rounds=8, start=weights)
    return weights, filled.mean(axis=0)
