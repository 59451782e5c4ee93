"""Layers on a grid as CF netCDF or GeoTIFF."""

import re
import warnings
from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import cftime
import numpy as np
import xarray as xr

from ..core.errors import InputError
from ..core.grid import Field, Grid
from .files import PathLike, atomic, check_output, existing_file
from .grids import GridSource, as_dataset
from .netcdf import is_netcdf, open_netcdf, time_dim
from .times import is_dated

_PACKING = ("scale_factor", "add_offset", "_FillValue", "missing_value", "_Unsigned", "actual_range")
_RANGE = ("valid_min", "valid_max", "valid_range")


@dataclass(frozen=True, eq=False)
class Layer:
    """Values whose last two axes are the grid's rows and columns."""

    name: str
    values: np.ndarray
    attrs: Mapping[str, Any] = field(default_factory=dict)


def in_file_order(grid: Grid, values: np.ndarray) -> np.ndarray:
    """Rows and columns back in the order of the grid's file."""
    return values[..., np.argsort(grid.storage.rows), :][..., np.argsort(grid.storage.cols)]


def time_axis(labels: Sequence[str]) -> xr.Variable:
    """A CF time coordinate from the labels of steps."""
    if not is_dated(labels):
        return xr.Variable("time", [float(label or 0) for label in labels], {"axis": "T", "long_name": "time step"})
    units = "seconds since 1970-01-01 00:00:00"
    try:
        seconds, calendar = np.array(labels, "datetime64[s]").astype(float), "proleptic_gregorian"
    except ValueError:  # 30 February
        dates = [cftime.datetime.strptime(label, "%Y-%m-%dT%H:%M:%S", "360_day") for label in labels]
        seconds, calendar = cftime.date2num(dates, units, "360_day"), "360_day"
    return xr.Variable("time", seconds, {"units": units, "calendar": calendar, "standard_name": "time", "axis": "T"})


def _coordinates(grid: Grid) -> dict[str, xr.Variable]:
    north, east = grid.storage.dims
    x, y, crs = in_file_order(grid, grid.x), in_file_order(grid, grid.y), grid.frame.crs
    degrees = [
        {"standard_name": "longitude", "units": "degrees_east"},
        {"standard_name": "latitude", "units": "degrees_north"},
    ]
    if crs is not None and crs.is_geographic:
        rotated = [{"standard_name": f"grid_{name}", "units": "degrees"} for name in ("longitude", "latitude")]
        attrs = rotated if crs.is_derived else degrees
    else:
        unit = {1.0: "m", 1000.0: "km", None: None}.get(grid.frame.metres, f"{grid.frame.metres} m")
        attrs = [{"standard_name": f"projection_{a}_coordinate"} | ({"units": unit} if unit else {}) for a in "xy"]
    found = {}
    if grid.rectilinear:
        found = {
            east: xr.Variable(east, x[0], attrs[0] | {"axis": "X"}),
            north: xr.Variable(north, y[:, 0], attrs[1] | {"axis": "Y"}),
        }
    elif not grid.frame.angular:
        found = {name: xr.Variable((north, east), v, a) for name, v, a in zip(("easting", "northing"), (x, y), attrs)}
    if not grid.rectilinear or grid.lonlat is not None:
        pair = zip(("lon", "lat"), grid.to_lonlat(grid.x, grid.y) or (), degrees)
        found |= {name: xr.Variable((north, east), in_file_order(grid, v), a) for name, v, a in pair}
    return found


def netcdf_name(name: str, taken: Container[Any]) -> str:
    """A user's name as netCDF allows it."""
    name = re.sub(r"[/\x00-\x1f]", "_", name.strip())
    name = name if name[:1].isalnum() else f"v{name}"
    return f"{name}_" if name in taken else name


def to_dataset(grid: Grid, layers: Sequence[Layer], times: Sequence[str] = ("",)) -> xr.Dataset:
    """A CF dataset on the grid's own coordinates. A layer with three axes has time first."""
    data = xr.Dataset(coords=_coordinates(grid), attrs={"Conventions": "CF-1.8"})
    mapping = {}
    if grid.frame.crs is not None:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            data.coords["crs"], mapping = xr.Variable((), 0, grid.frame.crs.to_cf()), {"grid_mapping": "crs"}
    for layer in layers:
        if layer.values.ndim == 3:
            data.coords["time"] = time_axis(times)
        name, dims = netcdf_name(layer.name, data.coords), ("time", *grid.storage.dims)[-layer.values.ndim :]
        data[name] = dims, in_file_order(grid, layer.values), {**layer.attrs, **mapping}
    return data.transpose(..., *grid.storage.dims[:: -1 if grid.storage.transposed else 1])


