"""Where the cells of a netCDF grid lie: by its axes, checked against its own longitudes and latitudes."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr
from pyproj import CRS

from ...core.arrays import Floats, Ints
from ...core.errors import detail, note
from ...core.geometry import LONLAT, Frame, ground_distance, on_its_datum
from ...core.grid import spread_cells
from .cf_axes import attribute, axis_along, axis_length, degrees_role, find_degrees
from .cf_crs import declared_systems
from .cf_values import decode_missing
from .layers import hint_at_degrees

_ANGLES = {"rad": 1.0, "radian": 1.0, "radians": 1.0, "microradian": 1e-6, "microradians": 1e-6, "urad": 1e-6}
_FARTHEST = 2e7  # metres to the far side of the earth
_Degrees = tuple[Floats, Floats]


@dataclass(frozen=True, eq=False)
class Coordinates:
    """The horizontal coordinates of a dataset."""

    x: Floats
    y: Floats
    frame: Frame
    lonlat: _Degrees | None = None


def exact(values: np.ndarray) -> Floats:
    """Coordinates in double precision. Single-precision axes become the decimals they were meant to be."""
    return values.astype(str).astype(float) if values.dtype == np.float32 and values.ndim == 1 else values.astype(float)


def in_degrees(angles: xr.DataArray, source: str) -> Floats:
    """Read longitudes or latitudes in degrees, though some models give them in radians."""
    values = exact(decode_missing(angles.values, angles))
    radians = _ANGLES.get(attribute(angles, "units").lower())
    if radians is None:
        return values
    detail(f"{source}: '{angles.name}' was converted from radians to degrees.")
    return np.degrees(values * radians)


def degrees_frame(systems: Iterable[CRS | None]) -> Frame:
    """The frame of true longitudes and latitudes: on the datum of a system that is in those, or else on WGS 84."""
    own = [on_its_datum(one) for one in systems if one is not None and one.is_geographic and not one.is_derived]
    return Frame(own[0]) if own else LONLAT


def read_coordinates(
    data: xr.Dataset, dims: tuple[str, str], names: Sequence[str], crs: CRS | None, source: str
) -> Coordinates:
    """Place the cells by the axes where those are meaningful, else by longitude and latitude. `crs` is the user's."""
    north, east = (axis_along(data, dim, role) for dim, role in zip(dims, "yx"))
    pair = find_degrees(data, dims)
    degrees = None if pair is None else (in_degrees(pair[0], source), in_degrees(pair[1], source))
    systems = [crs] if crs else declared_systems(data, names, source, None if east is None else axis_length(east))
    if north is not None and east is not None:
        readings = _readings(east, north, systems, degrees, source)
        if readings and (found := _agreeing(readings, degrees, source, given=crs is not None)):
            return found
    if degrees is not None:
        return Coordinates(*degrees, degrees_frame(systems))
    note(f"{source} has no coordinates, so distances are counted in cells.")
    return Coordinates(np.arange(float(data.sizes[dims[1]])), np.arange(float(data.sizes[dims[0]])), Frame())


def _readings(
    east: xr.DataArray, north: xr.DataArray, systems: Sequence[CRS], degrees: _Degrees | None, source: str
) -> list[Coordinates]:
    """The ways in which the axes may be meant, likeliest first."""
    x = exact(east.values)
    y = exact(north.values)
    metres = axis_length(east)
    unit = attribute(east, "units")
    if metres and (other := axis_length(north)):
        y = y * (other / metres)
    crs = systems[0] if systems else None
    if crs is not None and crs.is_geographic and not metres:
        return [Coordinates(in_degrees(east, source), in_degrees(north, source), Frame(on_its_datum(crs)))]
    named = degrees_role(east) == "x" and degrees_role(north) == "y"
    if named and degrees is None and (crs is None or np.abs(y).max() <= 90):
        return [Coordinates(in_degrees(east, source), in_degrees(north, source), LONLAT)]
    if crs is not None and crs.is_projected:
        height = crs.to_cf().get("perspective_point_height") if not metres and np.abs(x).max() < 1e6 else None
        if height and (unit.lower() in _ANGLES or np.abs(x).max() < 1):
            detail(f"{source}: the satellite's scanning angles were converted to metres.")
            scale = height * _ANGLES.get(unit.lower(), 1.0)
            return [Coordinates(x * scale, y * scale, Frame.of(crs, 1.0))]
        if metres is None:
            detail(f"{source}: its axes state no known unit, so that of its reference system is assumed.")
        elif metres != 1:
            detail(f"{source}: its axes count in {unit}.")
        units = [metres] if metres else [None, 1000.0]
        return [Coordinates(x, y, Frame.of(one, length)) for length in units for one in systems]
    if degrees is None and not metres:
        hint_at_degrees(x, y, source)
    return [Coordinates(x, y, Frame(None, metres), degrees)] if degrees is None or metres else []


