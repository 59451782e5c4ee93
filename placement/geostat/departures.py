"""The covariance of departures from a historical mean."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats
from ..core.geometry import distances
from .kernels import compiled, decay
from .variogram import Variogram

# The constants are round values near the least later error on twelve variables of six model grids, each
# split in time both ways. Halving or doubling one of them changes that error by up to 8%, mostly under 2%.
_STATIC_SHARE = 0.2  # of the departures' variance that a stronger or weaker static pattern may add
_HISTORY_DISTANCE = 0.14  # in sizes of the area: how far apart a unit difference in history sets two places
_STATIC_DISTANCE = 0.125  # the same for the static patterns
_ROUGH_SCALE = 1.2
_ROUGH_VARIANCE = 0.45
_SMOOTH_VARIANCE = 2.55  # on a quarter of the rough scale
USUAL_SHRINKAGE = 0.3
USUAL_TAPER = 5.0
USUAL_VARIOGRAM_SHARE = 0.2
USUAL_LOCAL_POWER = 0.1
_LEAST_VARIANCE = 0.1
_LEAST_NUGGET = 1e-6
STATIC_PATTERNS = 2
"""The static patterns are the mean field and the terrain."""
_SAME_PLACE = 1e-11  # in sizes of the area
_X, _Y, _Z, _MEAN, _TERRAIN, _VARIANCE = range(6)
"""The rows of `Pairs.a` and `Pairs.b`. The variance is that of the history."""


class Pairs(NamedTuple):
    """What the covariance needs to know of two sets of places, whatever its parameters. Each array is a stack."""

    a: Floats
    b: Floats
    """Both sets of places are given as traits x places."""
    history: Floats
    """The covariance of the history, as places of a x places of b."""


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
    shrinkage: float = USUAL_SHRINKAGE
    taper: float = USUAL_TAPER
    variogram_share: float = USUAL_VARIOGRAM_SHARE
    local_power: float = USUAL_LOCAL_POWER
    """The generic part's deviation at a place grows with this power of the history's variance there."""

    def _modes(self, places: Floats) -> Floats:
        return places[..., self.dimensions + STATIC_PATTERNS :]

    def _traits(self, places: Floats) -> Floats:
        traits = np.zeros((len(places), _VARIANCE + 1, places.shape[1]))
        modes = self._modes(places)
        traits[:, : self.dimensions] = places[..., : self.dimensions].swapaxes(1, 2)
        traits[:, _MEAN:_VARIANCE] = places[..., self.dimensions : self.dimensions + STATIC_PATTERNS].swapaxes(1, 2)
        traits[:, _VARIANCE] = np.einsum("npm,npm->np", modes, modes)
        return traits

    def _local_deviation(self, traits: Floats) -> Floats:
        return (_LEAST_VARIANCE + traits[:, _VARIANCE]) ** self.local_power

    def pairs(self, a: Floats, b: Floats) -> Pairs:
        """Work out what no parameter changes, for two equally deep stacks of places."""
        return Pairs(self._traits(a), self._traits(b), self._modes(a) @ self._modes(b).swapaxes(1, 2))

    def combined(self, pairs: Pairs) -> Floats:
        variogram = self.variogram
        local_a = self._local_deviation(pairs.a)
        local_b = self._local_deviation(pairs.b)
        share = self.shrinkage * self.variogram_share
        in_loop = variogram.model == "exponential"
        psill, nugget = (variogram.psill or 0.0, variogram.nugget) if in_loop else (0.0, 0.0)
        shares = (
            1 - self.shrinkage,
            self.shrinkage - share,
            share * psill / self.variance,
            share * (nugget / self.variance + _LEAST_NUGGET),
        )
        rates = (1 / self.size, np.sqrt(3) / self.taper, 3 * self.size / (variogram.range or 1))
        total = np.empty(pairs.history.shape)
        _combine(pairs.a, pairs.b, local_a, local_b, pairs.history, np.array(shares + rates), total)
        if not in_loop:
            apart = distances(pairs.a[:, :_MEAN].swapaxes(1, 2), pairs.b[:, :_MEAN].swapaxes(1, 2))
            scale = share * variogram.sill / self.variance
            total += variogram.correlation(apart) * (scale * local_a[:, :, None]) * local_b[:, None]
        return total

    def between(self, a: Floats, b: Floats) -> Floats:
        """The covariance between all places of a and of b, which may be stacks of the same depth."""
        if a.ndim == 2:
            return self.combined(self.pairs(a[None], b[None]))[0]
        return self.combined(self.pairs(a, b))

    def at(self, places: Floats) -> Floats:
        """The variance at each place."""
        (traits,) = stack = self._traits(places[None])
        history = traits[_VARIANCE] + _STATIC_SHARE * (traits[_MEAN] ** 2 + traits[_TERRAIN] ** 2)
        generic = (1 - self.variogram_share) * (_ROUGH_VARIANCE + _SMOOTH_VARIANCE)
        generic += self.variogram_share * (self.variogram.sill / self.variance + _LEAST_NUGGET)
        return (1 - self.shrinkage) * history + self.shrinkage * generic * self._local_deviation(stack)[0] ** 2


@compiled
def _combine(
    a: Floats, b: Floats, local_a: Floats, local_b: Floats, history: Floats, settings: Floats, total: Floats
) -> None:
    """The formula of `DepartureCovariance` with an exponential variogram. Short loops keep the processor busy."""
    of_history = settings[0]
    of_similarity = settings[1]
    of_variogram = settings[2]
    of_nugget = settings[3]
    per_size = settings[4]
    taper_rate = settings[5]
    variogram_rate = settings[6]
    count = total.shape[2]
    apart = np.empty(count)
    unlike = np.empty(count)
    similar = np.empty(count)
    correlated = np.empty(count)
    tapered = np.empty(count)
    for n in range(len(total)):
        other = b[n]
        other_local = local_b[n]
        for i in range(total.shape[1]):
            x = a[n, _X, i]
            y = a[n, _Y, i]
            z = a[n, _Z, i]
            local = local_a[n, i]
            mean = a[n, _MEAN, i]
            terrain = a[n, _TERRAIN, i]
            variance = a[n, _VARIANCE, i]
            shared = history[n, i]
            row = total[n, i]
            for j in range(count):
                near = ((x - other[_X, j]) ** 2 + (y - other[_Y, j]) ** 2 + (z - other[_Z, j]) ** 2) * per_size**2
                far = near + _HISTORY_DISTANCE**2 * (variance + other[_VARIANCE, j] - 2 * shared[j])
                far += _STATIC_DISTANCE**2 * ((mean - other[_MEAN, j]) ** 2 + (terrain - other[_TERRAIN, j]) ** 2)
                apart[j] = np.sqrt(near)
                unlike[j] = np.sqrt(abs(far)) * (1 / _ROUGH_SCALE if near > _SAME_PLACE**2 else 0.0)
            decay(unlike, 1.0, similar)
            decay(apart, variogram_rate, correlated)
            decay(apart, taper_rate, tapered)
            for j in range(count):
                similarity = _ROUGH_VARIANCE * similar[j] + _SMOOTH_VARIANCE * (1 + 4 * unlike[j]) * similar[j] ** 4
                generic = of_similarity * similarity + of_variogram * correlated[j]
                generic += 0.0 if apart[j] > _SAME_PLACE else of_nugget
                learnt = shared[j] + _STATIC_SHARE * (mean * other[_MEAN, j] + terrain * other[_TERRAIN, j])
                taper = (1 + taper_rate * apart[j]) * tapered[j]
                row[j] = of_history * learnt * taper + generic * local * other_local[j]


def static_patterns(mean: Floats, elevation: Floats | None, variance: float) -> Floats:
    """Places x patterns, with a total variance of 1. A pattern that is flat or unknown is left at zero."""
    patterns = np.zeros((len(mean), STATIC_PATTERNS))
    if mean.var() > 1e-9 * variance:
        patterns[:, 0] = (mean - mean.mean()) / mean.std()
    if elevation is not None and np.isfinite(elevation).all() and np.ptp(elevation):
        patterns[:, 1] = (elevation - elevation.mean()) / elevation.std()
    return patterns / np.sqrt(max(patterns.any(axis=0).sum(), 1))
