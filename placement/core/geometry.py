"""From a file's own coordinates to longitude and latitude, and to positions in which distances are true."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from pyproj import CRS, Geod, Transformer, network
from pyproj.exceptions import CRSError, ProjError
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from .arrays import Floats
from .errors import InputError

EARTH_RADIUS = 6_371_008.8
WGS84 = CRS.from_epsg(4326)
METRES = {"m": 1.0, "km": 1000.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048, "mi": 1609.344}
_FLAT_RADIUS = np.radians(20)  # within it, an azimuthal equidistant map stretches no distance by more than 2%
_SCALE_ERROR = 0.003  # a projection that errs less is as true as the sphere that would replace it
_DATUM_SHIFT = 3  # metres; a datum that moves no place farther is taken for WGS 84


def parse_crs(text: Any) -> CRS:
    """A coordinate reference system from an EPSG code, a PROJ string or WKT."""
    try:
        return CRS.from_user_input(text)
    except CRSError as error:
        raise InputError(f"'{text}' is not a coordinate reference system. Give a code such as EPSG:32632.") from error


def wrap(longitude: Floats, centre: float = 0.0) -> Floats:
    """Longitudes moved by whole turns to within 180 degrees of the centre."""
    return longitude - 360 * np.floor((longitude - centre + 180) / 360)


@contextmanager
def _offline() -> Iterator[None]:
    """Keep PROJ from downloading the datum grids that a file's reference system names, as some installations do."""
    was_online = network.is_network_enabled()
    network.set_network_enabled(False)
    try:
        yield
    finally:
        network.set_network_enabled(was_online)


def _not_scalar(values: Floats) -> Floats:
    """Flatten values and add two numbers, because pyproj takes an array of one for a scalar, with a warning."""
    return np.append(values, [0.0, 0.0])


@lru_cache(maxsize=64)
def _transformer(source: CRS, target: CRS) -> Transformer:
    try:
        return Transformer.from_crs(source, target, always_xy=True)
    except ProjError as error:
        raise InputError(f"'{source.name}' cannot be converted to '{target.name}'. Check the CRS.") from error


@dataclass(frozen=True)
class Frame:
    """What a pair of coordinates means."""

    crs: CRS | None = None
    metres: float | None = None
    """Length of one coordinate unit; None for degrees and for unknown units."""
    stretch: tuple[float, float] = (1.0, 1.0)
    """Lengths on the ground over those along x and y, where no CRS tells them but longitudes and latitudes do."""

    @classmethod
    def of(cls, crs: CRS | None, metres: float | None = None) -> "Frame":
        """The frame of a CRS. `metres` overrides its unit, as when a file counts kilometres in a metric CRS."""
        if crs is None:
            return cls(None, metres)
        return cls(crs, None if crs.is_geographic else metres or crs.axis_info[0].unit_conversion_factor)

    @property
    def angular(self) -> bool:
        """Whether the coordinates are degrees on a sphere, with a true or a rotated pole."""
        return self.crs is not None and self.crs.is_geographic

    @property
    def rotated(self) -> bool:
        """Whether the coordinates are degrees about a rotated pole."""
        return self.crs is not None and self.crs.is_geographic and self.crs.is_derived

    @property
    def to_crs_units(self) -> float:
        """The factor that turns these coordinates into the CRS's own unit."""
        return self.metres / self.crs.axis_info[0].unit_conversion_factor if self.crs and self.metres else 1.0

    def convert(self, x: Floats, y: Floats, to: "Frame") -> tuple[Floats, Floats]:
        """Give places in another frame. Without a CRS on both sides they are taken to be in it already."""
        if self.crs is None or to.crs is None or self == to:
            return x, y
        shape = np.shape(x)
        east, north = (_not_scalar(axis) * self.to_crs_units for axis in (x, y))
        with _offline():
            u, v = (axis[:-2] for axis in _transformer(self.crs, to.crs).transform(east, north))
        return np.reshape(u, shape) / to.to_crs_units, np.reshape(v, shape) / to.to_crs_units


LONLAT = Frame(WGS84)


def pair_at(pair: tuple[Floats, Floats] | None, index: Any) -> tuple[Floats, Floats] | None:
    return None if pair is None else (pair[0][index], pair[1][index])


def unbound(crs: CRS) -> CRS:
    """A reference system without the transformation to WGS 84 that some files bind to it."""
    return crs.source_crs if crs.is_bound and crs.source_crs else crs


def on_its_datum(crs: CRS) -> CRS:
    """A geographic system itself if its places lie some metres from WGS 84's, as Tokyo's do; else WGS 84."""
    if crs.is_derived:
        return crs
    area = unbound(crs).area_of_use
    lon, lat = np.meshgrid(np.arange(-175.0, 180, 10), np.arange(-65.0, 80, 10))
    if area is not None:
        lon, lat = np.append(lon, (area.west + area.east) / 2), np.append(lat, (area.south + area.north) / 2)
    try:
        shifts = ground_distance((lon, lat), Frame(crs).convert(lon, lat, LONLAT))
    except InputError:
        return WGS84
    return crs if (shifts > _DATUM_SHIFT).any() else WGS84


def on_sphere(frame: Frame, x: Floats, y: Floats) -> Floats:
    """Unit vectors along a new last axis; NaN for places that a projection puts off the globe."""
    lon, lat = (x, y) if frame.angular else frame.convert(x, y, LONLAT)
    with np.errstate(invalid="ignore"):
        lam = np.radians(wrap(np.asarray(lon, float)))
        phi = np.radians(np.asarray(lat, float))
        return np.stack([np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)], axis=-1)


