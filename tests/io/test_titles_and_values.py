"""A title counts only where the values bear it out, and only in the file that has it."""

import numpy as np
import pytest
from inputs import daily, packed, table_of, written

import placement
from placement import InputError
from placement.io.tables.reading import TableOptions, read_stations

pytestmark = pytest.mark.filterwarnings("ignore::placement.InputWarning")
NAN = np.nan
LIST = "nr,name,lon,lat\n1,Aa,8,46\n2,Bb,9,46\n3,Cc,10,46\n"


def one_station(tmp_path, header, rows, above="", **options):
    text = f"{above}id,lon,lat,{header}\n" + "".join(f"A,8,46,{row}\n" for row in rows)
    return read_stations(written(tmp_path / "a.csv", text), TableOptions(**options))


def joined(tmp_path, source, places=LIST, **options):
    return read_stations(source, TableOptions(positions=written(tmp_path / "list.csv", places), **options))


def test_each_file_keeps_its_own_zone_hemisphere_and_unit_of_height(tmp_path):
    members = {
        "a.csv": "id,Longitude (W),lat,elev_ft,time (GMT+1),v\nA,8,46,1000,2024-01-01 12:00,1\n",
        "b.csv": "id,lon,lat,elev_m,time (UTC),v\nB,9,46,1000,2024-01-01 11:00,2\nB,9,46,1000,2024-01-01 12:00,3\n",
    }
    stations = read_stations(packed(tmp_path, members))
    assert (stations.x.tolist(), stations.heights.tolist()) == ([-8, 9], [304.8, 1000])
    np.testing.assert_array_equal(stations.variable("v").values, [[1, 2], [NAN, 3]])


def test_sides_and_units_above_the_table_count_in_any_cell(tmp_path):
    table = "date;v\n2024-01-01;1\n2024-01-02;2\n"
    members = {
        "a.csv": f"Latitude;46;S\nLongitude;10;W\nElevation;1000;ft\n{table}",
        "b.csv": f"Latitude: 47, Longitude: 11, 20m amsl\nElevation: 500 m\n{table}",
    }
    stations = read_stations(packed(tmp_path, members))
    assert (stations.x.tolist(), stations.y.tolist(), stations.heights.tolist()) == ([-10, 11], [-46, 47], [304.8, 500])


@pytest.mark.parametrize(
    "text",
    [
        "id,lon,lat,aspect\nA,8,46,S\nB,9,47,N\n",
        "id,lat,lon,wind_dir\nA,46,8,W\nB,47,9,E\n",
        "id,Longitude (-W),Latitude (-S)\nA,8,46\nB,9,47\n",
        "id,lon,lat,min,max\nA,8,46,5,20\nB,9,47,6,21\n",
    ],
)
def test_innocent_columns_and_titles_move_no_station(tmp_path, text):
    stations = read_stations(written(tmp_path / "a.csv", text))
    assert (stations.x.tolist(), stations.y.tolist()) == ([8, 9], [46, 47])


