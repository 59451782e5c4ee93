"""The one way in for stations: tables, workbooks, data frames, layers of points and CF station files."""

import os
from dataclasses import replace
from typing import TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from ...core.errors import InputError, detail, listing, note, unknown
from ...core.geometry import Frame, parse_crs
from ...core.stations import Stations
from ..files.access import PathLike, without_layer
from ..files.datasets import as_dataset, open_dataset
from ..files.formats import files_in, files_of_kind, not_usable
from .cells import NoHeader
from .columns import column_called
from .join import at_positions
from .netcdf_files import stations_from_files
from .options import TableOptions, beside, chosen_columns, for_joining, for_places, require_no_join, requires_columns
from .series import raggedness
from .sources import table_cells
from .station_list import StationList
from .station_netcdf import holds_stations, stations_from_dataset
from .station_table import stations_of
from .table import Table

__all__ = ["TableOptions", "TableSource", "for_places", "is_station_source", "read_stations"]

TableSource: TypeAlias = PathLike | pd.DataFrame | xr.Dataset


def is_station_source(source: object) -> bool:
    """Whether a file or an object holds stations, and not a grid."""
    if isinstance(source, xr.Dataset | xr.DataArray):
        return holds_stations(as_dataset(source))
    if not isinstance(source, str | os.PathLike):
        return isinstance(source, pd.DataFrame)
    files = files_in(without_layer(source))
    if datasets := [file for file in files if file.kind == "dataset"]:
        return holds_stations(open_dataset(datasets[(len(datasets) - 1) // 2]))  # a stray file sorts first or last
    if all(file.kind == "other" for file in files):
        raise not_usable(source, "a grid or a table")
    return not any(file.kind == "raster" for file in files)


def read_stations(source: TableSource | Stations, options: TableOptions | None = None) -> Stations:
    """Stations and their readings. Rows without a position are left out, and counted."""
    if isinstance(source, Stations):
        return source
    options = options or TableOptions()
    stations = read_source(source, options)
    if options.resample is not None:
        return stations
    readings = {
        name: replace(one, remarks=one.remarks + raggedness(one, stations.source))
        for name, one in stations.readings.items()
    }
    return replace(stations, readings=readings)


def read_source(source: TableSource, options: TableOptions) -> Stations:
    """Read one of several sources. Whether the stations' times meet shows only once all are joined."""
    frame = Frame.of(parse_crs(options.crs)) if options.crs else None
    if isinstance(source, xr.Dataset | xr.DataArray):
        stations = stations_from_dataset(as_dataset(source), "the dataset", frame, options)
    elif not isinstance(source, pd.DataFrame) and (files := files_of_kind(without_layer(source), "dataset")):
        stations = stations_from_files(files, str(source), frame, options)
    elif options.positions is not None:
        stations = _joined(source, options.positions, options)
    else:
        stations = _with_own_positions(source, options, frame)
    return checked_positions(stations)


def checked_positions(stations: Stations) -> Stations:
    """Refuse a table without usable positions, and tell of the rows that were left out."""
    if not len(stations):
        raise InputError(f"{stations.source}: no row has a usable position. Fill in the coordinates.")
    if stations.left_out:
        named = f" Stations: {listing(stations.unplaced, 10)}." if stations.unplaced else ""
        note(f"{stations.source}: {stations.left_out} row(s) without a usable position were left out.{named}")
    if not np.isfinite([stations.x, stations.y]).all():
        raise InputError(f"{stations.source}: some coordinates are not finite. Correct them.")
    return stations


def _with_own_positions(source: PathLike | pd.DataFrame, options: TableOptions, frame: Frame | None) -> Stations:
    """Read a table with coordinates, or a download that lists its stations first and then their readings."""
    cells, own = table_cells(source, options, None)
    if cells.has_more:
        places = StationList(stations_of(Table(cells, for_joining(options)), frame or own), options)
        try:
            series = table_cells(source, options, places, second=True)[0]
        except InputError:
            detail(f"{cells.source}: only its table of places was read.")
        else:
            return at_positions(Table(series, beside(options, x_column=None, y_column=None)), places)
    require_no_join(options, cells.source)
    return stations_of(Table(cells, options), frame or own)


def _joined(source: PathLike | pd.DataFrame, positions: PathLike, options: TableOptions) -> Stations:
    """Read readings and the separate table of their positions. A column that an option names may be in either."""
    places = read_stations(positions, for_joining(options))
    listed = StationList(places, options)
    own = options.model_copy(update={"x_column": None, "y_column": None})
    try:
        table = Table(table_cells(source, own, listed)[0], own, beside_list=True)
    except NoHeader as error:
        raise error.beside_positions() from None
    titles = [*table.cells.header, *places.written]
    named_in_list = {"listed": name} if (name := for_places(options).id_column) else {}
    absent = [
        name for name in (chosen_columns(options) | named_in_list).values() if column_called(titles, name) is None
    ]
    if absent and requires_columns(options):
        raise unknown("column", absent[0], titles, f"{table.source} and {places.source}")
    return at_positions(table, listed)
