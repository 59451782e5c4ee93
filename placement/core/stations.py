"""Stations with their positions and readings."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from .arrays import Bools, Floats, Ints
from .errors import InputError, listing, note, unknown
from .geometry import LONLAT, Frame, pair_at
from .grid import Grid

CONFLICT = "has differing readings at one station and time"
_GROSS_HEIGHT = 500


@dataclass(frozen=True, eq=False)
class Readings:
    """One variable at stations: `values` is steps x stations, with NaN where a reading is missing."""

    name: str
    values: Floats
    unit: str = ""
    times: tuple[str, ...] = ("",)
    label: str = ""
    calendar: str = ""
    """The calendar's name, which is empty for the usual one."""
    hours_end: bool = False
    """Whether hours run from 1 to 24, so that a time is the end of what was measured."""
    remarks: tuple[str, ...] = ()
    """How the readings were treated, to be told when they are used."""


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
    """The reason why each column that holds no numbers could not be read."""
    source: str = "the table"
    columns: Mapping[str, str] = field(default_factory=dict)
    """The column that was taken for each role, such as `x` or `id`."""
    left_out: int = 0
    """Rows without a usable position."""
    written: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """The table's columns as text, with each station's first row."""
    unplaced: tuple[str, ...] = ()
    """The names in the rows that were left out."""
    plane: tuple[Floats, Floats] | None = None
    """The table's x and y, where they are no distances on the ground, so that longitude and latitude replace them."""
    elevation_unit: str | None = None
    """The unit that the user gave for columns of heights that state none. `elevation` is in metres."""
    qualifiers: frozenset[str] = frozenset()
    """The names of the readings that are only flags of others."""

    @classmethod
    def at_cells(cls, grid: Grid, x: Floats, y: Floats) -> "Stations":
        """Places without names, in a grid's coordinates."""
        return cls(("",) * len(x), x, y, grid.frame, grid.to_lonlat(x, y), source=grid.source)

    def __len__(self) -> int:
        return len(self.names)

    @property
    def heights(self) -> Floats:
        """Each station's elevation in metres, or NaN where the table gives none."""
        return np.full(len(self), np.nan) if self.elevation is None else self.elevation

    @property
    def conflict(self) -> str | None:
        return next((reason for reason in self.unreadable.values() if CONFLICT in reason), None)

    def require_no_conflict(self) -> None:
        if self.conflict is not None:
            raise InputError(f"{self.source}: {self.conflict}")

    @property
    def measured(self) -> dict[str, Readings]:
        """The readings without flags and without the column of elevations, whose title may go on with a unit."""
        title = self.columns.get("elevation")
        readings = {name: one for name, one in self.readings.items() if name not in self.qualifiers}
        return {name: one for name, one in readings.items() if title is None or not title.startswith(name)}

    def columns_like(self, name: str) -> list[str]:
        """The columns, readable or not, that have a name in any letter case."""
        return [key for key in (*self.readings, *self.unreadable) if key.strip().casefold() == name.strip().casefold()]

    def cells_of(self, column: str) -> Sequence[str] | None:
        """A written column, by its name in lower case; None if the table has none."""
        return next((cells for name, cells in self.written.items() if name.strip().lower() == column), None)

    def take(self, which: Ints | Bools) -> "Stations":
        return replace(
            self,
            names=tuple(np.array(self.names, dtype=object)[which]),
            x=self.x[which],
            y=self.y[which],
            lonlat=pair_at(self.lonlat, which),
            plane=pair_at(self.plane, which),
            elevation=None if self.elevation is None else self.elevation[which],
            written={name: np.array(cells, dtype=object)[which].tolist() for name, cells in self.written.items()},
            readings={name: replace(r, values=r.values[:, which]) for name, r in self.readings.items()},
        )

    def as_tabled(self) -> "Stations":
        """The stations at the table's own x and y, where longitude and latitude had replaced those."""
        return (
            self if self.plane is None else replace(self, x=self.plane[0], y=self.plane[1], frame=Frame(), plane=None)
        )

    def variable(self, name: str | None) -> Readings:
        """Find a column's readings, in any letter case. Without a name, take the only ones besides elevation."""
        if name is None:
            self.require_no_conflict()
            names = list(self.measured or self.readings)
            if len(names) != 1:
                raise InputError(f"{self.source}: say which column to use with --value. Numbers: {listing(names)}.")
            name = names[0]
        alike = self.columns_like(name)
        if not alike:
            raise unknown("column of numbers", name, self.readings, self.source)
        key = name if name in alike else alike[0]
        if key not in self.readings:
            raise InputError(f"{self.source}: {self.unreadable[key]}")
        note(*self.readings[key].remarks)
        return self.readings[key]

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
        table = self.as_tabled()
        if table.frame.crs is not None:
            return grid.adopt(table.x, table.y, table.frame, self.source)
        if self.lonlat is not None and grid.georeferenced:
            placed = grid.adopt(*self.lonlat, LONLAT, self.source)
            if not np.allclose(grid.position(*placed), grid.position(table.x, table.y), atol=0.5):
                return placed
        return table.x, table.y

    def coordinates_beside(self, other: "Stations") -> tuple[Floats, Floats]:
        """The stations in the coordinates of another table."""
        if other.frame.angular and self.lonlat is not None:
            return LONLAT.convert(*self.lonlat, other.frame)
        if self.plane is not None and other.frame.crs is None:
            return self.plane
        if self.frame.angular != other.frame.angular and None in (self.frame.crs, other.frame.crs):
            raise InputError(
                f"Only one of {self.source} and {other.source} is in degrees. Give both the same kind of coordinates, "
                "or name the other's system with --table-crs."
            )
        return self.frame.convert(self.x, self.y, other.frame)

    def place_near(self, grid: Grid) -> tuple[Floats, Floats]:
        """The stations in a grid's coordinates. Those outside the grid still inform its edge, and are reported."""
        x, y = self.coordinates_on(grid)
        inside = grid.locate(x, y)[2]
        if not inside.any() or not np.isfinite([x, y]).all():
            self.require_on(grid)
        if not inside.all():
            note(
                f"{(~inside).sum()} of {len(inside)} stations lie outside {grid.source}, and are used where they stand."
                + self._misplacement(grid, ~inside)
            )
        return x, y

    def require_on(self, grid: Grid) -> tuple[Floats, Floats]:
        """The stations in a grid's coordinates. One that lies outside the grid is an error."""
        x, y = self.coordinates_on(grid)
        outside = np.flatnonzero(~grid.locate(x, y)[2])
        if len(outside):
            places = listing((f"{self.names[i]} ({self.x[i]:.8g}, {self.y[i]:.8g})" for i in outside), 5)
            raise InputError(
                f"{self.source}: {len(outside)} of {len(self)} stations lie outside {grid.source}, which spans "
                f"x {grid.x.min():.8g} to {grid.x.max():.8g} and y {grid.y.min():.8g} to {grid.y.max():.8g}: "
                f"{places}. Correct their coordinates or remove them.{self._misplacement(grid, outside)}"
            )
        return x, y

    def _misplacement(self, grid: Grid, outside: Ints | Bools) -> str:
        """A hint, if one of the usual mistakes explains why these stations miss the grid."""
        stray = replace(self.take(outside), lonlat=None, plane=None, readings={})
        guesses = {" They would lie inside with their two coordinates swapped.": replace(stray, x=stray.y, y=stray.x)}
        if stray.frame.angular:
            guesses[" They would lie inside with longitudes of the other sign."] = replace(stray, x=-stray.x)
            guesses[" They would lie inside with latitudes of the other sign."] = replace(stray, y=-stray.y)
        elif stray.frame.crs is None and grid.georeferenced and np.abs(stray.y).max() <= 90:
            guesses[" They would lie inside as degrees: give --table-crs EPSG:4326."] = replace(stray, frame=LONLAT)
        fits = (hint for hint, guess in guesses.items() if grid.locate(*guess.coordinates_on(grid))[2].mean() > 0.8)
        return next(fits, "")

    def report_heights(self, terrain: Floats) -> None:
        """Tell of stated elevations that disagree grossly with the terrain's at the stations."""
        stated = self.heights
        high = np.isfinite(stated) & (terrain > 30)
        ratio = float(np.median(stated[high] / terrain[high])) if high.sum() > 2 else 1.0
        far = np.flatnonzero(np.abs(stated - terrain) > _GROSS_HEIGHT)
        one_is_in_feet = 2.7 < ratio < 4 or 2.7 < 1 / max(ratio, 1e-9) < 4  # a metre has 3.28 feet
        if one_is_in_feet:
            feet = (
                "theirs are feet, give --table-elevation-unit ft"
                if ratio > 1
                else "it is in feet, give --elevation-unit ft"
            )
            note(f"{self.source}: the stations' elevations are {ratio:.2g} times the terrain's. If {feet}.")
        elif len(far):
            pairs = listing((f"{self.names[i]} ({stated[i]:,.0f} against {terrain[i]:,.0f} m)" for i in far), 5)
            note(
                f"{self.source}: {len(far)} station(s) have an elevation over {_GROSS_HEIGHT} m from the terrain's: "
                f"{pairs}. Check their positions and heights, unless the terrain is coarse."
            )
