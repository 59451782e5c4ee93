"""Keeping estimates of rain and the like from being negative, and from drizzling where it is dry."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Bools, Floats
from ..core.quantities import is_intermittent
from ..core.threads import parallel_map
from ..interpolation.features import station_at
from ..interpolation.nearby import mean_nearby
from ..interpolation.sample import Sample
from .estimates import Estimates
from .prediction import place_blocks

_DRIZZLE = 0.2  # of the mean wet reading; on six real networks, this brings the share of wet steps near to the truth
_LEAST_DRY_GAUGES = 3
_MOST_RAISED = 1.05  # more would add to the error


@dataclass(frozen=True, eq=False)
class Amounts:
    """Where the gauges of a series are dry. Kriging spreads a little of every shower over the whole map."""

    stations: Floats
    wet: Floats | None
    """Steps x stations: 1 for a wet reading, 0 for a dry one, and NaN in gaps. It is None if nothing is ever dry."""
    drizzle: Floats
    """The most that is taken off an estimate at each step."""

    @classmethod
    def of(cls, sample: Sample, history: Floats) -> "Amounts":
        """The `history` shows how much usually falls. Where all gauges are dry, only a background can see a shower."""
        readings = sample.values
        known = np.isfinite(readings)
        drizzle = np.full((len(readings), 1), _DRIZZLE * history[history > 0].mean() if (history > 0).any() else 0.0)
        all_dry = ~(readings > 0).any(axis=1) & (known.sum(axis=1) >= _LEAST_DRY_GAUGES)
        if sample.background is not None:
            all_dry &= np.isnan(sample.background).all(axis=1)
        drizzle[all_dry] = np.inf
        is_like_rain = is_intermittent(sample.name, history) or is_intermittent(sample.name, readings)
        return cls(sample.points, np.where(known, readings > 0, np.nan) if is_like_rain else None, drizzle)

    def wet_nearby(self, places: Floats | None) -> Floats:
        """The share of the gauges near each place that are wet; without places, that of each station's neighbours."""
        if self.wet is None:
            return np.zeros((len(self.drizzle), len(self.stations if places is None else places)))
        return np.nan_to_num(mean_nearby(self.stations, self.wet, places))

    def kept(self, estimates: Floats, places: Floats | None) -> Floats:
        """Lower the estimates where most of the gauges nearby are dry. Without places, they are the stations' own.

        What a place loses in this way goes to its wet steps, so that its total stays.
        """
        if self.wet is None:
            return estimates.clip(0)
        dryness = np.nan_to_num(1 - 2 * mean_nearby(self.stations, self.wet, places))
        taken = np.multiply(self.drizzle, dryness, out=np.zeros(dryness.shape), where=dryness > 0)
        is_read = self._is_read(places, estimates.shape)
        lowered = (estimates - taken).clip(0)
        before, after = (np.nansum(np.where(is_read, 0, own), axis=0) for own in (estimates, lowered))
        raised = (before / np.where(after > 0, after, np.inf)).clip(1, _MOST_RAISED)
        return lowered * np.where(is_read, 1, raised)

    def _is_read(self, places: Floats | None, shape: tuple[int, ...]) -> Bools:
        """Where an estimate is a station's own reading, which is passed on as it is."""
        is_read = np.zeros(shape, bool)
        if places is not None and self.wet is not None:
            station = station_at(self.stations, places)
            is_read[:, station >= 0] = np.isfinite(self.wet[:, station[station >= 0]])
        return is_read

    def keep(self, estimates: Estimates, places: Floats) -> None:
        """Take the drizzle and the negative amounts out of a whole map."""

        def treat(part: slice) -> None:
            estimates.values[:, part] = self.kept(estimates.values[:, part], places[part])

        parallel_map(treat, place_blocks(len(places), len(estimates.values)))
