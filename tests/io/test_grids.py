import json

import netCDF4
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
import xarray as xr
from fields import in_degrees, quick_plan, weather
from pyproj import CRS, Transformer

import placement
from placement import GridOptions, InputError
from placement.io.grids.overlay import read_layer
from placement.io.grids.reading import read_grid
from placement.io.vectors.regions import read_area

pytestmark = pytest.mark.filterwarnings("ignore::placement.InputWarning")
DATA = weather(6, 7, 4)


def values(grid, name=None):
    field = grid.variable(name)
    return field.read(np.arange(field.steps))


def saved(data, path, **options):
    data.to_netcdf(path, **options)
    return path


def write_raster(path, bands, driver="GTiff", crs="EPSG:32632", corner=(599_500, 5_205_500), step=1000, **profile):
    transform = rasterio.Affine(step, 0, corner[0], 0, -step, corner[1])
    size = {"count": len(bands), "height": bands.shape[1], "width": bands.shape[2], "dtype": bands.dtype}
    with rasterio.open(path, "w", driver=driver, crs=crs, transform=transform, **size, **profile) as file:
        file.write(bands[:, ::-1])
    return path


@pytest.mark.parametrize("kind", ["NETCDF3_CLASSIC", "NETCDF3_64BIT", "NETCDF4"])
def test_packed_values_with_a_fill_value(tmp_path, kind):
    data = DATA.where(DATA.x != DATA.x[2])
    packing = {"dtype": "int16", "scale_factor": 0.002, "add_offset": 10.0, "_FillValue": -32768}
    grid = read_grid(saved(data, tmp_path / "a.nc", format=kind, encoding={"temp": packing}))
    np.testing.assert_allclose(values(grid, "temp"), data.temp, atol=0.001)


def test_unwritten_cells_valid_ranges_and_codes_are_missing(tmp_path):
    with netCDF4.Dataset(tmp_path / "a.nc", "w") as file:
        for name in "yx":
            file.createDimension(name, 3)
            file.createVariable(name, "f8", name)[:] = range(3)
        plain, packed = file.createVariable("plain", "f4", ("y", "x")), file.createVariable("packed", "i2", ("y", "x"))
        plain[:2] = [[1, 2, -9999], [-5, 3, 4]]
        packed[:2] = [[10, 20, 101], [-1, 30, 100]]
        plain.valid_min = 0.0
        packed.setncatts({"valid_range": np.array([0, 100], "i2"), "scale_factor": 0.1})
    grid, gap = read_grid(tmp_path / "a.nc"), np.nan
    np.testing.assert_allclose(values(grid, "plain")[0], [[1, 2, gap], [gap, 3, 4], [gap] * 3])
    np.testing.assert_allclose(values(grid, "packed")[0], [[1, 2, gap], [gap, 3, 10], [gap] * 3])


@pytest.mark.parametrize(
    ("name", "units", "calendar", "last"),
    [
        ("time", "months since 1999-11-01", "standard", "2000-02-01"),
        ("time", "days since 2001-02-27", "360_day", "2001-02-30"),
        ("valid_time", "days since 1600-02-26", "noleap", "1600-03-01"),
    ],
)
def test_calendars(tmp_path, name, units, calendar, last):
    data = DATA.rename(time=name).assign_coords({name: (name, np.arange(4), {"units": units, "calendar": calendar})})
    assert read_grid(saved(data, tmp_path / "a.nc")).variable("temp").times[-1].startswith(last)


def test_an_extra_axis_is_dropped_if_single_and_else_named():
    np.testing.assert_array_equal(values(read_grid(DATA.temp.expand_dims(expver=[1]))), DATA.temp)
    levels = xr.concat([DATA.temp, DATA.temp + 1], pd.Index([500, 850], name="level"))
    with pytest.raises(InputError, match=r"'level' \(500, 850\). Choose one with --select level=500"):
        read_grid(levels).variable()
    np.testing.assert_array_equal(values(read_grid(levels, (), GridOptions(select=["level=850.0"]))), DATA.temp + 1)


