"""Preparing readings for the model of a finished run."""

from dataclasses import replace

import numpy as np

from ..core.arrays import Ints
from ..core.errors import InputError, listing, note, unknown
from ..core.stations import Readings, Stations
from ..interpolation.sample import Sample
from ..io.station_types import best_at_each_place
from ..model.planned_types import planned_types
from ..model.positions import Positions, positions_of
from ..model.stored import StoredModel
from ..runs.run import Run


def variable_for(model: StoredModel, readings: Readings, name: str | None) -> int:
    """Find the run's variable of that name; without a name, its only one or the one called like the readings."""
    names = [variable.name for variable in model.variables]
    numbers = {own.casefold(): number for number, own in enumerate(names)}
    if name is not None and name.casefold() not in numbers:
        raise unknown("variable", name, names, "The run")
    number = numbers.get((name or readings.name).casefold())
    if number is None and len(numbers) > 1:
        raise InputError(f"The run has several variables: {listing(names)}. Say with --variable which these are.")
    if number is None and not model.terrain_only:
        note(f"'{readings.name}' was mapped with the run's model of '{names[0]}'.")
    unit = model.variables[number or 0].unit
    if readings.unit and unit and readings.unit.casefold() != unit.casefold() and not model.terrain_only:
        note(f"The readings are in {readings.unit} and the run's model in {unit}. These must be one unit.")
    return number or 0


def _measuring(
    run: Run, model: StoredModel, stations: Stations, readings: Readings, variable: str
) -> tuple[Ints, Ints]:
    """The rows of the stations to use, and their types. Of several types that report at one place, the best is used."""
    equipment = model.sites.equipment
    rows = np.arange(len(stations))
    if equipment is None:
        return rows, np.zeros(len(rows), int)
    reporting = np.isfinite(readings.values).any(axis=0)
    if reporting.any():
        rows = rows[reporting]
    stations = stations.take(rows)
    numbers = planned_types(run, model, stations)
    types = [equipment.types[number] for number in numbers]
    for name, own in zip(stations.names, types):
        if variable not in own.noise and reporting.any():
            raise InputError(
                f"{stations.source}: {name} has readings of '{variable}', which its type '{own.name}' does not "
                "measure. Correct its type in a column 'type', or remove those readings."
            )
    kept = best_at_each_place(stations, types, [variable])
    return rows[kept], numbers[kept]


def usable_sample(
    run: Run, model: StoredModel, variable: int, stations: Stations, readings: Readings
) -> tuple[Sample, Positions]:
    """The readings that the model can use, and the stations that they come from."""
    rows, types = _measuring(run, model, stations, readings, model.variables[variable].name)
    positions = replace(positions_of(model, stations.take(rows)), types=types)
    outside = model.outside(positions)
    if outside.all():
        raise InputError(f"{stations.source}: no station lies in the run's area. Check their coordinates.")
    if outside.any() and (why := model.why_unusable_outside(variable)):
        names = listing(np.array(stations.names)[rows[outside]], 5)
        note(f"{outside.sum()} station(s) {why}, and were left out: {names}.")
        rows = rows[~outside]
        positions = positions.take(~outside)
    readings = replace(readings, values=readings.values[:, rows])
    sample = Sample.of(stations.take(rows), readings, model.station_points(variable, positions), None)
    return sample, positions.take(sample.rows)
