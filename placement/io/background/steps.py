"""Which steps of a background belong to each step of the readings."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.grid import CHUNK_VALUES
from ...core.threads import blocks
from ..periods import DAY
from ..times import month_starts, seconds_of
from .fields import Sampler

_MONTH = 30.44 * DAY
_UNLIKE = 1.5  # steps whose lengths differ by less are taken to be alike
_LEAST_SHARE = 0.75  # of a period that the background's shorter steps must fill
_EXTREMES = {np.fmax: r"max|high|(?<![a-z])tx(?![a-z])", np.fmin: r"min(?!ut)|lowest|(?<![a-z])tn(?![a-z])"}


@dataclass(frozen=True)
class Timing:
    """How a background's times are read, where the readings have shown that its labels mislead."""

    shift: float = 0.0
    """The seconds by which the background's labels are later than those of the readings that they match."""
    instant: bool = False
    """Whether a reading is of a moment, so that the background's shorter steps are not combined."""


@dataclass(frozen=True, eq=False)
class Spans:
    """The middle and the length of each step of a dated series, in seconds."""

    middles: Floats
    lengths: Floats
    usual: float

    @classmethod
    def of(cls, times: Sequence[str], calendar: str, usual: float, *, totals: bool) -> "Spans":
        """A step of a day or more is the period that its label lies in. Shorter totals end at their label."""
        seconds = seconds_of(times, calendar)
        lengths = np.full(len(times), usual)
        if usual < 0.9 * DAY:
            return cls(seconds - totals * usual / 2, lengths, usual)
        starts = np.floor(seconds / DAY) * DAY
        if usual > 0.9 * _MONTH:
            months = round(usual / _MONTH)
            first = np.array([int(label[:4]) * 12 + (months < 12) * (int(label[5:7]) - 1) for label in times])
            starts, ends = (seconds_of(month_starts(one), calendar) for one in (first, first + months))
            lengths = ends - starts
        return cls(starts + lengths / 2, lengths, usual)


def usual_step(times: Sequence[str], calendar: str) -> float | None:
    """The seconds between most steps; None for a single one."""
    gaps = np.diff(np.unique(seconds_of(times, calendar)))
    return float(np.quantile(gaps, 0.25, method="lower")) if len(gaps) else None


def extreme_named(name: str) -> np.ufunc | None:
    """What finds the highest or the lowest of some steps, if the readings' name says that they are that."""
    return next((extreme for extreme, pattern in _EXTREMES.items() if re.search(pattern, name.lower())), None)


@dataclass(frozen=True, eq=False)
class Matching:
    """For each step of the readings: some steps of the background, and their shares, which sum to 1 if none lacks."""

    steps: Sequence[Ints]
    shares: Sequence[Floats]
    extreme: np.ufunc | None = None

    @classmethod
    def one_each(cls, steps: Sequence[int | None]) -> "Matching":
        own = [np.array([] if step is None else [step], int) for step in steps]
        return cls(own, [np.ones(len(one)) for one in own])

    @classmethod
    def in_time(
        cls, readings: Spans, own: Spans, timing: Timing, extreme: np.ufunc | None, *, totals: bool
    ) -> "Matching":
        """Shorter steps are combined. Between longer ones a state is interpolated, unless they last a day or more.

        Of forecasts for one time, the last in the file counts.
        """
        middles, from_end = np.unique(own.middles[::-1], return_index=True)
        order = len(own.middles) - 1 - from_end
        wanted = readings.middles + timing.shift
        if is_finer(own, readings) and not timing.instant:
            firsts, ends = (np.searchsorted(middles, wanted + side * readings.lengths / 2) for side in (-1, 1))
            steps = [order[first:end] for first, end in zip(firsts, ends)]
            return cls(steps, [own.lengths[one] / length for one, length in zip(steps, readings.lengths)], extreme)
        position = np.interp(wanted, middles, np.arange(len(middles)))
        nearest = np.ceil(position - 0.5).astype(int)
        near = np.abs(middles[nearest] - wanted) <= own.lengths[order[nearest]] / 2
        if totals or not is_finer(readings, own) or own.usual > 0.9 * DAY:
            return cls.one_each([step if is_near else None for step, is_near in zip(order[nearest].tolist(), near)])
        beside = order[np.column_stack([np.floor(position), np.ceil(position)]).astype(int)]
        shares = np.column_stack([1 - position % 1, position % 1])
        return cls(
            [own if is_near else own[:0] for own, is_near in zip(beside, near)],
            [own if is_near else own[:0] for own, is_near in zip(shares, near)],
        )

    def take(self, which: Sequence[int] | Ints) -> "Matching":
        return Matching([self.steps[step] for step in which], [self.shares[step] for step in which], self.extreme)

    @property
    def needed(self) -> Ints:
        return np.unique(np.concatenate(self.steps))

    def applied(self, read: Sampler, places: int) -> Floats:
        """The background at each step of the readings, as steps x places."""
        found = np.full((len(self.steps), places), np.nan, np.float32)
        for block in blocks(len(found), CHUNK_VALUES // (places * max(1, *map(len, self.steps)))):
            part = self.take(range(block.start, block.stop))
            if not len(needed := part.needed):
                continue
            values = read(needed)
            for row, steps, shares in zip(found[block], part.steps, part.shares):
                own = values[np.searchsorted(needed, steps)]
                filled = shares @ np.isfinite(own)
                enough = filled >= _LEAST_SHARE
                if self.extreme is None:
                    row[enough] = (shares @ np.nan_to_num(own))[enough] / filled[enough]
                elif enough.any():
                    row[enough] = self.extreme.reduce(own)[enough]
        return found


def is_finer(one: Spans, other: Spans) -> bool:
    return one.usual * _UNLIKE < other.usual
