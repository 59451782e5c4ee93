"""The geometry that a GRIB file's own headers state, against which GDAL's reading is checked."""

import mmap
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from scipy.special import roots_legendre

from ...core.arrays import Floats
from ...core.errors import InputError, detail, listing
from ...core.geometry import LONLAT, Frame, wrap
from ..files.access import damaged

_HAS_GRID = 0x80  # a flag of the first edition
_GRID_SECTION = 3  # in the second edition
_VARYING = 0xFFFF  # in place of the number of columns or rows
_NOT_GIVEN = 0xFFFFFFFF
_KINDS = {
    1: {0: "regular", 4: "Gaussian", 10: "rotated", 1: "projected", 3: "projected", 5: "projected", 50: "spectral"},
    2: {0: "regular", 40: "Gaussian", 1: "rotated", 10: "projected", 20: "projected", 30: "projected", 50: "spectral"}
    | {101: "unstructured"},
}


@dataclass(frozen=True)
class GribGeometry:
    """The grid of one message. Points are longitude and latitude."""

    kind: str
    columns: int = 0
    rows: int = 0
    first: tuple[float, float] = (0, 0)
    last: tuple[float, float] = (0, 0)
    """The last point, which a projected grid does not state."""
    parallels: int = 0
    """The latitudes that a Gaussian grid has between a pole and the equator."""
    edition: int = field(default=2, compare=False)


def read_geometry(path: Path, name: str) -> GribGeometry:
    """The one grid that all messages share. GDAL would force every message onto the grid of the first."""
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        found = list(dict.fromkeys(_geometries(content, name)))
    for geometry in found:
        if geometry.kind in ("reduced", "spectral", "unstructured"):
            raise InputError(
                f"{name} is on a {geometry.kind} grid, which has no rows and columns. Download it on a regular grid, "
                "or regrid it, as with cdo remapnn."
            )
    if len(found) > 1:
        sizes = listing((f"{one.rows} x {one.columns} from {one.first[0]:g}, {one.first[1]:g}" for one in found), 4)
        raise InputError(f"{name} holds {len(found)} different grids ({sizes}). Split it, as with grib_copy or wgrib2.")
    return found[0] if found else GribGeometry("other")


def _geometries(content: mmap.mmap, name: str) -> Iterator[GribGeometry]:
    start = content.find(b"GRIB", 0)
    while 0 <= start < len(content) - 16:
        edition = content[start + 7]
        length = _number(content[start : start + 16], *((5, 7) if edition == 1 else (9, 16)))
        whole = content[start + length - 4 : start + length] == b"7777"
        if edition in _KINDS and not whole and not (edition == 1 and length >= 1 << 23):  # a coded, long length
            raise damaged(name, "a message ends early")
        if edition == 1 and content[start + 15] & _HAS_GRID:
            section = start + 8 + _number(content[start + 8 : start + 11], 1, 3)
            yield _first_edition(content[section : section + 32])
        elif edition == 2:
            section = start + 16
            while section < start + length - 4 and (size := _number(content[section : section + 4], 1, 4)) > 4:
                if content[section + 4] == _GRID_SECTION:
                    yield _second_edition(content[section : section + 80])
                section += size
        following = start + length if whole else content.find(b"7777", start + 16)
        start = content.find(b"GRIB", max(following, start + 4)) if following >= 0 else -1


def _number(section: bytes, first: int, last: int) -> int:
    """Read an unsigned number from octets that are counted from 1, as in the WMO's tables."""
    return int.from_bytes(section[first - 1 : last])


def _signed(section: bytes, first: int, last: int) -> int:
    number = _number(section, first, last)
    sign = 1 << 8 * (last - first + 1) - 1
    return -(number - sign) if number & sign else number


