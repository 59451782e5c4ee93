"""Distances and areas are those on the ground, and a grid lies where its own longitudes and latitudes say."""

import json

import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr
from inputs import GROUND, HEIGHT, LAT, LON, cube, grib1, grid_of, raster, table_of, written
from pyproj import CRS, Transformer

import placement
from placement import InputError
from placement.io.grids.overlay import read_layer, read_weights
from placement.io.vectors.regions import read_area, read_distance

pytestmark = pytest.mark.filterwarnings("ignore::placement.InputWarning")
LAMBERT = {
    "grid_mapping_name": "lambert_conformal_conic",
    "standard_parallel": [46.0, 49.0],
    "latitude_of_projection_origin": 47.5,
    "longitude_of_central_meridian": 13.0,
    "earth_radius": 6371229.0,
}


def lonlat(crs, x, y):
    return Transformer.from_crs(crs, 4326, always_xy=True).transform(*np.meshgrid(x, y))


def projected(mapping, x, y, unit, degrees=None):
    units = {"units": unit} if unit else {}
    data = xr.Dataset(
        {"t": (("y", "x"), HEIGHT, {"grid_mapping": "map"}), "map": ((), 0, mapping)},
        {"x": ("x", x, units), "y": ("y", y, units)},
    )
    return data if degrees is None else data.assign_coords(lon=(("y", "x"), degrees[0]), lat=(("y", "x"), degrees[1]))


def assert_lies_at(data, expected, **options):
    grid, _, notes = grid_of(data, **options)
    np.testing.assert_allclose(grid.to_lonlat(grid.x, grid.y), expected, atol=2e-5, rtol=0)
    return notes


@pytest.mark.parametrize(
    ("crs", "lon", "lat"),
    [
        ("EPSG:3857", 25, 70),
        ("ESRI:54008", 120, 50),
        ("EPSG:3413", 10, 45),
        ("EPSG:4087", -100, 55),
        ("EPSG:2232", -105, 39),
    ],
)
def test_distances_and_areas_in_any_projection(tmp_path, crs, lon, lat):
    corner = Transformer.from_crs(4326, crs, always_xy=True).transform(lon, lat)
    grid, _, _ = grid_of(raster(tmp_path / "a.tif", crs=crs, corner=corner, step=40_000))
    lon, lat = grid.to_lonlat(grid.x, grid.y)
    points, (lon, lat) = grid.points.reshape(-1, 2), (lon.ravel(), lat.ravel())
    true = GROUND.inv(lon[1:], lat[1:], np.full(47, lon[0]), np.full(47, lat[0]))[2]
    np.testing.assert_allclose(np.linalg.norm(points[1:] - points[0], axis=1), true, rtol=0.006)
    square = np.array([[-1, 1, 1, -1], [-1, -1, 1, 1]]) * 20_000.0
    outlines = (grid.to_lonlat(x + square[0], y + square[1]) for x, y in zip(grid.x.ravel(), grid.y.ravel()))
    areas = np.abs([GROUND.polygon_area_perimeter(*outline)[0] for outline in outlines])
    np.testing.assert_allclose(grid.relative_areas.ravel(), areas / areas.max(), rtol=0.006)


def test_a_table_in_web_mercator_compares_as_in_degrees():
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"lon": rng.uniform(5, 15, 30), "lat": rng.uniform(55, 70, 30), "v": rng.random(30)})
    x, y = Transformer.from_crs(4326, 3857, always_xy=True).transform(table.lon, table.lat)
    forms = [(table, None), (table.assign(X=x, Y=y), None), (pd.DataFrame({"x": x, "y": y, "v": table.v}), "EPSG:3857")]
    errors = [
        placement.compare(form, interpolator="idw", table_options=placement.TableOptions(crs=crs)).results[0].rmse
        for form, crs in forms
    ]
    assert errors[1:] == pytest.approx([errors[0]] * 2, rel=1e-6)


def test_a_finer_layer_is_averaged_and_finer_counts_are_summed(tmp_path):
    fine = np.random.default_rng(0).random((30, 40)) ** 20
    grid, blocks = grid_of(cube())[0], fine.reshape(6, 5, 8, 5)
    cost, people = (str(raster(tmp_path / name, fine, step=0.02)) for name in ("cost.tif", "population.tif"))
    np.testing.assert_allclose(read_layer(cost, grid, "cost map"), blocks.mean(axis=(1, 3)), rtol=1e-6)
    weights = read_weights(people, grid)
    np.testing.assert_allclose(weights / weights.sum(), blocks.sum(axis=(1, 3)) / fine.sum(), rtol=1e-3)
    weights, areas = read_weights(cost, grid), blocks.mean(axis=(1, 3)) * np.cos(np.radians(LAT[:, None]))
    np.testing.assert_allclose(weights / weights.sum(), areas / areas.sum(), rtol=1e-5)


