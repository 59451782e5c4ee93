"""Weighing a forecast, radar or satellite field against readings, and checking whether it helps."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Bools, Floats, known_places, known_steps
from ..core.lazy import lazy
from ..core.observations import WeightedBackground
from ..geostat.likelihood import means_and_levels, step_weights
from ..geostat.sampling import some_steps_and_places, spread_networks
from ..geostat.series import KrigedSeries
from ..interpolation.kriging import Kriging
from ..interpolation.nearby import mean_nearby

_MODES = 15
_ROUNDING = 1e-6  # of a background's values, which are kept in single precision
_LEAST_GAIN = 0.005  # of the error; a background that gains less is not worth the risk
_LEAST_EVIDENCE = 1.0  # standard errors
_CLEARLY = 2.5
MOST_PLACES = 400
MOST_STEPS = 1000
"""A background's weight is fitted to no more than these."""
_NETWORKS = 8
_BLOCKS = 4  # of time


@dataclass(frozen=True, eq=False)
class BackgroundAtStations:
    """A background as steps x stations, with NaN in gaps. It has a value at every step."""

    points: Floats
    values: Floats

    @lazy
    def _covered(self) -> Bools:
        return known_places(self.values)

    @lazy
    def _means(self) -> Floats:
        return means_and_levels(self.values[:, self._covered])[0]

    def split(self, points: Floats, background: Floats) -> tuple[Floats, Floats]:
        """Its mean at some places, and its departures there. Gaps are filled from the stations nearby."""
        values = background.astype(float)
        lacking = np.flatnonzero(np.isnan(values).any(axis=0))
        if len(lacking):
            stations, own = self.points[self._covered], values[:, lacking]
            nearby = np.nan_to_num(mean_nearby(stations, self.values[:, self._covered] - self._means, points[lacking]))
            counts = np.isfinite(own).sum(axis=0)
            guessed = mean_nearby(stations, self._means[None], points[lacking])[0]
            means = np.where(counts, np.nansum(own - nearby, axis=0) / counts.clip(1), guessed)
            values[:, lacking] = np.where(np.isnan(own), means + nearby, own)
        means = values.mean(axis=0)
        return means, values - means

    def filled(self, points: Floats, background: Floats) -> Floats:
        means, departures = self.split(points, background)
        return means + departures

    @lazy
    def _modes(self) -> tuple[Floats, Floats]:
        departures = self.split(self.points, self.values)[1]
        levels = departures.mean(axis=1, keepdims=True)
        series, strengths, _ = np.linalg.svd(departures - levels, full_matrices=False)
        count = min(_MODES, int((strengths > _ROUNDING * np.linalg.norm(np.nan_to_num(self.values))).sum()))
        return levels, series[:, :count]

    def patterns(self, means: Floats, departures: Floats) -> Floats:
        """Describe places by the mean, and by how much of each of the stations' leading modes they show."""
        levels, series = self._modes
        means = means if np.ptp(self._means) > _ROUNDING * np.abs(self._means).max() else np.zeros_like(means)
        return np.column_stack([means, (departures - levels).T @ series])


def background_weight(of_readings: Floats, of_background: Floats, size: float) -> float:
    """The slope of the readings' misses on the background's, both as steps x stations. `size` is that of its values.

    Stormy steps count less. The slope is drawn toward 0 as far as the stations disagree on it.
    """
    known = np.isfinite(of_readings + of_background)
    of_readings, of_background = np.where(known, of_readings, 0), np.where(known, of_background, 0)
    if not np.abs(of_background).max(initial=0) > _ROUNDING * size:
        return 0.0
    counted = step_weights((of_readings**2).sum(axis=1) / known.sum(axis=1).clip(1))
    products, squares = counted @ (of_readings * of_background), counted @ of_background**2
    slope = products.sum() / squares.sum()
    doubt = np.sum((products - slope * squares) ** 2) / squares.sum() ** 2
    return float(slope - doubt / slope) if slope**2 > doubt else 0.0


