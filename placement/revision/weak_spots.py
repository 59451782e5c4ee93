"""The order in which to build a network, and what it suffers from outages."""

import itertools
from collections.abc import Callable, Mapping, Sequence

import numpy as np
from scipy.spatial import KDTree

from ..core.arrays import Floats
from ..core.candidates import Layout
from ..core.sites import Sites
from ..interpolation.base import least_stations
from ..planning.design.robust import OUTAGE_SIZE, outages_at_all_stations, outages_of
from ..recovery.outages import MOST_BLOCKS
from ..runs.entry import finite
from ..runs.record import BuildStep, Outage
from ..runs.revision_entries import Station
from ..scoring.batch import Batch
from ..scoring.problem import Problem
from ..scoring.scorecard import map_rmse

_MOST_ONE_BY_ONE = 200  # stations
_NEIGHBOURS = 4


def _without_each(network: Batch) -> Floats:
    return np.sqrt(network.map_error_after(np.eye(network.layouts.shape[1], dtype=bool)[None])[0])


def _least_missed(sites: Sites, ranked: list[int], stations: int) -> list[int]:
    """The stations to take out of a network together. In a large one they are many, so no two may be neighbours."""
    if stations <= _MOST_ONE_BY_ONE or len(ranked) <= _NEIGHBOURS:
        return ranked[: 1 + stations // 40]
    points = sites.points[sites.site_of(ranked)]
    neighbours = KDTree(points).query(points, k=_NEIGHBOURS + 1)[1]
    taken = np.zeros(len(ranked), bool)
    for rank in range(len(ranked) // 2):
        taken[rank] = not taken[neighbours[rank]].any()
    return np.array(ranked)[taken][: stations // 5].tolist()


def _for_price(network: Batch, without_each: Floats, new: list[int]) -> Floats:
    """Rank stations by what each takes off the squared error for its price. One that is free ranks first."""
    sites = network.problem.sites
    whole = float(network.map_error()[0])
    if not np.ptp(sites.price_of(new)) > 0 or not np.isfinite(whole):
        return without_each
    return (without_each**2 - whole) / sites.price_of(network.typed_layouts[0]).clip(1e-9 * sites.price_of(new).max())


def _build_order(problem: Problem, layout: Layout, without_each: Floats, phases: Mapping[int, int]) -> list[int]:
    """Existing stations come first. Within a phase, those that are least missed for their price come last."""
    standing = list(layout)
    removed: list[int] = []
    problem = problem.thinned(1500) if problem.shortcut is None else problem
    sites = problem.sites
    while new := np.array(standing, int)[~sites.existing[sites.site_of(standing)]].tolist():
        last = max(map(phases.__getitem__, new))
        new = [site for site in new if phases[site] == last]
        network = Batch(problem, np.array([standing]))
        if removed:  # the whole network's are given
            without_each = _without_each(network)
        missed = dict(zip(standing, _for_price(network, without_each, new)))
        for site in _least_missed(sites, sorted(new, key=missed.__getitem__), len(standing)):
            standing.remove(site)
            removed.append(site)
    return standing + removed[::-1]


def build_steps(
    network: Batch, shown: Callable[[Floats], Floats], stations: Sequence[Station], recurrence: Floats
) -> list[BuildStep]:
    """Describe a network's stations in the order of building. `shown` turns its squared errors into the report's."""
    problem = network.problem
    sites = problem.sites
    layout = tuple(network.typed_layouts[0].tolist())
    without = _without_each(network)
    order = _build_order(problem, layout, without, {site: one.phase for site, one in zip(layout, stations)})
    least = max(least_stations(problem.interpolator), int(sites.existing[sites.site_of(order)].sum()))
    stride = 1 if len(order) <= 100 else len(order) // (50 if len(order) <= _MOST_ONE_BY_ONE else 12)
    counts = [n for n in range(least, len(order) + 1) if (len(order) - n) % stride == 0]
    so_far = dict(zip(counts, shown(map_rmse(problem, [sorted(order[:count]) for count in counts]) ** 2).tolist()))
    alone = shown(without**2)
    return [
        BuildStep(
            station=stations[index].name,
            error=finite(so_far.get(count, np.inf)),
            error_without=finite(alone[index]),
            recurrence=float(recurrence[index]),
        )
        for count, index in enumerate(map(layout.index, order), 1)
    ]


def worst_outage(
    network: Batch, factor: float, names: Sequence[str], places: Floats, *, at_all_stations: bool = False
) -> Outage | None:
    """Find the square outage that hurts a network most. `places` are its stations' positions on the maps."""
    (lost,), (errors,) = outages_at_all_stations(network) if at_all_stations else outages_of(network)
    worst = int(errors.argmax())
    if not np.isfinite(errors[worst]):
        return None
    dark = places[lost[worst]]
    return Outage(
        centre=tuple(((dark.min(axis=0) + dark.max(axis=0)) / 2).tolist()),
        size=OUTAGE_SIZE * network.problem.size,
        stations=list(itertools.compress(names, lost[worst])),
        error=float(np.sqrt(errors[worst])) * factor,
        of_all=2 * len(lost) <= MOST_BLOCKS,  # a sample has more than half as many as it may
    )
