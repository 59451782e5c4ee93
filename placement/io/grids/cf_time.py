"""The time steps of a netCDF variable."""

import re
from collections.abc import Sequence

import numpy as np
import xarray as xr

from ..times import axis_labels, is_dated, labels_at, seconds_of
from .cf_axes import attribute, axis_calendar, is_time
from .cf_bounds import period_stamps

STEP_NAMES = "step_name"
"""The variable that holds the labels of steps which are neither dates nor numbers, such as seasons."""
_SECONDS = {"s": 1, "sec": 1, "second": 1, "min": 60, "minute": 60, "h": 3600, "hr": 3600, "hour": 3600, "day": 86_400}
_LEAD_NAME = re.compile(r"(?i)step|lead.*|forecast_(period|time|hour)\d*|prediction_timedelta")


def time_dims(data: xr.Dataset, variable: xr.DataArray, dims: Sequence[str]) -> tuple[str, ...]:
    """The dimension of a variable's time steps, if any; or the two of a forecast's start and lead."""
    others = [str(dim) for dim in variable.dims if dim not in dims]
    leads = [dim for dim in others if _lead_seconds(data[dim]) is not None]
    starts = [dim for dim in others if leads and dim not in leads and is_time(data[dim]) and data.sizes[dim]]
    if starts and is_dated(axis_labels(data[starts[0]])):
        return starts[0], leads[0]
    clocks = [dim for dim in others if is_time(data[dim])]
    return (max(clocks, key=lambda dim: data.sizes[dim] > 1),) if clocks else ()


def _lead_seconds(axis: xr.DataArray) -> np.ndarray | None:
    if axis.dtype.kind == "m":
        return axis.values / np.timedelta64(1, "s")
    named = _LEAD_NAME.fullmatch(str(axis.name)) or attribute(axis, "standard_name") == "forecast_period"
    seconds = _SECONDS.get(re.sub(r"(?<=.)s$", "", attribute(axis, "units").lower()))
    return axis.values.astype(float) * seconds if named and seconds and axis.dtype.kind in "iuf" else None


def time_axis(data: xr.Dataset, clocks: tuple[str, ...]) -> xr.DataArray:
    """The variable that labels the steps. A file without any time has one empty label."""
    names = ("Times", "valid_time", STEP_NAMES, *clocks[:1], "XTIME", "time")
    along = [name for name in names if name in data.variables and data[name].dims == clocks[:1]]
    if along:
        return data[along[0]]
    return data[clocks[0]] if clocks else xr.DataArray("")


def step_labels(data: xr.Dataset, clocks: tuple[str, ...], *, at_instants: bool) -> tuple[tuple[str, ...], bool]:
    """A label per step, and whether the labels are the ends of periods within a day.

    Without a dimension of time, the label is the file's single time if it has one.
    """
    if len(clocks) > 1:
        calendar = calendar_of(data, clocks)
        leads = _lead_seconds(data[clocks[1]])
        assert leads is not None
        starts = seconds_of(axis_labels(data[clocks[0]]), calendar)
        return tuple(labels_at((starts[:, None] + leads).ravel(), calendar)), False
    axis = time_axis(data, clocks)
    stamps, hours_end = (axis, False) if at_instants else period_stamps(data, axis)
    return axis_labels(stamps), hours_end


def calendar_of(data: xr.Dataset, clocks: tuple[str, ...]) -> str:
    """The name of the calendar of some time dimensions; empty for the usual one."""
    return axis_calendar(time_axis(data, clocks))