@pytest.mark.parametrize(
    ("title", "cell"), [("weather_code", lambda row: 1 + row // 5), ("sensor_no", lambda row: 1 + row % 2), ("nr", int)]
)
def test_codes_and_row_numbers_are_not_joined(tmp_path, title, cell):
    rows = "".join(f"{cell(n)},{['Cc', 'Bb', 'Aa'][n % 3]},2024-01-0{1 + n // 3},{20 + n % 3}\n" for n in range(12))
    source = written(tmp_path / "a.csv", f"{title},ort,date,v\n{rows}")
    assert joined(tmp_path, source).variable("v").values.tolist() == [[22, 21, 20]] * 4
    with pytest.raises(InputError, match="--id-column READINGS=LIST"):
        joined(tmp_path, source, "nr,lon,lat\n1,8,46\n2,9,46\n3,10,46\n")


def test_one_row_a_station_is_joined_although_the_list_lacks_some(tmp_path):
    source = written(tmp_path / "a.csv", "nr,date,v\n" + "".join(f"{n},2024-01-01,{n}\n" for n in range(1, 6)))
    assert joined(tmp_path, source).variable("v").values.tolist() == [[1, 2, 3]]


def test_a_files_name_goes_before_numbers_in_it_and_above_it(tmp_path):
    members = {
        "Bb.csv": "No,date,v\n1,2024-01-01,5\n2,2024-01-02,6\n",
        "x.csv": "Station: Hilltop\nInterval: 1 min\ndate,v\n2024-01-01,7\n2024-01-02,8\n",
    }
    stations = joined(tmp_path, packed(tmp_path, members), LIST.replace("1,Aa", "10,Aa"))
    assert (stations.x.tolist(), stations.variable("v").values.tolist()) == ([9], [[5], [6]])


def test_a_files_name_and_a_column_of_loggers_must_agree(tmp_path):
    members = {
        f"{name}.csv": f"date,logger_id,v\n2024-01-01,{logger},1\n2024-01-02,{logger},2\n"
        for name, logger in (("Aa", 3), ("Bb", 1), ("Cc", 2))
    }
    with pytest.raises(InputError, match="in two ways"):
        joined(tmp_path, packed(tmp_path, members))


def test_the_unit_of_a_lists_elevations_is_not_that_of_the_readings(tmp_path):
    source = written(tmp_path / "a.csv", "id,date,v\nA,2024-01-01,6\nB,2024-01-01,6\n")
    stations = joined(tmp_path, source, "id,lon,lat,elevation,unit\nA,8,46,300,m\nB,9,46,900,ft\n")
    assert stations.variable("v").values.tolist() == [[6, 6]]


def test_a_column_of_both_files_tells_repeated_identifiers_apart(tmp_path):
    source = written(tmp_path / "a.csv", "network,id,date,v\nArpa,11,2024-01-01,1\nArpa,11,2024-01-02,2\n")
    assert joined(tmp_path, source, "network,id,lon,lat\nArpa,11,8,46\nMeteo,11,8.1,46\n").x.tolist() == [8]


def test_the_lists_units_concern_only_the_variables_that_they_suit(tmp_path):
    rows = "".join(f"{name},2024-01-0{day},1,10\n" for name in "ABC" for day in (1, 2))
    source = written(tmp_path / "a.csv", f"id,date,rain,temp\n{rows}")
    stations = joined(tmp_path, source, "id,lon,lat,unit\nA,8,46,mm\nB,9,46,mm\nC,10,46,in\n")
    np.testing.assert_allclose(
        [stations.variable(name).values[0] for name in ("rain", "temp")], [[1, 1, 25.4], [10] * 3]
    )


@pytest.mark.parametrize(
    ("header", "cells", "options", "right"),
    [
        ("temp,rh,unit", ["10,50,C", "50,50,F", "10,50,C"], {}, {"temp": [10, 10, 10], "rh": [50, 50, 50]}),
        ("temp,unit", ["10,C", "50,F", "10,C"], {"as_written": "units"}, {"temp": [10, 50, 10]}),
        ("unit,temp", ["101,1", "102,2", "102,3"], {}, {"temp": [1, 2, 3]}),
        ("unit,temp", ["A,1", "B,2", "C,3"], {}, {"temp": [1, 2, 3]}),
        ("temp,unit,dew (°C)", ["10,C,1", "50,F,2", "10,C,3"], {}, {"temp": [10, 10, 10], "dew": [1, 2, 3]}),
        ("level,unit,rain_mm", ["1,m,1", "10,ft,2", "1,m,3"], {}, {"level": [1, 3.048, 1], "rain_mm": [1, 2, 3]}),
        ("temp_c,unit,rh", ["1,C,60", "2,F,60", "3,C,60"], {}, {"temp_c": [1, 2, 3], "rh": [60, 60, 60]}),
        ("temp_in,temp (2 m),unit", ["0,0,C", "50,50,F", "0,0,C"], {}, {"temp_in": [0, 10, 0], "temp": [0, 10, 0]}),
        ("flag,v,flag,snow", ["ok,1,ok,", "bad,2,ok,", "ok,3,ok,"], {}, {"v": [1, NAN, 3]}),
        ("v,qflag", ["1,NA", "2,G", "3,NA"], {}, {"v": [1, NAN, 3]}),
        ("flag,v,flag,w,flag", ["A,1,ok,1,ok", "A,2,bad,2,ok", "A,3,ok,3,ok"], {}, {"v": [1, NAN, 3], "w": [1, 2, 3]}),
        ("v,qflag", ["1,G", "2,E", "3,A"], {}, {"v": [1, 2, 3]}),
        ("tmax,rain,days_acc", ["1,1,1", "2,2,3", "3,3,1"], {}, {"tmax": [1, 2, 3], "rain": [1, NAN, 3]}),
        ("qc_a,v,qc_b,w", ["ok,1,ok,1", "ok,2,bad,2", "ok,3,ok,3"], {}, {"v": [1, 2, 3], "w": [1, NAN, 3]}),
        ("RR,QRR,TN,QTN", ["1,1,1,1", "2,1,2,2"], {"bad_flag": "QTN=2"}, {"RR": [1, 2], "TN": [1, NAN]}),
        ("v,qc", ["1,0.0", "2,3.0", "3,"], {"bad_flag": "3"}, {"v": [1, NAN, 3]}),
        ("TMP", ['"+0123,1"', '"+9999,9"', '"+0555,3"', '"-0010,1"'], {}, {"TMP": [12.3, NAN, NAN, -1]}),
        ("rain_probability", sorted([10, 20, 30, 40] * 4), {}, {"rain_probability": sorted([10, 20, 30, 40] * 4)}),
        ("rain", [100, 101, 102, 100] * 8, {}, {"rain": [100, 101, 102, 100] * 8}),
    ],
)
def test_units_flags_and_totals_reach_no_further_than_they_should(tmp_path, header, cells, options, right):
    stations = one_station(tmp_path, f"date,{header}", daily(cells), **options)
    for name, values in right.items():
        np.testing.assert_allclose(stations.variable(name).values[:, 0], values)


@pytest.mark.parametrize("per_day", ["/day", " d-1"])
def test_unknown_units_are_not_pooled(tmp_path, per_day):
    with pytest.raises(InputError, match=r"several units.*--as-written units"):
        one_station(tmp_path, "date,rain,unit,temp", daily([f"1,in{per_day},1", f"2,mm{per_day},2"])).variable("rain")


def test_hemispheres_after_both_coordinates_need_no_known_title(tmp_path):
    stations = read_stations(written(tmp_path / "a.csv", "id,lat,NorS,lon,EorW\nA,46,S,70,E\nB,47,S,71,E\n"))
    assert (stations.x.tolist(), stations.y.tolist()) == ([70, 71], [-46, -47])


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("gauge_no,date,time", "{0},2024-01-01,0{1}:00"),
        ("device_id,time", "{0},2024-01-01 0{1}:00:0{0}"),
        ("gauge_no,date", "{0},2024-01-0{1}"),
    ],
)
def test_numbers_are_joined_despite_hours_own_seconds_and_repeated_rows(tmp_path, header, row):
    rows = "".join(f"{row.format(station, step)},{10 * station}\n" for station in (1, 3) for step in (1, 2, 3, 3))
    stations = joined(tmp_path, written(tmp_path / "a.csv", f"{header},v\n{rows}"))
    assert (stations.x.tolist(), np.nanmax(stations.variable("v").values, axis=0).tolist()) == ([8, 10], [10, 30])


