import numpy as np
import pandas as pd
import pytest
import xarray as xr
from fields import in_degrees
from merging import gauges, grid_of, showers, temperature

from placement import InputError
from placement.core.errors import collect_notes
from placement.io.background.reading import read_background
from placement.io.tables.reading import read_stations
from placement.io.units import amount_and_period

HOURLY = grid_of(showers(24 * 20).rain.values[:, :8, :8] / 10, "rain", "mm", "2024-01-01T01:00", "h")
WARMTH = grid_of(temperature(24 * 20)[0].temp.values[:, :8, :8], "temp", "degC", step="h")


def daily(grid, hour=0):
    """The totals of the 24 hours that begin at this hour of each day."""
    shifted = grid.assign_coords(time=grid.time - pd.Timedelta(hours=hour + 1))
    return shifted.resample(time="D").sum(min_count=24, keep_attrs=True).dropna("time")


def matched(background, truth):
    """Read a background for stations that read the truth: its values there, their readings, and the notes."""
    stations = read_stations(gauges(truth, 12))
    readings = stations.variable(None)
    with collect_notes() as notes:
        return read_background(background, stations, readings).at(stations), readings.values, " ".join(notes)


def in_unit(grid, factor, unit, offset=0):
    (name,) = grid.data_vars
    return grid.assign({name: (grid[name] * factor + offset).assign_attrs(units=unit)})


@pytest.mark.parametrize(
    ("factor", "unit"),
    [(1, "mm"), (1, "mm/h"), (24, "mm day-1"), (1 / 3600, "kg m**-2 s**-1"), (1e-3, "m"), (1 / 25.4, "in")],
)
def test_hourly_totals_and_rates_become_the_readings_daily_totals(factor, unit):
    found, readings, _ = matched(in_unit(HOURLY, factor, unit), daily(HOURLY))
    np.testing.assert_allclose(found, readings, rtol=1e-4, atol=1e-5)


def test_a_day_of_rain_from_seven_to_seven_is_found():
    found, readings, notes = matched(HOURLY, daily(HOURLY, 7))
    np.testing.assert_allclose(found, readings, rtol=1e-4, atol=1e-5)
    assert "labelled 7 hour(s) later" in notes


def test_totals_since_a_forecasts_start_become_each_steps_own():
    running = HOURLY.rain.values.reshape(-1, 12, 8, 8).cumsum(axis=1).reshape(-1, 8, 8)
    found, readings, notes = matched(HOURLY.copy(data={"rain": running}), HOURLY.isel(time=slice(1, None)))
    np.testing.assert_allclose(found, readings, atol=1e-3)
    assert "start of a forecast" in notes


def test_a_days_rain_is_shared_among_its_hours():
    found, readings, _ = matched(daily(HOURLY), HOURLY)
    np.testing.assert_allclose(
        found.reshape(20, 24, -1).sum(axis=1), readings.reshape(20, 24, -1).sum(axis=1), atol=1e-3
    )


def test_a_monthly_rate_counts_the_days_of_each_month():
    rate = grid_of(np.ones((4, 8, 8)), "rain", "mm/day", "2024-01-01", "MS")
    found = matched(rate.assign_coords(time=rate.time + pd.Timedelta(days=14)), in_unit(rate, 1, "mm"))[0]
    np.testing.assert_allclose(found[:, 0], [31, 29, 31, 30], rtol=1e-6)


@pytest.mark.parametrize(("name", "statistic"), [("temp", "mean"), ("tmax", "max"), ("tmin", "min")])
def test_hours_in_kelvin_become_the_days_mean_or_extreme(name, statistic):
    truth = getattr(WARMTH.resample(time="D"), statistic)(keep_attrs=True).rename(temp=name)
    found, readings, _ = matched(in_unit(WARMTH, 1, "K", 273.15), truth)
    np.testing.assert_allclose(found, readings, atol=1e-3)


