"""All tests on one variable's records, and the list of what they found."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..core.arrays import Bools, Floats
from . import faults
from .neighbours import Neighbourhood

Kind = Literal["spike", "stuck", "shift", "erratic", "duplicate", "outage"]
_LEAST_STATIONS = 4  # with fewer, nothing tells which of them is wrong
_OUTAGE_SHARE = 0.05
_OUTAGE_STEPS = 10


@dataclass(frozen=True)
class Fault:
    """A stretch of one station's record, from step `first` to step `last`."""

    station: int
    kind: Kind
    first: int
    last: int
    readings: int
    """How many readings were rejected."""
    original: int | None = None
    """The station that a duplicate repeats."""


def _stretches(marked: Bools, known: Bools, kind: Kind) -> list[Fault]:
    found = []
    for station in np.flatnonzero(marked.any(axis=1)).tolist():
        steps = np.flatnonzero(known[station])
        for start, stop in faults.runs(marked[station, steps]):
            found.append(Fault(station, kind, int(steps[start]), int(steps[stop - 1]), stop - start))
    return found


def _outages(known: Bools) -> list[Fault]:
    least = max(_OUTAGE_STEPS, _OUTAGE_SHARE * known.shape[1])
    return [
        Fault(station, "outage", start, stop - 1, 0)
        for station in np.flatnonzero(known.any(axis=1)).tolist()
        for start, stop in faults.runs(~known[station])
        if stop - start >= least
    ]


def _is_showery(values: Floats) -> bool:
    """Whether readings are like rain: they start at about zero, and a few lie far above the rest."""
    low, middle, high = np.nanquantile(values, (0.02, 0.5, 0.98))
    mostly_zero = np.mean(values[np.isfinite(values)] == 0) > 0.5
    return bool(mostly_zero or (abs(low) < 0.1 * high and high - middle > 2.7 * (middle - low)))


def screen(readings: Floats, points: Floats) -> tuple[Floats, list[Fault]]:
    """A copy of the readings (steps x stations) with NaN for the rejected ones, and the faults in order."""
    values = np.array(readings.T, dtype=float, order="C")
    found = _outages(np.isfinite(values))
    if np.isfinite(values).any(axis=1).sum() < _LEAST_STATIONS:
        return values.T, found
    showery = _is_showery(values)
    around = Neighbourhood.of(values, points)

    def reject(marked: Bools, kind: Kind) -> None:
        found.extend(_stretches(marked, np.isfinite(values), kind))
        values[marked] = np.nan

    for copy, original in faults.copies(values, around).items():
        steps = np.flatnonzero(np.isfinite(values[copy] + values[original]))
        found.append(Fault(copy, "duplicate", int(steps[0]), int(steps[-1]), len(steps), original))
        values[copy, steps] = np.nan
    reject(faults.stuck(values, around), "stuck")
    reject(faults.unrelated(values, around), "erratic")
    if any(fault.readings > len(readings) / 10 for fault in found):
        around = Neighbourhood.of(values, points)
    if showery:
        reject(faults.inflated(values, around), "shift")
    else:
        reject(faults.erratic(values, around), "erratic")
        reject(faults.shifts(values, around), "shift")
    reject(faults.spikes(values, around, showery=showery), "spike")
    return np.ascontiguousarray(values.T), sorted(found, key=lambda fault: (fault.station, fault.first))
