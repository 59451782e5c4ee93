"""Times that stand at the end of the period which their values cover, as CF's bounds show."""

import re

import numpy as np
import xarray as xr

from ...core.arrays import Floats
from ...core.errors import detail
from ..periods import DAY
from ..times import axis_labels, is_dated, labels_at, seconds_of
from .cf_axes import attribute, axis_calendar
from .cf_values import has_time

_STEPS_EXAMINED = 24
_SHORTEST_DAY = DAY - 3600  # when summer time begins


def is_instantaneous(variable: xr.DataArray) -> bool:
    """Whether a variable holds the state at each time, though others in its file may be means."""
    return bool(re.search(r"time: *point", attribute(variable, "cell_methods")))


def bounds_of(data: xr.Dataset, axis: xr.DataArray) -> xr.DataArray | None:
    """The two ends of each step of a time axis, along a last dimension, if the file has them."""
    names = (attribute(axis, "bounds"), attribute(axis, "climatology"), f"{axis.name}_bnds", f"{axis.name}_bounds")
    bounds = next((data[name] for name in names if name in data.variables), None)
    if bounds is None or not set(axis.dims) < set(bounds.dims):
        return None
    bounds = bounds.transpose(*axis.dims, ...)
    inherited = {key: attribute(axis, key) for key in ("units", "calendar") if attribute(axis, key)}
    return bounds.assign_attrs(inherited | bounds.attrs) if bounds.shape == (*axis.shape, 2) else None


def period_stamps(data: xr.Dataset, axis: xr.DataArray) -> tuple[xr.DataArray, bool]:
    """The times that label an axis's steps, and whether they are the ends of periods within a day.

    January's mean that is stamped 1 February gets the start of its period. Any time that names its period stays.
    """
    bounds = bounds_of(data, axis)
    if bounds is None:
        return axis, False
    timed = has_time(axis).ravel()
    if not timed.any() or not has_time(bounds).reshape(-1, 2)[timed].all():
        return axis, False
    steps = np.flatnonzero(timed)[:_STEPS_EXAMINED]
    calendar = axis_calendar(axis)
    labels = [
        axis_labels(xr.DataArray(one.values.ravel()[steps], attrs=one.attrs))
        for one in (axis, bounds[..., 0], bounds[..., 1])
    ]
    if not all(map(is_dated, labels)):
        return axis, False
    stamps, first, second = (seconds_of(one, calendar) for one in labels)
    starts, ends = np.minimum(first, second), np.maximum(first, second)
    length = float(np.median(ends - starts))
    if not length or (np.abs(stamps - ends) > 1).any() or _is_running_total(data, axis, starts, ends):
        return axis, False
    if length < _SHORTEST_DAY:
        return axis, True
    if _ends_name_periods(starts, ends, length, calendar):
        return axis, False
    detail(f"'{axis.name}' gives the end of each step's period. The steps were labelled by their start.")
    return bounds[..., int((first > second).any())], False


def _is_running_total(data: xr.Dataset, axis: xr.DataArray, starts: Floats, ends: Floats) -> bool:
    """Whether the periods overlap, as those of moving sums and of a forecast's totals do. A climatology's may."""
    if axis.size == 1:
        return any(one.attrs.get("standard_name") == "forecast_period" for one in data.variables.values())
    if attribute(axis, "climatology") or axis.name not in axis.dims:
        return False
    order = np.argsort(ends)
    return bool((starts[order][1:] < ends[order][:-1] - 1).any())


def _ends_name_periods(starts: Floats, ends: Floats, length: float, calendar: str) -> bool:
    """Whether each end lies in the day, month or year that holds most of its period, as 31 January does."""
    if length < 2 * DAY:
        width = len("2024-01-31")
    elif length < 27 * DAY:
        return False
    else:
        width = len("2024-01" if length < 350 * DAY else "2024")
    middles = labels_at((starts + ends) / 2, calendar)
    return all(middle[:width] == end[:width] for middle, end in zip(middles, labels_at(ends, calendar)))
