"""CF station files with unused space, files of one station, and archives of those."""

import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from inputs import cube, table_of
from netCDF4 import default_fillvals

import placement
from placement import GridOptions, InputError, TableOptions
from placement.core.errors import collect_notes
from placement.io.tables.reading import is_station_source, read_stations
from placement.io.tables.station_records import read_records

NAN = np.nan
DAYS = {"units": "days since 2024-01-01"}
UNWRITTEN = default_fillvals["i4"]
PLACES = xr.Dataset(
    {
        "lon": ("s", [8, 9, NAN]),
        "lat": ("s", [46, 47, NAN]),
        "code": ("s", ["A", "B", ""], {"cf_role": "timeseries_id"}),
    }
)


def saved(data, path):
    path.parent.mkdir(parents=True, exist_ok=True)
    data.to_netcdf(path)
    return path


def ragged(link, time=(1, 0, 1, NAN, NAN), t=(4, 1, 2, NAN, NAN)):
    return PLACES.assign(t=("obs", np.array(t)), time=("obs", np.array(time), DAYS), link=link)


def counts(*values, **attrs):
    return "s", np.int32(values), {"sample_dimension": "obs", **attrs}


def index(*values, **attrs):
    return "obs", np.int32(values), {"instance_dimension": "s", **attrs}


@pytest.mark.parametrize(
    "data",
    [
        ragged(counts(1, 2, 0)),
        ragged(counts(1, 2, -1, _FillValue=-1)),
        ragged(counts(1, 2, UNWRITTEN), time=(1, 0, 1, 0, 0), t=(4, 1, 2, 0, 0)),
        ragged(counts(1, 4, 0), time=np.int32([1, 0, 1, UNWRITTEN, UNWRITTEN])),
        ragged(counts(1, 4, 0), time=(1, 0, 1, -9999, 9.97e36)),
        ragged(index(0, 1, 1, -1, -1), time=(1, 0, 1, 5, 5)),
        ragged(index(0, 1, 1, 99, 99, _FillValue=99)),
        ragged(index(0, 1, 1, UNWRITTEN, UNWRITTEN)),
        PLACES.assign(
            t=(("s", "obs"), [[4, NAN], [1, 2], [NAN, NAN]]),
            time=(("s", "obs"), [[1, 9.97e36], [0, 1], [NAN, NAN]], DAYS),
        ),
        PLACES.assign(t=(("time", "s"), [[NAN, 1, NAN], [4, 2, NAN], [NAN] * 3]), time=("time", [0, 1, NAN], DAYS)),
    ],
)
def test_unused_space_holds_no_stations_times_or_readings(tmp_path, data):
    stations, readings, notes = table_of(saved(data, tmp_path / "a.nc"))
    assert (stations.names, stations.left_out, "no station or no time" in notes) == (("A", "B"), 0, False)
    assert readings.times == ("2024-01-01T00:00:00", "2024-01-02T00:00:00")
    np.testing.assert_array_equal(readings.values, [[NAN, 1], [4, 2]])


def test_faults_of_ragged_arrays_are_told():
    assert "1 value(s) of 't' have no station" in table_of(ragged(counts(1, 1, 0)))[2]
    with pytest.raises(InputError, match=r"counts 7 readings .* has 5"):
        table_of(ragged(counts(3, 4, 0)))
    _, readings, notes = table_of(ragged(index(1, 2, 2, -1, -1)).isel(s=[0, 1]))
    assert "count the stations from 1" in notes
    np.testing.assert_array_equal(readings.values, [[NAN, 1], [4, 2]])


def test_a_day_that_happens_to_be_numbered_minus_9999_stays():
    assert len(table_of(ragged(counts(1, 2, 0), time=(-10_000, -9999, -9998, NAN, NAN)))[1].times) == 3


def series(values=(1.0, 2.0), start=0, name="t", unit="degC", **attrs):
    time = ("time", start + np.arange(len(values)), DAYS)
    return xr.Dataset({name: ("time", np.array(values, float), {"units": unit})}, {"time": time}, attrs)


def station(code, lon, **settings):
    data = series(**settings).assign(lon=float(lon), lat=46.5, alt=100.0 * lon)
    return data.assign(code=((), code, {"cf_role": "timeseries_id"})) if code else data


EXTENT = {"lon": -8.0, "lat": 46.5, "vertical": 800}
ALDER = series().assign(lon=-8.0, lat=np.float32(46.5), alt=800)


