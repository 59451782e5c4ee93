"""A grid as a file stores it, and its translation into a `Grid`."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from ...core.arrays import Bools, Floats, Ints
from ...core.errors import InputError, note
from ...core.geometry import LONLAT, Frame, pair_at, wrap
from ...core.grid import Field, Grid, Storage, spread_cells

MAX_CELLS = 50_000_000
MAX_STEPS = 2_000_000
_SMALL_LAYER = 1_000_000  # cells
Box = tuple[float, float, float, float]
WindowReader = Callable[[Ints, slice, slice], Floats]
"""Reads steps, a range of northward indices and a range of eastward indices."""


def unread(steps: Ints) -> Floats:
    """Holds the place of `Field.read` until `Stored.grid` knows which cells are wanted."""
    raise RuntimeError("the field is not bound to a window yet")


@dataclass(frozen=True, eq=False)
class Stored:
    """Coordinates and fields in the file's own order. `x` and `y` are both axes or both rows x columns."""

    source: str
    x: Floats
    y: Floats
    frame: Frame
    dims: tuple[str, str]
    fields: Mapping[str, Field]
    readers: Mapping[str, WindowReader] = field(default_factory=dict)
    transposed: bool = False
    lonlat: tuple[Floats, Floats] | None = None
    stem: str = ""
    """The file's name without its folder and ending."""
    unnamed: bool = False
    """Whether the one variable has no name but the file's."""

    def box_around(self, area: Grid | None) -> Box | None:
        """The part of a large grid that another needs, with a margin of a cell or two; None for all of it."""
        if area is None or self.x.ndim > 1 or self.x.size * self.y.size <= _SMALL_LAYER or min(area.shape) < 2:
            return None
        some = spread_cells(area.shape, 200)
        if area.frame.crs is None and self.frame.crs is not None:
            if area.lonlat is None:
                return None
            x, y = LONLAT.convert(area.lonlat[0][some], area.lonlat[1][some], self.frame)
        else:
            x, y = area.frame.convert(area.x[some], area.y[some], self.frame)
        if not np.isfinite([x, y]).all():
            return None
        x = wrap(x, float(x.flat[0])) if self.frame.angular else x
        margin = max(np.abs(np.diff(part, axis=axis)).max() for part in (x, y) for axis in (0, 1))
        margin += 2 * max(np.abs(np.diff(axis[:2])).max(initial=0) for axis in (self.x, self.y))
        box = (x.min() - margin, y.min() - margin, x.max() + margin, y.max() + margin)
        return box if all(inside.any() for inside in within_box(self.x, self.y, box, self.frame.angular)) else None

    def grid(self, bbox: Box | None = None) -> Grid:
        """The cells within the box, northward and eastward."""
        if not (np.isfinite(self.x).all() and np.isfinite(self.y).all()):
            raise InputError(f"{self.source}: some coordinates are missing. Repair them or crop those cells.")
        if self.frame.angular and (np.abs(self.y).max() > 90.001 or np.abs(self.x).max() > 720):
            raise InputError(
                f"{self.source}: the coordinates (y up to {np.abs(self.y).max():.6g}) cannot be degrees. "
                "If longitude and latitude are swapped, rename them; otherwise name their reference system with --crs."
            )
        rows, cols = self._order(bbox)
        if bbox is not None:
            rows, cols = self._crop(rows, cols, bbox)
        check_size(len(rows), len(cols), self.source)
        fields = {
            name: replace(found, read=partial(_read_cells, self.readers[name], rows, cols))
            for name, found in self.fields.items()
        }
        return replace(self._part(rows, cols), fields=fields)

    def _part(self, rows: Ints, cols: Ints) -> Grid:
        cells = np.ix_(rows, cols)
        if self.x.ndim == 1:
            y, x = np.broadcast_arrays(self.y[rows, None], self.x[None, cols])
        else:
            y, x = self.y[cells], self.x[cells]
        lonlat = pair_at(self.lonlat, cells)
        return Grid(x, y, self.frame, Storage(self.dims, rows, cols, self.transposed), {}, self.source, lonlat)

    def _order(self, bbox: Box | None) -> tuple[Ints, Ints]:
        if self.x.ndim == 2:
            rows, cols = (np.arange(size) for size in self.x.shape)
            steps = np.diff(self.x, axis=1)
            eastward = (wrap(steps) if self.frame.angular else steps).sum() >= 0
            return rows[:: 1 if np.diff(self.y, axis=0).sum() >= 0 else -1], cols[:: 1 if eastward else -1]
        x = self.x
        if self.frame.angular:
            x = (x - (_western_edge(x) if bbox is None else bbox[0]) + 1e-6) % 360
        _, rows = np.unique(self.y, return_index=True)
        _, cols = np.unique(x.round(9), return_index=True)
        if len(rows) < len(self.y) or len(cols) < len(x) - self.frame.angular:
            raise InputError(f"{self.source}: a coordinate value occurs twice along an axis. Repair the coordinates.")
        return rows, cols

    def _crop(self, rows: Ints, cols: Ints, bbox: Box) -> tuple[Ints, Ints]:
        """Keep the rows and columns in a box, in the grid's own coordinates or, failing that, in degrees."""
        if self.x.ndim == 1:
            along_x, along_y = within_box(self.x[cols], self.y[rows], bbox, self.frame.angular)
            if along_x.any() and along_y.any():
                return rows[along_y], cols[along_x]
        if len(rows) * len(cols) <= MAX_CELLS:
            whole = self._part(rows, cols)
            inside = np.logical_and(*within_box(whole.x, whole.y, bbox, self.frame.angular))
            if not inside.any() and (lonlat := whole.to_lonlat(whole.x, whole.y)) is not None:
                inside = np.logical_and(*within_box(*lonlat, bbox, angular=True))
                if inside.any():
                    note("The bounding box was read as longitude and latitude.")
            if inside.any():
                row, col = np.nonzero(inside)
                return rows[row.min() : row.max() + 1], cols[col.min() : col.max() + 1]
        raise InputError(
            f"{self.source}: no cell lies in the box {','.join(f'{v:g}' for v in bbox)}. The grid spans x "
            f"{self.x.min():.8g} to {self.x.max():.8g} and y {self.y.min():.8g} to {self.y.max():.8g}. "
            "Give --bbox as WEST,SOUTH,EAST,NORTH."
        )


