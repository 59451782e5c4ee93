"""CF time series at stations: orthogonal, or ragged by index or by counts."""

from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from ..core.errors import InputError
from ..core.geometry import LONLAT, Frame
from ..core.stations import Readings, Stations
from .cf_axes import declared_crs, degrees_role, exact, is_time
from .columns import find_roles
from .netcdf import decode_missing, step_labels
from .series import MAX_READINGS, number_steps, tabulate
from .times import axis_labels


def _coordinate_names(data: xr.Dataset) -> dict[str, str]:
    """The variables that hold each role, along a dimension that two coordinates share."""
    for dim in data.dims:
        names = [str(name) for name in data.variables if data[name].dims == (dim,)]
        roles = {role: names[index] for role, index in find_roles(names, {}).items()}
        for name in names:
            role = {"x": "lon", "y": "lat"}.get(degrees_role(data[name]) or "")
            role = "id" if data[name].attrs.get("cf_role") == "timeseries_id" else role
            if role:
                roles[role] = name
        if {"lon", "lat"} <= roles.keys() or {"x", "y"} <= roles.keys():
            return roles
    return {}


def holds_stations(data: xr.Dataset) -> bool:
    """Whether a dataset has its coordinates along one dimension of stations."""
    return bool(_coordinate_names(data))


def stations_from_dataset(data: xr.Dataset, source: str, frame: Frame | None) -> Stations:
    """The stations of a dataset, with every numeric variable along them."""
    roles = _coordinate_names(data)
    if not roles:
        raise InputError(f"{source} has no coordinates along a dimension of stations. Give a table of stations here.")
    angular = {"lon", "lat"} <= roles.keys()
    axes = (roles["lon"], roles["lat"]) if angular else (roles["x"], roles["y"])
    x, y = (exact(decode_missing(data[name].values, data[name])) for name in axes)
    dim = str(data[axes[0]].dims[0])
    readings = {}
    for name, variable in data.data_vars.items():
        structural = name in (*axes, roles.get("id")) or {"sample_dimension", "instance_dimension"} & {*variable.attrs}
        if variable.dtype.kind in "iuf" and not structural and (found := _series(data, variable, dim, source)):
            readings[str(name)] = found
    height = data[roles["elevation"]] if "elevation" in roles else None
    stations = Stations(
        names=axis_labels(data[roles["id"]]) if "id" in roles else tuple(str(n + 1) for n in range(len(x))),
        x=x,
        y=y,
        frame=LONLAT if angular else frame or Frame.of(declared_crs(data, list(readings), source)),
        lonlat=(x, y) if angular else None,
        elevation=None if height is None else decode_missing(height.values, height).astype(float),
        readings=readings,
        source=source,
        columns=roles,
        left_out=int(np.isnan(x + y).sum()),
    )
    data.close()
    unplaced = tuple(name for name, placed in zip(stations.names, np.isfinite(x + y)) if not placed)
    return replace(stations, unplaced=unplaced).take(np.isfinite(x + y))


def _series(data: xr.Dataset, variable: xr.DataArray, dim: str, source: str) -> Readings | None:
    """A variable's readings, if it is a series at the stations."""
    if variable.size > MAX_READINGS:
        raise InputError(f"{source}: '{variable.name}' has over {MAX_READINGS:,} values. Split the file.")
    single = [d for d, size in variable.sizes.items() if size == 1 and d != dim and not is_time(data[d])]
    variable, unit, count = variable.squeeze(single), str(variable.attrs.get("units", "")), data.sizes[dim]
    others = [str(other) for other in variable.dims if other != dim]
    if len(others) > 1 or not variable.ndim or " since " in unit:
        return None
    variable = variable.transpose(*others, ...)
    values = decode_missing(variable.values, variable).astype(float).ravel()
    station = np.arange(values.size) % count if dim in variable.dims else _ragged_index(data, others[0], dim)
    if station is None:
        return None
    clocks = [data[n] for n in data.variables if {*data[n].dims} == {*variable.dims} and _is_clock(data[n])]
    if others and clocks:  # every reading has its own time
        moments = clocks[0].transpose(*variable.dims).values.ravel()
        timed = ~pd.isna(moments)
        times, step = number_steps(axis_labels(xr.DataArray(moments[timed], attrs=clocks[0].attrs)))
        values, station = values[timed], station[timed]
    elif dim in variable.dims:
        times, step = number_steps(step_labels(data, others[0]) if others else [""])
        step = np.repeat(step, count)
    else:
        return None
    table = tabulate(source, values, step, station, len(times), count)
    return Readings(str(variable.name), table, unit, times, str(variable.attrs.get("long_name", "")))


def _is_clock(variable: xr.DataArray) -> bool:
    return variable.name == "time" or variable.dtype.kind == "M" or " since " in str(variable.attrs.get("units", ""))


def _ragged_index(data: xr.Dataset, samples: str, dim: str) -> np.ndarray | None:
    for variable in data.variables.values():
        if variable.attrs.get("instance_dimension") == dim and variable.dims == (samples,):
            return variable.values.astype(int)
        if variable.attrs.get("sample_dimension") == samples:
            return np.repeat(np.arange(data.sizes[dim]), variable.values.astype(int))
    return None
