"""Time and peak memory of whole `placement plan` commands on large files. It needs 2 GB of temporary space."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import netCDF4
import numpy as np
from reference import data_folder
from scipy.ndimage import gaussian_filter, zoom

from placement.datasets import hill_records

SIDE = 1000
STEPS = 365
STATIONS = (20, 100, 200, 2000)


def write_grid(path: Path, side: int, steps: int) -> None:
    """Terrain, and temperature with a changing lapse rate, moving weather and noise, so that its rank is full."""
    rng = np.random.default_rng(0)

    def pattern(width: float, size: int = 100) -> np.ndarray:
        field = gaussian_filter(rng.standard_normal((size, size)), width)
        return zoom(field / field.std(), side / size, order=1)

    height = 1200 + 350 * pattern(12, 250) + 120 * pattern(2, 250)
    with netCDF4.Dataset(path, "w") as file:
        for name, values, unit in (
            ("time", range(steps), "days since 2020-01-01"),
            *((a, np.linspace(0, 5e5, side), "m") for a in "yx"),
        ):
            file.createDimension(name, len(values))
            file.createVariable(name, "f8", name)[:] = values
            file[name].units = unit
        file.createVariable("elevation", "f4", ("y", "x"))[:] = height
        temperature = file.createVariable("temp", "f4", ("time", "y", "x"))
        for step in range(steps):
            weather = 2 * pattern(10) + 0.5 * pattern(2) + 0.05 * rng.standard_normal((side, side), np.float32)
            temperature[step] = 15 - height * (0.006 + 0.001 * rng.normal()) + weather


def measure(grid: Path, stations: int, out: Path, *flags: str) -> tuple[float, float]:
    """The seconds and the gigabytes of a default plan."""
    return run_measured("plan", grid, f"--stations={stations}", "--out", out, "--overwrite", *flags)


def run_measured(*words: object) -> tuple[float, float]:
    """The seconds of a command, and the most gigabytes that any one of its processes held."""
    command = [sys.executable, "-m", "placement", *map(str, words)]
    start = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"The command failed: {command}")
    return time.perf_counter() - start, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9


def measure_records(folder: Path) -> None:
    """Print the rows of a Markdown table: simulated records, and Australia's if the reference data is there."""
    hill_records(2000, 3653)[["temp"]].to_netcdf(folder / "records.nc")
    cases = [("500 of 2,000 simulated stations, 3,653 days", folder / "records.nc", 500, "temp")]
    if os.environ.get("PLACEMENT_DATA"):
        cases.append(("80 of Australia's stations, 366 days", data_folder() / "records/australia_daily.nc", 80, "tmin"))
    for name, file, stations, variable in cases:
        seconds, memory = measure(file, stations, folder / "run", "--variable", variable)
        print(f"| {name} | {seconds:.0f} s | {memory:.1f} GB |", flush=True)


def main() -> None:
    """Print Markdown tables."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        times = {}
        write_grid(folder / "grid.nc", SIDE, STEPS)
        print("| Stations | Time | Memory | Time over a tenth of the stations | Gain of the sites |")
        print("|---|---|---|---|---|")
        for stations in STATIONS:
            times[stations], memory = measure(folder / "grid.nc", stations, folder / "run")
            growth = f"{times[stations] / times[stations // 10]:.1f}x" if stations // 10 in times else ""
            gain = json.loads((folder / "run" / "run.json").read_bytes())["validation"]["gain_over_even"]
            shown = f"{gain['value']:.1%} ({gain['low']:.1%} to {gain['high']:.1%})"
            print(f"| {stations:,} | {times[stations]:.0f} s | {memory:.2f} GB | {growth} | {shown} |", flush=True)
        print("\n| Kept | Time | Memory |\n|---|---|---|")
        measure_records(folder)


if __name__ == "__main__":
    main()
