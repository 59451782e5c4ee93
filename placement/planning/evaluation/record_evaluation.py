"""Any network on the stored model of a plan from station records."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from ...core.arrays import Bools, Floats, Ints
from ...core.errors import InputError, listing, note
from ...core.observations import Observations, Series
from ...core.sites import Sites
from ...core.stations import Stations
from ...estimation.covariance import KrigingCovariance
from ...estimation.sensors import Sensors
from ...interpolation.features import station_at
from ...interpolation.record_kriging import RecordKriging
from ...model.station.fitting import RecordEstimator, RecordPreparation
from ...runs.places import require_inside
from ...runs.record_model import StoredRecords
from ...scoring.problem import Expectation, Problem, problem_of


def without_closed(stations: Stations) -> Stations:
    """Of a table such as `stations.csv`: those whose status is neither closed nor merged."""
    status = stations.cells_of("status") or ()
    gone = np.isin([str(cell).strip().lower() for cell in status], ("closed", "merged"))
    if not gone.any():
        return stations
    if gone.all():
        raise InputError(f"{stations.source}: the status of every station is closed. Mark some as kept.")
    note(f"{stations.source}: {gone.sum()} station(s) whose status is closed or merged were left out.")
    return stations.take(~gone)


def with_positions(
    model: StoredRecords, x: Floats, y: Floats, heights: Floats, existing: Bools, prices: Floats | None
) -> tuple[Sites, Ints]:
    """The model's sites followed by those of some places that are new, and the site of each place."""
    own = model.sites
    points = model.space.points(x, y)
    recorded = model.variables[0].readings.shape[1]
    gap, index = KDTree(own.points).query(points)
    station = station_at(own.points[own.cells :][:recorded], points)
    index = np.where(station >= 0, own.cells + station, index)
    new = (station < 0) & (gap > 1e-6 * own.size)
    sites = own.with_places(x[new], y[new], points[new], model.heights(x, y, heights)[new])
    price = _nearest_price(model, points) if prices is None else prices[model.grid.locate(x, y)[:2]]
    cost = np.append(own.cost, np.where(existing, 0, price)[new])
    index[new] = len(own) + np.arange(new.sum())
    return replace(sites, cost=cost, existing=np.append(own.existing, existing[new])), index


def problem_at(
    model: StoredRecords, sites: Sites, *, modelled: bool, most_steps: int | None = None, **settings: Any
) -> Problem:
    """On the model's own sites followed by further ones."""
    assert sites.elevation is not None
    own = model.sites
    recorded = model.variables[0].readings.shape[1]
    further = (0, len(sites) - len(own))
    estimators = tuple(
        RecordEstimator(
            sites,
            RecordKriging.of(one.learnt, sites.points, model.covariates(one, sites.x, sites.y, sites.elevation)),
            availability=np.pad(one.availability, further, constant_values=1),
            outage_noise=np.pad(one.outage_noise, further),
            sensors=Sensors.of(sites, one.name, one.scale),
            never_negative=one.learnt.never_negative,
        )
        for one in model.variables
    )
    readings = Observations(tuple(Series(one.name, one.readings, tuple(one.times)) for one in model.variables))
    if most_steps is not None:
        readings = readings.during([range(0, steps, steps // most_steps + 1) for steps in readings.steps])
    means = tuple(mean for one in estimators if (mean := one.mean) is not None)
    count = len(estimators)
    preparation = RecordPreparation(sites.points, means, (1.0,) * count, own.cells, (np.ones(recorded, bool),) * count)
    expectation = Expectation(tuple(map(KrigingCovariance, estimators))) if modelled else None
    return problem_of(
        preparation.history(readings), estimators, stations=model.stations, expectation=expectation, **settings
    )


def record_problem(
    model: StoredRecords, stations: Stations, stand: Bools, prices: Floats | None, **settings: Any
) -> tuple[Problem, Ints]:
    """The problem of the run's `front.csv`, and each station's site. `stand` marks those that cost nothing."""
    own = model.sites
    x, y = stations.coordinates_on(model.grid)
    require_inside(stations, model.outside(x, y))
    sites, layout = with_positions(model, x, y, stations.heights, stand, prices)
    if model.replays and len(sites) > len(own):
        raise InputError(
            f"{stations.source}: the run scores networks on the records, which have no readings at "
            f"{listing(np.array(stations.names)[layout >= len(own)], 5)}. Remove them, or score them on a run made "
            "with --add."
        )
    if own.scores_closed and np.isin(own.targets.sites, layout).all():
        raise InputError(f"{stations.source} keeps every station, so none is left to estimate. Leave some out.")
    if len(np.unique(layout)) < len(layout):
        note(f"{stations.source}: stations at one position count once.")
    return problem_at(model, sites, modelled=not model.replays, **settings), layout


def _nearest_price(model: StoredRecords, points: np.ndarray) -> np.ndarray:
    """That of the nearest site on which the run could build."""
    sites = model.sites
    priced = np.flatnonzero(~sites.existing)
    return sites.cost[priced[KDTree(sites.points[priced]).query(points)[1]]] if len(priced) else np.zeros(len(points))
