"""Codes, traces, directions and maps that cannot be right."""

import netCDF4
import numpy as np
import pandas as pd
import pytest
from inputs import HEIGHT, LAT, LON, cube, grid_of, raster, table_of

import placement
from placement import InputError
from placement.io.grids.overlay import read_layer

pytestmark = pytest.mark.filterwarnings("ignore::placement.InputWarning")
RNG = np.random.default_rng(0)
PLACES = pd.DataFrame({"lon": RNG.uniform(8, 8.7, 30), "lat": RNG.uniform(46, 46.5, 30)})


def column(name, low, high, *first):
    values = np.linspace(low, high, 30).round(2).tolist()
    return PLACES.assign(**{name: [*first, *values[len(first) :]]})


@pytest.mark.parametrize(
    ("name", "low", "high", "codes"),
    [
        ("TEMP", 20, 90, [9999.9]),
        ("WDSP", 0, 30, [999.9]),
        ("tmin", -20, 15, [-99.9]),
        ("WSPD", 0, 15, [99.0, 99.0]),
        ("AirTC", -5, 25, [-7999, 6999]),
        ("humidity", 30, 100, [-99, -32768]),
        ("sunshine", 0, 12, [-9, -9]),
        ("rr24", 0, 80, [-2.5]),
        ("precipitation", 0, 300, [-3, -8888]),
        ("lst", 250, 320, [6553.5]),
    ],
)
def test_codes_far_outside_the_rest_are_left_out_and_told_of(name, low, high, codes):
    _, readings, notes = table_of(column(name, low, high, *codes))
    assert np.flatnonzero(np.isnan(readings.values[0])).tolist() == list(range(len(codes)))
    assert all(f"{code:g}" in notes for code in codes)


@pytest.mark.parametrize(
    ("name", "low", "high", "value"),
    [
        ("humidity", 40, 95, 99.9),
        ("pressure", 1010, 1013, 999.9),
        ("rain", 0, 45, 99.9),
        ("temp", 0, 3, -9.9),
        ("rain_anomaly", 0, 40, -3),
        ("balance", -80, 120, -99),
        ("weight", 1, 1, 999),
        ("terrain_curvature", 0, 3, -2),
        ("pr_tend", 0, 3, -1),
    ],
)
def test_true_values_that_look_like_codes_stay(name, low, high, value):
    _, readings, notes = table_of(column(name, low, high, value))
    assert (readings.values[0, 0], notes) == (value, "")


def test_another_value_far_outside_is_reported_and_can_be_named():
    assert "give --missing 4321" in table_of(column("t", 0, 20, 4321))[2]
    assert np.isnan(table_of(column("t", 0, 20, 4321), missing=[4321])[1].values[0, 0])


@pytest.mark.parametrize(
    ("dtype", "code"), [("int16", -32767), ("uint16", 65535), ("float32", -99.9), ("float32", 1e15)]
)
def test_untagged_codes_in_a_raster(tmp_path, dtype, code):
    values = np.where(HEIGHT > 1200, code, HEIGHT).astype(dtype)
    np.testing.assert_array_equal(np.isnan(grid_of(raster(tmp_path / "a.tif", values))[1][0]), HEIGHT > 1200)


@pytest.mark.usefixtures("without_report")
def test_a_named_code_applies_to_grids_and_their_terrain(cli, tmp_path):
    data = cube().where(cube().lon > 8.05, 7.7).astype("f4")
    data.to_netcdf(tmp_path / "a.nc")
    dem = raster(tmp_path / "dem.tif", np.where(LAT[:, None] > 46.05, HEIGHT, 0))
    flags = ("--missing=7.7", "--missing=0", "--elevation", dem, "--stations=3", "--generations=1", "--interpolator=ok")
    assert cli("plan", tmp_path / "a.nc", *flags, "--out", tmp_path / "run").returncode == 0
    assert placement.plan(tmp_path / "run" / "study.toml").record.cells == 5 * 7