@pytest.mark.parametrize(
    ("data", "name"),
    [
        (ALDER.assign(code=((), "007", {"cf_role": "timeseries_id"})), "007"),
        (ALDER.assign(station_name=b"Alder").expand_dims("station"), "Alder"),
        (ALDER.set_coords(["lon", "lat"]).expand_dims(["lat", "lon"]), "site_1"),
        (ALDER.expand_dims(y=[1], x=[1]).assign_attrs(site_name="Alder", id="doi:10.1/1"), "Alder"),
        (ALDER.broadcast_like(ALDER.t), "site_1"),
        (ALDER.rename_dims(time="obs"), "site_1"),
        (series(**{f"geospatial_{k}_{end}": v for k, v in EXTENT.items() for end in ("min", "max")}), "site_1"),
        (series(station_id=44, Longitude="8.0 W", station_latitude="46.5 degrees_north", elevation="800 m"), "44"),
    ],
)
def test_a_file_of_one_station(tmp_path, data, name):
    path = saved(data, tmp_path / "site_1.nc")
    stations, readings, _ = table_of(path)
    assert is_station_source(path)
    assert (stations.names, *stations.x, *stations.y, *stations.heights) == ((name,), -8, 46.5, 800)
    assert (readings.values.tolist(), readings.times[1]) == ([[1], [2]], "2024-01-02T00:00:00")


def test_the_height_of_a_single_stations_sensor_is_no_elevation():
    assert read_stations(ALDER.drop_vars("alt").assign_coords(height=2.0)).elevation is None


def test_a_grid_with_the_position_of_its_centre_is_no_station():
    radar = cube().rename(lon="x", lat="y")
    grids = [radar.assign(lon=8.0, lat=46.0), radar.assign_attrs(latitude=46, longitude=8), cube().isel(lat=[0])]
    assert not any(map(is_station_source, grids))


def archive(folder, files):
    for name, data in files.items():
        saved(data, folder / "files" / f"{name}.nc")
    return shutil.make_archive(folder / "all", "zip", folder / "files")


def test_an_archive_by_station_year_and_variable_is_one_set(tmp_path):
    files = {
        "a1": station("A", 8),
        "a2": station("A", 8.0001, values=(2, 3), start=1),
        "a3": station("A", 8, name="wind_direction", unit="degrees"),
        "b": station("B", 9, values=(5, 6), start=2),
        "c": station("C", 9.001, name="T"),
        "d": station("D", NAN),
        "e": station("E", 10),
        "terrain": cube(1),
    }
    path = archive(tmp_path, files)
    stations, readings, notes = table_of(path, "t")
    assert (stations.names, list(stations.readings)) == (("A", "B", "C", "E"), ["t", "wind_direction"])
    np.testing.assert_allclose(stations.heights, [800, 900, 900.1, 1000], atol=0.02)
    expected = [[1, NAN, 1, 1], [2, NAN, 2, 2], [3, 5, NAN, NAN], [NAN, 6, NAN, NAN]]
    np.testing.assert_array_equal(readings.values, expected)
    assert ("Stations: D" in notes, "no stations: terrain.nc" in notes, notes.count("taken as metres")) == (
        True,
        True,
        1,
    )
    with collect_notes():
        records = read_records([path], ["t"], TableOptions(), GridOptions(), None)[0]
    np.testing.assert_array_equal(records.variable("t").values, expected)


@pytest.mark.parametrize("stated", ["", "network"])
def test_files_name_the_stations_that_have_no_names_of_their_own(tmp_path, stated):
    files = {
        "data/2023/Alder_2023": station(stated, 8),
        "data/2024/Alder_2024": station(stated, 8, start=2),
        "data/Birch": station(stated, 9),
    }
    stations, readings, _ = table_of(archive(tmp_path, files))
    assert stations.names == ("Alder", "Birch")
    np.testing.assert_array_equal(readings.values.T, [[1, 2, 1, 2], [1, 2, NAN, NAN]])


def test_a_period_runs_through_the_files_of_an_archive(tmp_path):
    path = archive(tmp_path, {"1": station("A", 8, values=[1] * 20), "2": station("A", 8, values=[2] * 11, start=20)})
    assert table_of(path, resample="1month:sum")[1].values.tolist() == [[42]]


def test_files_that_contradict_each_other_spoil_only_that_variable(tmp_path):
    files = {"1": station("A", 8), "2": station("A", 8, values=(1, 4)), "3": station("A", 8, name="rh")}
    path = archive(tmp_path, files)
    assert table_of(path, "rh")[1].values.tolist() == [[1], [2]]
    for variable in ("t", None):
        with pytest.raises(InputError, match="differing readings of 't' at station A and the time '2024-01-02"):
            table_of(path, variable)
    assert table_of(path, "t", resample="1d")[1].values.tolist() == [[1], [3]]


def test_an_archives_files_share_the_labels_of_their_times(tmp_path):
    paths = [saved(station("A", 8, start=start), tmp_path / f"{start}.nc") for start in (0, 1)]
    first, second = (read_stations(path).variable("t").times for path in paths)
    assert first[1] is second[0]


def test_an_archive_is_mapped(tmp_path):
    path = archive(tmp_path, {name: station(name, lon, values=(lon, -lon)) for name, lon in zip("ABC", (8, 9, 10))})
    at = pd.DataFrame({"lon": [9.1], "lat": [46.5]})
    assert placement.make_map(path, at=at, interpolator="nearest").dataset.t.values.tolist() == [[9], [-9]]
