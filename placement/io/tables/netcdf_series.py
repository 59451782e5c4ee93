"""A netCDF variable's readings at stations: orthogonal, incomplete, or ragged by index or by counts."""

import sys
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import xarray as xr

from ...core.arrays import Ints
from ...core.errors import InputError, detail, note
from ..grids.cf_axes import attribute, axis_calendar, is_time
from ..grids.cf_bounds import is_instantaneous, period_stamps
from ..grids.cf_time import time_axis
from ..grids.cf_values import decode_missing, has_time
from ..times import axis_labels, is_dated
from .series import MAX_READINGS, Listed, number_steps

_UNUSED = -1  # in place of a station or a step, for the space that a file keeps in reserve


@dataclass(frozen=True, eq=False)
class _Steps:
    """The distinct times of a variable, and the step of each of its times."""

    times: tuple[str, ...]
    step: xr.Variable
    calendar: str
    hours_end: bool


def is_clock(variable: xr.DataArray) -> bool:
    return variable.name == "time" or variable.dtype.kind == "M" or " since " in attribute(variable, "units")


class SeriesReader:
    """Reads a dataset's variables at so many stations, which lie along `dim`. A single station may have none."""

    def __init__(self, data: xr.Dataset, dim: str, count: int, source: str) -> None:
        self._data = data
        self._dim = dim
        self._count = count
        self._source = source
        clocks = [one for one in map(data.__getitem__, data.variables) if is_clock(one)]
        self._clocks = sorted(clocks, key=lambda one: "time" not in (one.name, attribute(one, "standard_name")))
        self._steps: dict[tuple[frozenset[object], bool], _Steps] = {}

    def read(self, variable: xr.DataArray) -> Listed | None:
        """A variable's readings, if it is a series at the stations."""
        name = str(variable.name)
        if variable.size > MAX_READINGS:
            raise InputError(f"{self._source}: '{name}' has over {MAX_READINGS:,} values. Split the file.")
        dims = self._dims_of(variable)
        others = [dim for dim in dims if dim != self._dim]
        if len(others) > 1 and (self._dim in dims or self._count == 1):
            detail(f"{self._source}: '{name}' varies along {' and '.join(others)}, and was left out.")
        if len(others) > 1 or not dims or is_clock(variable):
            return None
        owner = self._owners(dims)
        if owner is None or (self._dim not in dims and self._clock(dims) is None):
            return None
        steps = self._steps_of(dims, owner, at_instants=is_instantaneous(variable))
        sizes = {dim: variable.sizes[dim] for dim in sorted(dims, key=lambda dim: dim == self._dim)}
        raw, station, step = (_flat(one, sizes) for one in (variable.variable, owner, steps.step))
        values = decode_missing(raw, variable).astype(float)
        used = (station != _UNUSED) & (step != _UNUSED)
        if not used.all():
            if lost := np.count_nonzero(np.nan_to_num(values[~used])):
                note(f"{self._source}: {lost:,} value(s) of '{name}' have no station or no time, and were left out.")
            else:
                detail(f"{self._source}: the unused space in '{name}' was left out.")
            values, station, step = values[used], station[used], step[used]
        if not steps.times:
            return None
        about = steps.times, self._count, self._source, steps.calendar, steps.hours_end
        return Listed(name, values, step, station, *about)

    def _dims_of(self, variable: xr.DataArray) -> list[str]:
        """A variable's dimensions, without those of length 1 that hold neither stations nor times."""
        sizes = variable.sizes.items()
        dims = [str(dim) for dim, size in sizes if size != 1 or dim == self._dim or is_time(self._data[dim])]
        return dims or [str(dim) for dim in variable.dims[:1]]

    def _clock(self, dims: list[str]) -> xr.DataArray | None:
        """The variable that gives each reading a time of its own, or else a single station's axis of times."""
        if dims == [self._dim]:
            return None
        own = (clock for clock in self._clocks if set(self._dims_of(clock)) == set(dims))
        is_axis = len(dims) == self._count == 1 and is_time(self._data[dims[0]])
        return next(own, time_axis(self._data, tuple(dims)) if is_axis else None)

    def _steps_of(self, dims: list[str], owner: xr.Variable, *, at_instants: bool) -> _Steps:
        key = frozenset[object](dims), at_instants
        if key not in self._steps:
            others = tuple(dim for dim in dims if dim != self._dim)
            axis = self._clock(dims)
            if axis is None:
                axis = time_axis(self._data, others) if others else xr.DataArray("")
            stamps, hours_end = (axis, False) if at_instants else period_stamps(self._data, axis)
            timed = has_time(axis).ravel()
            if owner.dims == axis.dims:
                timed &= owner.values.ravel() != _UNUSED
            step = np.full(axis.size, _UNUSED)
            times, step[timed] = _numbered(stamps.values.ravel()[timed], stamps)
            steps = xr.Variable(axis.dims, step.reshape(axis.shape))
            self._steps[key] = _Steps(times, steps, axis_calendar(axis), hours_end)
        return self._steps[key]

    def _owners(self, dims: list[str]) -> xr.Variable | None:
        """The station of each reading along some dimensions; None if they are no stations' readings."""
        if self._dim in dims:
            return xr.Variable(self._dim, np.arange(self._count))
        for name, link in self._data.variables.items():
            if link.attrs.get("instance_dimension") == self._dim and self._dims_of(self._data[name]) == dims:
                return xr.Variable(dims, self._by_index(self._data[name]))
            if link.attrs.get("sample_dimension") == dims[0]:
                return xr.Variable(dims, self._by_counts(self._data[name], self._data.sizes[dims[0]]))
        return xr.Variable((), 0) if self._count == 1 else None

    def _by_index(self, link: xr.DataArray) -> Ints:
        index = decode_missing(link.values.ravel(), link)
        if (index == self._count).any() and not (index == 0).any():
            note(f"{self._source}: '{link.name}' was taken to count the stations from 1, though CF counts from 0.")
            index = index - 1
        return np.where((index >= 0) & (index < self._count), index, _UNUSED).astype(int)

    def _by_counts(self, link: xr.DataArray, size: int) -> Ints:
        counts = np.nan_to_num(decode_missing(link.values.ravel(), link)).clip(0).astype(int)
        if counts.sum() > size or len(counts) != self._count:
            raise InputError(
                f"{self._source}: '{link.name}' counts {counts.sum():,} readings at {len(counts):,} stations, but the "
                f"file has {size:,} at {self._count:,}. Download or export it again."
            )
        return np.repeat([*range(self._count), _UNUSED], [*counts, size - counts.sum()])


