"""netCDF files and xarray objects as grids."""

import warnings
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr
from netCDF4 import default_fillvals
from pyproj import CRS
from scipy.io import netcdf_file

from ..core.arrays import Floats, Ints
from ..core.errors import InputError, listing
from ..core.grid import Field
from .cf_axes import declared_crs, degrees_role, horizontal_dims, is_time, read_coordinates
from .files import signature
from .layers import MAX_CELLS, Stored, blank_codes, check_size, unread
from .times import axis_labels

MAX_STEPS = 2_000_000


def is_netcdf(path: Path) -> bool:
    """Whether a file is netCDF, by its content or, when that is damaged, by its name."""
    return signature(path).startswith((b"CDF", b"\x89HDF")) or path.suffix.lower() in (".nc", ".nc4", ".cdf")


def damaged(source: object, error: object) -> InputError:
    """The error for a file that its library cannot read."""
    return InputError(f"{source} cannot be read; it is truncated or damaged ({error}). Copy or download it again.")


def open_netcdf(path: Path) -> xr.Dataset:
    """The file, unpacked on demand, with its times left as numbers so that every calendar opens."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            data = xr.open_dataset(
                path,
                engine="netcdf4",
                decode_times=False,
                decode_timedelta=False,
                cache=False,
                create_default_indexes=False,
            )
            data.close()
            _check_complete(path, data)
    except (OSError, ValueError, TypeError, IndexError, RuntimeError) as error:
        raise damaged(path, getattr(error, "strerror", None) or "its data ends early or is malformed") from error
    return data


def _check_complete(path: Path, data: xr.Dataset) -> None:
    """The netCDF library reads zeros beyond the end of a cut classic file; SciPy's reader notices."""
    start = signature(path)[:4]
    if start in (b"CDF\x01", b"CDF\x02"):
        netcdf_file(path, mmap=True).close()
    elif start == b"CDF\x05":
        needed = sum(v.size * np.dtype(v.encoding.get("dtype", v.dtype)).itemsize for v in data.variables.values())
        if path.stat().st_size < needed:
            raise ValueError("too short")


def from_dataset(
    data: xr.Dataset, source: str, wanted: Sequence[str], crs: CRS | None, select: Mapping[str, str]
) -> Stored:
    """The variables that share the horizontal axes of the wanted ones."""
    dims = horizontal_dims(data, wanted, source)
    for dim, size in data.sizes.items():
        if size > MAX_STEPS:
            raise InputError(f"{source}: '{dim}' has {size:,} values; the limit is {MAX_STEPS:,}. Split the file.")
    if data.sizes[dims[0]] * data.sizes[dims[1]] > MAX_CELLS and not set(dims) <= set(data.variables):
        check_size(data.sizes[dims[0]], data.sizes[dims[1]], source)
    data = data.isel({dim: _choose(data[dim], label, source) for dim, label in select.items() if dim in data.dims})
    names = [
        str(name)
        for name, variable in data.data_vars.items()
        if set(dims) <= set(variable.dims) and variable.dtype.kind in "iufb" and variable.size
        if name in wanted or not degrees_role(variable)
    ]
    if not names:
        raise InputError(f"{source} holds no values. Export it again.")
    where = read_coordinates(data, dims, crs or declared_crs(data, names, source), source)
    fields, readers, labels = {}, {}, {}
    for name in names:
        variable = data[name]
        clock = time_dim(data, variable, dims)
        if clock not in labels:
            labels[clock] = step_labels(data, clock)
        others = [str(dim) for dim in variable.dims if dim not in (*dims, clock) and variable.sizes[dim] > 1]
        fields[name] = Field(
            name,
            unread,
            labels[clock],
            unit=str(variable.attrs.get("units", "")).strip(),
            long_name=str(variable.attrs.get("long_name", variable.attrs.get("description", ""))).strip(),
            standard_name=str(variable.attrs.get("standard_name", "")),
            open_axes={dim: axis_labels(data[dim]) for dim in others},
        )
        readers[name] = partial(_read_window, data, name, clock, dims, source)
    order = data[next((name for name in wanted if name in names), names[0])].dims
    transposed = order.index(dims[1]) < order.index(dims[0])
    return Stored(source, where.x, where.y, where.frame, dims, fields, readers, transposed, where.lonlat)


