"""Verifying chances as a forecaster does: Brier score, hits, false alarms and reliability, with intervals."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from ..core.arrays import Floats, Ints
from ..runs.entry import Interval
from ..runs.event_entries import WARNING_CHANCES, ReliabilityPoint, Verification
from ..scoring.event_replay import Forecasts
from . import intervals

_BINS = len(WARNING_CHANCES) + 1
_RELIABILITY_EDGES = (0, 1, 3, 5, 7, 9, 11, 13, 15, 17, 19)  # the first bin of each point of the diagram
_LEAST_FOR_RELIABILITY = 20  # forecasts
_HALF_CASE = 0.5  # is added to a count, so that none of a kind does not read as certainty


@dataclass(frozen=True, eq=False)
class Tally:
    """Sums over forecasts as blocks x bins of the chance. Blocks are stretches of time, or single stations."""

    counts: Floats
    events: Floats
    chances: Floats
    squares: Floats

    @classmethod
    def of(cls, forecasts: Forecasts, block: Ints) -> "Tally":
        """`block` numbers the forecasts' steps as a column, or their places as a row."""
        chances, came = forecasts.chances, forecasts.came
        slot = (block * _BINS + np.searchsorted(WARNING_CHANCES, chances, side="right")).ravel()

        def summed(values: Floats | float) -> Floats:
            weights = (forecasts.weights * values).ravel()
            return np.bincount(slot, weights, (int(block.max()) + 1) * _BINS).reshape(-1, _BINS).astype(float)

        return cls(summed(1.0), summed(came.astype(float)), summed(chances), summed((chances - came) ** 2))

    @classmethod
    def joined(cls, tallies: Sequence["Tally"]) -> "Tally":
        """Put the blocks of some tallies together."""
        return cls(*(np.vstack(sums) for sums in zip(*(vars(one).values() for one in tallies))))

    @classmethod
    def mean(cls, tallies: Sequence["Tally"]) -> "Tally":
        """Average the tallies of several networks on the same blocks."""
        return cls(*(np.mean(sums, axis=0) for sums in zip(*(vars(one).values() for one in tallies))))

    @property
    def brier(self) -> float:
        return float(self.squares.sum() / max(self.counts.sum(), 1e-300))


@dataclass(frozen=True)
class Outlook:
    """What the figures of a tally are to hold for."""

    blocks: float
    """How many blocks the later period, or the later places, are worth."""
    change: float
    """The margin in logarithms for what no block shows, such as another network and another climate."""

    def margin(self, above: Floats, below: Floats) -> float:
        """Half the width of the interval for the logarithm of a ratio of sums over the blocks."""
        count = len(above)
        above, below = (sums + _HALF_CASE / count for sums in (above, below))
        among_blocks = intervals.margin(above / above.mean() - below / below.mean(), 1, count, self.blocks) or 0.0
        return math.hypot(among_blocks, self.change)

    def ratio(self, above: Floats, below: Floats) -> Interval:
        """The ratio of two sums over the blocks."""
        value = float(above.sum() / max(below.sum(), 1e-300))
        factor = math.exp(self.margin(above, below))
        return Interval(value=value, low=value / factor, high=value * factor)

    def cases(self, some: Floats, events: Floats) -> Interval:
        """The count of some cases for each event. It may be above 0 although none was seen."""
        found = self.ratio(some, events)
        unseen = intervals.NORMAL_MARGIN**2 / max(float(events.sum()), 1.0)
        return found.model_copy(update={"high": max(found.high, unseen)})

    def share(self, some: Floats, others: Floats) -> Interval:
        """The share of some cases among them and the others."""
        counts = float(some.sum()), float(others.sum())
        value = counts[0] / max(sum(counts), 1e-300)
        log_odds = math.log((counts[0] + _HALF_CASE) / (counts[1] + _HALF_CASE))
        margin = self.margin(some, others)
        if not min(counts) > 0:
            margin = math.hypot(margin, intervals.NORMAL_MARGIN / math.sqrt(_HALF_CASE))
        low, high = (float(expit(log_odds + side * margin)) for side in (-1, 1))
        return Interval(value=value, low=min(low, value), high=max(high, value))


def verification_of(tally: Tally, outlook: Outlook, standing: float) -> Verification | None:
    """The figures of some forecasts, unless the event never came."""
    events = tally.events.sum(axis=1)
    if not events.sum() > 0:
        return None
    first_bins = range(1, _BINS)
    hits = [tally.events[:, first:].sum(axis=1) for first in first_bins]
    warnings = [tally.counts[:, first:].sum(axis=1) for first in first_bins]
    return Verification(
        standing=standing,
        events=round(float(events.sum())),
        frequency=float(events.sum() / tally.counts.sum()),
        brier=outlook.ratio(tally.squares.sum(axis=1), tally.counts.sum(axis=1)),
        caught=[outlook.share(own, (events - own).clip(0)) for own in hits],
        false_alarms=[outlook.cases((every - own).clip(0), events) for every, own in zip(warnings, hits)],
        reliability=_reliability(tally),
    )


def _reliability(tally: Tally) -> list[ReliabilityPoint]:
    """Its intervals are those of the check itself, so that they show which departures are more than chance."""
    counts, events, chances = (
        np.add.reduceat(sums, _RELIABILITY_EDGES, axis=1).T for sums in (tally.counts, tally.events, tally.chances)
    )
    own_blocks = Outlook(blocks=math.inf, change=0.0)
    return [
        ReliabilityPoint(
            chance=float(given.sum() / every.sum()),
            share=float(every.sum() / counts.sum()),
            observed=own_blocks.share(came, (every - came).clip(0)),
        )
        for every, came, given in zip(counts, events, chances)
        if every.sum() >= _LEAST_FOR_RELIABILITY
    ]


def gain_in_brier(own: Tally, other: Tally, blocks: float, luck: float) -> Interval | None:
    """The share by which one Brier score is below another on the same blocks. `luck` is that of single networks."""
    if not other.brier > 0:
        return None
    margin = Outlook(blocks, luck).margin(own.squares.sum(axis=1), other.squares.sum(axis=1))
    return intervals.gain_interval(own.brier / other.brier, margin)


def carried(figures: Verification, ratio: float) -> tuple[list[Interval], list[Interval]]:
    """The shares caught and the false alarms of a network whose Brier score for each event is `ratio` times as high.

    Misses and false alarms both grow in step with the errors near the threshold, as the Brier score does. A power
    does that for few misses, and keeps a share below 1.
    """
    return (
        [Interval(**{end: share**ratio for end, share in one}) for one in figures.caught],
        [Interval(**{end: count * ratio for end, count in one}) for one in figures.false_alarms],
    )
