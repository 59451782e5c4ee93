"""Layers on a grid as a CF dataset."""

import re
import warnings
from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr
from pyproj import CRS

from ...core.arrays import Ints
from ...core.geometry import Frame, unbound, wrap
from ...core.grid import Grid
from ..grids.cf_time import STEP_NAMES
from ..missing import numeric_codes
from ..times import SECONDS, is_dated, seconds_of
from ..units import FOOT

_DEGREES = [
    {"standard_name": "longitude", "units": "degrees_east"},
    {"standard_name": "latitude", "units": "degrees_north"},
]
_LENGTHS = {1.0: "m", 1000.0: "km", FOOT: "ft", round(1200 / 3937, 9): "US_survey_foot"}
_UNITS = {
    "degC": "c deg_c degrees_c ºc grad_c",
    "degF": "f deg_f degrees_f ºf",
    "mbar": "mb",
    "knot": "kts kt",
    "mile/hour": "mph",
    "km/h": "kph kmh",
    "m": "gpm masl",
}
_UDUNITS = {spelled: unit for unit, spellings in _UNITS.items() for spelled in spellings.split()}


@dataclass(frozen=True, eq=False)
class OutputLayer:
    """Values whose last two axes are the grid's rows and columns."""

    name: str
    values: np.ndarray
    attrs: Mapping[str, Any] = field(default_factory=dict)


def _written_order(index: Ints) -> Ints:
    """The file's own order, unless the cells lie on both sides of its seam, as around 0° in a file of 0 to 360."""
    steps = np.diff(index)
    return np.argsort(index) if (steps > 0).all() or (steps < 0).all() else np.arange(len(index))


def in_written_order(grid: Grid, values: np.ndarray) -> np.ndarray:
    """Put values' rows and columns into the order in which the grid is written."""
    for axis, index in ((-2, grid.storage.rows), (-1, grid.storage.cols)):
        order = _written_order(index)
        if (np.diff(order) < 0).all():  # a view, which spares a large series a copy
            values = np.flip(values, axis)
        elif (np.diff(order) < 0).any():
            values = values.take(order, axis)
    return values


def unit_attribute(unit: str) -> dict[str, str]:
    """The attribute `units`, respelled as CF requires where a table's spelling is known to be another."""
    return {"units": _UDUNITS.get(unit.lower().replace(" ", "_"), unit)} if unit else {}


def time_coordinates(labels: Sequence[str], calendar: str = "") -> dict[str, xr.Variable]:
    """The coordinate of some steps. Dates become a CF time, and other steps keep their numbers or their names."""
    if is_dated(labels):
        try:
            seconds = seconds_of(labels, calendar)
        except ValueError:  # 30 February
            calendar = "360_day"
            seconds = seconds_of(labels, calendar)
        attrs = {"units": SECONDS, "calendar": calendar or "proleptic_gregorian", "standard_name": "time", "axis": "T"}
        return {"time": xr.Variable("time", seconds, attrs)}
    if step_dimension(labels) == "time":
        numbers = [float(label or 0) for label in labels]
        return {"time": xr.Variable("time", numbers, {"long_name": "time step", "units": "1"})}
    return {STEP_NAMES: xr.Variable("step", np.array(labels, object), {"long_name": "name of the time step"})}


def with_decoded_times(data: xr.Dataset) -> xr.Dataset:
    """A dataset with its CF times as dates, as xarray gives them on opening its file."""
    if "time" not in data.coords:
        return data
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", xr.SerializationWarning)  # that early years need cftime
        decoded = xr.decode_cf(xr.Dataset(coords={"time": data.variables["time"]}))
    return data.assign_coords(time=decoded.variables["time"])


def step_dimension(labels: Sequence[str]) -> str:
    """The name of the steps' dimension: `time` for dates, and for numbers as programs rely on it; else `step`."""
    numbered = len(numeric_codes(label or "0" for label in labels)) == len(labels)
    return "time" if numbered or is_dated(labels) else "step"


