"""The position of each row of a table."""

from dataclasses import replace

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError, detail, note
from ...core.geometry import LONLAT, Frame, ground_distance
from ...core.stations import Stations
from ..units import metres_in
from .cells import is_rare
from .column import first_of_each
from .degrees import LIMITS, read_degrees
from .numbers import MISSING_CODES
from .table import Table


def row_positions(table: Table, frame: Frame | None) -> Stations:
    """A nameless station for each row, with NaN where it has no position. `frame` is that of x and y, if known."""
    roles = table.roles
    names = ("",) * len(table.cells)
    lonlat = _degrees(table, "lon", "lat") if "lon" in roles and "x" not in table.chosen else None
    if "x" in roles:
        written = (cell for role in "xy" for cell in table.cells.columns[roles[role]].texts[:100])
        if lonlat is None and ((frame is not None and frame.angular) or any("°" in cell for cell in written)):
            lonlat = _degrees(table, "x", "y")
        elif (plane := _plane(table, names, frame, lonlat)) is not None:
            if lonlat is None or plane.frame.crs is not None or _are_ground_metres(plane, lonlat):
                return plane
            detail(f"{table.source}: x and y are no distances on the ground, so longitude and latitude were used.")
            return replace(_on_globe(names, lonlat, frame), plane=(plane.x, plane.y))
    assert lonlat is not None
    return _on_globe(names, lonlat, frame)


def _on_globe(names: tuple[str, ...], degrees: tuple[Floats, Floats], frame: Frame | None) -> Stations:
    frame = frame if frame is not None and frame.angular else LONLAT
    return Stations(names, *degrees, frame, frame.convert(*degrees, LONLAT))


def _plane(
    table: Table, names: tuple[str, ...], frame: Frame | None, lonlat: tuple[Floats, Floats] | None
) -> Stations | None:
    """The columns x and y, unless the longitudes and latitudes beside them place more rows."""
    try:
        (x, unit), (y, _) = (table.numbers(table.roles[role]) for role in "xy")
    except InputError:
        if lonlat is None:
            raise
        return None
    x[(np.isin(x, MISSING_CODES) & (x == y)) | (x == -9999) | (y == -9999)] = np.nan
    if lonlat is not None and not (np.isfinite(x) | ~np.isfinite(lonlat[0])).all():
        return None
    crs = frame.crs if frame and not frame.angular else None
    if crs is None and lonlat is None and not unit and _might_be_degrees(x, y):
        note(
            f"{table.source}: x and y were taken as plain distances. If they are degrees, call them lon and lat, or "
            "give --table-crs EPSG:4326."
        )
    return Stations(names, x, y, Frame.of(crs, metres_in(unit)), lonlat)


def _might_be_degrees(x: Floats, y: Floats) -> bool:
    """Whether x and y look like degrees. Coordinates on a local plot start near zero, or are whole numbers."""
    places = np.column_stack([x, y])[np.isfinite(x + y)]
    if len(places) < 2 or not (np.abs(places) <= (360, 90)).all() or not (places % 1).any():
        return False
    return bool((np.abs(places).min(axis=0) > 0.2 * np.ptp(places, axis=0)).any() or (places < 0).any())


def _are_ground_metres(plane: Stations, lonlat: tuple[Floats, Floats]) -> bool:
    """Whether distances in x and y agree with those between the longitudes and latitudes, which may be rounded."""
    known = np.flatnonzero(np.isfinite(plane.x + plane.y + lonlat[0]))
    if len(known) < 2 or len(known) < np.isfinite(plane.x + plane.y).sum():
        return True  # there is no distance to compare, or x and y place more rows
    some = known[:: max(len(known) // 40, 1)][:40]
    a, b = (some[index] for index in np.triu_indices(len(some), 1))
    ground = ground_distance((lonlat[0][a], lonlat[1][a]), (lonlat[0][b], lonlat[1][b]))
    stated = np.hypot(plane.x[a] - plane.x[b], plane.y[a] - plane.y[b]) * (plane.frame.metres or 1)
    far = ground > np.median(ground) / 2
    return not far.any() or bool(np.median(np.abs(stated[far] / ground[far] - 1)) < 0.01)


def _degrees(table: Table, east: str, north: str) -> tuple[Floats, Floats]:
    columns = {"lon": table.roles[east], "lat": table.roles[north]}
    lon, lat = read_degrees(table, columns)
    absent = np.isnan(lon + lat)
    null = (lon == 0) & (lat == 0)  # the usual stand-in for an unknown position, unless the network is there
    near = np.hypot(lon, lat)[~null & ~absent] < 3
    if not near.size or near.mean() < 0.01:
        absent |= null
    for axis, values in (("lon", lon), ("lat", lat)):
        column = table.cells.columns[columns[axis]]
        if not (beyond := np.flatnonzero((np.abs(values) > LIMITS[axis]) & ~absent)).size:
            continue
        faulty = beyond[first_of_each(column.codes[beyond])]
        faults = [
            f"{table.cells.place(row, columns[axis])}, which is beyond {LIMITS[axis]} degrees." for row in faulty[:10]
        ]
        if not is_rare(len(faulty), len(column.texts)):
            raise InputError(
                f"{faults[0]} Correct it; if the columns are swapped or not in degrees, name them with --x-column and "
                "--y-column, and their system with --table-crs."
            )
        note(*(f"{fault} It was left out." for fault in faults))
        absent[beyond] = True
    lon[absent] = lat[absent] = np.nan
    return lon, lat
