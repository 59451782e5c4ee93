"""Scoring the estimator that learns from a history, on steps that it did not learn from."""

from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Bools, Floats
from ..core.errors import InputError
from ..core.observations import Series
from ..core.threads import parallel_map
from ..estimation.background import weight_for_networks, weighted_at_stations
from ..geostat.system import KrigingSystem
from ..interpolation.record_kriging import LEAST_STEPS, RecordKriging
from ..interpolation.record_learning import MOST_RECORDED, learn_records
from ..interpolation.sample import Sample

BLOCKS = 4
LEAST_SERIES = -(-LEAST_STEPS * BLOCKS // (BLOCKS - 1))
"""The steps that leave enough to learn from when a block is held out."""


@dataclass(frozen=True, eq=False)
class ComparedStations:
    """The stations of a comparison: those that estimate, and then any that are only tested on."""

    series: Series
    points: Floats
    heights: Floats
    """The elevations, as stations x 1."""

    @classmethod
    def of(
        cls, name: str, times: tuple[str, ...], samples: list[Sample], *, has_background: bool = False
    ) -> "ComparedStations":
        points = np.vstack([sample.points for sample in samples])
        if len(times) < LEAST_SERIES:
            raise InputError(
                f"It learns from a time series of {LEAST_SERIES} steps or more, and this has {len(times)}."
            )
        if len(points) > MOST_RECORDED:
            raise InputError(f"It learns from up to {MOST_RECORDED:,} stations. Compare on a part of them.")
        if len(np.unique(points, axis=0)) < len(points):
            raise InputError("A test station stands where a training station does. Remove it from one of the tables.")
        heights = [np.full(len(one.points), np.nan) if one.elevation is None else one.elevation for one in samples]
        series = Series(name, np.hstack([sample.values for sample in samples]), times)
        if has_background:
            background = np.hstack([sample.background for sample in samples if sample.background is not None])
            weight = weight_for_networks(points, series.values, background, len(points))[0]
            series = replace(series, background=weighted_at_stations(weight, points, times, background))
        return cls(series, points, np.concatenate(heights)[:, None])

    def learnt(self, steps: list[int], shrinkage: float | None) -> RecordKriging:
        """The estimator that some of the steps teach, all of which count alike."""
        series = self.series.during(steps)
        fit = learn_records(series, self.points, self.heights, len(self.points), shrinkage, np.zeros(len(steps)))
        return RecordKriging.of(fit, self.points, self.heights)


def estimates_from_history(
    network: ComparedStations, tested: int, folds: list[Bools], shrinkage: float | None
) -> Floats:
    """Steps x stations, where the last `tested` stations are estimated, or else each fold, or else each station.

    Each block of time is estimated with what the other blocks taught of all stations, the estimated ones included.
    """
    count = len(network.points)
    steps = np.arange(len(network.series.times))
    groups = [np.arange(count) >= count - tested] if tested else folds

    def estimate(held: np.ndarray) -> Floats:
        kriging = network.learnt(np.delete(steps, held).tolist(), shrinkage)
        block = network.series.during(held.tolist())
        places = kriging.embed_some(network.points, np.arange(count))
        covariance = kriging.kernel(places, places)
        means = kriging.means_at(places, block.times, block.weighted_background)
        departures = block.values - means
        estimates = np.full(block.values.shape, np.nan)
        if not groups:
            estimates = block.values - KrigingSystem.single(covariance).left_out(departures).residuals
        for group in groups:
            system = KrigingSystem.single(covariance[np.ix_(~group, ~group)])
            weights = system.weights(covariance[np.ix_(~group, group)])
            estimates[:, group] = system.filled(departures[:, ~group]) @ weights + means[:, group]
        return estimates.clip(kriging.learnt.floor)

    return np.vstack(parallel_map(estimate, np.array_split(steps, BLOCKS)))[:, count - (tested or count) :]
