"""Reading a background for some readings."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...core.arrays import Bools, Floats, Ints
from ...core.errors import InputError, note
from ...core.quantities import is_precipitation
from ...core.stations import Readings, Stations
from ..periods import DAY
from ..tables.options import TableOptions
from ..times import is_dated
from ..units import Scale, amount_and_period, is_same_unit, kind_of_unit, scale_between
from .fields import GriddedBackground, Sampler, StationBackground, open_background
from .steps import Matching, Spans, Timing, extreme_named, is_finer, usual_step

LEAST_COVERED = 5
"""The fewest stations at which a background can be weighed."""
_MOST_FOR_TIMING = 200  # stations, and steps
_LEAST_FOR_TIMING = 12  # steps
_CLEARLY_BETTER = 0.85  # of the variance that the background leaves unexplained as it is labelled
_SAME = 0.7  # the share of the stations at which a copy of the readings equals them; merged ones differ
_RUNNING = 0.7  # the share of wet steps after which no value falls, in a total since a forecast's start


class Uncovered(InputError):
    """A background has no value at the steps or the stations of the readings."""


@dataclass(frozen=True, eq=False)
class Background:
    """A background that can be asked for at any places."""

    series: GriddedBackground | StationBackground
    matching: Matching
    timing: Timing
    scale: Scale
    factors: Floats | None = None
    """For totals and rates: what each of its own steps is multiplied by, to be an amount per second."""
    seconds: Floats | None = None
    """For totals and rates: the seconds to which each reading refers."""
    running: Bools | None = None
    """Which of its own steps include the total of the step before."""

    @property
    def source(self) -> str:
        return self.series.source

    def require_gridded(self) -> None:
        if not isinstance(self.series, GriddedBackground):
            raise InputError(
                f"{self.source} has the background at stations only, and a map on a grid needs it in every cell. Give "
                "it as a grid, or estimate at its stations with --at."
            )

    def during(self, steps: Ints) -> "Background":
        """Keep some steps of the readings."""
        seconds = None if self.seconds is None else self.seconds[steps]
        return replace(self, matching=self.matching.take(steps), seconds=seconds)

    def _sampler(self, places: Stations) -> Sampler:
        as_written = self.series.sampler(places)

        def read(steps: Ints) -> Floats:
            values = as_written(steps)
            if self.running is not None and (later := self.running[steps]).any():
                values[later] -= as_written(steps[later] - 1)
            return values if self.factors is None else values * self.factors[steps, None]

        return read

    def at(self, places: Stations) -> Floats:
        """Its values in the readings' unit, as their steps x places; NaN where it is missing."""
        values = self.matching.applied(self._sampler(places), len(places))
        values *= self.scale.factor if self.seconds is None else self.scale.factor * self.seconds[:, None]
        values += self.scale.offset
        return values


def read_background(
    source: Any,
    stations: Stations,
    readings: Readings,
    options: TableOptions | None = None,
    select: Mapping[str, str] | None = None,
    timing: Timing | None = None,
) -> Background:
    """Match a background to some readings. Without a `timing`, they show how its times are to be read.

    A table is read with the readings' `options`.
    """
    series = open_background(source, readings.name, options, select or {})
    own = series.field
    totals = is_precipitation(f"{readings.name} {readings.label}") or is_precipitation(own.name)
    background = Background(series, Matching((), ()), Timing(), _scale(own.unit, readings.unit, totals=totals))
    if not (is_dated(own.times) and is_dated(readings.times)) or len(own.times) == len(readings.times) == 1:
        background = replace(background, matching=_by_label(series, readings))
    else:
        background = _in_time(background, stations, readings, timing, totals=totals)
    if not len(background.matching.needed):
        raise Uncovered(
            f"{series.source}: the background has no time step of the readings. It runs from {min(own.times)} to "
            f"{max(own.times)}, and they from {readings.times[0]} to {readings.times[-1]}. Give one for their period, "
            "or drop --background."
        )
    return background


def _scale(own: str, wanted: str, *, totals: bool) -> Scale:
    """The scale to the readings' unit, if both are known. Rain without a unit is taken to be in millimetres."""
    if totals:
        own, wanted = (amount_and_period(unit)[0] or "mm" for unit in (own, wanted))
    if not own or not wanted or is_same_unit(own, wanted):
        return Scale()
    if kind_of_unit(own) and kind_of_unit(own) == kind_of_unit(wanted):
        note(f"The background was converted from {own} to {wanted}.")
        return scale_between(own, wanted)
    note(f"The background is in {own} and the readings in {wanted}. Its fitted weight has to make up for that.")
    return Scale()


