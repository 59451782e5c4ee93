"""Stretches of one station's steps."""

import numpy as np

from ..core.arrays import Bools, Floats, Ints

_LEAST_VOTES = 6, 30  # in a short record and in a long one
_FEW_VOTES = 3


def runs(marked: Bools) -> list[tuple[int, int]]:
    """The start and the stop of each unbroken stretch of marked steps."""
    edges = np.flatnonzero(np.diff(marked, prepend=False, append=False))
    return list(zip(edges[::2].tolist(), edges[1::2].tolist()))


def least_votes(steps: int) -> float:
    """The sum of votes that shows a fault. A longer record has more stretches that gather some by chance."""
    return float(np.clip(steps / 20, *_LEAST_VOTES))


def highest_sums(votes: Floats) -> Floats:
    """The highest sum of any stretch, along the last axis."""
    totals = np.cumsum(votes, axis=-1)
    return (totals - np.minimum.accumulate(totals, axis=-1).clip(max=0)).max(axis=-1)


def most_voted(votes: Floats) -> slice | None:
    """The stretch whose votes, each from -1 to 1, have the highest sum; None if that shows no fault.

    It is extended to either end of the record if few of the steps on the way vote against it.
    """
    totals = np.append(0, np.cumsum(votes))
    stop = int((totals - np.minimum.accumulate(totals)).argmax())
    start = stop - int(totals[stop::-1].argmin())
    if totals[stop] - totals[start] < least_votes(len(votes)):
        return None
    few = max(_FEW_VOTES, (totals[stop] - totals[start]) / 20)
    if totals[start] > -few:
        start = 0
    if totals[-1] - totals[stop] > -few:
        stop = len(votes)
    return slice(start, stop)


def widened(steps: Ints, stretch: slice, own: Floats) -> Ints:
    """The steps with a reading in a stretch of the judged `steps`, and up to the next judged one either way."""
    start = steps[stretch.start - 1] + 1 if stretch.start else 0
    stop = steps[stretch.stop] if stretch.stop < len(steps) else len(own)
    return start + np.flatnonzero(np.isfinite(own[start:stop]))
