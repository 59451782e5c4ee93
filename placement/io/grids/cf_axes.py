"""Which axes of a netCDF variable are east, north and time."""

import re
from collections import Counter
from collections.abc import Sequence

import xarray as xr

from ...core.errors import InputError, listing, unknown
from ..units import metres_in

_LONGITUDE = {"lon", "long", "longitude", "lons", "xlong", "xlong_m", "nav_lon", "lon_rho"}
_LATITUDE = {"lat", "latitude", "lats", "xlat", "xlat_m", "nav_lat", "lat_rho"}
_X = {"x", "easting", "east", "e", "rlon", "grid_longitude", "xc", "nx", "west_east", "col", "column"}
_Y = {"y", "northing", "north", "n", "rlat", "grid_latitude", "yc", "ny", "south_north", "row"}
_TIME = re.compile(r"(.*[_ ])?(x?times?|t|dates?|days?|doy|months?|years?|hours?|steps?|weeks?|seasons?)(_.*|\d*)")
_GROUND_NAME = re.compile(r"elev|dem|dtm|orog|topo|terrain|hsurf")


def attribute(variable: xr.DataArray, name: str) -> str:
    """A variable's attribute as text, wherever xarray has put it; empty if there is none."""
    return str(variable.attrs.get(name, variable.encoding.get(name, ""))).strip()


def all_names(variable: xr.DataArray) -> str:
    """A variable's own, long and standard names as one text in lower case."""
    return f"{variable.name} {attribute(variable, 'long_name')} {attribute(variable, 'standard_name')}".lower()


def degrees_role(variable: xr.DataArray) -> str | None:
    """The role of a variable: 'x' if it holds true longitudes, 'y' if true latitudes, and else None."""
    name = str(variable.name).lower()
    units = attribute(variable, "units").lower()
    standard = attribute(variable, "standard_name")
    if standard.startswith(("grid_l", "projection_")) or axis_length(variable):
        return None
    if standard == "longitude" or re.fullmatch(r"degrees?_?e(ast)?", units) or name in _LONGITUDE:
        return "x"
    if standard == "latitude" or re.fullmatch(r"degrees?_?n(orth)?", units) or name in _LATITUDE:
        return "y"
    return None


def _axis_role(axis: xr.DataArray) -> str | None:
    standard = attribute(axis, "standard_name")
    name = str(axis.name).lower()
    for role, names, rotated in (("x", _X | _LONGITUDE, "grid_longitude"), ("y", _Y | _LATITUDE, "grid_latitude")):
        stated = attribute(axis, "axis").lower() == role or standard in (f"projection_{role}_coordinate", rotated)
        if stated or degrees_role(axis) == role or name in names:
            return role
    return None


def axis_length(axis: xr.DataArray) -> float | None:
    """The metres in the unit of a coordinate, if that is a length."""
    return metres_in(attribute(axis, "units"))


def is_above_ground(variable: xr.DataArray) -> bool:
    """Whether heights are counted from the ground, as CF's `height` is. Some terrain models misuse that name."""
    if re.search(r"above[ _](the[ _])?(ground|surface|terrain)|(?<![a-z])agl(?![a-z])", all_names(variable)):
        return True
    return attribute(variable, "standard_name") == "height" and not _GROUND_NAME.search(str(variable.name).lower())


def is_time(axis: xr.DataArray) -> bool:
    marked = " since " in attribute(axis, "units") or attribute(axis, "axis") == "T" or axis.dtype.kind in "Mm"
    return marked or bool(_TIME.fullmatch(str(axis.name).lower()))


def axis_calendar(axis: xr.DataArray) -> str:
    """The name of a time axis's calendar; empty for the usual one."""
    first = axis.values.flat[0] if axis.dtype.kind == "O" and axis.size else None
    calendar = (getattr(first, "calendar", "") or attribute(axis, "calendar")).lower()
    return calendar if calendar in ("360_day", "noleap", "365_day", "all_leap", "366_day", "julian") else ""


def find_degrees(data: xr.Dataset, dims: Sequence[str]) -> tuple[xr.DataArray, xr.DataArray] | None:
    """Longitude and latitude arrays over exactly these dimensions (and perhaps time, of which the first is taken)."""
    found: dict[str | None, xr.DataArray] = {}
    for name in data.variables:
        variable = data[name]
        others = [dim for dim in variable.dims if dim not in dims]
        if set(dims) <= set(variable.dims) and all(is_time(data[dim]) for dim in others):
            found.setdefault(degrees_role(variable), variable.isel(dict.fromkeys(others, 0)).transpose(*dims))
    return (found["x"], found["y"]) if "x" in found and "y" in found else None


def _horizontal(data: xr.Dataset, variable: xr.DataArray) -> tuple[str, str] | None:
    roles = {_axis_role(data[dim]): str(dim) for dim in variable.dims}
    if not ("x" in roles and "y" in roles):  # as in plain HDF5, whose dimensions have no names
        beside = [name for name, one in data.variables.items() if one.ndim == 1 and one.dims[0] in variable.dims]
        roles = {degrees_role(data[name]): str(data[name].dims[0]) for name in beside}
    if "x" in roles and "y" in roles and roles["x"] != roles["y"]:
        return roles["y"], roles["x"]
    spatial = [str(dim) for dim in variable.dims if not is_time(data[dim])]
    if len(spatial) < 2 or re.search(r"bnds|bounds|vertices", f"{variable.name} {spatial[-1]}"):
        return None
    return spatial[-2], spatial[-1]


def horizontal_dims(data: xr.Dataset, wanted: Sequence[str], source: str) -> tuple[str, str]:
    """The northward and eastward dimension of the wanted variables, or else of most variables."""
    pairs = {str(name): _horizontal(data, data[name]) for name in data.data_vars if data[name].dtype.kind in "iufb"}
    gridded = {name: pair for name, pair in pairs.items() if pair}
    if not gridded:
        raise InputError(
            f"{source} holds no gridded variable (found: {listing(data.data_vars)}). "
            "A grid needs a variable along two horizontal axes."
        )
    for name in wanted:
        if name in gridded:
            return gridded[name]
        if name in pairs:
            raise unknown("gridded variable", name, gridded, source)
    return Counter(gridded.values()).most_common(1)[0][0]


def axis_along(data: xr.Dataset, dim: str, role: str) -> xr.DataArray | None:
    """The variable that holds a dimension's coordinates, which is 'x' or 'y' by its role."""
    along = [data[name] for name in data.variables if data[name].dims == (dim,) and data[name].dtype.kind in "iuf"]
    named = [axis for axis in along if axis.name == dim] + [axis for axis in along if _axis_role(axis) == role]
    return named[0] if named else None
