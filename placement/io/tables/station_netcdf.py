"""CF time series at stations: orthogonal, or ragged by index or by counts."""

from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from ...core.arrays import Floats
from ...core.errors import InputError, detail, note
from ...core.geometry import LONLAT, Frame
from ...core.stations import CONFLICT, Stations
from ..grids.cf_axes import attribute, axis_length, degrees_role, is_above_ground, is_time
from ..grids.cf_crs import declared_systems
from ..grids.cf_position import degrees_frame, exact, in_degrees
from ..grids.cf_time import axis_calendar, calendar_of, step_labels
from ..grids.cf_values import decode_missing
from ..heights import check_ground, column_factor
from ..missing import screen_readings
from ..times import axis_labels
from .columns import find_roles
from .options import TableOptions, may_average
from .series import MAX_READINGS, Listed, number_steps

_GROUND = ("surface_altitude", "ground_level_altitude", "altitude", "height_above_mean_sea_level")


def _coordinate_names(data: xr.Dataset) -> dict[str, str]:
    """The variables that hold each role, along a dimension that two coordinates share."""
    for dim in data.dims:
        names = [str(name) for name in data.variables if data[name].dims == (dim,)]
        named = [name for name in names if not is_above_ground(data[name])]
        roles = {role: named[index] for role, index in find_roles(named, {}).items()}
        stated = [name for standard in _GROUND for name in named if attribute(data[name], "standard_name") == standard]
        if stated:
            roles["elevation"] = stated[0]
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


def stations_from_dataset(data: xr.Dataset, source: str, frame: Frame | None, options: TableOptions) -> Stations:
    """The stations of a dataset, with every numeric variable along them."""
    roles = _coordinate_names(data)
    if not roles:
        raise InputError(f"{source} has no coordinates along a dimension of stations. Give a table of stations here.")
    angular = {"lon", "lat"} <= roles.keys()
    if angular:
        axes = roles["lon"], roles["lat"]
        x, y = (in_degrees(data[axis], source) for axis in axes)
    else:
        axes = roles["x"], roles["y"]
        x, y = (exact(decode_missing(data[axis].values, data[axis])) for axis in axes)
    dim = str(data[axes[0]].dims[0])
    readings = {}
    unreadable = {}
    for name, variable in data.data_vars.items():
        structural = name in (*axes, roles.get("id")) or {"sample_dimension", "instance_dimension"} & {*variable.attrs}
        if variable.dtype.kind in "iuf" and not structural and (listed := _series(data, variable, dim, source)):
            remarks = screen_readings(listed.values, listed.name, options.missing)
            if not may_average(options) and len(repeats := listed.conflicts()[0]):
                unreadable[listed.name] = (
                    f"'{name}' {CONFLICT}, as at "
                    f"{listed.times[listed.step[repeats[0]]]}. Remove one of each, or average them with --resample."
                )
                continue
            found = listed.tabulate(options.resample, attribute(variable, "units"), remarks)
            readings[listed.name] = replace(found, label=attribute(variable, "long_name"))
    metres = axis_length(data[axes[0]])
    crs = frame.crs if frame else next(iter(declared_systems(data, list(readings), source, metres)), None)
    frame = degrees_frame([crs]) if angular else Frame.of(crs, metres)
    stations = Stations(
        names=axis_labels(data[roles["id"]]) if "id" in roles else tuple(str(n + 1) for n in range(len(x))),
        x=x,
        y=y,
        frame=frame,
        lonlat=frame.convert(x, y, LONLAT) if angular else None,
        elevation=_elevation(data[roles["elevation"]], source, options) if "elevation" in roles else None,
        elevation_unit=options.elevation_unit,
        readings=readings,
        unreadable=unreadable,
        source=source,
        columns=roles,
        left_out=int(np.isnan(x + y).sum()),
    )
    data.close()
    unplaced = tuple(name for name, placed in zip(stations.names, np.isfinite(x + y)) if not placed)
    return replace(stations, unplaced=unplaced).take(np.isfinite(x + y))


def _elevation(height: xr.DataArray, source: str, options: TableOptions) -> Floats:
    values = decode_missing(height.values, height).astype(float)
    name = str(height.name)
    for remark in screen_readings(values, name, options.missing):
        note(f"{source}: {remark}")
    values *= column_factor(source, name, attribute(height, "units"), options.elevation_unit)
    check_ground(values, source)
    return values


def _series(data: xr.Dataset, variable: xr.DataArray, dim: str, source: str) -> Listed | None:
    """A variable's readings, if it is a series at the stations."""
    if variable.size > MAX_READINGS:
        raise InputError(f"{source}: '{variable.name}' has over {MAX_READINGS:,} values. Split the file.")
    single = [d for d, size in variable.sizes.items() if size == 1 and d != dim and not is_time(data[d])]
    variable = variable.squeeze(single)
    count = data.sizes[dim]
    others = [str(other) for other in variable.dims if other != dim]
    if len(others) > 1 and dim in variable.dims:
        detail(f"{source}: '{variable.name}' varies along {' and '.join(others)}, and was left out.")
    if len(others) > 1 or not variable.ndim or " since " in attribute(variable, "units"):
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
        calendar = axis_calendar(clocks[0])
        times, step = number_steps(axis_labels(xr.DataArray(moments[timed], attrs=clocks[0].attrs)))
        values = values[timed]
        station = station[timed]
    elif dim in variable.dims:
        times, step = number_steps(step_labels(data, (others[0],)) if others else [""])
        step = np.repeat(step, count)
        calendar = calendar_of(data, tuple(others))
    else:
        return None
    return Listed(str(variable.name), values, step, station, times, count, source, calendar)


def _is_clock(variable: xr.DataArray) -> bool:
    return variable.name == "time" or variable.dtype.kind == "M" or " since " in str(variable.attrs.get("units", ""))


def _ragged_index(data: xr.Dataset, samples: str, dim: str) -> np.ndarray | None:
    for variable in data.variables.values():
        if variable.attrs.get("instance_dimension") == dim and variable.dims == (samples,):
            return variable.values.astype(int)
        if variable.attrs.get("sample_dimension") == samples:
            return np.repeat(np.arange(data.sizes[dim]), variable.values.astype(int))
    return None
