"""What each compiled loop gains for a whole command, over the same command with plain NumPy in its place."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

from reference import data_folder

REPEATS = 3
COMMANDS = {
    # The first two rest on one compiled inversion.
    "invert_systems,_small_outages": ("grids/lakes_sierra_smrf.nc", "--variable air_temp --stations 20"),
    "_combine": ("grids/laos_terraclimate.nc", "--variable max_temp --stations 20"),
    "_pursue": (
        "grids/se_france_arpege.nc",
        "--variable t2m --stations 12 --objective block-loss:recovery=sparse --generations 10 --holdout 0",
    ),
}


def seconds(replaced: str, file: str, flags: str) -> float:
    """Of one plan, without the loops that are named."""
    script = Path(__file__).with_name("plain_kernels.py")
    with tempfile.TemporaryDirectory() as folder:
        command = [
            sys.executable,
            script,
            replaced,
            "plan",
            data_folder() / file,
            *flags.split(),
            f"--out={folder}/run",
        ]
        start = time.perf_counter()
        subprocess.run(command, capture_output=True, check=True)
        return time.perf_counter() - start


def main() -> None:
    """Print a Markdown table of the shortest times. The sides take turns."""
    print("| Loop | Plan | With it | With NumPy | Gain |\n|---|---|---|---|---|")
    for kernel, (file, flags) in COMMANDS.items():
        runs = [(seconds("", file, flags), seconds(kernel, file, flags)) for _ in range(REPEATS)]
        ours, plain = map(min, zip(*runs))
        cells = f"`{kernel}` | `{Path(file).name} {flags}` | {ours:.1f} s | {plain:.1f} s"
        print(f"| {cells} | {plain / ours - 1:.0%} |", flush=True)


if __name__ == "__main__":
    main()
