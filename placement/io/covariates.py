"""Further things that are known of every place, such as the distance to the coast."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..core.arrays import Floats
from ..core.errors import InputError, listing, unknown
from ..core.grid import Field, Grid
from ..core.stations import Stations
from .files.access import file_of, split_layer
from .grids.reading import read_grid


@dataclass(frozen=True, eq=False)
class Covariate:
    """A column of the tables, a layer of a grid, or both. A table's own column comes first."""

    name: str
    is_column: bool = False
    layer: tuple[Grid, Field] | None = None

    @classmethod
    def find(cls, given: Any, stations: Stations, like: Grid | None) -> "Covariate":
        """Find `FILE`, `FILE:VARIABLE`, an xarray object, or a name in the table of readings or in the map's grid."""
        if isinstance(given, str) and file_of(given) is None:
            layer = None if like is None or given not in like.fields else (like, _static(like, given))
            if layer is not None or stations.columns_like(given):
                return cls(given, bool(stations.columns_like(given)), layer)
            if not Path(given).suffix and not Path(given).exists():
                names = [*stations.readings, *(like.fields if like else ())]
                raise unknown("covariate column or file", given, names, stations.source)
        source, name = split_layer(os.fspath(given)) if isinstance(given, str | os.PathLike) else (given, None)
        grid = read_grid(source, [name] if name else [], find_codes=False)
        field = _static(grid, name)
        return cls(field.name, layer=(grid, field))

    def at(self, places: Stations) -> Floats:
        """Its value at each place, or NaN."""
        if self.is_column and places.columns_like(self.name):
            return _column(places, self.name)
        if self.layer is None:
            raise InputError(
                f"{places.source} has no '{self.name}', and a covariate must be known wherever the map is. Add it "
                "there, or give it as a grid with --covariate FILE."
            )
        grid, field = self.layer
        values = grid.sample(field.first(), *places.coordinates_on(grid))
        if np.isnan(values).all():
            raise InputError(
                f"{grid.source}: the covariate '{self.name}' does not cover {places.source}. Check that both show one "
                "area and carry their coordinate reference system."
            )
        return values


def _static(grid: Grid, name: str | None) -> Field:
    if name is None and len(grid.fields) > 1:
        raise InputError(
            f"{grid.source} has several variables: {listing(grid.fields)}. Choose one, as in --covariate FILE:VARIABLE."
        )
    field = grid.variable(name, any_axes=True)
    if field.steps * field.layers > 1:
        raise InputError(
            f"{grid.source}: the covariate '{field.name}' has {field.steps * field.layers} layers, and must have one. "
            "Give a field that changes with time as --background."
        )
    return field


def _column(places: Stations, name: str) -> Floats:
    values = places.variable(name).values
    highest, lowest = np.fmax.reduce(values), np.fmin.reduce(values)
    if (highest > lowest).any():
        station = places.names[(highest > lowest).argmax()]
        raise InputError(
            f"{places.source}: the covariate '{name}' changes with time at {station}. "
            f"Give such a column as --background FILE:{name}."
        )
    return highest.astype(float)
