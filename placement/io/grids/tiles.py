"""Tiles of one lattice, joined into one grid."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.errors import InputError, detail, listing
from ...core.geometry import wrap
from .layers import MAX_STEPS, Stored, WindowReader

_Place = tuple[Ints, Ints]
"""The rows and columns of the mosaic that a tile's own have."""


def join_tiles(sources: Sequence[Stored]) -> list[Stored]:
    """The sources, with each set of tiles as one. Tiles hold the same variables and steps, and barely overlap."""
    groups: list[tuple[list[Stored], list[_Place]]] = []
    for source in sources:
        for tiles, places in groups:
            place = _place_on(tiles[0], source)
            if place is not None and all(_overlap(place, other) < 0.25 for other in places):
                tiles.append(source)
                places.append(place)
                break
        else:
            own = _place_on(source, source)
            groups.append(([source], [] if own is None else [own]))
    return [tiles[0] if len(tiles) == 1 else _mosaic(tiles, places) for tiles, places in groups]


def looks_like_tiles(a: Stored, b: Stored) -> bool:
    """Whether two rasters lie side by side, with names that differ only in their numbers."""
    patterns = {re.sub(r"[nsew]?\d+[nsew]?", "", one.stem.lower()) for one in (a, b)}
    if not (a.unnamed and b.unnamed and len(patterns) == 1 and a.frame == b.frame):
        return False
    return not all(own.min() <= other.mean() <= own.max() for own, other in ((a.x, b.x), (a.y, b.y)))


def _content(source: Stored) -> list[object]:
    return [(source.unnamed or name, one.times, one.unit, one.open_axes) for name, one in source.fields.items()]


def _step(axis: Floats) -> float:
    return float(np.ptp(axis)) / (len(axis) - 1)


def _place_on(first: Stored, tile: Stored) -> _Place | None:
    """The rows and columns of a tile on the first one's lattice; None unless it continues that tile."""
    have_axes = all(one.x.ndim == 1 and min(len(one.x), len(one.y)) > 1 for one in (first, tile))
    if not have_axes or _content(tile) != _content(first) or tile.frame != first.frame:
        return None
    place = []
    for lattice, axis, turns in ((first.y, tile.y, False), (first.x, tile.x, first.frame.angular)):
        if not (np.isfinite(np.append(lattice, axis)).all() and _step(lattice)):
            return None
        if turns:
            axis = axis + wrap(axis.mean(), float(lattice.mean())) - axis.mean()
        index = (axis - lattice.min()) / _step(lattice)
        if np.abs(index - np.rint(index)).max() > 0.05 or set(np.diff(np.rint(index))) not in ({1}, {-1}):
            return None
        place.append(np.rint(index).astype(int))
    return place[0], place[1]


def _overlap(a: _Place, b: _Place) -> float:
    """The share of the smaller tile that the other covers."""
    shared = [max(min(one.max(), other.max()) - max(one.min(), other.min()) + 1, 0) for one, other in zip(a, b)]
    return float(shared[0] * shared[1] / min(len(a[0]) * len(a[1]), len(b[0]) * len(b[1])))


def _mosaic(tiles: list[Stored], places: list[_Place]) -> Stored:
    first = tiles[0]
    source = listing((tile.source for tile in tiles), 2)
    axes = []
    starts = []
    for lattice, indices in zip((first.y, first.x), zip(*places)):
        start, stop = min(index.min() for index in indices), max(index.max() for index in indices) + 1
        if stop - start > MAX_STEPS:
            raise InputError(f"The tiles {source} lie too far apart to form one grid. Give those of one area.")
        axes.append(lattice.min() + _step(lattice) * np.arange(start, stop))
        starts.append(start)
    places = [(rows - starts[0], cols - starts[1]) for rows, cols in places]
    detail(f"{len(tiles)} tiles were joined into one grid: {source}.")
    fields = {}
    readers = {}
    for number, (name, field) in enumerate(first.fields.items()):
        if first.unnamed:
            name = _shared_name([next(iter(tile.fields)) for tile in tiles])
        parts = [list(tile.readers.values())[number] for tile in tiles]
        fields[name] = replace(field, name=name)
        readers[name] = partial(_read_window, parts, places, field.layers)
    return replace(first, source=source, x=axes[1], y=axes[0], fields=fields, readers=readers, lonlat=None)


def _shared_name(names: list[str]) -> str:
    first, *others = (re.split(r"[-_. ]+", name) for name in names)
    return "_".join(word for word in first if all(word in other for other in others)) or "tiles"


def _read_window(
    readers: list[WindowReader], places: list[_Place], layers: int, steps: Ints, rows: slice, cols: slice
) -> Floats:
    """Read a window of the mosaic. Where tiles overlap, the first with a value counts."""
    window = np.full((len(steps) * layers, rows.stop - rows.start, cols.stop - cols.start), np.nan)
    for read, place in zip(readers, places):
        own = [np.flatnonzero((index >= part.start) & (index < part.stop)) for index, part in zip(place, (rows, cols))]
        if all(len(index) for index in own):
            values = read(steps, *(slice(int(index[0]), int(index[-1]) + 1) for index in own))
            cells = (slice(None), place[0][own[0], None] - rows.start, place[1][own[1]] - cols.start)
            window[cells] = np.where(np.isnan(window[cells]), values, window[cells])
    return window
