"""netCDF files and xarray objects as grids."""

import re
from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np
import xarray as xr
from pyproj import CRS

from ...core.arrays import Floats, Ints
from ...core.errors import InputError, listing
from ...core.grid import Field
from ..files.access import damaged, printable
from ..missing import numeric_codes
from ..times import axis_labels
from .cf_axes import all_names, attribute, degrees_role, horizontal_dims, is_above_ground
from .cf_bounds import is_instantaneous
from .cf_position import read_coordinates
from .cf_time import calendar_of, step_labels, time_dims
from .cf_values import decode_missing
from .layers import MAX_CELLS, MAX_STEPS, Stored, check_size, unread

_PRESSURE_AXIS = re.compile(r"(?i)plev\d*|isobaric.*|pressure_level|lv_isbl.*")
_PRESSURE_UNIT = re.compile(r"(?i)h?pa|m(illi)?b(ars?)?")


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
    whole = data
    data = data.isel({dim: _choose(data[dim], label, source) for dim, label in select.items() if dim in data.dims})
    names = [
        str(name)
        for name, variable in data.data_vars.items()
        if set(dims) <= set(variable.dims) and variable.dtype.kind in "iufb" and variable.size
        if name in wanted or not degrees_role(variable)
    ]
    if not names:
        raise InputError(f"{source} holds no values. Export it again.")
    where = read_coordinates(data, dims, names, crs, source)
    fields = {}
    readers = {}
    labels = {}
    for name in names:
        variable = data[name]
        clocks = time_dims(data, variable, dims)
        at_instants = is_instantaneous(variable)
        if (clocks, at_instants) not in labels:
            labels[clocks, at_instants] = step_labels(data, clocks, at_instants=at_instants)
        times, hours_end = labels[clocks, at_instants]
        others = [str(dim) for dim in variable.dims if dim not in (*dims, *clocks) and variable.sizes[dim] > 1]
        fields[name] = Field(
            name,
            unread,
            times,
            unit=str(variable.attrs.get("units", "")).strip(),
            long_name=str(variable.attrs.get("long_name", variable.attrs.get("description", ""))).strip(),
            standard_name=str(variable.attrs.get("standard_name", "")),
            open_axes={dim: axis_labels(data[dim]) for dim in others},
            calendar=calendar_of(data, clocks),
            level=_level(whole[name]),
            is_forecast=len(clocks) > 1,
            hours_end=hours_end,
        )
        readers[name] = partial(_read_window, data, name, clocks, dims, source)
    order = data[next((name for name in wanted if name in names), names[0])].dims
    transposed = order.index(dims[1]) < order.index(dims[0])
    return Stored(source, where.x, where.y, where.frame, dims, fields, readers, transposed, where.lonlat)


def _level(variable: xr.DataArray) -> str:
    """Where a variable lies, if not at the ground.

    A scalar coordinate stands beside all variables of a file, so it counts for geopotential alone.
    """
    if is_above_ground(variable):
        return "above the ground"
    names = all_names(variable)
    geopotential = "surface" not in names and re.search(r"geopotential|^(z|zg|gh|hgt)\b", names)
    for name, axis in variable.coords.items():
        is_pressure = _PRESSURE_AXIS.fullmatch(str(name)) or _PRESSURE_UNIT.fullmatch(attribute(axis, "units"))
        if is_pressure and (name in variable.dims or geopotential):
            return "at a pressure level"
    return "at a pressure level" if re.search(r"\d ?(mb|hpa)\b|isobaric", names) else ""


def _choose(axis: xr.DataArray, label: str, source: str) -> int:
    labels = axis_labels(axis)
    number = numeric_codes([label])
    for index, candidate in enumerate(labels):
        if candidate == label or (number and numeric_codes([candidate]) == number):
            return index
    raise InputError(f"{source}: '{axis.name}' has no value {label}. Select one of: {listing(labels)}.")


def _read_window(
    data: xr.Dataset,
    name: str,
    clocks: tuple[str, ...],
    dims: tuple[str, str],
    source: str,
    steps: Ints,
    rows: slice,
    cols: slice,
) -> Floats:
    window = data[name].variable.isel({dims[0]: rows, dims[1]: cols})
    if len(clocks) > 1:
        indices = np.unravel_index(steps, [data.sizes[clock] for clock in clocks])
        parts = [window.isel({clock: [i] for clock, i in zip(clocks, index)}) for index in zip(*indices)]
    else:
        run = slice(int(steps[0]), int(steps[-1]) + 1) if (np.diff(steps) == 1).all() else steps
        parts = [window.isel(dict.fromkeys(clocks, run))]
    try:
        blocks = [part.compute().transpose(*clocks, ..., *dims).values for part in parts]
    except (OSError, RuntimeError, EOFError, ValueError) as error:
        raise damaged(source, printable(str(error), 200)) from error
    finally:
        data.close()
    values = blocks[0] if len(blocks) == 1 else np.concatenate(blocks)
    return decode_missing(values.reshape(-1, *values.shape[-2:]), data[name])
