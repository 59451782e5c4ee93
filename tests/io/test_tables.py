import csv
import io
import json

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from placement import InputError, TableOptions
from placement.io.tables.reading import read_stations

pytestmark = pytest.mark.filterwarnings("ignore::placement.InputWarning")
HEADERS = [
    ("id", "lon", "lat"),
    ("Station", "Longitude (deg)", "Latitude (deg)"),
    ("Stations_id", "geoLänge", "geoBreite"),
    ("Código", "Longitud", "Latitud"),
    ("site_id", "lng_dd", "lat_dd"),
]


@pytest.fixture
def read(tmp_path):
    def write_and_read(text, **options):
        (tmp_path / "table.csv").write_bytes(text.encode() if isinstance(text, str) else text)
        return read_stations(tmp_path / "table.csv", TableOptions(**options))

    return write_and_read


def degrees_minutes_seconds(value, letters):
    minutes, seconds = divmod(round(abs(value) * 3600, 2), 60)
    return f"{int(minutes // 60)}°{int(minutes % 60):02}'{seconds:05.2f}\"{letters[int(value < 0)]}"


@pytest.mark.full
@settings(max_examples=300)
@given(
    seed=st.integers(0, 999),
    separator=st.sampled_from(",;\t| "),
    decimal=st.sampled_from(".,"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    header=st.sampled_from(HEADERS),
    case=st.sampled_from([str, str.upper, str.lower]),
    title=st.sampled_from(["", "Stations of the network\n\n", "# lon, lat in WGS 84\n"]),
    missing=st.sampled_from(["NA", "-9999", "n/a", "-", "NaN"]),
    dms=st.booleans(),
    order=st.permutations(range(5)),
)
def test_any_dialect_reads_back_the_same_stations(
    tmp_path_factory, seed, separator, decimal, encoding, newline, quoting, header, case, title, missing, dms, order
):
    rng = np.random.default_rng(seed)
    lon, lat, rain = (
        rng.uniform(-179, 179, 6).round(4),
        rng.uniform(-89, 89, 6).round(4),
        rng.uniform(0, 2000, 6).round(1),
    )
    rain[3], names = np.nan, [f"{n:04}" for n in rng.permutation(200)[:6]]
    rows = [[*map(case, header), case("rain"), "remark"]]
    for name, x, y, value in zip(names, lon, lat, rain):
        place = (
            [degrees_minutes_seconds(x, "EW"), degrees_minutes_seconds(y, "NS")] if dms else [f"{x:.4f}", f"{y:.4f}"]
        )
        numbers = [text.replace(".", decimal) for text in (*place, missing if np.isnan(value) else f"{value:.1f}")]
        rows.append([name, *numbers, "Zürich, Süd; 2"])
    text = io.StringIO()
    rows = [[row[column] for column in order] for row in rows]
    csv.writer(text, delimiter=separator, quoting=quoting, lineterminator="\n").writerows([*rows[:3], [], *rows[3:]])
    path = tmp_path_factory.mktemp("dialect") / "table.txt"
    path.write_bytes((title + text.getvalue()).replace("\n", newline).encode(encoding))
    found = read_stations(path)
    assert list(found.names) == names
    np.testing.assert_allclose([found.x, found.y], [lon, lat], atol=1e-5)
    np.testing.assert_array_equal(found.variable("Rain").values[0], rain)


def test_a_workbook_with_a_title_and_a_second_sheet(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    sheet = book.create_sheet("Stations")
    for row in (["Our network"], [], ["ID", "X", "Y", "T [°C]"], [7, 1.234, 2, 3.5], [], ["008", 4, 5, None]):
        sheet.append(row)
    sheet["A4"].number_format = "000"
    book.save(tmp_path / "a.xlsx")
    found = read_stations(tmp_path / "a.xlsx")
    assert (found.names, found.x.tolist(), found.variable("t").unit) == (("007", "008"), [1.234, 4], "°C")


SERIES = {
    "long": "id,x,y,date,t\nB,3,4,2024-01-13,4\nA,1,2,2024-01-02,1\nA,1,2,2024-01-13,2\nB,3,4,2024-01-02,\n",
    "day first": "id;x;y;Datum;t\nB;3;4;13.01.2024;4\nA;1;2;02.01.2024;1\nA;1;2;13.01.2024;2\n",
    "month first": "id,x,y,time,t\nB,3,4,1/13/2024,4\nA,1,2,1/2/2024,1\nA,1,2,1/13/2024,2\n",
    "in parts": "x,y,year,month,day,t\n3,4,2024,1,13,4\n1,2,2024,1,2,1\n1,2,2024,1,13,2\n",
    "repeated": "id,x,y,time,t\nB,3,4,20240113,4\nB,3,4,20240113,4\nA,1,2,20240102,1\nA,1,2,20240113,2\n",
    "wide": "id,x,y,2024-01-13,2024-01-02\nB,3,4,4,\nA,1,2,2,1\n",
}


@pytest.mark.parametrize("form", SERIES)
def test_time_series(read, form):
    found = read(SERIES[form]).variable(None)
    assert found.times == ("2024-01-02T00:00:00", "2024-01-13T00:00:00")
    np.testing.assert_array_equal(found.values, [[np.nan, 1], [4, 2]])


@pytest.mark.parametrize(
    "text",
    ["date,02,01\n2024-01-02,1,\n2024-01-13,2,4\n", "id,date,t\n02,2024-01-02,1\n02,2024-01-13,2\n01,2024-01-13,4\n"],
)
def test_readings_with_their_positions_in_another_table(read, tmp_path, text):
    (tmp_path / "places.csv").write_text("id,x,y\n01,3,4\n02,1,2\n03,5,6\n")
    found = read(text, positions=tmp_path / "places.csv")
    assert found.x.tolist() == [3, 1]
    np.testing.assert_array_equal(found.variable(None).values, [[np.nan, 1], [4, 2]])


@pytest.mark.parametrize("form", ["orthogonal", "indexed", "counted"])
def test_cf_station_files(tmp_path, form):
    days = pd.to_datetime(["2024-01-02", "2024-01-13"])
    data = xr.Dataset(
        {"lon": ("s", [3.0, 1]), "lat": ("s", [4.0, 2]), "code": ("s", ["01", "02"], {"cf_role": "timeseries_id"})}
    )
    if form == "orthogonal":
        data = data.assign(t=(("s", "time"), [[np.nan, 4], [1, 2]])).assign_coords(time=days)
    else:
        link = (
            ("obs", [0, 1, 1], {"instance_dimension": "s"})
            if form == "indexed"
            else ("s", [1, 2], {"sample_dimension": "obs"})
        )
        data = data.assign(t=("obs", [4.0, 1, 2]), time=("obs", days[[1, 0, 1]]), link=link)
    data.to_netcdf(tmp_path / "a.nc")
    found = read_stations(tmp_path / "a.nc")
    assert found.names == ("01", "02")
    np.testing.assert_array_equal(found.variable(None).values, [[np.nan, 1], [4, 2]])


@pytest.mark.parametrize(
    ("text", "message", "options", "expected"),
    [
        ("x;y;v\n1;2;1,234\n", "line 2, column 'v' holds '1,234'.*--decimal", {"decimal": ","}, 1.234),
        ("x;y;v\n1;2;1.234\n", "--decimal", {"decimal": ","}, 1234),
        ("x,y,v\n1,2,5\n3,4,broken\n", "line 3, column 'v' holds 'broken'.*--missing", {"missing": ["broken"]}, 5),
        ("a,b,v\n1,2,5\n", "--x-column", {"x_column": "a", "y_column": "b"}, 5),
        ("x,y,date,v\n1,2,01/02/2024,5\n1,2,02/01/2024,6\n", "--date-order", {"date_order": "dmy"}, 6),
        ("lon,lat,v\n600000,5200000,5\n", "beyond 360 degrees", {"x_column": "lon", "y_column": "lat"}, 5),
    ],
)
def test_an_ambiguous_table_names_the_option_that_settles_it(read, text, message, options, expected):
    with pytest.raises(InputError, match=message):
        read(text).variable("v")
    assert read(text, **options).variable("v").values[0, 0] == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,y\n", "no rows"),
        ("x,y,v\n1,2,3\n4,5,6,7\n", "line 3 has 4 values"),
        ("x,y\n1,2\n3,4x\n", "line 3"),
        ("x,y\nNA,1\n", "no row has"),
    ],
)
def test_broken_tables(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_rows_without_a_position_are_left_out_and_counted(read):
    found = read("name,lon,lat,v\nunits,deg,deg,mm\nA,10,50,1\nB,,,2\nC,0,0,3\nTotal,,,6\n")
    assert (found.names, found.left_out, found.variable("v").unit) == (("A",), 3, "mm")


def test_a_header_in_a_legacy_encoding(read):
    assert read("станция;долгота;широта\nМосква;37,6;55,75\n".encode("cp1251")).names == ("Москва",)


@pytest.mark.parametrize(
    ("file", "count", "x_range"),
    [
        ("forms/dwd_station_list.txt", 1350, (6.0244, 14.9506)),
        ("forms/meteofrance_postesSynop.csv", 62, (-62.852167, 140.001)),
        ("forms/rofental_stations.csv", 3, (636823, 639377)),
        ("stations/colorado_monthly.nc", 376, (-109.483, -101.02)),
        ("stations/colorado_stations.csv", 376, (-109.483, -101.02)),
        ("stations/dwd_temp_obs.txt", 493, (6.0244, 14.9506)),
        ("stations/meuse.csv", 155, (178605, 181390)),
        ("stations/sic97_stations.csv", 467, (-159812, 172891)),
    ],
)
def test_real_tables(data, cli, file, count, x_range):
    found = json.loads(cli("inspect", data / file, "--json").stdout)
    assert (found["kind"], found["count"], found["x_range"]) == ("stations", count, pytest.approx(x_range))


def test_noaas_empty_and_null_positions_are_left_out(data):
    table = pd.read_csv(data / "forms/noaa_isd_history.csv", dtype={"USAF": str}).dropna(subset=["LAT", "LON"])
    table, found = table[(table.LAT != 0) | (table.LON != 0)], read_stations(data / "forms/noaa_isd_history.csv")
    assert (list(found.names), found.y.tolist()) == (table.USAF.tolist(), table.LAT.tolist())


def test_a_spreadsheets_day_numbers_are_dates(tmp_path):
    (tmp_path / "t.csv").write_text("id,x,y,date,rain\nA,1,2,45304,1\nA,1,2,45324.25,2\n")
    assert read_stations(tmp_path / "t.csv").readings["rain"].times == ("2024-01-13T00:00:00", "2024-02-02T06:00:00")
