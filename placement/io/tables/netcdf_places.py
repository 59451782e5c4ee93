"""Where the stations of a netCDF file stand: along a dimension, or one station at the file's only position."""

import re

import numpy as np
import xarray as xr

from ..grids.cf_axes import attribute, degrees_role, is_above_ground, is_time
from ..grids.cf_values import decode_missing
from ..missing import NUMBER
from .columns import find_roles
from .netcdf_series import is_clock

Places = dict[str, xr.DataArray]
"""The variable for each role, such as `lon` or `id`. All lie along one dimension of stations."""

_ALONE = "the station"  # the dimension of a single station that has none in its file
_HIGHEST_SENSOR = 10  # metres
_ROLES = ("lon", "lat", "x", "y", "elevation", "id")
_GROUND = ("surface_altitude", "ground_level_altitude", "altitude", "height_above_mean_sea_level")
_NAMING = "stationid stationcode stationnumber stationname station siteid sitecode sitename site wmoid "
_NAMING += "wmoplatformcode platformcode platformid platformname"
_EXTENTS = {"lon": "geospatial_lon", "lat": "geospatial_lat", "elevation": "geospatial_vertical"}
_QUANTITY = re.compile(rf"\s*(?P<number>{NUMBER.pattern})f?\s*(?P<unit>\D*)")
_WEST_OR_SOUTH = re.compile(r"(?i)(^|[\s_°])(w|west|s|south)$")


def find_places(data: xr.Dataset) -> Places:
    """The variables that place a dataset's stations; none if it holds no stations."""
    variables = [data[name] for name in data.variables]
    for dim, size in data.sizes.items():
        along = [one for one in variables if one.dims == (dim,)]
        places = _by_role(along)
        if _has_position(places) and size != 1:
            stays = any(map(is_clock, along)) and all(_is_constant(places[role]) for role in position_roles(places))
            return _single_station(data, variables, places) if stays else places
        if _has_position(places) and not any(map(is_clock, along)):
            return _single_station(data, variables, places, str(dim))
    return {} if _is_gridded(data, variables) else _single_station(data, variables, {})


def position_roles(places: Places) -> tuple[str, str]:
    """The roles of the two coordinates that count: longitude and latitude where there are both."""
    return ("lon", "lat") if {"lon", "lat"} <= places.keys() else ("x", "y")


def _has_position(places: Places) -> bool:
    return set(position_roles(places)) <= places.keys()


def _by_role(variables: list[xr.DataArray]) -> Places:
    named = [one for one in variables if not is_above_ground(one)]
    roles = find_roles([str(one.name) for one in named], {})
    places = {role: named[index] for role, index in roles.items() if role in _ROLES}
    stated = [one for standard in _GROUND for one in named if attribute(one, "standard_name") == standard]
    if stated:
        places["elevation"] = stated[0]
    for one in variables:
        role = {"x": "lon", "y": "lat"}.get(degrees_role(one) or "")
        role = "id" if one.attrs.get("cf_role") == "timeseries_id" else role
        if role:
            places[role] = one
    return places


def _known(variable: xr.DataArray) -> np.ndarray:
    """A variable's values without its fill values."""
    raw = variable.values.ravel()
    return raw[np.isfinite(decode_missing(raw, variable))] if raw.dtype.kind in "iuf" else raw


def _is_constant(variable: xr.DataArray) -> bool:
    return len(np.unique(_known(variable))) == 1


def _is_gridded(data: xr.Dataset, variables: list[xr.DataArray]) -> bool:
    """Whether a dataset has several positions, or a field of which a single position could be the centre."""
    if any(one.size > 1 and degrees_role(one) for one in variables if not re.search("bnds|bounds", str(one.name))):
        return True
    spatial = {dim for dim, size in data.sizes.items() if size > 1 and not is_time(data[dim])}
    has_field = any(len(spatial.intersection(one.dims)) > 1 for one in variables)
    return has_field and str(data.attrs.get("featureType")).lower() != "timeseries"


def _single_station(data: xr.Dataset, variables: list[xr.DataArray], found: Places, dim: str = _ALONE) -> Places:
    """Complete one station's place from variables with a single value, and then from the file's attributes."""
    found = {role: one for role, one in found.items() if one.size == 1 or _is_constant(one)}
    singles = [one for one in variables if one.size == 1 and not _is_sensors_height(one)]
    places = _in_attributes(data) | _by_role(singles) | found
    if not _has_position(places):
        return {}
    alone = {}
    for role, one in places.items():
        values = one.values.ravel() if one.size == 1 else _known(one)[:1]
        alone[role] = xr.DataArray(xr.Variable(dim, values, one.attrs, one.encoding), name=one.name)
    return alone


def _is_sensors_height(variable: xr.DataArray) -> bool:
    return variable.name == "height" and variable.dtype.kind in "iuf" and 0 < variable.values.item() <= _HIGHEST_SENSOR


def _in_attributes(data: xr.Dataset) -> Places:
    """What a file's global attributes say of its station, as variables."""
    texts = {str(key): str(np.ravel(value)[0]).strip() for key, value in data.attrs.items() if np.size(value) == 1}
    keys = list(texts)
    holders = {role: keys[index] for role, index in find_roles(keys, {}).items() if role in _EXTENTS}
    for role, extent in _EXTENTS.items():
        is_depth = texts.get(f"{extent}_positive") == "down"
        ends = [_QUANTITY.fullmatch(texts.get(f"{extent}_{end}", "")) for end in ("min", "max")]
        if ends[0] and ends[1] and float(ends[0]["number"]) == float(ends[1]["number"]) and not is_depth:
            holders.setdefault(role, f"{extent}_min")
    places = {}
    for role, key in holders.items():
        if match := _QUANTITY.fullmatch(texts[key]):
            unit = match["unit"] or texts.get(f"{key.removesuffix('_min')}_units", "")
            number = float(match["number"])
            if role == "elevation":
                places[role] = xr.DataArray(number, name=key, attrs={"units": unit})
            else:
                places[role] = xr.DataArray(-abs(number) if _WEST_OR_SOUTH.search(unit) else number, name=key)
    plain = {re.sub(r"[\W_]", "", key.lower()): key for key in keys if texts[key]}
    if naming := next((plain[name] for name in _NAMING.split() if name in plain), None):
        places["id"] = xr.DataArray(texts[naming], name=naming)
    return places
