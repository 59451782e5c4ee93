"""Writing grids as netCDF or GeoTIFF."""

import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from ...core.errors import InputError
from ...core.grid import Field, Grid
from ..files.access import PathLike, atomic, check_output
from ..files.datasets import as_dataset, open_dataset
from ..files.formats import files_of_kind
from ..grids.cf_time import time_dims
from ..grids.reading import GridSource
from .cf import OutputLayer, netcdf_name, to_dataset, unit_attribute

_PACKING = ("scale_factor", "add_offset", "_FillValue", "missing_value", "_Unsigned", "actual_range")
_RANGE = ("valid_min", "valid_max", "valid_range")


def with_layers(source: GridSource, grid: Grid, like: Field, layers: Sequence[OutputLayer]) -> xr.Dataset:
    """The whole source, with layers (steps x levels x rows x columns) shaped like one of its variables put in."""
    if isinstance(source, xr.Dataset | xr.DataArray):
        data = as_dataset(source)
    elif files := files_of_kind(source, "dataset"):
        with open_dataset(files[0]) as opened:
            data = opened.load()
    elif like.open_axes:
        raise InputError(f"{source}: '{like.name}' has several levels. Convert the file to netCDF first.")
    else:
        own = unit_attribute(like.unit) | ({"long_name": like.long_name} if like.long_name else {})
        parts = [(layer, layer.values[:, 0] if like.steps > 1 else layer.values[0, 0]) for layer in layers]
        flat = [OutputLayer(p.name, v, (own if p.name == like.name else {}) | dict(p.attrs)) for p, v in parts]
        return to_dataset(grid, flat, like.times, like.calendar)
    original = data[like.name]
    north, east = grid.storage.dims
    ordered = original.variable.transpose(*time_dims(data, original, (north, east)), ..., north, east)
    packed = np.dtype(original.encoding.get("dtype", original.dtype)).kind in "iu"
    for layer in layers:
        shape = (*layer.values.shape[:2], *ordered.shape[-2:])
        if layer.name == like.name:
            # A global file may repeat a column, which the grid leaves out.
            values = ordered.values.reshape(shape).astype(
                np.float32 if original.dtype == np.float32 and not packed else float
            )
            # The old packing would wrap new values around, and the old range would mask them.
            attrs = {key: value for key, value in original.attrs.items() if key not in _PACKING + _RANGE}
        else:
            values = np.zeros(shape, layer.values.dtype)
            attrs = {key: value for key, value in original.attrs.items() if key == "grid_mapping"}
        values[..., grid.storage.rows[:, None], grid.storage.cols] = layer.values
        variable = xr.Variable(ordered.dims, values.reshape(ordered.shape), attrs | dict(layer.attrs))
        variable.encoding = {
            key: original.encoding[key] for key in ("coordinates", "grid_mapping") if key in original.encoding
        }
        data[layer.name] = variable.transpose(*original.dims)
    return data


def write_netcdf(data: xr.Dataset, path: Path) -> None:
    """Write a dataset without the fill values that xarray would add to coordinates, or a grid mapping among those."""
    slashed = {
        name: netcdf_name(str(name), data.variables) for name in (*data.variables, *data.dims) if "/" in str(name)
    }
    data = data.rename(slashed).copy()
    mappings = {variable.attrs.get("grid_mapping") for variable in data.data_vars.values()} | {"crs"}
    data = data.reset_coords([name for name in data.coords if name in mappings and not data[name].ndim])
    for name, variable in data.variables.items():
        if name in data.coords:
            variable.encoding.setdefault("_FillValue", None)
        if name in mappings:
            variable.encoding["coordinates"] = None
        if variable.encoding.get("_FillValue") is not None and "missing_value" in variable.encoding:
            del variable.encoding["missing_value"]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        data.to_netcdf(
            path,
            engine="netcdf4",
            unlimited_dims=[d for d in data.encoding.get("unlimited_dims", ()) if d in data.dims],
        )


class GridTarget:
    """Where a grid will be written. Make it before the work, so that a bad name fails at once."""

    def __init__(self, out: PathLike, *, overwrite: bool) -> None:
        self.path = check_output(out, overwrite=overwrite)
        self.geotiff = self.path.suffix.lower() in (".tif", ".tiff")
        if not self.geotiff and self.path.suffix.lower() not in (".nc", ".nc4"):
            raise InputError(f"{out}: end the name in .nc for netCDF, or in .tif for GeoTIFF.")

    def write(
        self, data: xr.Dataset, grid: Grid, layers: Sequence[OutputLayer], times: Sequence[str], calendar: str = ""
    ) -> None:
        """Write the dataset as netCDF, or the same layers as the bands of a GeoTIFF."""
        with atomic(self.path) as scratch:
            if self.geotiff:
                from .geotiff import write_geotiff

                write_geotiff(grid, layers, times, calendar, scratch)
            else:
                write_netcdf(data, scratch)
