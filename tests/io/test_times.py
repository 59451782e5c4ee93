"""Time is never dropped or averaged unasked."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from inputs import HEIGHT, cube, grid_of, raster, table_of, written

import placement
from placement import GridOptions, InputError, TableOptions
from placement.io.tables.station_records import read_records

pytestmark = pytest.mark.filterwarnings("ignore::placement.InputWarning")
HOURS = ("2024-02-29T23:00:00", "2024-03-01T00:00:00")


def series(tmp_path, header, *times, **options):
    """Two stations, which read 1, 2, ... and 11, 12, ... at these times."""
    rows = [
        f"{name},{lon},47,{time},{base + n}"
        for name, lon, base in (("A", 8, 1), ("B", 9, 11))
        for n, time in enumerate(times)
    ]
    return table_of(written(tmp_path / "a.csv", "\n".join([f"id,lon,lat,{header},t", *rows])), "t", **options)[1:]


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("YYYYMMDD,HH", "20240229,23", "20240229,24"),  # KNMI
        ("AAAAMMJJHH", "2024022923", "2024030100"),  # Météo-France
        ("MESS_DATUM", "2024022923:00", "2024030100:00"),  # DWD
        ("YY,MM,DD,hh,mm", "2024,02,29,23,00", "2024,03,01,00,00"),  # NDBC
        ("YEAR,MO,DY,HR", "2024,2,29,23", "2024,3,1,0"),  # NASA POWER
        ("Year,Day,Hour_Minute", "2024,60,2300", "2024,60,2400"),  # Campbell's array loggers
        ("Date,Hour (PST),Jul", "2/29/2024,1500,60", "2/29/2024,1600,60"),  # CIMIS
        ("Data,Hora UTC", "2024/02/29,2300 UTC", "2024/03/01,0000 UTC"),  # INMET
        ("Datum,Uhrzeit", "29.02.2024,23:00", "29.02.2024,24:00"),
        ("date,time", "2024-02-29,11:00 PM", "2024-03-01,12:00 AM"),
        ("date,timestamp", "2024-02-29,2024-02-29 23:00", "2024-02-29,2024-03-01 00:00"),
        ("year,month,day,time", "2024,Feb,29,23:00", "2024,Mar,1,00:00"),
        ("ob_end", "2024-02-29 23:00", "2024-02-29 24:00"),
        ("time", "2024-03-01 04:30 UTC+5:30", "2024-02-29T21:00-03"),
        ("time", "2024-02-29 18:00 EST", "2024-03-01 01:00 CET"),
        ("time", "Fri Mar 01 2024 00:00:00 GMT+0100 (CET)", "Fri Mar 01 2024 01:00:00 GMT+0100 (CET)"),
        ('"Date Time, GMT-05:00"', "02/29/24 06:00:00 PM", "02/29/24 07:00:00 PM"),  # HOBO
        ("datetime,tz_cd", "2024-02-29 18:00,EST", "2024-02-29 20:00,EDT"),  # USGS
        ("timestamp", "1709247600", "1709251200"),
        ("date,hour", "2024060,23", "2024061,0"),
        ("UTC_DATE,LST_DATE,LST_TIME,UTC_TIME", "20240229,20240229,1800,2300", "20240301,20240229,1900,0000"),  # USCRN
        ("ObservationDate,ObservationTime", "2024-02-29,11:00 PM", "2024-03-01,12:00 AM"),  # CoCoRaHS
        ("date,hour", "29 Feb 2024,23", "1 Mar 2024,0"),
        ("date,hour", "20240229.0,23.0", "20240301.0,0.0"),
        ("fecha,hora", "29022024,23", "1032024,0"),
    ],
)
def test_the_services_layouts(tmp_path, header, first, second):
    readings, _ = series(tmp_path, header, first, second)
    assert (readings.times, readings.values.tolist()) == (HOURS, [[1, 11], [2, 12]])


def test_humidity_called_hr_after_a_date_is_no_hour(tmp_path):
    stations, _, _ = table_of(written(tmp_path / "a.csv", "x,y,date,HR\n1,2,2024-01-01,55\n1,2,2024-01-02,20\n"))
    assert stations.variable("HR").times == ("2024-01-01T00:00:00", "2024-01-02T00:00:00")


def test_centuries(tmp_path):
    readings, notes = series(tmp_path, "date", "31.12.99", "01.01.00")
    assert ([time[:4] for time in readings.times], "--first-year" in notes) == (["1999", "2000"], True)
    for header, times in (("date", ("13-Jan-68", "14-Jan-68")), ("year,month", ("68,1", "68,2"))):
        with pytest.raises(InputError, match="century is unclear: 1968 or 2068"):
            series(tmp_path, header, *times)
        assert series(tmp_path, header, *times, first_year=1900)[0].times[0][:7] == "1968-01"
    assert series(tmp_path, "date", "24-01-30", "24-01-31", date_order="ymd")[0].times[1][:10] == "2024-01-31"


@pytest.mark.parametrize(
    ("header", "times", "message"),
    [
        ("date,depth", ("2024-01-01,10", "2024-01-01,30"), "differ in 'depth'.*--parameter-column"),
        ("date,slot", ("2024-01-01,am", "2024-01-01,pm"), "differ in 'slot'"),
        ("period", ("early", "late"), "differ in 'period'.*--time-column"),
        ("date", ("2024-01-01", "2024-01-01"), "lines 2 and 3. No other column.*--resample"),
        ("year,month,day", ("2023,2,28", "2023,2,29"), "line 3 .* not a date"),
        ("time", ("2024-01-01 10:00 IST", "2024-01-01 10:00 UTC"), "zone is ambiguous"),
    ],
)
def test_readings_that_differ_at_one_time_are_refused(tmp_path, header, times, message):
    with pytest.raises(InputError, match=message):
        series(tmp_path, header, *times)


def test_the_remedies_that_the_refusals_name(tmp_path):
    assert series(tmp_path, "date", "2024-01-01", "2024-01-01", resample="1d")[0].values.tolist() == [[1.5, 11.5]]
    assert series(tmp_path, "period", "late", "early", time_column="period")[0].times == ("late", "early")
    path = written(tmp_path / "b.csv", "x,y,date,depth,t\n1,2,2024-01-01,10,5\n1,2,2024-01-01,30,6\n")
    assert table_of(path, "t_30", parameter_column="depth")[1].values.tolist() == [[6]]


def test_a_parameter_column_with_units(tmp_path):
    text = "station,lon,lat,date,datatype,value,unit\nA,8,47,2024-01-01,TMAX,5,C\nA,8,47,2024-01-01,PRCP,T,mm\n"
    text += "A,8,47,2024-01-02,PRCP,3,mm\nB,9,47,2024-01-01,TMAX,-6,C\n"
    stations, rain, _ = table_of(written(tmp_path / "a.csv", text.replace(",T,", ",0,")), "prcp")
    assert (rain.unit, rain.values[:, 0].tolist(), stations.variable("TMAX").values.tolist()) == (
        "mm",
        [0, 3],
        [[5, -6]],
    )


def test_months_and_days_across_the_columns(tmp_path):
    months = "id,x,y,Year,Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec\n"
    months += "".join(f"A,1,2,{2020 + n}," + ",".join(str(12 * n + m) for m in range(12)) + "\n" for n in (0, 1))
    readings = table_of(written(tmp_path / "a.csv", months))[1]
    assert (readings.times[13][:7], readings.values[:, 0].tolist()) == ("2021-02", list(range(24)))
    days = "id,x,y,year,month," + ",".join(f"d{day}" for day in range(1, 32)) + "\n"
    days += "".join(f"A,1,2,2023,{month}," + ",".join(map(str, range(1, 32))) + "\n" for month in (2, 3))
    assert table_of(written(tmp_path / "b.csv", days))[1].values[:, 0].tolist() == [*range(1, 29), *range(1, 32)]


@pytest.mark.parametrize(
    "text",
    [
        '"TOA5","Alp","CR300","77"\n"TIMESTAMP","RECORD","t"\n"TS","RN","Deg C"\n"","","Avg"\n"{0}",0,1\n"{1}",1,2\n',
        '"Plot Title: Alp"\n"#","Date Time, GMT+00:00","t (°C)"\n1,{0},1\n2,{1},2\n',
        "# USGS\nagency_cd\tsite_no\tdatetime\tt\n5s\t15s\t20d\t14n\nUSGS\talp\t{0}\t1\nUSGS\talp\t{1}\t2\n",
        "# Alp\n#YY  MM DD hh mm WDIR t\n#yr  mo dy hr mn degT degC\n2024 02 29 23 00 999 1\n2024 03 01 00 00 120 2\n",
    ],
    ids=["Campbell", "HOBO", "USGS", "NDBC"],
)
def test_logger_headers(tmp_path, text):
    places = written(tmp_path / "places.csv", "name,lon,lat\nValley,8,47\nAlp,9,46\n")
    stations, readings, _ = table_of(written(tmp_path / "a.dat", text.format(*HOURS)), "t", positions=places)
    assert (stations.names, readings.times, readings.values.tolist()) == (("Alp",), HOURS, [[1], [2]])


def test_ragged_times_around_the_hour_are_aligned():
    minutes = {"A": -7, "B": 2, "C": -1, "D": 10}
    rows = [
        (name, n, 0, pd.Timestamp("2024-01-01") + pd.Timedelta(hours=hour, minutes=minutes[name]), hour)
        for n, name in enumerate(minutes)
        for hour in range(4)
    ]
    table = pd.DataFrame(rows, columns=["id", "x", "y", "time", "t"])
    assert "Give --resample 1h" in table_of(table)[2]
    _, readings, notes = table_of(table, resample="1h")
    assert (readings.times[0], readings.values.tolist(), notes) == (
        "2024-01-01T00:00:00",
        [[n] * 4 for n in range(4)],
        "",
    )


@pytest.mark.full
@given(
    seed=st.integers(0, 99),
    statistic=st.sampled_from(["mean", "sum", "min", "max"]),
    period=st.sampled_from([("12h", "12h"), ("1d", "D"), ("1month", "MS")]),
)
def test_resampling_agrees_with_pandas_on_tables_and_grids(seed, statistic, period):
    data = cube(60 * 4, freq="6h").isel(lat=slice(2), lon=slice(2))
    data["t"] = data.t + np.random.default_rng(seed).random(data.t.shape)
    expected = getattr(data.t.resample(time=period[1]), statistic)()
    grid, values, _ = grid_of(data, resample=f"{period[0]}:{statistic}")
    _, readings, _ = table_of(data.to_dataframe().reset_index(), resample=f"{period[0]}:{statistic}")
    np.testing.assert_allclose(values, expected)
    np.testing.assert_allclose(readings.values, expected.values.reshape(-1, 4))
    assert grid.variable().times == readings.times == tuple(np.datetime_as_string(expected.time, "s"))


def test_an_incomplete_period_gives_no_sum():
    data = cube(10, freq="6h")
    grid, _, notes = grid_of(data, resample="1d:sum")
    assert (grid.variable().steps, "1 incomplete period(s)" in notes) == (2, True)
    _, readings, notes = table_of(data.to_dataframe().reset_index(), resample="1d:sum")
    assert (np.isnan(readings.values).all(axis=1).tolist(), "too few readings" in notes) == ([False, False, True], True)


def test_a_period_runs_through_several_files_and_overlaps_must_agree(tmp_path):
    def joined(second, **options):
        files = [written(tmp_path / f"{n}.csv", f"id,x,y,time,v\n{rows}") for n, rows in enumerate((first, second))]
        return read_records(files, [], TableOptions(), GridOptions(**options), None)[0].readings["v"].values.tolist()

    first = "A,1,2,2024-01-01 00:00,1\nA,1,2,2024-01-01 06:00,2\n"
    assert joined("a,1,2,2024-01-01 12:00,3\na,1,2,2024-01-01 18:00,4\n", resample="1d:sum") == [[10]]
    assert joined("A,1,2,2024-01-01 06:00,2\nA,1,2,2024-01-01 12:00,3\n") == [[1], [2], [3]]
    with pytest.raises(InputError, match="differing readings of 'v' at station A"):
        joined("A,1,2,2024-01-01 06:00,9\nA,1,2,2024-01-01 12:00,3\n")


def test_tables_dated_by_their_names(tmp_path):
    files = [written(tmp_path / f"obs_2024010{day}.csv", f"id,x,y,v\nA,1,2,{day}\n") for day in (2, 1)]
    found = read_records(files, [], TableOptions(), GridOptions(), None)[0].readings["v"]
    assert (found.times[0][:10], found.values.tolist()) == ("2024-01-01", [[1], [2]])


@pytest.mark.parametrize(
    ("names", "times"),
    [
        (["MOD11A1.A2020032.061.2021008110533", "MOD11A1.A2020001.061.2021003092415"], ["2020-02-01", "2020-01-01"]),
        (["PRISM_ppt_stable_4kmD2_20200102_bil", "PRISM_ppt_stable_4kmD2_20200101_bil"], ["2020-01-02", "2020-01-01"]),
        (
            ["3B-HHR.20200101-S003000-E005959", "3B-HHR.20200101-S000000-E002959"],
            ["2020-01-01T00:30", "2020-01-01T00:00"],
        ),
        (["CHELSA_tas_01_2019_V.2.1", "CHELSA_tas_12_2018_V.2.1"], ["2019-01-01", "2018-12-01"]),
        (["tmax_01.02.2020", "tmax_02.01.2020"], ["2020-02-01", "2020-01-02"]),
        (["PRISM_ppt_provisional_20200102", "PRISM_ppt_stable_20200101"], ["2020-01-02", "2020-01-01"]),
        (["v2019_rain_1991", "v2019_rain_1990"], ["1991-01-01", "1990-01-01"]),
    ],
)
def test_dated_files_and_bands_form_one_series(tmp_path, names, times):
    layers = [HEIGHT + 1, HEIGHT]
    files = [raster(tmp_path / f"{name}.tif", layer) for name, layer in zip(names, layers)]
    for sources in (files, [raster(tmp_path / "stack.tif", layers, descriptions=names)]):
        grid, values, _ = grid_of(*sources)
        assert [label[: len(times[0])] for label in grid.variable().times] == times[::-1]
        np.testing.assert_array_equal(values, layers[::-1])


def test_undated_files_are_steps_and_files_of_one_time_are_refused():
    steps = [cube().isel(time=n, drop=True).assign(orog=(("lat", "lon"), HEIGHT)) for n in range(3)]
    grid, values, notes = grid_of(*steps)
    assert (len(values), grid.terrain_name, "in the order given" in notes) == (3, "orog", True)
    with pytest.raises(InputError, match="different values for one time"):
        grid_of(cube(), cube() + 1)


@pytest.mark.parametrize(
    "lead", [("step", pd.to_timedelta([0, 12, 24], "h")), ("lead", [0, 12, 24], {"units": "hours"})]
)
def test_overlapping_forecasts_give_the_latest(lead):
    runs = cube(2).t + xr.DataArray([0, 0.1, 0.2], {lead[0]: lead}, lead[0])
    grid, values, _ = grid_of(runs.transpose(lead[0], ...))
    assert [label[8:13] for label in grid.variable().times] == ["01T00", "01T12", "02T00", "02T12", "03T00"]
    np.testing.assert_allclose(values[:, 0, 0] - values[0, 0, 0], [0, 0.1, 1, 1.1, 1.2])


def test_resampling_without_dates_or_in_other_words_is_refused():
    with pytest.raises(InputError, match="needs dates"):
        grid_of(cube().assign_coords(time=[1, 2, 3]), resample="1d")
    with pytest.raises(InputError, match="Give a period"):
        placement.Study(grid="a.nc", stations=3, resample="1m")


def test_heights_in_the_names_of_bands_are_no_years(tmp_path):
    path = raster(tmp_path / "a.tif", [HEIGHT, HEIGHT], descriptions=["wind_1950m", "wind_2000m"])
    assert list(grid_of(path, variable="wind_2000m")[0].fields) == ["wind_1950m", "wind_2000m"]


@pytest.mark.parametrize(
    ("header", "times", "options"),
    [
        ("date", ("2024-01-10T00:00:00+01:00", "2024-01-11T00:00:00+01:00"), {}),
        ("date,timezone", ("2024-01-10,EST", "2024-01-11,PST"), {}),
        ("date,H", ("2024-01-10,7", "2024-01-11,18"), {}),
        ("date", ("240110", "240111"), {"date_order": "ymd"}),
    ],
)
def test_whole_days_stay_whole(tmp_path, header, times, options):
    assert series(tmp_path, header, *times, **options)[0].times == ("2024-01-10T00:00:00", "2024-01-11T00:00:00")


def test_hour_24_is_summed_with_its_day_and_a_lone_reading_is_no_sum(tmp_path):
    rows = [f"A,1,2,2024011{day},{hour},{(hour == 24) * (day + 1)}" for day in (0, 1) for hour in range(1, 25)]
    path = written(tmp_path / "a.csv", "\n".join(["id,x,y,YYYYMMDD,HH,rain", *rows, "B,3,4,20240110,5,1"]))
    readings = table_of(path, resample="1d:sum")[1]
    assert readings.times == ("2024-01-10T00:00:00", "2024-01-11T00:00:00")
    np.testing.assert_array_equal(readings.values, [[1, np.nan], [2, np.nan]])


def test_gaps_are_not_called_ragged():
    table = cube(40).to_dataframe().reset_index().sample(frac=0.4, random_state=0)
    assert "not aligned" not in table_of(table)[2]


@pytest.mark.parametrize(
    "text",
    [
        "station,time,latitude,longitude,altitude,t\n,UTC,degrees_north,degrees_east,feet,degC\n"
        "260,{0}Z,52.1,5.18,10,1\n260,{1}Z,52.1,5.18,10,2\n",
        "Station_ID,LATITUDE,LONGITUDE,ELEVATION,Date_Time,t\n,,,ft,,Celsius\n"
        "260,52.1,5.18,10,{0},1\n260,52.1,5.18,10,{1},2\n",
        "# STN  LON(east)  LAT(north)  ALT(m)  NAME\n# 260  5.180  52.100  3.048  De Bilt\n# T : Temperatuur\n"
        "# STN,YYYYMMDD,   HH,    T\n  260,20240229,   23,    1\n  260,20240229,   24,    2\n",
        "location_id,latitude,longitude,elevation\n260,52.1,5.18,3.048\n\n"
        "location_id,time,t (°C)\n260,{0},1\n260,{1},2\n",
        'STATION,DATE,LATITUDE,LONGITUDE,ELEVATION,TMP\n260,{0},52.1,5.18,3.048,"+0010,1"\n'
        '260,{1},52.1,5.18,3.048,"+0020,5"\n',
    ],
    ids=["ERDDAP", "Synoptic", "KNMI", "Open-Meteo", "ISD"],
)
def test_whole_downloads(tmp_path, text):
    stations, readings, _ = table_of(written(tmp_path / "a.csv", text.format(*HOURS)))
    assert (stations.names, readings.times, readings.values.tolist()) == (("260",), HOURS, [[1], [2]])
    np.testing.assert_allclose([*np.ravel(stations.lonlat), *stations.elevation], [5.18, 52.1, 3.048])


@pytest.mark.parametrize(
    ("title", "times", "first"),
    [("time", [45292.25, 45292.291667], "2024-01-01T06:00:00"), ("time (s)", [36000, 36060], "36000")],
)
def test_a_column_of_time_holds_day_numbers_only_with_shares_of_days(title, times, first):
    table = pd.DataFrame({"id": "A", "x": 500, "y": 500, title: times, "t": [1, 2]})
    assert table_of(table)[1].times[0] == first


@pytest.mark.parametrize(("step", "late", "period"), [("9min", "2min", "9min"), ("730h", "5D", "1month")])
def test_the_advised_period_is_the_stations_own(step, late, period):
    starts = pd.date_range("2024-01-01 01:00", periods=12, freq=step)
    rows = [(n, n, 0, time + n * pd.Timedelta(late), n) for n in range(4) for time in starts]
    assert f"Give --resample {period} " in table_of(pd.DataFrame(rows, columns=["id", "x", "y", "time", "t"]))[2]
