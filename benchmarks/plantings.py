"""Faults to plant in station records, and weather that looks like them."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from placement.core.geometry import LONLAT, Space
from placement.core.observations import Series
from placement.screening.positions import misplaced
from placement.screening.screen import Fault, screen


@dataclass(frozen=True, eq=False)
class Records:
    """One variable at some stations: temperature in °C, rain in mm, wind in m/s or humidity in percent."""

    series: Series
    lon: np.ndarray
    lat: np.ndarray
    heights: np.ndarray

    @property
    def values(self) -> np.ndarray:
        """Steps x stations."""
        return self.series.values

    @property
    def points(self) -> np.ndarray:
        """The positions in metres."""
        return Space.around(LONLAT, self.lon, self.lat).points(self.lon, self.lat)

    def with_values(self, values: np.ndarray) -> "Records":
        """The same stations with other readings."""
        return replace(self, series=replace(self.series, values=values))

    def take(self, stations: np.ndarray) -> "Records":
        """Some of the stations."""
        series = replace(self.series, values=self.values[:, stations])
        return Records(series, self.lon[stations], self.lat[stations], self.heights[stations])

    def around(self, station: int, count: int) -> "Records":
        """A station, as the first, and its nearest ones."""
        return self.take(np.argsort(np.linalg.norm(self.points - self.points[station], axis=1), kind="stable")[:count])

    def with_station(self, station: int, own: np.ndarray) -> "Records":
        """The records with other readings at one station, which keeps its gaps."""
        values = self.values.copy()
        values[:, station] = np.where(np.isnan(values[:, station]), np.nan, own)
        return self.with_values(values)

    def screened(self) -> tuple[np.ndarray, list[Fault]]:
        """Which readings a plan would leave out, and the faults other than outages."""
        astray = misplaced(self.values, self.lon, self.lat, LONLAT)[0]
        placed = np.delete(np.arange(len(self.lon)), list(astray))
        rest = self.take(placed)
        kept = np.full(self.values.shape, np.nan)
        kept[:, placed], faults = screen(rest.series, rest.points, rest.heights)
        faults = [replace(fault, station=int(placed[fault.station])) for fault in faults]
        faults += [Fault(station, "position", 0, 0, 0, suspicion=words) for station, words in astray.items()]
        return np.isnan(kept) & np.isfinite(self.values), [fault for fault in faults if fault.kind != "outage"]


Planting = Callable[[Records, int], tuple[Records, np.ndarray]]
"""Changes the records at a station, and marks the steps that it concerns."""


def converted(factor: float, offset: float = 0, *, start: float = 0, digits: int = 2) -> Planting:
    """The station reports in another unit, from the share `start` of its record on."""

    def plant(records: Records, station: int) -> tuple[Records, np.ndarray]:
        own = records.values[:, station]
        steps = np.arange(len(own)) >= start * len(own)
        return records.with_station(station, np.where(steps, (own * factor + offset).round(digits), own)), steps

    return plant


def among(factor: float, offset: float = 0) -> Planting:
    """All other stations report in another unit."""

    def plant(records: Records, station: int) -> tuple[Records, np.ndarray]:
        others = records.with_values(records.values * factor + offset)
        return others.with_station(station, records.values[:, station]), np.ones(len(records.values), bool)

    return plant


def late(lag: int, *, start: float = 0) -> Planting:
    """The station's readings are filed some steps late, from the share `start` of its record on."""

    def plant(records: Records, station: int) -> tuple[Records, np.ndarray]:
        own = records.values[:, station]
        steps = np.arange(len(own)) >= start * len(own)
        return records.with_station(station, np.where(steps, np.roll(own, lag), own)), steps

    return plant


def moved(mistake: Callable[[float, float], tuple[float, float]]) -> Planting:
    """The station's longitude and latitude are written wrongly."""

    def plant(records: Records, station: int) -> tuple[Records, np.ndarray]:
        lon, lat = records.lon.copy(), records.lat.copy()
        lon[station], lat[station] = mistake(lon[station], lat[station])
        return replace(records, lon=lon, lat=lat), np.ones(len(records.values), bool)

    return plant


def _stretch(records: Records, length: int) -> np.ndarray:
    steps = np.arange(len(records.values)) - len(records.values) // 3
    return (steps >= 0) & (steps < length)


def _network(records: Records) -> np.ndarray:
    return np.ma.median(np.ma.masked_invalid(records.values), axis=1).filled(np.nan)


def stuck(length: int, value: float | None = None) -> Planting:
    """The sensor repeats its last reading, or another value."""

    def plant(records: Records, station: int) -> tuple[Records, np.ndarray]:
        own = records.values[:, station]
        steps = _stretch(records, length)
        held = own[steps.argmax()] if value is None else value
        return records.with_station(station, np.where(steps, held, own)), steps

    return plant


