"""What a comparison's report shows besides its scores."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from ..core.arrays import Floats
from ..core.errors import InputError
from ..core.geometry import extent
from ..estimation.columns import columns_of
from ..estimation.estimates import Estimates
from ..estimation.prediction import predict
from ..estimation.trend import Trend
from ..geostat.variogram import EmpiricalVariogram, empirical_variogram
from ..interpolation.anomaly import AnomalyKriging
from ..interpolation.base import Interpolator, needs_elevation, takes_covariates
from ..interpolation.kriging import ElevationKriging, Kriging, without_trend
from ..interpolation.sample import Locations, Sample
from .entrants import WITH_BACKGROUND
from .experiment import Experiment
from .ranking import Ranking, shrinkage_of
from .with_history import ComparedStations

_PIXELS = 110


@dataclass(frozen=True, eq=False)
class Variograms:
    """How something differs with distance, and the models of that; the winner's first, if it has one."""

    subject: str
    empirical: EmpiricalVariogram
    lags: Floats
    models: dict[str, Floats]
    """Each model's semivariance at `lags`."""

    @classmethod
    def of(cls, ranking: Ranking) -> "Variograms":
        """The subject is what the winner kriges: the readings, what elevation leaves of them, or their departures."""
        train = ranking.trial.train
        label = ranking.results[0].interpolator
        winner = ranking.methods.get(label)
        if isinstance(winner, AnomalyKriging):
            return cls._of_departures(ranking.trial, label, winner)
        subject = "readings"
        values = train.values
        kind = Kriging
        if isinstance(winner, ElevationKriging):
            subject = f"readings, less their trend with {'the covariates' if winner.covariates else 'elevation'},"
            kind = ElevationKriging
            values = without_trend(values, columns_of(winner, train.locations)[:, -winner.extra_columns :])
        empirical = empirical_variogram(train.points, values)
        lags = np.linspace(1e-6, 1.05, 100) * empirical.lag.max(initial=0.04 * extent(train.points))
        models = {}
        for result in ranking.results:
            method = _without_background(ranking).get(result.interpolator)
            if isinstance(method, Kriging) and type(method) is kind:
                settled = method.settled(columns_of(method, train.locations), train.values)
                models[result.interpolator] = settled.variogram(lags)
        return cls(subject, empirical, lags, models)

    @classmethod
    def _of_departures(cls, trial: Experiment, label: str, method: AnomalyKriging) -> "Variograms":
        """The learnt covariance differs from pair to pair, so its curve is the mean over the pairs at each distance."""
        network = ComparedStations.of(trial.name, trial.times, [trial.train])
        kriging = network.learnt(list(range(len(trial.times))), shrinkage_of(method))
        places = kriging.embed_some(network.points, np.arange(len(network.points)))
        empirical = empirical_variogram(network.points, trial.train.values - kriging.means_at(places, trial.times))
        fields = np.linalg.cholesky(kriging.kernel(places, places) * kriging.sill * len(places)).T
        modelled = empirical_variogram(network.points, fields)
        return cls("departures from each station's mean", empirical, modelled.lag, {label: modelled.semivariance})


@dataclass(frozen=True, eq=False)
class Illustrations:
    """Each method's surface at the step with most readings, and the variogram."""

    step: int
    extent: Floats
    surfaces: dict[str, Floats]
    """A method has no surface if it needs what is unknown there: terrain, covariates, a background or a history."""
    variograms: Variograms

    @classmethod
    def of(cls, ranking: Ranking) -> "Illustrations":
        train = ranking.trial.train
        step = int(np.isfinite(train.values).sum(axis=1).argmax())
        places = np.vstack([sample.points for sample in ranking.trial.samples])
        margin = 0.04 * extent(places)
        low, high = places.min(axis=0)[:2] - margin, places.max(axis=0)[:2] + margin
        counts = np.maximum(((high - low) / (high - low).max() * _PIXELS).astype(int), 2)
        axes = [low[a] + (np.arange(counts[a]) + 0.5) * (high - low)[a] / counts[a] for a in (0, 1)]
        pixels = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2)
        pixels = np.column_stack([pixels, places[KDTree(places[:, :2]).query(pixels)[1], 2:]])
        heights = _heights(ranking.trial, pixels)
        surfaces = {}
        sample = replace(train, background=None)
        for label, method in _without_background(ranking).items():
            usable = np.isfinite(heights) | (not needs_elevation(method))
            lacks_input = isinstance(method, AnomalyKriging) or (ranking.trial.covariates and takes_covariates(method))
            if usable.any() and not lacks_input:
                with suppress(InputError):
                    surface = np.full(len(pixels), np.nan)
                    surface[usable] = _one_step(method, sample, step, Locations(pixels, heights).take(usable))
                    surfaces[label] = surface.reshape(counts[::-1])
        return cls(step, np.array([low[0], high[0], low[1], high[1]]), surfaces, Variograms.of(ranking))


def _without_background(ranking: Ranking) -> dict[str, Interpolator]:
    merged = () if ranking.trial.train.background is None else (WITH_BACKGROUND,)
    return {label: method for label, method in ranking.methods.items() if not label.endswith(merged)}


def _one_step(method: Interpolator, sample: Sample, step: int, places: Locations) -> Floats:
    """Map one step, with an interpolator that is tuned to all."""
    tuned = Trend.fit(method, sample).method
    found = Estimates.empty(1, len(places.points), float)
    predict(tuned, sample.during(np.array([step])), places, found)
    return found.values[0]


def _heights(trial: Experiment, pixels: Floats) -> Floats:
    if trial.terrain is None:
        return np.full(len(pixels), np.nan)
    cells = KDTree(trial.terrain[:, :2])
    width = float(np.max(cells.query(trial.terrain[:: len(trial.terrain) // 500 + 1, :2], k=[2])[0]))
    gap, nearest = cells.query(pixels[:, :2])
    return np.where(gap <= width, trial.terrain[nearest, -1], np.nan)