def _by_label(series: GriddedBackground | StationBackground, readings: Readings) -> Matching:
    """A single step holds at all times. Steps without dates must have the readings' labels."""
    times = series.field.times
    if len(times) == 1:
        if is_dated([*times, *readings.times]) and times[0][:10] != readings.times[0][:10]:
            note(f"{series.source}: the background is of {times[0]}, and the readings of {readings.times[0]}.")
        return Matching.one_each([0] * len(readings.times))
    if readings.times == ("",):
        raise InputError(
            f"{series.source}: the background has {len(times)} time steps, and the readings have no time. Add a column "
            "of times, or give a background of one step."
        )
    steps = {label: step for step, label in enumerate(times)}
    return Matching.one_each([steps.get(label) for label in readings.times])


def _spans(series: GriddedBackground | StationBackground, readings: Readings, *, totals: bool) -> tuple[Spans, Spans]:
    """The steps of the readings, and those of the background. A single reading at midnight stands for its day."""
    calendar = readings.calendar if readings.calendar == series.field.calendar else ""
    try:
        wanted, own = (usual_step(times, calendar) for times in (readings.times, series.field.times))
        if wanted is None and own is not None:
            wanted = max(own, DAY) if readings.times[0][10:] in ("", "T00:00:00") else own
        wanted = wanted or DAY
        spans = Spans.of(readings.times, calendar, wanted, totals=totals)
        return spans, Spans.of(series.field.times, calendar, own or wanted, totals=totals)
    except ValueError as error:
        raise InputError(f"{series.source} and the readings have different calendars. Convert one of them.") from error


def _in_time(
    background: Background, stations: Stations, readings: Readings, timing: Timing | None, *, totals: bool
) -> Background:
    series = background.series
    wanted, own = _spans(series, readings, totals=totals)
    extreme = None if totals else extreme_named(readings.name)

    def matching(timing: Timing, spans: Spans = wanted) -> Matching:
        return Matching.in_time(spans, own, timing, extreme, totals=totals)

    labelled = Timing(instant=wanted.usual < 0.9 * DAY and not totals and extreme is None)
    rng = np.random.default_rng(0)
    some = np.sort(rng.permutation(len(stations))[:_MOST_FOR_TIMING])
    if totals:
        per_own, per_wanted = amount_and_period(series.field.unit)[1], amount_and_period(readings.unit)[1]
        running = None if per_own else _running_totals(series.sampler(stations.take(some)), matching(labelled).needed)
        background = replace(
            background,
            factors=1 / (np.full(len(own.lengths), per_own) if per_own else own.lengths),
            seconds=np.full(len(wanted.lengths), per_wanted) if per_wanted else wanted.lengths,
            running=None if running is None else np.isin(np.arange(len(own.lengths)), running),
        )
    if timing is None:
        steps = np.sort(rng.permutation(len(readings.times))[:_MOST_FOR_TIMING])
        few = Spans(wanted.middles[steps], wanted.lengths[steps], wanted.usual)
        others = _other_timings(labelled, wanted, own, may_be_instant=not totals and extreme is None)
        read = background._sampler(stations.take(some))
        timing = _best_timing(
            [labelled, *others], lambda one: matching(one, few), read, readings.values[np.ix_(steps, some)]
        )
    if is_finer(wanted, own):
        note(
            f"{series.source}: the background's steps are {_span(own.usual)} apart, so each was spread over several "
            "readings. If steps are only missing, add them as missing values."
        )
    if timing != labelled:
        note(f"{series.source}: {_described(timing, labelled)}")
    return replace(background, matching=matching(timing), timing=timing)


def _running_totals(read: Sampler, steps: Ints) -> Ints | None:
    """The steps that include the total of the step before, if the background counts rain from a forecast's start."""
    steps = steps[steps > 0]
    if not len(steps):
        return None
    needed = np.union1d(steps, steps - 1)
    values = read(needed)
    now, before = (values[np.searchsorted(needed, one)] for one in (steps, steps - 1))
    rising = (now < before * (1 - 1e-3)).sum(axis=1) == 0
    wet = ((before > 0) & np.isfinite(now)).sum(axis=1) >= LEAST_COVERED
    if wet.sum() < 3 or rising[wet].mean() < _RUNNING or (now > before)[wet & rising].any(axis=1).mean() < 0.1:
        return None
    note("The background counts rain from the start of a forecast, so each step's own amount was taken.")
    starts = steps[~rising]
    period = int(np.gcd.reduce(np.diff(starts))) if len(starts) > 2 else 0
    if period > 1:  # after a nearly dry forecast, the next may start higher
        rising &= (steps - starts[0]) % period > 0
    return steps[rising]


