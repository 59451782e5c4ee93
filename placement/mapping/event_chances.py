"""The chance of an event at each place and step of a map."""

import numpy as np

from ..core.arrays import Floats
from ..core.errors import InputError, note
from ..core.events import Event, between_readings, happens, levels_of, require_steps_for, threshold_in_words
from ..core.stations import Readings
from ..core.targets import Targets
from ..core.threads import blocks, parallel_map
from ..estimation.amount_chances import AmountChances
from ..estimation.amounts import Amounts
from ..estimation.chances import chances, falls_in_showers
from ..estimation.estimates import Estimates
from ..estimation.prediction import place_blocks
from ..model.positions import Positions
from ..model.stored import RunContext, StoredModel
from ..runs.run import Run
from ..runs.siting import ErrorBasis
from ..scoring.site_weather import climate_at
from .destinations import Chances
from .request import Made

_VALUES_AT_ONCE = 10_000_000


def event_of(below: float | str | None, above: float | str | None, *, has_run: bool) -> Event | None:
    """The event that a map is asked to give the chance of, if any."""
    if below is None and above is None:
        return None
    if below is not None and above is not None:
        raise InputError("A map gives the chance of one event. Drop --below or --above, and map once for each.")
    event = Event(below=below, above=above)
    if event.percentile is not None and not has_run:
        raise InputError(
            f"--{event.side}=p{event.percentile:g} needs each place's history. Give the --run of a plan, or a "
            "threshold in the variable's unit."
        )
    return event


def local_percentiles(
    event: Event | None, run: Run, model: StoredModel, variable: int, places: Positions
) -> Floats | None:
    """Each place's threshold from the history that a run keeps, if the event is set by a percentile."""
    if event is None or event.percentile is None:
        return None
    context = RunContext(ErrorBasis(modelled=True), {"_variables": model.scaled_variables}, needs_every_step=True)
    any_target = Targets(model.sites.targets.sites[:1], np.ones(1))
    levels = np.empty(len(places))
    steps = run.record.variables[variable].steps
    for part in blocks(len(places), max(100, _VALUES_AT_ONCE // steps)):
        problem, index = model.problem(places.take(np.arange(len(places))[part]), any_target, context)
        history = climate_at(problem.by_variable[variable], problem.sites.site_of(index))
        if len(history) == 1 < steps:
            raise InputError(
                "The run's history was too long to be kept, so it has no percentiles. Give a threshold in the "
                "variable's unit."
            )
        require_steps_for(event, len(history))
        levels[part] = levels_of(event, history)
    return levels


def chances_on_map(event: Event, made: Made, series: Readings, bounds: tuple[float, float]) -> Chances:
    """Find the chances from estimates that are not yet clipped to their bounds. `series` holds all steps read."""
    estimates, percentiles = made.estimates, made.percentiles
    steps, places = estimates.values.shape
    given = np.full(places, event.level) if percentiles is None else percentiles
    levels = between_readings(event, given, series.values)
    of_amount = None
    if falls_in_showers(series.name, series.values):
        amounts = Amounts.of(made.sample, series.values)
        of_amount = AmountChances.fit(event, amounts, made.sample.values, made.left_out())
    found = np.empty_like(estimates.values)

    def fill(part: slice) -> None:
        own = Estimates(estimates.values[:, part], estimates.errors[:, part])
        at_lowest, at_highest = (happens(event, np.array(bound), given[part]) for bound in bounds)
        settled = (at_lowest == at_highest) & np.isfinite(own.values + given[part])
        unbounded = (
            chances(event, levels[part], own)
            if of_amount is None
            else of_amount.at(made.points[part], levels[part], own)
        )
        found[:, part] = np.where(settled, at_lowest, unbounded)

    parallel_map(fill, place_blocks(places, steps))
    if np.isnan(found).all():
        note("The chance is left missing, since it needs a standard error.")
    elif percentiles is None:
        _note_other_unit(event, series)
    return Chances(found, f"Chance of {series.name} {threshold_in_words(event, series.unit)}")


def _note_other_unit(event: Event, series: Readings) -> None:
    """A threshold far outside the readings is often one in another unit, such as °C for kelvin."""
    assert event.level is not None
    lowest, highest = float(np.nanmin(series.values)), float(np.nanmax(series.values))
    if highest > lowest and max(lowest - event.level, event.level - highest) > max(highest - lowest, 100):
        note(
            f"The threshold {event.level:g} is far from the readings, which run from {lowest:.4g} to {highest:.4g}. "
            "It must be in their unit."
        )
