"""The time and the memory of `map` on a year of days and 100,000 cells, beside PyKrige."""

import tempfile
import time
from pathlib import Path

import numpy as np
import xarray as xr
from pykrige import OrdinaryKriging
from scale import run_measured

from placement.datasets import hill_records, hill_terrain

STEPS = 365
ROWS, COLUMNS = 250, 400
SILENT = 0.1  # of the readings, beside the simulation's own gaps
PEER_STEPS = 3
RUNS = {
    300: ("temp ok", "temp gp", "temp auto", "rain auto", "temp auto forecast.nc"),
    1000: ("temp auto",),
    5000: ("temp auto", "rain auto"),
}


def write_grids(folder: Path) -> xr.DataArray:
    """Write the terrain, and a forecast on coarser cells that knows only the lapse rate."""
    terrain = hill_terrain()
    fine = {"lat": np.linspace(46.01, 46.99, ROWS), "lon": np.linspace(10.01, 11.99, COLUMNS)}
    terrain.interp(fine).to_netcdf(folder / "dem.nc")
    times = hill_records(12, STEPS).time
    forecast = (14 - 0.006 * terrain).expand_dims(time=times)
    forecast = forecast + np.random.default_rng(0).normal(0, 0.2, forecast.shape)
    forecast.drop_attrs(deep=False).rename("temp").to_netcdf(folder / "forecast.nc")
    return terrain.interp(fine)


def pykrige_seconds(records: xr.Dataset, terrain: xr.DataArray) -> float:
    """Ordinary kriging with its variance, timed on a few steps and scaled to all."""
    start = time.perf_counter()
    for step in range(PEER_STEPS):
        day = records.temp.isel(time=step).dropna("station")
        kriging = OrdinaryKriging(day.lon * 77, day.lat * 111, day.values, "exponential")
        kriging.execute("grid", terrain.lon.values * 77, terrain.lat.values * 111)
    return (time.perf_counter() - start) / PEER_STEPS * STEPS


def main() -> None:
    """Print a Markdown table."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        terrain = write_grids(folder)
        print("| Stations | Map | Time | Memory |\n|---|---|---|---|")
        for stations, runs in RUNS.items():
            records = hill_records(stations, STEPS, faults=False)
            silent = np.random.default_rng(0).random(records.temp.shape) < SILENT
            records = records.where(xr.DataArray(~silent, dims=records.temp.dims))
            records.to_netcdf(folder / "records.nc")
            for variable, interpolator, *background in map(str.split, runs):
                words = ["map", folder / "records.nc", "--value", variable, "--like", folder / "dem.nc"]
                words += ["--interpolator", interpolator, "--out", folder / "map.nc", "--overwrite"]
                seconds, memory = run_measured(*words, *(f"--background={folder / name}" for name in background))
                title = f"`{interpolator}` on {variable}{', with a background' * bool(background)}"
                print(f"| {stations:,} | {title} | {seconds:.0f} s | {memory:.1f} GB |", flush=True)
            if stations == min(RUNS):
                first = records
        # Last, since on Linux a command's peak memory starts at that of the process which began it.
        print(f"| {min(RUNS)} | PyKrige, step by step | {pykrige_seconds(first, terrain):,.0f} s | |")


if __name__ == "__main__":
    main()