def test_files_join_in_time_and_by_variable_though_their_coordinates_differ_a_little(tmp_path):
    data = in_degrees(DATA)
    parts = [
        data[["temp"]].isel(time=[2, 3]),
        data[["temp"]].isel(time=[0, 1, 2]),
        data[["rain"]].assign_coords(lon=data.lon + 1e-6),
    ]
    grid = read_grid([saved(part, tmp_path / f"{n}.nc") for n, part in enumerate(parts)])
    np.testing.assert_array_equal(values(grid, "temp"), data.temp)
    np.testing.assert_array_equal(values(grid, "rain"), data.rain)
    with pytest.raises(InputError, match="not on the same cells"):
        read_grid([data, data.assign_coords(lon=data.lon + 0.1)])


def test_a_box_and_a_period_keep_the_files_own_rows_and_columns():
    options = GridOptions(bbox="601500,5201500,604500,5204500", period="2024-01-02/2024-01-03")
    grid = read_grid(DATA.isel(y=slice(None, None, -1)), (), options)
    np.testing.assert_array_equal(values(grid, "temp"), DATA.temp[1:3, 2:5, 2:5])
    assert (grid.storage.rows.tolist(), grid.storage.cols.tolist()) == ([3, 2, 1], [2, 3, 4])


def test_a_box_across_the_seam_of_a_global_grid():
    globe = in_degrees(weather(9, 36), west=0, south=-40, step=10)
    assert read_grid(globe, (), GridOptions(bbox=(-25, -10, 15, 10))).x[0].tolist() == [340, 350, 0, 10]


def test_a_huge_file_is_refused_before_it_is_read_and_a_part_of_it_opens(tmp_path):
    with netCDF4.Dataset(tmp_path / "a.nc", "w") as file:
        for name in "yx":
            file.createDimension(name, 200_000)
            file.createVariable(name, "f8", name)[:] = np.arange(200_000)
        file.createVariable("z", "f4", ("y", "x"), chunksizes=(50, 50))[:3, :3] = 1
    with pytest.raises(InputError, match=r"the limit is 50,000,000.*--bbox"):
        read_grid(tmp_path / "a.nc")
    assert values(read_grid(tmp_path / "a.nc", (), GridOptions(bbox=(0, 0, 2, 2)))).sum() == 9


@pytest.mark.parametrize(("name", "driver"), [("a.tif", "GTiff"), ("a.asc", "AAIGrid"), ("a.grb2", "GRIB")])
def test_rasters(tmp_path, name, driver):
    grid = read_grid(write_raster(tmp_path / name, DATA.elevation.values[None], driver))
    np.testing.assert_allclose(values(grid)[0], DATA.elevation, rtol=1e-4)
    np.testing.assert_allclose(
        grid.to_lonlat(grid.x, grid.y), read_grid(DATA).to_lonlat(*np.meshgrid(DATA.x, DATA.y)), atol=1e-5
    )


def test_bands_are_steps_and_nodata_is_missing(tmp_path):
    bands = DATA.temp.values.astype("i2")
    bands[1, 2, 3] = -1
    found = values(read_grid(write_raster(tmp_path / "a.tif", bands, nodata=-1)))
    np.testing.assert_array_equal(found, np.where(bands == -1, np.nan, bands))


def test_terrain_in_another_crs_is_aligned(tmp_path):
    lon, lat = np.meshgrid(10.2 + 0.002 * (np.arange(200) + 0.5), 46.9 + 0.002 * (np.arange(100) + 0.5))
    path = write_raster(
        tmp_path / "dem.tif", (1000 * lon + 300 * lat)[None], crs="EPSG:4326", corner=(10.2, 47.1), step=0.002
    )
    lon, lat = Transformer.from_crs(32632, 4326, always_xy=True).transform(*np.meshgrid(DATA.x, DATA.y))
    np.testing.assert_allclose(read_layer(str(path), read_grid(DATA), "elevation"), 1000 * lon + 300 * lat, atol=0.01)


def test_a_missing_crs_is_asked_for_and_can_be_supplied():
    bare, stations = weather(crs=None), pd.DataFrame({"lon": [10.4], "lat": [47.0]})
    with pytest.raises(InputError, match="--crs"):
        quick_plan(bare, existing=stations)
    found = quick_plan(bare, existing=stations, crs="EPSG:32632").recommended
    assert found[found.existing][["lon", "lat"]].to_numpy().tolist() == [[10.4, 47.0]]


