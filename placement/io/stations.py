"""The one way in for stations: tables, workbooks, data frames and CF station files."""

import os
from pathlib import Path
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from ..core.errors import InputError, listing, note
from ..core.geometry import Frame, parse_crs
from ..core.settings import Settings
from ..core.stations import Stations
from .cells import frame_cells, no_header, read_cells
from .columns import find_roles, has_position
from .files import PathLike, existing_file
from .grids import as_dataset, is_grid_file
from .netcdf import is_netcdf, open_netcdf
from .station_netcdf import holds_stations, stations_from_dataset
from .station_table import Table
from .values import NumberReader

TableSource: TypeAlias = PathLike | pd.DataFrame | xr.Dataset


class TableOptions(Settings):
    """What settles a table that does not explain itself."""

    x_column: str | None = None
    y_column: str | None = None
    id_column: str | None = None
    time_column: str | None = None
    crs: str | None = None
    """The coordinate reference system of the x and y columns."""
    decimal: Literal[".", ","] | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    missing: tuple[str, ...] = ()
    """Further codes for missing values."""
    encoding: str | None = None
    sheet: str | None = None
    positions: Path | None = None
    """A table of the stations' positions, for readings that name their stations only."""


def for_places(options: TableOptions) -> TableOptions:
    """For a table of places beside one of readings: without the options that concern the readings alone."""
    return options.model_copy(update={"positions": None, "time_column": None, "sheet": None})


def is_station_source(source: object) -> bool:
    """Whether a file or an object holds stations, and not a grid."""
    if isinstance(source, xr.Dataset | xr.DataArray):
        return holds_stations(as_dataset(source))
    if not isinstance(source, str | os.PathLike):
        return isinstance(source, pd.DataFrame)
    path = existing_file(source)
    return holds_stations(open_netcdf(path)) if is_netcdf(path) else not is_grid_file(path)


def read_stations(source: TableSource, options: TableOptions | None = None) -> Stations:
    """Stations and their readings. Rows without a position are left out, and counted."""
    options = options or TableOptions()
    frame = Frame.of(parse_crs(options.crs)) if options.crs else None
    if isinstance(source, xr.Dataset | xr.DataArray):
        stations = stations_from_dataset(as_dataset(source), "the dataset", frame)
    elif not isinstance(source, pd.DataFrame) and is_netcdf(existing_file(source)):
        stations = stations_from_dataset(open_netcdf(existing_file(source)), str(source), frame)
    elif options.positions is not None:
        places = read_stations(options.positions, options.model_copy(update={"positions": None, "sheet": None}))
        stations = _table(source, options, set(places.names)).at_positions(places)
    else:
        stations = _table(source, options, None).stations(frame)
    if not len(stations):
        raise InputError(f"{stations.source}: no row has a usable position. Fill in the coordinates.")
    if stations.left_out:
        named = f" Stations: {listing(stations.unplaced, 10)}." if stations.unplaced else ""
        note(f"{stations.source}: {stations.left_out} row(s) without a usable position were left out.{named}")
    if not np.isfinite([stations.x, stations.y]).all():
        raise InputError(f"{stations.source}: some coordinates are not finite. Correct them.")
    return stations


def _table(source: PathLike | pd.DataFrame, options: TableOptions, names: set[str] | None) -> Table:
    given = {"x": options.x_column, "y": options.y_column, "id": options.id_column, "time": options.time_column}
    chosen = {role: name for role, name in given.items() if name}
    if ("x" in chosen) != ("y" in chosen):
        raise InputError("--x-column and --y-column go together. Give both.")
    if names is not None:  # the coordinates are in the other table
        chosen = {role: name for role, name in chosen.items() if role not in "xy"}

    def is_header(row: list[str]) -> bool:
        roles = find_roles(row, chosen)
        if names is not None:
            return len(row) > 1 and ("id" in roles or bool(names.intersection(row[1:])))
        return "x" in roles if "x" in chosen else has_position(roles)

    if isinstance(source, pd.DataFrame):
        cells = frame_cells(source)
        if not is_header(cells.header):
            raise no_header(cells.source, ", ".join(cells.header))
    elif is_grid_file(path := existing_file(source)):
        raise InputError(f"{path} is a grid, but a table of stations is needed here.")
    else:
        cells = read_cells(path, lambda row: is_header(list(row)), options.encoding, options.sheet)
    return Table(cells, chosen, lambda c: NumberReader(c, options.decimal, options.missing), options.date_order)
