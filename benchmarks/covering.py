"""The objective `coverage` beside an integer program over every cell, on real grids."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from reference import data_folder
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_array, eye_array, hstack
from scipy.spatial.distance import cdist

import placement
from placement.planning.sources.loading import load_source

SECONDS = 120
CASES = (
    ("US north-west", "nw_us_wfde5.nc", "tmp", 1, ((6, 141), (12, 141), (25, 80))),
    ("France, every second cell", "se_france_arpege.nc", "t2m", 2, ((10, 70), (20, 50))),
    ("Laos, every fourth cell", "laos_terraclimate.nc", "max_temp", 4, ((12, 70), (20, 50))),
)


def least_uncovered(points: ArrayLike, weights: np.ndarray, stations: int, radius: float) -> tuple[float, float]:
    """The least share that was found, and the share below which none can be. They are equal if time sufficed."""
    covers = csr_array(cdist(points, points) <= radius).astype(float)
    count = len(weights)
    is_station = np.arange(2 * count) < count  # the other variables say which points are covered
    found = milp(
        np.append(np.zeros(count), -weights),
        integrality=is_station,
        bounds=Bounds(0, 1),
        constraints=[
            LinearConstraint(hstack([covers, -eye_array(count)]), 0),
            LinearConstraint(is_station, 0, stations),
        ],
        options={"time_limit": SECONDS, "mip_rel_gap": 1e-9},
    )
    bound = found.mip_dual_bound
    return 1.0 if found.fun is None else 1 + found.fun, 0.0 if bound is None else max(1 + bound, 0.0)


def main() -> None:
    """A row for each case."""
    print("| Grid | Cells | Stations | Radius | Plan | Program's best | Program's bound |\n" + "|---" * 7 + "|")
    for name, file, variable, stride, requests in CASES:
        data = xr.load_dataset(data_folder() / "grids" / file)[[variable]]
        data = data.isel(dict.fromkeys(data[variable].dims[1:], slice(None, None, stride)))
        sites = load_source(placement.Study(grid=data, stations=1)).sites
        for stations, radius in requests:
            plan = placement.plan(data, stations=stations, objective=f"coverage:radius={radius}km")
            shares = (plan.front.coverage.min(), *least_uncovered(sites.points, sites.weight, stations, 1000 * radius))
            figures = " | ".join(f"{share:.2%}" for share in shares)
            print(f"| {name} | {sites.cells:,} | {stations} | {radius} km | {figures} |", flush=True)


if __name__ == "__main__":
    main()
