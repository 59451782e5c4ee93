"""Whether the errors of zones and of area means come true on held-out steps, and what planning for them gains.

The zones are nine boxes of about equal area.
"""

import numpy as np
import pandas as pd
import xarray as xr
from reference import CASES, Case, Split

import placement

STATIONS = 18
AIMS = {
    "map": "field-rmse",
    "worst zone": "field-rmse:zone=worst",
    "zones' means": "area-mean",
    "region's mean": "area-mean:over=region",
}


def boxes(field: xr.DataArray) -> xr.DataArray:
    """Three bands from south to north, each cut in three."""
    row, col = np.nonzero(np.isfinite(field.values))
    band = np.searchsorted(np.quantile(row, [1 / 3, 2 / 3]), row)
    zone = np.full(field.shape, np.nan)
    for number in range(3):
        own = band == number
        zone[row[own], col[own]] = 3 * number + np.searchsorted(np.quantile(col[own], [1 / 3, 2 / 3]), col[own])
    return field.copy(data=zone).drop_attrs(deep=False)


def later_errors(plan: placement.Plan, late: xr.DataArray, zone: np.ndarray) -> dict[str, float | np.ndarray]:
    """For each aim, and for each zone."""
    network = plan.recommended
    steps = len(late)
    table = network.loc[np.tile(network.index, steps), ["station", "lon", "lat"]]
    readings = late.values[:, network.row, network.col].ravel()
    table = table.assign(time=pd.date_range("2000", periods=steps).repeat(len(network)), reading=readings)
    row, col = np.nonzero(np.isfinite(zone))
    places = pd.DataFrame({"lon": late[late.dims[2]].values[col], "lat": late[late.dims[1]].values[row]})
    misses = placement.make_map(table, run=plan, at=places, value="reading").dataset.reading.values
    misses = misses - late.values[:, row, col]
    area = np.cos(np.radians(places.lat.to_numpy()))
    weights = (zone[row, col][:, None] == np.arange(9)) * area[:, None]
    weights /= weights.sum(axis=0)
    by_zone = np.sqrt((misses**2).mean(axis=0) @ weights)
    return {
        "map": np.sqrt(np.average((misses**2).mean(axis=0), weights=area)),
        "worst zone": by_zone.max(),
        "zones' means": np.sqrt(np.mean((misses @ weights) ** 2)),
        "region's mean": np.sqrt(np.mean(np.average(misses, axis=1, weights=area) ** 2)),
        "zones": by_zone,
    }


def compare(case: Case, split: Split) -> None:
    """One row: for each aim, its later error over that of a plan for the map, and over the stated one."""
    late = split.late[case.variable].transpose(split.time, ...)
    zones = boxes(late.isel({split.time: 0}, drop=True))
    cells = []
    for aim, objective in AIMS.items():
        plan = placement.plan(split.early, variable=case.variable, stations=STATIONS, zones=zones, objective=objective)
        found = later_errors(plan, late, zones.values)
        stated = plan.expected.loc[plan.record.recommended, plan.record.objectives[0].name]
        if aim == "map":
            usual = found
            ratios = found["zones"] / plan.zones.error.to_numpy()
            held = ((plan.zones.error_low <= found["zones"]) & (found["zones"] <= plan.zones.error_high)).sum()
            cells.append(f"{found[aim] / stated:.2f} ({ratios.min():.2f} to {ratios.max():.2f}; {held} of 9 held)")
        else:
            reach = np.exp(plan.record.objectives[0].margin)
            cells.append(f"{found[aim] / usual[aim]:.2f}, {found[aim] / stated:.2f} (interval x{reach:.2f})")
    print(f"| {case.name} | {' | '.join(cells)} |", flush=True)


def main() -> None:
    """A row for each case."""
    print(f"| Grid | {' | '.join(AIMS)} |\n" + "|---" * (1 + len(AIMS)) + "|")
    for case in CASES:
        compare(case, case.load())


if __name__ == "__main__":
    main()
