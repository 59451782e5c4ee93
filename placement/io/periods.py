"""`--resample`: which period each time falls in, and how a period's readings are combined."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.errors import InputError
from .times import is_dated, labels_at, month_starts, seconds_of

DAY = 86_400
_SECONDS = {
    "s|sec|seconds?": 1,
    "min|minutes?": 60,
    "h|hr|hours?|hourly": 3600,
    "d|days?|daily": DAY,
    "w|weeks?|weekly": 7 * DAY,
}
_MONTHS = {"mo|mon|months?|monthly": 1, "y|yr|years?|yearly|annual": 12}
_EXTREMES = {"min": np.fmin, "max": np.fmax}
_SHARE_NEEDED = {"mean": 0.5, "min": 0.5, "max": 0.5, "sum": 1.0}


@dataclass(frozen=True, eq=False)
class Periods:
    """The periods that hold some time steps."""

    labels: tuple[str, ...]
    """The time at which each period starts."""
    of_step: Ints
    needed: Floats
    """The readings that make a period complete, as periods x stations."""


@dataclass(frozen=True)
class Resampling:
    """A period of some seconds or of some months, and the statistic that stands for it."""

    text: str
    seconds: int
    months: int
    statistic: str

    def __str__(self) -> str:
        return self.text

    @classmethod
    def parse(cls, text: str) -> "Resampling":
        """Read a period and its statistic from text such as `1h`, `1d:sum` or `1month:max`."""
        match = re.fullmatch(r"([1-9]\d{0,4})?\s*([a-z]+)(?::(mean|sum|min|max))?", text.strip().lower())
        count, unit = (int(match[1] or 1), match[2]) if match else (0, "")
        seconds, months = (
            count * next((size for names, size in sizes.items() if re.fullmatch(names, unit)), 0)
            for sizes in (_SECONDS, _MONTHS)
        )
        if not match or not seconds + months:
            raise InputError(
                f"--resample cannot be '{text}'. Give a period such as 10min, 1h, 1d, 1month or 1year, perhaps "
                "followed by :sum, :min or :max."
            )
        return cls(text, seconds, months, match[3] or "mean")

    def periods(
        self, times: Sequence[str], calendar: str, step: Ints, station: Ints, source: str, *, hours_end: bool = False
    ) -> Periods:
        """Find the periods of the readings that some stations made at some steps.

        With `hours_end`, hour 24 belongs to its day.
        """
        if not is_dated(times):
            raise InputError(f"{source}: --resample needs dates, but the first step is '{times[0]}'. Drop it.")
        seconds = seconds_of(times, calendar)
        intervals = reading_intervals(seconds[step], station)
        if np.isfinite(intervals).any():
            intervals[np.isinf(intervals)] = np.median(intervals[np.isfinite(intervals)])
        if hours_end and (self.months or self.seconds > 1.5 * np.median(intervals)):
            seconds = seconds - 1
            times = labels_at(seconds, calendar)
        if self.months:
            month = np.array([int(label[:4]) * 12 + int(label[5:7]) - 1 for label in times]) // self.months
            numbers, of_step = np.unique(month, return_inverse=True)
            starts = month_starts(numbers * self.months)
            ends = month_starts((numbers + 1) * self.months)
            lengths = seconds_of(ends, calendar) - seconds_of(starts, calendar)
        else:
            numbers, of_step = np.unique(self._numbers(seconds, step, intervals), return_inverse=True)
            starts = labels_at(numbers * self.seconds, calendar)
            lengths = np.full(len(numbers), self.seconds)
        expected = np.rint(lengths[:, None] / intervals)
        return Periods(tuple(starts), of_step, np.maximum(expected * _SHARE_NEEDED[self.statistic], 1))

    def _numbers(self, seconds: Floats, step: Ints, intervals: Floats) -> Floats:
        """Number the periods. Readings about a period apart go to the nearest start, as 11:53 and 12:02 to 12:00."""
        turns = seconds / self.seconds
        if self.seconds >= DAY or np.median(intervals) < self.seconds / 1.5:
            return np.floor(turns)
        usual = np.angle(np.exp(2j * np.pi * (turns[step] % 1)).mean()) / (2 * np.pi)
        return np.floor(turns - usual + 0.5)

    def combine(self, values: Floats, slot: Ints, needed: Floats) -> Floats:
        """One value for each element of `needed`, from the readings with its flat index as their slot."""
        counts = np.bincount(slot, minlength=needed.size)
        if self.statistic in _EXTREMES:
            found = np.full(needed.size, np.nan)
            _EXTREMES[self.statistic].at(found, slot, values)
        else:
            found = np.bincount(slot, values, needed.size)
        return self._where_complete(found, counts, needed.ravel()).reshape(needed.shape)

    def combine_layers(self, blocks: Iterable[Floats], needed: float) -> Floats:
        """Combine the layers of all blocks into one, with NaN in cells that have fewer values than `needed`."""
        operation = _EXTREMES.get(self.statistic, np.add)
        found = None
        counts = 0
        for block in blocks:
            part = np.nansum(block, axis=0, dtype=float) if operation is np.add else operation.reduce(block, axis=0)
            found = part if found is None else operation(found, part)
            counts = counts + np.isfinite(block).sum(axis=0)
        assert found is not None
        return self._where_complete(found, counts, needed)

    def _where_complete(self, found: Floats, counts: Ints | int, needed: Floats | float) -> Floats:
        values = found / np.maximum(counts, 1) if self.statistic == "mean" else found
        return np.where(counts >= needed, values, np.nan)


def check_resampling(text: str | None) -> str | None:
    return None if text is None else Resampling.parse(text).text


def reading_intervals(seconds: Floats, station: Ints, quantile: float = 0.5) -> Floats:
    """A quantile of the times between each station's readings; infinite for a station with a single time."""
    order = np.lexsort((seconds, station))
    gaps = np.diff(seconds[order])
    owner = station[order][1:]
    kept = (gaps > 0) & (np.diff(station[order]) == 0)
    ends = np.cumsum(np.bincount(owner[kept], minlength=station.max(initial=0) + 1))
    return np.array(
        [np.quantile(own, quantile, method="lower") if len(own) else np.inf for own in np.split(gaps[kept], ends[:-1])]
    )
