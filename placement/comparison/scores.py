"""Errors with bootstrap intervals."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats

_RESAMPLES = 1000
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
