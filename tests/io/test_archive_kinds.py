"""Other files of the kinds that `archives/` shows, and sound ones that must be left alone."""

import io

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from inputs import daily, packed, table_of, written

import placement
from placement import InputError
from placement.core.progress import watching
from placement.io.station_types import read_types
from placement.io.tables.reading import TableOptions, read_stations

pytestmark = pytest.mark.filterwarnings("ignore::placement.InputWarning")
NAN = np.nan


@pytest.fixture
def read(tmp_path):
    """Read one station's rows under a header, to which the name and the position are added."""

    def of_one_station(header, rows, variable=None, **options):
        text = f"id,lon,lat,{header}\n" + "".join(f"A,8,46,{row}\n" for row in rows)
        return table_of(written(tmp_path / "a.csv", text), variable, **options)[1:]

    return of_one_station


@pytest.mark.parametrize(
    ("header", "cells", "options", "right"),
    [
        ("v,unit", ["10,m/s", "36,km/h", "5,m s-1", "10,kt"], {}, [10, 10, 5, 5.144]),
        ("v,v_units,w", ["1,in,5", "2,mm,5", "3,mm,5"], {}, [25.4, 2, 3]),
        ("v,qc", ["1,ok", "2,suspect", "3,ok"], {}, [1, NAN, 3]),
        ("v,w,w_flag", ["1,1,", "2,2,bad", "3,3,"], {}, [1, 2, 3]),
        ("v,v_ATTRIBUTES", ['1,",,7"', '2,",G,7"', '3,"T,,7"'], {}, [1, NAN, 3]),
        ("v,air quality", ["1,good", "2,bad", "3,good"], {}, [1, 2, 3]),
        ("v,qflag", ["1,G", "2,G", "3,"], {}, [1, 2, 3]),
        ("v,qc", ["1,0", "2,3", "3,4"], {"bad_flag": ["3", "4"]}, [1, NAN, NAN]),
        ("v,merk", ["1,", "2,x", "3,"], {"bad_flag": "merk=x"}, [1, NAN, 3]),
        ("v", [1, 2, 3, 4, "1..2", 6, 7, 8, 9], {}, [1, 2, 3, 4, NAN, 6, 7, 8, 9]),
        ("v", [1, 2, 3, 9991, -9996, 5], {}, [1, 2, 3, NAN, NAN, 5]),
        ("v", [-980, -985, -991, -996, -970], {}, [-980, -985, -991, -996, -970]),
    ],
)
def test_units_flags_and_codes(read, header, cells, options, right):
    np.testing.assert_allclose(read(f"date,{header}", daily(cells), "v", **options)[0].values[:, 0], right, atol=1e-3)


def test_flags_of_unknown_meaning_are_told_of(read):
    readings, notes = read("date,v,qc", daily(["1,0", "2,3", "3,0"]))
    assert (readings.name, "quality flags ('0', '3')" in notes, "--bad-flag" in notes) == ("v", True, True)


@pytest.mark.parametrize(
    ("header", "cells", "options", "words"),
    [
        ("v,unit", ["1,mm", "2,°C"], {}, r"several units \(mm, °C\)"),
        ("v,unit", ["1,°F", "2,°C", "3,"], {}, "some readings state none"),
        ("v", [1, 2], {"bad_flag": "3"}, "--bad-flag COLUMN=3"),
        ("v", [1, 2], {"water_year": 10}, "Drop --water-year"),
        ("v", [1, 2], {"bad_flag": "3", "as_written": "flags"}, "Drop one"),
        ("v", [1, "a", 2, "b", 3, 4, 5, 6, 7], {}, "not a number"),
    ],
)
def test_what_cannot_be_settled_is_refused(read, header, cells, options, words):
    with pytest.raises(InputError, match=words):
        read(f"date,{header}", daily(cells), "v", **options)


def test_coded_amounts_are_tenths(read):
    assert read("date,precip", daily([1.5, 0, 31025, 32700, 2, 0]))[0].values[:, 0].tolist() == [1.5, 0, 2.5, 0, 2, 0]


