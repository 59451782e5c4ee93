"""From the cells of a table to stations: one row a station, or a long or wide time series."""

import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.errors import InputError, listing, note, unknown
from ..core.geometry import LONLAT, METRES, Frame
from ..core.stations import Readings, Stations
from .cells import Cells
from .columns import find_roles, split_unit
from .files import from_text
from .series import number_steps, tabulate
from .values import MISSING_CODES, MISSING_WORDS, NumberReader, time_labels

_DAY_ZERO = datetime(1899, 12, 30)  # of spreadsheets
_CALENDAR = ("year", "month", "day", "hour")


class Table:
    """A table whose columns have been recognised."""

    def __init__(
        self, cells: Cells, chosen: Mapping[str, str], reader: Callable[[Cells], NumberReader], date_order: str | None
    ) -> None:
        self.roles = find_roles(cells.header, chosen)
        for role in chosen.keys() - self.roles.keys():
            raise unknown("column", chosen[role], cells.header, cells.source)
        self.units = [split_unit(name)[1] for name in cells.header]
        first = cells.rows[0]
        if len(cells.rows) > 1 and not any(re.match(r"\W*\d", cell) for cell in first) and self._wordy(first):
            self.units = [cell.strip("()[]") or unit for cell, unit in zip(first, self.units)]
            cells = replace(cells, rows=cells.rows[1:], lines=cells.lines[1:])
        self.cells, self.date_order, self._reader = cells, date_order, reader
        self.numbers = reader(cells)
        self.chose_axes = "x" in chosen

    def _wordy(self, row: Sequence[str]) -> bool:
        """Whether a row has words without digits where coordinates belong, as a row of units has."""
        axes = [row[self.roles[role]] for role in ("x", "y", "lon", "lat") if role in self.roles]
        return any(cell.lower() not in MISSING_WORDS - {"m"} for cell in axes) and not re.search(r"\d", "".join(axes))

    def stations(self, frame: Frame | None) -> Stations:
        """The stations of a table that holds their coordinates."""
        x, y, frame, lonlat = self._positions(frame)
        usable = np.flatnonzero(np.isfinite(x) & np.isfinite(y))
        left_out = len(x) - len(usable)
        unplaced = np.delete(np.array(self._names()), usable).tolist() if left_out and "id" in self.roles else []
        self._keep(usable)
        names = self._names() if "id" in self.roles else [""] * len(usable)
        keys = list(zip(names, x[usable].tolist(), y[usable].tolist()))
        index = {key: number for number, key in enumerate(dict.fromkeys(keys))}
        series = len(index) < len(keys) and ("time" in self.roles or "year" in self.roles)
        station = np.array([index[key] for key in keys] if series else range(len(keys)), dtype=int)
        first = np.unique(station, return_index=True)[1]
        rows = usable[first]
        readings, unreadable = self._readings(station, len(first), series)
        return Stations(
            names=tuple(names[row] or str(number + 1) for number, row in enumerate(first)),
            x=x[rows],
            y=y[rows],
            frame=frame,
            lonlat=None if lonlat is None else (lonlat[0][rows], lonlat[1][rows]),
            elevation=self._elevation(first),
            readings=readings,
            unreadable=unreadable,
            source=self.cells.source,
            columns={role: self.cells.header[column] for role, column in self.roles.items()},
            left_out=left_out,
            unplaced=tuple(filter(None, dict.fromkeys(unplaced))),
            written={
                name: [from_text(self.cells.rows[row][column]) for row in first]
                for column, name in enumerate(self.cells.header)
                if name
            },
        )

    def at_positions(self, places: Stations) -> Stations:
        """The readings of a table that names its stations, in a column or in its header, at known positions."""
        index = {name: number for number, name in enumerate(places.names)}
        across = [column for column, name in enumerate(self.cells.header) if from_text(name) in index]
        if "id" in self.roles and not across:
            named = self._names()
            series = "time" in self.roles or "year" in self.roles
            self._keep(np.flatnonzero([name in index for name in named]))
            station = np.array([index[name] for name in named if name in index], dtype=int)
            readings, unreadable = self._readings(station, len(places), series)
        else:
            if "year" not in self.roles:
                self.roles.setdefault("time", 0)
            named = [from_text(n) for c, n in enumerate(self.cells.header) if n and c not in self.roles.values()]
            times, step = self._steps()
            station = np.repeat([index[from_text(self.cells.header[c])] for c in across], len(step))
            values = np.concatenate([self._values(column)[0] for column in across])
            table = tabulate(self.cells.source, values, np.tile(step, len(across)), station, len(times), len(places))
            readings, unreadable = {"value": Readings("value", table, "", times)}, {}
        if strangers := [name for name in dict.fromkeys(named) if name not in index]:
            if not len(station):
                raise InputError(
                    f"{self.cells.source}: none of its stations ({listing(strangers, 5)}) is in {places.source} "
                    f"({listing(places.names, 5)}). Use the same identifiers, or choose them with --id-column."
                )
            note(f"{self.cells.source}: left out, as {places.source} lacks them: {listing(strangers, 10)}.")
        joined = replace(places, readings=readings, unreadable=unreadable, source=self.cells.source, left_out=0)
        return joined.take(np.unique(station))

    def _keep(self, rows: Ints) -> None:
        cells = self.cells
        if len(rows) < len(cells.rows):
            self.cells = replace(cells, rows=[cells.rows[i] for i in rows], lines=[cells.lines[i] for i in rows])
            self.numbers = self._reader(self.cells)

    def _names(self) -> list[str]:
        """Identifiers as written, except whole numbers that an export spelled `44.0` or `4.4e+01`."""
        names = [from_text(cell) for cell in self.cells.column(self.roles["id"])]
        if all(re.fullmatch(r"\d+\.0+|\d\.\d+e\+\d\d", name) and float(name).is_integer() for name in set(names)):
            return [str(int(float(name))) for name in names]
        return names

    def _number_column(self, column: int, *, angles: bool = False) -> tuple[Floats, str]:
        try:
            values, unit = self.numbers.read(column, angles=angles)
        except InputError as error:
            raise InputError(f"{self.cells.source}: {error}") from None
        return values, unit or self.units[column]

    def _values(self, column: int) -> tuple[Floats, str]:
        values, unit = self._number_column(column)
        return np.where(np.isin(values, MISSING_CODES) | (np.abs(values) > 9.9e19), np.nan, values), unit

    def _positions(self, frame: Frame | None) -> tuple[Floats, Floats, Frame, tuple[Floats, Floats] | None]:
        lonlat = self._degrees("lon", "lat") if "lon" in self.roles and not self.chose_axes else None
        if "x" in self.roles:
            written = (cell for role in "xy" for cell in self.cells.column(self.roles[role])[:100])
            if (frame is not None and frame.angular and lonlat is None) or any("°" in cell for cell in written):
                x, y = self._degrees("x", "y")
                return x, y, frame or LONLAT, (x, y)
            (x, unit), (y, _) = (self._number_column(self.roles[role]) for role in "xy")
            x[(np.isin(x, MISSING_CODES) & (x == y)) | (x == -9999) | (y == -9999)] = np.nan
            if lonlat is None or (np.isfinite(x) | ~np.isfinite(lonlat[0])).all():
                crs = frame.crs if frame and not frame.angular else None
                return x, y, Frame.of(crs, METRES.get(unit.lower())), lonlat
        assert lonlat is not None
        return *lonlat, frame if frame and frame.angular else LONLAT, lonlat

    def _degrees(self, east: str, north: str) -> tuple[Floats, Floats]:
        lon, lat = (self._number_column(self.roles[role], angles=True)[0] for role in (east, north))
        absent = np.isin(lon, MISSING_CODES) | np.isin(lat, MISSING_CODES) | np.isnan(lon + lat)
        null = (lon == 0) & (lat == 0)  # the usual stand-in for an unknown position, unless the network is there
        near = np.hypot(lon, lat)[~null & ~absent] < 3
        if not near.size or near.mean() < 0.01:
            absent |= null
        lon[absent] = lat[absent] = np.nan
        for role, values, limit in ((east, lon, 360), (north, lat, 90)):
            for row in np.flatnonzero(np.abs(values) > limit).tolist():
                raise InputError(
                    f"{self.cells.source}: {self.cells.place(row, self.roles[role])}, which is beyond {limit} degrees. "
                    "Correct it; if the columns are swapped or not in degrees, name them with --x-column and "
                    "--y-column, and their system with --crs."
                )
        return lon, lat

    def _elevation(self, rows: Ints) -> Floats | None:
        if "elevation" in self.roles:
            with suppress(InputError):  # the column's fault is reported if it is ever asked for as a variable
                values, unit = self._values(self.roles["elevation"])
                return values[rows] * METRES.get(unit.lower(), 1.0)
        return None

    def _steps(self) -> tuple[tuple[str, ...], Ints]:
        """The labels of the time steps, and each row's step."""
        column = self.roles.get("time", self.roles.get("year", 0))
        written = self.cells.column(column)
        clock = [c for c, name in enumerate(self.cells.header) if name.lower() in ("date", "datum", "fecha")]
        if clock and clock[0] != column and re.fullmatch(r"\d\d?:\d\d.*", written[0]):
            written = [f"{day} {hour}" for day, hour in zip(self.cells.column(clock[0]), written)]
        elif "time" not in self.roles and "month" in self.roles:
            parts = [self.cells.column(self.roles[role]) for role in _CALENDAR if role in self.roles]
            written = ["".join(part.zfill(2) for part in row) for row in zip(*parts)]
        elif "hour" in self.roles and re.fullmatch(r"[\d./-]{8,10}", written[0]) and not written[0].isdigit():
            hours = self.cells.column(self.roles["hour"])
            written = [f"{day} {hour}{':00' * (':' not in hour)}" for day, hour in zip(written, hours)]
        elif column in clock and all(re.fullmatch(r"[1-6]\d{4}(\.\d+)?", text) for text in written):
            note(f"{self.cells.source}: '{self.cells.header[column]}' was read as a spreadsheet's day numbers.")
            written = [(_DAY_ZERO + timedelta(seconds=round(float(text) * 86400))).isoformat() for text in written]
        try:
            labels = time_labels(written, self.date_order)
        except ValueError as error:
            place = self.cells.place(written.index(error.args[0]), column)
            raise InputError(f"{self.cells.source}: {place}, {error.args[1]}.") from None
        return number_steps([labels[text] for text in written])

    def _readings(self, station: Ints, count: int, series: bool) -> tuple[dict[str, Readings], dict[str, str]]:
        readings: dict[str, Readings] = {}
        unreadable: dict[str, str] = {}
        if not len(station):
            return readings, unreadable
        times, step = self._steps() if series else (("",), np.zeros(len(station), dtype=int))
        taken = ("x", "y", "lon", "lat", "id", *(("time", *_CALENDAR) if series else ()))
        columns = [c for c, name in enumerate(self.cells.header) if name and c not in map(self.roles.get, taken)]
        names = [from_text(split_unit(self.cells.header[column])[0]) for column in columns]
        dated = self._dated(columns) if not series else {}
        for column, name in zip(columns, names):
            name = name if names.count(name) == 1 else self.cells.header[column]
            try:
                values, unit = self._values(column)
            except InputError as error:
                if column in dated:
                    raise
                unreadable[name] = str(error).removeprefix(f"{self.cells.source}: ")
                continue
            if name in readings or name in unreadable:
                readings.pop(name, None)
                unreadable[name] = f"two columns are called '{name}'. Rename one."
            elif column not in dated:
                readings[name] = Readings(
                    name, tabulate(self.cells.source, values, step, station, len(times), count), unit, times
                )
        if dated:
            times, step = number_steps(list(dated.values()))
            step = np.repeat(step, len(station))
            values = np.concatenate([self._values(column)[0] for column in dated])
            table = tabulate(self.cells.source, values, step, np.tile(station, len(dated)), len(times), count)
            readings["value"] = Readings("value", table, "", times)
        return readings, unreadable

    def _dated(self, columns: Sequence[int]) -> dict[int, str]:
        """The columns that a date or a year heads, when there are several, with their labels."""
        form = r"[12]\d{3}(\d\d){0,4}|\d{4}[-/]\d\d?([-/]\d.*)?|\d\d?([./-])\d\d?\3\d{4}.*"
        headers = {c: self.cells.header[c] for c in columns if re.fullmatch(form, self.cells.header[c])}
        try:
            labels = time_labels(list(headers.values()), self.date_order) if len(headers) > 1 else {}
        except ValueError as error:
            raise InputError(f"{self.cells.source}: the header holds '{error.args[0]}', {error.args[1]}.") from None
        return {column: labels[name] for column, name in headers.items() if labels}