def _agreeing(
    readings: Sequence[Coordinates], degrees: _Degrees | None, source: str, *, given: bool
) -> Coordinates | None:
    """The first reading of the axes that the longitudes and latitudes bear out."""
    if degrees is None or min(degrees[0].shape) < 2:
        return readings[0]
    lon, lat = degrees
    rows, cols = spread_cells(lon[:-1, :-1].shape, 12)  # each has a neighbour in the next row and column
    stated = lon[rows, cols], lat[rows, cols]
    across = ground_distance(stated, (lon[rows + 1, cols + 1], lat[rows + 1, cols + 1]))
    known = np.isfinite(across)
    if not known.any() or not across[known].any():
        return readings[0]
    if readings[0].frame.crs is None:
        return _stretched(readings[0], degrees, rows, cols, source)
    misses = []
    for reading in readings:
        x, y = np.broadcast_arrays(reading.x[cols], reading.y[rows])
        assert reading.frame.crs is not None
        datums = (LONLAT, Frame(reading.frame.crs.geodetic_crs if reading.frame.crs.is_projected else None))
        gaps = [ground_distance(stated, reading.frame.convert(x, y, datum)) for datum in datums if datum.crs]
        misses.append(min(float(np.median(np.nan_to_num(gap[known], nan=_FARTHEST))) for gap in gaps))
        if misses[-1] <= max(0.6 * float(np.median(across[known])), 3.0):  # they may be those of the cells' corners
            if reading is not readings[0]:
                note(f"{source}: the unit of its axes or false easting was settled by its longitudes and latitudes.")
            return reading
    apart = f"{source}: its axes put the cells {misses[0] / 1000:,.3g} km from its own longitudes and latitudes"
    if given or not np.isfinite(lon + lat).all():
        note(f"{apart}. The axes were used; check {'--crs' if given else 'its reference system'}.")
        return readings[0]
    note(f"{apart}, which were used instead.")
    return None


def _stretched(reading: Coordinates, degrees: _Degrees, rows: Ints, cols: Ints, source: str) -> Coordinates:
    """Axes without a reference system, scaled to the ground as the cells in these rows and columns show it."""
    lon, lat = degrees
    scales = []
    for up, right in ((0, 1), (1, 0)):
        beside = rows + up, cols + right
        ground = ground_distance((lon[rows, cols], lat[rows, cols]), (lon[beside], lat[beside]))
        stated = np.hypot(reading.x[cols + right] - reading.x[cols], reading.y[rows + up] - reading.y[rows])
        scales.append((ground / np.maximum(stated * (reading.frame.metres or 1), 1e-9))[ground > 0])
    if not all(map(len, scales)):
        return reading
    east, north = (round(float(np.median(scale)), 4) for scale in scales)
    if max(abs(east - 1), abs(north - 1)) < 0.01:  # rounded longitudes and latitudes can err as much
        return reading
    left = max(float(np.abs(scale / np.median(scale) - 1).max()) for scale in scales)
    note(
        f"{source} has no reference system, and its axes are no lengths on the ground. They were scaled by its "
        f"longitudes and latitudes, which leaves errors of up to {left:.1%}. To remove those, give --crs."
    )
    return replace(reading, frame=replace(reading.frame, stretch=(east, north)))