@pytest.mark.parametrize("seed", range(5))
def test_running_totals_are_undone_and_amounts_are_left_alone(read, seed):
    rng = np.random.default_rng(seed)
    rain = (rng.gamma(0.7, 8, 120) * (rng.random(120) < 0.5)).round(1)
    rain[60] = 0.1
    totals = np.concatenate([rain[:60].cumsum(), rain[60:].cumsum()]).round(1)
    assert read("date,rain", daily(rain))[0].values[:, 0].tolist() == rain.tolist()
    np.testing.assert_allclose(read("date,rain", daily(totals))[0].values[:, 0], [NAN, *rain[1:]], atol=1e-6)


def test_what_fell_in_a_gap_belongs_to_no_step(read):
    totals = [*range(1, 13), "", 20, 20, 21]
    np.testing.assert_array_equal(read("date,rain", daily(totals))[0].values[-5:, 0], [1, NAN, NAN, 0, 1])


@pytest.mark.parametrize(
    ("header", "rows", "options", "times"),
    [
        ("time", ["2000000000", "2000003600"], {}, ["2033-05-18T03:33", "2033-05-18T04:33"]),
        ("time", ["-315619200", "946684800"], {}, ["1960-01-01T00:00", "2000-01-01T00:00"]),
        ("time", ["1770076800000", "1770080400000"], {}, ["2026-02-03T00:00", "2026-02-03T01:00"]),
        ("epoch", ["0", "3600"], {}, ["1970-01-01T00:00", "1970-01-01T01:00"]),
        ("time", ["2023010100", "2023010101"], {}, ["2023-01-01T00:00", "2023-01-01T01:00"]),
        ("date", ["2023033", "2023041"], {}, ["2023-03-21T00:00", "2023-04-01T00:00"]),
        ("date", ["2023031", "2023032"], {}, ["2023-01-31T00:00", "2023-02-01T00:00"]),
        ("year,dekad", ["2023,3", "2023,36"], {}, ["2023-01-21T00:00", "2023-12-21T00:00"]),
        ("yyyymm,day", ["202302,28", "202303,1"], {}, ["2023-02-28T00:00", "2023-03-01T00:00"]),
        ("WY,month", ["2020,12", "2020,1"], {}, ["2019-12-01T00:00", "2020-01-01T00:00"]),
        ("year,month", ["2019/20,12", "2019/20,1"], {}, ["2019-12-01T00:00", "2020-01-01T00:00"]),
        ("year,month", ["2020,7", "2020,6"], {"water_year": "7:start"}, ["2020-07-01T00:00", "2021-06-01T00:00"]),
        ("time,tz", ["2023-10-29 02:30,Europe/Rome"] * 2, {}, ["2023-10-29T00:30", "2023-10-29T01:30"]),
        (
            "time,utc_offset",
            ["2023-01-01 06:00,5.5", "2023-01-01 07:00,5.5"],
            {},
            ["2023-01-01T00:30", "2023-01-01T01:30"],
        ),
        (
            "time,tz",
            ["2023-01-01T06:00Z,Asia/Tokyo", "2023-01-01T07:00Z,Asia/Tokyo"],
            {},
            ["2023-01-01T06:00", "2023-01-01T07:00"],
        ),
        ("date,tz", ["2023-01-01,Asia/Tokyo", "2023-01-02,Asia/Tokyo"], {}, ["2023-01-01T00:00", "2023-01-02T00:00"]),
    ],
)
def test_times(read, header, rows, options, times):
    readings = read(f"{header},v", [f"{row},{n}" for n, row in enumerate(rows)], "v", **options)[0]
    assert ([time[:16] for time in readings.times], readings.values[:, 0].tolist()) == (times, [0, 1])


def test_days_down_and_months_across_in_french(read):
    months = "janv,févr,mars,avr,mai,juin,juil,août,sept,oct,nov,déc"
    rows = [f"2023,{day}," + ",".join(str(100 * month + day) for month in range(1, 13)) for day in range(1, 32)]
    readings = read(f"annee,jour,{months}", rows)[0]
    assert readings.values[:, 0].tolist() == [100 * day.month + day.day for day in pd.date_range("2023", "2023-12-31")]


