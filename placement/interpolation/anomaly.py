"""Kriging of departures from the historical mean."""

import copy
from dataclasses import replace
from typing import Any, Literal, Self

import numpy as np
from scipy.spatial import KDTree

from ..core.arrays import Floats, Ints
from ..core.errors import InputError
from ..core.geometry import extent
from ..core.lazy import lazy
from ..core.modes import kept_modes, mode_basis
from ..core.threads import blocks, parallel_map
from ..geostat.departure_tuning import cross_validated
from ..geostat.departures import DepartureCovariance, static_patterns
from ..geostat.sampling import even_sample, spread_networks
from ..geostat.variogram import Variogram
from .kriging import Kriging

_SAMPLE = 1000  # places on which the modes and the variogram are found
_TUNING_SAMPLE = 500


class AnomalyKriging(Kriging):
    """The historical mean plus the kriged departure from it.

    The departures' covariance is `(1 - shrinkage) * history * taper + shrinkage * generic`. The taper damps chance
    correlations between distant places. Both are chosen by cross-validation over blocks of time, and the covariance is
    scaled so that its kriging variance matches the error of that cross-validation.

    Call `settled` before `fit`. Every place then takes the history of the nearest point.

    Parameters
    ----------
    variogram
        That of the generic part.
    shrinkage
        The generic part's share, from 0 to 1.
    stations
        The size of the evenly spread networks on which the cross-validation is done.

    Examples
    --------
    >>> import numpy as np
    >>> from placement import AnomalyKriging
    >>> rng = np.random.default_rng(0)
    >>> points = rng.random((50, 2))
    >>> history = 10 * points[:, 0] + rng.normal(size=(20, 1)) + rng.normal(0, 0.01, (20, 50))
    >>> model = AnomalyKriging(stations=3).settled(points, history[:-1])
    >>> estimates = model.fit(points[:3], history[-1, :3]).predict(points)
    >>> bool(np.abs(estimates - history[-1]).max() < 0.3)
    True
    """

    name = "anomaly"
    stationary = False
    least_steps = 2
    learns_mean = True
    _covariance: DepartureCovariance
    _sill: float
    _points: Floats | None = None
    """The places whose history it has learnt."""
    _mean: Floats
    _patterns: Floats
    """Points x the static patterns, then the modes of the history."""

    def __init__(
        self,
        variogram: str | Variogram = "exponential",
        shrinkage: float | Literal["auto"] = "auto",
        stations: int = 20,
    ) -> None:
        super().__init__(variogram)
        if shrinkage != "auto" and not (isinstance(shrinkage, int | float) and 0 < shrinkage <= 1):
            raise InputError(f"The shrinkage of 'anomaly' must be auto, or above 0 and at most 1, not {shrinkage!r}.")
        self.shrinkage = shrinkage
        self.stations = stations
        self.taper = np.inf

    def settled(self, points: Floats, fields: Floats, elevation: Floats | None = None) -> Self:
        """A copy that has learnt a history, unless it knows one already.

        Parameters
        ----------
        points
            A row of coordinates for each place with a history.
        fields
            The history, as steps x places.
        elevation
            That of each place. With it, departures may also follow the terrain.

        Returns
        -------
        Self
            The copy, ready for `fit`.
        """
        if self._points is not None:
            return copy.copy(self)
        if len(fields) < self.least_steps:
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
        mean = fields.mean(axis=0, dtype=float)
        static = static_patterns(mean, elevation, variance)
        shares = np.full(len(some), 1 / len(some))
        basis = mode_basis(changes, level[:, 0], shares, 1e-6, kept_modes(len(points))) / variance**0.5
        patterns = np.empty((len(points), static.shape[1] + len(basis)), np.float32)

        def project(part: slice) -> None:
            patterns[part] = np.hstack([static[part], (fields[:, part] - mean[part] - level).T @ basis.T])

        parallel_map(project, blocks(len(points), 400_000 // len(fields)))
        fixed = fixed._with(_points=points, _mean=mean, _patterns=patterns)
        untuned = DepartureCovariance(fixed.variogram, variance, extent(points), points.shape[1])
        fixed._tune(untuned, points, fields, elevation, rng, given_variogram=self.variogram.fixed)
        return fixed

    def __sklearn_clone__(self) -> Self:
        """A clone keeps the history, which no argument holds, and forgets the readings."""
        clone = copy.copy(self)
        for fitted in ("points_", "values_", "settled_"):
            vars(clone).pop(fitted, None)
        return clone

    @lazy
    def _lookup(self) -> KDTree:
        return KDTree(self._points, balanced_tree=False)

    def _tune(
        self,
        covariance: DepartureCovariance,
        points: Floats,
        fields: Floats,
        elevation: Floats | None,
        rng: np.random.Generator,
        *,
        given_variogram: bool,
    ) -> None:
        sample = np.unique(even_sample(points, _TUNING_SAMPLE, rng))
        points = points[sample]
        networks = spread_networks(points, min(self.stations, 60), 4, seed=0)
        given: dict[str, Any] = {}
        if self.shrinkage != "auto":
            covariance = replace(covariance, shrinkage=float(self.shrinkage))
            given["shrinkages"] = (covariance.shrinkage,)
        if given_variogram:
            covariance = replace(covariance, variogram_share=1.0)
            given["variogram_shares"] = (1.0,)
        heights = None if elevation is None else elevation[sample]
        some = fields[:, sample].astype(float)
        self._covariance, error = cross_validated(covariance, points, some, heights, networks, **given)
        self.shrinkage = self._covariance.shrinkage
        self.taper = self._covariance.taper
        places = self._described(points, sample)
        variance = np.mean([self._unexplained(places[network], places) for network in networks])
        self._sill = float(error / variance) if variance > 1e-12 else covariance.variance

    def _unexplained(self, stations: Floats, places: Floats) -> float:
        """The mean kriging variance at the places, in units of the kernel."""
        explained = self.systems(stations[None]).network(0).explained(self.kernel(stations, places), self.drift(places))
        return float(np.mean(self.own_kernel(places) - explained))

    @property
    def sill(self) -> float:
        return self._sill

    def embed(self, points: Floats) -> Floats:
        """A place is described by its position, static patterns, loading on each mode, and last its historical mean."""
        return self._described(points, self._lookup.query(points)[1])

    def embed_some(self, points: Floats, chosen: Ints) -> Floats:
        """Describe some of the points, without a search for the nearest history if it was settled on them."""
        return self._described(points[chosen], chosen) if points is self._points else self.embed(points[chosen])

    def _described(self, points: Floats, nearest: Ints) -> Floats:
        return np.column_stack([points, self._patterns.take(nearest, axis=0), self._mean[nearest]])

    def kernel(self, a: Floats, b: Floats) -> Floats:
        return self._covariance.between(a[..., :-1], b[..., :-1])

    def own_kernel(self, places: Floats) -> Floats:
        return self._covariance.at(places[:, :-1])

    def offset(self, places: Floats) -> Floats:
        """Each place's historical mean, from which its departure is measured."""
        return places[..., -1]
