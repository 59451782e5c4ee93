"""Any network on the stored model of a plan from station records."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from ..core.arrays import Bools, Ints
from ..core.errors import InputError, listing, note
from ..core.observations import Observations, Series
from ..core.stations import Stations
from ..interpolation.features import station_at
from ..interpolation.records import RecordKriging
from ..model.covariance import KrigingCovariance
from ..model.records import RecordEstimator, RecordPreparation
from ..runs.places import require_inside
from ..runs.record_model import StoredRecords
from ..scoring.problem import Expectation, Problem, problem_of


def without_closed(stations: Stations) -> Stations:
    """Of a table such as `stations.csv`: those whose status is neither closed nor merged."""
    status = next((cells for name, cells in stations.written.items() if name.strip().lower() == "status"), ())
    gone = np.isin([str(cell).strip().lower() for cell in status], ("closed", "merged"))
    if not gone.any():
        return stations
    if gone.all():
        raise InputError(f"{stations.source}: the status of every station is closed. Mark some as kept.")
    note(f"{stations.source}: {gone.sum()} station(s) whose status is closed or merged were left out.")
    return stations.take(~gone)


def record_problem(model: StoredRecords, stations: Stations, stand: Bools, **settings: Any) -> tuple[Problem, Ints]:
    """The problem of the run's `front.csv`, and the stations as a layout. `stand` marks those that cost nothing."""
    own, (x, y) = model.sites, stations.coordinates_on(model.grid)
    require_inside(stations, model.outside(x, y))
    points, recorded = model.space.points(x, y), model.variables[0].readings.shape[1]
    gap, layout = KDTree(own.points).query(points)
    station = station_at(own.points[own.cells :][:recorded], points)
    layout = np.where(station >= 0, own.cells + station, layout)
    new = (station < 0) & (gap > 1e-6 * own.size)
    if model.replays and new.any():
        raise InputError(
            f"{stations.source}: the run scores networks on the records, which have no readings at "
            f"{listing(np.array(stations.names)[new], 5)}. Remove them, or score them on a run made with --add."
        )
    if own.scores_closed and np.isin(own.targets.sites, layout).all():
        raise InputError(f"{stations.source} keeps every station, so none is left to estimate. Leave some out.")
    sites = own.with_places(x[new], y[new], points[new], model.heights(x, y, stations.heights)[new])
    cost = np.append(own.cost, np.where(stand, 0, _nearest_price(model, points))[new])
    sites = replace(sites, cost=cost, existing=np.append(own.existing, stand[new]))
    layout[new] = len(own) + np.arange(new.sum())
    if len(np.unique(layout)) < len(layout):
        note(f"{stations.source}: stations at one position count once.")
    assert sites.elevation is not None
    estimators = tuple(
        RecordEstimator(
            sites,
            RecordKriging.of(one.learnt, sites.points, model.covariates(one, sites.x, sites.y, sites.elevation)),
            availability=np.append(one.availability, np.ones(new.sum())),
            outage_noise=np.append(one.outage_noise, np.zeros(new.sum())),
            never_negative=one.learnt.never_negative,
        )
        for one in model.variables
    )
    readings = Observations(tuple(Series(one.name, one.readings, tuple(one.times)) for one in model.variables))
    means, count = tuple(mean for one in estimators if (mean := one.mean) is not None), len(estimators)
    preparation = RecordPreparation(sites.points, means, (1.0,) * count, own.cells, (np.ones(recorded, bool),) * count)
    shortcut = None if model.replays else Expectation(tuple(map(KrigingCovariance, estimators)))
    problem = problem_of(
        preparation.history(readings), estimators, stations=model.stations, shortcut=shortcut, **settings
    )
    return problem, np.unique(layout)


def _nearest_price(model: StoredRecords, points: np.ndarray) -> np.ndarray:
    """That of the nearest site on which the run could build."""
    sites = model.sites
    priced = np.flatnonzero(~sites.existing)
    return sites.cost[priced[KDTree(sites.points[priced]).query(points)[1]]] if len(priced) else np.zeros(len(points))