def _other_timings(labelled: Timing, readings: Spans, own: Spans, *, may_be_instant: bool) -> list[Timing]:
    """Shifts of up to two steps or 14 hours, as a time zone or a day of rain from 07:00 to 07:00 may need."""
    reach = max(14 * 3600, (1 if is_finer(own, readings) else 2) * readings.usual)
    stride = own.usual * np.ceil(reach / own.usual / 30)
    shifts = stride * np.arange(-(reach // stride), reach // stride + 1)
    kinds = (False, True) if may_be_instant and is_finer(own, readings) else (labelled.instant,)
    return [Timing(shift, instant) for shift in shifts.tolist() for instant in kinds]


def _best_timing(
    timings: list[Timing], matching: Callable[[Timing], Matching], read: Sampler, readings: Floats
) -> Timing:
    """The first timing, unless the background follows the readings clearly better with another."""
    matchings = [matching(one) for one in timings]
    if sum(len(own) > 0 for own in matchings[0].steps) < _LEAST_FOR_TIMING:
        return timings[0]
    needed = np.unique(np.concatenate([one.needed for one in matchings]))
    values = read(needed)
    first, *others = (
        one.applied(lambda steps: values[np.searchsorted(needed, steps)], readings.shape[1]) for one in matchings
    )
    ratios = []
    for other in others:
        known = np.isfinite(readings + first + other)
        is_enough = known.any(axis=1).sum() >= _LEAST_FOR_TIMING
        ratios.append(_unexplained(readings, other, known) / _unexplained(readings, first, known) if is_enough else 1)
    return timings[1 + int(np.argmin(ratios))] if min(ratios) < _CLEARLY_BETTER else timings[0]


def _unexplained(readings: Floats, background: Floats, known: Bools) -> float:
    """The share of the readings' changes in time that a background does not follow."""
    counts = known.sum(axis=0).clip(1)
    own, other = (
        np.where(known, one - np.where(known, one, 0).sum(axis=0) / counts, 0) for one in (readings, background)
    )
    sizes = np.sum(own**2) * np.sum(other**2)
    return 1 + 1e-9 - (max(float(np.sum(own * other)), 0) ** 2 / sizes if sizes > 0 else 0)


def _span(seconds: float) -> str:
    hours = abs(seconds) / 3600
    return f"{hours:.3g} hour(s)" if hours < 48 else f"{hours / 24:.3g} days"


def _described(timing: Timing, labelled: Timing) -> str:
    changes = []
    if timing.shift:
        changes.append(
            f"its steps that are labelled {_span(timing.shift)} {'later' if timing.shift > 0 else 'earlier'}"
        )
    if timing.instant != labelled.instant:
        changes.append("one moment of each step" if timing.instant else "its mean over each step")
    return (
        f"the readings clearly fit the background better with {' and '.join(changes)}, so it was taken that way. Check "
        "the time zones, and whether times mark the start or the end of a period."
    )


def require_coverage(background: Background, values: Floats, readings: Floats, name: str) -> None:
    """Check a background's values at the stations, and tell of the readings that it lacks."""
    both = np.isfinite(readings + values)
    if (covered := int(both.any(axis=0).sum())) < LEAST_COVERED:
        raise InputError(
            f"{background.source}: the background has values at {covered} of the {readings.shape[1]} stations, and its "
            f"weight needs {LEAST_COVERED}. Drop --background, or check its area, its times and its coordinate system."
        )
    differs = both & ~np.isclose(values, readings, rtol=1e-5, atol=0)
    telling = (both & (readings != 0)).any(axis=0)
    if np.ptp(readings[both]) and (telling & ~differs.any(axis=0)).sum() > _SAME * telling.sum():
        raise InputError(
            f"{background.source}: the background equals the readings of '{name}', so nothing could check it. Name "
            "its own variable, as in --background FILE:VARIABLE."
        )
    note_gaps(background, values, readings)


def note_gaps(background: Background, values: Floats, readings: Floats) -> None:
    """Tell of the steps and the stations that have readings, and no background."""
    known = np.isfinite(readings)
    both = known & np.isfinite(values)
    steps, stations = (int((known.any(axis=axis) & ~both.any(axis=axis)).sum()) for axis in (1, 0))
    parts = [f"{count:,} {kind}" for count, kind in ((steps, "step(s)"), (stations, "station(s)")) if count]
    if parts:
        note(f"{background.source}: the background lacks {' and '.join(parts)}. It counts where it is known.")


def require_reach(background: Background, values: Floats) -> None:
    """Check a background's values at the places to estimate, and tell of those that it lacks."""
    outside = np.isnan(values).all(axis=0)
    if outside.all():
        raise InputError(
            f"{background.source}: the background has no value at any place to estimate. Give one that holds those "
            "places as well as the stations, or drop it."
        )
    if outside.any():
        note(f"{outside.sum():,} of {outside.size:,} places lie outside the background, and were estimated without it.")
