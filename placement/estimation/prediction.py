"""An interpolator's estimates at all steps of a series, with kriging's own standard errors where it has any."""

import copy
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import replace
from functools import partial

import numpy as np

from ..core.arrays import Bools, Floats, Ints, known_places, known_steps
from ..core.errors import InputError, note
from ..core.progress import Progress, silent
from ..core.threads import blocks, parallel_map
from ..geostat.neighbourhoods import Neighbourhoods
from ..geostat.series import KrigedSeries
from ..interpolation.base import BuiltIn, Interpolator, least_stations, name_of, refit
from ..interpolation.kernel_method import FEW
from ..interpolation.kriging import Kriging
from ..interpolation.sample import Locations, Sample
from .estimates import Estimates
from .trend import Trend

_AT_ONCE = 2_500_000  # values of a block of places


def skipping_unsolved(steps: int) -> AbstractContextManager[None]:
    """In a series, pass over a step that the interpolator cannot solve. With a single step, its error is raised."""
    return suppress(InputError) if steps > 1 else nullcontext()


def place_blocks(places: int, steps: int) -> list[slice]:
    """Cut the places of a map into blocks of bounded size."""
    return blocks(places, max(256, min(4096, _AT_ONCE // steps)))


def with_and_without_background(
    sample: Sample, places: Locations, estimates: Estimates, fill: Callable[[Sample, Ints, Ints, Estimates], None]
) -> None:
    """Have `fill` estimate some steps and places: with the background where that is known, and else without."""
    steps, everywhere = np.arange(len(sample.values)), np.arange(len(places.points))
    if sample.background is None or places.background is None:
        fill(sample, steps, everywhere, estimates)
        return
    usable = known_steps(sample.background + sample.values)
    covered = np.isfinite(places.background) & usable[:, None]
    if covered.all():
        fill(sample, steps, everywhere, estimates)
        return
    variants = (replace(sample, background=None), steps, ~covered), (sample, steps[usable], covered[usable])
    for own, rows, counts in variants:
        if len(some := np.flatnonzero(counts.any(axis=0))):
            found = Estimates.empty(len(rows), len(some), estimates.values.dtype.type)
            fill(own.during(rows), rows, some, found)
            estimates.put(rows, some, found, counts[:, some])


def predict(
    method: Interpolator,
    sample: Sample,
    places: Locations,
    estimates: Estimates,
    progress: Progress = silent,
    wanted: Bools | None = None,
    finish: Callable[[Sample, Ints, Estimates], None] | None = None,
) -> None:
    """Tune to a sample, and fill in the estimates at some places. Those that are not `wanted` may be left out.

    `finish` may change what was found with the background, and what was found without. It is told the steps of each.
    """

    def fill(own: Sample, steps: Ints, some: Ints, found: Estimates) -> None:
        trend = Trend.fit(method, own)
        parts = place_blocks(len(some), len(steps))
        targets = np.vstack(parallel_map(lambda part: trend.columns(places.take(some[part]).during(steps)), parts))
        columns = trend.columns(own.locations)
        rest = own.values - trend.at(own.locations)
        if isinstance(trend.method, BuiltIn):
            note(*trend.method.remarks(columns))
        _krige_together(trend.method, columns, rest, targets, found, progress)
        needed = np.isnan(found.values) if wanted is None else np.isnan(found.values) & wanted[np.ix_(steps, some)]
        _step_by_step(trend.method, columns, rest, targets, found, progress, needed)
        for part in parts if trend.background is not None else ():
            found.values[:, part] += trend.at(places.take(some[part]).during(steps))
        if finish is not None:
            finish(own, steps, found)

    with_and_without_background(sample, places, estimates, fill)


def _krige_together(
    method: Interpolator, columns: Floats, values: Floats, targets: Floats, estimates: Estimates, progress: Progress
) -> None:
    """Krige from one system all the steps that allow it. Where no station near reports, the estimates stay NaN."""
    if not isinstance(method, Kriging) or not (together := method.steps_together(columns, values)).any():
        return
    stations = method.embed(columns)
    departures = values[together] - method.offset(stations)
    area = Neighbourhoods.of(columns[:, : method.dimensions], known_places(departures))
    done = 0
    for used, own in area.around(targets[:, : method.dimensions]):
        series = KrigedSeries(method, stations[used], departures[:, used])

        def fill(part: Ints, series: KrigedSeries = series) -> None:
            places = method.embed(targets[part])
            found = series.at(places, estimates.errors.dtype.type)
            estimates.values[np.ix_(together, part)] = found.value + method.offset(places)
            estimates.errors[np.ix_(together, part)] = np.sqrt(found.variance)

        parts = [own[part] for part in place_blocks(len(own), len(departures) + 2 * len(used))]
        for group in blocks(len(parts), 16):
            progress("Mapping", done, len(targets))
            parallel_map(fill, parts[group])
            done += sum(map(len, parts[group]))


def _step_by_step(
    method: Interpolator,
    columns: Floats,
    values: Floats,
    targets: Floats,
    estimates: Estimates,
    progress: Progress,
    wanted: Bools,
) -> None:
    def fill(step: int) -> None:
        known = np.isfinite(values[step])
        some = wanted[step]
        if known.sum() < least_stations(method) and len(values) > 1:
            return
        with skipping_unsolved(len(values)):
            if isinstance(method, Kriging):
                found = copy.copy(method).fit(columns[known], values[step, known]).estimate(targets[some])
                estimates.values[step, some], estimates.errors[step, some] = found.value, np.sqrt(found.variance)
            else:
                estimates.values[step, some] = _refitted(method, columns[known], values[step, known], targets[some])

    if len(steps := np.flatnonzero(wanted.any(axis=1))):
        parallel_map(fill, steps.tolist(), partial(progress, "Mapping"))


def _refitted(method: Interpolator, points: Floats, values: Floats, targets: Floats) -> Floats:
    """A regressor that refuses very few readings, as one of five neighbours does, has too few stations."""
    try:
        return refit(method, points, values, targets)
    except ValueError as error:
        if isinstance(error, InputError) or len(values) >= FEW:
            raise
        raise InputError(f"'{name_of(method)}' failed on {len(values)} station(s), so add some: {error}") from error