@pytest.mark.parametrize(
    "attrs", [{"missing_value": "-5.5"}, {"missing_value": np.float64(-5.5001)}, {"FillValue": -5.5}]
)
def test_a_code_of_another_type_than_the_values(tmp_path, attrs):
    with netCDF4.Dataset(tmp_path / "a.nc", "w") as file:
        for name, axis in (("lat", LAT), ("lon", LON)):
            file.createDimension(name, len(axis))
            file.createVariable(name, "f8", name)[:] = axis
        variable = file.createVariable("t", "f4", ("lat", "lon"))
        variable[:] = np.where(HEIGHT > 1200, float(*attrs.values()), HEIGHT / 100 - 10)
        variable.setncatts(attrs)
    np.testing.assert_array_equal(np.isnan(grid_of(tmp_path / "a.nc")[1][0]), HEIGHT > 1200)


@pytest.mark.parametrize("trace", ["T", "Tr", "TRACE", "Ip", "<0.1", "0.00T", -1, -0.1])
def test_a_trace_is_zero(trace):
    _, readings, notes = table_of(column("prec", 0, 9, trace))
    assert (readings.values[0, 0], "trace" in notes) == (0, True)


@pytest.mark.parametrize(
    "name",
    [
        "drct",
        "wind_deg",
        "winddirAvg",
        "Vindriktning",
        "th (Degrees Clockwise from north)",
        "WindDir_D1_WVT",
        "wd (°)",
        "WD10M",
        "WDF2",
        "DDVEC",
        "DXY",
        "dkl010z0",
        "Windrichtung",
        "wind_from_direction",
        "Wind Dir (10s deg)",
        "direccion_viento",
        "D",
    ],
)
def test_directions_are_refused(name):
    with pytest.raises(InputError, match="is a direction"):
        placement.compare(column(name, 5, 355), interpolator="idw")


@pytest.mark.parametrize(
    ("name", "high"), [("DD", 25), ("dir", 900), ("T (deg C)", 300), ("wind_dir_sd", 90), ("direct", 300)]
)
def test_other_variables_with_such_names_are_not(name, high):
    assert placement.compare(column(name, 0, high), interpolator="idw").results[0].n == 30


def test_a_map_far_outside_its_readings_is_reported():
    table = PLACES.assign(elevation=np.linspace(400, 420, 30), t=np.linspace(10, 8, 30))
    dem = cube().assign(elevation=(("lat", "lon"), HEIGHT))
    assert "far outside the readings" in " ".join(placement.make_map(table, dem, interpolator="ked").notes)
    assert placement.make_map(table, dem).notes == []


@pytest.mark.parametrize("count", [1, 2])
@pytest.mark.parametrize("interpolator", ["ok", "idw"])
def test_a_standard_error_that_cannot_be_known_is_missing(count, interpolator):
    table = column("t", 0, 20)[:count]
    found = placement.make_map(table, cube(), interpolator=interpolator)
    assert (found.dataset.t.notnull().all(), found.dataset.t_sd.isnull().all()) == (True, True)
    assert "cannot be known" in found.notes[0]
    assert (placement.make_map(table, cube(), variogram="exponential:psill=1,range=5km").dataset.t_sd > 0).all()


def test_a_single_99_is_reported_and_used_and_the_search_can_be_stopped():
    _, readings, notes = table_of(column("snow", 0, 31, 99))
    assert (readings.values[0, 0], "give --missing 99" in notes) == (99, True)
    assert table_of(column("snow", 0, 31, 99, 99, -99), missing="none")[1].values[0, :3].tolist() == [99, 99, -99]


def test_a_named_code_applies_to_costs_but_zero_does_not(tmp_path):
    cost = raster(tmp_path / "cost.tif", np.where(HEIGHT > 1200, -32768, 0.0))
    grid, _, _ = grid_of(cube(), missing=["-32768", "0"])
    np.testing.assert_array_equal(read_layer(str(cost), grid, "cost map"), np.where(HEIGHT > 1200, np.nan, 0))
