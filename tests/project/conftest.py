"""The example files of the manual."""

import shutil

import pandas as pd
import pytest
import rasterio
import xarray as xr

import placement


@pytest.fixture(scope="session")
def examples(tmp_path_factory):
    folder = tmp_path_factory.mktemp("examples")
    placement.datasets.write_examples(folder)
    return folder


@pytest.fixture(scope="session")
def coarse_examples(examples, tmp_path_factory):
    """With fewer cells and steps, on which a default plan is several times quicker."""
    folder = shutil.copytree(examples, tmp_path_factory.mktemp("coarse") / "examples")
    weather = xr.load_dataset(examples / "weather.nc").isel(time=slice(None, None, 8))
    weather.isel(lat=slice(None, None, 3), lon=slice(1, None, 3)).to_netcdf(folder / "weather.nc")
    with rasterio.open(examples / "dem.tif") as file:
        heights = file.read(1, out_shape=(10, 20))
        profile = {"crs": file.crs, "transform": rasterio.Affine(0.1, 0, 10, 0, -0.1, 47), "dtype": "float32"}
    with rasterio.open(folder / "dem.tif", "w", "GTiff", 20, 10, 1, **profile) as file:
        file.write(heights, 1)
    pd.read_csv(examples / "records.csv").query("time >= '2021-11'").to_csv(folder / "records.csv", index=False)
    return folder