def _first_edition(section: bytes) -> GribGeometry:
    kind = _KINDS[1].get(_number(section, 6, 6), "other")
    columns = _number(section, 7, 8)
    rows = _number(section, 9, 10)
    lat, lon, last_lat, last_lon = (_signed(section, octet, octet + 2) / 1e3 for octet in (11, 14, 18, 21))
    kind = "reduced" if _VARYING in (columns, rows) else kind
    last = (0.0, 0.0) if kind == "projected" else (last_lon, last_lat)
    return GribGeometry(
        kind, columns, rows, (lon, lat), last, _number(section, 26, 27) * (kind == "Gaussian"), edition=1
    )


def _second_edition(section: bytes) -> GribGeometry:
    kind = _KINDS[2].get(_number(section, 13, 14), "other")
    size = (_number(section, 31, 34), _number(section, 35, 38))
    if _number(section, 11, 11):
        return GribGeometry("reduced")
    if kind == "projected":
        return GribGeometry(kind, *size, (_signed(section, 43, 46) / 1e6, _signed(section, 39, 42) / 1e6))
    if kind not in ("regular", "Gaussian", "rotated"):
        return GribGeometry(kind, *size)
    angle = _number(section, 39, 42)
    parts = _number(section, 43, 46)
    unit = angle / parts if 0 < angle < _NOT_GIVEN and 0 < parts < _NOT_GIVEN else 1e-6
    lat, lon, last_lat, last_lon = (round(_signed(section, at, at + 3) * unit, 6) for at in (47, 51, 56, 60))
    return GribGeometry(kind, *size, (lon, lat), (last_lon, last_lat), _number(section, 68, 71) * (kind == "Gaussian"))


def checked_axes(geometry: GribGeometry, x: Floats, y: Floats, frame: Frame, name: str) -> tuple[Floats, Floats]:
    """GDAL's axes, with uneven latitudes and rounded steps put right. Refuses a grid that GDAL has misplaced."""
    if geometry.kind == "other" or min(len(x), len(y)) < 2:
        return x, y
    fits = (len(y), len(x)) == (geometry.rows, geometry.columns) and frame.rotated == (geometry.kind == "rotated")
    if fits and geometry.kind == "projected":
        start = LONLAT.convert(np.array(geometry.first[:1]), np.array(geometry.first[1:]), frame)
        fits = all(np.abs(axis[[0, -1]] - at).min() < 0.6 * abs(axis[1] - axis[0]) for axis, at in zip((x, y), start))
    elif fits:
        x, y = _longitudes(geometry, x), _latitudes(geometry, name)
        fits = np.abs(wrap(x - geometry.first[0])).min() < 0.1 * abs(x[1] - x[0])
    if not fits:
        raise InputError(
            f"{name}: GDAL does not place this {geometry.kind} grid where its header says. Convert it to netCDF, "
            "as with cdo or cfgrib."
        )
    return x, y


def _longitudes(geometry: GribGeometry, x: Floats) -> Floats:
    """Mend longitudes whose step the first edition rounds to a thousandth of a degree, which adds up along a row."""
    width = x[-1] - x[0]
    spans = np.array([1, -1]) * (geometry.last[0] - geometry.first[0]) % 360
    span = spans[np.abs(spans - width).argmin()]
    return x[0] + np.linspace(0, span, len(x)) if 1e-6 < abs(span - width) < 0.02 * width else x


def _latitudes(geometry: GribGeometry, name: str) -> Floats:
    """The rows' latitudes from north to south, as GDAL orders them."""
    south, north = sorted((geometry.first[1], geometry.last[1]))
    if geometry.kind != "Gaussian":
        return np.linspace(north, south, geometry.rows).round(9)
    if not geometry.rows <= 2 * geometry.parallels <= 20_000:
        raise damaged(name, "its Gaussian grid has impossible latitudes")
    detail(f"{name} is on a Gaussian grid, whose uneven latitudes were computed.")
    latitudes = np.degrees(np.arcsin(roots_legendre(2 * geometry.parallels)[0]))[::-1]
    start = min(int(np.abs(latitudes - north).argmin()), len(latitudes) - geometry.rows)
    return latitudes[start : start + geometry.rows]
