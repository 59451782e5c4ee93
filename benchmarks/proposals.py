"""Whether the gains of `compare_layouts` come true: on simulated fields, and later at real stations."""

import sys
import warnings

import numpy as np
import pandas as pd
import xarray as xr
from reference import data_folder
from scipy.spatial.distance import cdist
from simulated import Climate

import placement
from placement.planning.design.procedure import Procedure
from placement.planning.sources.loading import load_source, make_task
from placement.validation.folds import Fold
from placement.validation.yardsticks import COMMON

CLIMATE = Climate("with memory", memory=0.5, side=14)
UNEVEN = np.array([(1, 2), (3, 10), (6, 5), (8, 12), (11, 1), (12, 8)])
CLUSTERED = np.array([(3, 3), (4, 7), (6, 5), (7, 9), (9, 3), (10, 7)])
RECORDS = {
    "germany_daily.nc": "tmax",
    "australia_daily.nc": "tmax",
    "serbia_temp_daily.nc": None,
    "front_range_precip_daily.nc": None,
    "beijing_pm25_hourly.nc": None,
    "brittany_hourly.nc": "temp",
}
PAIRS = 8


def kriging_error(cells: np.ndarray) -> float:
    """The RMSE of ordinary kriging with the true covariance."""
    every = np.argwhere(np.ones((CLIMATE.side, CLIMATE.side)))
    toward = np.vstack([np.exp(-3 * cdist(cells, every) / CLIMATE.reach), np.ones(len(every))])
    system = np.pad(np.exp(-3 * cdist(cells, cells) / CLIMATE.reach), (0, 1), constant_values=1)
    system[-1, -1] = 0
    return float(np.sqrt(np.mean(1 - np.sum(np.linalg.solve(system, toward) * toward, axis=0))))


def simulated(seed: int, steps: int = 120, **settings: object) -> dict[str, bool]:
    """A layout is set beside its mirror image, which is as good, and beside a worse one."""
    cells = {"uneven": UNEVEN, "mirrored": CLIMATE.side - 1 - UNEVEN, "clustered": CLUSTERED}
    layouts = {name: pd.DataFrame(1000.0 * own, columns=["y", "x"]) for name, own in cells.items()}
    table = placement.compare_layouts(CLIMATE.draw(steps, seed), layouts, **settings).table.set_index("name")
    mirrored, clustered = table.loc["mirrored"], table.loc["clustered"]
    gain = 1 - kriging_error(CLUSTERED) / kriging_error(UNEVEN)
    return {
        "equal ones called different": not mirrored.gain_low <= 0 <= mirrored.gain_high,
        "interval holds the true gain": clustered.gain_low <= gain <= clustered.gain_high,
    }


def _outcomes(table: pd.DataFrame, later: np.ndarray) -> pd.DataFrame:
    """Each layout's gain over the first beside the one that came."""
    stated = table[~table["planned"]][1:]
    came = 1 - later[1:] / later[0]
    shown = (stated.gain_low > 0) | (stated.gain_high < 0)
    return pd.DataFrame(
        {
            "held": (stated.gain_low <= came) & (came <= stated.gain_high),
            "called different": shown,
            "called wrongly": shown & (np.sign(came) != np.sign(stated.gain_over_first)),
        }
    )


def keeping(records: xr.Dataset, seed: int) -> pd.DataFrame:
    """Random thirds of the stations are compared on the first half of the records, and scored on the second."""
    study = placement.Study(grid=records, stations=records.sizes["station"] // 3)
    task = make_task(study, load_source(study))
    rng = np.random.default_rng(seed)
    kept = [np.sort(rng.choice(len(task.sites), study.stations, replace=False)) for _ in range(PAIRS + 1)]
    layouts = [pd.DataFrame({"station": [task.sites.name(site) for site in own]}) for own in kept]
    found = placement.compare_layouts(records.isel(time=slice(records.sizes["time"] // 2)), layouts)
    later = Procedure(task).held_out(Fold.of_last(task.observations.steps, 0.5), task.interpolators["anomaly"])
    return _outcomes(found.table, COMMON.of(later, [tuple(own) for own in kept], ()))


def adding(records: xr.Dataset, seed: int) -> pd.DataFrame:
    """A third of the stations stand, a third are the sites of the layouts, and a third are the targets."""
    rng = np.random.default_rng(seed)
    standing, sites, targets = np.array_split(rng.permutation(records.sizes["station"]), 3)
    (name,) = records.data_vars
    half = records.sizes["time"] // 2

    def places(stations: np.ndarray) -> pd.DataFrame:
        return records.isel(station=stations).drop_dims("time").to_dataframe().reset_index()

    history = records.isel(station=standing, time=slice(half))
    added = [rng.choice(sites, max(2, len(sites) // 4), replace=False) for _ in range(PAIRS + 1)]
    found = placement.compare_layouts(history, [places(own) for own in added], targets=places(targets))
    plan = placement.plan(history, add=len(added[0]), targets=places(targets), generations=1)
    later = records.isel(time=slice(half, None, half // 300 + 1))
    errors = []
    for own in added:
        readings = later.isel(station=np.append(standing, own))
        estimates = placement.make_map(readings, value=name, run=plan, at=places(targets)).dataset[name]
        truth = later[name].isel(station=targets).reindex(time=estimates["time"])
        errors.append(
            np.sqrt(np.nanmean((estimates.transpose("time", ...).values - truth.transpose("time", ...).values) ** 2))
        )
    return _outcomes(found.table, np.array(errors))


def real() -> None:
    for job in (keeping, adding):
        outcomes = {}
        for file, variable in RECORDS.items():
            records = xr.load_dataset(data_folder() / "records" / file)
            records = records[[variable]] if variable else records
            records = records.isel(station=(records.notnull().to_dataarray()[0].mean("time") > 0.7).values)
            outcomes[file] = pd.concat([job(records, seed) for seed in range(2)])
        shares = pd.DataFrame({file: own.mean() for file, own in outcomes.items()}).T
        print(f"{job.__name__}\n{shares.round(2)}\n{shares.mean().round(2)}\n")


if __name__ == "__main__":
    warnings.simplefilter("ignore", placement.InputWarning)
    if "real" in sys.argv:
        real()
    else:
        print(pd.DataFrame(map(simulated, range(100))).mean())
