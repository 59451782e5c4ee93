"""A map from the model of a finished run."""

from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from ..core.arrays import Ints, known_places
from ..core.errors import InputError, collect_notes, listing, note, unknown
from ..core.progress import silent
from ..core.stations import Readings, Stations
from ..estimation.amounts import Amounts
from ..estimation.background import BackgroundAtStations
from ..estimation.chances import falls_in_showers
from ..estimation.estimates import Estimates
from ..estimation.prediction import place_blocks, with_and_without_background
from ..interpolation.registry import DESCRIPTIONS
from ..interpolation.sample import Locations, Sample
from ..io.background.reading import require_reach
from ..io.grids.overlay import read_terrain
from ..io.station_types import best_at_each_place
from ..io.vectors.regions import read_area, template_cells
from ..model.places import require_inside
from ..model.planned_types import planned_types
from ..model.positions import Positions, positions_of
from ..model.stored import MapRequest, StoredModel
from ..runs.run import Run
from .destinations import AtPlaces, Destination, OnGrid, Origin
from .event_chances import local_percentiles
from .request import Made, Request
from .run_background import is_sound, later_background

# These trade time against error. They are chosen, not fitted.
_CHECKED_READINGS = 20_000
_LEAST_CHECKED_STEPS = 12
_FEW_STATIONS = 60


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
    reporting = known_places(readings.values)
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
    """The readings that the model can use, and the stations that they come from. The sample's rows are the table's."""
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
    return replace(sample, rows=rows[sample.rows]), positions.take(sample.rows)


def from_run(request: Request, run: Run, model: StoredModel, name: str) -> Made:
    destination, stations, wanted = _run_destination(request, model, name)
    readings = request.readings
    variable = variable_for(model, readings, request.variable)
    own = model.own_interpolator(request.interpolator, name)
    sample, positions = usable_sample(run, model, variable, stations, readings)
    planned = model.variables[variable].background
    places = Locations(model.space.points(wanted.x, wanted.y))
    background = later_background(request, planned, name, model.variables[variable].unit)
    if background is not None and planned is not None:
        if request.places is None:
            background.require_gridded()
        at_stations = background.at(stations.take(sample.rows))
        if is_sound(background, at_stations, sample, planned):
            at_places = background.at(request.places or Stations.at_cells(model.grid, wanted.x, wanted.y))
            require_reach(background, at_places)
            sample = replace(sample, background=planned.weight * at_stations)
            places = replace(places, background=planned.weight * at_places)
    estimates = destination.room(len(sample.values))
    asked = MapRequest(variable, sample, readings.times, positions, wanted, own, request.progress)
    method = _estimate(model, asked, places, estimates)
    _keep_amounts(model, variable, sample, places, estimates)
    errors = "the model's own, scaled by the plan's check and by each step's errors at stations left out"
    values = f"{DESCRIPTIONS.get(method, method)}, as fitted by a plan"
    values += "" if sample.background is None else ", using the background at a fitted weight"
    origin = Origin(method, values, errors, was_chosen=request.files.background is not None)
    percentiles = local_percentiles(request.event, run, model, variable, wanted)
    return Made(destination, estimates, origin, sample, places.points, partial(_left_out, model, asked), percentiles)


def _estimate(model: StoredModel, asked: MapRequest, places: Locations, estimates: Estimates) -> str:
    """Fill in the estimates, with the weighted background where it is known, and return the interpolator's name."""
    made: list[tuple[str, list[str]]] = []

    def fill(sample: Sample, steps: Ints, some: Ints, found: Estimates) -> None:
        reporting = known_places(sample.values)
        background = None
        if sample.background is not None and places.background is not None:
            around = BackgroundAtStations(sample.points, sample.background)
            at_places = places.background[np.ix_(steps, some)]
            for part in place_blocks(len(some), len(steps)):
                at_places[:, part] = around.filled(places.points[some[part]], at_places[:, part])
            background = around.filled(sample.points, sample.background)[:, reporting], at_places
        own = replace(
            asked,
            sample=replace(sample.take(reporting), background=None),
            times=[asked.times[step] for step in steps],
            stations=asked.stations.take(reporting),
            wanted=asked.wanted.take(some),
            background=background,
        )
        with collect_notes() as notes:
            made.append((model.estimate(own, found), notes))

    with_and_without_background(asked.sample, places, estimates, fill)
    name, notes = made[-1]  # the part without the background would say the same with other counts
    note(*notes)
    return name


def _left_out(model: StoredModel, asked: MapRequest) -> Estimates:
    """Estimate each of a few groups of stations from the others. Of many readings, only some steps are taken."""
    estimates = Estimates.like(asked.sample.values)
    total, count = asked.sample.values.shape
    rng = np.random.default_rng(0)
    steps = np.sort(rng.permutation(total)[: max(_LEAST_CHECKED_STEPS, _CHECKED_READINGS // count)])
    sample = asked.sample.during(steps)
    asked = replace(asked, times=[asked.times[step] for step in steps], progress=silent)
    groups = rng.permutation(count) % (8 if count <= _FEW_STATIONS else 3)
    for held in (groups == group for group in np.unique(groups)):
        others, places = sample.take(~held), sample.take(held).locations
        found = Estimates.like(sample.values[:, held])
        own = replace(asked, sample=others, stations=asked.stations.take(~held), wanted=asked.stations.take(held))
        with collect_notes(), suppress(InputError):  # too few stations are left
            if np.isfinite(others.values).any():
                _estimate(model, own, places, found)
                _keep_amounts(model, asked.variable, others, places, found)
        estimates.put(steps, np.flatnonzero(held), found, np.ones(found.values.shape, bool))
    return estimates


def _keep_amounts(model: StoredModel, variable: int, sample: Sample, places: Locations, estimates: Estimates) -> None:
    """Keep rain and the like from being negative, and from drizzling. Steps without readings keep their mean."""
    history = model.readings_seen(variable)
    history = sample.values if history is None else history
    if falls_in_showers(sample.name, history):
        Amounts.of(sample, history).keep(estimates, places.points)
    estimates.values.clip(model.floor(variable), out=estimates.values)


def _run_destination(request: Request, model: StoredModel, name: str) -> tuple[Destination, Stations, Positions]:
    """Where the estimates go, the stations with the elevations that were asked for, and the places to estimate."""
    stations = request.stations
    places = request.places
    if places is not None:
        if request.elevation is not None:
            stations, places = (replace(one, elevation=request.heights_of(one)) for one in (stations, places))
        wanted = positions_of(model, places)
        require_inside(places, model.outside(wanted))
        return AtPlaces(places, request.table_target), stations, wanted
    grid = request.grid or model.grid
    cells = model.area.copy() if request.grid is None else template_cells(grid, None)
    if request.region is not None:
        cells = cells & read_area(request.region, grid, "region")
    terrain = read_terrain(request.elevation, grid, request.grid_options)
    wanted = Positions.at(*model.grid.centres_of(grid, cells), None if terrain is None else terrain[cells])
    inside = ~model.outside(wanted)
    if not inside.any():
        raise InputError(f"No cell to map lies in the area of {name}. Check that they show one area.")
    cells[cells] = inside
    return OnGrid(grid, cells, request.grid_target), stations, wanted.take(inside)