def test_a_town_in_a_large_layer_in_another_projection_is_not_lost(tmp_path):
    people = np.zeros((1200, 1200), np.float32)
    people[600:603, 600:603] = 1000
    x, y = Transformer.from_crs(4326, 3035, always_xy=True).transform(8.33, 46.22)
    path = raster(tmp_path / "pop.tif", people, "EPSG:3035", (x - 120_000, y + 120_000), 200, compress="deflate")
    assert np.argwhere(read_weights(str(path), grid_of(cube())[0])).tolist() == [[2, 3]]


def test_a_finer_mask_counts_by_its_share_and_a_thin_road_is_kept(tmp_path):
    mask = np.zeros((30, 40), np.uint8)
    mask[:5, :5], mask[2, 2], mask[7, 7], mask[25, :] = 255, 0, 255, 255
    grid, path = grid_of(cube())[0], str(raster(tmp_path / "mask.tif", mask, step=0.02))
    assert np.argwhere(read_area(path, grid, "region")).tolist() == [[0, 0]]
    np.testing.assert_allclose(read_distance(path, grid, grid.points, "roads")[5], 4448, rtol=0.01)


X, Y = 350 + 5.0 * np.arange(8), 300 + 5.0 * np.arange(6)
TRUE = lonlat(CRS.from_cf(LAMBERT | {"false_easting": 4e5, "false_northing": 4e5}), X * 1000, Y * 1000)


@pytest.mark.full
@pytest.mark.parametrize(
    ("scale", "unit", "origin", "degrees"),
    [
        (1, "km", 400.0, None),
        (1, "km", 400_000.0, None),
        (0.01, "100 km", 4.0, None),
        (1000 / 0.3048, "ft", 4e5 / 0.3048, None),
        (1000 / 0.3048, "ft", 4e5, TRUE),
        (1, "", 4e5, TRUE),
        (1000, "m", 0.0, TRUE),
    ],
)
def test_axis_units_and_false_origins(scale, unit, origin, degrees):
    mapping = LAMBERT | {"false_easting": origin, "false_northing": origin}
    assert_lies_at(projected(mapping, X * scale, Y * scale, unit, degrees), TRUE)


def test_axes_without_a_system_stay_and_are_scaled_to_the_ground(tmp_path):
    x, y = 1e6 + 1000.0 * np.arange(8), 8.4e6 + 1000.0 * np.arange(6)
    lon, lat = lonlat(3857, x, y)
    data = projected({}, x, y, "m", (lon, lat))
    grid, _, _ = grid_of(data)
    true = GROUND.inv(lon[0, 0], lat[0, 0], lon[-1, -1], lat[-1, -1])[2]
    assert (grid.x[0, 0], np.linalg.norm(grid.points[-1, -1] - grid.points[0, 0])) == (
        1e6,
        pytest.approx(true, rel=1e-3),
    )
    plan = placement.plan(data, stations=4, interpolator="ok", generations=1, out=tmp_path / "run")
    assert placement.evaluate(run=tmp_path / "run").scores["field-rmse"] == pytest.approx(
        plan.front["field-rmse"].min()
    )


def test_a_wrong_given_system_is_reported():
    grid, _, notes = grid_of(projected(LAMBERT, X * 1000, Y * 1000, "m", TRUE), crs="EPSG:32633")
    assert (grid.frame.crs.to_epsg(), "from its own longitudes and latitudes" in notes) == (32633, True)


@pytest.mark.parametrize(("unit", "scale"), [("rad", 1), ("microradian", 1e6), ("m", 35785831.0)])
def test_a_satellites_scanning_angles(unit, scale):
    mapping = {"grid_mapping_name": "geostationary", "perspective_point_height": 35785831.0, "sweep_angle_axis": "y"}
    mapping |= {"longitude_of_projection_origin": 0.0, "latitude_of_projection_origin": 0.0}
    x, y = 0.02 + 1e-4 * np.arange(8), 0.11 + 1e-4 * np.arange(6)
    expected = lonlat("+proj=geos +h=35785831 +sweep=y +ellps=WGS84", x * 35785831, y * 35785831)
    assert_lies_at(projected(mapping, x * scale, y * scale, unit), expected)


@pytest.mark.full
def test_a_full_disk_is_planned_on_the_globe(tmp_path):
    crs, axis = CRS("+proj=geos +h=35786023 +lon_0=-75"), np.linspace(-5.4e6, 5.4e6, 24)
    lon, lat = lonlat(crs, axis, axis)
    values = np.where(np.isfinite(lat), np.cos(np.radians(np.nan_to_num(lat, posinf=0))), np.nan)
    data = xr.Dataset({"t": (("y", "x"), values), "crs": ((), 0, crs.to_cf())}, {"x": axis, "y": axis})
    plan = placement.plan(data, stations=5, interpolator="ok", generations=2, out=tmp_path / "run")
    assert (plan.record.cells, plan.recommended.lon.between(-157, 7).all()) == (np.isfinite(lon).sum(), True)


def test_longitudes_in_radians():
    data = cube().assign_coords(
        {name: (name, np.radians(axis), {"units": "radian"}) for name, axis in (("lon", LON), ("lat", LAT))}
    )
    assert_lies_at(data, np.meshgrid(LON, LAT))


