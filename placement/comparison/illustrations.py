"""What a comparison's report shows besides its scores."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from ..core.arrays import Floats
from ..core.errors import InputError
from ..core.geometry import extent
from ..geostat.variogram import EmpiricalVariogram, empirical_variogram
from ..interpolation.anomaly import AnomalyKriging
from ..interpolation.base import needs_elevation, refit
from ..interpolation.kriging import ElevationKriging, Kriging, without_trend
from .ranking import Experiment, Ranking, shrinkage_of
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
        winner = ranking.methods[label]
        if isinstance(winner, AnomalyKriging):
            return cls._of_departures(ranking.trial, label, winner)
        subject = "readings"
        values = train.values
        kind = Kriging
        if isinstance(winner, ElevationKriging):
            subject = "readings, less their trend with elevation,"
            kind = ElevationKriging
            values = without_trend(values, train.columns(winner)[:, -1])
        empirical = empirical_variogram(train.points, values)
        lags = np.linspace(1e-6, 1.05, 100) * empirical.lag.max(initial=0.04 * extent(train.points))
        models = {}
        for result in ranking.results:
            method = ranking.methods[result.interpolator]
            if isinstance(method, Kriging) and type(method) is kind:
                models[result.interpolator] = method.settled(train.columns(method), train.values).variogram(lags)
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
    """A method has no surface if it needs elevation where no terrain is known, or a history at each place."""
    variograms: Variograms

    @classmethod
    def of(cls, ranking: Ranking) -> "Illustrations":
        train = ranking.trial.train
        step = int(np.isfinite(train.values).sum(axis=1).argmax())
        known = np.isfinite(train.values[step])
        places = np.vstack([sample.points for sample in ranking.trial.samples])
        margin = 0.04 * extent(places)
        low, high = places.min(axis=0)[:2] - margin, places.max(axis=0)[:2] + margin
        counts = np.maximum(((high - low) / (high - low).max() * _PIXELS).astype(int), 2)
        axes = [low[a] + (np.arange(counts[a]) + 0.5) * (high - low)[a] / counts[a] for a in (0, 1)]
        pixels = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2)
        pixels = np.column_stack([pixels, places[KDTree(places[:, :2]).query(pixels)[1], 2:]])
        heights = _heights(ranking.trial, pixels)
        surfaces = {}
        for label, method in ranking.methods.items():
            targets = np.column_stack([pixels, heights]) if needs_elevation(method) else pixels
            usable = np.isfinite(targets).all(axis=1)
            if usable.any() and not isinstance(method, AnomalyKriging):
                if type(method) is Kriging:
                    method = method.settled(train.points, train.values)
                with suppress(InputError):
                    surface = np.full(len(pixels), np.nan)
                    surface[usable] = refit(
                        method, train.columns(method)[known], train.values[step, known], targets[usable]
                    )
                    surfaces[label] = surface.reshape(counts[::-1])
        return cls(step, np.array([low[0], high[0], low[1], high[1]]), surfaces, Variograms.of(ranking))


def _heights(trial: Experiment, pixels: Floats) -> Floats:
    if trial.terrain is None:
        return np.full(len(pixels), np.nan)
    cells = KDTree(trial.terrain[:, :2])
    width = float(np.max(cells.query(trial.terrain[:: len(trial.terrain) // 500 + 1, :2], k=[2])[0]))
    gap, nearest = cells.query(pixels[:, :2])
    return np.where(gap <= width, trial.terrain[nearest, -1], np.nan)
