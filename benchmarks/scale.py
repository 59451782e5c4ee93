"""Time and peak memory of whole `placement plan` commands on large files. It needs 2 GB of temporary space."""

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

CASES = ((1000, 365, 100), (316, 365, 100), (1000, 36, 100), (316, 36, 500))  # side, steps, stations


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
    """Seconds and gigabytes of a default plan."""
    command = [sys.executable, "-m", "placement", "plan", grid, f"--stations={stations}", "--out", out, "--overwrite"]
    command += flags
    start, process = (
        time.perf_counter(),
        subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL),
    )
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"The plan failed: {command}")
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
    """Print Markdown tables. That of the grids has the largest case's ratio to each."""
    with tempfile.TemporaryDirectory() as folder:
        print("| Kept | Time | Memory |\n|---|---|---|")
        measure_records(Path(folder))
    print("\n| Cells | Steps | Stations | Time | Memory | First row over this |\n|---|---|---|---|---|---|")
    first = None
    with tempfile.TemporaryDirectory() as folder:
        for side, steps, stations in CASES:
            write_grid(Path(folder) / "grid.nc", side, steps)
            seconds, memory = measure(Path(folder) / "grid.nc", stations, Path(folder) / "run")
            first = first or (seconds, memory)
            ratios = f"{first[0] / seconds:.1f}x time, {first[1] / memory:.1f}x memory"
            print(
                f"| {side} x {side} | {steps} | {stations} | {seconds:.0f} s | {memory:.1f} GB | {ratios} |", flush=True
            )


if __name__ == "__main__":
    main()
