"""Whether the promise of a plan from records holds on archives as they are, with stations that open, close and fail.

The planner gets every station of the first 60% of the steps. The error is that of the closed ones' later readings.
"""

import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from reference import data_folder

import placement

TRENTINO = "records/trentino_daily.nc"
COLORADO = "stations/colorado_monthly.nc"
CASES = (  # the name, the file, the variable, the stations kept, and the years
    ("Trentino, daily minimum", TRENTINO, "tmin", 15, ("1970", "2007")),
    ("Trentino, daily maximum", TRENTINO, "tmax", 10, ("1958", "1985")),
    ("Trentino, daily rain", TRENTINO, "precip", 12, ("1975", "1995")),
    ("Colorado, monthly maximum", COLORADO, "tmax", 40, ("1895", "1997")),
    ("Colorado, monthly minimum", COLORADO, "tmin", 20, ("1895", "1950")),
    ("Colorado, monthly rain", COLORADO, "ppt", 25, ("1970", "1997")),
    ("Beijing, hourly PM2.5", "records/beijing_pm25_hourly.nc", "pm25", 12, ("2014", "2015")),
    ("Germany, daily rain", "records/germany_daily.nc", "precip", 15, ("1999", "2008")),
    ("Catalonia, daily rain", "paired/catalonia_precip_daily.nc", "precip", 25, ("2016", "2018")),
    ("Lima, daily rain", "paired/lima_precip_daily.nc", "precip", 18, ("2014", "2015")),
)


def judge(
    file: str, variable: str, stations: int, years: tuple[str, str], folder: Path
) -> tuple[placement.Plan, float]:
    """A plan from the early steps, and its later error."""
    data = xr.load_dataset(data_folder() / file).drop_encoding().sel(time=slice(*years))
    data = data[[name for name in (variable, "elevation") if name in data]].transpose("time", ...)
    cut = data.sizes["time"] * 3 // 5
    data = data.isel(station=data[variable][:cut].notnull().any("time").values)
    plan = placement.plan(data.isel(time=slice(cut)), variable=variable, stations=stations)
    later = data.isel(time=slice(cut, None))
    readings = later.sel(station=plan.recommended.station.tolist()).dropna("time", how="all", subset=[variable])
    closed = folder / "closed.csv"
    pd.DataFrame({"station": plan.record.closed}).to_csv(closed, index=False)
    estimates = placement.make_map(readings, value=variable, run=plan, at=closed).dataset[variable].values
    truth = later[variable].sel(station=plan.record.closed, time=readings.time).values
    return plan, float(np.sqrt(np.nanmean((estimates - truth) ** 2)))


def main() -> None:
    """A row for each case."""
    warnings.simplefilter("ignore", placement.InputWarning)
    print("| Case | Years | Kept | Promised error | Later error | Held |\n|---|---|---|---|---|---|")
    for name, file, variable, stations, years in CASES:
        with tempfile.TemporaryDirectory() as folder:
            plan, error = judge(file, variable, stations, years, Path(folder))
        promise = plan.record.validation.expected_error
        promised = f"{promise.value:#.3g} ({promise.low:#.3g} to {promise.high:#.3g})"
        kept = f"{stations} of {stations + len(plan.record.closed)}"
        held = "yes" if promise.low <= error <= promise.high else "no"
        print(f"| {name} | {' to '.join(years)} | {kept} | {promised} | {error:#.3g} | {held} |", flush=True)


if __name__ == "__main__":
    main()