def test_a_legend_scales_whole_numbers_and_names_traces(tmp_path):
    legend = "# RH: amount (in 0.1 mm) (-1 for <0.05 mm)\n# TG: recorded in 0.1 C steps\n"
    stations = one_station(tmp_path, "date,RH,TG", daily(["25,10.0", "-1,10.1"]), legend)
    assert [stations.variable(name).values[:, 0].tolist() for name in ("RH", "TG")] == [[2.5, 0], [10, 10.1]]


def test_ghcn_by_station_is_in_tenths(tmp_path):
    header = '"STATION","DATE","LATITUDE","LONGITUDE","ELEVATION","NAME","TMAX","TMAX_ATTRIBUTES"\n'
    rows = "".join(f'"USC00010000","2024-01-0{day}","46","8","9","A","  20{day}",",,7"\n' for day in (1, 2))
    assert table_of(written(tmp_path / "a.csv", header + rows), "TMAX")[1].values.tolist() == [[20.1], [20.2]]
    converted = header + rows.replace('"  ', '"')
    assert table_of(written(tmp_path / "b.csv", converted), "TMAX")[1].values.tolist() == [[201], [202]]


def test_a_sensors_height_is_no_unit_to_convert(tmp_path):
    members = {f"{z}.csv": f"id,lon,lat,date,wind ({z} m)\nS{z},{z},46,2024-01-01,5\n" for z in (2, 10)}
    with pytest.raises(InputError, match="several units"):
        read_stations(packed(tmp_path, members)).variable("wind")


@pytest.mark.parametrize(
    ("header", "rows", "first", "last"),
    [
        (
            "year,Apr,Aug,Dec,Feb,Jan,Jul,Jun,Mar,May,Nov,Oct,Sep",
            ["2020" + ",1" * 12, "2021" + ",1" * 12],
            "2020-01",
            "2021-12",
        ),
        ("water_year,day,v", ["2020,1,1", "2020,366,1"], "2019-10-01", "2020-09-30"),
        ("year,month,v", ["2019/20,7,1", "2019/20,6,1", "2020/21,7,1"], "2019-07", "2020-07"),
        ("date,v", ["2023011,1", "2023021,1", "2023031,1"], "2023-01-11", "2023-01-31"),
        ("timestamp,v", ["-86400,1", "0,1", "86400,1"], "1969-12-31", "1970-01-02"),
        ("time,tz,v", ["2023-01-01 09:00,AEST,1", "2023-01-02 09:00,AEST,1"], "2023-01-01T09", "2023-01-02T09"),
    ],
)
def test_times(tmp_path, header, rows, first, last):
    [readings] = one_station(tmp_path, header, rows).readings.values()
    assert (readings.times[0][: len(first)], readings.times[-1][: len(last)]) == (first, last)


def test_options_that_nothing_answers_to_are_refused(tmp_path):
    source = written(tmp_path / "b.csv", "nr,date,v,qc\n1,2024-01-01,1,3\n1,2024-01-02,2,0\n")
    with pytest.raises(InputError, match="qcc"):
        joined(tmp_path, source, bad_flag="qcc=3")
    with pytest.raises(InputError, match="no list of positions"):
        one_station(tmp_path, "date,v", daily([1, 2]), id_column="id=nr")
    with pytest.raises(InputError, match="--water-year concerns readings"):
        placement.evaluate(run=tmp_path, table_options=TableOptions(water_year=7))
    with pytest.raises(InputError, match="call it day"):
        one_station(tmp_path, "water_year,doy,v", ["2020,1,1", "2020,2,1"])