def _flat(variable: xr.Variable, sizes: dict[str, int]) -> np.ndarray:
    """A variable's values for every combination of these dimensions. Any other of its own has the length 1."""
    own = variable.isel({dim: 0 for dim in variable.dims if dim not in sizes})
    return own.set_dims(sizes).values.ravel()


def _numbered(moments: np.ndarray, axis: xr.DataArray) -> tuple[tuple[str, ...], Ints]:
    """The distinct labels of some times of an axis, earliest first, and the position of each time among them."""
    if moments.dtype.kind not in "iufM":
        return number_steps(axis_labels(xr.DataArray(moments)))
    distinct, which = np.unique(moments, return_inverse=True)
    calendar = attribute(axis, "calendar") or "standard"
    times, step = _labelled(distinct.tobytes(), distinct.dtype.str, attribute(axis, "units"), calendar)
    return times, step[which]


@lru_cache(maxsize=32)
def _labelled(content: bytes, dtype: str, units: str, calendar: str) -> tuple[tuple[str, ...], Ints]:
    """Label ascending times. An archive's files mostly have the same, so they share the work and the labels."""
    labels = axis_labels(xr.DataArray(np.frombuffer(content, dtype), attrs={"units": units, "calendar": calendar}))
    if len(set(labels)) == len(labels) and is_dated(labels[:1]):
        return tuple(map(sys.intern, labels)), np.arange(len(labels))
    return number_steps(labels)
