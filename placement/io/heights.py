"""Terrain in metres, from whatever unit a grid holds it in."""

from dataclasses import replace

import numpy as np

from ..core.arrays import Floats
from ..core.errors import InputError, detail, note
from ..core.grid import Field, Grid
from ..core.stations import Stations
from .units import FOOT, feet_named_in, height_in_metres, is_geopotential

TABLE_UNIT = "--table-elevation-unit"
_HIGHEST_GROUND = 8900


def check_height_unit(unit: str | None) -> str | None:
    if unit is not None and height_in_metres(unit) is None:
        raise InputError(f"'{unit}' is no unit of height. Give one such as m, ft or us-ft.")
    return unit


def _metres_per_unit(what: str, stated: str, supplied: str | None, flag: str) -> float:
    """The factor for heights in the unit that their file states, or else in the one that the user supplied."""
    factor = height_in_metres(stated)
    if factor is not None and supplied is not None and factor != height_in_metres(supplied):
        note(f"{what} states its unit, {stated}, so {flag} {supplied} does not apply to it.")
    unit = stated if factor is not None else supplied
    if unit is None:
        if stated.lower() in ("", "1", "-", "none", "unknown"):
            detail(f"{what} states no unit, and was taken as metres. Otherwise give {flag}.")
        else:
            note(f"{what} is in '{stated}', which is no known height, and was taken as metres. Otherwise give {flag}.")
        return 1.0
    factor = height_in_metres(unit) or 1.0
    if factor != 1:
        note(f"{what} was converted from {'geopotential' if is_geopotential(unit) else unit} to metres.")
    return factor


def as_terrain(field: Field, grid: Grid, supplied: str | None) -> Field:
    """Take a field as the ground's elevation, and convert it to metres."""
    what = f"{grid.source}: '{field.name}'"
    if field.level:
        raise InputError(f"{what} is a height {field.level}, not that of the ground. Give terrain with --elevation.")
    stated = field.unit or feet_named_in(f"{field.name} {field.long_name}")
    factor = _metres_per_unit(what, stated, supplied, "--elevation-unit")
    if not stated and supplied is None and abs((grid.frame.metres or 1) - FOOT) < 1e-4:
        note(f"{what} states no unit, and was taken as metres, but its coordinates are feet. See --elevation-unit.")
    if factor == 1:
        return field
    return replace(field, unit="m", read=lambda steps: field.read(steps).astype(float) * factor)


def column_heights(stations: Stations, column: str) -> Floats:
    """Each station's elevation in metres, from a column that the user named."""
    found = stations.variable(column)
    heights = np.fmax.reduce(found.values, axis=0)
    return heights * column_factor(stations.source, found.name, found.unit, stations.elevation_unit)


def column_factor(source: str, name: str, unit: str, supplied: str | None) -> float:
    """The factor that turns a table's column of heights into metres. Its name may say that they are feet."""
    return _metres_per_unit(f"{source}: '{name}'", unit or feet_named_in(name), supplied, TABLE_UNIT)


def check_ground(heights: Floats, source: str) -> None:
    """Report heights that no ground has."""
    if (highest := np.nanmax(heights, initial=0)) > _HIGHEST_GROUND:
        note(
            f"{source}: the elevation reaches {highest:,.0f} m, above any ground. If it is in another unit, give that "
            "with --elevation-unit for a grid, or --table-elevation-unit for a table."
        )


def with_terrain_in_metres(grid: Grid, supplied: str | None) -> Grid:
    """Convert a grid's evident terrain to metres. Geopotential counts as terrain if it never changes."""
    name = grid.terrain_name or next((key for key, one in grid.fields.items() if _is_surface_geopotential(one)), None)
    if name is None:
        return grid
    field = grid.fields[name]
    if grid.terrain_name is None:
        field = replace(field, times=("",), standard_name="surface_altitude")
    return replace(grid, fields={**grid.fields, name: as_terrain(field, grid, supplied)})


def _is_surface_geopotential(field: Field) -> bool:
    names = f"{field.name} {field.long_name} {field.standard_name}".lower()
    named = field.name.lower() == "z" or "geopotential" in names
    if not (named and is_geopotential(field.unit)) or field.level or field.open_axes:
        return False
    first, last = (field.read(np.array([step])) for step in (0, field.steps - 1))
    low, high = np.fmin.reduce(first, axis=None), np.fmax.reduce(first, axis=None)
    has_relief = field.steps > 1 or high > 1.3 * low  # a pressure level is nearly flat
    return bool(has_relief and np.allclose(first, last, atol=1, equal_nan=True))
