"""Standard errors that follow the weather: small at calm steps, and large at stormy ones and in heavy rain.

The constants are round values near the best forecasts of the error at stations left out, on 24 variables of 19 real
networks.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Floats
from ..core.quantities import is_amount
from ..core.threads import parallel_map
from .estimates import Estimates
from .prediction import place_blocks

_PRIOR_READINGS = 8  # the usual size of the errors weighs as much as this many readings of a step
_MOST_READINGS = 24  # since neighbours err alike, more tell nothing further
_OF_STEP = 0.25  # the share of an amount's size which is the step's mean, and not the estimate itself
# A shower may fall where none is estimated, so the size starts at the greater of these shares.
_OF_MEAN = 0.3  # of the mean amount
_OF_SHOWER = 0.02  # of the amount in which most of the total falls, which counts in a very dry series


@dataclass(frozen=True, eq=False)
class Growth:
    """The squared error of an amount grows with the power 1.5 of its size. Over a history, the factor averages 1."""

    mean: float
    least_size: float
    highest: float
    usual: float = 1.0

    @classmethod
    def of(cls, name: str, history: Floats) -> "Growth | None":
        """The growth of a variable's error, or None if the variable is no amount."""
        if not is_amount(name, history):
            return None
        amounts = history[np.isfinite(history)].clip(0)
        shower = float(np.sum(amounts**2) / amounts.sum())
        growth = cls(float(amounts.mean()), max(_OF_MEAN * amounts.mean(), _OF_SHOWER * shower), float(amounts.max()))
        return replace(growth, usual=float(np.nanmean(growth.at(history, history))))

    def at(self, estimates: Floats, readings: Floats) -> Floats:
        """The factors as steps x places, given the stations' readings at those steps."""
        counts = np.isfinite(readings).sum(axis=1, keepdims=True)
        levels = np.where(counts, np.nansum(readings.clip(0), axis=1, keepdims=True) / counts.clip(1), self.mean)
        sizes = ((1 - _OF_STEP) * estimates.clip(0) + _OF_STEP * levels + self.least_size) / self.mean
        return sizes * np.sqrt(sizes) / self.usual


@dataclass(frozen=True, eq=False)
class StepErrors:
    """What kriging's variances are multiplied by, going by how well the stations estimate each other at each step."""

    readings: Floats
    left_out: Estimates
    """Each reading's estimate from the others, with kriging's own standard error."""
    growth: Growth | None
    misfits: Floats
    """Each reading's squared miss over its variance and its growth; NaN where there is none."""
    usual: float

    @classmethod
    def of(
        cls, readings: Floats, left_out: Estimates, growth: Growth | None, usual: float | None = None
    ) -> "StepErrors":
        """Without a `usual` factor, it is that of all the steps together."""
        variances = left_out.errors**2 * (1 if growth is None else growth.at(left_out.values, readings))
        misfits = (left_out.values - readings) ** 2 / np.where(variances > 0, variances, np.nan)
        if usual is None:
            usual = float((np.nansum(misfits) + _PRIOR_READINGS) / (np.isfinite(misfits).sum() + _PRIOR_READINGS))
        return cls(readings, left_out, growth, misfits, usual)

    @classmethod
    def relative(cls, readings: Floats, misses: Floats, growth: Growth | None) -> "StepErrors":
        """For standard errors that are right on average. `misses` are the readings less their estimates."""
        squares = np.nansum(misses**2, axis=0) / np.isfinite(misses).sum(axis=0).clip(1)
        spread = cls.of(readings, Estimates(readings - misses, np.sqrt(squares + 0.1 * squares.mean())), growth)
        factors = np.broadcast_to(spread.factors(readings - misses), misses.shape)[np.isfinite(misses)]
        mean = float(factors.mean()) if factors.size else spread.usual
        return replace(spread, misfits=spread.misfits / mean, usual=spread.usual / mean)

    def _factors(self, totals: Floats, counts: Floats, estimates: Floats) -> Floats:
        trusted = np.minimum(counts, _MOST_READINGS)
        factors = (_PRIOR_READINGS * self.usual + trusted * totals / counts.clip(1)) / (_PRIOR_READINGS + trusted)
        return factors if self.growth is None else factors * self.growth.at(estimates, self.readings)

    def factors(self, estimates: Floats) -> Floats:
        """The factors for estimates as steps x places. One column serves all places, unless they are amounts."""
        counts = np.isfinite(self.misfits).sum(axis=1, keepdims=True)
        return self._factors(np.nansum(self.misfits, axis=1, keepdims=True), counts, estimates)

    def errors(self, estimates: Floats, kriged: Floats) -> Floats:
        """The standard errors of estimates as steps x places, given kriging's own."""
        return self._bounded(kriged, self.factors(estimates))

    def _bounded(self, kriged: Floats, factors: Floats) -> Floats:
        """One shower in a dry series must not raise an error beyond the highest reading."""
        errors = kriged * np.sqrt(factors)
        if self.growth is None:
            return errors
        return np.minimum(errors, np.maximum(kriged, np.nanmax(self.readings, initial=self.growth.highest)))

    def scale(self, estimates: Estimates) -> None:
        """Turn kriging's standard errors of a whole map into these."""

        def treat(part: slice) -> None:
            estimates.errors[:, part] = self.errors(estimates.values[:, part], estimates.errors[:, part])

        parallel_map(treat, place_blocks(*estimates.values.shape[::-1]))

    def errors_left_out(self) -> Floats:
        """The standard errors of the estimates in `left_out`. Each is scaled by the other misses of its step.

        Those are of estimates that drew on its reading, so an outlier widens its own band a little.
        """
        own, counted = np.nan_to_num(self.misfits), np.isfinite(self.misfits)
        totals = (own.sum(axis=1, keepdims=True) - own).clip(0)
        counts = counted.sum(axis=1, keepdims=True) - counted
        return self._bounded(self.left_out.errors, self._factors(totals, counts, self.left_out.values))
