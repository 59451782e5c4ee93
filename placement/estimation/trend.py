"""What an interpolator is told of places besides their position: elevation, covariates and a background."""

from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Bools, Floats
from ..core.quantities import is_amount
from ..geostat.likelihood import means_and_levels
from ..geostat.sampling import some_steps_and_places
from ..interpolation.base import BuiltIn, Interpolator, tuned_on
from ..interpolation.features import from_neighbours
from ..interpolation.gaussian_process import GaussianProcess
from ..interpolation.kriging import Kriging
from ..interpolation.sample import Locations, Sample
from .background import MOST_PLACES, MOST_STEPS, BackgroundAtStations, background_weight
from .columns import columns_of


@dataclass(frozen=True, eq=False)
class Trend:
    """An interpolator that is tuned to some stations, and how it draws on what is known of a place.

    It interpolates what a weighted background leaves of the readings. Elevation and covariates are columns of its
    points. A Gaussian process takes the background's mean and modes as columns too, and weighs them itself.
    """

    method: Interpolator
    stations: Locations
    background: BackgroundAtStations | None = None
    mean_weight: float = 0.0
    departure_weight: float = 0.0

    @classmethod
    def fit(cls, method: Interpolator, sample: Sample, seen: Bools | None = None) -> "Trend":
        """Tune to the readings of a sample's `seen` stations. Any background must be known somewhere at every step."""
        seen = np.ones(len(sample.points), bool) if seen is None else seen
        stations = sample.locations
        background = None if sample.background is None else BackgroundAtStations(sample.points, sample.background)
        trend = cls(method, stations, background)
        if isinstance(method, GaussianProcess):
            patterns = 0 if background is None else trend._patterns(stations).shape[1]
            method = method.for_readings(amounts=is_amount(sample.name, sample.values), patterns=patterns)
            trend = replace(trend, method=method)
        columns = trend.columns(stations)
        if background is not None:
            trend = trend._weighted(replace(sample, values=np.where(seen, sample.values, np.nan)), background, columns)
        return replace(trend, method=tuned_on(method, columns[seen], (sample.values - trend.at(stations))[:, seen]))

    def _patterns(self, places: Locations) -> Floats:
        assert self.background is not None and places.background is not None
        return self.background.patterns(*self.background.split(places.points, places.background))

    def columns(self, places: Locations) -> Floats:
        """Some places as the interpolator takes them."""
        columns = columns_of(self.method, places)
        if isinstance(self.method, BuiltIn) and self.method.guesses_covariates and np.isnan(columns).any():
            own = columns_of(self.method, self.stations)
            for column, known, lacking in zip(range(own.shape[1]), np.isfinite(own).T, np.isnan(columns).T):
                guess = from_neighbours(self.stations.points[known], own[known, column], places.points[lacking])
                columns[lacking, column] = guess
        if self.background is not None and isinstance(self.method, GaussianProcess):
            dimensions = places.points.shape[1]
            columns = np.hstack([columns[:, :dimensions], self._patterns(places), columns[:, dimensions:]])
        return columns

    def at(self, places: Locations) -> Floats | float:
        """What the background accounts for, as steps x places."""
        if self.background is None:
            return 0.0
        assert places.background is not None
        means, departures = self.background.split(places.points, places.background)
        return self.mean_weight * means + self.departure_weight * departures

    def _weighted(self, sample: Sample, background: BackgroundAtStations, columns: Floats) -> "Trend":
        """Weigh the background by how far what kriging misses of it follows what kriging misses of the readings."""
        kriging = self.method
        if not isinstance(kriging, Kriging):
            kriging, columns = Kriging(), sample.points
        usable = np.isfinite(sample.values + background.values)
        steps, some = some_steps_and_places(usable, MOST_STEPS, MOST_PLACES, least=3 + kriging.covariates)
        if len(some) < 4:
            return self
        readings = np.where(usable, sample.values, np.nan)[np.ix_(steps, some)]
        kriging = kriging.settled(columns[some], readings)
        means, departures = background.split(sample.points, background.values)

        def misses(fields: Floats) -> Floats:
            found = kriging.left_out(columns[some], fields, np.ones(len(some), bool))
            return (fields - found.value) / np.sqrt(found.variance)

        own_means = means_and_levels(readings)[0][None]
        departures = np.where(np.isnan(readings), np.nan, departures[np.ix_(steps, some)])
        size = float(np.nanmax(np.abs(background.values)))
        of_departures = background_weight(misses(readings - own_means), misses(departures), size)
        if isinstance(kriging, GaussianProcess):
            return replace(self, departure_weight=of_departures)
        of_mean = background_weight(misses(own_means), misses(means[None, some]), size)
        return replace(self, mean_weight=of_mean, departure_weight=of_departures)
