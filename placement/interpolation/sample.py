"""Readings made ready for interpolation."""

from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from ..core.errors import InputError, note
from ..core.quantities import is_direction
from ..core.stations import Readings, Stations


@dataclass(frozen=True, eq=False)
class Locations:
    """Some places, and what is known of them besides readings. NaN marks what is missing."""

    points: Floats
    elevation: Floats | None = None
    covariates: Floats | None = None
    """Places x covariates."""
    background: Floats | None = None
    """Steps x places."""

    def take(self, which: Ints | Bools) -> "Locations":
        elevation, covariates = (None if one is None else one[which] for one in (self.elevation, self.covariates))
        background = None if self.background is None else self.background[:, which]
        return Locations(self.points[which], elevation, covariates, background)

    def during(self, steps: Ints) -> "Locations":
        return self if self.background is None else replace(self, background=self.background[steps])


@dataclass(frozen=True, eq=False)
class Sample:
    """Distinct places with values as steps x places, NaN where missing."""

    names: tuple[str, ...]
    points: Floats
    elevation: Floats | None
    values: Floats
    rows: Ints
    """Where each place came in what was given."""
    name: str = ""
    """The variable's name, which may tell that it cannot be negative."""
    covariates: Floats | None = None
    background: Floats | None = None
    """These two are as in `Locations`."""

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
        return cls(tuple(stations.names[i] for i in kept), points[kept], heights, values, kept, readings.name)

    @property
    def locations(self) -> Locations:
        return Locations(self.points, self.elevation, self.covariates, self.background)

    def take(self, which: Bools) -> "Sample":
        """Keep some of the places."""
        own = self.locations.take(which)
        names = tuple(np.array(self.names, dtype=object)[which])
        values, rows = self.values[:, which], self.rows[which]
        return Sample(names, own.points, own.elevation, values, rows, self.name, own.covariates, own.background)

    def during(self, steps: Ints) -> "Sample":
        """Keep some of the steps."""
        return replace(self, values=self.values[steps], background=self.locations.during(steps).background)

    @property
    def elevation_tells_more(self) -> bool:
        """Whether most places have an elevation, which varies and is neither the readings nor a covariate."""
        if self.elevation is None or 2 * np.isfinite(self.elevation).sum() < len(self.elevation):
            return False
        others = [self.values[0], *(() if self.covariates is None else self.covariates.T)]
        repeats = any(np.array_equal(self.elevation, other, equal_nan=True) for other in others)
        return not repeats and bool(np.nanmax(self.elevation) > np.nanmin(self.elevation))

    def logarithm(self) -> "Sample":
        """The same places with the natural logarithm of their values, which must all be above 0."""
        if (self.values <= 0).any():
            name = self.names[int((self.values <= 0).any(axis=0).argmax())]
            raise InputError(
                f"--log needs values above 0, but station {name} has {np.nanmin(self.values):g}. Drop --log."
            )
        background = None if self.background is None else np.log(np.where(self.background > 0, self.background, np.nan))
        return replace(self, values=np.log(self.values), name=f"log {self.name}", background=background)


def check_bounds(bounds: tuple[float, float] | None) -> tuple[float, float]:
    """The range to which estimates are clipped."""
    if bounds is not None and not bounds[0] <= bounds[1]:
        raise InputError("--bounds is written LOW:HIGH, with the lower one first.")
    return bounds or (-np.inf, np.inf)
