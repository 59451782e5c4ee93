"""Time and memory to read archives with a file for each station, beside pandas' parsing of the same files.

python benchmarks/archives.py [STATIONS]...

Each file has 30 years of daily temperature and rain, with the station's position above the table. Each reader runs
in a process of its own. pandas only parses the files and their dates and joins them; it arranges nothing.
"""

import resource
import sys
import tempfile
import time
import zipfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd

DAYS = pd.date_range("1991-01-01", "2020-12-31")


def write_archive(path: Path, stations: int) -> None:
    rng = np.random.default_rng(0)
    dates = DAYS.strftime("%Y-%m-%d").tolist()
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for number in range(stations):
            temp = rng.normal(10, 8, len(DAYS)).round(1).tolist()
            rain = (rng.gamma(0.7, 8, len(DAYS)) * (rng.random(len(DAYS)) < 0.4)).round(1).tolist()
            above = f"# station: S{number}\n# lat: {rng.uniform(45, 55):.4f}\n# lon: {rng.uniform(0, 20):.4f}\n"
            rows = "".join(f"{date},{t},{r}\n" for date, t, r in zip(dates, temp, rain))
            archive.writestr(f"S{number}.csv", f"{above}date,temp,rain\n{rows}")


def with_placement(path: Path) -> int:
    from placement.io.tables.reading import read_stations

    return read_stations(path).readings["temp"].values.size


def with_pandas(path: Path) -> int:
    with zipfile.ZipFile(path) as archive:
        tables = {
            name: pd.read_csv(archive.open(name), skiprows=3, parse_dates=["date"]) for name in archive.namelist()
        }
    return len(pd.concat(tables))


def measure(read: Callable[[Path], int], path: Path) -> tuple[int, float, float]:
    """The rows that a reader found, its seconds and its peak gigabytes."""
    start = time.perf_counter()
    rows = read(path)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return rows, time.perf_counter() - start, peak / 1e9


def main() -> None:
    print("| Files | Rows | placement | pandas | Ratio | Memory | pandas' memory |\n" + "|---" * 7 + "|")
    for stations in map(int, sys.argv[1:] or (250, 500, 1000, 2000)):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "archive.zip"
            write_archive(path, stations)
            found = []
            for read in (with_placement, with_pandas):
                with ProcessPoolExecutor(1, get_context("spawn")) as process:
                    found.append(process.submit(measure, read, path).result())
        (rows, seconds, peak), (their_rows, their_seconds, their_peak) = found
        assert rows == their_rows
        times = f"{seconds:.1f} s | {their_seconds:.1f} s | {seconds / their_seconds:.1f}"
        print(f"| {stations:,} | {rows:,} | {times} | {peak:.2f} GB | {their_peak:.2f} GB |", flush=True)


if __name__ == "__main__":
    main()
