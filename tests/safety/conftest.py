"""Small files of every kind, for running each command."""

import shutil
from pathlib import Path

import pytest
from fields import quick_plan, weather

import placement


@pytest.fixture(scope="session")
def prepared(tmp_path_factory):
    folder = tmp_path_factory.mktemp("files")
    grid = weather()
    grid.to_netcdf(folder / "weather.nc")
    grid[["elevation"]].to_netcdf(folder / "over.parts.nc")
    grid.assign(temp=grid.temp.where((grid.x != 605_000) | (grid.y > 5_205_000))).isel(time=0).to_netcdf(
        folder / "holes.nc"
    )
    series = grid.temp[:6, ::3, ::3].to_dataframe().reset_index()[["time", "x", "y", "temp"]]
    series.insert(0, "station", [f"P{x:.0f}-{y:.0f}" for x, y in zip(series.x, series.y)])
    series.to_csv(folder / "series.csv", index=False)
    for name in ("readings.csv", "readings.html"):
        series[series.time == series.time[0]].drop(columns="time").to_csv(folder / name, index=False)
    placement.make_map(folder / "readings.csv", folder / "weather.nc", value="temp", out=folder / "dem.tif")
    shutil.copy(Path(__file__).parents[1] / "stored" / "v9" / "radio.toml", folder)
    places = folder / "readings.csv"  # this call also leaves the compiled paths in Numba's cache
    placement.links(places, gateways=places, elevation=folder / "weather.nc", radio=folder / "radio.toml")
    placement.compress(folder / "readings.csv", value="temp", max_bytes=200, out=folder / "message.bin")
    quick_plan(folder / "weather.nc", stations=4, holdout=0, out=folder / "run")
    shutil.copytree(folder / "run", folder / "swept" / "run-1")
    return folder


@pytest.fixture
def files(prepared, tmp_path, monkeypatch):
    folder = shutil.copytree(prepared, tmp_path / "work")
    monkeypatch.chdir(folder)
    return folder
