"""The stations of a CF dataset, with their readings."""

import re
from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from ...core.arrays import Floats
from ...core.errors import InputError, note
from ...core.geometry import LONLAT, Frame
from ...core.stations import CONFLICT, Readings, Stations
from ..conventions import BAD_WORDS, Flag
from ..grids.cf_axes import attribute, axis_length
from ..grids.cf_crs import declared_systems
from ..grids.cf_position import degrees_frame, exact, in_degrees
from ..grids.cf_values import decode_missing
from ..heights import check_ground, column_factor
from ..missing import screen_readings
from ..times import axis_labels
from .frames import column_of
from .histories import correct_series
from .netcdf_places import Places, find_places, position_roles
from .netcdf_series import SeriesReader
from .options import TableOptions, bad_flags, may_average, require_no_join, requires_columns
from .qualifiers import reject_flagged
from .series import Listed


class NoStations(InputError):
    """A dataset has no coordinates of stations."""


def holds_stations(data: xr.Dataset) -> bool:
    """Whether a dataset has its coordinates along one dimension of stations, or those of a single station."""
    return bool(find_places(data))


def stations_from_dataset(data: xr.Dataset, source: str, frame: Frame | None, options: TableOptions) -> Stations:
    """The stations of a dataset, with every numeric variable along them. Those without names are numbered."""
    places = find_places(data)
    if not places:
        raise NoStations(f"{source} has no coordinates along a dimension of stations. Give a table of stations here.")
    axes = [places[role] for role in position_roles(places)]
    angular = "lon" in position_roles(places)
    x, y = (in_degrees(axis, source) if angular else exact(decode_missing(axis.values, axis)) for axis in axes)
    flags = frozenset(str(one.name) for variable in data.data_vars.values() for one in _flags_of(data, variable))
    if requires_columns(options):
        _require_usable(options, flags, source)
    readings, unreadable = _readings(data, places, source, options)
    metres = axis_length(axes[0])
    crs = frame.crs if frame else next(iter(declared_systems(data, list(readings), source, metres)), None)
    frame = degrees_frame([crs]) if angular else Frame.of(crs, metres)
    names = _names(places["id"]) if "id" in places else tuple(str(n + 1) for n in range(len(x)))
    placed = np.isfinite(x + y)
    unplaced = tuple(name for name, known in zip(names, placed) if name and not known)  # the others are unused space
    stations = Stations(
        names=tuple(name or str(n + 1) for n, name in enumerate(names)),
        x=x,
        y=y,
        frame=frame,
        lonlat=frame.convert(x, y, LONLAT) if angular else None,
        elevation=_elevation(places["elevation"], source, options) if "elevation" in places else None,
        elevation_unit=options.elevation_unit,
        readings=readings,
        unreadable=unreadable,
        source=source,
        columns={role: str(variable.name) for role, variable in places.items()},
        left_out=len(unplaced),
        unplaced=unplaced,
        qualifiers=flags,
    )
    return stations if placed.all() else stations.take(placed)


def _names(identifiers: xr.DataArray) -> tuple[str, ...]:
    """The stations' names, with nothing in place of a fill value."""
    labels = axis_labels(identifiers)
    if identifiers.dtype.kind not in "iuf":
        return labels
    known = np.isfinite(decode_missing(identifiers.values, identifiers))
    return tuple(label if is_known else "" for label, is_known in zip(labels, known))


def _readings(
    data: xr.Dataset, places: Places, source: str, options: TableOptions
) -> tuple[dict[str, Readings], dict[str, str]]:
    """Each variable's readings, and the reasons why some cannot be used."""
    east, north = (places[role] for role in position_roles(places))
    reader = SeriesReader(data, str(east.dims[0]), east.size, source)
    structure = {east.name, north.name, places.get("id", east).name}
    structure |= {one.attrs.get(key) for one in data.variables.values() for key in ("bounds", "climatology")}
    if "elevation" in places and str(east.dims[0]) not in data.dims:  # some loggers repeat it at every time
        structure.add(places["elevation"].name)
    readings = {}
    unreadable = {}
    for name, variable in data.data_vars.items():
        is_structure = name in structure or {"sample_dimension", "instance_dimension"} & {*variable.attrs}
        if variable.dtype.kind in "iuf" and not is_structure and (listed := reader.read(variable)):
            remarks = screen_readings(listed.values, listed.name, options.missing, attribute(variable, "units"))
            for flags in _flags_of(data, variable):
                remarks += _reject_flagged(listed, flags, reader, options)
            if not may_average(options) and len(repeats := listed.conflicts()[0]):
                unreadable[listed.name] = (
                    f"'{name}' {CONFLICT}, as at "
                    f"{listed.times[listed.step[repeats[0]]]}. Remove one of each, or average them with --resample."
                )
                continue
            remarks = correct_series(listed, options, remarks)
            found = listed.tabulate(options.resample, attribute(variable, "units"), remarks)
            readings[listed.name] = replace(found, label=attribute(variable, "long_name"))
    return readings, unreadable


def _flags_of(data: xr.Dataset, variable: xr.DataArray) -> list[xr.DataArray]:
    """The quality flags that a variable names as its ancillary variables."""
    named = [data[name] for name in attribute(variable, "ancillary_variables").split() if name in data]
    return [one for one in named if "flag_values" in one.attrs and one.dims == variable.dims]


def _reject_flagged(listed: Listed, flags: xr.DataArray, reader: SeriesReader, options: TableOptions) -> list[str]:
    """Leave out the readings whose flag means something like `bad` or `suspect`, or that the user named."""
    if (own := reader.read(flags)) is None or own.values.shape != listed.values.shape:
        return []
    codes = re.findall(r"-?\d+", " ".join(map(str, np.atleast_1d(flags.attrs["flag_values"]))).replace(".0", ""))
    meanings = attribute(flags, "flag_meanings").split()
    bad = [code for code, meaning in zip(codes, meanings) if re.search(rf"(^|(?<!not)(?<!no)_){BAD_WORDS}", meaning)]
    flag = Flag("flag_meanings", "|".join(bad) or "none", ".*" if bad else None)
    if named := [code for title, code in bad_flags(options) if title in ("", flags.name)]:
        flag = Flag.of_user(named)
    return reject_flagged(listed.values, listed.name, column_of(pd.Series(own.values)), flag, options)


def _require_usable(options: TableOptions, flags: Collection[str], source: str) -> None:
    """Refuse the options that nothing in a netCDF file answers to."""
    if options.water_year is not None:
        raise InputError(f"{source} is netCDF, and states its own dates. Drop --water-year.")
    require_no_join(options, source)
    for text, (title, _) in zip(options.bad_flag, bad_flags(options)):
        if not flags or title not in ("", *flags):
            raise InputError(f"{source} has no such flags among its ancillary_variables. Drop --bad-flag {text}.")


def _elevation(height: xr.DataArray, source: str, options: TableOptions) -> Floats:
    values = decode_missing(height.values, height).astype(float)
    name = str(height.name)
    for remark in screen_readings(values, name, options.missing):
        note(f"{source}: {remark}")
    values *= column_factor(source, name, attribute(height, "units"), options.elevation_unit)
    check_ground(values, source)
    return values
