"""Reading the tables, the terrain and the radios of `placement links`, and placing tables on terrain."""

import os
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..core.errors import InputError, listing, note
from ..core.geometry import Frame
from ..core.stations import Stations
from ..io.files.access import PathLike, without_layer
from ..io.files.formats import files_of_kind
from ..io.grids.reading import GridOptions, GridSource
from ..io.tables.options import TableOptions, for_places
from ..io.tables.reading import TableSource, read_stations
from ..model.placing import require_one_layout
from .links import Links
from .radios import read_radio
from .terrain import Terrain

_OF_HISTORIES = ("period", "select", "resample")
_OF_READINGS = ("bad_flag", "resample")  # the options on dates stay, since a table of records must be read whole
_MAST = re.compile("height|mast|antenna", re.IGNORECASE)


def read_links(
    stations: TableSource,
    gateways: TableSource,
    elevation: GridSource | Sequence[GridSource],
    radio: PathLike,
    of_grid: GridOptions,
    of_tables: TableOptions,
) -> Links:
    """A sheet that is named is that of the stations if they are in a workbook, and else that of the gateways."""
    _refuse_unused(of_grid, of_tables)
    if of_tables.sheet is not None and not (_is_workbook(stations) or _is_workbook(gateways)):
        raise InputError("--sheet chooses in a workbook, and neither table is one. Drop it.")
    of_gateways = for_places(of_tables)
    if not _is_workbook(stations):
        of_gateways = of_gateways.model_copy(update={"sheet": of_tables.sheet})
    radios = read_radio(radio)
    terrain = Terrain.read(elevation, of_grid.model_copy(update={"missing": of_grid.missing + of_tables.missing}))
    own = placed(read_stations(stations, of_tables), terrain, "stations")
    try:
        table = read_stations(gateways, of_gateways)
    except InputError as error:
        both = _is_workbook(stations) and _is_workbook(gateways)
        remark = " Here --sheet is for the stations, so give the gateways a file of their own." * both
        raise InputError(f"--gateways: {error}{remark}") from None
    return Links(terrain, radios, own, placed(named_gateways(table), terrain, "gateways"))


def named_gateways(table: Stations) -> Stations:
    """A table without a station's usual column of names may have them under `gateway`, as a run's own does."""
    names = table.cells_of("gateway")
    if "id" in table.columns or names is None or len(set(filter(None, names))) < len(table):
        return table
    return replace(table, names=tuple(names))


def _is_workbook(table: TableSource) -> bool:
    return isinstance(table, str | os.PathLike) and bool(files_of_kind(without_layer(table), "workbook"))


def _refuse_unused(of_grid: GridOptions, of_tables: TableOptions) -> None:
    given = [key for key in _OF_HISTORIES if getattr(of_grid, key)]
    given += [key for key in _OF_READINGS if getattr(of_tables, key)]
    if flags := [f"--{key.replace('_', '-')}" for key in given]:
        raise InputError(f"Links need only places and terrain, and no readings. Drop {listing(flags)}.")
    if of_tables.elevation_unit is not None:
        raise InputError("Antennas stand on the terrain, whatever their tables state. Drop --table-elevation-unit.")


def placed(table: Stations, terrain: Terrain, kind: str) -> Stations:
    """Bring a table's places onto the terrain, which must have heights for them."""
    require_one_layout(table)
    x, y = table.coordinates_on(terrain.grid)
    on_terrain = terrain.holds(x, y)
    if not terrain.grid.locate(x, y)[2].any():
        table.require_on(terrain.grid)  # its message has the usual causes, such as swapped coordinates
    if not on_terrain.all():
        names = listing(np.array(table.names)[~on_terrain], 5)
        raise InputError(
            f"{table.source}: the terrain has no heights at the {kind} {names}. "
            "Correct their coordinates, or give terrain that covers them, and is not cut by --bbox."
        )
    if columns := [name for name in table.written if _MAST.search(name) and name != table.columns.get("id")]:
        note(f"{table.source}: the column '{columns[0]}' plays no part. The radio file gives the antennas' heights.")
    return replace(table, x=x, y=y, frame=Frame(), lonlat=None, plane=None)