def _choose(axis: xr.DataArray, label: str, source: str) -> int:
    labels = axis_labels(axis)
    for index, candidate in enumerate(labels):
        if candidate == label or _number(candidate) == _number(label):
            return index
    raise InputError(f"{source}: '{axis.name}' has no value {label}. Select one of: {listing(labels)}.")


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return float("nan")


def time_dim(data: xr.Dataset, variable: xr.DataArray, dims: tuple[str, str]) -> str | None:
    """The dimension along which a variable has its time steps, if any."""
    clocks = [str(dim) for dim in variable.dims if dim not in dims and is_time(data[dim])]
    return max(clocks, key=lambda dim: data.sizes[dim] > 1, default=None)


def step_labels(data: xr.Dataset, clock: str | None) -> tuple[str, ...]:
    """A label per step along a dimension; without one, the file's single time if it has one."""
    if clock is None:
        single = [name for name in ("valid_time", "time") if name in data.variables and not data[name].ndim]
        return axis_labels(data[single[0]]) if single else ("",)
    along = [name for name in ("Times", "valid_time", clock, "XTIME") if name in data.variables]
    return axis_labels(data[next((name for name in along if data[name].dims == (clock,)), clock)])


def _read_window(
    data: xr.Dataset,
    name: str,
    clock: str | None,
    dims: tuple[str, str],
    source: str,
    steps: Ints,
    rows: slice,
    cols: slice,
) -> Floats:
    run = slice(int(steps[0]), int(steps[-1]) + 1) if (np.diff(steps) == 1).all() else steps
    part = data[name].variable.isel({dims[0]: rows, dims[1]: cols} | ({clock: run} if clock else {}))
    try:
        values = part.compute().transpose(*([clock] if clock else []), ..., *dims).values
    except (OSError, RuntimeError) as error:
        raise damaged(source, error) from error
    finally:
        data.close()
    return decode_missing(values.reshape(-1, *values.shape[-2:]), data[name])


def decode_missing(raw: np.ndarray, variable: xr.DataArray) -> Floats:
    """Values as floats, with NaN also for what xarray leaves unmasked: valid ranges, codes and unwritten cells."""
    attrs, encoding = variable.attrs, variable.encoding
    values = raw.astype(np.float32 if raw.dtype.itemsize <= 2 or raw.dtype == np.float32 else float)
    for code in (*np.ravel(attrs.get("_FillValue", [])), *np.ravel(attrs.get("missing_value", []))):
        values[raw == code] = np.nan
    if "scale_factor" in attrs or "add_offset" in attrs:  # an xarray object that was opened without unpacking
        values = values * attrs.get("scale_factor", 1) + attrs.get("add_offset", 0)
    scale, offset = (float(encoding.get(k, attrs.get(k, d))) for k, d in (("scale_factor", 1), ("add_offset", 0)))
    stored = np.dtype(encoding.get("dtype", raw.dtype))
    if stored.kind in "iu" and stored.itemsize > 1 and "_FillValue" not in encoding | attrs:
        values[np.abs(values - (float(default_fillvals[stored.str[1:]]) * scale + offset)) < abs(scale) / 2] = np.nan
    span = np.ravel(attrs.get("valid_range", []))
    limits = span if len(span) == 2 else (attrs.get("valid_min"), attrs.get("valid_max"))
    for limit, side in zip(limits, (-1, 1)):
        if limit is not None and np.isfinite(bound := _number(str(np.ravel(limit)[0]))):
            if stored.kind in "iu" and np.asarray(limit).dtype.kind in "iu":  # in packed units
                bound, side = (bound + side / 2) * scale + offset, side * int(np.sign(scale))
            values[(values - values.dtype.type(bound)) * side > 0] = np.nan
    return blank_codes(values)
