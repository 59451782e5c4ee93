"""Simulated weather with a background, for the tests of maps, comparisons and plans."""

import numpy as np
import pandas as pd
import xarray as xr
from fields import smooth

SIDE = 24


def grid_of(values, name, unit, start="2024-01-01", step="D"):
    """Steps x rows x columns on cells of 1 km."""
    axis = np.arange(values.shape[1]) * 1000.0
    coords = {"time": pd.date_range(start, periods=len(values), freq=step), "y": axis, "x": axis}
    return xr.Dataset({name: (("time", "y", "x"), values, {"units": unit} if unit else {})}, coords)


def temperature(steps=40, seed=0):
    """The truth, and a forecast that has its small patterns twice too strong, and errors of its own."""
    rng = np.random.default_rng(seed)
    shape = (steps, SIDE, SIDE)
    small = smooth(shape, 1.2, rng)
    truth = 10 + rng.normal(0, 4, (steps, 1, 1)) + smooth(shape, 8, rng) + small
    forecast = truth + small + 3 + 0.4 * smooth(shape, 1.2, rng)
    return grid_of(truth, "temp", "degC"), grid_of(forecast, "temp", "degC")


def showers(steps=160, seed=0):
    """Rain that is dry on many days and heavy on a few, and always heavier in the east."""
    rng = np.random.default_rng(seed)
    shape = (steps, SIDE, SIDE)
    cloud = rng.normal(-0.7, 1.2, (steps, 1, 1)) + 0.5 * smooth(shape, 4, rng) + 0.3 * smooth(shape, 1, rng)
    return grid_of((5 * cloud.clip(0) ** 2 * np.linspace(0.5, 1.5, SIDE)).round(1), "rain", "mm")


def gauges(grid, count, seed=0):
    """A long table of what some cells read."""
    cells = np.random.default_rng(seed).choice(grid.x.size * grid.y.size, count, replace=False)
    row, col = (xr.DataArray(own, {"station": [f"G{cell}" for cell in cells]}) for own in np.divmod(cells, grid.x.size))
    table = grid.isel(y=row, x=col).to_dataframe().reset_index()
    return table.rename(columns={name: f"{name} ({grid[name].units})" for name in grid if "units" in grid[name].attrs})


def rmse(found, truth):
    return float(np.sqrt(np.mean((np.asarray(found) - np.asarray(truth)) ** 2)))


def in_band(found, truth, name="temp"):
    """Where the truth lies within the 95% band. At a station that is no wider than the map's rounding."""
    return abs(found[name] - truth[name]) <= 1.96 * found[f"{name}_sd"] + 1e-5
