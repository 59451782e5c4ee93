"""Terrain, weights, costs and masks, brought onto the cells of a grid."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...core.arrays import Bools, Floats
from ...core.errors import InputError, note
from ...core.grid import Field, Grid
from ..files.access import file_of, split_layer
from ..heights import as_terrain, check_ground
from ..missing import numeric_codes
from .reading import GridOptions, GridSource, read_grid
from .regridding import regrid, same_cells

_COUNT = re.compile(
    r"(?<![a-z])(pop|ppp|count(s|\b|_)|persons?|people|inhabitants|households|einwohner|cases)|pop(?![a-z])"
)
_DENSITY = re.compile(r"dens|(?<![a-z])pd(?![a-z])|per[ _](sq|km|ha|m|hect)|/ ?(km|ha|m)|km-2|m-2")


@dataclass(frozen=True, eq=False)
class Layer:
    """One field of some grid."""

    grid: Grid
    field: Field

    @classmethod
    def find(cls, layer: GridSource, grid: Grid | None, terrain: GridOptions | None = None) -> "Layer":
        """Find a layer that is given as a variable of the grid, `FILE`, `FILE:VARIABLE` or an xarray object.

        With the options for `terrain`, it is in metres. Other layers may hold any number, so no codes are sought.
        """
        name = None
        own = grid
        if isinstance(layer, str):
            layer, name = split_layer(layer)
        if grid is not None and isinstance(layer, str) and names_variable(layer, grid):
            name = layer
        else:
            options = _options_for_layer(grid, terrain)
            own = read_grid(layer, [name] if name else [], options, area=grid, find_codes=terrain is not None)
        assert own is not None
        field = own.variable(name or (own.terrain_name if terrain is not None else None))
        if terrain is not None and field.name != own.terrain_name:
            field = as_terrain(field, own, terrain.elevation_unit)
        return cls(own, field)

    def on(self, grid: Grid, purpose: str, *, gaps: float = np.nan, smooth: bool = True) -> Floats:
        """Bring the layer onto a grid's cells, averaged over each if it is finer. Its missing cells count as `gaps`."""
        values = self.field.first()
        values[np.isnan(values)] = gaps
        if self.grid is grid or same_cells(grid, self.grid):
            return values
        values = regrid(values, self.grid, grid, smooth=smooth)
        if np.isnan(values).all():
            raise InputError(
                f"The {purpose} in {self.grid.source} does not cover {grid.source}. "
                "Check that both show one area and carry their coordinate reference system."
            )
        return values

    def slope_at(self, grid: Grid, x: Floats, y: Floats) -> Floats:
        """The steepness in degrees of the layer's own cell under each of a grid's places; NaN where it has none.

        Beside missing cells it is taken from one side.
        """
        own = self.grid
        heights = self.field.first()
        row, col, inside = own.locate(*((x, y) if own is grid else own.adopt(x, y, grid.frame, grid.source)))
        centres = own.space.points(own.x[row, col], own.y[row, col])

        def rise(up: int, right: int) -> Floats:
            beside = (row + up).clip(0, own.shape[0] - 1), (col + right).clip(0, own.shape[1] - 1)
            run = np.linalg.norm(own.space.points(own.x[beside], own.y[beside]) - centres, axis=1)
            return (heights[beside] - heights[row, col]) / np.where(run > 0, run, np.nan)

        sides = np.array([[rise(1, 0), -rise(-1, 0)], [rise(0, 1), -rise(0, -1)]])
        rises = np.nansum(sides, axis=1) / np.maximum(np.isfinite(sides).sum(axis=1), 1)
        return np.where(inside & np.isfinite(heights[row, col]), np.degrees(np.arctan(np.hypot(*rises))), np.nan)


def _options_for_layer(grid: Grid | None, terrain: GridOptions | None) -> GridOptions:
    """The options for reading a layer. A cost or a weight of 0 is meant, even where 0 is a code in the weather."""
    if terrain is not None:
        return GridOptions(missing=terrain.missing, elevation_unit=terrain.elevation_unit)
    return GridOptions(missing=tuple(code for code in (grid.missing if grid else ()) if numeric_codes([code]) != [0]))


def names_variable(layer: object, grid: Grid) -> bool:
    """Whether a layer is given by a bare name, and not as a file or an object."""
    if not isinstance(layer, str):
        return False
    return layer in grid.fields or (file_of(layer) is None and not Path(layer).suffix and not Path(layer).is_dir())


def read_layer(layer: GridSource, grid: Grid, purpose: str) -> Floats:
    """A layer such as a cost map, on the cells of a grid."""
    return Layer.find(layer, grid).on(grid, purpose)


def read_terrain(layer: GridSource | None, grid: Grid, options: GridOptions | None = None) -> Floats | None:
    """The ground's elevation in metres: this layer, or else the grid's own terrain if it has any."""
    options = options or GridOptions()
    layer = grid.terrain_name if layer is None else layer
    if layer is None:
        require_no_unit(options)
        return None
    found = Layer.find(layer, grid, options)
    heights = found.on(grid, "elevation")
    check_ground(heights, found.grid.source)
    return heights


def require_no_unit(options: GridOptions | None) -> None:
    """Refuse --elevation-unit, since no terrain is read."""
    if options is not None and options.elevation_unit is not None:
        raise InputError(
            "--elevation-unit concerns a terrain grid, and none is used. Name that with --elevation; for a table's "
            "heights, give --table-elevation-unit."
        )


def read_weights(layer: GridSource, grid: Grid) -> Floats:
    """How much each cell matters. Counts, such as people, are summed; anything else is a weight per area."""
    found = Layer.find(layer, grid)
    field = found.field
    own = found.grid
    about = f"{field.name} {field.long_name} {field.unit}".lower()
    if not _COUNT.search(about) or _DENSITY.search(about):
        return np.nan_to_num(found.on(grid, "weight map", gaps=0)) * grid.relative_areas
    if own is grid or same_cells(grid, own):
        return np.nan_to_num(field.first())
    note(f"'{field.name}' was taken as a count per cell, and summed onto the cells of {grid.source}.")
    density = Field(field.name, lambda steps: field.read(steps) / own.relative_areas)
    return np.nan_to_num(Layer(own, density).on(grid, "weight map", gaps=0)) * grid.relative_areas


def read_mask(layer: GridSource, grid: Grid, purpose: str) -> Bools:
    """The cells where a mask is neither zero nor missing; for a finer mask, over half of the cell or more."""
    found = Layer.find(layer, grid)
    marked = Field(found.field.name, lambda steps: (np.nan_to_num(found.field.read(steps)) != 0).astype(float))
    return Layer(found.grid, marked).on(grid, purpose, smooth=False) >= 0.5 - 1e-9
