"""All that a report says of one network. Offered, chosen and revised networks get it from here, by the stored model."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from ..core.arrays import Floats
from ..runs.entry import finite
from ..runs.record import Outage, Pick
from ..runs.revision_entries import Station
from ..scoring.batch import Batch
from ..scoring.problem import Problem
from ..scoring.zones import MeanErrors, ZoneErrors, zones_of
from .closures import station_entries_of
from .event_figures import event_figures
from .figures import Figures, ModelledErrors
from .inventory import coordinates
from .opened_run import OpenedRun
from .outlines import CellFinder, painted
from .scores import error_layer, errors_at
from .weak_spots import build_steps, worst_outage

_UNTABULATED_CELLS = 8000
_MAPPED_CELLS = 30_000
_SEA_LEVEL = 0.5  # metres
_LEAST_SEA = 0.005  # the share of the cells that must lie at one height for it to be that of the sea


def examined(figures: Figures, stations: Sequence[Station], roles: list[str], error: float, layout: int = 1) -> Pick:
    """Examine a network that has this error in the run's tables, and this number."""
    opened = figures.opened
    record = opened.run.record
    modelled = figures.modelled(stations)
    problem = _quick(modelled.problem)
    layouts = np.array([modelled.layout])
    network = Batch(opened.errors.on_scale(problem), layouts)
    factor = opened.siting.errors.factor
    places = opened.model.flatten(*coordinates(stations))
    interval = figures.interval(modelled, error)
    variables = figures.variables(modelled, error, interval)
    return Pick(
        layout=layout,
        roles=roles,
        build_order=build_steps(Batch(problem, layouts), opened.errors.shown, stations, _recurrence(opened, places)),
        worst_outage=outage_of(figures, modelled, stations),
        interval=interval,
        variables=variables,
        today=figures.today(),
        stations=[] if record.records is None else station_entries_of(opened, stations, modelled, variables),
        events=event_figures(opened, stations),
        at_sea=_at_sea(opened, stations),
        **_zone_errors(network, factor, of_means=any(one.role == "area-mean" for one in record.objectives)),
    )


def _quick(problem: Problem) -> Problem:
    return problem.thinned(_UNTABULATED_CELLS) if problem.shortcut is None else problem


def outage_of(figures: Figures, modelled: ModelledErrors, stations: Sequence[Station]) -> Outage | None:
    """A network's worst outage, with the error after it on the scale of the report."""
    opened = figures.opened
    problem = _quick(modelled.problem)
    layouts = np.array([modelled.layout])
    names = [one.name for one in stations]
    places = opened.model.flatten(*coordinates(stations))
    if common := figures.common_error(modelled):
        return worst_outage(
            Batch(problem, layouts), common / modelled.pooled_common, names, places, at_all_stations=True
        )
    return worst_outage(Batch(opened.errors.on_scale(problem), layouts), opened.siting.errors.factor, names, places)


def _recurrence(opened: OpenedRun, places: Floats) -> Floats:
    """For each of a network's places, the share of the front's networks with a station nearby."""
    networks = opened.run.networks
    reach = 0.25 * opened.model.sites.size / np.sqrt(len(places))
    ends = np.cumsum(opened.run.layouts.groupby("layout").size().to_numpy())
    return np.mean([KDTree(other).query(places)[0] <= reach for other in np.split(networks.places, ends)[:-1]], axis=0)


def _zone_errors(network: Batch, factor: float, *, of_means: bool) -> dict[str, list[float | None]]:
    problem = network.problem
    if problem.sites.zone is None:
        return {}
    found = {"zone_errors": ZoneErrors(problem).of(network.typed_layouts)[0]}
    if of_means and (zones := list(zones_of(problem))):
        found["zone_mean_errors"] = np.full(len(problem.sites.zone_names), np.nan)
        found["zone_mean_errors"][zones] = MeanErrors(problem, by_zone=True).of(network)[0]
    return {name: [finite(error) for error in np.sqrt(errors) * factor] for name, errors in found.items()}


def _at_sea(opened: OpenedRun, stations: Sequence[Station]) -> list[str]:
    """No file says where the sea is. It shows as many cells of one and the same height at sea level."""
    terrain = opened.model.terrain
    heights, counts = np.unique(terrain[np.abs(terrain) <= _SEA_LEVEL], return_counts=True)
    if counts.max(initial=0) < max(4, _LEAST_SEA * np.isfinite(terrain).sum()):
        return []
    row, col, _ = opened.grid.locate(*coordinates(stations))
    in_sea = terrain[row, col] == heights[counts.argmax()]
    listed = [opened.inventory.site_name(one.x, one.y) for one in stations]
    return [one.name for one, wet, site in zip(stations, in_sea, listed) if wet and not one.existing and not site]


def error_rasters(opened: OpenedRun, stations: Sequence[Station]) -> tuple[Floats, Floats]:
    """A network's error at each pixel of the run's maps, and at each listed target."""
    maps = opened.run.maps
    sites = opened.model.sites
    mapped = np.isfinite(maps.errors[0])
    errors: Floats = maps.errors[0]
    if mapped.any():
        cells = CellFinder(opened.model).under(maps.extent, maps.field.shape)
        errors = np.where(mapped, painted(error_layer(opened, stations, _MAPPED_CELLS), cells), np.nan)
    at_targets: Floats = np.empty(0)
    if sites.listed is not None:
        listed = sites.listed.sites
        at_targets = errors_at(opened, stations, sites.x[listed], sites.y[listed])
        if sites.scores_closed:
            at_targets[np.isin(listed, [opened.inventory.listed_site(one.x, one.y) or 0 for one in stations])] = np.nan
    return errors, at_targets
