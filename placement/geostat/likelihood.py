"""The weights of a mixture's terms, from the likelihood of stations' means and of their departures from them.

The usual weights are round values near the least error at stations left out, on 24 variables of 19 real networks.
A third or three times as much of one changes that error by under 0.3%.
"""

import numpy as np
from scipy.linalg import helmert
from scipy.sparse.linalg import LinearOperator, cg

from ..core.arrays import Floats
from .mixture import NUGGET
from .system import KrigingSystem

USUAL_FOR_MEANS = {
    "nugget": 0.1,
    "rough, middle": 0.25,
    "rough, far": 0.4,
    "smooth, middle": 0.3,
    "trend": 1.2,
    "lapse rate": 1.0,
    "alike in height, far": 0.15,
    "alike in height, near": 0.05,
    "gridded mean": 1.0,
    "lowland lapse rate": 0.2,
    "regional lowland lapse rate": 0.05,
    "alike in modes": 0.4,
    "covariate": 0.5,
    "alike in covariate": 0.1,
}
USUAL_FOR_DEPARTURES = {
    "nugget": 0.15,
    "rough, near": 0.05,
    "rough, middle": 0.2,
    "rough, far": 0.4,
    "smooth, nearest": 0.03,
    "smooth, near": 0.05,
    "smooth, middle": 0.2,
    "smooth, far": 0.2,
    "trend": 0.5,
    "lapse rate": 0.1,
    "alike in height, far": 0.05,
    "alike in height, near": 0.03,
    "lowland lapse rate": 0.05,
    "regional lowland lapse rate": 0.05,
    "alike in modes": 0.2,
    "covariate": 0.05,
    "alike in covariate": 0.03,
}
MOST_SAMPLES = 300
"""The steps of a longer series count as no more independent fields than this."""
_LEAST_NUGGET = 1e-5  # of the sum of the weights
_TEMPERING = 0.5  # a step's weight falls with this power of its storminess


def between_stations(matrices: Floats) -> Floats:
    """Reduce terms or moments to the differences between stations, so that a level which all share does not count."""
    contrasts = helmert(matrices.shape[-1])
    return contrasts @ matrices @ contrasts.T


def size_of(terms: Floats, weights: Floats, moments: Floats) -> float:
    """The most likely factor for all the weights together."""
    return float(np.trace(np.linalg.solve(np.tensordot(weights, terms, 1), moments))) / len(moments)


def fit_weights(
    terms: Floats, moments: Floats, usual: Floats, samples: float, rounds: int, start: Floats | None = None
) -> Floats:
    """The most likely weights, given the second moments of so many independent fields.

    They are drawn toward their usual proportions, the less the more fields there are. In each round a weight grows by
    what its term explains of the moments, over what it should. The likelihood is greatest where the two agree.
    """
    used = (usual > 0) & (np.abs(terms).max(axis=(1, 2)) > 1e-12)
    terms, usual = terms[used], usual[used]
    flat = terms.reshape(len(terms), -1)
    weights = usual * size_of(terms, usual, moments) if start is None else start[used]
    for _ in range(rounds):
        precision = KrigingSystem.single(np.tensordot(weights, terms, 1)).station_block
        explained = samples * weights * (flat @ (precision @ moments @ precision).ravel()).clip(0)
        due = samples * weights * (flat @ precision.ravel())
        excess = np.log(weights / usual)
        pull = np.exp((excess - excess.mean()) / 2)
        weights = weights * (explained + 1 / pull) / (due + pull)
        weights[NUGGET] = max(weights[NUGGET], _LEAST_NUGGET * weights.sum())
    fitted = np.zeros(len(used))
    fitted[used] = weights
    return fitted


def step_weights(storminess: Floats) -> Floats:
    """How much each step counts in the moments, so that a few storms do not decide. The mean storminess is kept."""
    mean = storminess.mean()
    if not mean > 0:
        return np.full(len(storminess), 1 / len(storminess))
    weights = (storminess / mean + 0.3) ** -_TEMPERING
    return weights * (mean / (weights @ storminess))


def means_and_levels(values: Floats) -> tuple[Floats, Floats]:
    """Each station's mean and each step's common departure, so that gaps in a cold season do not warm a station.

    Every step and every station must have a reading.
    """
    known = np.isfinite(values).astype(float)
    step_counts = known.sum(axis=1)
    station_counts = known.sum(axis=0)
    step_means = np.nanmean(values, axis=1, dtype=float)

    def normal_equations(means: Floats) -> Floats:
        return station_counts * means - (known @ means / step_counts) @ known

    # Conjugate gradients give the same mean level to groups of stations that never report together.
    system = LinearOperator((known.shape[1],) * 2, normal_equations, dtype=float)
    totals = np.nansum(values - step_means[:, None], axis=0)
    means = cg(system, totals - totals.mean(), rtol=1e-10, atol=1e-13 * np.nansum(np.abs(values)), maxiter=500)[0]
    levels = step_means - known @ means / step_counts
    return means + levels.mean(), levels - levels.mean()