@pytest.mark.parametrize("faulty", ["2024-02-30,5", "total,5", ",5", "2024-03-01,5,6"])
def test_one_bad_row_is_reported_and_left_out(read, faulty):
    readings, notes = read("date,v", [*daily(range(9)), faulty])
    assert (readings.values[:, 0].tolist(), "line 11" in notes, "left out" in notes) == (list(range(9)), True, True)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("lat_s,lon_w", "33.5,70.25"),
        ("lat,NS,lon,EW", "33.5,S,70.25,W"),
        ("lat_deg,lat_min,lat_sec,lon_deg,lon_min,lon_sec", "-33,30,0,-70,14,60"),
        ("lat (DDMM),lon (DDDMM)", "3330S,07015W"),
        ("lat (dd.mmss),lon (dd.mmss)", "-33.3000,-70.1500"),
        ("lat_va,long_va,dec_lat_va,dec_long_va", "333000,701500,-33.5,-70.25"),
        ("Latitude (S),Longitude (W)", "-33.5,-70.25"),
    ],
)
def test_degrees(tmp_path, header, row):
    stations = read_stations(written(tmp_path / "a.csv", f"id,{header}\nA,{row}\n"))
    assert (stations.x[0], stations.y[0]) == pytest.approx((-70.25, -33.5))


@pytest.mark.parametrize(
    "above",
    [
        "Station: {name}\nLatitude: 46.5, Longitude: {lon}, Elevation: 500 m\n\n",
        '"Station Name","{name}"\n"Latitude","46.5"\n"Longitude","{lon}"\n"Elevation","500"\n\n',
        "ESTACAO:;{name}\nLATITUDE:;46,5\nLONGITUDE:;{lon}\nALTITUDE:;500\n",
        "# site = {name}\n# Location: Lat 46.5 Lon {lon} Alt 500\n",
        "name,latitude,longitude,elevation\n{name},46°30'N,{lon},500\n",
    ],
)
def test_a_position_above_each_files_table(tmp_path, above):
    table = "date,v\n2024-01-01,{lon}.5\n2024-01-02,0.5\n"
    members = {f"{lon}.csv": (above + table).format(name=name, lon=lon) for name, lon in (("Alp", 8), ("Bog", 9))}
    stations, readings, _ = table_of(packed(tmp_path, members))
    assert (stations.names, stations.x.tolist(), stations.y.tolist()) == (("Alp", "Bog"), [8, 9], [46.5, 46.5])
    assert (stations.elevation.tolist(), readings.values[0].tolist()) == ([500, 500], [8.5, 9.5])


def test_a_position_above_a_workbooks_table(tmp_path):
    rows = [["Latitude", 46.5], ["Longitude", 8], [None, None], ["date", "v"], ["2024-01-01", 1], ["2024-01-02", 2]]
    pd.DataFrame(rows).to_excel(tmp_path / "a.xlsx", header=False, index=False)
    stations, readings, _ = table_of(tmp_path / "a.xlsx")
    assert (stations.x.tolist(), readings.values.tolist()) == ([8], [[1], [2]])


def test_a_position_above_several_stations_is_not_theirs(tmp_path):
    text = "# latitude: 46\n# longitude: 8\nstation,date,v\nA,2024-01-01,1\nB,2024-01-01,2\n"
    with pytest.raises(InputError, match="--positions"):
        read_stations(written(tmp_path / "a.csv", text))


def test_files_may_differ_in_titles_order_and_units(tmp_path):
    members = {
        "a.csv": "id,lon,lat,elev (m),date,t (°C)\nA,8,46,100,2024-01-01,1\nA,8,46,100,2024-01-02,2\n",
        "b.csv": "Time;T [degF];Latitude;Longitude;Station;Elevation (ft)\n2024-01-01;50;46;9;B;1000\n",
        "c.csv": "when;what\n",
    }
    stations, readings, notes = table_of(packed(tmp_path, members))
    np.testing.assert_allclose(readings.values, [[1, 10], [2, NAN]])
    assert (stations.elevation.tolist(), readings.unit, "found in them: c.csv" in notes) == ([100, 304.8], "°C", True)


def test_smet_states_its_own_scales_and_code(tmp_path):
    above = "SMET 1.1 ASCII\n[HEADER]\nlatitude = 46\nlongitude = 8\nnodata = -7\nfields = timestamp TA\n"
    text = f"{above}units_offset = 0 273.15\n[DATA]\n2024-01-01T00:00 1.5\n2024-01-01T01:00 -7\n"
    readings = table_of(written(tmp_path / "a.smet", text))[1]
    np.testing.assert_allclose(readings.values[:, 0], [274.65, NAN])
    assert readings.unit == "K"


