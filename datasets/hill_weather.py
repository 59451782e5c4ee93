"""Simulated gridded weather over the hills of `hill_terrain`."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy.ndimage import gaussian_filter

from .records import hill_terrain

_COARSER = 2  # cells of the terrain along the side of a cell of the weather


def hill_weather(days: int, seed: int = 0) -> xr.Dataset:
    """Daily `temp` and `rain`, and `elevation`. Valleys have cold nights, and the eastern hills have most showers."""
    rng = np.random.default_rng(seed)
    terrain = hill_terrain().coarsen(lat=_COARSER, lon=_COARSER).mean()
    terrain = terrain.assign_coords(lat=terrain.lat.round(2), lon=terrain.lon.round(2))
    height = terrain.values
    eastward = np.linspace(0, 1, height.shape[1])

    def pattern(width: float) -> np.ndarray:
        field = gaussian_filter(rng.standard_normal((days, *height.shape)), (0, width, width))
        return field / field.std()

    def daily(deviation: float) -> np.ndarray:
        return rng.normal(0, deviation, (days, 1, 1))

    cold_pools = np.abs(daily(5)) * np.exp(-height / 500)
    local = (0.15 + 1.5 * eastward**3) * pattern(2.5)
    temp = 16 + daily(3) + (daily(0.001) - 0.006) * height - cold_pools + 0.8 * pattern(8) + local
    showers = (0.3 + eastward) * pattern(2)
    rain = 4 * (daily(0.7) + 0.6 * pattern(8) + 0.5 * showers).clip(0) ** 1.5 * (1 + height / 1200)
    dims = ("time", "lat", "lon")
    return xr.Dataset(
        {
            "elevation": terrain.round(),
            "temp": (dims, temp.round(2), {"units": "degC", "long_name": "Daily mean temperature"}),
            "rain": (dims, rain.round(2), {"units": "mm", "long_name": "Daily rain"}),
        },
        {"time": pd.date_range("2021-04-01", periods=days)},
        {"source": "simulated"},
    )


def hill_radar(weather: xr.Dataset, seed: int = 0) -> xr.Dataset:
    """That rain as a radar in the south-west sees it: as a rate, too weak, and ever less truly with distance."""
    rng = np.random.default_rng(seed)
    rain = weather.rain.transpose("time", "lat", "lon")
    north, east = np.meshgrid(*(np.linspace(0, 1, size) for size in rain.shape[1:]), indexing="ij")
    distance = np.hypot(east, north) / np.sqrt(2)
    error = gaussian_filter(rng.standard_normal(rain.shape), (0, 2, 2))
    seen = rain * (0.9 - 0.4 * distance) * np.exp((0.1 + 0.4 * distance**2) * error / error.std())
    rate = (seen / 24).round(4).astype("float32").assign_attrs(units="mm/h", long_name="Mean rain rate of the day")
    return xr.Dataset({"rain": rate}, attrs={"source": "simulated"})
