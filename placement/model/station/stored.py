"""The stored model of a plan from station records."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from ...core.arrays import Bools, Floats, Ints
from ...core.errors import InputError, listing, note, unknown
from ...core.geometry import extent
from ...core.grid import sample_layers
from ...core.lazy import lazy
from ...core.observations import Observations, Series
from ...core.sites import Sites
from ...core.stations import Stations
from ...core.targets import Targets
from ...estimation.covariance import KrigingCovariance
from ...estimation.estimates import Estimates
from ...estimation.estimator import Estimator, Reliability
from ...estimation.sensors import Sensors
from ...interpolation.features import station_at
from ...interpolation.record_kriging import RecordFit, RecordKriging
from ...io.identifiers import match_names
from ...io.tables.name_lists import read_names
from ...io.tables.options import TableOptions
from ...io.tables.reading import TableSource, read_stations
from ...runs.common_schemas import BACKGROUND
from ...runs.schema import COMPACT, Key, each, schema
from ...runs.station_entries import StationEntry
from ...scoring.objective import Objective, traits_of
from ...scoring.problem import Expectation, Problem, problem_of
from ..places import require_inside
from ..placing import require_one_layout
from ..positions import Positions
from ..stored import MapRequest, PlaceColumns, RunContext, StoredModel
from .closing import if_closed
from .estimates import estimate_from_records
from .preparation import RecordPreparation
from .ranking import station_entries
from .variable import RecordVariable, covariates_of

_MOST_STEPS = 64  # expected errors do not depend on the steps, so few will do
_FIT = schema(
    RecordFit,
    *("points", "covariates", "cycles", "means", "variance", "covariance", "weather", "scales", "own_nuggets"),
    *("lasting", "shrinkage", "taper", "never_negative"),
    Key("background_means", optional=True),
)

_VARIABLE = schema(
    RecordVariable,
    *("name", "unit", "scale"),
    Key("learnt", _FIT),
    *("gridded", "availability", "outage_noise", "factor"),
    Key("readings", COMPACT),
    "times",
    Key("background", BACKGROUND, optional=True),
    Key("without_background", _FIT, optional=True),
)


@dataclass(frozen=True, eq=False, kw_only=True)
class StoredRecordModel(StoredModel):
    """The model of station records has sites in few of the cells or none, and a covariance that reaches any place."""

    variables: tuple[RecordVariable, ...]
    elevation: Floats | None
    shown: Bools
    """These two are rows x columns: the terrain, and the cells that a map shows."""
    replays: bool
    """Whether `front.csv` holds errors on the readings, and not modelled ones."""

    quick_cells = 8000
    content = schema(
        dict,
        Key("terrain", attribute="elevation"),
        Key("area", attribute="shown"),
        "stations",
        "replays",
        Key("variables", each(_VARIABLE)),
    )

    @lazy
    def terrain(self) -> Floats:
        return self.layer(None) if self.elevation is None else self.elevation

    @lazy
    def area(self) -> Bools:
        return self.shown

    @property
    def _recorded(self) -> int:
        return int(self.variables[0].readings.shape[1])

    def _far_from_data(self, places: Positions) -> Bools:
        """A place is refused only if it is so far from every site that its coordinates must be wrong."""
        return KDTree(self.sites.points).query(self.space.points(places.x, places.y))[0] > extent(self.sites.points)

    def elevation_at(self, places: Positions) -> Floats:
        """A place has its stated elevation, else that of a site there, else the terrain's, else NaN."""
        gap, nearest = KDTree(self.sites.points).query(self.space.points(places.x, places.y))
        at_site = np.isnan(places.heights) & (gap <= 1e-6 * self.sites.size)
        heights = np.where(at_site, self.sites.heights[nearest], places.heights)
        if self.elevation is None:
            return heights
        return np.where(np.isnan(heights), self.grid.sample(self.elevation, places.x, places.y), heights)

    def _covariates(self, variable: RecordVariable, places: Positions) -> Floats:
        return covariates_of(self.elevation_at(places), sample_layers(self.grid, variable.gridded, places.x, places.y))

    def sites_at(self, places: Positions, prices: Floats | None = None) -> tuple[Sites, Ints]:
        own = self.sites
        points = self.space.points(places.x, places.y)
        gap, index = KDTree(own.points).query(points)
        station = station_at(own.points[own.cells :][: self._recorded], points)
        index = np.where(station >= 0, own.cells + station, index)
        new = (station < 0) & (gap > 1e-6 * own.size)
        index[new] = len(own) + np.arange(new.sum())
        sites = own.with_places(places.x[new], places.y[new], points[new], self.elevation_at(places)[new])
        price = self._nearest_price(points) if prices is None else prices[self.grid.locate(places.x, places.y)[:2]]
        cost = np.append(own.cost, np.where(places.existing, 0, price)[new])
        return replace(sites, cost=cost, existing=np.append(own.existing, places.existing[new])), index

    def _nearest_price(self, points: Floats) -> Floats:
        """A run that stored no prices has that of the nearest site on which it could build."""
        sites = self.sites
        priced = np.flatnonzero(~sites.existing)
        return (
            sites.cost[priced[KDTree(sites.points[priced]).query(points)[1]]] if len(priced) else np.zeros(len(points))
        )

    def problem(self, stations: Positions, targets: Targets, run: RunContext) -> tuple[Problem, Ints]:
        sites, index = self.sites_at(stations, run.prices)
        most_steps = None if run.needs_every_step else _MOST_STEPS
        problem = self._problem_on(sites, modelled=True, most_steps=most_steps, **run.settings)
        return replace(problem, sample=(targets.sites, targets.weights)), sites.with_types(index, stations.types)

    def planning_problem(self, table: Stations, stations: Positions, run: RunContext) -> tuple[Problem, Ints]:
        own = self.sites
        require_inside(table, self.outside(stations))
        sites, index = self.sites_at(stations, run.prices)
        if self.replays and len(sites) > len(own):
            raise InputError(
                f"{table.source}: the run scores networks on the records, which have no readings at "
                f"{listing(np.array(table.names)[index >= len(own)], 5)}. Remove them, or score them on a run made "
                "with --add."
            )
        if own.scores_closed and np.isin(own.targets.sites, index).all():
            raise InputError(f"{table.source} keeps every station, so none is left to estimate. Leave some out.")
        if len(np.unique(index)) < len(index):
            note(f"{table.source}: stations at one position count once.")
        return self._problem_on(sites, modelled=not self.replays, **run.settings), sites.with_types(
            index, stations.types
        )

    def _problem_on(self, sites: Sites, *, modelled: bool, most_steps: int | None = None, **settings: Any) -> Problem:
        """The sites are the model's own, followed by further ones."""
        places = Positions.at(sites.x, sites.y, sites.elevation)
        estimators = tuple(
            Estimator(
                sites,
                RecordKriging.of(one.learnt, sites.points, self._covariates(one, places)),
                sensors=Sensors.of(sites, one.name, one.scale),
                outages=Reliability(one.availability, one.outage_noise).padded(len(sites)),
                never_negative=one.learnt.never_negative,
                background=one.background,
            )
            for one in self.variables
        )
        readings = Observations(tuple(Series(one.name, one.readings, tuple(one.times)) for one in self.variables))
        if most_steps is not None:
            readings = readings.during([range(0, steps, steps // most_steps + 1) for steps in readings.steps])
        means = tuple(mean for one in estimators if (mean := one.mean) is not None)
        count = len(estimators)
        recorded = (np.ones(self._recorded, bool),) * count
        history = RecordPreparation(sites.points, means, (1.0,) * count, self.sites.cells, recorded).history(readings)
        expectation = Expectation(tuple(map(KrigingCovariance, estimators))) if modelled else None
        return problem_of(history, estimators, stations=self.stations, expectation=expectation, **settings)

    def require_scorable(self, objectives: Sequence[Objective]) -> None:
        refuse_objectives(objectives, replays=self.replays)

    def targets_at_stations(self, row: Ints, col: Ints) -> int:
        """A station reads its own place, and not its whole cell."""
        return 0

    def rank_stations(
        self, problem: Problem, network: Mapping[int, str], describe: PlaceColumns, factors: Mapping[str, float]
    ) -> dict[int, StationEntry]:
        entries = station_entries(problem, network, describe, factors, self._recorded)
        if all(entry.status != "closed" for entry in entries.values()):
            return entries
        layout = np.array(list(network))
        closings = {
            one.name: if_closed(own, layout, one, self.sites.cells, factors[one.name])
            for one, own in zip(self.variables, problem.by_variable)
        }
        return {
            site: entry.model_copy(
                update={"if_closed": {name: own[site] for name, own in closings.items() if site in own}}
            )
            for site, entry in entries.items()
        }

    def read_places(self, source: TableSource, options: TableOptions) -> Stations:
        """A table may give only the names of the run's stations and sites."""
        names = read_names(source, options)
        if names is None:
            return read_stations(source, options)
        sites = self.sites
        known = {name: sites.cells + number for name, number in match_names(names, sites.names).items()}
        if strangers := [name for name in names if name not in known]:
            cause = unknown("station", strangers[0], sites.names, "The run")
            raise InputError(f"{cause} A plan leaves out stations outside its region or with a wrong position.")
        if not names:
            raise InputError(f"{source} names no station. Add some.")
        index = [known[name] for name in names]
        return Stations(tuple(names), sites.x[index], sites.y[index], self.grid.frame, source=str(source)[:200])

    def read_network(self, source: TableSource, options: TableOptions) -> Stations:
        stations = _without_closed(self.read_places(source, options))
        require_one_layout(stations)
        return stations

    def read_own_table(self, table: pd.DataFrame) -> Stations:
        return read_stations(table)

    def own_coordinates(self, table: pd.DataFrame, on_maps: Floats) -> tuple[Floats, Floats]:
        """Its tables are in the records' coordinates, so the stations are found by their places on the maps."""
        index = KDTree(self.flatten(self.sites.x, self.sites.y)).query(on_maps)[1]
        return self.sites.x[index], self.sites.y[index]

    def readings_seen(self, variable: int) -> Floats:
        return self.variables[variable].readings * self.variables[variable].scale

    def floor(self, variable: int) -> float:
        return self.variables[variable].learnt.floor

    def why_unusable_outside(self, variable: int) -> str:
        return "are far from the run's area"

    def station_points(self, variable: int, stations: Positions) -> Floats:
        recorded = self.variables[variable].learnt.points
        points = self.space.points(stations.x, stations.y)
        known = station_at(recorded, points)
        return np.where(known[:, None] < 0, points, recorded[known])

    def estimate(self, request: MapRequest, estimates: Estimates) -> str:
        variable = self.variables[request.variable]
        estimate_from_records(self, variable, request, partial(self._covariates, variable), estimates)
        return RecordKriging.name


def _without_closed(stations: Stations) -> Stations:
    """Leave out the stations of a table such as `stations.csv` whose status is closed or merged."""
    status = stations.cells_of("status") or ()
    gone = np.isin([str(cell).strip().lower() for cell in status], ("closed", "merged"))
    if not gone.any():
        return stations
    if gone.all():
        raise InputError(f"{stations.source}: the status of every station is closed. Mark some as kept.")
    note(f"{stations.source}: {gone.sum()} station(s) whose status is closed or merged were left out.")
    return stations.take(~gone)


def refuse_objectives(objectives: Sequence[Objective], *, replays: bool) -> None:
    """Refuse the objectives that read a history where the records have none."""
    for objective in objectives:
        needed = traits_of(objective).needs_history
        if needed == "cells" or (needed == "stations" and not replays):
            where = "in every cell of a grid" if needed == "cells" else "at every station and target"
            raise InputError(
                f"The objective '{objective.name}' needs a history {where}, which station records do not have. "
                "Drop it, or plan on gridded weather."
            )