def test_ghcn_by_year(tmp_path):
    rows = [
        f"USC0099010{n},2023010{day},TMAX,{n}{day}0,,{'I' if n == day == 1 else ''},7,0700"
        for n in (1, 2)
        for day in (1, 2)
    ]
    places = written(tmp_path / "list.csv", "id,lon,lat\nUSC00990101,8,46\nUSC00990102,9,46\n")
    readings = table_of(written(tmp_path / "2023.csv", "\n".join(rows)), "TMAX", positions=places)[1]
    np.testing.assert_array_equal(readings.values, [[NAN, 21], [12, 22]])


def test_parquet_in_folders_by_station(tmp_path):
    members = {}
    for name, lon in (("Alp", 8), ("Bog", 9)):
        days = pd.date_range("2024-01-01 01:00", periods=2, tz="Europe/Rome")
        frame = pd.DataFrame({"time": days, "lon": lon, "lat": 46, "v": np.float32([15.3, NAN])})
        frame.to_parquet(content := io.BytesIO())
        members[f"station={name}/part.parquet"] = content.getvalue()
    stations, readings, _ = table_of(packed(tmp_path, members))
    assert (stations.names, readings.times[0], readings.values[0, 0]) == (("Alp", "Bog"), "2024-01-01T00:00:00", 15.3)
    with pytest.raises(InputError, match="truncated or damaged"):
        read_stations(written(tmp_path / "cut.parquet", content.getvalue()[:200]))


def test_many_files_report_progress_and_few_notes(tmp_path):
    members = {f"s{n}.csv": f"# lat: 46\n# lon: {n}\ndate,v\n2024-01-01,1\n2024-01-02,2\n" for n in range(30)}
    reports = []
    with watching(lambda *report: reports.append(report)):
        found = placement.inspect(packed(tmp_path, members), table_options=TableOptions())
    assert reports == [("Reading the files", done, 30) for done in range(31)]
    assert (found.count, len(found.notes) < 15, "20 more such notes" in " ".join(found.notes)) == (30, True, True)


def test_a_series_may_state_each_position_once(tmp_path):
    text = "id,lon,lat,date,v\nA,8,46,2024-01-01,1\nA,,,2024-01-02,2\nB,,,2024-01-02,3\n"
    stations, readings, _ = table_of(written(tmp_path / "a.csv", text))
    assert (stations.names, readings.values.tolist(), stations.unplaced) == (("A",), [[1], [2]], ("B",))


def test_a_types_file_copied_from_a_page(tmp_path):
    text = "[types.cheap]\nprice =\xa0300\nnoise = { t = 0.5 }\n"
    assert read_types(written(tmp_path / "a.toml", text))[0].price == 300
    with pytest.raises(InputError, match="Correct that line: ```toml"):
        read_types(written(tmp_path / "a.toml", f"```toml\n{text}```"))


def one_station(lon, values, unit, **more):
    variables = {"v": ("time", values, {"units": unit, "ancillary_variables": "qc"}), **more}
    return xr.Dataset(variables, {"time": pd.date_range("2024-01-01", periods=len(values)), "lon": lon, "lat": 46.0})


def test_netcdf_files_may_differ_in_units(tmp_path):
    for name, lon, values, unit in (("a", 8.0, [1.0, 2, 3], "degC"), ("b", 9.0, [283.15, 284.15], "K")):
        one_station(lon, values, unit).to_netcdf(tmp_path / f"{name}.nc")
    _, readings, notes = table_of(packed(tmp_path, {path.name: path.read_bytes() for path in tmp_path.glob("*.nc")}))
    np.testing.assert_allclose(readings.values, [[1, 10], [2, 11], [3, NAN]])
    assert "K was converted to degC" in notes


@pytest.mark.parametrize(("options", "right"), [({}, [1, NAN, 3]), ({"bad_flag": "qc=1"}, [1, 2, NAN])])
def test_netcdf_flags_count_by_their_meanings(options, right):
    meanings = {"flag_values": np.int8([0, 1, 4]), "flag_meanings": "good probably_good bad_data"}
    data = one_station(8.0, [1.0, 2, 3], "mm", qc=("time", np.int8([0, 4, 1]), meanings))
    np.testing.assert_array_equal(table_of(data, **options)[1].values[:, 0], right)
    with pytest.raises(InputError, match="Drop --bad-flag other=1"):
        table_of(data, bad_flag="other=1")
