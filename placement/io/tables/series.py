"""Readings listed one by one, arranged as steps x stations."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.errors import InputError
from ...core.stations import Readings
from ..periods import DAY, Resampling, reading_intervals
from ..times import is_dated, seconds_of

MAX_READINGS = 200_000_000
_USUAL_INTERVALS = 60 * np.array([*range(1, 11), 12, 15, 20, 30, 45, 60, 90, 120, 180, 240, 360, 480, 720, 1440])
_MOST_OFF_STEP = 0.25  # of the interval
_LEAST_ALIGNED = 0.98  # of the readings must be that near a step, and their station's only one there


def number_steps(labels: Sequence[str]) -> tuple[tuple[str, ...], Ints]:
    """The distinct time labels, earliest first, and the position of each given label among them.

    Words, such as seasons, keep their order.
    """
    times = list(dict.fromkeys(labels))
    if all(re.match(r"-?\d|$", text) for text in times):
        times.sort(key=lambda text: (float(text) if re.fullmatch(r"-?\d+\.?\d*", text) else 0.0, text))
    number = {label: step for step, label in enumerate(times)}
    return tuple(times), np.array([number[label] for label in labels], dtype=int)


@dataclass(frozen=True, eq=False)
class Listed:
    """One variable's readings, each with its value, its step and its station."""

    name: str
    values: Floats
    step: Ints
    station: Ints
    times: tuple[str, ...]
    stations: int
    source: str
    calendar: str = ""
    hours_end: bool = False

    def conflicts(self) -> tuple[Ints, Ints]:
        """Pairs of readings that differ, though they have one station and one step."""
        known = np.flatnonzero(np.isfinite(self.values))
        slot = self.step[known] * self.stations + self.station[known]
        if (np.diff(slot) > 0).all():
            return known[:0], known[:0]
        order = np.argsort(slot, kind="stable")
        earlier = known[order[:-1]]
        later = known[order[1:]]
        differ = (np.diff(slot[order]) == 0) & (self.values[earlier] != self.values[later])
        return earlier[differ], later[differ]

    def tabulate(self, resample: str | None, unit: str = "", remarks: Sequence[str] = ()) -> Readings:
        """Arrange the readings as steps x stations, with NaN where there is none and the mean where several differ."""
        known = np.isfinite(self.values)
        if resample is None or not known.any() or self.times == ("",):
            self._require_room(len(self.times))
            slot = (self.step * self.stations + self.station)[known]
            size = len(self.times) * self.stations
            counts = np.bincount(slot, minlength=size)
            totals = np.bincount(slot, self.values[known], size)
            table = np.where(counts > 0, totals / np.maximum(counts, 1), np.nan).reshape(-1, self.stations)
            found = Readings(self.name, table, unit, self.times, calendar=self.calendar, hours_end=self.hours_end)
            more = [f"'{self.name}' has no times, so --resample changes nothing."] if resample else []
        else:
            found, more = self._resampled(Resampling.parse(resample), unit)
        return replace(found, remarks=tuple(f"{self.source}: {remark}" for remark in (*remarks, *more)))

    def _resampled(self, resampling: Resampling, unit: str) -> tuple[Readings, list[str]]:
        known = np.isfinite(self.values)
        slots, which = np.unique((self.step * self.stations + self.station)[known], return_inverse=True)
        values = np.bincount(which, self.values[known]) / np.bincount(which)  # so that no repeat is summed twice
        step, station = np.divmod(slots, self.stations)
        periods = resampling.periods(self.times, self.calendar, step, station, self.source, hours_end=self.hours_end)
        self._require_room(len(periods.labels))
        needed = np.pad(periods.needed, [(0, 0), (0, self.stations - periods.needed.shape[1])], constant_values=1)
        slot = periods.of_step[step] * self.stations + station
        table = resampling.combine(values, slot, needed)
        still_ends = self.hours_end and periods.labels == self.times
        short = len(np.unique(slot)) - int(np.isfinite(table).sum())
        remark = f"{short:,} period(s) of '{self.name}' at a station have too few readings, and count as missing."
        found = Readings(self.name, table, unit, periods.labels, calendar=self.calendar, hours_end=still_ends)
        return found, [remark] if short else []

    def _require_room(self, steps: int) -> None:
        if steps * self.stations > MAX_READINGS:
            raise InputError(
                f"{self.source} has {steps:,} times at {self.stations:,} stations; the limit is {MAX_READINGS:,} "
                "pairs. Bring the times to common steps with --resample, or split the file."
            )


