"""Stations with their positions and readings."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from .arrays import Bools, Floats, Ints
from .errors import InputError, listing, note, unknown
from .geometry import LONLAT, Frame
from .grid import Grid


@dataclass(frozen=True, eq=False)
class Readings:
    """One variable at stations: `values` is steps x stations, with NaN where a reading is missing."""

    name: str
    values: Floats
    unit: str = ""
    times: tuple[str, ...] = ("",)
    label: str = ""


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
    written: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """The table's columns as text, with each station's first row."""
    unplaced: tuple[str, ...] = ()
    """The names in the rows that were left out."""

    def __len__(self) -> int:
        return len(self.names)

    @property
    def heights(self) -> Floats:
        """The elevation column; NaN where there is none."""
        return np.full(len(self), np.nan) if self.elevation is None else self.elevation

    def take(self, which: Ints | Bools) -> "Stations":
        """Some of the stations."""
        return replace(
            self,
            names=tuple(np.array(self.names, dtype=object)[which]),
            x=self.x[which],
            y=self.y[which],
            lonlat=None if self.lonlat is None else (self.lonlat[0][which], self.lonlat[1][which]),
            elevation=None if self.elevation is None else self.elevation[which],
            written={name: np.array(cells, dtype=object)[which].tolist() for name, cells in self.written.items()},
            readings={name: replace(r, values=r.values[:, which]) for name, r in self.readings.items()},
        )

    def variable(self, name: str | None) -> Readings:
        """The readings of one column, whatever its letter case. Without a name: the only one besides elevation."""
        if name is None:
            height = self.columns.get("elevation", "\0")
            names = [key for key in self.readings if not height.startswith(key)] or list(self.readings)
            if len(names) != 1:
                raise InputError(f"{self.source}: say which column to use with --value. Numbers: {listing(names)}.")
            name = names[0]
        for wanted in (lambda key: key == name, lambda key: key.casefold() == name.strip().casefold()):
            for key in filter(wanted, self.readings):
                return self.readings[key]
            for key in filter(wanted, self.unreadable):
                raise InputError(f"{self.source}: {self.unreadable[key]}")
        raise unknown("column of numbers", name, self.readings, self.source)

    def snapshot(self, name: str | None, time: str | None = None) -> Readings:
        """A variable at one time step: its only one, or the one whose label starts with `time`."""
        found = self.variable(name)
        steps = [n for n, label in enumerate(found.times) if label == time]
        steps = steps or [n for n, label in enumerate(found.times) if label.startswith((time or "").replace(" ", "T"))]
        if len(steps) != 1:
            raise InputError(
                f"{self.source}: '{found.name}' has {len(found.times)} time steps, from {found.times[0]} to "
                f"{found.times[-1]}, and {len(steps)} of them match. Choose one, such as --time {found.times[-1]}."
            )
        if np.isnan(found.values[steps]).all():
            raise InputError(f"{self.source}: '{found.name}' has no readings here. Choose another column or time.")
        return replace(found, values=found.values[steps], times=(found.times[steps[0]],))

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

    def coordinates_beside(self, other: "Stations") -> tuple[Floats, Floats]:
        """The stations in the coordinates of another table."""
        if other.frame.angular and self.lonlat is not None:
            return LONLAT.convert(*self.lonlat, other.frame)
        if self.frame.angular != other.frame.angular and None in (self.frame.crs, other.frame.crs):
            raise InputError(
                f"Only one of {self.source} and {other.source} is in degrees. Give both the same kind of coordinates, "
                "or name the other's system with --table-crs."
            )
        return self.frame.convert(self.x, self.y, other.frame)

    def place_near(self, grid: Grid) -> tuple[Floats, Floats]:
        """Like `coordinates_on`. Stations outside the grid still inform its edge, and are reported."""
        x, y = self.coordinates_on(grid)
        inside = grid.locate(x, y)[2]
        if not inside.any() or not np.isfinite([x, y]).all():
            self.require_on(grid)
        if not inside.all():
            note(
                f"{(~inside).sum()} of {len(inside)} stations lie outside {grid.source}, and are used where they stand."
            )
        return x, y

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