@pytest.mark.parametrize(("code", "lon", "lat"), [(4230, 2, 41), (4267, -120, 38), (4277, -3, 54)])
def test_datums(code, lon, lat):
    x, y = lon + LON - 8, lat + LAT - 46
    expected = lonlat(code, x, y)
    assert np.abs(expected[0] - x).max() > 5e-4
    assert_lies_at(projected(CRS(code).to_cf(), x, y, ""), expected)
    stations, _, _ = table_of(pd.DataFrame({"lon": x[:6], "lat": y, "v": y}), crs=f"EPSG:{code}")
    np.testing.assert_allclose(stations.lonlat, [np.diag(part) for part in expected], atol=2e-5, rtol=0)


@pytest.mark.parametrize(
    ("ring", "columns"),
    [
        ([(179.75, 0), (179.75, 80), (-179.85, 80), (-179.85, 0)], [2, 3, 4, 5]),
        ([(120, 0), (-80, 0), (-80, 80), (120, 80)], list(range(8))),
        ([(179.75, 0), (180.15, 0), (180.15, 80), (179.75, 80)], [2, 3, 4, 5]),
        ([(-180, 0), (179.75, 0), (179.75, 80), (-180, 80)], [0, 1, 4, 5, 6, 7]),
        ([(-100, 0), (100, 0), (100, 80), (-100, 80)], []),
    ],
)
def test_regions_around_180(tmp_path, ring, columns):
    path = written(tmp_path / "a.geojson", shapely.to_geojson(shapely.Polygon(ring)))
    grid, _, _ = grid_of(cube().assign_coords(lon=LON + 171.62))
    assert np.flatnonzero(read_area(path, grid, "region")[0]).tolist() == columns


@pytest.mark.parametrize(
    ("table", "hint"),
    [
        ({"lon": LAT[:4], "lat": LON[:4]}, "coordinates swapped"),
        ({"lon": -LON[:4], "lat": LAT[:4]}, "longitudes of the other sign"),
        ({"x": LON[:4], "y": LAT[:4]}, "--table-crs EPSG:4326"),
        ({"x": [5_100_000.0] * 4, "y": 430_000.0 + 1000 * np.arange(4)}, "coordinates swapped"),
    ],
)
def test_misplaced_stations_get_a_hint(tmp_path, table, hint):
    dem = raster(tmp_path / "dem.tif", crs="EPSG:32632", corner=(415_000, 5_150_000), step=10_000)
    with pytest.raises(InputError, match=hint):
        placement.make_map(pd.DataFrame(table | {"v": np.arange(4)}), dem)


def test_degrees_called_x_and_y_in_a_grid():
    assert "--crs EPSG:4326" in grid_of(cube().rename(lon="x", lat="y"))[2]


def test_gribs_rounded_step_and_rows_from_the_south(tmp_path):
    values = np.random.default_rng(0).uniform(250, 300, (5, 1000)).round(1)
    grid, found, _ = grid_of(written(tmp_path / "a", grib1(values, (0, 40), (999 * 0.0704, 44))))
    np.testing.assert_allclose(found[0], values, atol=1e-4)
    np.testing.assert_allclose([grid.x[0, -1], *grid.y[:, 0]], [999 * 0.0704, 40, 41, 42, 43, 44], atol=1e-3)
    assert grid.variable().unit == "K"


def test_part_of_a_gaussian_grid(tmp_path):
    latitudes = np.degrees(np.arcsin(np.polynomial.legendre.leggauss(16)[0]))[::-1][:6]
    message = grib1(HEIGHT, (0, latitudes[0]), (70, latitudes[-1]), kind=4, parallels=8)
    grid, values, _ = grid_of(written(tmp_path / "a.grb", b"TTAA00 ECMF 010000\r\r\n" + message))
    np.testing.assert_allclose(grid.y[::-1, 0], latitudes, atol=1e-9)
    np.testing.assert_allclose(values[0, ::-1], HEIGHT)


def test_grib_with_two_grids_or_cut_short(refused, tmp_path):
    one, shifted = (grib1(HEIGHT, (west, 46), (west + 7, 51), hour=west) for west in (8, 9))
    assert "2 different grids" in refused("inspect", written(tmp_path / "a.grib", one + shifted))
    assert "truncated" in refused("inspect", written(tmp_path / "b.grib", one + one[:-40]))


@pytest.mark.parametrize(
    "crs",
    [
        "+proj=lcc +lat_0=25 +lat_1=25 +lat_2=25 +lon_0=-95 +R=6371229",
        "+proj=stere +lat_0=90 +lat_ts=60 +lon_0=-105 +R=6371229",
    ],
)
def test_projected_grib_passes_the_check(cli, tmp_path, crs):
    path = raster(tmp_path / "a.grb2", crs=crs, corner=(-500_000, -1_500_000), step=5000, driver="GRIB")
    lon, _ = lonlat(crs, -497_500 + 5000 * np.arange(8), -1_502_500 - 5000 * np.arange(6))
    assert json.loads(cli("inspect", path, "--json").stdout)["lon_range"] == pytest.approx(
        (lon.min(), lon.max()), abs=1e-4
    )
