"""The default plan with each option alone and with a time limit, on the largest reference grid; and `compare` by size.

Usage: python benchmarks/options.py [TEXT]...   Only the options that contain one of the texts are timed.
"""

import contextlib
import json
import math
import shlex
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from reference import data_folder

import placement

PLAN = "plan laos.nc --variable max_temp --out run --overwrite"
LONGEST = 300  # seconds; a plan that takes longer is ended, and its time is shown as inf
OBJECTIVES = ("field-rmse", "block-loss", "block-loss:case=worst", "position-error", "area-mean", "loocv")
OBJECTIVES += ("corner-rmse", "kriging-variance", "coverage:radius=80km", "payload")
OPTIONS = [
    "--variable min_temp",
    "--stations 10:30",
    *(f"--interpolator {name}" for name in ("ok", "ked", "anomaly", "idw", "tps", "bspline", "nearest")),
    "--variogram matern",
    *(f"--objective {name}" for name in OBJECTIVES),
    "--objective block-loss:recovery=sparse",
    "--noise 0.3",
    "--existing existing.csv",
    "--existing many.csv --close 5",
    "--existing many.csv --move 3",
    "--sites sites.csv",
    "--targets sites.csv",
    "--weights elevation",
    "--region laos_mask",
    "--exclude laos_mask",
    "--min-spacing 60km",
    "--max-slope 2",
    "--min-elevation 300",
    "--max-elevation 900",
    "--roads roads.geojson --require near-roads:within=30km",
    "--require elevation-band:above=1000,least=3",
    "--station-cost 1000",
    "--cost price",
    "--roads roads.geojson --road-cost 300",
    "--cost price --budget 6000",
    "--types types.toml",
    "--zones zone --per-zone 2",
    "--room-tolerance 0.05",
    "--holdout 0.25",
    "--no-refit",
    "--validate min_temp",
    "--shrinkage 0.5",
    "--preset paper",
    "--islands 2",
    "--replications 2",
]
LIMITED = [("--stations 20 --generations 9999 --patience 9999", 20), ("--stations 400", 20), ("--stations 400", 40)]
LIMITED += [("--stations 100 --roads roads.geojson --road-cost 300", 20), ("--stations 20 --types types.toml", 15)]


def write_inputs(folder: Path) -> None:
    """The grid with nine zones and prices, six straight roads, and tables of places in random cells."""
    placement.datasets.write_examples(folder)
    grid = xr.load_dataset(data_folder() / "grids" / "laos_terraclimate.nc").drop_encoding()
    thirds = [xr.DataArray(np.arange(size) * 3 // size, dims=axis) for axis, size in grid.elevation.sizes.items()]
    grid.assign(zone=1 + 3 * thirds[0] + thirds[1], price=grid.elevation.clip(50)).to_netcdf(folder / "laos.nc")
    (folder / "types.toml").write_text((folder / "types.toml").read_text().replace("temp", "max_temp"))
    cells = grid.max_temp[0].to_dataframe().dropna().reset_index()[["lon", "lat"]]
    for name, count in (("existing", 8), ("many", 25), ("sites", 300)):
        cells.sample(count, random_state=count).to_csv(folder / f"{name}.csv", index=False)
    ends = cells.sample(12, random_state=0).to_numpy().reshape(6, 2, 2).tolist()
    (folder / "roads.geojson").write_text(json.dumps({"type": "MultiLineString", "coordinates": ends}))


def seconds(folder: Path, options: str) -> float:
    """Time one plan, from the start of its process. It has 20 stations unless the options set the count."""
    count = "" if any(flag in options for flag in ("--stations", "--close", "--move")) else "--stations 20"
    command = [sys.executable, "-m", "placement", *shlex.split(f"{PLAN} {count} {options}")]
    start = time.perf_counter()
    try:
        subprocess.run(command, cwd=folder, capture_output=True, check=True, timeout=LONGEST)
    except subprocess.TimeoutExpired:
        return math.inf
    except subprocess.CalledProcessError as error:
        sys.exit(error.stderr.decode())
    return time.perf_counter() - start


def each_option(folder: Path, texts: list[str]) -> None:
    """Print a Markdown table. The plain plan is timed again after every eight options, since machines drift."""
    print("| Option | Time | Over the plain plan |\n|---|---|---|")
    for number, options in enumerate(one for one in OPTIONS if any(text in one for text in texts)):
        if number % 8 == 0:
            plain = seconds(folder, "")
        taken = seconds(folder, options)
        print(f"| `{options}` | {taken:.0f} s | {taken / plain:.1f} |", flush=True)


def time_limits(folder: Path) -> None:
    """Print a Markdown table of when the work ends, and how long the maps, the reserves and the report then take."""
    print("\n| Plan | Limit | Work ends after | Writing takes |\n|---|---|---|---|")
    for options, limit in LIMITED:
        flags = shlex.split(options)
        settings = {flag[2:].replace("-", "_"): value for flag, value in zip(flags[::2], flags[1::2])}
        times: dict[str, float] = {}
        start = time.perf_counter()
        with contextlib.chdir(folder):
            placement.plan(
                "laos.nc",
                variable="max_temp",
                out="run",
                overwrite=True,
                time_limit=limit,
                progress=lambda stage, *_, times=times: times.setdefault(stage, time.perf_counter()),
                **settings,
            )
        ended = times["Mapping the errors"]
        print(f"| `{options}` | {limit} s | {ended - start:.1f} s | {time.perf_counter() - ended:.1f} s |", flush=True)


def comparisons() -> None:
    """Print a Markdown table of `compare` on simulated records, beside the time for a tenth of the stations."""
    print("\n| Stations | Steps | Time | Over a tenth of the stations |\n|---|---|---|---|")
    rng = np.random.default_rng(0)
    for stations, steps in ((600, 365), (20_000, 1)):
        taken = []
        for count in (stations // 10, stations):
            x, y, height = rng.uniform(0, 1, (3, count))
            waves = [np.sin(7 * x + phase) * np.cos(5 * y - phase) for phase in rng.uniform(0, 6, steps)]
            values = np.array(waves) - 5 * height + rng.normal(0, 0.2, (steps, count))
            values[rng.random(values.shape) < 0.03] = np.nan
            places = {"station": [f"S{n}" for n in range(count)], "x": 1e5 * x, "y": 1e5 * y, "elevation": 900 * height}
            days = pd.date_range("2021-01-01", periods=steps)
            table = pd.concat(pd.DataFrame(places | {"time": day, "temp": row}) for day, row in zip(days, values))
            start = time.perf_counter()
            placement.compare(table, value="temp")
            taken.append(time.perf_counter() - start)
        print(f"| {stations:,} | {steps} | {taken[1]:.0f} s | {taken[1] / taken[0]:.1f} |", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        write_inputs(Path(scratch))
        wanted = sys.argv[1:] or [""]
        each_option(Path(scratch), wanted)
        if any(text in "--time-limit" for text in wanted):
            time_limits(Path(scratch))
        if any(text in "compare" for text in wanted):
            comparisons()
