"""How often and how completely each station has reported."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from ..core.observations import Series
from ..io.periods import DAY, reading_intervals
from ..io.times import is_dated, month_starts, seconds_of

_YEAR = 365 * DAY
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
    """The share of the last year's that it has, without faulty ones."""
    periods: list[str]
    by_period: Floats
    """The share that it has of each year or month, as stations x periods."""
    intervals: Floats
    """The usual seconds between its readings; not finite if they have no dates, or if it has only one."""

    @classmethod
    def of(cls, series: Series, calendar: str) -> "Reporting":
        read = np.isfinite(series.values if series.unscreened is None else series.unscreened)
        usable = np.isfinite(series.values)
        if not is_dated(series.times):
            shares = read.mean(axis=0)
            return cls(len(read), shares, usable.mean(axis=0), ["all"], shares[:, None], np.full(len(shares), np.nan))
        seconds = seconds_of(series.times, calendar)
        gaps = np.diff(seconds)
        numbers = np.append(0, np.cumsum(np.rint(gaps / np.quantile(gaps, 0.5, method="lower")).clip(1)))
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
        return cls(
            due,
            share(read, 0, due),
            share(usable, first_due_from(seconds[-1:] - _YEAR + 1)[0], due),
            np.array(periods)[has_steps].tolist(),
            by_period[:, has_steps],
            reading_intervals(seconds[step], station),
        )


def _periods(first: str, last: str, calendar: str) -> tuple[list[str], Floats]:
    """Name the years between two times, or the months of a short record, and find the second at which each starts."""
    start, end = (int(label[:4]) * 12 + int(label[5:7]) - 1 for label in (first, last))
    if end - start < _MOST_MONTHS:
        labels = month_starts(np.arange(start, end + 1))
        return [label[:7] for label in labels], seconds_of(labels, calendar)
    labels = month_starts(np.arange(start // 12, end // 12 + 1) * 12)
    return [label[:4] for label in labels], seconds_of(labels, calendar)
