"""What screening knows of a variable besides its readings."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from ..core.arrays import Floats, Ints
from ..core.observations import Series
from ..core.quantities import is_precipitation, kind_named
from ..io.units import kind_of_unit
from .neighbours import median

Quantity = Literal["temperature", "wind", "rain", "pressure", "humidity", "snow", "other"]
_OF_KIND: dict[str, Quantity] = {
    "temperature": "temperature",
    "speed": "wind",
    "pressure": "pressure",
    "share": "humidity",
}
_SNOW = re.compile(r"snow|schnee|neige|nieve|(?<![a-z])(snwd|swe|wesd|hs)(?![a-z])")
_OF_SITE = re.compile(r"soil|vwc|flow|discharge|runoff|abfluss|(?<![a-z])(pm\d|no[2x]|so2|o3|co2)")
_DRY = 0.2  # the share of zeros above which nameless showery readings count as rain
_SUMMIT = 300  # metres above the neighbours
_OPEN_SECTOR = np.radians(150)  # without a neighbour


@dataclass(frozen=True, eq=False)
class Setting:
    """Where the stations stand, what they measure, and how often."""

    points: Floats
    heights: Floats
    """The elevations in metres, with NaN where they are unknown."""
    quantity: Quantity
    """One that the names and the unit leave open counts as rain or as a temperature, if it looks like that.

    Those that are `other`, such as river flow or pollution, may differ tenfold between sites.
    """
    unit: str
    is_slow: bool
    """Whether a site may really lag behind the others by days."""
    showery: bool
    """Whether readings are like rain: they start at about zero, and a few lie far above the rest."""
    hours: float
    """The usual length of a step. Steps without dates count as days."""

    @classmethod
    def of(cls, series: Series, points: Floats, heights: Floats) -> "Setting":
        showery = _is_showery(series.values)
        quantity = _quantity(series, showery=showery)
        is_slow = quantity in ("snow", "other") or bool(_OF_SITE.search(f"{series.name} {series.label}".lower()))
        return cls(points, heights, quantity, series.unit, is_slow, showery, _hours(series.times))

    def steps_in(self, days: float) -> int:
        return int(24 * days / self.hours)

    def height_above(self, station: int, neighbours: Ints) -> float:
        """The metres by which a station stands above the median of its neighbours; NaN if that is unknown."""
        return float(self.heights[station] - median(self.heights[neighbours]))

    def on_summit(self, station: int, neighbours: Ints) -> bool:
        return self.height_above(station, neighbours) > _SUMMIT

    def at_rim(self, station: int, neighbours: Ints) -> bool:
        """Whether a station has no neighbour to one side, as on a coast."""
        east, north = (self.points[neighbours] - self.points[station]).T[:2]
        bearings = np.sort(np.arctan2(north, east))
        return not len(bearings) or bool(np.diff(bearings, append=bearings[0] + 2 * np.pi).max() > _OPEN_SECTOR)


def _is_showery(values: Floats) -> bool:
    """The median station decides, so that one in another unit does not."""
    stations = [own for column in values.T if len(own := column[np.isfinite(column)])]
    low, middle, high = np.median([np.quantile(own, (0.02, 0.5, 0.98)) for own in stations], axis=0)
    mostly_zero = np.mean(values[np.isfinite(values)] == 0) > 0.5
    return bool(mostly_zero or (abs(low) < 0.1 * high and high - middle > 2.7 * (middle - low)))


def _quantity(series: Series, *, showery: bool) -> Quantity:
    words = f"{series.name} {series.label}".lower()
    named = _OF_KIND.get(kind_of_unit(series.unit)) or _OF_KIND.get(kind_named(series.name) or kind_named(series.label))
    if _OF_SITE.search(words) and named != "temperature":
        return "other"
    if named:
        is_component = named == "wind" and np.nanquantile(series.values, 0.05) < 0
        return "other" if is_component else named
    if _SNOW.search(words) and not re.search("rain|precip", words):
        return "snow"
    is_amount = not series.unit or kind_of_unit(re.split(r"[/ ]", series.unit)[0]) == "length"
    is_often_dry = showery and np.mean(series.values[np.isfinite(series.values)] == 0) > _DRY
    if is_precipitation(series.name) or (is_often_dry and is_amount):
        return "rain"
    is_other_unit = kind_of_unit(series.unit) or re.search(r"/|-\d", series.unit)
    return "other" if is_other_unit or showery else "temperature"


def _hours(times: Sequence[str]) -> float:
    dates = pd.to_datetime(pd.Series(times[:1000]), format="ISO8601", errors="coerce", utc=True)
    step = dates.diff().median()
    return step / pd.Timedelta(hours=1) if step > pd.Timedelta(0) else 24.0
