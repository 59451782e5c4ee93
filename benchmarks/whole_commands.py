"""Whole default plans, from the start of the process to the report, beside the first release from the git history."""

import io
import os
import shutil
import statistics
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path

from reference import data_folder

FIRST_RELEASE = "0f5e670"
REPEATS = 3
CASES = {
    "France": ("se_france_arpege.nc", "t2m"),
    "Laos": ("laos_terraclimate.nc", "max_temp"),
    "Lakes": ("lakes_sierra_smrf.nc", "air_temp"),
}


def unpack_release(folder: Path) -> None:
    """Its packages as they lie once installed."""
    command = ["git", "archive", FIRST_RELEASE, "placement", "objectives", "datasets"]
    content = subprocess.run(command, cwd=Path(__file__).parents[1], capture_output=True, check=True).stdout
    with tarfile.open(fileobj=io.BytesIO(content)) as archive:
        archive.extractall(folder, filter="data")
    for name in ("objectives", "datasets"):
        shutil.move(folder / name, folder / "placement" / name)


def seconds(case: str, folder: Path, *flags: str, release: Path | None = None) -> float:
    """Of one plan of 20 stations, by this code or by the `release` in a folder."""
    file, variable = CASES[case]
    command = [sys.executable, "-m", "placement", "plan", str(data_folder() / "grids" / file), "--variable", variable]
    command += ["--stations=20", "--out", "ours" if release is None else "theirs", "--overwrite", *flags]
    environment = os.environ | ({} if release is None else {"PYTHONPATH": str(release)})
    start = time.perf_counter()
    subprocess.run(command, cwd=folder, env=environment, capture_output=True, check=True)
    return time.perf_counter() - start


def main() -> None:
    """Print a Markdown table of medians. The sides take turns, after a run of each that compiles its loops."""
    with tempfile.TemporaryDirectory() as scratch:
        folder, release = Path(scratch), Path(scratch) / "release"
        unpack_release(release)
        seconds("Lakes", folder, release=release)
        seconds("Lakes", folder)
        print("| Grid | Time | First release | Over the release | Two workers' gain |\n|---|---|---|---|---|")
        for case in CASES:
            runs = [
                (
                    seconds(case, folder, "--workers=2"),
                    seconds(case, folder, "--workers=2", release=release),
                    seconds(case, folder, "--workers=1"),
                )
                for _ in range(REPEATS)
            ]
            ours, theirs, alone = map(statistics.median, zip(*runs))
            print(f"| {case} | {ours:.1f} s | {theirs:.1f} s | {ours / theirs:.2f} | {alone / ours:.2f}x |", flush=True)


if __name__ == "__main__":
    main()
