"""Stations with their positions and readings."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from .arrays import Bools, Floats, Ints
from .errors import InputError, listing, unknown
from .geometry import LONLAT, Frame
from .grid import Grid


@dataclass(frozen=True, eq=False)
class Readings:
    """One variable at stations: `values` is steps x stations, with NaN where a reading is missing."""

    name: str
    values: Floats
    unit: str = ""
    times: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Stations:
    """Named places. `x` and `y` are longitude and latitude when the table has no others."""

    names: tuple[str, ...]
    x: Floats
    y: Floats
    frame: Frame
    lonlat: tuple[Floats, Floats] | None = None
    """Longitude and latitude, when the table has them, alone or beside other coordinates."""
    elevation: Floats | None = None
    readings: Mapping[str, Readings] = field(default_factory=dict)
    unreadable: Mapping[str, str] = field(default_factory=dict)
    """For each column that holds no numbers, why not."""
    source: str = "the table"
    columns: Mapping[str, str] = field(default_factory=dict)
    """The column that was taken for each role, such as `x` or `id`."""
    left_out: int = 0
    """Rows without a usable position."""

    def __len__(self) -> int:
        return len(self.names)

    def take(self, which: Ints | Bools) -> "Stations":
        """Some of the stations."""
        return replace(
            self,
            names=tuple(np.array(self.names, dtype=object)[which]),
            x=self.x[which],
            y=self.y[which],
            lonlat=None if self.lonlat is None else (self.lonlat[0][which], self.lonlat[1][which]),
            elevation=None if self.elevation is None else self.elevation[which],
            readings={name: replace(r, values=r.values[:, which]) for name, r in self.readings.items()},
        )

    def variable(self, name: str) -> Readings:
        """The readings of one column, whatever its letter case."""
        for wanted in (lambda key: key == name, lambda key: key.casefold() == name.strip().casefold()):
            for key in filter(wanted, self.readings):
                return self.readings[key]
            for key in filter(wanted, self.unreadable):
                raise InputError(f"{self.source}: {self.unreadable[key]}")
        raise unknown("column of numbers", name, self.readings, self.source)

    def coordinates_on(self, grid: Grid) -> tuple[Floats, Floats]:
        """The stations in a grid's coordinates.

        Coordinates without a CRS are taken to be the grid's own, unless longitude and latitude stand
        beside them and say otherwise.
        """
        own = self.frame.crs is None
        if own and self.lonlat is not None and grid.georeferenced:
            placed = grid.adopt(*self.lonlat, LONLAT, self.source)
            if not np.allclose(grid.position(*placed), grid.position(self.x, self.y), atol=0.5):
                return placed
        return (self.x, self.y) if own else grid.adopt(self.x, self.y, self.frame, self.source)

    def require_on(self, grid: Grid) -> tuple[Floats, Floats]:
        """Like `coordinates_on`, but a station outside the grid is an error."""
        x, y = self.coordinates_on(grid)
        outside = np.flatnonzero(~grid.locate(x, y)[2])
        if len(outside):
            places = listing((f"{self.names[i]} ({self.x[i]:.8g}, {self.y[i]:.8g})" for i in outside), 5)
            raise InputError(
                f"{self.source}: {len(outside)} of {len(self)} stations lie outside {grid.source}, which spans "
                f"x {grid.x.min():.8g} to {grid.x.max():.8g} and y {grid.y.min():.8g} to {grid.y.max():.8g}: "
                f"{places}. Correct their coordinates or remove them."
            )
        return x, y
