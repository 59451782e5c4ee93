"""Checking a model of station records where there is nothing to replay: at places that never had a station.

Groups of stations stand in for such places. Each is estimated, in one block of time, by a model that saw neither
that group nor that block. What this shows is how far the model's own error is off.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.observations import Series
from ..core.threads import parallel_map
from ..geostat.system import KrigingSystem
from ..interpolation.record_kriging import RecordKriging
from ..interpolation.record_learning import learn_records, with_history
from . import intervals

_GROUPS = 8
_MOST_FOR_ALL_GROUPS = 300
_USUAL_SCATTER = 0.45  # of one station's error around the model's, in logarithms, on nine real networks
# Chosen, not fitted.
_COMMON_MARGIN = 0.17  # what no number of stations removes: all share one period and one way of siting


@dataclass(frozen=True, eq=False)
class Split:
    """What a fold learns from of one variable, the ages of those steps, and what it is scored on."""

    training: Series
    ages: Floats
    held: Series


@dataclass(frozen=True, eq=False)
class HeldGroup:
    """Some stations in a fold's held steps, as the others estimated them."""

    split: Split
    stations: Ints
    estimates: Floats
    variances: Floats
    """The model's own variance at each of them."""
    network: Ints
    system: KrigingSystem
    sill: float
    departures: Floats
    """These four are of the other stations."""


@dataclass(frozen=True, eq=False)
class Misses:
    """The summed squared error of each station that was left out: as measured, and as the model expected it."""

    measured: Floats
    modelled: Floats
    groups: Sequence[HeldGroup] = ()

    @property
    def ratio(self) -> float:
        """What to multiply the model's squared errors by."""
        return float(self.measured.sum() / self.modelled.sum())

    def margin(self, targets: float) -> float | None:
        """The margin of the error over this many places. They and the stations are samples, as are the periods."""
        deviations = (self.measured - self.ratio * self.modelled) / (2 * self.measured.mean() + 1e-300)
        # A few stations often miss the rare large error, and then seem more alike than places are.
        deviations *= max(1, _USUAL_SCATTER / (deviations.std() + 1e-300))
        margin = intervals.margin(deviations, 1, len(deviations), targets)
        return None if margin is None else math.hypot(margin, _COMMON_MARGIN)


def left_out_misses(
    series: Series, points: Floats, covariates: Floats, splits: Sequence[Split], shrinkage: float | None, seed: int
) -> Misses:
    """Estimate each group of stations from the others. `points` and `covariates` are those of the series' stations."""
    stations = np.random.default_rng(seed).permutation(np.flatnonzero(with_history(series.values)))
    groups = np.array_split(stations, min(len(stations), _GROUPS if len(stations) <= _MOST_FOR_ALL_GROUPS else 4))

    def estimate(number: int) -> HeldGroup:
        group = groups[number]
        split = splits[number % len(splits)]
        hidden = np.where(np.isin(np.arange(len(points)), group), np.nan, split.training.values)
        learnt = learn_records(
            replace(split.training, values=hidden), points, covariates, len(points), shrinkage, split.ages
        )
        kriging = RecordKriging.of(learnt, points, covariates)
        places = kriging.embed_some(points, np.arange(len(points)))
        network = np.flatnonzero(with_history(hidden))
        means = kriging.means_at(places, split.held.times, split.held.weighted_background)
        system = KrigingSystem.single(learnt.covariance)
        toward = kriging.kernel(places[network], places[group])
        departures = (split.held.values - means)[:, network]
        estimates = system.filled(departures) @ system.weights(toward) + means[:, group]
        variances = (kriging.own_kernel(places[group]) - system.explained(toward)) * kriging.sill
        return HeldGroup(
            split, group, estimates.clip(learnt.floor), variances, network, system, kriging.sill, departures
        )

    held = parallel_map(estimate, range(len(groups)))
    misses = [one.estimates - one.split.held.values[:, one.stations] for one in held]
    measured = np.concatenate([np.nansum(own**2, axis=0) for own in misses])
    modelled = np.concatenate([one.variances * np.isfinite(own).sum(axis=0) for one, own in zip(held, misses)])
    return Misses(measured[modelled > 0], modelled[modelled > 0], held)
