"""The page's map: its coordinates, and the pictures that lie on it."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import Normalize

from ..core.arrays import Floats, Ints
from ..core.geometry import LONLAT, wrap
from ..core.lazy import lazy
from ..model.pixels import painted_smoothly
from ..report.figures.relief import png, shaded, stripes
from ..revision.opened_run import OpenedRun
from ..revision.outlines import coordinates_at, painted

_PIXELS = 900
_LAYER_STEP = 2  # pixels of the terrain to one of a layer
_MERCATOR_LIMIT = 84  # degrees of latitude
_PLAIN_SIZE = 256  # of a map that is not on the globe, in the page's units


def _mercator(latitude: Floats) -> Floats:
    return np.degrees(np.arcsinh(np.tan(np.radians(latitude))))


class Canvas:
    """A place on the page is [latitude, longitude] where a street map can lie under it, and else [up, across]."""

    def __init__(self, opened: OpenedRun) -> None:
        self._opened = opened
        grid = opened.grid
        sites = opened.model.sites
        rows, cols = (
            np.append(cells, own) for cells, own in zip(np.nonzero(opened.model.area), (sites.row, sites.col))
        )
        spans = (np.linspace(index.min() - 0.5, index.max() + 0.5, 41) for index in (rows, cols))
        x, y = coordinates_at(grid, *(axis.ravel() for axis in np.meshgrid(*spans)))
        listed = grid.adopt(sites.x[sites.cells :], sites.y[sites.cells :], grid.frame, "")
        x, y = np.append(x, listed[0]), np.append(y, listed[1])
        lonlat = grid.to_lonlat(x, y)
        self.on_globe = lonlat is not None and bool((np.abs(lonlat[1]) < _MERCATOR_LIMIT).all())
        self._middle = 0.0 if lonlat is None else float(lonlat[0][41 * 41 // 2])
        self._origin = (x.min(), y.min())
        self._unit = max(np.ptp(x), np.ptp(y)) / _PLAIN_SIZE
        if grid.frame.angular and not self.on_globe:
            places = np.column_stack([y - y.min(), x - x.min()]) / self._unit
        else:
            places = self.places(x, y)
        self.bounds = [places.min(axis=0).tolist(), places.max(axis=0).tolist()]

    def places(self, x: Floats, y: Floats) -> Floats:
        """Convert the grid's coordinates to the page's."""
        grid = self._opened.grid
        if self.on_globe and (lonlat := grid.to_lonlat(x, y)) is not None:
            return np.column_stack([lonlat[1], wrap(lonlat[0], self._middle)])
        x = grid.adopt(x, y, grid.frame, "")[0]
        return np.column_stack([y - self._origin[1], x - self._origin[0]]) / self._unit

    def on_grid(self, places: Any) -> tuple[Floats, Floats]:
        """The inverse of `places`."""
        up, across = np.array(places, float).reshape(-1, 2).T
        if self.on_globe:
            return self._opened.grid.adopt(across, up, LONLAT, "The map")
        return self._origin[0] + across * self._unit, self._origin[1] + up * self._unit

    @lazy
    def _pixels(self) -> Floats:
        """Each pixel's place on the page, along a last axis. The first row is in the south."""
        (south, west), (north, east) = self.bounds
        low, high = _mercator(np.array([south, north])) if self.on_globe else (south, north)
        pixel = max(high - low, east - west) / _PIXELS
        counts = [_LAYER_STEP * max(1, round(span / pixel / _LAYER_STEP)) for span in (high - low, east - west)]
        up, across = (a + (np.arange(n) + 0.5) * (b - a) / n for a, b, n in zip((low, west), (high, east), counts))
        up = np.degrees(np.arctan(np.sinh(np.radians(up)))) if self.on_globe else up
        return np.stack(np.meshgrid(up, across, indexing="ij"), axis=-1)

    @lazy
    def _cells(self) -> Ints:
        """The flat index of each pixel's cell, or -1."""
        grid = self._opened.grid
        row, col, inside = grid.locate(*self.on_grid(self._pixels))
        return np.where(inside, row * grid.shape[1] + col, -1).reshape(self._pixels.shape[:2])

    @lazy
    def terrain(self) -> bytes:
        """Shaded; the area is plain where its terrain is not known."""
        heights = painted_smoothly(
            self._opened.grid, self._opened.model.terrain, self._cells, self._pixels, self.places
        )
        area = painted(self._opened.model.area, self._cells) > 0
        cells_across = np.sqrt(len(np.unique(self._cells[::4, ::4])))
        colours = shaded(heights, max(0.7, 0.35 * np.sqrt(self._cells.size) / cells_across))
        colours[np.isnan(heights) & area] = (0.9, 0.91, 0.86, 1)
        colours[~area, 3] *= 0.3
        return png(colours)

    def barred(self, cells: Any) -> bytes:
        """Hatching over some cells."""
        shown = painted(cells, self._cells) > 0
        colours = np.zeros((*shown.shape, 4), np.float32)
        colours[..., 3] = shown * np.where(stripes(shown.shape), 0.5, 0.15)
        return png(colours)

    def layer(self, values: Floats, palette: str, top: float) -> bytes:
        """Some values of the cells, in colours from 0 to `top`."""
        shown = painted(values, self._cells[::_LAYER_STEP, ::_LAYER_STEP])
        return png(colormaps[palette](Normalize(0, top or 1)(shown).filled(np.nan)))
