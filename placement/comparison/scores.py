"""Errors with bootstrap intervals."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Floats
from ..core.quantities import is_intermittent
from ..io.units import amount_and_period, kind_of_unit, scale_between

_RESAMPLES = 1000
_HIGHEST = 0.05
_LEAST_FOR_HIGHEST = 40  # readings
_WET = 0.1  # mm
ConfidenceRange = tuple[float, float]


@dataclass(frozen=True)
class Score:
    """One interpolator's errors, with 95% intervals. Bias is estimate minus reading."""

    interpolator: str
    rmse: float
    mae: float
    bias: float
    n: int
    rmse_interval: ConfidenceRange
    mae_interval: ConfidenceRange
    bias_interval: ConfidenceRange
    behind_interval: ConfidenceRange
    """The interval of this RMSE less the winner's, on the same resamples. If it includes 0, the lead may be noise."""
    coverage: float | None = None
    """The share of the readings within 1.96 standard errors, for an interpolator that has any of its own."""
    high_rmse: float | None = None
    high_bias: float | None = None
    """These two are of the highest twentieth of the readings."""
    wet_found: float | None = None
    """For rain: the share of the wet readings that were estimated as wet."""
    false_wet: float | None = None
    """For rain: the share of the wet estimates at which the reading was dry."""

    @property
    def clearly_behind(self) -> bool:
        """Whether the winner's lead over it is more than noise."""
        return self.behind_interval[0] > 1e-9 * self.rmse


def score(residuals: Mapping[str, Floats], seed: int) -> list[Score]:
    """Score residuals of steps x stations, with NaN in the same places, best first. Stations are resampled whole."""
    counts = np.isfinite(next(iter(residuals.values()))).sum(axis=0)
    used = counts > 0
    rng = np.random.default_rng(seed)
    sums = np.array([[np.nansum(p, axis=0)[used] for p in (r**2, np.abs(r), r)] for r in residuals.values()])
    draws = (np.bincount(rng.integers(used.sum(), size=used.sum()), minlength=used.sum()) for _ in range(_RESAMPLES))
    means = np.array([sums @ draw / (counts[used] @ draw) for draw in (np.ones(used.sum()), *draws)])
    means[:, :, 0] **= 0.5
    rmse, mae, bias = means.T  # each is methods x draws, and the first draw takes every station once
    order = np.argsort(rmse[:, 0], kind="stable")

    def interval(values: Floats) -> ConfidenceRange:
        low, high = np.quantile(values[1:], (0.025, 0.975)).tolist()
        return low, high

    return [
        Score(
            interpolator=list(residuals)[m],
            rmse=float(rmse[m, 0]),
            mae=float(mae[m, 0]),
            bias=float(bias[m, 0]),
            n=int(counts.sum()),
            rmse_interval=interval(rmse[m]),
            mae_interval=interval(mae[m]),
            bias_interval=interval(bias[m]),
            behind_interval=interval(rmse[m] - rmse[order[0]]),
        )
        for m in order
    ]


def wet_threshold(name: str, unit: str, readings: Floats) -> float | None:
    """The least amount that counts as wet: 0.1 mm, or in an unknown unit the least reading. None unless rain."""
    if not is_intermittent(name, readings) or not (readings > 0).any():
        return None
    amount = amount_and_period(unit)[0]
    if kind_of_unit(amount) == "length" and amount == unit:
        return _WET * scale_between("mm", amount).factor
    return float(readings[readings > 0].min())


def with_details(found: Score, readings: Floats, residuals: Floats, errors: Floats | None, wet: float | None) -> Score:
    """Add how the standard errors held, and how the highest and the wet readings were met."""
    scored = np.isfinite(residuals)
    values, misses = readings[scored], residuals[scored]
    if errors is not None and (stated := np.isfinite(errors[scored])).any():
        found = replace(found, coverage=float(np.mean((np.abs(misses) <= 1.96 * errors[scored])[stated])))
    if len(values) >= _LEAST_FOR_HIGHEST:
        high = misses[np.argsort(values, kind="stable")[-round(_HIGHEST * len(values)) :]]
        found = replace(found, high_rmse=float(np.sqrt(np.mean(high**2))), high_bias=float(high.mean()))
    if wet is not None:
        is_wet, seems_wet = values >= 0.999 * wet, values + misses >= 0.999 * wet
        wet_found = float(seems_wet[is_wet].mean()) if is_wet.any() else None
        found = replace(
            found, wet_found=wet_found, false_wet=float(1 - is_wet[seems_wet].mean()) if seems_wet.any() else None
        )
    return found
