"""Readings made ready for interpolation."""

from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.errors import InputError, note
from ..core.quantities import is_direction
from ..core.stations import Readings, Stations
from .base import with_elevation


@dataclass(frozen=True, eq=False)
class Sample:
    """Distinct places with values as steps x places, NaN where missing."""

    names: tuple[str, ...]
    points: Floats
    elevation: Floats | None
    values: Floats
    rows: Ints
    """Where each place came in what was given."""

    @classmethod
    def of(cls, stations: Stations, readings: Readings, points: Floats, elevation: Floats | None) -> "Sample":
        """Make readings ready: stations without any are left out, and those at one position merged by their mean."""
        if is_direction(readings.name, readings.unit, readings.values):
            raise InputError(
                f"{stations.source}: '{readings.name}' is a direction, and 359° and 1° do not average to 180°. "
                "Interpolate its eastward and northward components instead; if it is no direction, rename it."
            )
        known = np.isfinite(readings.values)
        if not known.any():
            raise InputError(f"{stations.source}: every value of '{readings.name}' is missing. Choose another column.")
        if not known.all():
            note(f"{stations.source}: {(~known).sum():,} of {known.size:,} readings are missing and were left out.")
        used = np.flatnonzero(known.any(axis=0))
        _, first, group = np.unique(points[used], axis=0, return_index=True, return_inverse=True)
        if len(first) < len(used):
            note(f"{stations.source}: {len(used) - len(first)} repeated position(s) were merged by their mean.")
        order = np.argsort(first)
        totals, counts = np.zeros((2, len(first), len(known)))
        np.add.at(totals, group, np.nan_to_num(readings.values[:, used]).T)
        np.add.at(counts, group, known[:, used].T)
        values = np.where(counts > 0, totals / np.maximum(counts, 1), np.nan)[order].T
        kept = used[first[order]]
        heights = None if elevation is None else elevation[kept]
        return cls(tuple(stations.names[i] for i in kept), points[kept], heights, values, kept)

    def columns(self, interpolator: object) -> Floats:
        """The places as an interpolator takes them."""
        columns = with_elevation(interpolator, self.points, self.elevation)
        if lacking := [name for name, row in zip(self.names, columns) if np.isnan(row).any()]:
            raise InputError(
                f"{len(lacking)} station(s) have no elevation, such as {lacking[0]}. Fill it in, take it from a "
                "terrain file with --elevation, or use an interpolator without elevation."
            )
        return columns

    def logarithm(self) -> "Sample":
        """The same places with the natural logarithm of their values, which must all be above 0."""
        if (self.values <= 0).any():
            name = self.names[int((self.values <= 0).any(axis=0).argmax())]
            raise InputError(
                f"--log needs values above 0, but station {name} has {np.nanmin(self.values):g}. Drop --log."
            )
        return replace(self, values=np.log(self.values))


def check_bounds(bounds: tuple[float, float] | None) -> tuple[float, float]:
    """The range to which estimates are clipped."""
    if bounds is not None and not bounds[0] <= bounds[1]:
        raise InputError("--bounds is written LOW:HIGH, with the lower one first.")
    return bounds or (-np.inf, np.inf)
