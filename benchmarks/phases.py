"""What building in phases costs beside planning each size alone, in error and in time.

The planner sees a grid's early steps. Each network then maps the later steps by its own plan's model.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from default_path import error
from reference import CASES, SEA, SHORT_CASES, Case, Split
from scipy.spatial.distance import cdist
from timing import seconds

import placement

PHASES = (6, 6, 8)
SEEDS = (0, 1)


def errors_of(split: Split, case: Case, plan: placement.Plan, stations: pd.DataFrame) -> list[float]:
    """A network's error as its report states it, and its RMSE on the later steps."""
    stated = placement.evaluate(layout=stations[["x", "y"]], run=plan, objective="field-rmse").expected["field-rmse"]
    cells = split.data[case.variable].isel({split.time: 0}).to_dataframe().dropna(subset=case.variable)
    places = cells.index.to_frame(index=False).rename_axis("station").reset_index()
    axes = ["lon", "lat"] if "lon" in places else ["x", "y"]
    rows = cdist(stations[["x", "y"]], places[axes]).argmin(axis=1)
    return [stated, error(places, split.unseen, rows, np.arange(len(places))[:: len(places) // 1500 + 1], run=plan)]


def ratios(split: Split, case: Case, seed: int) -> np.ndarray:
    """Phases x (as stated, on later steps): each phase's error over that of a plan for its size."""
    phased = placement.plan(split.early, variable=case.variable, phases=PHASES, seed=seed)
    found = []
    for phase, count in enumerate(np.cumsum(PHASES).tolist(), 1):
        alone = placement.plan(split.early, variable=case.variable, stations=count, seed=seed)
        own = errors_of(split, case, phased, phased.recommended.query(f"phase <= {phase}"))
        found.append(np.divide(own, errors_of(split, case, alone, alone.recommended)))
    return np.array(found)


def time_ratio(split: Split, case: Case) -> float:
    """The time of the whole command, over that of a plan for the last size."""
    with tempfile.TemporaryDirectory() as folder:
        split.early.to_netcdf(grid := Path(folder) / "grid.nc")
        command = [sys.executable, "-m", "placement", "plan", grid, "--variable", case.variable, "--overwrite"]

        def time_of(*flags: str) -> float:
            whole = [*command, *flags, "--out", Path(folder) / "run"]
            return seconds(lambda: subprocess.run(whole, capture_output=True, check=True), repeats=2)

        return time_of("--phases", ",".join(map(str, PHASES))) / time_of("--stations", str(sum(PHASES)))


if __name__ == "__main__":
    print("| Grid | As the reports state it | On later steps | Time |\n|---|---|---|---|")
    for case in (*CASES, SEA, *SHORT_CASES):
        split = case.load()
        mean = np.mean([ratios(split, case, seed) for seed in SEEDS], axis=0)
        stated, later = (", ".join(f"{ratio:.3f}" for ratio in column) for column in mean.T)
        print(f"| {case.name} | {stated} | {later} | {time_ratio(split, case):.1f} |", flush=True)