def test_a_daily_reading_of_one_moment_and_a_time_zone_are_found():
    found, readings, _ = matched(WARMTH, WARMTH.isel(time=slice(6, None, 24)))
    np.testing.assert_allclose(found, readings, atol=1e-4)
    found, readings, notes = matched(WARMTH.assign_coords(time=WARMTH.time - pd.Timedelta(hours=5)), WARMTH)
    np.testing.assert_allclose(found, readings, atol=1e-4)
    assert "5 hour(s) earlier" in notes


def test_a_state_is_interpolated_between_longer_steps_and_missing_ones_stay_missing():
    rising = WARMTH.isel(time=slice(10)).copy(data={"temp": np.arange(10.0)[:, None, None] * np.ones((8, 8))})
    found = matched(rising.isel(time=[0, 3, 6]), rising)[0]
    np.testing.assert_allclose(found[:, 0], [0, 1, 2, 3, 4, 5, 6, 6, np.nan, np.nan], atol=1e-5)
    found = matched(rising.drop_isel(time=[4, 5]), rising)[0]
    assert np.isnan(found[:, 0]).nonzero()[0].tolist() == [4, 5]


def test_a_coarser_grid_is_interpolated_and_a_large_one_is_read_in_part():
    plane = in_degrees(grid_of(np.zeros((2, 8, 8)), "temp", "degC"), west=-1.0)
    plane["temp"] = (plane.temp + plane.lon + 2 * plane.lat).assign_attrs(units="degC")
    lon, lat = np.arange(0, 360, 0.4), np.arange(80, -80, -0.4)
    values = np.ones((2, 1, 1)) * ((lon + 180) % 360 - 180 + 2 * lat[:, None])
    world = xr.Dataset({"temp": (("time", "lat", "lon"), values)}, {"time": plane.time, "lat": lat, "lon": lon})
    stations = read_stations(plane.to_dataframe().reset_index())
    readings = stations.variable("temp")
    np.testing.assert_allclose(read_background(world, stations, readings).at(stations), readings.values, atol=0.2)


def test_series_at_stations_are_matched_by_position_whatever_their_names():
    table = gauges(WARMTH, 12)
    found, readings, _ = matched(table[table.station != table.station[0]].assign(station="B" + table.station), WARMTH)
    assert np.isnan(found[:, 0]).all()
    np.testing.assert_allclose(found[:, 1:], readings[:, 1:], atol=1e-4)


@pytest.mark.parametrize(
    ("background", "message"),
    [
        (WARMTH.assign_coords(time=WARMTH.time + pd.Timedelta(days=400)), "no time step of the readings"),
        (WARMTH.rename(temp="a").assign(b=WARMTH.temp), "FILE:a"),
        (WARMTH.expand_dims(member=3), "--select member=0"),
    ],
)
def test_a_background_that_cannot_be_matched_is_refused(background, message):
    with pytest.raises(InputError, match=message):
        matched(background, WARMTH)


@pytest.mark.parametrize(
    ("unit", "expected"),
    [("mm/3h", ("mm", 10_800)), ("mm hr-1", ("mm", 3600)), ("kg/m2/s", ("kg/m2", 1)), ("kg m-2", ("kg m-2", None))],
)
def test_a_rate_is_split_into_its_amount_and_its_period(unit, expected):
    assert amount_and_period(unit) == expected


def test_a_folder_of_daily_files_and_a_member_of_an_ensemble(tmp_path):
    days = WARMTH.isel(time=slice(0, 120, 24))
    for step in range(5):
        days.isel(time=[step]).expand_dims(member=[0, 1]).to_netcdf(tmp_path / f"day{step}.nc")
    (tmp_path / "README.md").write_text("Forecasts")
    stations = read_stations(gauges(days, 12))
    readings = stations.variable(None)
    found = read_background(tmp_path, stations, readings, select={"member": "1"}).at(stations)
    np.testing.assert_allclose(found, readings.values, atol=1e-4)