def ground_distance(a: tuple[Floats, Floats], b: tuple[Floats, Floats]) -> Floats:
    """Metres along the ellipsoid between places in longitude and latitude."""
    lon, lat, other_lon, other_lat = map(_not_scalar, (*a, *b))
    return Geod(ellps="WGS84").inv(lon, lat, other_lon, other_lat)[2][:-2].reshape(np.shape(a[0]))


def scale_error(frame: Frame, x: Floats, y: Floats) -> float:
    """The largest share by which a projection misstates short distances at these places; 0 if that is unknown."""
    if frame.crs is None or frame.metres is None or not np.size(x):
        return 0.0
    x, y = np.ravel(x), np.ravel(y)
    some = np.append(np.linspace(0, len(x) - 1, 200).astype(int), [x.argmin(), x.argmax(), y.argmin(), y.argmax()])
    x = x[some]
    y = y[some]
    metres = 100.0
    turn = np.radians([[0], [45], [90], [135]])
    step = metres / frame.metres
    try:
        start = frame.convert(np.tile(x, (4, 1)), np.tile(y, (4, 1)), LONLAT)
        end = frame.convert(x + step * np.cos(turn), y + step * np.sin(turn), LONLAT)
    except InputError:
        return 0.0
    errors = np.abs(ground_distance(start, end) / metres - 1)
    return float(errors[np.isfinite(errors)].max(initial=0))


@dataclass(frozen=True, eq=False)
class Space:
    """Euclidean positions for the coordinates of one area, in metres when their unit is known.

    Degrees, and projections that distort the area, go onto an azimuthal equidistant plane around it. An area too
    wide for a plane gets three-dimensional positions, so that distances are chords, with which every variogram
    stays valid.
    """

    frame: Frame
    axes: Floats | None = None
    """East, north and up at the centre of the area; None where the coordinates serve as they are."""
    flat: bool = True

    @classmethod
    def around(cls, frame: Frame, x: Floats, y: Floats) -> "Space":
        """Choose the space in which distances between these points are true."""
        if frame.angular or scale_error(frame, x, y) > _SCALE_ERROR:
            return cls._on_globe(frame, x, y)
        return cls(frame)

    @classmethod
    def as_projected(cls, frame: Frame, x: Floats, y: Floats) -> "Space":
        """Choose a space that takes any projection at its word, as messages and the first parts files assume."""
        return cls._on_globe(frame, x, y) if frame.angular else cls(frame)

    @classmethod
    def _on_globe(cls, frame: Frame, x: Floats, y: Floats) -> "Space":
        vectors = on_sphere(frame, x, y).reshape(-1, 3)
        vectors = vectors[np.isfinite(vectors[:, 0])]
        up = np.round(vectors.mean(axis=0), 6)
        up = up / np.linalg.norm(up) if up.any() else np.array([1.0, 0.0, 0.0])
        east = np.array([-up[1], up[0], 0.0]) if up[:2].any() else np.array([0.0, 1.0, 0.0])
        east /= np.linalg.norm(east)
        flat = bool((vectors @ up).min() > np.cos(_FLAT_RADIUS))
        return cls(frame, np.array([east, np.cross(up, east), up]), flat)

    @property
    def metric(self) -> bool:
        return self.frame.angular or self.frame.metres is not None

    def points(self, x: Floats, y: Floats) -> Floats:
        """Positions, with east and north first along a new last axis."""
        if self.axes is None:
            return np.stack([x, y], axis=-1).astype(float) * (self.frame.metres or 1.0) * self.frame.stretch
        local = on_sphere(self.frame, x, y) @ self.axes.T
        if not self.flat:
            return local * EARTH_RADIUS
        angle = np.arctan2(np.hypot(local[..., 0], local[..., 1]), local[..., 2])
        return local[..., :2] * (EARTH_RADIUS / np.sinc(angle / np.pi))[..., None]

    def describe(self, distance: float) -> str:
        if not self.metric:
            return f"{distance:.4g} grid units"
        return f"{distance / 1000:.4g} km" if distance >= 1000 else f"{distance:.4g} m"


def parse_distance(text: str | float, setting: str) -> float:
    """A distance such as `2km` in metres. A bare number is metres, or grid units where those are unknown."""
    match = re.fullmatch(r"\s*(\d*\.?\d+(?:e[-+]?\d+)?)\s*([a-z]*)\s*", str(text).lower())
    if not match or match[2] not in ("", *METRES):
        raise InputError(f"{setting}: '{text}' is not a distance. Write it like 500m or 2km.")
    return float(match[1]) * METRES.get(match[2], 1.0)


def typical_spacing(points: Floats) -> float:
    """The median distance from a station to the nearest other one."""
    return float(np.median(KDTree(points).query(points, k=[2])[0])) if len(points) > 1 else 0.0


def extent(points: Floats) -> float:
    """The longest side of the box around the points; 1 for a single place."""
    return max(float(np.ptp(axis)) for axis in points.T) or 1.0  # much quicker than one reduction along the rows


def unit_box(points: Floats) -> Floats:
    """Positions scaled into the unit box and rounded, so that ties break alike in metres and in kilometres."""
    return np.round((points - [axis.min() for axis in points.T]) / extent(points) * 2**26) / 2**26


def distances(a: Floats, b: Floats) -> Floats:
    """Distances between all rows of a and of b, which may be stacks of the same depth."""
    if a.ndim == b.ndim == 2:
        return cdist(a, b)
    total = (a[..., :, None, 0] - b[..., None, :, 0]) ** 2
    for axis in range(1, a.shape[-1]):
        total += (a[..., :, None, axis] - b[..., None, :, axis]) ** 2
    return np.sqrt(total, out=total)
