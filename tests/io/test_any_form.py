"""One field, written in random units, projections and containers, gives the same sites and the same errors."""

import gzip
import shutil
from functools import cache

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from fields import weather
from hypothesis import given, settings
from hypothesis import strategies as st
from inputs import GROUND, raster
from pyproj import CRS, Transformer

import placement

pytestmark = pytest.mark.filterwarnings("ignore::placement.InputWarning", "ignore::UserWarning:zarr")
DATA = weather(7, 8, 3)
HEIGHTS = {"m": 1, "ft": 0.3048, "km": 1000, "US_survey_foot": 1200 / 3937, "m**2 s**-2": 1 / 9.80665}
LENGTHS = {"m": 1, "km": 1000, "100 km": 1e5, "ft": 0.3048}
# These differ in scale and origin, so one lattice on the ground is a lattice in each.
MERCATORS = [
    f"+proj=merc +lat_ts={parallel} +lon_0={centre} +x_0={origin} +datum=WGS84"
    for parallel, centre, origin in [(60, 10, 0), (0, 0, 0), (30, 25, 5e5), (75, -40, -2e6)]
]
X, Y = 1000.0 * np.arange(8), 4_200_000 + 1000.0 * np.arange(7)
SETTINGS = {"interpolator": "ked", "variogram": "exponential:psill=1,range=6km", "objective": "field-rmse"}
containers = st.sampled_from(["nc", "nc3", "zarr", "group", "tif"])
wrappers = st.sampled_from(["", "zip", "gztar", "gz"])


def saved(data, folder, container, wrapper):
    """The files of a dataset with `temp` and `elevation` on the axes x and y."""
    inner = folder / "inner"
    inner.mkdir()
    if container == "tif":
        step = float(data.x[1] - data.x[0])
        place = {"crs": CRS.from_cf(data.crs.attrs).to_wkt(), "step": step}
        place["corner"] = float(data.x[0]) - step / 2, float(data.y[-1]) + step / 2
        for time, values in zip(data.time.dt.strftime("%Y%m%d").values, data.temp.values):
            raster(inner / f"temp_{time}.tif", values, **place)
        raster(inner / "elevation.tif", data.elevation.values, units=data.elevation.units, **place)
    elif container == "zarr":
        data.to_zarr(inner / "data", consolidated=False)
    else:
        data.to_netcdf(
            inner / "data", **{"nc3": {"format": "NETCDF3_64BIT"}, "group": {"group": "a/b"}}.get(container, {})
        )
    files = sorted(inner.iterdir())
    if wrapper == "gz" and container != "zarr":
        for file in files:
            (folder / f"{file.name}.gz").write_bytes(gzip.compress(file.read_bytes()))
        return sorted(folder.glob("*.gz"))
    return [shutil.make_archive(folder / "packed", wrapper, inner)] if wrapper in ("zip", "gztar") else files


def in_form(crs, height, length="m", *, with_degrees=False):
    x, y = Transformer.from_crs(MERCATORS[1], crs, always_xy=True).transform(*np.meshgrid(X, Y + 4e6))
    data = DATA[["temp", "elevation"]].assign_coords(crs=((), 0, CRS(crs).to_cf()))
    data = data.assign_coords(
        {n: (n, axis / LENGTHS[length], {"units": length}) for n, axis in (("x", x[0]), ("y", y[:, 0]))}
    )
    data["elevation"] = (data.elevation / HEIGHTS[height]).assign_attrs(units=height)
    if with_degrees:
        lon, lat = Transformer.from_crs(crs, 4326, always_xy=True).transform(x, y)
        data = data.assign_coords(lon=(("y", "x"), lon), lat=(("y", "x"), lat))
    return data


def planned(sources):
    plan = placement.plan(
        sources,
        variable="temp",
        stations=4,
        min_spacing="1.2km",
        max_elevation=2000,
        generations=8,
        holdout=0,
        **SETTINGS,
    )
    return plan.recommended.sort_values(["lat", "lon"]), float(plan.front["field-rmse"].min())


@cache
def plain():
    return planned(in_form(MERCATORS[1], "m"))


@pytest.mark.full
@settings(max_examples=12)
@given(
    crs=st.sampled_from(MERCATORS),
    height=st.sampled_from(list(HEIGHTS)),
    length=st.sampled_from(list(LENGTHS)),
    container=containers,
    wrapper=wrappers,
    flipped=st.booleans(),
    with_degrees=st.booleans(),
)
def test_a_plan_has_the_same_sites_on_the_ground_and_the_same_error(
    tmp_path_factory, crs, height, length, container, wrapper, flipped, with_degrees
):
    data = in_form(crs, height, "m" if container == "tif" else length, with_degrees=with_degrees)
    data = data.isel(y=slice(None, None, -1)) if flipped and container != "tif" else data
    (sites, error), (expected, expected_error) = (
        planned(saved(data, tmp_path_factory.mktemp("form"), container, wrapper)),
        plain(),
    )
    assert GROUND.inv(sites.lon, sites.lat, expected.lon, expected.lat)[2].max() < 0.1
    np.testing.assert_allclose(sites.elevation, expected.elevation, atol=0.011)
    assert error == pytest.approx(expected_error, rel=1e-4)


@pytest.mark.full
@settings(max_examples=25)
@given(
    crs=st.sampled_from(["EPSG:3857", "EPSG:3035", "EPSG:32632", "EPSG:3413", "ESRI:54008", "EPSG:4087", "EPSG:6933"]),
    height=st.sampled_from(list(HEIGHTS)),
    container=containers,
    wrapper=wrappers,
)
def test_a_layout_has_the_same_error_in_unrelated_projections(tmp_path_factory, crs, height, container, wrapper):
    """No cells coincide here, so the field is smooth, and the targets and the stations are fixed on the ground."""

    def scored(crs, height, container, wrapper):
        centre = Transformer.from_crs(4326, crs, always_xy=True).transform(10, 60)
        x, y = (at + 1200.0 * np.arange(-50, 51) for at in centre)
        lon, lat = Transformer.from_crs(crs, 4326, always_xy=True).transform(*np.meshgrid(x, y))
        ground = 800 + 300 * np.sin(5 * lon) * np.cos(9 * lat)
        temp = [20 - 0.006 * ground + np.sin(4 * lon + 7 * lat + step) for step in range(2)]
        variables = {
            "temp": (("time", "y", "x"), temp),
            "elevation": (("y", "x"), ground / HEIGHTS[height], {"units": height}),
        }
        data = xr.Dataset(variables, {"time": DATA.time[:2], "x": x, "y": y, "crs": ((), 0, CRS(crs).to_cf())})
        rng = np.random.default_rng(0)
        layout, targets = (
            pd.DataFrame({"lon": rng.uniform(9.6, 10.4, n), "lat": rng.uniform(59.8, 60.2, n)}) for n in (8, 300)
        )
        sources = saved(data, tmp_path_factory.mktemp("form"), container, wrapper)
        about = SETTINGS | {"variogram": "exponential:psill=1,range=30km"}
        return placement.evaluate(sources, layout, variable="temp", targets=targets, **about).scores["field-rmse"]

    assert scored(crs, height, container, wrapper) == pytest.approx(scored("EPSG:32632", "m", "nc", ""), rel=0.04)
