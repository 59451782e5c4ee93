"""Learning means and a covariance from station records with gaps.

The constants are round values near the least later error on twenty variables of nine real networks. Halving or
doubling one changes that error by under 1%.
"""

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from ..core.errors import InputError
from ..core.geometry import distances, extent
from ..core.observations import Series
from ..core.quantities import is_never_negative
from ..geostat.likelihood import (
    MOST_SAMPLES,
    USUAL_FOR_DEPARTURES,
    USUAL_FOR_MEANS,
    between_stations,
    fit_weights,
    means_and_levels,
    step_weights,
)
from ..geostat.mixture import CONSTANT, NUGGET, POSITION, Mixture, matern
from ..geostat.sampling import spread_networks
from ..geostat.system import KrigingSystem
from .cycles import cycle_terms, cycles_in
from .features import PlaceFeatures
from .record_kriging import LEAST_STEPS, RecordFit

LEAST_STATIONS = 3
MOST_RECORDED = 5000
"""The most stations with records, since the model holds a covariance for each pair."""
_MOST_FOR_WEIGHTS = 300  # stations to which the mixtures are fitted
_MOST_FOR_TUNING = 600
_SCALE_POWER = 0.5  # the mixture's deviation at a station grows with this power of the station's own
_OWN_NUGGET = 0.7  # how far a station's nugget moves from the common one to its own, in logarithms
_FORGETTING = 1.5  # the weight of a step in the means falls by this, in logarithms, over the whole history
_CYCLE_RIDGE = 0.005  # keeps the harmonics tame in seasons that have no readings
_SHRINKAGES = (0.02, 0.05, 0.1, 0.2, 0.35, 0.5, 0.7, 0.9)
_TAPERS = (0.03, 0.1, 0.25, 0.7, 10.0)
_MIXTURE = Mixture()
_USUAL_WEATHER = USUAL_FOR_DEPARTURES | {
    "constant": 1.0,  # the stations' means are known, so that a step's common level is a term like the others
    "regional lapse rate": 0.05,
    "lowland lapse rate": 0.0,
    "regional lowland lapse rate": 0.0,
    "gridded mean": 0.05,
    "gridded modes": 0.02,
}
_DIFFUSE = 100.0  # times the other weights: the level of the means is not known beforehand


def with_history(values: Floats) -> Bools:
    """The stations that have enough readings at steps at which another reports too."""
    known = np.isfinite(values)
    shared_steps = known.sum(axis=1) > 1
    return known[shared_steps].sum(axis=0) >= LEAST_STEPS


def learn_records(
    series: Series, points: Floats, covariates: Floats, stations: int, shrinkage: float | None, age: Floats
) -> RecordFit:
    """Learn the stations' means and covariance, tuned for networks of about `stations`.

    `age` is each step's distance from the time to be estimated, from 0 to 1.
    """
    recorded = with_history(series.values)
    if recorded.sum() < LEAST_STATIONS:
        raise InputError(
            f"Too few steps are shared: only {recorded.sum()} station(s) have {LEAST_STEPS} readings of "
            f"'{series.name}' at times when another reports too, and {LEAST_STATIONS} must. Give a longer period, "
            "or round the times to common steps."
        )
    steps = np.flatnonzero(np.isfinite(series.values[:, recorded]).any(axis=1))
    values = series.values[np.ix_(steps, np.flatnonzero(recorded))].astype(float)
    never_negative = is_never_negative(series.name, values)
    background_means = None
    if (background := series.weighted_background) is not None:
        background = background[np.ix_(steps, np.flatnonzero(recorded))]
        background_means = background.mean(axis=0)
        values -= background - background_means
    points = points[recorded]
    covariates = covariates[recorded]
    known = np.isfinite(values)
    means, levels = means_and_levels(values)
    rough = np.where(known, values - means, levels[:, None])
    variance = float(np.mean(rough**2))
    if not np.mean((rough - levels[:, None]) ** 2) > 1e-14 * max(variance, float(np.mean(means**2))):
        raise InputError(
            f"'{series.name}' changes alike at every station, so every network estimates it without error and none is "
            "better. Choose a variable or a period in which the stations differ."
        )
    unit = np.sqrt(variance)
    features = PlaceFeatures(points, covariates).of(points, covariates)
    scales = (rough.std(axis=0) / rough.std(axis=0).mean()).clip(0.2, 5) ** _SCALE_POWER
    some = np.sort(np.random.default_rng(0).permutation(len(points))[:_MOST_FOR_WEIGHTS])
    terms = _MIXTURE.terms_among(features[some])

    def mixture(weights: Floats) -> Floats:
        return _MIXTURE.between(features, features, weights[None])[0] * np.outer(scales, scales)

    rough = rough[:, some] / scales[some] / unit
    weather = _weather_weights(terms, rough.T @ rough / len(rough), len(rough))
    system = KrigingSystem.single(mixture(weather))
    precision = system.station_block
    departures = system.filled((values - means) / unit)
    storminess = (departures @ precision * departures).sum(axis=1) / known.sum(axis=1)
    counted = step_weights(storminess)

    times = [series.times[step] for step in steps]
    cycles = cycles_in(times)
    basis = cycle_terms(times, cycles)
    cycle_means = _regression(basis, departures, np.exp(-_FORGETTING * age[steps]))
    # Stations drift apart, so recent steps tell more of their differences. The common level would follow the season.
    cycle_means[0] += np.mean(departures - basis @ cycle_means)
    departures -= basis @ cycle_means
    cycle_means[0] += means / unit
    unseen = counted @ ~known / np.diag(precision)  # the variance that filling gaps leaves out
    moments = departures.T * counted @ departures + np.diag(unseen)

    weather = _weather_weights(
        terms, moments[np.ix_(some, some)] / np.outer(scales[some], scales[some]), len(rough), weather
    )
    prior = mixture(weather)
    own_nuggets = _own_nuggets(prior, moments, weather[NUGGET] * scales**2)
    prior += np.diag(own_nuggets)
    apart = distances(features[:, POSITION], features[:, POSITION])
    shrinkage, taper = _tune(points, prior, departures, known, counted, unseen, stations, shrinkage)
    root, inverse_root = _roots(prior)
    own = root @ (inverse_root @ moments @ inverse_root * matern(apart / taper)) @ root
    covariance = (1 - shrinkage) * (own + own.T) / 2 + shrinkage * prior
    lasting_means = cycle_means.copy()
    lasting_means[0] -= 0 if background_means is None else background_means / unit
    return RecordFit(
        points=points,
        covariates=covariates,
        cycles=cycles,
        means=cycle_means * unit,
        variance=variance,
        covariance=covariance,
        weather=weather,
        scales=scales,
        own_nuggets=own_nuggets,
        lasting=_lasting_weights(terms, lasting_means[:, some], weather[NUGGET] / len(values)),
        shrinkage=shrinkage,
        taper=taper,
        never_negative=never_negative,
        background_means=background_means,
    )