def spike(size: float) -> Planting:
    """A single reading is off."""

    def plant(records: Records, station: int) -> tuple[Records, np.ndarray]:
        steps = _stretch(records, 1)
        return records.with_station(station, records.values[:, station] + size * steps), steps

    return plant


def cold_pools(records: Records, station: int) -> tuple[Records, np.ndarray]:
    """The station is 8 to 12 degrees colder on the coldest 6% of the steps."""
    network = _network(records)
    steps = network < np.nanquantile(network, 0.06)
    depth = np.random.default_rng(station).uniform(8, 12, len(steps))
    return records.with_station(station, records.values[:, station] - steps * depth), steps


def inversion(records: Records, station: int) -> tuple[Records, np.ndarray]:
    """The station stands 1,500 m higher, and so is 10 degrees colder, except for a spell of 18 steps."""
    steps = _stretch(records, 18)
    heights = np.nan_to_num(records.heights) + 1500 * (np.arange(len(records.lon)) == station)
    summit = records.with_station(station, records.values[:, station] + np.where(steps, 2, -10))
    return replace(summit, heights=heights), steps


def calms(records: Records, station: int) -> tuple[Records, np.ndarray]:
    """The mast is sheltered, and its cups stand still in the lightest 30% of the winds."""
    own = records.values[:, station]
    steps = own <= np.nanquantile(own, 0.3)
    return records.with_station(station, np.where(steps, 0, own / 2)), steps


def fog(records: Records, station: int) -> tuple[Records, np.ndarray]:
    """The air is saturated whenever it is more humid than usual."""
    own = records.values[:, station]
    own = (own + 100 - np.nanmedian(own)).clip(max=100)
    return records.with_station(station, own), own == 100


def rain_shadow(records: Records, station: int) -> tuple[Records, np.ndarray]:
    """The gauge catches a quarter of the rain, and none of the lightest."""
    own = (records.values[:, station] / 4 - 0.2).clip(0)
    return records.with_station(station, own), np.ones(len(own), bool)


def windy_summit(records: Records, station: int) -> tuple[Records, np.ndarray]:
    """The mast stands 1,000 m higher, in twice the wind."""
    summit, steps = converted(2)(records, station)
    heights = np.nan_to_num(records.heights) + 1000 * (np.arange(len(records.lon)) == station)
    return replace(summit, heights=heights), steps


FAULTS: dict[str, tuple[str, str, Planting]] = {
    "°F among °C": ("temp", "unit", converted(1.8, 32)),
    "°F for the last two thirds": ("temp", "unit", converted(1.8, 32, start=1 / 3)),
    "°C among °F": ("temp", "unit", among(1.8, 32)),
    "Kelvins among °C": ("temp", "unit", converted(1, 273.15)),
    "Tenths of a degree": ("temp", "unit", converted(10)),
    "Inches among mm": ("rain", "unit", converted(1 / 25.4)),
    "Inches for the second half": ("rain", "unit", converted(1 / 25.4, start=0.5)),
    "Millimetres among inches": ("rain", "unit", among(1 / 25.4)),
    "Tenths of a mm": ("rain", "unit", converted(10)),
    "km/h among m/s": ("wind", "unit", converted(3.6)),
    "Rain a day late": ("rain", "timing", late(1)),
    "Rain a day early for the second half": ("rain", "timing", late(-1, start=0.5)),
    "Temperature a day late": ("temp", "timing", late(1)),
    "Wind six hours early": ("wind", "timing", late(-6)),
    "Longitude without its sign": ("temp", "position", moved(lambda lon, lat: (-lon, lat))),
    "Latitude without its sign": ("rain", "position", moved(lambda lon, lat: (lon, -lat))),
    "Longitude and latitude swapped": ("wind", "position", moved(lambda lon, lat: (lat, lon))),
    "Thermometer stuck for 20 days": ("temp", "stuck", stuck(20)),
    "Anemometer at 0 for five days": ("wind", "stuck", stuck(120, 0)),
    "One reading 25 degrees too cold": ("temp", "spike", spike(-25)),
}
"""Each fault's variable, the kind of flag that it should get, and its planting."""

NOT_SOUGHT: dict[str, tuple[str, str, Planting]] = {"Knots among m/s": ("wind", "unit", converted(1.944))}

WEATHER: dict[str, tuple[str, Planting]] = {
    "Cold pools": ("temp", cold_pools),
    "An inversion at a summit": ("temp", inversion),
    "Calms at a sheltered mast": ("wind", calms),
    "Twice the wind on a summit": ("wind", windy_summit),
    "Saturated air": ("humidity", fog),
    "A rain shadow": ("rain", rain_shadow),
}
