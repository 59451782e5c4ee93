"""The one way in for grids: files or xarray objects, joined and cut to the wanted part."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import xarray as xr
from pydantic import field_validator

from ..core.arrays import Floats, Ints
from ..core.errors import InputError, listing, note
from ..core.geometry import parse_crs
from ..core.grid import Field, Grid
from ..core.settings import Settings
from .files import PathLike, existing_file, split_layer
from .layers import Stored
from .netcdf import from_dataset, is_netcdf, open_netcdf
from .times import is_dated, within_period

GridSource: TypeAlias = PathLike | xr.Dataset | xr.DataArray


class GridOptions(Settings):
    """How to read a grid, and which part."""

    crs: str | None = None
    """The coordinate reference system, where the file has none or a wrong one."""
    bbox: tuple[float, float, float, float] | None = None
    """West, south, east, north."""
    period: str | None = None
    """`START/END`."""
    select: dict[str, str] = {}  # noqa: RUF012  (pydantic copies defaults)
    """The value to take along each further axis, such as `{"level": "850"}`."""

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
            value = dict(str(item).split("=", 1) for item in value)
        return {key: str(label) for key, label in value.items()} if isinstance(value, dict) else value


def is_grid_file(path: Path) -> bool:
    """Whether a file is in one of the gridded formats."""
    if is_netcdf(path):
        return True
    from .raster import raster_driver

    return raster_driver(path) is not None


def as_dataset(source: xr.Dataset | xr.DataArray) -> xr.Dataset:
    """A dataset of our own, so that closing it leaves the caller's open."""
    data = source.to_dataset(name=source.name or "value") if isinstance(source, xr.DataArray) else source.copy()
    data.set_close(None)
    return data


def open_stored(source: GridSource, wanted: Sequence[str], options: GridOptions) -> Stored:
    """One source as it is stored, with its steps in their own order."""
    crs = parse_crs(options.crs) if options.crs else None
    if isinstance(source, xr.Dataset | xr.DataArray):
        return from_dataset(as_dataset(source), "the dataset", wanted, crs, options.select)
    path = existing_file(source)
    if is_netcdf(path):
        return from_dataset(open_netcdf(path), str(path), wanted, crs, options.select)
    if not is_grid_file(path):
        raise InputError(f"{path} is not a grid. Give a netCDF, GeoTIFF, ESRI ASCII or GRIB file.")
    from .raster import from_raster

    return from_raster(path, crs, options.select)


def read_grid(
    sources: GridSource | Sequence[GridSource], wanted: Sequence[str] = (), options: GridOptions | None = None
) -> Grid:
    """One grid from one or several sources.

    The first source with a wanted variable sets the cells. The others add time steps or variables;
    a single layer on other cells, such as terrain, is resampled.
    """
    options = options or GridOptions()
    listed: list[Any] = list(sources) if isinstance(sources, list | tuple) else [sources]
    if not listed:
        raise InputError("No grid was given. Name a netCDF, GeoTIFF, ESRI ASCII or GRIB file.")
    stored = [open_stored(source, wanted, options) for source in listed]
    stored.sort(
        key=lambda s: (not any(name in s.fields for name in wanted), all(f.steps == 1 for f in s.fields.values()))
    )
    grid = stored[0].grid(options.bbox)
    parts = {name: [found] for name, found in grid.fields.items()}
    for other in stored[1:]:
        for name, found in _aligned(other.grid(options.bbox if other.frame == grid.frame else None), grid).items():
            parts.setdefault(name, []).append(found)
    fields = {name: _join(pieces, grid.source) for name, pieces in parts.items()}
    if options.period:
        fields = {name: _in_period(found, options.period, grid.source) for name, found in fields.items()}
    source = grid.source if len(stored) == 1 else listing((s.source for s in stored), 2)
    return replace(grid, fields=fields, source=source)


def same_cells(a: Grid, b: Grid) -> bool:
    """Whether two grids have the same cells, to a hundredth of a cell."""
    if a.shape != b.shape or a.frame.angular != b.frame.angular:
        return False
    rows, cols = (np.unique(np.linspace(0, size - 1, 20).astype(int)) for size in a.shape)
    cells = np.ix_(rows, cols)
    row, col = a.position(*a.adopt(b.x[cells], b.y[cells], b.frame, b.source))
    return bool(np.allclose(row, rows[:, None], atol=0.01) and np.allclose(col, cols, atol=0.01))


def _aligned(other: Grid, grid: Grid) -> dict[str, Field]:
    if same_cells(grid, other):
        return dict(other.fields)
    if any(found.steps > 1 or name in grid.fields for name, found in other.fields.items()):
        raise InputError(
            f"{other.source} is not on the same cells as {grid.source}. "
            "Put the files on one grid; only single layers such as terrain are resampled."
        )
    return {name: replace(f, read=partial(_resampled, other, f, grid)) for name, f in other.fields.items()}


def _resampled(other: Grid, found: Field, grid: Grid, steps: Ints) -> Floats:
    return other.resample(found.first(), grid)[None]


def _join(pieces: list[Field], source: str) -> Field:
    """One variable's steps from all files, in order of time and each once."""
    first = pieces[0]
    if len({piece.unit for piece in pieces} - {""}) > 1:
        units = listing(dict.fromkeys(piece.unit for piece in pieces))
        raise InputError(f"'{first.name}' has different units in the files ({units}). Convert them to one.")
    labels = [label for piece in pieces for label in piece.times]
    where = np.array([(p, step) for p, piece in enumerate(pieces) for step in range(piece.steps)])
    if is_dated(labels):
        order = np.unique(labels, return_index=True)[1]
        if len(order) < len(labels) and len(order) > 1:
            note(f"{source}: {len(labels) - len(order)} repeated time steps of '{first.name}' were left out.")
    else:
        order = np.arange(len(labels) if any(labels) else 1)
    if np.array_equal(order, np.arange(first.steps)):
        return first
    return replace(first, times=tuple(labels[i] for i in order), read=partial(_gather, pieces, where[order]))


def _gather(pieces: list[Field], where: Ints, steps: Ints) -> Floats:
    chosen = where[steps]
    runs = np.split(chosen, np.flatnonzero(np.diff(chosen[:, 0])) + 1)
    return np.concatenate([pieces[run[0, 0]].read(run[:, 1]) for run in runs])


def _in_period(found: Field, period: str, source: str) -> Field:
    if found.steps == 1:
        return found
    kept = within_period(found.times, period, source)
    return replace(found, times=tuple(found.times[i] for i in kept), read=lambda steps: found.read(kept[steps]))


def read_layer(layer: GridSource, grid: Grid, purpose: str, *, smooth: bool = True) -> Floats:
    """A layer on the cells of a grid, given as one of its variables, `FILE`, `FILE:VARIABLE` or an xarray object."""
    name = None
    if isinstance(layer, str) and layer in grid.fields:
        return grid.variable(layer).first()
    if isinstance(layer, str) and not Path(layer).expanduser().is_file():
        layer, name = split_layer(layer)
        if name is None and not Path(layer).suffix:
            return grid.variable(layer).first()
    other = read_grid(layer, [name] if name else [])
    values = other.variable(name or (other.terrain_name if purpose == "elevation" else None)).first()
    if not same_cells(grid, other):
        values = other.resample(values, grid, smooth=smooth)
        if np.isnan(values).all():
            raise InputError(
                f"The {purpose} in {other.source} does not cover {grid.source}. "
                "Check that both show one area and carry their coordinate reference system."
            )
    return values
