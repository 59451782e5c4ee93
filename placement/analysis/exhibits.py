"""What a comparison's report shows besides its scores."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from ..core.arrays import Floats
from ..core.errors import InputError
from ..core.geometry import extent
from ..interpolation.base import needs_elevation, refit
from ..interpolation.kriging import Kriging
from ..interpolation.variogram import EmpiricalVariogram, empirical_variogram
from .comparison import Ranking

_PIXELS = 110


@dataclass(frozen=True, eq=False)
class Exhibits:
    """Each method's surface at the step with most readings, and the variogram."""

    step: int
    extent: Floats
    surfaces: dict[str, Floats]
    empirical: EmpiricalVariogram
    lags: Floats
    variograms: dict[str, Floats]
    """Each fitted model at `lags`."""

    @classmethod
    def of(cls, ranking: Ranking) -> "Exhibits":
        """A method that needs elevation takes that of the nearest place where it is known."""
        train, test = ranking.trial.train, ranking.trial.test
        step = int(np.isfinite(train.values).sum(axis=1).argmax())
        samples, known = [s for s in (train, test) if s is not None], np.isfinite(train.values[step])
        places = np.vstack([sample.points for sample in samples])
        margin = 0.04 * extent(places)
        low, high = places.min(axis=0)[:2] - margin, places.max(axis=0)[:2] + margin
        counts = np.maximum(((high - low) / (high - low).max() * _PIXELS).astype(int), 2)
        axes = [low[a] + (np.arange(counts[a]) + 0.5) * (high - low)[a] / counts[a] for a in (0, 1)]
        pixels = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2)
        nearest = KDTree(places[:, :2]).query(pixels)[1]
        pixels, surfaces = np.column_stack([pixels, places[nearest, 2:]]), {}
        empirical = empirical_variogram(train.points, train.values)
        lags, variograms = np.linspace(1e-6, 1.05, 100) * empirical.lag.max(initial=margin), {}
        for label, method in ranking.methods.items():
            targets = (
                np.vstack([s.columns(method) for s in samples])[nearest] if needs_elevation(method) else pixels.copy()
            )
            targets[:, :2] = pixels[:, :2]
            if type(method) is Kriging:
                method = method.settled(train.points, train.values)
                variograms[label] = method.variogram(lags)
            with suppress(InputError):
                estimates = refit(method, train.columns(method)[known], train.values[step, known], targets)
                surfaces[label] = estimates.reshape(counts[::-1])
        return cls(step, np.array([low[0], high[0], low[1], high[1]]), surfaces, empirical, lags, variograms)
