"""Whether a plan's warnings come true on later weather, and what planning for an event gains over planning for the map.

The planner sees the first two thirds of the steps. `map --run` then gives the chances, and scikit-learn scores them.
"""

import tempfile
import time
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from reference import data_folder
from sklearn.metrics import brier_score_loss

import placement
from placement.runs.entry import Interval
from placement.runs.event_entries import WARNING_CHANCES

COLORADO = "stations/colorado_monthly.nc"
CATALONIA = "paired/catalonia_precip_daily.nc"
AUSTRALIA = "records/australia_daily.nc"
HALF = WARNING_CHANCES.index(0.5)


@dataclass(frozen=True)
class Case:
    name: str
    file: str
    variable: str
    stations: int
    side: str
    level: float
    years: tuple[str | None, str | None] = (None, None)

    def load(self) -> xr.Dataset:
        """The variable at the stations that report in most of both parts, or on its grid."""
        data = xr.load_dataset(data_folder() / self.file).drop_encoding().sel(time=slice(*self.years))
        data = data[[name for name in (self.variable, "elevation") if name in data]].transpose("time", ...)
        if "station" not in data.dims:
            return data
        parts = np.split(data[self.variable].notnull().values, [2 * data.sizes["time"] // 3])
        return data.isel(station=np.minimum(*(part.mean(axis=0) for part in parts)) >= 0.6)


CASES = (
    Case("Australia, above 38 °C", AUSTRALIA, "tmax", 60, "above", 38),
    Case("Australia, below 5 °C", AUSTRALIA, "tmin", 60, "below", 5),
    Case("Victoria, above 35 °C", "records/se_australia_tmax_daily.nc", "tmax", 12, "above", 35, ("2016", "2020")),
    Case("Central US, above 90 °F", "records/us_central_daily.nc", "tmax", 25, "above", 90),
    Case("Germany, frost", "records/germany_daily.nc", "tmin", 10, "below", 0, ("2003", "2008")),
    Case("Trentino, frost", "records/trentino_daily.nc", "tmin", 10, "below", 0, ("1990", "2001")),
    Case("Serbia, mean below 0 °C", "records/serbia_temp_daily.nc", "tmean", 12, "below", 0),
    Case("Colorado, monthly frost", COLORADO, "tmin", 25, "below", 0, ("1960", "1995")),
    Case("Brittany, wind above 8 m/s", "records/brittany_hourly.nc", "wind", 8, "above", 8),
    Case("Norway, above 5 mm in 6 h", "paired/norway_precip_6h.nc", "precip", 20, "above", 5),
    Case("Catalonia, above 10 mm", CATALONIA, "precip", 12, "above", 10),
    Case("Catalonia, any rain", CATALONIA, "precip", 25, "above", 0),
    Case(
        "Front Range, above 10 mm", "records/front_range_precip_daily.nc", "precip", 15, "above", 10, ("2008", "2019")
    ),
    Case("Northwest grid, frost", "grids/nw_us_wfde5.nc", "tmp", 20, "below", 0),
    Case("Pacific grid, sea above 28 °C", "grids/pacific_sst_grid.nc", "sst", 30, "above", 28),
)


def later_chances(case: Case, plan: placement.Plan, layout: int, later: xr.Dataset) -> tuple[np.ndarray, np.ndarray]:
    """The chances that one of a plan's networks gives where it is scored, and whether the event came."""
    network = plan.network(layout)
    threshold = {case.side: case.level}
    truth = later[case.variable]
    if "station" in later.dims:
        readings = later.sel(station=network.station.tolist())
        closed = plan.networks.closed(layout)
        with tempfile.TemporaryDirectory() as folder:
            pd.DataFrame({"station": closed}).to_csv(places := Path(folder) / "closed.csv", index=False)
            chances = placement.make_map(readings, value=case.variable, run=plan, at=places, **threshold).dataset.chance
        truth = truth.sel(station=closed, time=chances.time)
    else:
        north, east = truth.dims[1:]
        at = {east: xr.DataArray(network.x, dims="station"), north: xr.DataArray(network.y, dims="station")}
        table = truth.sel(at, method="nearest").to_pandas().set_axis(network.station, axis=1)
        readings = table.melt(ignore_index=False, value_name="value").reset_index()
        readings = readings.merge(network[["station", "lon", "lat"]])
        chances = placement.make_map(readings, value="value", run=plan, **threshold).dataset.chance
    known = np.isfinite(truth.values + chances.values)
    came = truth.values < case.level if case.side == "below" else truth.values > case.level
    return chances.values[known], came[known]


def promised(value: float, interval: Interval, factor: float = 1, digits: str = ".0f") -> str:
    """A later figure beside its promise. It is bold where it lies outside the interval."""
    later, usual, low, high = (
        f"{factor * one:{digits}}" for one in (value, interval.value, interval.low, interval.high)
    )
    return f"{usual} ({low} to {high}); " + (later if interval.low <= value <= interval.high else f"**{later}**")


def row(case: Case) -> str:
    data = case.load()
    cut = 2 * data.sizes["time"] // 3
    early, later = data.isel(time=slice(cut)), data.isel(time=slice(cut, None))
    plans, seconds = [], []
    for objective in (f"event:{case.side}={case.level}", ()):
        start = time.perf_counter()
        plans.append(placement.plan(early, variable=case.variable, stations=case.stations, objective=objective))
        seconds.append(time.perf_counter() - start)
    (chances, came), (for_map, came_for_map) = (
        later_chances(case, one, one.record.recommended, later) for one in plans
    )
    record = plans[0].record
    own, warned = record.shortlist[0].events[0], chances >= 0.5
    brier = brier_score_loss(came, chances)
    cells = [
        case.name,
        "event" if record.events[0].leads else "map",
        f"{brier / brier_score_loss(came_for_map, for_map):.2f}",
        promised(brier, own.interval, digits=".4f"),
        promised(warned[came].mean(), own.caught[HALF], 100),
        promised((warned & ~came).sum() / came.sum(), own.false_alarms[HALF], 100),
        f"{chances.mean() / came.mean():.2f}",
        f"{seconds[0] / seconds[1]:.1f}",
    ]
    return f"| {' | '.join(cells)} |"


def main() -> None:
    """A row for each case."""
    warnings.simplefilter("ignore", placement.InputWarning)
    figures = "Brier score: promised; later | Caught of 100 | False alarms | Mean chance over frequency"
    print(f"| Case | Planned for | Brier score over the default plan's | {figures} | Time over the default plan's |")
    print("|---" * 8 + "|")
    for case in CASES:
        print(row(case), flush=True)


if __name__ == "__main__":
    main()
