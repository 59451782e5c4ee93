"""GeoTIFF, ESRI ASCII and GRIB files as grids, through rasterio."""

import codecs
import re
import shutil
import tempfile
import warnings
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from pyproj import CRS
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.windows import Window

from ..core.arrays import Floats, Ints
from ..core.errors import InputError, listing, note
from ..core.geometry import WGS84, Frame
from ..core.grid import Field
from .files import signature
from .layers import Stored, blank_codes, check_size, unread
from .netcdf import MAX_STEPS, damaged
from .times import is_dated

_STARTS = {b"II*": "GTiff", b"MM\0*": "GTiff", b"II+": "GTiff", b"MM\0+": "GTiff", b"GRIB": "GRIB"}
_STARTS |= {b"\x89PNG": "PNG", b"\xff\xd8\xff": "JPEG"}
_UTF16_MARKS = (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
_SUFFIXES = {".tif": "GTiff", ".tiff": "GTiff", ".asc": "AAIGrid"}
_SUFFIXES |= dict.fromkeys((".grib", ".grib2", ".grb", ".grb2"), "GRIB")


def raster_driver(path: Path) -> str | None:
    """The GDAL driver for a file. Only plain formats are opened: others can refer to further files and hosts."""
    start = signature(path)
    if start.decode(_marked_encoding(start) or "ascii", "ignore").lstrip().lower().startswith("ncols"):
        return "AAIGrid"
    return next((name for mark, name in _STARTS.items() if start.startswith(mark)), _SUFFIXES.get(path.suffix.lower()))


def _marked_encoding(start: bytes) -> str | None:
    return "utf-8-sig" if start[:3] == codecs.BOM_UTF8 else "utf-16" if start[:2] in _UTF16_MARKS else None


@contextmanager
def _without_mark(path: Path) -> Iterator[Path]:
    """GDAL refuses an ASCII grid that an editor saved with a byte-order mark, so it gets a plain copy."""
    if (encoding := _marked_encoding(signature(path))) is None:
        yield path
        return
    with tempfile.TemporaryDirectory() as folder:
        plain = Path(folder) / path.name
        with path.open(encoding=encoding, errors="replace") as source, plain.open("w", encoding="utf-8") as target:
            shutil.copyfileobj(source, target)
        if path.with_suffix(".prj").is_file():
            shutil.copy(path.with_suffix(".prj"), folder)
        yield plain


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", NotGeoreferencedWarning)
            with _without_mark(path) as plain, rasterio.open(plain, driver=raster_driver(path)) as raster:
                yield raster
    except RasterioError as error:
        raise damaged(path, str(error.__cause__ or error).rstrip(".")) from error


@dataclass(frozen=True)
class _Band:
    index: int
    name: str
    time: str = ""
    level: str = ""
    unit: str = ""
    long_name: str = ""


def _bands(raster: Any, stem: str) -> list[_Band]:
    """GRIB names its bands. Other bands are variables where each has a name of its own, else time steps."""
    if raster.driver == "GRIB":
        return [_grib_band(index, raster.tags(index)) for index in raster.indexes]
    labels = [label or "" for label in raster.descriptions]
    units = [unit or "" for unit in raster.units]
    if is_dated(labels):
        return [_Band(i + 1, stem, label, unit=units[0]) for i, label in enumerate(labels)]
    if all(labels) and len(set(labels)) == len(labels):
        return [_Band(i + 1, label, unit=units[i]) for i, label in enumerate(labels)]
    return [_Band(i, labels[0] or stem, str(i) * (raster.count > 1), unit=units[0]) for i in raster.indexes]


def _grib_band(index: int, tags: Mapping[str, str]) -> _Band:
    seconds = re.match(r"\s*-?\d+", tags.get("GRIB_VALID_TIME", ""))
    time = datetime.fromtimestamp(int(seconds[0]), UTC).isoformat()[:19] if seconds else ""
    name, level = tags.get("GRIB_ELEMENT", f"band{index}"), tags.get("GRIB_SHORT_NAME", "")
    return _Band(index, name, time, level, tags.get("GRIB_UNIT", "").strip("[]"), tags.get("GRIB_COMMENT", ""))


def from_raster(path: Path, crs: CRS | None, select: Mapping[str, str]) -> Stored:
    """The bands of a raster file, with coordinates at the centres of its cells."""
    with _opened(path) as raster:
        if max(raster.shape) > MAX_STEPS or not raster.transform.is_rectilinear:
            check_size(raster.height, raster.width, str(path))
        cols, rows = np.arange(raster.width) + 0.5, np.arange(raster.height) + 0.5
        a, b, c, d, e, f = tuple(raster.transform)[:6]
        if raster.transform.is_identity:  # a picture: its first row is at the top
            e, f = -1.0, raster.height
        if b or d:
            x, y = a * cols + b * rows[:, None] + c, d * cols + e * rows[:, None] + f
        else:
            x, y = a * cols + c, e * rows + f
        crs = crs or (CRS.from_wkt(raster.crs.to_wkt()) if raster.crs else None)
        bands = _bands(raster, path.stem)
    if crs is not None and not (crs.is_geographic or crs.is_projected):
        crs = None
    if crs is not None and crs.is_geographic and not crs.is_derived and crs.to_epsg() is None:
        crs = WGS84
    if crs is None and np.abs(y).max() <= 90 and np.abs(x).max() <= 360 and abs(a) < 1:
        note(f"{path} has no coordinate reference system. If its coordinates are degrees, give --crs EPSG:4326.")
    groups = defaultdict(list)
    for band in bands:
        groups[band.name].append(band)
    fields, readers = {}, {}
    for name, group in groups.items():
        levels = tuple(dict.fromkeys(band.level for band in group))
        if len(levels) > 1 and select.get("level") in levels:
            levels = (select["level"],)
        elif len(levels) > 1 and "level" in select:
            note(f"{path}: '{name}' has no level {select['level']}, only {listing(levels)}.")
        times = tuple(dict.fromkeys(band.time for band in group if band.level in levels))
        by_time = [[band.index for band in group if band.time == time and band.level in levels] for time in times]
        if len(levels) == 1 and max(map(len, by_time)) > 1:
            raise InputError(f"{path}: '{name}' has several members at one time. Extract one member first.")
        axes = {"level": levels} if len(levels) > 1 else {}
        fields[name] = Field(name, unread, times, group[0].unit, group[0].long_name, open_axes=axes)
        readers[name] = partial(_read_window, path, by_time)
    return Stored(str(path), x, y, Frame.of(crs), ("y", "x"), fields, readers)


def _read_window(path: Path, by_time: list[list[int]], steps: Ints, rows: slice, cols: slice) -> Floats:
    indexes = [index for step in steps for index in by_time[step]]
    with _opened(path) as raster:
        raw = raster.read(indexes, window=Window.from_slices(rows, cols), masked=True)
        scales, offsets = (np.array(v)[np.array(indexes) - 1, None, None] for v in (raster.scales, raster.offsets))
    values = blank_codes(raw.astype(np.float32 if raw.dtype == np.float32 else float).filled(np.nan))
    return values if (scales == 1).all() and not offsets.any() else values * scales + offsets