@dataclass(frozen=True)
class BackgroundCheck:
    """An interpolator's error at readings that it has not seen, without a background and with it."""

    without: float
    with_it: float
    evidence: float
    """The gain in standard errors."""
    in_time: float = 0.0
    """The gain in standard errors, once each station's mean miss is taken out. Chance seldom gives that."""

    @classmethod
    def of(cls, without: Floats, with_it: Floats) -> "BackgroundCheck":
        """Compare residuals of steps x stations where both are known. Each station counts as one sample."""
        shared = np.isfinite(without + with_it)
        if not shared.any():
            return cls(0.0, 0.0, 0.0)
        residuals = np.where(shared, [without, with_it], np.nan)[:, :, shared.any(axis=0)]
        errors = np.sqrt(np.nanmean(residuals**2, axis=(1, 2)))
        changes = residuals - np.nanmean(residuals, axis=1, keepdims=True)
        return cls(float(errors[0]), float(errors[1]), _evidence(residuals), _evidence(changes))

    def is_clearly_below(self, share: float) -> bool:
        """Whether the background takes less than this share off the squared error, by more than noise."""
        if not self.without:
            return False
        gain = 1 - (self.with_it / self.without) ** 2
        standard_error = abs(gain / self.evidence) if self.evidence else 0.0
        return gain + _CLEARLY * standard_error < share

    def over_all(self, covered: float) -> "BackgroundCheck":
        """The errors over all readings, if the background is known at only this share of them."""
        return replace(self, with_it=float(np.sqrt(covered * self.with_it**2 + (1 - covered) * self.without**2)))

    @property
    def helps(self) -> bool:
        is_likely = self.evidence > _LEAST_EVIDENCE or self.in_time > 2 * _LEAST_EVIDENCE
        return is_likely and self.with_it < (1 - _LEAST_GAIN) * self.without

    def in_words(self, label: str) -> str:
        errors = f"{self.with_it:.3g} with it, and {self.without:.3g} without"
        if not self.helps:
            return f"The background shows no gain for {label}: at readings left out, the error is {errors}."
        gain = 1 - self.with_it / self.without
        return f"The background lowers the error of {label} by {gain:.0%}: at readings left out, it is {errors}."


def _evidence(residuals: Floats) -> float:
    """The stations' mean gain from the first residuals to the second, over its standard error."""
    gains = np.nansum(residuals[0] ** 2 - residuals[1] ** 2, axis=0)
    return float(gains.mean() / gains.std() * np.sqrt(len(gains) - 1)) if gains.std() else 0.0


def _misses(points: Floats, both: Floats, stations: int) -> Iterator[Floats]:
    """What evenly spread networks miss of the readings' departures and of the background's, as 2 x steps x places."""
    fields = np.array([own - means_and_levels(own)[0] for own in both])
    kriging = Kriging().settled(points, fields[0])
    for network in spread_networks(points, max(1, min(stations, 3 * len(points) // 4)), _NETWORKS, seed=0):
        network = np.unique(network)
        found = fields - [KrigedSeries(kriging, points[network], own[:, network]).at(points).value for own in fields]
        found[:, :, network] = np.nan
        yield found


def weight_for_networks(
    points: Floats, readings: Floats, background: Floats, stations: int, weight: float | None = None
) -> tuple[float, BackgroundCheck]:
    """Weigh a background for networks of so many stations, between which each place's mean is known.

    A sparse network needs it more than a dense one. The check scores each block of time with the weight from the other
    blocks, unless a `weight` is given.
    """
    known = np.isfinite(readings + background)
    steps, places = some_steps_and_places(known, MOST_STEPS, MOST_PLACES)
    part = np.ix_(steps, places)
    both = np.array([np.where(known[part], own[part], np.nan) for own in (readings, background)], float)
    of_readings, of_background = np.concatenate(list(_misses(points[places], both, stations)), axis=1)
    step = np.tile(np.arange(len(steps)), _NETWORKS)
    size = float(np.nanmax(np.abs(background[part])))

    def fitted(rows: Bools) -> float:
        return background_weight(of_readings[rows], of_background[rows], size) if weight is None else weight

    with_it = np.empty_like(of_readings)
    for block in np.array_split(np.arange(len(steps)), _BLOCKS):
        held = np.isin(step, block)
        with_it[held] = of_readings[held] - fitted(~held) * of_background[held]
    return fitted(step >= 0), BackgroundCheck.of(of_readings, with_it)


def weighted_at_stations(weight: float, points: Floats, times: tuple[str, ...], values: Floats) -> WeightedBackground:
    """Weigh a background of steps x places, and fill its gaps. A step that it lacks altogether gets its mean."""
    known = known_steps(values)
    means, departures = BackgroundAtStations(points, values[known]).split(points, values[known])
    filled = np.tile(means, (len(values), 1))
    filled[known] += departures
    return WeightedBackground(weight, times, (weight * filled).astype(np.float32))