def with_layers(source: GridSource, grid: Grid, like: Field, layers: Sequence[Layer]) -> xr.Dataset:
    """The whole source, with layers (steps x levels x rows x columns) shaped like one of its variables put in."""
    if isinstance(source, xr.Dataset | xr.DataArray):
        data = as_dataset(source)
    elif is_netcdf(path := existing_file(source)):
        with open_netcdf(path) as opened:
            data = opened.load()
    elif like.open_axes:
        raise InputError(f"{source}: '{like.name}' has several levels. Convert the file to netCDF first.")
    else:
        own = {key: value for key, value in (("units", like.unit), ("long_name", like.long_name)) if value}
        parts = [(layer, layer.values[:, 0] if like.steps > 1 else layer.values[0, 0]) for layer in layers]
        return to_dataset(
            grid, [Layer(p.name, v, (own if p.name == like.name else {}) | dict(p.attrs)) for p, v in parts], like.times
        )
    original, (north, east) = data[like.name], grid.storage.dims
    clock = time_dim(data, original, (north, east))
    ordered = original.variable.transpose(*([clock] if clock else []), ..., north, east)
    packed = np.dtype(original.encoding.get("dtype", original.dtype)).kind in "iu"
    for layer in layers:
        values = np.zeros((*layer.values.shape[:2], *ordered.shape[-2:]), layer.values.dtype)
        if layer.name == like.name:  # a global file may repeat a column, which the grid leaves out
            values[...] = ordered.values.reshape(values.shape)
        values[..., grid.storage.rows[:, None], grid.storage.cols] = layer.values
        attrs = {key: value for key, value in original.attrs.items() if key == "grid_mapping"}
        if layer.name == like.name:  # the old packing would wrap new values around, and the old range would mask them
            attrs = {key: value for key, value in original.attrs.items() if key not in _PACKING + _RANGE}
            values = values.astype(np.float32 if original.dtype == np.float32 and not packed else float)
        variable = xr.Variable(ordered.dims, values.reshape(ordered.shape), attrs | dict(layer.attrs))
        variable.encoding = {
            key: original.encoding[key] for key in ("coordinates", "grid_mapping") if key in original.encoding
        }
        data[layer.name] = variable.transpose(*original.dims)
    return data


def write_netcdf(data: xr.Dataset, path: Path) -> None:
    """Without the fill values that xarray would add to coordinates."""
    data = data.copy()
    for name, variable in data.variables.items():
        if name in data.coords:
            variable.encoding.setdefault("_FillValue", None)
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

    def write(self, data: xr.Dataset, grid: Grid, layers: Sequence[Layer], times: Sequence[str] = ("",)) -> None:
        """The dataset as netCDF, or the same layers as the bands of a GeoTIFF."""
        with atomic(self.path) as scratch:
            if self.geotiff:
                _write_geotiff(grid, layers, times, scratch)
            else:
                write_netcdf(data, scratch)


def _write_geotiff(grid: Grid, layers: Sequence[Layer], times: Sequence[str], path: Path) -> None:
    import rasterio

    x, y = (axis * grid.frame.to_crs_units for axis in (grid.unwrapped_x[0], grid.y[:, 0]))
    steps = [np.ptp(axis) / max(len(axis) - 1, 1) for axis in (x, y)]
    even = all(step and np.allclose(np.diff(axis), step, rtol=0.01) for axis, step in zip((x, y), steps))
    if not (grid.rectilinear and even):
        raise InputError(f"{grid.source} is not evenly spaced, as a GeoTIFF must be. Write a .nc file instead.")
    west = x[0] - steps[0] / 2 - 360 * bool(grid.frame.angular and x[0] >= 180)
    stacks = [layer.values.reshape(-1, *grid.shape) for layer in layers]
    profile = {
        "height": len(y),
        "width": len(x),
        "count": sum(map(len, stacks)),
        "nodata": np.nan,
        "compress": "deflate",
    }
    place = {"transform": rasterio.Affine(steps[0], 0, west, 0, -steps[1], y[-1] + steps[1] / 2)}
    crs = None if grid.frame.crs is None else grid.frame.crs.to_wkt()
    with rasterio.open(
        path, "w", driver="GTiff", dtype=np.result_type(np.float32, *stacks), crs=crs, **profile, **place
    ) as raster:
        bands = [(layer, number, band) for layer, stack in zip(layers, stacks) for number, band in enumerate(stack)]
        for index, (layer, number, band) in enumerate(bands, 1):
            raster.write(band[::-1].astype(raster.dtypes[0]), index)
            step = f" {times[number * len(times) // (layer.values.size // band.size)]}" * (
                layer.values.size > band.size
            )
            raster.set_band_description(index, layer.name + step)
            raster.set_band_unit(index, str(layer.attrs.get("units", "")))
