"""The synthetic files in `archives/`, in the layouts of weather services, beside the right readings and positions."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from inputs import table_of

import placement
from placement.io.tables.reading import read_stations

pytestmark = pytest.mark.filterwarnings("ignore::placement.InputWarning")
FILES = Path(__file__).parent / "archives"


def numbers_of(stations, region):
    """The place in a region's list of each station, which must stand within about ten metres of it."""
    places = pd.read_csv(FILES / "places" / f"{region}.csv")
    apart = np.hypot(stations.x[:, None] - places.lon.to_numpy(), stations.y[:, None] - places.lat.to_numpy())
    assert apart.min(axis=1).max() < 1e-4
    assert len(set(apart.argmin(axis=1))) == len(stations)
    return places.station.to_numpy()[apart.argmin(axis=1)]


@pytest.mark.parametrize(
    ("kind", "file", "positions", "variable", "region", "told"),
    [
        ("unknown-id", "numbered.csv", "numbered_list.csv", "temp", "alps", "'station' was joined with 'STAID'"),
        ("names-in-list", "by_column.csv", "by_column_list.csv", None, "spain", "station of that 'cod'"),
        ("two-part-id", "airports.csv", "airports_list.csv", "temp", "plains", "joined with 'USAF+WBAN'"),
        ("unit-column", "two_networks.csv", None, "temp", "plains", "degF was converted to degC"),
        ("code-family", "mesonet.csv", None, "TAIR", "plains", "-998, -996, -995 lies far outside"),
        ("snow-code", "snow_deep.csv", None, "snow_depth", "alps", "999 lies far outside"),
        ("coded-amounts", "trace_code.csv", None, "precip", "taiwan", "32700 as 0"),
        ("far-values", "gaps_as_numbers.csv", None, "temp", "brazil", "83007, 83042"),
        ("running-total", "storage_gauges.csv", None, "precip", "rockies", "running total at 12 of 12"),
        ("quality-flags", "daily_checked.csv", None, "TMAX", "plains", "5 reading(s) of 'TMAX' are flagged"),
        ("several-days", "weekend_gauges.csv", None, None, "outback", "cover more than one day"),
        ("epoch-seconds", "logger_export.csv", None, "temp", "plains", "1770076800 in 'timestamp' was read as 2026"),
        ("months-across", "yearbook.csv", None, None, "kenya", "put together from Year, Day"),
        ("water-years", "monthly_report.csv", None, None, "rockies", "2020 begins in October 2019"),
        ("zone-column", "local_clocks.csv", None, "temp", "plains", "by the zones in 'timezone'"),
        ("read-at-2400", "observers.csv", None, "PRCP", "plains", "keeps its date"),
        ("month-and-day", "month_day.csv", None, "temp", "kenya", "put together from month, day"),
        ("metadata-blocks", "smhi.zip", None, "Lufttemperatur", "sweden", "Latitud (decimalgrader) = 58.63111"),
        ("positions-in-rows", "cdt.csv", None, None, "kenya", "position in the first rows"),
        ("smet", "smet.zip", None, "TA", "alps", "by the zones in 'tz'"),
        ("ghcn", "ghcnd.tar.gz", "ghcnd-stations.txt", "TMAX", "plains", "multiplied by 0.1 to give °C"),
        ("position-in-comments", "synoptic.zip", None, "air_temp_set_1", "rockies", "converted from ft"),
        ("differing-columns", "by_station.zip", None, "TMAX", "plains", "with the columns of all"),
        ("ecad", "ECA_blend_tg.zip", None, "TG", "alps", "multiplied by 0.1"),
        ("parquet", "hourly.parquet", None, "temperature", "plains", ""),
    ],
)
def test_each_reading_is_at_its_place_and_time(kind, file, positions, variable, region, told):
    stations, readings, notes = table_of(FILES / file, variable, positions=positions and FILES / positions)
    values = readings.values - (273.15 if readings.unit == "K" else 0)
    found = pd.DataFrame(values, pd.to_datetime(readings.times), numbers_of(stations, region)).dropna(how="all")
    right = pd.read_csv(FILES / "right" / f"{kind}.csv", index_col="time", parse_dates=True).dropna(how="all")
    if kind == "coded-amounts":  # the reference leaves a gap for a trace too
        traces = pd.read_csv(FILES / file, parse_dates=["date"]).query("precip == 32700")
        for trace in traces.itertuples():
            right.loc[trace.date, trace.station] = 0
    assert found.index.tolist() == right.index.tolist()
    np.testing.assert_allclose(found[right.columns], right, atol=0.06)
    assert told in notes