def _usual_gap(gaps: Floats) -> float:
    """Find one station's interval. Missing readings lengthen the median, and scatter shortens a low quantile."""
    usual = float(np.quantile(gaps, 0.2, method="higher"))
    for _ in range(2):
        usual = float(np.median(gaps[gaps <= 1.75 * usual]))
    return usual


def _ragged_interval(readings: Readings) -> float | None:
    """The usual seconds between a station's readings, if the stations report at times of their own."""
    if len(readings.times) < 4 or readings.values.shape[1] < 2 or not is_dated(readings.times):
        return None
    known = np.isfinite(readings.values)
    seconds = seconds_of(readings.times, readings.calendar)
    some = known[:, :: known.shape[1] // 50 + 1]
    step, station = np.nonzero(some)
    intervals = reading_intervals(seconds[step], station, 0.2)  # gaps lengthen the others
    if not np.isfinite(intervals).any():
        return None
    interval = float(np.median(intervals[np.isfinite(intervals)]))
    used = known.any(axis=1)
    sparse = np.median(known.sum(axis=1)[used]) <= 0.6 * known.any(axis=0).sum()
    is_daily = interval < 7 * DAY and not np.ptp(seconds % DAY)
    if not sparse or is_daily or used.sum() < 1.4 * len(np.unique(np.floor((seconds[used] - seconds[0]) / interval))):
        return None
    interval = float(np.median([_usual_gap(np.diff(seconds[own])) for own in some.T if own.sum() > 1]))
    usual = float(_USUAL_INTERVALS[np.abs(np.log(_USUAL_INTERVALS / interval)).argmin()])
    return usual if abs(usual / interval - 1) < 0.15 else interval


def aligning_period(readings: Readings) -> str | None:
    """The period for `--resample`, if the stations report at times of their own."""
    if (interval := _ragged_interval(readings)) is None:
        return None
    sizes = [("year", 365 * DAY), ("month", 30 * DAY), ("d", DAY), ("h", 3600), ("min", 60), ("s", 1)]
    unit, size = next((unit, size) for unit, size in sizes if interval >= 0.9 * size)
    return f"{round(interval / size)}{unit}"


def raggedness(readings: Readings, source: str) -> tuple[str, ...]:
    """A remark if the stations report at times of their own, so that few meet in any step."""
    if (period := aligning_period(readings)) is None:
        return ()
    return (
        f"{source}: the stations' times are not aligned, so each step of '{readings.name}' has few of them. "
        f"Give --resample {period} to align them.",
    )


def seldom_meet(readings: Readings) -> bool:
    """Whether the fullest step of an interval mostly has fewer than half of the stations that report within it."""
    if (interval := _ragged_interval(readings)) is None:
        return False
    known = np.isfinite(readings.values)
    starts = np.unique(np.floor(seconds_of(readings.times, readings.calendar) / interval), return_index=True)[1]
    reporting = np.logical_or.reduceat(known, starts).sum(axis=1)
    return bool(np.maximum.reduceat(known.sum(axis=1), starts).sum() < 0.5 * reporting.sum())


def aligned(readings: Readings) -> Readings:
    """Bring readings that are stamped a little early or late to common steps, each named by its earliest time.

    Others stay as they are, since only the user knows whether several readings in one step are summed or averaged.
    """
    if (interval := _ragged_interval(readings)) is None:
        return readings
    turns = seconds_of(readings.times, readings.calendar) / interval
    step, station = np.nonzero(np.isfinite(readings.values))
    turns -= np.angle(np.exp(2j * np.pi * turns[step]).sum()) / (2 * np.pi)
    _, first, slot = np.unique(turns.round(), return_index=True, return_inverse=True)
    is_near = np.abs(turns - turns.round())[step] <= _MOST_OFF_STEP
    repeats = len(step) - len(np.unique(slot[step] * readings.values.shape[1] + station))
    if min(is_near.mean(), 1 - repeats / len(step)) < _LEAST_ALIGNED:
        return readings
    times = tuple(readings.times[row] for row in first)
    listed = Listed(
        readings.name, readings.values[step, station], slot[step], station, times, readings.values.shape[1], ""
    )
    return replace(readings, values=listed.tabulate(None).values, times=times)
