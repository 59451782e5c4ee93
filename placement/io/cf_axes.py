"""Which axes of a netCDF variable are east, north and time, and in which reference system."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr
from pyproj import CRS
from pyproj.exceptions import CRSError

from ..core.arrays import Floats
from ..core.errors import InputError, listing, note, unknown
from ..core.geometry import METRES, WGS84, Frame

_LONGITUDE = {"lon", "long", "longitude", "lons", "xlong", "xlong_m", "nav_lon", "lon_rho"}
_LATITUDE = {"lat", "latitude", "lats", "xlat", "xlat_m", "nav_lat", "lat_rho"}
_X = {"x", "easting", "east", "e", "rlon", "grid_longitude", "xc", "nx", "west_east", "col", "column"}
_Y = {"y", "northing", "north", "n", "rlat", "grid_latitude", "yc", "ny", "south_north", "row"}
_TIME = re.compile(r"(.*[_ ])?(x?times?|t|dates?|days?|doy|months?|years?|hours?|steps?|weeks?|seasons?)(_.*|\d*)")
_LENGTH_WORDS = {"meter": "m", "metre": "m", "kilometer": "km", "kilometre": "km", "feet": "ft", "foot": "ft"}


def _attribute(variable: xr.DataArray, name: str) -> str:
    return str(variable.attrs.get(name, variable.encoding.get(name, ""))).strip()


def degrees_role(variable: xr.DataArray) -> str | None:
    """'x' for true longitudes, 'y' for true latitudes."""
    name, units = str(variable.name).lower(), _attribute(variable, "units").lower()
    standard = _attribute(variable, "standard_name")
    if standard.startswith(("grid_l", "projection_")) or _length(variable):
        return None
    if standard == "longitude" or re.fullmatch(r"degrees?_?e(ast)?", units) or name in _LONGITUDE:
        return "x"
    if standard == "latitude" or re.fullmatch(r"degrees?_?n(orth)?", units) or name in _LATITUDE:
        return "y"
    return None


def _axis_role(axis: xr.DataArray) -> str | None:
    standard, name = _attribute(axis, "standard_name"), str(axis.name).lower()
    for role, names, rotated in (("x", _X | _LONGITUDE, "grid_longitude"), ("y", _Y | _LATITUDE, "grid_latitude")):
        if _attribute(axis, "axis").lower() == role or standard in (f"projection_{role}_coordinate", rotated):
            return role
        if degrees_role(axis) == role or name in names:
            return role
    return None


def _length(axis: xr.DataArray) -> float | None:
    units = _attribute(axis, "units").lower().removesuffix("s")
    return METRES.get(_LENGTH_WORDS.get(units, units))


def is_time(axis: xr.DataArray) -> bool:
    """Whether an axis counts time steps."""
    marked = " since " in _attribute(axis, "units") or _attribute(axis, "axis") == "T" or axis.dtype.kind in "Mm"
    return marked or bool(_TIME.fullmatch(str(axis.name).lower()))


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
    if "x" in roles and "y" in roles:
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


def declared_crs(data: xr.Dataset, variables: Sequence[str], source: str) -> CRS | None:
    """The reference system of a CF grid mapping, or of the attributes that GIS exports write."""
    names = [_attribute(data[v], "grid_mapping").split(":")[0] for v in variables] + ["crs", "spatial_ref"]
    try:
        for name in names:
            if name in data.variables and {"grid_mapping_name", "crs_wkt", "spatial_ref"} & data[name].attrs.keys():
                return CRS.from_cf(dict(data[name].attrs))
        for holder in (*(data[v] for v in variables), data):
            for key in ("crs", "esri_pe_string", "proj4", "proj4_params", "pyproj_srs"):
                if key in holder.attrs:
                    return CRS.from_user_input(holder.attrs[key])
    except (CRSError, KeyError):
        note(f"{source}: its coordinate reference system was not understood. Name it with --crs.")
    return None


@dataclass(frozen=True, eq=False)
class Coordinates:
    """The horizontal coordinates of a dataset."""

    x: Floats
    y: Floats
    frame: Frame
    lonlat: tuple[Floats, Floats] | None = None


def exact(values: np.ndarray) -> Floats:
    """Coordinates in double precision. Single-precision axes become the decimals they were meant to be."""
    return values.astype(str).astype(float) if values.dtype == np.float32 and values.ndim == 1 else values.astype(float)


def read_coordinates(data: xr.Dataset, dims: tuple[str, str], crs: CRS | None, source: str) -> Coordinates:
    """The cells' coordinates: the axes where those are meaningful, else longitude and latitude arrays."""
    north, east = (_axis(data, dim, role) for dim, role in zip(dims, "yx"))
    pair = find_degrees(data, dims)
    degrees = None if pair is None else (pair[0].values.astype(float), pair[1].values.astype(float))
    if north is not None and east is not None:
        x, y = exact(east.values), exact(north.values)
        in_degrees = degrees_role(east) == "x" and degrees_role(north) == "y"
        if crs is not None and crs.is_geographic and not _length(east):
            return Coordinates(x, y, Frame(crs if crs.is_derived else WGS84))
        if in_degrees and degrees is None and (crs is None or np.abs(y).max() <= 90):
            return Coordinates(x, y, Frame(WGS84))
        if crs is not None and not crs.is_geographic:
            return Coordinates(x, y, Frame.of(crs, _length(east)))
        if degrees is None or _length(east):
            return Coordinates(x, y, Frame(None, _length(east)), degrees)
    if degrees is not None:
        return Coordinates(*degrees, Frame(WGS84))
    note(f"{source} has no coordinates, so distances are counted in cells.")
    return Coordinates(np.arange(float(data.sizes[dims[1]])), np.arange(float(data.sizes[dims[0]])), Frame())


def _axis(data: xr.Dataset, dim: str, role: str) -> xr.DataArray | None:
    along = [data[name] for name in data.variables if data[name].dims == (dim,) and data[name].dtype.kind in "iuf"]
    named = [axis for axis in along if axis.name == dim] + [axis for axis in along if _axis_role(axis) == role]
    return named[0] if named else None
