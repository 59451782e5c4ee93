"""A background as its file holds it: on a grid, or at stations."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from ...core.arrays import Floats, Ints
from ...core.errors import InputError, listing, note, unknown
from ...core.geometry import Space, typical_spacing
from ...core.grid import CHUNK_VALUES, Field, Grid
from ...core.settings import as_tuple
from ...core.stations import Readings, Stations
from ...core.threads import blocks
from ..files.access import is_store, split_layer
from ..grids.reading import GridOptions, read_grid
from ..identifiers import match_names
from ..tables.options import TableOptions, beside
from ..tables.reading import is_station_source, read_stations

Sampler = Callable[[Ints], Floats]
"""Gives some steps, in rising order, as steps x places; NaN where the background is missing."""
_SIDE_FILES = (".xml", ".prj", ".tfw", ".ovr", ".idx", ".hdr", ".md5", ".json", ".md", ".txt", ".pdf")
_LARGE = 250_000  # cells; of a larger grid only the part around the places is read
_SAME_PLACE = 0.02  # of the usual distance between the background's stations
_SAME_NAME = 0.5  # the same, for a place that has the station's name


@dataclass(frozen=True, eq=False)
class GriddedBackground:
    opened_from: list[Any]
    options: GridOptions
    grid: Grid
    field: Field

    @property
    def source(self) -> str:
        return self.grid.source

    def _around(self, places: Stations) -> "GriddedBackground":
        grid = self.grid
        row, col, inside = grid.locate(*places.coordinates_on(grid))
        if grid.x.size < _LARGE or not grid.rectilinear or not inside.any():
            return self
        south, north = grid.y[np.clip([row[inside].min() - 2, row[inside].max() + 2], 0, grid.shape[0] - 1), 0]
        west, east = grid.unwrapped_x[0, np.clip([col[inside].min() - 2, col[inside].max() + 2], 0, grid.shape[1] - 1)]
        part = read_grid(
            self.opened_from, [self.field.name], self.options.model_copy(update={"bbox": (west, south, east, north)})
        )
        return replace(self, grid=part, field=part.fields[self.field.name])

    def sampler(self, places: Stations) -> Sampler:
        """Interpolate between the four nearest cells, or those of them that are known."""
        part = self._around(places)
        grid = part.grid
        x, y = places.coordinates_on(grid)
        inside = grid.locate(x, y)[2]
        row, col = (np.where(inside, at, 0).clip(0, size - 1) for at, size in zip(grid.position(x, y), grid.shape))
        corners = [(rows, cols) for rows in _beside(row) for cols in _beside(col)]

        def at_places(layers: Floats) -> Floats:
            total, share = np.zeros((2, len(layers), len(places)), np.float32)
            for (rows, row_weights), (cols, col_weights) in corners:
                values = layers[:, rows, cols]
                weights = np.isfinite(values) * (row_weights * col_weights * inside).astype(np.float32)
                total += np.nan_to_num(values) * weights
                share += weights
            return total / np.where(share > 0.05, share, np.nan)

        size = CHUNK_VALUES // max(grid.x.size, len(places))
        return lambda steps: np.vstack([at_places(part.field.read(steps[some])) for some in blocks(len(steps), size)])


def _beside(position: Floats) -> list[tuple[Ints, Floats]]:
    """The cells on both sides of fractional positions along one axis, with their weights."""
    beyond = position - np.floor(position)
    return [(np.floor(position).astype(int), 1 - beyond), (np.ceil(position).astype(int), beyond)]


@dataclass(frozen=True, eq=False)
class StationBackground:
    stations: Stations
    field: Readings

    @property
    def source(self) -> str:
        return self.stations.source

    def sampler(self, places: Stations) -> Sampler:
        """A place has the series of the station that stands there. One of the same name may stand a little aside."""
        own = self.stations
        space = Space.around(own.frame, own.x, own.y)
        known, wanted = space.points(own.x, own.y), np.nan_to_num(space.points(*places.coordinates_beside(own)))
        spacing = typical_spacing(known) if len(known) > 1 else 0.0
        gap, nearest = KDTree(known).query(wanted)
        found = gap <= _SAME_PLACE * spacing
        named = match_names(places.names, own.names)
        for place, name in enumerate(places.names):
            if name in named and np.linalg.norm(known[named[name]] - wanted[place]) <= _SAME_NAME * spacing:
                nearest[place], found[place] = named[name], True
        return lambda steps: np.where(found, self.field.values[np.ix_(steps, nearest)], np.nan).astype(np.float32)


def files_of(given: Any) -> tuple[Any, ...]:
    """The sources of a background. `FOLDER` or `FOLDER:VARIABLE` stands for its files, without notes and side files."""
    sources: list[Any] = []
    for source in as_tuple(given):
        name = os.fspath(source) if isinstance(source, str | os.PathLike) else ""
        before, colon, variable = name.rpartition(":")
        if _is_folder(name):
            sources += _files_in(name)
        elif _is_folder(before):
            sources += [f"{file}{colon}{variable}" for file in _files_in(before)]
        else:
            sources.append(source)
    return tuple(sources)


def _is_folder(name: str) -> bool:
    path = Path(name).expanduser()
    return bool(name) and path.is_dir() and not is_store(path)


def _files_in(folder: str) -> list[str]:
    paths = (path for path in Path(folder).expanduser().iterdir() if path.is_file() and not path.name.startswith("."))
    if files := sorted(str(path) for path in paths if path.suffix.lower() not in _SIDE_FILES):
        return files
    raise InputError(f"{folder} has no file of a background; its subfolders are not read. Name the folders that do.")


def open_background(
    given: Any, name: str, tables: TableOptions | None, select: Mapping[str, str]
) -> GriddedBackground | StationBackground:
    """Open files, `FILE:VARIABLE` or an object. Unless told, take the variable called `name`, or the only one."""
    parts = [
        split_layer(os.fspath(one)) if isinstance(one, str | os.PathLike) else (one, None) for one in files_of(given)
    ]
    if not parts:
        raise InputError("--background names no file. Give one, or drop it.")
    sources = [source for source, _ in parts]
    named = list(dict.fromkeys(variable for _, variable in parts if variable))
    if len(named) > 1:
        raise InputError(f"--background names the variables {listing(named)}. Name one for all its files.")
    asked = named[0] if named else None
    if is_station_source(sources[0]):
        if len(sources) > 1:
            raise InputError(
                "A background at stations must be one file. Join the files, or put them into a zip archive."
            )
        stations = read_stations(sources[0], beside(tables or TableOptions()))
        chosen = _chosen(asked, name, list(stations.measured), stations.source)
        return StationBackground(stations, stations.variable(chosen))
    options = GridOptions(select=dict(select))
    grid = read_grid(sources, [asked] if asked else [], options)
    names = [own for own in grid.fields if own != grid.terrain_name or own == asked]
    return GriddedBackground(sources, options, grid, grid.variable(_chosen(asked, name, names, grid.source)))


def _chosen(asked: str | None, name: str, names: list[str], source: str) -> str:
    alike = [own for own in names if own.casefold() == (asked or name).casefold()]
    if alike:
        return asked if asked in alike else alike[0]
    if asked is not None:
        raise unknown("variable", asked, names, source)
    if not names:
        raise InputError(f"{source} holds no weather to serve as a background. Give terrain with --elevation.")
    if len(names) > 1:
        raise InputError(
            f"{source}: the background has no variable '{name}', but {listing(names)}. "
            f"Choose one, as in --background FILE:{names[0]}."
        )
    note(f"{source}: '{names[0]}' was taken as the background of '{name}'.")
    return names[0]
