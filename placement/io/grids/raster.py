"""GeoTIFF, GRIB and the other rasters of GDAL as grids."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from pyproj import CRS
from rasterio.windows import Window

from ...core.arrays import Floats, Ints
from ...core.errors import InputError, detail, listing, note
from ...core.geometry import Frame, on_its_datum
from ...core.grid import Field
from ..files.formats import File, is_grib
from ..files.gdal import open_raster
from ..missing import blank_codes
from .bands import Band, read_bands
from .grib import checked_axes, read_geometry
from .layers import MAX_STEPS, Stored, check_size, hint_at_degrees, unread

_TERRAIN_FORMATS = {"SRTMHGT", "DTED", "USGSDEM", "BT", "HF2", "SIGDEM", "JDEM"}


def from_raster(file: File, crs: CRS | None, select: Mapping[str, str]) -> Stored:
    """The bands of a raster file, with coordinates at the centres of its cells."""
    geometry = read_geometry(file.path, file.name) if is_grib(file.path) else None
    # For the first edition, GDAL calls temperatures Celsius and leaves them in kelvin.
    settings = {"GRIB_NORMALIZE_UNITS": "NO"} if geometry is not None and geometry.edition == 1 else {}
    with open_raster(file.path, file.name, **settings) as raster:
        if not raster.count:
            raise InputError(f"{file} holds several rasters, or none. Export the one that you need as a GeoTIFF.")
        x, y = _centres(raster, file.name)
        declared = CRS.from_wkt(raster.crs.to_wkt()) if raster.crs else None
        bands = read_bands(raster, file.name)
        is_terrain = raster.driver in _TERRAIN_FORMATS
    frame = _frame(crs or declared)
    if geometry is not None and crs is None:
        x, y = checked_axes(geometry, x, y, frame, file.name)
    if frame.crs is None:
        hint_at_degrees(x, y, file.name)
    groups = defaultdict(list)
    for band in bands:
        groups[band.name or file.path.stem].append(band)
    fields = {}
    readers = {}
    for name, group in groups.items():
        fields[name], by_time = _field(name, group, select, file.name)
        readers[name] = partial(_read_window, file, settings, by_time)
        if geometry is not None and fields[name].unit == "C":
            detail(f"{file}: '{name}' was converted from kelvin to °C.")
        if is_terrain:
            fields[name] = replace(fields[name], standard_name="surface_altitude")
        if declared is not None and len(declared.axis_info) > 2 and not fields[name].unit:
            fields[name] = replace(fields[name], unit=declared.axis_info[2].unit_name)
    unnamed = not any(band.name for band in bands)
    return Stored(file.name, x, y, frame, ("y", "x"), fields, readers, stem=file.path.stem, unnamed=unnamed)


def _centres(raster: Any, source: str) -> tuple[Floats, Floats]:
    if max(raster.shape) > MAX_STEPS or not raster.transform.is_rectilinear:
        check_size(raster.height, raster.width, source)
    cols, rows = np.arange(raster.width) + 0.5, np.arange(raster.height) + 0.5
    a, b, c, d, e, f = tuple(raster.transform)[:6]
    if raster.transform.is_identity:  # a picture: its first row is at the top
        detail(f"{source} has no coordinates, so distances are counted in cells.")
        e = -1.0
        f = raster.height
    if b or d:
        return a * cols + b * rows[:, None] + c, d * cols + e * rows[:, None] + f
    return a * cols + c, e * rows + f


def _frame(crs: CRS | None) -> Frame:
    if crs is None or not (crs.is_geographic or crs.is_projected):
        return Frame()
    crs = crs.to_2d() if len(crs.axis_info) > 2 else crs
    return Frame.of(on_its_datum(crs) if crs.is_geographic and crs.to_epsg() is None else crs)


def _field(name: str, group: Sequence[Band], select: Mapping[str, str], source: str) -> tuple[Field, list[list[int]]]:
    """A variable, and for each of its steps the bands of its levels."""
    levels = tuple(dict.fromkeys(band.level for band in group))
    if len(levels) > 1 and select.get("level") in levels:
        levels = (select["level"],)
    elif len(levels) > 1 and "level" in select:
        note(f"{source}: '{name}' has no level {select['level']}, only {listing(levels)}.")
    by_time = defaultdict(list)
    for band in group:
        if band.level in levels:
            by_time[band.time].append(band)
    latest = [[band.index for band in bands if band.run == max(b.run for b in bands)] for bands in by_time.values()]
    if sum(map(len, latest)) < sum(map(len, by_time.values())):
        note(f"{source}: where forecasts of '{name}' overlap, the latest was used.")
    if len(levels) == 1 and max(map(len, latest)) > 1:
        raise InputError(f"{source}: '{name}' has several members at one time. Extract one member first.")
    aloft = len(levels) == 1 and levels[0] and not re.search("SFC|HYB", levels[0])
    field = Field(
        name,
        unread,
        tuple(by_time),
        group[0].unit,
        group[0].long_name,
        open_axes={"level": levels} if len(levels) > 1 else {},
        calendar=group[0].calendar,
        level=f"at the level {levels[0]}" if aloft else "",
    )
    return field, latest


def _read_window(
    file: File, settings: Mapping[str, str], by_time: list[list[int]], steps: Ints, rows: slice, cols: slice
) -> Floats:
    indexes = [index for step in steps for index in by_time[step]]
    with open_raster(file.path, file.name, **settings) as raster:
        raw = raster.read(indexes, window=Window.from_slices(rows, cols), masked=True)
        scales, offsets = (np.array(v)[np.array(indexes) - 1, None, None] for v in (raster.scales, raster.offsets))
    values = blank_codes(raw.astype(np.float32 if raw.dtype == np.float32 else float).filled(np.nan))
    return values if (scales == 1).all() and not offsets.any() else values * scales + offsets
