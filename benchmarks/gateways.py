"""Plans with new gateways, beside the usual two steps and beside plans without radio.

The two steps take the gateways that reach the most ground, of every cell of the basin, and then plan within their
reach. For the later error, each of the three hours is held out in turn from the choice of gateways and stations alike.
With the argument `time`, it times a plan on a million cells of simulated terrain.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from reference import data_folder
from scipy.ndimage import gaussian_filter

import placement
from placement.core.threads import using_workers
from placement.radio.radios import read_radio
from placement.radio.terrain import Terrain

LAKES = data_folder() / "grids" / "lakes_sierra_smrf.nc"
VARIABLES = ("air_temp", "vapor_pressure", "wind_speed")
RADIO = """frequency_mhz = 868
power_dbm = 14
sensitivity_dbm = -123
margin_db = {margin}
station = {{ height_m = 2, gain_dbi = 2 }}
gateway = {{ height_m = 10, gain_dbi = 3, price = 1500 }}
"""


def radio_file(folder: Path, most_loss: int) -> Path:
    path = folder / f"radio-{most_loss}.toml"
    path.write_text(RADIO.format(margin=142 - most_loss))
    return path


def reaching_most(reach: np.ndarray, count: int) -> list[int]:
    """Choose one gateway after another, and then let each move to the best cell that the others leave."""
    chosen: list[int] = []
    for turn in range(4 * count):
        others = chosen[1:] if turn >= count else chosen
        chosen = [*others, int((reach | reach[others].any(axis=0)).sum(axis=1).argmax())]
    return chosen


def errors(weather: xr.Dataset, variable: str, **settings: object) -> np.ndarray:
    """The error of the default plan on its own hours, and that of three plans on the hour that each has not seen."""
    whole = placement.plan(weather, variable=variable, stations=12, **settings).record
    later = []
    for held in range(3):
        last = weather.isel(time=np.roll(range(3), 2 - held)).assign_coords(time=weather["time"])
        plan = placement.plan(last, variable=variable, stations=12, holdout=0.33, refit=False, **settings)
        later.append(plan.record.validation.planned.unseen)
    return np.array([whole.map_errors[whole.recommended - 1], np.sqrt(np.mean(np.square(later)))])


def compare(folder: Path) -> None:
    terrain = Terrain.read(LAKES, placement.GridOptions())
    x, y = terrain.grid.x.ravel(), terrain.grid.y.ravel()
    cells = terrain.ends(x, y)
    with using_workers(None):
        ground = cells[np.random.default_rng(0).choice(len(cells), 1500, replace=False)]
        losses = terrain.losses(ground, cells, read_radio(radio_file(folder, 130)))
    weather = xr.load_dataset(LAKES)
    print("| Variable | Most loss | Gateways | Joint: own hours | later | No radio: own hours | later |")
    ratios = []
    for variable in VARIABLES:
        free = errors(weather, variable)
        for most_loss, count in ((122, 1), (122, 2), (130, 1), (130, 2)):
            radio = radio_file(folder, most_loss)
            best = reaching_most(losses <= most_loss, count)
            usual = errors(weather, variable, radio=radio, gateways=pd.DataFrame({"x": x[best], "y": y[best]}))
            ratios.append(np.append(errors(weather, variable, radio=radio, new_gateways=count) / usual, free / usual))
            print(f"| {variable} | {most_loss} | {count} |", *(f"{one:.3f} |" for one in ratios[-1]), flush=True)
    print("| Geometric mean | | |", *(f"{one:.3f} |" for one in np.exp(np.log(ratios).mean(axis=0))))


def timed(folder: Path) -> None:
    rng = np.random.default_rng(0)
    heights = sum(size**1.9 * gaussian_filter(rng.normal(size=(1000, 1000)), size) for size in (3, 10, 30, 90))
    axis = 30.0 * np.arange(1000)
    coordinates = {name: (name, axis, {"units": "m"}) for name in ("y", "x")}
    ground = 1500 + 300 * (heights - heights.mean()) / heights.std()
    xr.Dataset({"elevation": (("y", "x"), ground.astype(np.float32))}, coordinates).to_netcdf(folder / "terrain.nc")
    command = [sys.executable, "-m", "placement", "plan", "terrain.nc", "--stations=20", "--overwrite", "--out=run"]
    with_radio = ["--radio", str(radio_file(folder, 130)), "--new-gateways", "2"]

    def seconds(more: list[str]) -> float:
        start = time.perf_counter()
        subprocess.run([*command, *more], cwd=folder, check=True, capture_output=True)
        return time.perf_counter() - start

    plain, linked = np.min([[seconds([]), seconds(with_radio)] for _ in range(2)], axis=0)
    print(f"Without radio {plain:.0f} s; with two new gateways {linked:.0f} s, which is {linked / plain:.2f} times.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        (timed if sys.argv[1:] == ["time"] else compare)(Path(scratch))
