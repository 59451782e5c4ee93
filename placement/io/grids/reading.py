"""The one way in for grids: files or xarray objects, joined and cut to the wanted part."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, TypeAlias

import xarray as xr
from pydantic import field_validator
from pyproj import CRS

from ...core.arrays import Floats, Ints
from ...core.errors import InputError, listing, note
from ...core.geometry import parse_crs
from ...core.grid import Field, Grid
from ...core.settings import Settings, as_tuple
from ..files.access import PathLike
from ..files.datasets import as_dataset, open_dataset
from ..files.formats import File, files_of_kind, not_usable
from ..heights import check_height_unit, with_terrain_in_metres
from ..missing import as_codes, blank, numeric_codes, screen_codes, seeks_codes
from ..periods import Resampling, check_resampling
from .grid_series import date_by_name, in_period, join_steps, resampled
from .layers import Stored, WindowReader
from .netcdf import from_dataset
from .regridding import regrid, same_cells
from .tiles import join_tiles, looks_like_tiles

GridSource: TypeAlias = PathLike | xr.Dataset | xr.DataArray


class GridOptions(Settings):
    """How to read a grid, and which part of it.

    Parameters
    ----------
    crs
        The grid's coordinate reference system, such as EPSG:32632, where the file has none or a wrong one.
    bbox
        Read only this box: west, south, east and north.
    period
        Read only these times, such as 2020-01/2020-06.
    select
        The value to take along a further axis, such as level=850.

        An axis of length 1 needs none. In Python and in a study file, give a dictionary.
    missing
        A further code for missing values, such as -999.

        "none" stops the search for codes that lie far outside the other values.
    resample
        Align times and combine steps into this period, such as 1h, 1d:max or 1month:sum.
    elevation_unit
        The unit of terrain that states none: m (the default) or ft.

    Examples
    --------
    >>> import placement
    >>> first_hour = placement.GridOptions(period="2019-10-01T15/2019-10-01T15")
    >>> placement.inspect(placement.datasets.lakes(), grid_options=first_hour).variables["air_temp"].steps
    1
    """

    crs: str | None = None
    bbox: tuple[float, float, float, float] | None = None
    period: str | None = None
    select: dict[str, str] = {}  # noqa: RUF012  (pydantic copies defaults)
    missing: tuple[str, ...] = ()
    resample: str | None = None
    elevation_unit: str | None = None

    _codes = field_validator("missing", mode="before")(as_codes)
    _period = field_validator("resample")(check_resampling)
    _unit = field_validator("elevation_unit")(check_height_unit)

    @field_validator("bbox", mode="before")
    @classmethod
    def _split_box(cls, value: Any) -> Any:
        if isinstance(value, str) and len(value := value.split(",")) != 4:
            raise InputError("The setting 'bbox' needs four numbers: WEST,SOUTH,EAST,NORTH.")
        return value

    @field_validator("select", mode="before")
    @classmethod
    def _split_pairs(cls, value: Any) -> Any:
        if isinstance(value, list | tuple):
            if not all("=" in str(item) for item in value):
                raise InputError("The setting 'select' is written AXIS=VALUE, such as level=850.")
            pairs = [str(item).split("=", 1) for item in value]
            if len(value := dict(pairs)) < len(pairs):
                raise InputError("--select is given twice for one axis. Give each axis once.")
        return {key: str(label) for key, label in value.items()} if isinstance(value, dict) else value


def open_stored(
    source: GridSource, wanted: Sequence[str], options: GridOptions, *, find_codes: bool = True
) -> list[Stored]:
    """A source as it is stored, with its steps in their own order. An archive may hold several grids."""
    crs = parse_crs(options.crs) if options.crs else None
    if isinstance(source, xr.Dataset | xr.DataArray):
        stored = [from_dataset(as_dataset(source), "the dataset", wanted, crs, options.select)]
    elif files := files_of_kind(source, "dataset", "raster"):
        stored = [_open_file(file, wanted, crs, options.select) for file in files]
    else:
        raise not_usable(source, "a grid")
    codes = numeric_codes(options.missing)
    find_codes = find_codes and seeks_codes(options.missing)
    return [
        replace(
            one, readers={n: partial(_screened, r, one.fields[n], codes, find_codes) for n, r in one.readers.items()}
        )
        for one in stored
    ]


def _open_file(file: File, wanted: Sequence[str], crs: CRS | None, select: Mapping[str, str]) -> Stored:
    if file.kind == "dataset":
        return replace(from_dataset(open_dataset(file), file.name, wanted, crs, select), stem=file.path.stem)
    from .raster import from_raster

    return from_raster(file, crs, select)


def _screened(
    read: WindowReader, field: Field, codes: list[float], find_codes: bool, steps: Ints, rows: slice, cols: slice
) -> Floats:
    values = blank(read(steps, rows, cols), codes)
    if find_codes:
        note(*screen_codes(values, field.name, f"{field.long_name} {field.standard_name}"))
    return values


def read_template(source: GridSource, wanted: Sequence[str], options: GridOptions | None) -> Grid:
    """A grid whose cells are to be mapped. Unless a history in it is `wanted`, its steps are not resampled."""
    return read_grid(
        source, wanted, options if wanted or options is None else options.model_copy(update={"resample": None})
    )


def read_grid(
    sources: GridSource | Sequence[GridSource],
    wanted: Sequence[str] = (),
    options: GridOptions | None = None,
    *,
    area: Grid | None = None,
    find_codes: bool = True,
) -> Grid:
    """Read one grid from one or several sources.

    The first source with a wanted variable sets the cells. The others add tiles, time steps or variables;
    a single layer on other cells, such as terrain, is resampled. Of a large grid, only the part around the `area`
    is read.
    """
    options = options or GridOptions()
    listed = as_tuple(sources)
    if not listed:
        raise InputError("No grid was given. Name a netCDF, GeoTIFF or GRIB file, or another raster.")
    stored = [one for source in listed for one in open_stored(source, wanted, options, find_codes=find_codes)]
    stored = join_tiles(date_by_name(stored, wanted))
    stored.sort(key=partial(_precedence, wanted))
    source = listing((one.source for one in stored), 2)
    grid = stored[0].grid(options.bbox or stored[0].box_around(area))
    parts = {name: [found] for name, found in grid.fields.items()}
    for other in stored[1:]:
        is_layer = _is_static(other) and not other.fields.keys() & parts.keys()
        shares_box = options.bbox and other.frame == grid.frame
        box = options.bbox if shares_box else other.box_around(grid if is_layer else area)
        if looks_like_tiles(stored[0], other):
            raise InputError(
                f"{other.source} and {grid.source} look like tiles, but their cells differ in size or do not line up. "
                "Join them first, as with gdalbuildvrt."
            )
        for name, found in _aligned(other.grid(box), grid, is_layer).items():
            parts.setdefault(name, []).append(found)
    fields = {name: join_steps(pieces, source) for name, pieces in parts.items()}
    grid = with_terrain_in_metres(replace(grid, fields=fields, source=source), options.elevation_unit)
    fields = dict(grid.fields)
    for name in fields:
        if options.period:
            fields[name] = in_period(fields[name], options.period, source)
        if options.resample and name != grid.terrain_name:
            fields[name] = resampled(fields[name], Resampling.parse(options.resample), source, grid.shape)
    return replace(grid, fields=fields, missing=options.missing)


def _precedence(wanted: Sequence[str], stored: Stored) -> tuple[bool, bool, bool]:
    """A key that sorts sources with a wanted variable first, then series, and static layers last."""
    has_one_step = max(field.steps for field in stored.fields.values()) == 1
    return stored.fields.keys().isdisjoint(wanted), has_one_step, _is_static(stored)


def _is_static(stored: Stored) -> bool:
    return all(field.times == ("",) or field.is_terrain for field in stored.fields.values())


def _aligned(other: Grid, grid: Grid, is_layer: bool) -> dict[str, Field]:
    if same_cells(grid, other):
        return dict(other.fields)
    if not is_layer and any(found.steps > 1 or name in grid.fields for name, found in other.fields.items()):
        raise InputError(
            f"{other.source} is not on the same cells as {grid.source}. "
            "Put the files on one grid; only single layers such as terrain are resampled."
        )
    return {name: replace(f, read=partial(_regridded, other, f, grid)) for name, f in other.fields.items()}


def _regridded(other: Grid, found: Field, grid: Grid, steps: Ints) -> Floats:
    return regrid(found.first(), other, grid)[None]