def check_size(rows: int, cols: int, source: str) -> None:
    """Refuse a grid that is empty or beyond the limit."""
    if not rows * cols:
        raise InputError(f"{source} has no cells. Export it again.")
    if rows * cols > MAX_CELLS:
        raise InputError(
            f"{source} has {rows:,} x {cols:,} cells; the limit is {MAX_CELLS:,}. "
            "Select a part with --bbox, or coarsen the grid."
        )


def _western_edge(longitude: Floats) -> float:
    """The longitude just east of the widest gap, or the least one when they circle the globe."""
    ring = np.unique(longitude % 360)
    gaps = np.diff(ring, prepend=ring[-1] - 360)
    return float(ring[gaps.argmax()] if gaps.max() > 1.5 * np.median(gaps) or len(ring) < 3 else longitude.min())


def within_box(x: Floats, y: Floats, bbox: Box, angular: bool) -> tuple[Bools, Bools]:
    """Tell for each x, and for each y, whether it lies in a box."""
    west, south, east, north = bbox
    if angular:
        width = 360 if east - west >= 360 else (east - west) % 360
        along_x = (x - west + 1e-6) % 360 <= width + 2e-6
    else:
        along_x = (x >= west) & (x <= east)
    return along_x, (y >= south) & (y <= north)


def _read_cells(reader: WindowReader, rows: Ints, cols: Ints, steps: Ints) -> Floats:
    window = reader(steps, slice(int(rows.min()), int(rows.max()) + 1), slice(int(cols.min()), int(cols.max()) + 1))
    return window[:, _indexer(rows - rows.min())][:, :, _indexer(cols - cols.min())]


def _indexer(index: Ints) -> Ints | slice:
    """A slice where one does the same, which spares a copy."""
    steps = set(np.diff(index).tolist())
    return slice(None, None, steps.pop()) if steps in ({1}, {-1}) else index


def hint_at_degrees(x: Floats, y: Floats, source: str) -> None:
    """Suggest --crs if the coordinates of a grid without a reference system look like degrees."""
    if x.size > 1 and y.size and np.abs(y).max() <= 90 and np.abs(x).max() <= 360 and abs(x.flat[1] - x.flat[0]) < 1:
        note(f"{source} has no coordinate reference system. If its coordinates are degrees, give --crs EPSG:4326.")
