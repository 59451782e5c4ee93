"""Everything that is fitted to some observations."""

from dataclasses import dataclass, replace

import numpy as np

from ..core.errors import note
from ..core.history import History
from ..core.lazy import lazy
from ..core.observations import Observations
from ..core.sites import Sites
from ..estimation.covariance import (
    GENERIC_NUGGET,
    EvenNetworks,
    ExpectedCovariance,
    KrigingCovariance,
    blended_covariance,
    default_shrinkage,
    generic_covariance,
    scaled_like,
)
from ..estimation.estimator import Estimator
from ..estimation.preparation import Preparation
from ..estimation.sensors import Sensors
from ..estimation.weights import weighting_of
from ..geostat.variogram import Variogram
from ..interpolation.base import Interpolator
from ..interpolation.kriging import ElevationKriging, Kriging

_LEAST_FOR_DRIFT = 3  # stations; fewer cannot tell a lapse rate from the rest of the weather


def with_means(history: History, estimators: tuple[Estimator, ...]) -> History:
    """The history as departures from the estimators' mean fields, if they have learnt any."""
    means = [estimator.mean for estimator in estimators if estimator.mean is not None]
    return replace(history, means=np.array(means) if means else None)


@dataclass(frozen=True, eq=False)
class Model:
    """An estimator for each variable, and the history that it was fitted to, both in scaled units."""

    preparation: Preparation
    history: History
    estimators: tuple[Estimator, ...]
    stations: int
    """A typical size of the networks that it serves."""
    seed: int = 0

    @classmethod
    def fit(cls, training: Observations, sites: Sites, interpolator: Interpolator, stations: int, seed: int) -> "Model":
        """Nothing but `training` informs it."""
        preparation = Preparation.of(training, sites)
        history = preparation.history(training)
        estimators = tuple(
            Estimator.fit(
                sites, part.values, interpolator, stations, series.noise / scale, Sensors.of(sites, series.name, scale)
            )
            for part, series, scale in zip(history.by_variable, training.series, preparation.scales)
        )
        return cls(preparation, with_means(history, estimators), estimators, stations, seed)

    @property
    def linear(self) -> bool:
        """Whether its errors follow from a covariance."""
        return weighting_of(self.estimators[0]) is not None

    @property
    def fits_history(self) -> bool:
        """Whether the estimators reproduce the history, so that their errors on it say nothing."""
        return self.history.means is not None

    @property
    def default_shrinkage(self) -> float:
        """The share of random weather that suits a history of this length."""
        return default_shrinkage(int(np.bincount(self.history.variable).max()))

    @lazy
    def _even(self) -> list[EvenNetworks]:
        return [EvenNetworks.of(estimator, self.stations, self.seed) for estimator in self.estimators]

    @lazy
    def covariances(self) -> tuple[ExpectedCovariance, ...]:
        """The best guess at each variable's future covariance. An estimator that fits the history has its own."""
        if self.fits_history:
            return tuple(KrigingCovariance(estimator) for estimator in self.estimators)
        return self.blended(self.default_shrinkage)

    def blended(self, shrinkage: float) -> tuple[ExpectedCovariance, ...]:
        """The history, with this share of random weather."""
        parts = zip(self.estimators, self.history.by_variable, self._even)
        return tuple(blended_covariance(estimator.sites, part, even, shrinkage) for estimator, part, even in parts)

    def generic(self) -> tuple[ExpectedCovariance, ...]:
        """Generic weather, as hard to map as the history."""
        generic = generic_covariance(self.estimators[0].sites)
        return tuple(scaled_like(generic, own, even) for own, even in zip(self.covariances, self._even))


class TerrainModel(Model):
    """For terrain without weather: kriging of generic weather, which follows the terrain and varies as much otherwise.

    Fitting the terrain's own shape would be overfitting: real weather does not share its ridges and valleys in detail.
    """

    @property
    def fits_history(self) -> bool:
        """With elevation as drift, the terrain is mapped without error."""
        return True


def terrain_interpolator(sites: Sites, variogram: Variogram, least_stations: int) -> Kriging:
    """For a `TerrainModel`. A variogram with parameters gives its range and its share of nugget."""
    assert sites.elevation is not None
    sill = float(np.var(sites.elevation[: sites.cells]))
    nugget = variogram.nugget / variogram.sill if variogram.fixed else GENERIC_NUGGET
    shape = replace(variogram, psill=sill * (1 - nugget), range=variogram.range or sites.size, nugget=sill * nugget)
    if least_stations >= _LEAST_FOR_DRIFT:
        return ElevationKriging(shape)
    note(f"Elevation plays no part in this plan, since a network may have fewer than {_LEAST_FOR_DRIFT} stations.")
    return Kriging(shape)
