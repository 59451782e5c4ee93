"""What is written opens in the right place, passes a CF checker, and reads back."""

import json
import re
import warnings

import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr
from inputs import HEIGHT, LAT, LON, cube, grid_of, raster
from pyproj import CRS, Transformer

import placement
from placement import GridOptions
from placement.core.geometry import LONLAT

pytestmark = pytest.mark.filterwarnings("ignore::placement.InputWarning")
ROTATED = {
    "grid_mapping_name": "rotated_latitude_longitude",
    "grid_north_pole_latitude": 39.25,
    "grid_north_pole_longitude": -162.0,
}
GEOSTATIONARY = CRS("+proj=geos +h=35786023 +lon_0=-75 +sweep=x +ellps=GRS80").to_cf()
NO_DATES = "Coordinate variable 'time' should have standard_name='time', found: 'None'"
CHECKERS_OWN_FAULT = r". is a required attribute for grid mapping mercator"  # it spells out a name that the file has
COLS, ROWS = np.arange(8), np.arange(6)


def on_axes(mapping, x, y, unit, names=("y", "x")):
    coords = {name: (name, axis, {"units": unit}) for name, axis in zip(names, (y, x))}
    return xr.Dataset({"h": (names, HEIGHT, {"grid_mapping": "map"}), "map": ((), 0, mapping)}, coords)


TEMPLATES = {
    "degrees": (cube().isel(lat=slice(None, None, -1)), None),
    "longitude first": (cube().transpose("time", "lon", "lat"), None),
    "across 0": (
        xr.Dataset({"h": (("lat", "lon"), np.ones((6, 72)))}, {"lat": LAT, "lon": np.arange(0, 360.0, 5)}),
        (-16, 40, 21, 50),
    ),
    "across 180": (
        xr.Dataset({"h": (("lat", "lon"), np.ones((6, 72)))}, {"lat": LAT, "lon": np.arange(-180, 180.0, 5)}),
        (164, 40, -159, 50),
    ),
    "km": (on_axes(CRS(32632).to_cf(), 600.0 + COLS, 5200.0 + ROWS, "km"), None),
    "100 km": (on_axes(CRS(3413).to_cf(), 1 + COLS / 4, -20 + ROWS / 4, "100 km"), None),
    "feet": (on_axes(CRS(2232).to_cf(), 3.1e6 + 900 * COLS, 1.7e6 + 900 * ROWS, "US_survey_foot"), None),
    "web mercator": (on_axes(CRS(3857).to_cf(), 1e6 + 900 * COLS, 8e6 + 900 * ROWS, "m"), None),
    "rotated": (on_axes(ROTATED, -5 + COLS / 9, -3 + ROWS / 9, "degrees", ("rlat", "rlon")), None),
    "satellite": (on_axes(GEOSTATIONARY, 0.01 + 1e-4 * COLS, 0.09 + 1e-4 * ROWS, "rad"), None),
}


def cf_faults(path):
    """What the IOOS checker finds against CF 1.8, at high and medium priority."""
    runner = pytest.importorskip("compliance_checker.runner")
    report = path.with_suffix(".json")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        runner.CheckSuite.load_all_available_checkers()
        runner.ComplianceChecker.run_checker(
            str(path), ["cf:1.8"], 0, "normal", output_filename=str(report), output_format="json"
        )
    found = json.loads(report.read_text())["cf:1.8"]
    messages = [text for check in found["high_priorities"] + found["medium_priorities"] for text in check["msgs"]]
    return [text for text in messages if not re.fullmatch(CHECKERS_OWN_FAULT, text)]


def mapped(kind, out):
    """Two days' readings at every cell's centre, each with the cell's own number, mapped onto the template."""
    template, bbox = TEMPLATES[kind]
    grid, _, _ = grid_of(template, bbox=bbox)
    lon, lat = (axis.ravel() for axis in grid.to_lonlat(grid.x, grid.y))
    day = pd.DataFrame({"lon": lon, "lat": lat, "v (Deg C)": np.arange(48.0)})
    table = pd.concat([day.assign(date=date) for date in ("2024-01-01", "2024-01-02")])
    placement.make_map(table, template, interpolator="nearest", out=out, grid_options=GridOptions(bbox=bbox))
    return lon, lat


