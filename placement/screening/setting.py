"""What screening knows of a variable besides its readings."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from ..core.arrays import Floats
from ..core.observations import Series
from ..core.quantities import is_precipitation

Quantity = Literal["temperature", "wind", "rain", "snow", "other"]
_WIND = re.compile(r"wind|wnd|vind|gust|vent|speed|(?<![a-z])(ff|f[gmx]|ws|wspd?|wsf\d|sknt|vw)(?![a-z])")
_SPEED = re.compile(r"m[ /.]*s(ec)?\W*1?|km[ /.]*h\W*1?|kph|mph|kts?|kn(ots?)?")
_SNOW = re.compile(r"snow|schnee|neige|nieve|(?<![a-z])(snwd|swe|wesd|hs)(?![a-z])")
_DEGREES = re.compile(r"°|deg|grad|cel|fahr|kelvin|^[cfk]$")


@dataclass(frozen=True, eq=False)
class Setting:
    """Where the stations stand, what they measure, and how often."""

    points: Floats
    heights: Floats
    """The elevations in metres, with NaN where they are unknown."""
    quantity: Quantity
    """A variable whose name and unit tell nothing may be a temperature, and counts as one."""
    showery: bool
    """Whether readings are like rain: they start at about zero, and a few lie far above the rest."""
    hours: float
    """The usual length of a step. Steps without dates count as days."""

    @classmethod
    def of(cls, series: Series, points: Floats, heights: Floats) -> "Setting":
        showery = _is_showery(series.values)
        return cls(points, heights, _quantity(series, showery=showery), showery, _hours(series.times))

    def steps_in(self, days: float) -> int:
        return int(24 * days / self.hours)


def _is_showery(values: Floats) -> bool:
    """The median station decides, so that one in another unit does not."""
    stations = [own for column in values.T if len(own := column[np.isfinite(column)])]
    low, middle, high = np.median([np.quantile(own, (0.02, 0.5, 0.98)) for own in stations], axis=0)
    mostly_zero = np.mean(values[np.isfinite(values)] == 0) > 0.5
    return bool(mostly_zero or (abs(low) < 0.1 * high and high - middle > 2.7 * (middle - low)))


def _quantity(series: Series, *, showery: bool) -> Quantity:
    words = f"{series.name} {series.label}".lower()
    unit = series.unit.strip().lower()
    if is_precipitation(series.name):
        return "rain"
    if _SNOW.search(words):
        return "snow"
    if _DEGREES.search(unit):
        return "temperature"
    if _WIND.search(words) or _SPEED.fullmatch(unit):
        return "wind"
    return "other" if unit or showery else "temperature"


def _hours(times: Sequence[str]) -> float:
    dates = pd.to_datetime(pd.Series(times[:1000]), format="ISO8601", errors="coerce", utc=True)
    step = dates.diff().median()
    return step / pd.Timedelta(hours=1) if step > pd.Timedelta(0) else 24.0
