"""The time of an audit beside that of a plan which closes a third of the same stations, both as whole commands."""

import subprocess
import sys
import tempfile

import xarray as xr
from reference import data_folder
from timing import seconds

RECORDS = {"germany_daily.nc": "tmax", "trentino_daily.nc": "tmin", "emilia_precip_hourly.nc": "precip"}


def time_of(*arguments: object) -> float:
    with tempfile.TemporaryDirectory() as out:
        command = [sys.executable, "-m", "placement", *map(str, arguments), "--out", out, "--overwrite"]
        return seconds(lambda: subprocess.run(command, capture_output=True, check=True), repeats=2)


if __name__ == "__main__":
    print("| Records | Stations | Audit | Ratio to a plan |\n|---|---|---|---|")
    for name, variable in RECORDS.items():
        file = data_folder() / "records" / name
        count = xr.load_dataset(file).sizes["station"]
        audit = time_of("audit", file, "--variable", variable)
        plan = time_of("plan", file, "--variable", variable, "--close", count // 3)
        print(f"| `{name}` | {count} | {audit:.1f} s | {audit / plan:.2f} |", flush=True)
