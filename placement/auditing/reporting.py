"""How often and how completely each station has reported."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from ..core.observations import Series
from ..estimation.availability import SILENT
from ..io.periods import DAY, reading_intervals
from ..io.times import is_dated, month_starts, seconds_of

_YEAR = 365 * DAY
_LEAST_SILENCE = 4  # steps
_UNEVEN = 0.2  # of a step: months and years differ in length
_MOST_MONTHS = 24  # a longer record is shown by year


@dataclass(frozen=True, eq=False)
class Reporting:
    """The steps at which no station reported are not in the records, and count as missed all the same."""

    due: int
    """How many readings one station should have made."""
    overall: Floats
    """For each station, the share of those that it has, faulty ones included."""
    recent: Floats
    """The share of the last year's intervals, since it opened, in which it has a reading without a fault."""
    is_gone: Bools
    """Whether it has had no such reading for a year, and for some steps."""
    missed_by_all: float
    """The share of the steps at which no station has a reading."""
    periods: list[str]
    by_period: Floats
    """The share that it has of each year or month, as stations x periods."""
    intervals: Floats
    """The usual seconds between its readings; not finite if they have no dates, or if it has only one."""

    def has_stopped(self, availability: Floats) -> Bools:
        """Which stations are gone, or so silent by the model's `availability` that they are as good as gone."""
        return self.is_gone | (availability < SILENT)

    @classmethod
    def of(cls, series: Series, calendar: str, interval: float = 0) -> "Reporting":
        """Recent readings are due at each step of the records, or once in each `interval` if that is longer."""
        read = np.isfinite(series.values if series.unscreened is None else series.unscreened)
        usable = np.isfinite(series.values)
        if not is_dated(series.times):
            shares = read.mean(axis=0)
            return cls(
                len(read),
                shares,
                usable.mean(axis=0),
                usable.sum(axis=0) == 0,
                0,
                ["all"],
                shares[:, None],
                np.full(len(shares), np.nan),
            )
        seconds = seconds_of(series.times, calendar)
        gaps = np.diff(seconds)
        usual_gap = np.quantile(gaps, 0.5, method="lower")
        numbers = np.append(0, np.cumsum(np.rint(gaps / usual_gap).clip(1))).astype(int)
        due = int(numbers[-1]) + 1

        def first_due_from(moments: Floats) -> Ints:
            after_last_made = np.append(-1, numbers)[np.searchsorted(seconds, moments)] + 1
            return np.ceil(np.interp(moments, seconds, numbers) - _UNEVEN).clip(after_last_made).astype(int)

        def share(known: Bools, start: int, end: int) -> Floats:
            return known[(numbers >= start) & (numbers < end)].sum(axis=0) / max(end - start, 1)

        periods, starts = _periods(series.times[0], series.times[-1], calendar)
        edges = np.append(first_due_from(starts), due)
        has_steps = np.diff(edges) > 0
        by_period = np.column_stack([share(read, start, end) for start, end in pairwise(edges)])
        step, station = np.nonzero(read)
        last_year = first_due_from(seconds[-1:] - _YEAR + 1)[0]
        return cls(
            due,
            share(read, 0, due),
            _recent(usable, numbers, numbers[read.argmax(axis=0)].clip(last_year), max(round(interval / usual_gap), 1)),
            usable[numbers >= min(last_year, due - _LEAST_SILENCE)].sum(axis=0) == 0,
            1 - len(numbers) / due,
            np.array(periods)[has_steps].tolist(),
            by_period[:, has_steps],
            reading_intervals(seconds[step], station),
        )


def _recent(usable: Bools, numbers: Ints, starts: Ints, steps: int) -> Floats:
    """For each station, the share of the spans of so many steps, from its start to the end, that hold a reading."""
    span, spans = (numbers[-1] - numbers) // steps, ((numbers[-1] - starts + 1) // steps).clip(1)
    return np.array([len(np.unique(span[own & (span < count)])) / count for own, count in zip(usable.T, spans)])


def _periods(first: str, last: str, calendar: str) -> tuple[list[str], Floats]:
    """Name the years between two times, or the months of a short record, and find the second at which each starts."""
    start, end = (int(label[:4]) * 12 + int(label[5:7]) - 1 for label in (first, last))
    if end - start < _MOST_MONTHS:
        labels = month_starts(np.arange(start, end + 1))
        return [label[:7] for label in labels], seconds_of(labels, calendar)
    labels = month_starts(np.arange(start // 12, end // 12 + 1) * 12)
    return [label[:4] for label in labels], seconds_of(labels, calendar)
