"""The covariance of departures from a historical mean, and the choice of its parameters by folds in time."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Floats, Ints
from .base import distances
from .system import KrigingSystem
from .variogram import Variogram

# The constants are round values near the least later error on twelve variables of six model grids, each
# split in time both ways. Halving or doubling one of them changes that error by up to 8%, mostly under 2%.
_STATIC_SHARE = 0.2  # of the departures' variance that a stronger or weaker static pattern may add
_HISTORY_DISTANCE = 0.14  # in sizes of the area: how far apart a unit difference in history sets two places
_STATIC_DISTANCE = 0.125  # the same for the static patterns
_ROUGH_SCALE, _ROUGH_VARIANCE = 1.2, 0.45
_SMOOTH_SCALE, _SMOOTH_VARIANCE = 0.3, 2.55
_USUAL_SHRINKAGE, _USUAL_TAPER = 0.3, 5.0
_PRIOR_STEPS = 0.5  # the usual values weigh as much as this many steps of the history
_SHRINKAGES = (0.01, 0.03, 0.07, 0.15, 0.3, 0.5, 0.75, 0.95)
_TAPERS = (12.0, 6.0, 3.0, 1.5, 0.7, 0.3)
_VARIOGRAM_SHARES = (0.2, 0.6, 1.0)
_LOCAL_POWERS = (0.1, 0.0, 0.25, 0.45)
_LEAST_VARIANCE = 0.1
_LEAST_NUGGET = 1e-6
STATIC_PATTERNS = 2
"""The mean field and the terrain."""


@dataclass(frozen=True, eq=False)
class Pairs:
    """What the covariance needs to know of each pair of two sets of places."""

    distance: Floats
    """In sizes of the area."""
    history: Floats
    """The covariance of the history, with the static patterns."""
    variogram: Floats
    similarity: Floats
    own_variances: tuple[Floats, Floats]
    """Of the history at each place of the two sets."""


@dataclass(frozen=True)
class DepartureCovariance:
    """`(1 - shrinkage) * history * taper + shrinkage * generic`, in units of the departures' mean variance.

    A place is described by its position, its static patterns and its loading on each mode of the history. The
    generic part mixes the variogram with a Matérn covariance in which places that behaved alike count as close.
    """

    variogram: Variogram
    variance: float
    size: float
    dimensions: int
    shrinkage: float = _USUAL_SHRINKAGE
    taper: float = _USUAL_TAPER
    variogram_share: float = _VARIOGRAM_SHARES[0]
    local_power: float = _LOCAL_POWERS[0]
    """The generic part's deviation at a place grows with this power of the history's variance there."""

    def pairs(self, a: Floats, b: Floats) -> Pairs:
        """For places along the last axis but one, which may be stacks."""
        static = slice(self.dimensions, self.dimensions + STATIC_PATTERNS)
        apart = distances(a[..., : self.dimensions], b[..., : self.dimensions])
        variogram = self.variogram.correlation(apart) * (self.variogram.sill / self.variance)
        apart /= self.size
        history, unlike = np.zeros_like(apart), apart**2
        for part, share, length in (
            (static, _STATIC_SHARE, _STATIC_DISTANCE),
            (slice(static.stop, None), 1.0, _HISTORY_DISTANCE),
        ):
            product = a[..., part] @ np.swapaxes(b[..., part], -1, -2)
            own_a, own_b = (np.einsum("...i,...i", places[..., part], places[..., part]) for places in (a, b))
            history += product * share
            product *= -2 * length**2
            product += length**2 * own_a[..., :, None]
            product += length**2 * own_b[..., None, :]
            unlike += product
        same = apart <= 1e-11
        unlike = np.sqrt(np.where(same, 0, np.maximum(unlike, 0)))
        similarity = _ROUGH_VARIANCE * np.exp(unlike * (-1 / _ROUGH_SCALE))
        similarity += _SMOOTH_VARIANCE * _matern(unlike * (1 / _SMOOTH_SCALE))
        variogram[same] += _LEAST_NUGGET
        return Pairs(apart, history, variogram, similarity, (own_a, own_b))

    def combined(self, pairs: Pairs) -> Floats:
        """The covariance of these pairs."""
        local_a, local_b = ((_LEAST_VARIANCE + own) ** self.local_power for own in pairs.own_variances)
        generic = pairs.similarity * (1 - self.variogram_share)
        generic += pairs.variogram * self.variogram_share
        generic *= self.shrinkage * local_a[..., :, None]
        generic *= local_b[..., None, :]
        total = _matern(pairs.distance * (np.sqrt(3) / self.taper))
        total *= pairs.history
        total *= 1 - self.shrinkage
        total += generic
        return total

    def between(self, a: Floats, b: Floats) -> Floats:
        """The covariance between all places of a and of b."""
        return self.combined(self.pairs(a, b))


def _matern(u: Floats) -> Floats:
    """The Matérn correlation with smoothness 3/2."""
    return (1 + u) * np.exp(-u)


def static_patterns(mean: Floats, elevation: Floats | None, variance: float) -> Floats:
    """Places x patterns, with a total variance of 1. A pattern that is flat or unknown is left at zero."""
    patterns = np.zeros((len(mean), STATIC_PATTERNS))
    if mean.var() > 1e-9 * variance:
        patterns[:, 0] = (mean - mean.mean()) / mean.std()
    if elevation is not None and np.isfinite(elevation).all() and np.ptp(elevation):
        patterns[:, 1] = (elevation - elevation.mean()) / elevation.std()
    return patterns / np.sqrt(max(patterns.any(axis=0).sum(), 1))


@dataclass(frozen=True, eq=False)
class _Trial:
    """One evenly spread network, which maps one block of time with what the other blocks taught."""

    network: Ints
    pairs: Pairs
    unseen: Floats

    def error(self, covariance: DepartureCovariance) -> float:
        kernel = covariance.combined(self.pairs)
        system = KrigingSystem.of(kernel[None, :, self.network], np.ones((1, len(self.network), 1)))
        weights = system.weights(kernel[None], np.ones((kernel.shape[1], 1)))[0]
        return float(np.mean((self.unseen[:, self.network] @ weights - self.unseen) ** 2)) + 1e-300


def cross_validated(
    covariance: DepartureCovariance,
    points: Floats,
    fields: Floats,
    elevation: Floats | None,
    networks: Sequence[Ints],
    *,
    shrinkages: Sequence[float] = _SHRINKAGES,
    variogram_shares: Sequence[float] = _VARIOGRAM_SHARES,
) -> tuple[DepartureCovariance, float]:
    """The parameters that best map blocks of time from the other blocks, and the mean squared error with them.

    A short history says little, so the choice is drawn toward the usual values.
    """
    trials = []
    for fold, held in enumerate(np.array_split(np.arange(len(fields)), min(len(networks), len(fields)))):
        seen = np.delete(fields, held, axis=0)
        mean = seen.mean(axis=0)
        modes = seen - mean
        modes -= modes.mean(axis=1, keepdims=True)
        modes /= np.sqrt(np.sum(modes**2) / len(points) + 1e-300)
        places = np.column_stack([points, static_patterns(mean, elevation, covariance.variance), modes.T])
        unseen = fields[held[:: len(held) // 40 + 1]] - mean
        for network in (networks[fold], networks[fold - 1]):
            trials.append(_Trial(network, covariance.pairs(places[network], places), unseen))

    losses: dict[DepartureCovariance, float] = {}

    def loss(tried: DepartureCovariance) -> float:
        if tried not in losses:
            unusual = np.log(tried.shrinkage / _USUAL_SHRINKAGE) ** 2 + np.log(tried.taper / _USUAL_TAPER) ** 2
            unusual += np.log(tried.variogram_share / _VARIOGRAM_SHARES[0]) ** 2
            unusual += ((tried.local_power - _LOCAL_POWERS[0]) / 0.15) ** 2
            misfit = np.mean([np.log(trial.error(tried)) for trial in trials])
            losses[tried] = round(float(misfit + unusual * _PRIOR_STEPS / len(fields)), 9)
        return losses[tried]

    best = covariance
    if len(fields) > 2:  # else no fold has a covariance to learn
        generic = itertools.product(shrinkages, variogram_shares)
        best = min((replace(best, shrinkage=s, variogram_share=share) for s, share in generic), key=loss)
        best = min((replace(best, local_power=power) for power in _LOCAL_POWERS), key=loss)
        best = min((replace(best, taper=taper) for taper in _TAPERS), key=loss)
        best = min((replace(best, shrinkage=s) for s in shrinkages), key=loss)
    return best, float(np.mean([trial.error(best) for trial in trials]))
