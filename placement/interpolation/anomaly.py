"""Kriging of departures from the historical mean."""

import copy
import itertools
from typing import Literal, Self

import numpy as np
from scipy.spatial import KDTree

from ..core.arrays import Floats, Ints
from ..core.errors import InputError
from ..core.geometry import extent
from ..core.threads import blocks, parallel_map
from .base import distances
from .idw import InverseDistance
from .kriging import Kriging
from .modes import mode_basis
from .spread import even_sample, spread_networks
from .variogram import Variogram

_SHRINKAGES = (0.01, 0.03, 0.07, 0.15, 0.3, 0.5, 0.75)
_TAPERS = (np.inf, 6.0, 3.0, 1.5, 0.7, 0.3)
_MEAN_SHARE = 0.1  # of the departures' variance that a stronger or weaker mean pattern may add
_LOCAL_WIDTH = 0.1  # of the area's size, over which the departures' variance is averaged
_MOST_MODES = 100
_MOST_DOUBLES = 40_000_000
_SAMPLE = 1200


class AnomalyKriging(Kriging):
    """The historical mean plus the kriged departure from it.

    The departures' covariance is `(1 - shrinkage) * history * exp(-distance / taper) + shrinkage * variogram`.
    The history's part includes a little of the mean pattern itself, and the variogram's is scaled to the local
    variance. The taper, in units of the area's size, damps chance correlations between distant places. Both
    numbers are chosen by cross-validation over blocks of time, on evenly spread networks of `stations`.

    Call `settled(points, history)` before `fit`. Every place then takes the history of the nearest point.
    """

    name = "anomaly"
    stationary = False
    _size: float
    _variance: float
    _points: Floats
    _known: Floats
    _modes: Floats

    def __init__(
        self,
        variogram: str | Variogram = "exponential",
        shrinkage: float | Literal["auto"] = "auto",
        stations: int = 20,
    ) -> None:
        super().__init__(variogram)
        if shrinkage != "auto" and not (isinstance(shrinkage, int | float) and 0 < shrinkage <= 1):
            raise InputError(f"The shrinkage of 'anomaly' must be auto, or above 0 and at most 1, not {shrinkage!r}.")
        self.shrinkage, self.stations = shrinkage, stations
        self.taper = np.inf
        self._lookup: KDTree | None = None

    def settled(self, points: Floats, fields: Floats) -> Self:
        """A copy that has learnt this history (one step a row), unless it knows one already."""
        if self._lookup is not None:
            return copy.copy(self)
        if len(fields) < 2:
            raise InputError("The interpolator 'anomaly' needs a history of two steps or more. Use ok or ked.")
        rng = np.random.default_rng(0)
        sample = np.unique(even_sample(points, _SAMPLE, rng))
        some = fields[:, sample].astype(float)
        changes = some - some.mean(axis=0)
        level = changes.mean(axis=1, keepdims=True)  # ordinary kriging finds each step's own level by itself
        variance = float(np.mean((changes - level) ** 2))
        if not variance > 1e-12 * some.var():
            raise InputError("The interpolator 'anomaly' needs a pattern that changes over time. Use ok or ked.")
        fixed = super().settled(points[sample], changes - level)
        fixed._size, fixed._variance = extent(points), variance
        closeness = np.exp(-((distances(points[sample], points[sample]) / (_LOCAL_WIDTH * fixed._size)) ** 2))
        fixed.shrinkage, fixed.taper = fixed._cross_validate(points[sample], some, closeness, rng)

        mean, deviation = fields.mean(axis=0, dtype=float), _local_deviation(changes, closeness)
        deviation = InverseDistance(neighbours=4).fit(points[sample], deviation).predict(points)
        basis = mode_basis(changes, level[:, 0], np.full(len(some), 1 / len(some)), 1e-6, _MOST_MODES) / variance**0.5
        fixed._known = np.column_stack([mean, deviation, _mean_mode(mean, variance)])
        fixed._modes = np.empty((len(points), len(basis)), np.float32 if fields.size > _MOST_DOUBLES else float)

        def project(part: slice) -> None:
            fixed._modes[part] = (fields[:, part] - mean[part] - level).T @ basis.T

        parallel_map(project, blocks(len(points), 400_000 // len(fields)))
        fixed._points, fixed._lookup = points, KDTree(points, balanced_tree=False)
        return fixed

    def _cross_validate(
        self, points: Floats, fields: Floats, closeness: Floats, rng: np.random.Generator
    ) -> tuple[float, float]:
        if len(fields) < 3:
            return (0.5 if self.shrinkage == "auto" else self.shrinkage), 1.5
        choices = list(itertools.product(_SHRINKAGES if self.shrinkage == "auto" else (self.shrinkage,), _TAPERS))
        errors, networks = np.zeros(len(choices)), spread_networks(points, min(self.stations, 60), 4, rng)
        for fold, held in enumerate(np.array_split(np.arange(len(fields)), min(4, len(fields)))):
            mean = np.delete(fields, held, axis=0).mean(axis=0)
            changes, unseen = np.delete(fields, held, axis=0) - mean, fields[held[:: len(held) // 40 + 1]] - mean
            modes, deviation = changes - changes.mean(axis=1, keepdims=True), _local_deviation(changes, closeness)
            modes = np.vstack(
                [modes / np.sqrt(np.sum(modes**2) / len(points) + 1e-300), _mean_mode(mean, self._variance)]
            )
            for network in (networks[fold], networks[fold - 1]):
                apart, history = distances(points[network], points), modes[:, network].T @ modes
                tapered = {taper: history * np.exp(-apart / (taper * self._size)) for taper in _TAPERS}
                modelled = self._modelled(apart) * np.outer(deviation[network], deviation)
                for number, (share, taper) in enumerate(choices):
                    basis = np.vstack([(1 - share) * tapered[taper] + share * modelled, np.ones(len(points))])
                    system = np.column_stack([basis[:, network], np.append(np.ones(len(network)), 0)])
                    errors[number] += np.mean((unseen[:, network] @ np.linalg.inv(system)[:-1] @ basis - unseen) ** 2)
        return choices[int(errors.argmin())]

    def _modelled(self, distance: Floats) -> Floats:
        return self.variogram.correlation(distance) * (self.variogram.sill / self._variance)

    @property
    def sill(self) -> float:
        """The mean variance of the departures."""
        return self._variance

    def embed(self, points: Floats) -> Floats:
        """Position, historical mean, local deviation, and the loading on each mode."""
        assert self._lookup is not None
        return self._described(points, self._lookup.query(points)[1])

    def embed_some(self, points: Floats, chosen: Ints) -> Floats:
        """The points that it was settled on need no search."""
        return self._described(points[chosen], chosen) if points is self._points else self.embed(points[chosen])

    def _described(self, points: Floats, nearest: Ints) -> Floats:
        return np.hstack([points, self._known.take(nearest, axis=0), self._modes.take(nearest, axis=0)])

    def kernel(self, a: Floats, b: Floats) -> Floats:
        """The shrunk covariance."""
        d, share = self.dimensions, float(self.shrinkage)
        apart = distances(a[..., :d], b[..., :d])
        history = (1 - share) * a[..., d + 2 :] @ np.swapaxes(b[..., d + 2 :], -1, -2)
        if np.isfinite(self.taper):
            history *= np.exp(apart * (-1 / (self.taper * self._size)))
        return history + share * a[..., :, None, d + 1] * b[..., None, :, d + 1] * self._modelled(apart)

    def own_kernel(self, places: Floats) -> Floats:
        """The shrunk variance of each place."""
        d, share = self.dimensions, float(self.shrinkage)
        history = (places[:, d + 2 :] ** 2).sum(axis=1)
        return (1 - share) * history + share * places[:, d + 1] ** 2 * self._modelled(np.zeros(1))

    def offset(self, places: Floats) -> Floats:
        """The historical mean."""
        return places[..., self.dimensions]


def _local_deviation(changes: Floats, closeness: Floats) -> Floats:
    """How much the field varies around each point, relative to the whole area."""
    local = closeness @ (changes**2).mean(axis=0) / closeness.sum(axis=1)
    return np.sqrt(local / (local.mean() + 1e-300) + 0.05)


def _mean_mode(mean: Floats, variance: float) -> Floats:
    """The mean pattern as a mode; nothing if the history is departures already."""
    spread = mean.std()
    return (mean - mean.mean()) / spread * _MEAN_SHARE**0.5 if spread**2 > 1e-9 * variance else np.zeros(len(mean))
