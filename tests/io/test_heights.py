"""Units travel with heights."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from inputs import HEIGHT, LAT, LON, cube, grib1, grid_of, raster, table_of, written

import placement
from placement import GridOptions, InputError, TableOptions
from placement.core.errors import collect_notes
from placement.io.grids.overlay import read_terrain

pytestmark = pytest.mark.filterwarnings("ignore::placement.InputWarning")
FOOT, US_FOOT, GRAVITY = 0.3048, 1200 / 3937, 9.80665
ROWS, COLS = np.array([0, 1, 2, 3, 4, 5, 1, 4]), np.array([0, 6, 3, 7, 1, 5, 2, 4])


def terrain(layer, grid=None, **options):
    return read_terrain(layer, grid or grid_of(cube())[0], GridOptions(**options))


def stations(column="elevation", metres=1.0):
    height = HEIGHT[ROWS, COLS]
    return pd.DataFrame({"lon": LON[COLS], "lat": LAT[ROWS], column: height / metres, "t": 15 - 0.006 * height})


@pytest.mark.parametrize(
    ("name", "attrs", "metres"),
    [
        ("orog", {"units": "km"}, 1000),
        ("elevation", {"units": "US_survey_foot"}, US_FOOT),
        ("elev", {"units": "feet above NAVD88"}, FOOT),
        ("elevation_ft", {}, FOOT),
        ("zs", {"units": "dam", "standard_name": "surface_altitude"}, 10),
        ("HSURF", {"units": "m a.s.l."}, 1),
        ("z", {"units": "m**2 s**-2"}, 1 / GRAVITY),
        ("PHIS", {"units": "m+2 s-2", "long_name": "Surface geopotential"}, 1 / GRAVITY),
    ],
)
def test_a_grids_own_terrain_arrives_in_metres(name, attrs, metres):
    grid, _, _ = grid_of(cube().assign({name: (("lat", "lon"), HEIGHT / metres, attrs)}))
    np.testing.assert_allclose(terrain(None, grid), HEIGHT)
    np.testing.assert_allclose(terrain(name, grid, elevation_unit="ft"), HEIGHT)


@pytest.mark.parametrize(
    ("metres", "stated", "options"),
    [
        (US_FOOT, {"units": "US survey foot"}, {}),
        (FOOT, {"tags": {"UNITS": "feet"}}, {}),
        (US_FOOT, {"crs": "EPSG:4269+6360"}, {}),
        (FOOT, {}, {"elevation_unit": "ft"}),
        (1, {"units": "metre"}, {"elevation_unit": "ft"}),
    ],
)
def test_a_rasters_unit(tmp_path, metres, stated, options):
    path = raster(tmp_path / "n46e008.tif", HEIGHT / metres, **stated)
    np.testing.assert_allclose(terrain(str(path), **options), HEIGHT, rtol=1e-5)


def test_geopotential_in_grib_is_terrain_at_the_surface_alone(tmp_path):
    corners = (LON[0], LAT[0]), (LON[-1], LAT[-1])
    surface = written(tmp_path / "a.grib", grib1(HEIGHT * GRAVITY, *corners, parameter=129))
    np.testing.assert_allclose(terrain(None, grid_of(surface)[0]), HEIGHT, atol=0.01)
    aloft = written(tmp_path / "b.grib", grib1(HEIGHT * GRAVITY, *corners, parameter=129, level=(100, 850)))
    assert grid_of(aloft)[0].terrain_name is None
    with pytest.raises(InputError, match="not that of the ground"):
        terrain(str(aloft))


@pytest.mark.parametrize(
    "field",
    [
        xr.DataArray(HEIGHT[None], {"level": ("level", [500], {"units": "millibar"})}, ("level", "lat", "lon"), "hgt"),
        xr.DataArray(HEIGHT, {"isobaricInhPa": 850}, ("lat", "lon"), "z", {"units": "m**2 s**-2"}),
        xr.DataArray(HEIGHT, None, ("lat", "lon"), "HGT_500mb"),
        xr.DataArray(HEIGHT, None, ("lat", "lon"), "altitude", {"long_name": "cloud base above ground"}),
    ],
    ids=lambda field: field.name,
)
def test_heights_aloft_are_no_terrain(field):
    grid, _, _ = grid_of(cube().assign({field.name: field}), variable="t")
    assert grid.terrain_name is None
    with pytest.raises(InputError, match="not that of the ground"):
        terrain(field.name, grid)


@pytest.mark.parametrize(
    ("column", "metres", "options"),
    [
        ("Elevation_feet", FOOT, {}),
        ("ElevFt", FOOT, {}),
        ("ALT [km]", 1000, {}),
        ("station_height_masl", 1, {}),
        ("altitude", FOOT, {"elevation_unit": "ft"}),
    ],
)
def test_a_tables_heights(column, metres, options):
    np.testing.assert_allclose(table_of(stations(column, metres), "t", **options)[0].elevation, HEIGHT[ROWS, COLS])


@pytest.mark.parametrize("column", ["height", "height_agl", "elevation_angle"])
def test_a_sensors_height_is_no_elevation(column):
    assert table_of(stations(column).assign(**{column: 2}), "t")[0].elevation is None


def test_a_station_file_in_feet_and_a_named_column(tmp_path):
    data = stations("alt", FOOT).to_xarray()
    data.alt.attrs["units"] = "ft"
    np.testing.assert_allclose(table_of(data, "t")[0].elevation, HEIGHT[ROWS, COLS])
    found = placement.compare(stations("ground (ft)", FOOT), value="t", elevation="ground", interpolator="ked")
    np.testing.assert_allclose(found.trial.train.elevation, HEIGHT[ROWS, COLS])


def test_stations_that_disagree_with_the_terrain_are_reported(tmp_path):
    def notes(table, **options):
        dem = raster(tmp_path / "dem.tif")
        return " ".join(placement.make_map(table, dem, interpolator="ked", table_options=TableOptions(**options)).notes)

    assert "--table-elevation-unit ft" in notes(stations(metres=FOOT))
    assert (
        notes(stations(metres=FOOT), elevation_unit="ft") == "the table: 'elevation' was converted from ft to metres."
    )
    assert "1 station(s) have an elevation over 500 m" in notes(stations().replace(HEIGHT[0, 0], HEIGHT[0, 0] + 900))


def test_terrain_above_any_ground_is_reported(tmp_path):
    with collect_notes() as notes:
        terrain(str(raster(tmp_path / "dem.tif", HEIGHT * 10)))
    assert "above any ground" in notes[0]


def test_a_unit_for_no_terrain_is_refused(refused, tmp_path):
    stations().to_csv(tmp_path / "a.csv", index=False)
    assert "--table-elevation-unit" in refused("compare", tmp_path / "a.csv", "--elevation-unit", "ft")
    assert "no unit of height" in refused("inspect", tmp_path / "a.csv", "--elevation-unit", "kg")


@pytest.mark.parametrize(
    ("name", "values", "attrs"),
    [
        ("z", 55_000 + HEIGHT, {"units": "m**2 s**-2"}),
        ("hgt", 5000 + HEIGHT, {"standard_name": "geopotential_height"}),
        ("pbl_hgt", HEIGHT, {}),
        ("dem_slope", HEIGHT / 100, {}),
    ],
)
def test_other_heights_are_not_taken_for_terrain_unasked(name, values, attrs):
    assert grid_of(cube().assign({name: (("lat", "lon"), values, attrs)}), variable="t")[0].terrain_name is None


@pytest.mark.usefixtures("without_report")
def test_terrain_in_tiles(cli, refused, tmp_path):
    cube().to_netcdf(tmp_path / "a.nc")
    west, east = (raster(tmp_path / f"{n}.tif", HEIGHT[:, n : n + 4], corner=(7.95 + n / 10, 46.55)) for n in (0, 4))
    command = ("plan", tmp_path / "a.nc", "--stations=3", "--generations=1", "--interpolator=idw", "--elevation", west)
    assert cli(*command, "--elevation", east, "--out", tmp_path / "run").returncode == 0
    assert placement.plan(tmp_path / "run" / "study.toml").record.cells == 48
    finer = raster(tmp_path / "5.tif", np.kron(HEIGHT[:, 4:], np.ones((2, 2))), corner=(8.35, 46.55), step=0.05)
    assert "look like tiles" in refused(*command, "--elevation", finer, "--out", tmp_path / "other")
    assert "none is read" in refused(*command, "--first-year=1900", "--out", tmp_path / "other")