def test_two_dimensional_coordinates():
    lon, lat = Transformer.from_crs(32632, 4326, always_xy=True).transform(*np.meshgrid(DATA.x, DATA.y))
    data = DATA.drop_vars(["x", "y", "crs"]).assign(XLONG=(("y", "x"), lon), XLAT=(("y", "x"), lat))
    stations = pd.DataFrame({"lon": [lon[2, 5] + 0.002], "lat": [lat[2, 5] - 0.002]})
    found = quick_plan(data, existing=stations, stations=4).recommended
    assert found[found.existing][["row", "col"]].to_numpy().tolist() == [[2, 5]]
    np.testing.assert_allclose(found.lon, lon[found.row, found.col], atol=0.003)


@pytest.mark.parametrize(("name", "driver"), [("a.shp", "ESRI Shapefile"), ("a.gpkg", "GPKG")])
def test_regions_in_any_crs_with_holes(tmp_path, name, driver):
    pyogrio = pytest.importorskip("pyogrio")
    ring = shapely.box(600_500, 5_200_500, 605_500, 5_204_500) - shapely.box(602_500, 5_201_500, 603_500, 5_202_500)
    moved = shapely.transform(ring, Transformer.from_crs(32632, 3035, always_xy=True).transform, interleaved=False)
    pyogrio.raw.write(
        tmp_path / name, [shapely.to_wkb(moved)], [], [], driver=driver, geometry_type="Polygon", crs="EPSG:3035"
    )
    expected = np.zeros((6, 7), bool)
    expected[1:5, 1:6], expected[2, 3] = True, False
    np.testing.assert_array_equal(read_area(tmp_path / name, read_grid(DATA), "region"), expected)


def test_a_region_across_the_date_line(tmp_path):
    halves = shapely.MultiPolygon([shapely.box(179.4, 0, 180, 90), shapely.box(-180, 0, -179.6, 90)])
    (tmp_path / "a.geojson").write_text(shapely.to_geojson(halves))
    inside = read_area(tmp_path / "a.geojson", read_grid(in_degrees(DATA, west=179.25)), "region")
    assert inside[0].tolist() == [False, True, True, True, True, False, False]


FORMS = {
    "forms/packed_levels.nc": ("u", (9, 9), 10),
    "forms/packed_0_360.nc": ("sst", (90, 180), 1),
    "forms/lambert_km_all_zero.nc": ("prcp", (569, 619), 1),
    "forms/calendar_360_day.nc": ("air_temperature", (37, 49), 240),
    "forms/rotated_pole.nc": ("air_pressure_at_sea_level", (22, 36), 1),
    "forms/cesm_noleap.nc": ("TREFHT", (3, 3), 4872),
    "forms/wrfout_raw_cropped.nc": ("T2", (8, 10), 4),
    "stations/colorado_dem.nc": ("elevation", (119, 205), 1),
    "forms/lux_elevation.tif": ("elevation", (90, 95), 1),
    "forms/meuse_projected.tif": ("meuse", (115, 80), 1),
    "forms/rofental_dem_100.asc": ("rofental_dem_100", (225, 322), 1),
    "stations/sic97_dem.asc": ("sic97_dem", (253, 376), 1),
}


def centres(path, name, rows, cols):
    """The coordinates of some cells, as netCDF4 or GDAL reads them."""
    if path.suffix != ".nc":
        with rasterio.open(path) as peer:
            return np.transpose(peer.xy(rows, cols))
    with netCDF4.Dataset(path) as peer:
        if "XLONG" in peer.variables:
            return np.transpose([peer[axis][:][rows, cols] for axis in ("XLONG", "XLAT")])
        y, x = (peer[axis][:] for axis in peer[name].dimensions[-2:])
        return np.transpose([x[cols], y[rows]])