@pytest.mark.parametrize(
    ("file", "region", "told"),
    [
        ("west.csv", "rockies", "as degrees west"),
        ("sites.rdb", "plains", "converted from ft"),
        ("wind_model_stations.csv", "rockies", ""),
        ("inventory.csv", "plains", "line 9, column 'lat' holds '385.12'"),
        ("register.csv", "sweden", "packed degrees"),
        ("two_decades.csv", "alps", "'Alder.' with 'Alder'"),
    ],
)
def test_each_station_is_at_its_place(file, region, told):
    assert len(numbers_of(read_stations(FILES / file), region)) == 12
    assert told in " ".join(placement.inspect(FILES / file).notes)


def test_no_snow_is_zero_and_cloud_has_eight_eighths():
    snow, cloud = (table_of(FILES / file)[1].values for file in ("snow_melt.csv", "cloud.csv"))
    assert (snow.min(), (snow == 0).sum()) == (0, 30)
    assert (np.nanmin(cloud), np.nanmax(cloud) <= 8, np.isnan(cloud).sum()) == (0, True, 6)


def test_dekads_begin_on_days_1_11_and_21():
    assert [time[5:10] for time in table_of(FILES / "ten_day.csv")[1].times[:4]] == ["03-01", "03-11", "03-21", "04-01"]


@pytest.mark.parametrize(
    ("guess", "file", "variable", "measure", "guessed", "written"),
    [
        ("flags", "daily_checked.csv", "TMAX", lambda _, readings: np.isnan(readings.values).sum(), 5, 0),
        ("totals", "storage_gauges.csv", "precip", lambda _, readings: readings.values[1, 0], 10.8, 14.3),
        (
            "scales",
            "ECA_blend_tg.zip",
            "TG",
            lambda _, readings: (readings.values[0, 1], readings.unit),
            (17.6, "C"),
            (176, "0.1 C"),
        ),
        ("zones", "smet.zip", "TA", lambda _, readings: readings.times[0][11:13], "00", "01"),
        ("hours", "observers.csv", "PRCP", lambda _, readings: readings.times[0][11:13], "00", "07"),
        ("names", "two_decades.csv", "temp", lambda stations, _: len(stations), 12, 13),
    ],
)
def test_a_flag_overrides_each_guess(guess, file, variable, measure, guessed, written):
    stations, readings, notes = table_of(FILES / file, variable)
    assert (measure(stations, readings), f"--as-written {guess}" in notes) == (guessed, True)
    assert measure(*table_of(FILES / file, variable, as_written=guess)[:2]) == written


def test_degrees_may_be_taken_as_written(cli):
    found = json.loads(cli("inspect", FILES / "west.csv", "--as-written", "degrees", "--json").stdout)
    assert found["lon_range"][0] == 106.2375


@pytest.mark.full
def test_the_report_lists_what_was_understood(tmp_path):
    plan = placement.plan(FILES / "storage_gauges.csv", stations=8, generations=2, holdout=0, out=tmp_path / "run")
    assert "running total" in " ".join(plan.record.notes)
    tables = {"positions": FILES / "ghcnd-stations.txt"}
    placement.plan(
        FILES / "ghcnd.tar.gz", variable="TMAX", stations=8, generations=2, tables=tables, out=tmp_path / "b"
    )
    page = (tmp_path / "b" / "report.html").read_text("utf-8")
    for words in ("How the files were read", "was joined with", "read as GHCN-Daily", "multiplied by 0.1"):
        assert words in page
    assert str(FILES) not in page
