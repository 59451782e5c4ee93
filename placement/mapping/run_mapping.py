"""Mapping readings as a finished run planned it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from ..core.errors import InputError, listing, note, unknown
from ..core.grid import Grid
from ..core.progress import Progress
from ..core.stations import Readings, Stations
from ..core.targets import Targets
from ..estimation.estimates import Estimates
from ..estimation.estimator import Estimator
from ..estimation.mappers import fill_steps, mapper
from ..estimation.weights import weighting_of
from ..geostat.sampling import thinned
from ..interpolation.base import Interpolator, name_of
from ..interpolation.sample import Sample
from ..interpolation.stored import restored
from ..io.grids.overlay import read_terrain
from ..io.grids.reading import GridOptions
from ..io.station_types import best_at_each_place, type_names
from ..runs.model import StoredModel, StoredVariable
from ..runs.places import Places
from ..runs.record_model import RecordVariable, StoredRecords
from ..runs.run import Run
from ..runs.station_types import planned_types
from .run_estimates import RunEstimates

_AREA_SAMPLE = 400
AnyModel = StoredModel | StoredRecords
Variable = TypeVar("Variable", StoredVariable, RecordVariable)


@dataclass(frozen=True, eq=False)
class Positions:
    """On the run's grid, with stated elevations or NaN."""

    x: Floats
    y: Floats
    heights: Floats
    types: Ints | None = None
    """Of stations, in a run with types."""

    @classmethod
    def of_table(cls, model: AnyModel, stations: Stations) -> "Positions":
        """Of a table's rows."""
        return cls(*stations.coordinates_on(model.grid), stations.heights)

    @classmethod
    def of_stations(cls, model: AnyModel, stations: Stations) -> "Positions":
        """Of what `with_types` gives."""
        equipment = model.sites.equipment
        types = None if equipment is None else np.array([equipment.names.index(name) for name in type_names(stations)])
        return replace(cls.of_table(model, stations), types=types)

    @classmethod
    def of_cells(
        cls, model: AnyModel, grid: Grid, cells: Bools, elevation: Any, options: GridOptions | None
    ) -> "Positions":
        """Of some cells of a grid, whose terrain is `elevation` or else its own."""
        x, y = model.grid.centres_of(grid, cells)
        terrain = read_terrain(elevation, grid, options)
        return cls(x, y, np.full(len(x), np.nan) if terrain is None else terrain[cells])

    def take(self, which: Any) -> "Positions":
        """Some of them."""
        return Positions(
            self.x[which], self.y[which], self.heights[which], None if self.types is None else self.types[which]
        )

    def outside(self, model: AnyModel) -> Bools:
        """Which are far from every place that the run has data for."""
        if isinstance(model, StoredRecords):
            return model.outside(self.x, self.y)
        usable = np.isfinite(self.x + self.y)
        outside = ~usable
        outside[usable] = Places.of(model, self.x[usable], self.y[usable], np.full(usable.sum(), np.nan)).outside
        return outside


def variable_for(stored: Sequence[Variable], readings: Readings, name: str | None, *, terrain_only: bool) -> Variable:
    """The run's variable of that name; without a name, its only one or the one called like the readings."""
    variables = {variable.name.casefold(): variable for variable in stored}
    names = [variable.name for variable in stored]
    if name is not None and name.casefold() not in variables:
        raise unknown("variable", name, names, "The run")
    found = variables.get((name or readings.name).casefold())
    if found is None and len(variables) > 1:
        raise InputError(f"The run has several variables: {listing(names)}. Say with --variable which these are.")
    if found is None and not terrain_only:
        note(f"'{readings.name}' was mapped with the run's model of '{names[0]}'.")
    found = found or stored[0]
    if readings.unit and found.unit and readings.unit.casefold() != found.unit.casefold() and not terrain_only:
        note(f"The readings are in {readings.unit} and the run's model in {found.unit}. These must be one unit.")
    return found


