"""Synthetic inputs for the tests."""

import numpy as np
import pandas as pd
import xarray as xr
from pyproj import CRS
from scipy.ndimage import gaussian_filter

import placement
from placement.scoring.history import History
from placement.scoring.problem import Problem
from placement.scoring.sites import Sites


def smooth(shape, width, rng):
    field = gaussian_filter(rng.standard_normal(shape), (0,) * (len(shape) - 2) + (width, width))
    return field / field.std()


def weather(rows=18, cols=22, steps=8, seed=0, crs="EPSG:32632"):
    """Terrain, and temperature and rain that partly follow it, on cells of 1 km."""
    rng = np.random.default_rng(seed)
    height = 1500 + 400 * smooth((rows, cols), 2, rng)
    temp = 20 - 0.006 * height + 0.7 * smooth((steps, rows, cols), 4, rng) + rng.normal(0, 3, (steps, 1, 1))
    rain = 3 + np.abs(smooth((steps, rows, cols), 3, rng)) + height / 1000
    data = xr.Dataset(
        {
            "elevation": (("y", "x"), height, {"units": "m"}),
            "temp": (("time", "y", "x"), temp, {"units": "degC"}),
            "rain": (("time", "y", "x"), rain, {"units": "mm"}),
        },
        {
            "time": pd.date_range("2024-01-01", periods=steps),
            "y": ("y", 5_200_000 + 1000.0 * np.arange(rows), {"units": "m"}),
            "x": ("x", 600_000 + 1000.0 * np.arange(cols), {"units": "m"}),
        },
    )
    return data.assign_coords(crs=((), 0, CRS(crs).to_cf())) if crs else data


def in_degrees(data, west=10.0, south=45.0, step=0.25):
    """The same values on longitudes and latitudes."""
    data = data.drop_vars("crs", errors="ignore").rename(x="lon", y="lat")
    return data.assign_coords(
        lon=west + step * np.arange(data.sizes["lon"]), lat=south + step * np.arange(data.sizes["lat"])
    )


def quick_plan(grid=None, **settings):
    """A short search."""
    defaults = {"variable": "temp", "stations": 6, "interpolator": "ok", "generations": 4, "population": 16}
    return placement.plan(weather() if grid is None else grid, **defaults | settings)


def problem_on(interpolator, *, rows=9, cols=11, steps=3, holes=False, uneven=False, seed=0):
    """A problem on a small grid. Holes and uneven axes each take another path through the kernels."""
    rng, data = np.random.default_rng(seed), weather(rows, cols, steps, seed)
    x, y = data.x.values + uneven * rng.uniform(-300, 300, cols), data.y.values * 1.0
    valid = rng.random((rows, cols)) > 0.2 * holes
    sites = Sites.of_cells(x, y, valid, data.elevation.values)
    return Problem.settle(sites, History.of(data.temp.values[:, valid]), interpolator, stations=8)


def random_layouts(problem, count, stations, seed=0):
    rng = np.random.default_rng(seed)
    return np.sort([rng.choice(problem.sites.cells, stations, replace=False) for _ in range(count)])


def readings(count=60, seed=0, noise=0.0):
    """A smooth field at scattered stations on the grid of `weather`."""
    rng = np.random.default_rng(seed)
    x, y = 600_000 + 21_000 * rng.random(count), 5_200_000 + 17_000 * rng.random(count)
    value = surface(x, y) + rng.normal(0, noise, count)
    return pd.DataFrame({"id": [f"{n:03}" for n in range(count)], "x": x, "y": y, "reading": value})


def surface(x, y):
    return 10 + 2 * np.sin((x - 600_000) / 4000) * np.cos((y - 5_200_000) / 5000)


def objective_names(plan):
    return [entry.name for entry in plan.record.objectives]


def on_planning_data(plan):
    """The objectives' own columns of `front.csv`, by layout."""
    return plan.front.set_index("layout")[objective_names(plan)]