def _coordinates(grid: Grid) -> dict[str, xr.Variable]:
    north, east = grid.storage.dims
    x = grid.x
    y = in_written_order(grid, grid.y)
    if grid.rectilinear and not np.array_equal(x, grid.unwrapped_x):
        x = grid.unwrapped_x + wrap(grid.unwrapped_x[0, 0]) - grid.unwrapped_x[0, 0]
    x = in_written_order(grid, x)
    if grid.frame.angular:
        rotated = [{"standard_name": f"grid_{name}", "units": "degrees"} for name in ("longitude", "latitude")]
        attrs = rotated if grid.frame.rotated else _DEGREES
    else:
        metres = grid.frame.metres
        unit = {} if metres is None else {"units": _LENGTHS.get(round(metres, 9), f"{metres:.12g} m")}
        attrs = [{"standard_name": f"projection_{axis}_coordinate"} | unit for axis in "xy"]
    found = {}
    if grid.rectilinear:
        found = {
            east: xr.Variable(east, x[0], attrs[0] | {"axis": "X"}),
            north: xr.Variable(north, y[:, 0], attrs[1] | {"axis": "Y"}),
        }
    elif not grid.frame.angular:
        found = {name: xr.Variable((north, east), v, a) for name, v, a in zip(("easting", "northing"), (x, y), attrs)}
    mapping = "" if grid.frame.crs is None else _grid_mapping(grid.frame).get("grid_mapping_name")
    if not grid.rectilinear or grid.lonlat is not None or mapping in (None, "rotated_latitude_longitude"):
        pair = zip(("lon", "lat"), grid.to_lonlat(grid.x, grid.y) or (), _DEGREES)
        found |= {netcdf_name(n, found): xr.Variable((north, east), in_written_order(grid, v), a) for n, v, a in pair}
    return found


def _grid_mapping(frame: Frame) -> dict[str, Any]:
    """The CF attributes of a frame.

    GDAL takes the axes' unit from the WKT alone, and CF counts the false origin in it.
    """
    assert frame.crs is not None
    crs = frame.crs if abs(frame.to_crs_units - 1) < 1e-9 else _in_unit(frame.crs, frame.metres or 1.0)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        attrs = crs.to_cf()
    projection = unbound(crs).coordinate_operation
    if not crs.is_projected or projection is None:
        return attrs
    if "Pseudo Mercator" in projection.method_name:
        attrs = {"crs_wkt": attrs["crs_wkt"], "grid_mapping_name": "mercator", "earth_radius": 6_378_137.0}
        attrs |= dict.fromkeys(
            ("standard_parallel", "longitude_of_projection_origin", "false_easting", "false_northing"), 0.0
        )
    if attrs.get("grid_mapping_name") == "polar_stereographic" and "standard_parallel" in attrs:
        attrs.setdefault("latitude_of_projection_origin", 90.0 if attrs["standard_parallel"] > 0 else -90.0)
    for parameter in projection.params:
        for word in ("easting", "northing"):
            if word in parameter.name.lower() and f"false_{word}" in attrs:
                attrs[f"false_{word}"] = float(parameter.value) * parameter.unit_conversion_factor / (frame.metres or 1)
    return attrs


def _in_unit(crs: CRS, metres: float) -> CRS:
    whole = crs.to_json_dict()
    projected = whole.get("source_crs", whole)
    projected.pop("id", None)
    for axis in projected["coordinate_system"]["axis"]:
        name = "kilometre" if metres == 1000 else f"{metres:.12g} metres"
        axis["unit"] = {"type": "LinearUnit", "name": name, "conversion_factor": metres}
    return CRS.from_json_dict(whole)


def netcdf_name(name: str, taken: Container[Any]) -> str:
    """A user's name as netCDF allows it."""
    name = re.sub(r"[/\x00-\x1f]", "_", name.strip())
    name = name if name[:1].isalnum() else f"v{name}"
    return f"{name}_" if name in taken else name


def to_dataset(
    grid: Grid, layers: Sequence[OutputLayer], times: Sequence[str] = ("",), calendar: str = ""
) -> xr.Dataset:
    """A CF dataset on the grid's own coordinates. A layer with three axes has time first."""
    title = layers[0].attrs.get("long_name", layers[0].name) if layers else "A map"
    about = {"Conventions": "CF-1.8", "title": title, "history": "Written by placement"}
    data = xr.Dataset(coords=_coordinates(grid), attrs=about)
    mapping = {}
    if grid.frame.crs is not None:
        data.coords["crs"] = xr.Variable((), np.int32(0), _grid_mapping(grid.frame))
        mapping = {"grid_mapping": "crs"}
    if len(times) > 1:
        data.coords.update(time_coordinates(times, calendar))
    elif is_dated(times):
        data.coords["time"] = time_coordinates(times, calendar)["time"][0]
    for layer in layers:
        name = netcdf_name(layer.name, data.coords)
        dims = (step_dimension(times), *grid.storage.dims)[-layer.values.ndim :]
        data[name] = dims, in_written_order(grid, layer.values), {"long_name": layer.name, **layer.attrs, **mapping}
    north, east = grid.storage.dims
    return data.transpose(..., east, north) if grid.storage.transposed else data.transpose(..., north, east)