def with_types(
    run: Run, model: AnyModel, stations: Stations, readings: Readings, variable: str
) -> tuple[Stations, Readings]:
    """In a run with types: the stations that have readings, with a column that gives each one's type."""
    equipment = model.sites.equipment
    reporting = np.asarray(np.isfinite(readings.values).any(axis=0))
    if equipment is None:
        return stations, readings
    if reporting.any():
        stations = stations.take(reporting)
        readings = replace(readings, values=readings.values[:, reporting])
    types = [equipment.types[number] for number in planned_types(run, model, stations)]
    for name, own in zip(stations.names, types):
        if variable not in own.noise and reporting.any():
            raise InputError(
                f"{stations.source}: {name} has readings of '{variable}', which its type '{own.name}' does not "
                "measure. Correct its type in a column 'type', or remove those readings."
            )
    stations = replace(stations, written={"type": [own.name for own in types]})
    kept = best_at_each_place(stations, types, [variable])
    return stations.take(kept), replace(readings, values=readings.values[:, kept])


def usable_sample(
    model: StoredModel, variable: StoredVariable, stations: Stations, readings: Readings
) -> tuple[Sample, Positions]:
    """The stations that the model can use. One that has learnt a mean field has none outside its area."""
    positions = Positions.of_stations(model, stations)
    outside = positions.outside(model)
    if outside.all():
        raise InputError(f"{stations.source}: no station lies in the run's area. Check their coordinates.")
    if outside.any() and (variable.interpolator or {}).get("mean") is not None:
        names = listing(np.array(stations.names)[outside], 5)
        note(f"{outside.sum()} station(s) have no history, being outside the run's area, and were left out: {names}.")
        stations = stations.take(~outside)
        positions = positions.take(~outside)
        readings = Readings(readings.name, readings.values[:, ~outside], readings.unit, readings.times)
    sample = Sample.of(stations, readings, model.space.points(positions.x, positions.y), None)
    return sample, positions.take(sample.rows)


def estimate_with_run(
    model: StoredModel,
    variable: StoredVariable,
    own_interpolator: Interpolator | None,
    sample: Sample,
    stations: Positions,
    wanted: Positions,
    estimates: Estimates,
    progress: Progress,
) -> str:
    """Fill in the estimates at every step, and return the interpolator's name."""
    area = thinned(model.sites.targets, model.sites.points, _AREA_SAMPLE, 0)
    cells = Positions(model.sites.x[area.sites], model.sites.y[area.sites], np.full(len(area), np.nan))
    groups = (stations, wanted, cells)
    places = Places.of(model, *(np.concatenate([getattr(one, key) for one in groups]) for key in ("x", "y", "heights")))
    at_stations, at_wanted, at_cells = np.split(
        np.arange(len(places.sites)), np.cumsum([len(stations.x), len(wanted.x)])
    )
    method = own_interpolator or restored(places.carry_state(variable.interpolator or {}), places.sites.points)
    if weighting_of(Estimator(places.sites, method)) is not None:
        layout = at_stations if stations.types is None else places.sites.with_types(at_stations, stations.types)
        linear = RunEstimates(
            places, variable, method, layout, sample.values, at_wanted, Targets(at_cells, area.weights)
        )
        linear.fill(estimates.values, estimates.errors, progress)
    else:
        elevation = places.sites.elevation
        heights = (None, None) if elevation is None else (elevation[at_stations], elevation[at_wanted])
        sample = Sample(sample.names, sample.points, heights[0], sample.values, sample.rows)
        fill_steps(mapper(method, sample, places.sites.points[at_wanted], heights[1]), sample, estimates, progress)
    _fill_silent_steps(places, variable, at_wanted, estimates, name_of(method))
    if variable.never_negative:
        np.maximum(estimates.values, 0, out=estimates.values)
    return name_of(method)


def _fill_silent_steps(
    places: Places, variable: StoredVariable, wanted: Any, estimates: Estimates, method: str
) -> None:
    """They get the model's mean. A run on terrain has none for the weather, so the other steps' mean stands in."""
    silent = np.isnan(estimates.values).all(axis=1)
    if not silent.any():
        return
    if not places.model.terrain_only:
        mean = places.carry(variable.mean[None])[0, wanted]
        spread = variable.spread[places.source[wanted]]
    elif silent.all():
        raise InputError(f"No step has enough stations for '{method}'. Add stations, or map without --run.")
    else:
        mapped = estimates.values[~silent]
        errors = estimates.errors[~silent]
        mean = mapped.mean(axis=0)
        spread = np.sqrt(mapped.var(axis=0) + (errors**2).mean(axis=0))
    estimates.values[silent] = mean
    estimates.errors[silent] = spread
    note(f"{silent.sum()} step(s) have too few readings for '{method}', and got the long-run mean.")
