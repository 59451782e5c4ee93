"""A covariance for any two places: a weighted sum of fixed terms, whose weights are fitted by likelihood.

A place's features are its position in sizes of the network, its standardised elevation, the standardised mean of a
gridded history there, and that history's modes. Features that are not known are zero. The terms are part of the
run folder's format, since it stores their weights.
"""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import helmert

from ..core.arrays import Floats
from ..core.geometry import distances
from ..core.threads import blocks

POSITION = slice(0, 3)
ELEVATION = 3
CLIMATE = 4
MODES = slice(5, None)
"""The columns of the features."""
_LASTING_PRIOR = {
    "nugget": 0.1,
    "constant": 0.0,
    "rough, near": 0.0,
    "rough, middle": 0.25,
    "rough, far": 0.4,
    "smooth, nearest": 0.0,
    "smooth, near": 0.0,
    "smooth, middle": 0.3,
    "smooth, far": 0.0,
    "trend": 1.2,
    "lapse rate": 1.0,
    "regional lapse rate": 0.1,
    "alike in height, far": 0.0,
    "alike in height, near": 0.0,
    "gridded mean": 1.0,
    "gridded modes": 0.05,
}
"""Each term, and its usual weight in the differences between places' means."""
TERMS = tuple(_LASTING_PRIOR)
NUGGET, CONSTANT, LAPSE_RATE = (TERMS.index(name) for name in ("nugget", "constant", "lapse rate"))
_ROUNDS = 30
_LEAST_NUGGET = 1e-4  # of the variance that the common level leaves
_DIFFUSE = 100.0  # times the other weights: the level of the means is not known beforehand


def matern(u: Floats) -> Floats:
    """The Matérn correlation with smoothness 3/2."""
    return (1 + u) * np.exp(-u)


def terms_between(a: Floats, b: Floats) -> Iterator[Floats]:
    """Each of `TERMS` between two sets of places."""
    apart = distances(a[:, POSITION], b[:, POSITION])
    yield (apart == 0).astype(float)
    yield np.ones_like(apart)
    rough = {reach: np.exp(apart * (-1 / reach)) for reach in (0.03, 0.15, 1.0)}
    smooth = {reach: matern(apart * (1 / reach)) for reach in (0.03, 0.08, 0.2, 0.5)}
    yield from rough.values()
    yield from smooth.values()
    yield a[:, POSITION] @ b[:, POSITION].T
    lapse = np.outer(a[:, ELEVATION], b[:, ELEVATION])
    yield lapse
    yield lapse * smooth[0.2]
    alike = np.exp(np.abs(a[:, ELEVATION, None] - b[:, ELEVATION]) * -0.5)
    yield alike * rough[1.0] ** 2
    yield alike**2 * smooth[0.08]
    yield np.outer(a[:, CLIMATE], b[:, CLIMATE])
    yield a[:, MODES] @ b[:, MODES].T


def mixed(a: Floats, b: Floats, weights: Floats) -> Floats:
    """The covariance between two sets of places, under each row of weights."""
    total = np.empty((len(weights), len(a), len(b)))
    for rows in blocks(len(a), 20_000 // max(len(b), 1)):  # small enough for the processor's cache
        total[:, rows] = np.tensordot(weights, np.array(list(terms_between(a[rows], b))), 1)
    return total


def own_variances(places: Floats, weights: Floats) -> Floats:
    """The diagonal of `mixed(places, places, weights)`."""
    terms = np.ones((len(TERMS), len(places)))
    terms[TERMS.index("trend")] = (places[:, POSITION] ** 2).sum(axis=1)
    terms[[LAPSE_RATE, TERMS.index("regional lapse rate")]] = places[:, ELEVATION] ** 2
    terms[TERMS.index("gridded mean")] = places[:, CLIMATE] ** 2
    terms[TERMS.index("gridded modes")] = (places[:, MODES] ** 2).sum(axis=1)
    return weights @ terms


def _evidence(terms: Floats, weights: Floats, moments: Floats) -> tuple[Floats, Floats]:
    """What each term explains of the moments, and what it should. The likelihood is greatest where they agree."""
    precision = np.linalg.inv(np.tensordot(weights, terms, 1))
    flat = terms.reshape(len(terms), -1)
    return weights * (flat @ (precision @ moments @ precision).ravel()), weights * (flat @ precision.ravel())


def fit_weather(terms: Floats, moments: Floats, start: Floats | None = None) -> Floats:
    """The most likely weights, given the second moments of many steps' departures."""
    variance = np.trace(moments) / len(moments)
    floor = _LEAST_NUGGET * max(variance - moments.mean(), 1e-6 * variance)
    weights = terms.any(axis=(1, 2)) * variance / len(terms) if start is None else start
    for _ in range(_ROUNDS // 2):
        seen, due = _evidence(terms, weights, moments)
        weights = weights * (seen.clip(0) / np.maximum(due, 1e-300)) ** 0.8
        weights[NUGGET] = max(weights[NUGGET], floor)
    return weights


def fit_lasting(terms: Floats, means: Floats, least_variance: float) -> Floats:
    """The weights for the places' means, given as terms of the cycles x places.

    The means are a single sample, so the weights are drawn toward their usual proportions.
    """
    contrasts = helmert(means.shape[1])
    usual = np.array(list(_LASTING_PRIOR.values())) * terms.any(axis=(1, 2))
    used = usual > 0
    among = contrasts @ terms[used] @ contrasts.T
    differences = means @ contrasts.T
    moments = differences.T @ differences + least_variance * np.eye(len(contrasts))
    weights = usual[used] * np.trace(np.linalg.solve(np.tensordot(usual[used], among, 1), moments)) / len(moments)
    for _ in range(_ROUNDS):
        seen, due = _evidence(among, weights, moments)
        excess = np.log(weights / usual[used])
        pull = np.exp((excess - excess.mean()) / 2)
        weights = weights * ((seen + 1 / pull) / (due + pull)) ** 0.7
    fitted = np.zeros(len(TERMS))
    fitted[used] = weights
    fitted[NUGGET] = max(fitted[NUGGET], 1e-6 * weights.sum())
    fitted[CONSTANT] = _DIFFUSE * weights.sum()
    return fitted