def _weather_weights(terms: Floats, moments: Floats, steps: int, start: Floats | None = None) -> Floats:
    return fit_weights(terms, moments, _MIXTURE.weights(_USUAL_WEATHER), min(steps, MOST_SAMPLES), 30, start)


def _lasting_weights(terms: Floats, means: Floats, least_variance: float) -> Floats:
    """The weights for the places' means, given as terms of the cycles x places."""
    moments = between_stations(means.T @ means + least_variance * np.eye(means.shape[1]))
    weights = fit_weights(between_stations(terms), moments, _MIXTURE.weights(USUAL_FOR_MEANS), samples=1, rounds=30)
    weights[CONSTANT] = _DIFFUSE * weights.sum()
    return weights


def _regression(basis: Floats, values: Floats, weights: Floats) -> Floats:
    weighted = basis.T * weights / weights.sum()
    ridge = np.diag([0.0] + [_CYCLE_RIDGE] * (basis.shape[1] - 1))
    return np.linalg.solve(weighted @ basis + ridge, weighted @ values)


def _own_nuggets(prior: Floats, moments: Floats, common: Floats) -> Floats:
    """What each station's nugget differs by from the common one."""
    nuggets = common.copy()
    for _ in range(4):
        precision = KrigingSystem.single(prior + np.diag(nuggets - common)).station_block
        nuggets *= ((precision @ moments * precision).sum(axis=1) / np.diag(precision)).clip(0.2, 5)
    return common * (nuggets / common) ** _OWN_NUGGET - common


def _roots(covariance: Floats) -> tuple[Floats, Floats]:
    """The symmetric square root and its inverse. That one whitens each station mostly by its neighbours."""
    values, vectors = np.linalg.eigh(covariance)
    roots = np.sqrt(np.maximum(values, 1e-12 * values[-1]))
    return vectors * roots @ vectors.T, vectors / roots @ vectors.T


def _central(points: Floats) -> Ints:
    """A part of the network that is as dense as the whole."""
    reach = distances(np.median(points, axis=0)[None], points)[0]
    return np.sort(np.argsort(reach, kind="stable")[:_MOST_FOR_TUNING])


def _tune(
    points: Floats,
    prior: Floats,
    departures: Floats,
    known: Bools,
    counted: Floats,
    unseen: Floats,
    stations: int,
    shrinkage: float | None,
) -> tuple[float, float]:
    """The shrinkage and the taper with which evenly spread networks best estimate each block of time from the rest."""
    part = _central(points)
    apart = distances(points[part], points[part]) / extent(points)
    prior = prior[np.ix_(part, part)]
    departures = departures[:, part]
    known = known[:, part]
    root, inverse_root = _roots(prior)
    white = departures @ inverse_root
    white_unseen = inverse_root * unseen[part] @ inverse_root
    count = max(1, round(stations * len(part) / len(points)))
    sizes = max(1, count // 2), count  # the model also serves smaller networks, and those with silent stations
    networks = [spread_networks(points[part], size, 4, seed=seed) for seed, size in enumerate(sizes)]
    shrinkages = _SHRINKAGES if shrinkage is None else (shrinkage,)
    tapers = [matern(apart / taper) for taper in _TAPERS]
    losses = np.zeros((len(shrinkages), len(tapers)))
    for fold, held in enumerate(np.array_split(np.arange(len(departures)), 4)):
        seen = np.delete(np.arange(len(departures)), held)
        centred = white[seen] - white[seen].mean(axis=0)
        weights = counted[seen] * len(departures) / len(seen)
        moments = centred.T * weights @ centred + white_unseen
        held = held[:: len(held) // 250 + 1]
        truth = departures[held] - departures[seen].mean(axis=0)
        scored = known[held] * counted[held, None]
        for column, taper in enumerate(tapers):
            tapered = moments * taper
            for network in (of_size[fold] for of_size in networks):
                own = root[network] @ tapered @ root
                for row, share in enumerate(shrinkages):
                    toward = (1 - share) * own + share * prior[network]
                    estimates = truth[:, network] @ KrigingSystem.single(toward[:, network]).station_block @ toward
                    losses[row, column] += np.sum((estimates - truth) ** 2 * scored)
    row, column = divmod(int(losses.argmin()), len(tapers))
    return shrinkages[row], _TAPERS[column]
