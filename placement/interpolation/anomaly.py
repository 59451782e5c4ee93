"""Kriging of departures from the historical mean."""

import copy
import itertools
from typing import Literal, Self

import numpy as np
from scipy.spatial import KDTree

from ..core.arrays import Floats
from ..core.errors import InputError
from ..core.geometry import extent
from ..core.threads import blocks
from .base import distances
from .kriging import Kriging
from .modes import mode_basis
from .spread import even_sample, spread_networks
from .variogram import Variogram

_SHRINKAGES = (0.003, 0.01, 0.03, 0.1, 0.25, 0.5, 0.75, 1.0)
_TAPERS = (np.inf, 1.5, 0.8, 0.4, 0.2)
_MOST_MODES = 100
_SAMPLE = 1200


class AnomalyKriging(Kriging):
    """The historical mean plus the kriged departure from it.

    The departures' covariance is `(1 - shrinkage) * history * exp(-(distance / taper)²) + shrinkage * variogram`.
    The taper, in units of the area's size, removes chance correlations between distant places. Both
    numbers are chosen by cross-validation over blocks of time, on evenly spread networks of `stations`.

    Call `settled(points, history)` before `fit`. Every place then takes the history of the nearest point.
    """

    name = "anomaly"
    stationary = False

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
        departures = _departures(some, some.mean(axis=0))
        variance = float(np.mean(departures**2))
        if not variance > 1e-12 * some.var():
            raise InputError("The interpolator 'anomaly' needs a pattern that changes over time. Use ok or ked.")
        fixed = super().settled(points[sample], departures)
        fixed._size, fixed._variance = extent(points), variance
        fixed.shrinkage, fixed.taper = fixed._cross_validate(points[sample], some, rng)
        basis = mode_basis(departures, np.zeros(len(some)), np.full(len(some), 1 / len(some)), 1e-6, _MOST_MODES)
        fixed._mean = fields.mean(axis=0, dtype=float)
        level = (some - some.mean(axis=0)).mean(axis=1, keepdims=True)
        parts = blocks(len(points), 4_000_000 // len(fields))
        modes = [(basis @ (fields[:, part] - fixed._mean[part] - level)).T / np.sqrt(variance) for part in parts]
        fixed._modes, fixed._lookup = np.vstack(modes), KDTree(points)
        return fixed

    def _cross_validate(self, points: Floats, fields: Floats, rng: np.random.Generator) -> tuple[float, float]:
        shrinkages = _SHRINKAGES if self.shrinkage == "auto" else (self.shrinkage,)
        if len(fields) < 3:
            return (0.5 if self.shrinkage == "auto" else self.shrinkage), 0.8
        choices = list(itertools.product(shrinkages, _TAPERS))
        errors = np.zeros(len(choices))
        networks = spread_networks(points, min(self.stations, 60), 4, rng)
        for fold, held in enumerate(np.array_split(np.arange(len(fields)), min(4, len(fields)))):
            rest = np.delete(fields, held, axis=0)
            seen, unseen = (
                _departures(rest, rest.mean(axis=0)),
                fields[held[:: len(held) // 40 + 1]] - rest.mean(axis=0),
            )
            for network in (networks[fold], networks[fold - 1]):
                apart = distances(points[network], points)
                history = seen[:, network].T @ seen / max(float(np.sum(seen**2)) / len(points), 1e-300)
                tapered = {taper: history * np.exp(-((apart / (taper * self._size)) ** 2)) for taper in _TAPERS}
                modelled, ones = self._modelled(apart), np.ones((1, len(points)))
                for number, (shrinkage, taper) in enumerate(choices):
                    basis = np.vstack([(1 - shrinkage) * tapered[taper] + shrinkage * modelled, ones])
                    system = np.column_stack([basis[:, network], np.append(np.ones(len(network)), 0)])
                    estimates = unseen[:, network] @ np.linalg.inv(system)[:-1] @ basis
                    errors[number] += np.mean((estimates - unseen) ** 2)
        return choices[int(errors.argmin())]

    def _modelled(self, distance: Floats) -> Floats:
        return self.variogram.correlation(distance) * (self.variogram.sill / self._variance)

    @property
    def sill(self) -> float:
        """The mean variance of the departures."""
        return self._variance

    def embed(self, points: Floats) -> Floats:
        """Position, historical mean and the loading on each mode."""
        assert self._lookup is not None
        nearest = self._lookup.query(points)[1]
        return np.column_stack([points, self._mean[nearest], self._modes[nearest]])

    def kernel(self, a: Floats, b: Floats) -> Floats:
        """The shrunk covariance."""
        d, share = self.dimensions, float(self.shrinkage)
        apart = distances(a[..., :d], b[..., :d])
        history = a[..., d + 1 :] @ np.swapaxes(b[..., d + 1 :], -1, -2)
        if np.isfinite(self.taper):
            history *= np.exp(-((apart / (self.taper * self._size)) ** 2))
        return (1 - share) * history + share * self._modelled(apart)

    def own_kernel(self, places: Floats) -> Floats:
        """The shrunk variance of each place."""
        share, history = float(self.shrinkage), (places[:, self.dimensions + 1 :] ** 2).sum(axis=1)
        return (1 - share) * history + share * self._modelled(np.zeros(1))

    def offset(self, places: Floats) -> Floats:
        """The historical mean."""
        return places[..., self.dimensions]


def _departures(fields: Floats, mean: Floats) -> Floats:
    """Less each step's own level too, which ordinary kriging finds by itself."""
    departures = fields - mean
    return departures - departures.mean(axis=1, keepdims=True)
