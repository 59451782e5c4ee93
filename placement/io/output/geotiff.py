"""Layers on a grid as the bands of a GeoTIFF."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import rasterio

from ...core.errors import InputError, note
from ...core.geometry import LONLAT, wrap
from ...core.grid import Grid, Storage
from .cf import OutputLayer


def write_geotiff(grid: Grid, layers: Sequence[OutputLayer], times: Sequence[str], calendar: str, path: Path) -> None:
    """Write layers as the bands of a GeoTIFF, with tags that say which variable and step each band holds."""
    stacks = [layer.values.reshape(-1, *grid.shape) for layer in layers]
    if grid.frame.rotated:
        note(
            "A GeoTIFF cannot hold a rotated pole, so the map was resampled to longitude and latitude. A .nc file can."
        )
        rotated = grid
        grid = _unrotated(grid)
        row, col, inside = rotated.locate(*rotated.centres_of(grid))
        stacks = [np.where(inside, stack[:, row, col], np.nan) for stack in stacks]
    profile = {
        "driver": "GTiff",
        "height": grid.shape[0],
        "width": grid.shape[1],
        "count": sum(map(len, stacks)),
        "dtype": np.result_type(np.float32, *stacks),
        "crs": None if grid.frame.crs is None else grid.frame.crs.to_wkt(),
        "transform": _transform(grid),
        "nodata": np.nan,
        "compress": "deflate",
    }
    bands = [
        (layer, len(stack), number, band) for layer, stack in zip(layers, stacks) for number, band in enumerate(stack)
    ]
    # GDAL would put what a GeoTIFF cannot hold in a file beside it, and would say nothing of a disk that has filled.
    with rasterio.Env(GDAL_PAM_ENABLED="NO"), rasterio.MemoryFile() as memory:
        with memory.open(**profile) as raster:
            for index, (layer, count, number, band) in enumerate(bands, 1):
                step = times[number * len(times) // count]
                raster.write(band[::-1].astype(raster.dtypes[0]), index)
                raster.set_band_description(index, f"{layer.name} {step}" if count > 1 else layer.name)
                raster.set_band_unit(index, str(layer.attrs.get("units", "")))
                if "comment" in layer.attrs:
                    raster.update_tags(index, comment=layer.attrs["comment"])
                if step:
                    raster.update_tags(index, variable=layer.name, step=step, calendar=calendar)
        with memory.open() as written:
            if profile["crs"] is not None and not written.crs:
                raise InputError(f"A GeoTIFF cannot hold the projection of {grid.source}. Write a .nc file instead.")
        path.write_bytes(memory.getbuffer())


def _transform(grid: Grid) -> rasterio.Affine:
    x, y = (axis * grid.frame.to_crs_units for axis in (grid.unwrapped_x[0], grid.y[:, 0]))
    steps = [np.ptp(axis) / max(len(axis) - 1, 1) for axis in (x, y)]
    even = all(step and np.allclose(np.diff(axis), step, rtol=0.01) for axis, step in zip((x, y), steps))
    if not (grid.rectilinear and even):
        raise InputError(f"{grid.source} is not evenly spaced, as a GeoTIFF must be. Write a .nc file instead.")
    west = x[0] - steps[0] / 2 - 360 * bool(grid.frame.angular and x[0] >= 180)
    return rasterio.Affine(steps[0], 0, west, 0, -steps[1], y[-1] + steps[1] / 2)


def _unrotated(grid: Grid) -> Grid:
    """Cells in true longitude and latitude that cover a rotated grid, half as wide as its own."""
    lon, lat = grid.frame.convert(grid.x, grid.y, LONLAT)
    lon = wrap(lon, float(wrap(lon[grid.shape[0] // 2, grid.shape[1] // 2])))
    step = np.ptp(grid.y) / max(grid.shape[0] - 1, 1) / 2 or 0.01
    axes = []
    for values, size in ((lat, step), (lon, step / max(np.cos(np.radians(lat.mean())), 0.2))):
        axes.append(np.arange(values.min() - size, values.max() + 2 * size, size))
    y, x = np.broadcast_arrays(axes[0][np.abs(axes[0]) < 90, None], axes[1][axes[1] < axes[1][0] + 360])
    storage = Storage(("lat", "lon"), np.arange(y.shape[0]), np.arange(y.shape[1]))
    return replace(grid, x=x, y=y, frame=LONLAT, storage=storage, fields={}, lonlat=None)
