"""All tests on one variable's records, and the list of what they found."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from ..core.observations import Series
from . import faults
from .clocks import out_of_step
from .neighbours import Neighbourhood
from .setting import Setting
from .stretches import runs
from .units import other_unit
from .weather import conceivable_departure, frequent_weather, local_weather

Kind = Literal["position", "unit", "timing", "spike", "stuck", "shift", "erratic", "duplicate", "outage"]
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
    suspicion: str = ""
    """The other position, the other unit or the lag, in words."""
    departure: float | None = None
    """The RMS difference of the readings from the neighbours' estimate, if they might be weather."""

    @classmethod
    def at(cls, station: int, kind: Kind, steps: Ints, **details: Any) -> "Fault":
        """The fault that rejects a station's readings at some steps, which are in order."""
        return cls(station, kind, int(steps[0]), int(steps[-1]), len(steps), **details)


def _stretches(marked: Bools, values: Floats, expected: Floats, kind: Kind, setting: Setting) -> list[Fault]:
    found = []
    for station in np.flatnonzero(marked.any(axis=1)).tolist():
        steps = np.flatnonzero(np.isfinite(values[station]))
        misses = np.nan_to_num(values[station, steps] - expected[station, steps])
        conceivable = conceivable_departure(expected[station], setting)
        for start, stop in runs(marked[station, steps]):
            departure = float(np.sqrt(np.mean(misses[start:stop] ** 2)))
            doubt = None if departure > conceivable else departure
            found.append(Fault.at(station, kind, steps[start:stop], departure=doubt))
    return found


def _outages(known: Bools) -> list[Fault]:
    """The long silences of each station. The time before it opened is none."""
    least = max(_OUTAGE_STEPS, _OUTAGE_SHARE * known.shape[1])
    return [
        Fault(station, "outage", start, stop - 1, 0)
        for station in np.flatnonzero(known.any(axis=1)).tolist()
        for start, stop in runs(~known[station])
        if start > 0 and stop - start >= least
    ]


def screen(series: Series, points: Floats, heights: Floats) -> tuple[Floats, list[Fault]]:
    """A copy of the readings (steps x stations) with NaN for the rejected ones, and the faults in order."""
    values = np.array(series.values.T, dtype=float, order="C")
    found = _outages(np.isfinite(values))
    if np.isfinite(values).any(axis=1).sum() < _LEAST_STATIONS or values.shape[1] < 2:
        return values.T, found
    setting = Setting.of(series, points, heights)

    def reject_explained(stretches: list[tuple[int, Ints, str]], kind: Kind) -> bool:
        for station, steps, suspicion in stretches:
            found.append(Fault.at(station, kind, steps, suspicion=suspicion))
            values[station, steps] = np.nan
        return bool(stretches)

    def reject(marked: Bools, kind: Kind) -> None:
        found.extend(_stretches(marked, values, around.expected, kind, setting))
        values[marked] = np.nan

    def unless_weather(marked: Bools) -> Bools:
        return marked if setting.showery else marked & ~local_weather(marked, values, around, setting)

    while reject_explained(other_unit(values, setting), "unit"):
        pass
    around = Neighbourhood.of(values, points)
    if reject_explained(out_of_step(values, around, setting), "timing"):
        around = Neighbourhood.of(values, points)
    explained = len(found)
    for copy, original in faults.copies(values, around).items():
        steps = np.flatnonzero(np.isfinite(values[copy] + values[original]))
        found.append(Fault.at(copy, "duplicate", steps, original=original))
        values[copy, steps] = np.nan
    reject(faults.stuck(values, around, setting), "stuck")
    reject(faults.unrelated(values, around), "erratic")
    if any(fault.readings > values.shape[1] / 10 for fault in found[explained:]):
        around = Neighbourhood.of(values, points)
    if setting.showery and setting.quantity == "rain":
        reject(faults.inflated(values, around, setting), "shift")
    elif not setting.showery:
        jumpy = faults.erratic(values, around)
        reject(jumpy & ~frequent_weather(jumpy, values, around, setting), "erratic")
        reject(unless_weather(faults.shifts(values, around)), "shift")
    reject(unless_weather(faults.spikes(values, around, showery=setting.showery)), "spike")
    return np.ascontiguousarray(values.T), sorted(found, key=lambda fault: (fault.station, fault.first))
