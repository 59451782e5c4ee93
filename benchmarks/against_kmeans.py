"""Map error of 20 planned stations on later steps, over the median of nine k-means networks.

The planner sees the early steps, or only the terrain. Both kinds of network are then mapped with one
interpolator, whose variogram is fitted to the early steps.
"""

import warnings

import numpy as np
import pandas as pd
from reference import CASES, SHORT_CASES, Case, Split
from scipy.spatial import KDTree
from sklearn.cluster import KMeans

import placement

STATIONS = 20
TRACKS = {"History, `ok`": ("ok", False), "History, `ked`": ("ked", False), "Terrain only, `ok`": ("ok", True)}


def even_networks(case: Case, split: Split, stations: int) -> list[pd.DataFrame]:
    """The cells nearest to the centres of k-means clusters."""
    height = split.data[case.elevation]
    cells = height.to_dataframe().dropna().index.to_frame(index=False)
    points = cells.to_numpy(float) * (1, np.cos(np.radians(cells["lat"].mean())) if "lat" in cells else 1)
    fits = (KMeans(stations, n_init=1, random_state=seed).fit(points[:: len(points) // 5000 + 1]) for seed in range(9))
    return [cells.iloc[KDTree(points).query(fit.cluster_centers_)[1]] for fit in fits]


def ratio(case: Case, split: Split, interpolator: str, terrain_only: bool) -> float:
    """Below 1, the plan wins."""
    variable = case.elevation if terrain_only else case.variable
    settings = {"variable": variable, "elevation": case.elevation, "interpolator": interpolator, "holdout": 0}
    return over_even(case, split, placement.plan(split.early, stations=STATIONS, **settings).recommended, interpolator)


def over_even(case: Case, split: Split, planned: pd.DataFrame, interpolator: str) -> float:
    """The later error of some stations, over that of as many evenly spaced ones."""
    known = {"variable": case.variable, "elevation": case.elevation, "interpolator": interpolator}
    layouts = [planned[["x", "y"]], *even_networks(case, split, len(planned))]
    variogram = placement.evaluate(split.early, layouts[0], objective="stations", **known).parameters["variogram"]
    judged = (
        placement.evaluate(split.late, one, variogram=variogram, objective="field-rmse", **known) for one in layouts
    )
    ours, *even = (result.scores["field-rmse"] for result in judged)
    return ours / float(np.median(even))


def main() -> None:
    """Print a Markdown table."""
    warnings.simplefilter("ignore")
    print(f"| Case | Steps seen, unseen | {' | '.join(TRACKS)} |\n|---|---|---|---|---|")
    rows = []
    for case in (*CASES, *SHORT_CASES):
        split = case.load()
        rows.append([ratio(case, split, *track) for track in TRACKS.values()])
        figures = " | ".join(f"{value:.2f}" for value in rows[-1])
        print(f"| {case.name} | {len(split.seen)}, {len(split.unseen)} | {figures} |", flush=True)
    print(f"| Geometric mean | | {' | '.join(f'{value:.2f}' for value in np.exp(np.log(rows).mean(axis=0)))} |")


if __name__ == "__main__":
    main()