@pytest.mark.full
@pytest.mark.parametrize("file", FORMS)
def test_real_grids_are_inspected_and_planned_or_refused_for_a_true_reason(data, cli, file):
    name, shape, steps = FORMS[file]
    found = json.loads(cli("inspect", data / file, "--json").stdout)
    with netCDF4.Dataset(data / file) if file.endswith(".nc") else rasterio.open(data / file) as peer:
        expected = peer[name][:] if file.endswith(".nc") else peer.read(masked=True)
    assert (found["kind"], tuple(found["shape"]), found["variables"][name]["steps"]) == ("grid", shape, steps)
    assert [found["variables"][name][k] for k in ("min", "max")] == pytest.approx(
        [expected.min(), expected.max()], rel=1e-6
    )
    reason = {"u": "--select level=825", "prcp": "is constant"}.get(name)
    settings = {"variable": name, "stations": 5, "candidates": 200, "interpolator": "auto"}
    if reason:
        with pytest.raises(InputError, match=reason):
            quick_plan(data / file, **settings)
        return
    plan = quick_plan(data / file, **settings)
    stations, check = plan.recommended, plan.record.validation
    has_data = ~np.ma.getmaskarray(expected).reshape(steps, *shape).all(axis=0)
    assert len(stations) == len(set(zip(stations.row, stations.col))) == 5
    assert plan.record.cells == has_data.sum() and has_data[stations.row, stations.col].all()
    np.testing.assert_allclose(stations[["x", "y"]], centres(data / file, name, stations.row, stations.col), atol=1e-3)
    assert 0 < check.planned.planning < check.baselines["random"].planning


def test_a_rotated_grids_stations_land_where_the_rotation_puts_them(data):
    found = quick_plan(data / "forms/rotated_pole.nc", variable=()).recommended
    x, y, tilt = np.radians(found.x), np.radians(found.y), np.radians(90 - 37.5)
    east, north, up = np.cos(y) * np.sin(x), np.sin(y), np.cos(y) * np.cos(x)
    north, up = north * np.cos(tilt) + up * np.sin(tilt), up * np.cos(tilt) - north * np.sin(tilt)
    np.testing.assert_allclose(found.lat, np.degrees(np.arcsin(north)), atol=1e-5)
    np.testing.assert_allclose(found.lon, np.degrees(np.arctan2(east, up)) + 177.5 - 180, atol=1e-5)


@pytest.mark.full
def test_luxembourg_and_rofental_plan_with_one_command(data, cli, tmp_path):
    forms, quick = data / "forms", ("--stations=8", "--generations=2", "--candidates=300")
    assert not cli(
        "plan", forms / "lux_elevation.tif", "--region", forms / "lux.shp", *quick, "--out", tmp_path / "a"
    ).returncode
    assert placement.load_run(tmp_path / "a").recommended.lat.between(49.44, 50.19).all()
    existing = ("--existing", forms / "rofental_stations.csv", "--min-spacing=2km")
    assert not cli("plan", forms / "rofental_dem_100.asc", *existing, *quick, "--out", tmp_path / "b").returncode
    assert placement.load_run(tmp_path / "b").recommended.station.tolist()[-3:] == [
        "bellavista",
        "proviantdepot",
        "latschbloder",
    ]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_an_ascii_grid_with_a_byte_order_mark_keeps_its_values_and_crs(tmp_path, encoding):
    text = "ncols 2\r\nnrows 2\r\nxllcorner 600000\r\nyllcorner 5200000\r\ncellsize 100\r\n1.5 2\r\n3 4\r\n"
    (tmp_path / "dem.txt").write_bytes(text.encode(encoding))
    (tmp_path / "dem.prj").write_text(CRS("EPSG:32632").to_wkt("WKT1_ESRI"))
    found = placement.inspect(tmp_path / "dem.txt")
    assert (found.variables["dem"].min, found.variables["dem"].max, "32N" in found.crs) == (1.5, 4, True)


def test_a_region_with_an_infinite_coordinate_is_refused(refused, tmp_path):
    (tmp_path / "r.geojson").write_text('{"type": "Polygon", "coordinates": [[[0, 0], [1e999, 0], [1, 1], [0, 0]]]}')
    assert "not finite" in refused("inspect", tmp_path / "r.geojson")