@pytest.mark.parametrize("ending", ["nc", "tif"])
@pytest.mark.parametrize("kind", TEMPLATES)
def test_gdal_and_placement_find_each_value_at_its_place(tmp_path, kind, ending):
    out = tmp_path / f"map.{ending}"
    lon, lat = mapped(kind, out)
    with rasterio.open(f'netcdf:"{out}":v' if ending == "nc" else out) as file:
        x, y = Transformer.from_crs(4326, file.crs.to_wkt(), always_xy=True).transform(lon, lat)
        x = (x - file.bounds.left) % 360 + file.bounds.left if kind.startswith("across") else x
        assert [value[0] for value in file.sample(zip(x, y), 1)] == list(range(48))
    grid, values, _ = grid_of(out, variable="v")
    row, col, _ = grid.locate(*grid.adopt(lon, lat, LONLAT, ""))
    assert (values[1, row, col].tolist(), grid.variable("v").times[1]) == (list(range(48)), "2024-01-02T00:00:00")
    assert list(tmp_path.iterdir()) == [out]


@pytest.mark.parametrize("kind", TEMPLATES)
def test_a_map_passes_the_cf_checker_and_has_ordered_axes(tmp_path, kind):
    mapped(kind, tmp_path / "map.nc")
    assert cf_faults(tmp_path / "map.nc") == []
    with xr.open_dataset(tmp_path / "map.nc") as data:
        assert all(index.is_monotonic_increasing or index.is_monotonic_decreasing for index in data.indexes.values())


def at_stations(time):
    places = {"lon": ("s", LON[[0, 7, 1, 6, 3]]), "lat": ("s", LAT[[0, 1, 5, 4, 2]])}
    return xr.Dataset({"v": (("time", "s"), np.arange(15.0).reshape(3, 5), {"units": "K"})}, places | {"time": time})


@pytest.mark.parametrize("command", ["map", "track"])
@pytest.mark.parametrize("calendar", ["noleap", "360_day", "julian"])
def test_the_calendar_is_kept(tmp_path, command, calendar):
    records = at_stations(("time", [0, 1, 2], {"units": "days since 2000-02-27", "calendar": calendar}))
    if command == "map":
        placement.make_map(records, cube(), out=tmp_path / "map.nc")
    else:
        placement.track(records, cube(), tmp_path / "map.nc")
    with xr.open_dataset(tmp_path / "map.nc") as data:
        assert data.time.values.tolist() == xr.decode_cf(records).time.values.tolist()
    assert cf_faults(tmp_path / "map.nc") == []


@pytest.mark.parametrize("calendar", ["standard", "360_day"])
def test_the_returned_map_has_the_dates_of_its_file(tmp_path, calendar):
    records = at_stations(("time", [0, 1, 2], {"units": "days since 2000-02-28", "calendar": calendar}))
    dates = xr.decode_cf(records).time
    series = placement.make_map(records, cube(), out=tmp_path / "map.nc").dataset
    xr.testing.assert_identical(series.time.variable, xr.load_dataset(tmp_path / "map.nc").time.variable)
    listed = placement.make_map(records, at=records).dataset
    single = placement.make_map(records, cube(), time="2000-02-29").dataset
    assert ((series.time == dates).all(), (listed.time == dates).all(), single.time == dates[1]) == (True,) * 3


@pytest.mark.parametrize("steps", [["MAM", "JJA", "DJF"], ["1990", "1991", "1992"]])
def test_steps_that_are_no_dates_keep_their_names(tmp_path, steps):
    for out in (tmp_path / "map.tif", tmp_path / "map.nc"):
        placement.make_map(at_stations(steps), cube(), out=out)
        assert list(grid_of(out, variable="v")[0].variable("v").times) == steps
    assert set(cf_faults(out)) == (set() if steps[0].isalpha() else {NO_DATES})


def test_a_single_step_a_curvilinear_grid_a_filled_raster_and_parts_pass_too(tmp_path):
    lon, lat = np.meshgrid(LON, LAT)
    bent = xr.Dataset({"h": (("j", "i"), HEIGHT)}, {"lon": (("j", "i"), lon + lat / 9 - 5.1), "lat": (("j", "i"), lat)})
    placement.make_map(at_stations(pd.date_range("2024", periods=3)), bent, time="2024-01-02", out=tmp_path / "a.nc")
    assert grid_of(tmp_path / "a.nc", variable="v")[0].variable("v").times == ("2024-01-02T00:00:00",)
    gappy = raster(
        tmp_path / "dem.tif",
        [np.where(HEIGHT > 1300, np.nan, HEIGHT), HEIGHT],
        descriptions=["2024-01-01", "2024-01-02"],
    )
    placement.recover(gappy, method="knn", out=tmp_path / "b.nc")
    placement.stratify(
        raster(tmp_path / "c.tif", np.kron(HEIGHT, np.ones((3, 3)))), samples=8, parts=2, out=tmp_path / "c.csv"
    )
    assert [cf_faults(tmp_path / name) for name in ("a.nc", "b.nc", "c.parts.nc")] == [[], [], []]
