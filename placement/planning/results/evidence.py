"""What there is to say about single networks: their stations, the order of building, and their weak spots."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from ...core.arrays import Floats
from ...core.candidates import Layout
from ...core.sites import Sites
from ...interpolation.base import least_stations
from ...io.vectors.zoning import NO_LIMIT, Zoning
from ...runs.record import BuildStep, Outage, Pick, ZoneEntry, finite
from ...scoring.batch import Batch
from ...scoring.objective import Objective, traits_of
from ...scoring.problem import Problem, narrowed
from ...scoring.scorecard import map_rmse
from ...scoring.zones import MeanErrors, ZoneErrors, zones_of

OUTAGE_SIZE = 0.4  # of the area's longer side; a convention, and not a measured size of outages
_MOST_ONE_BY_ONE = 200  # stations
_NEIGHBOURS = 4


def zone_entries(zoning: Zoning | None, sites: Sites) -> list[ZoneEntry]:
    """Describe the zones, as far as no network changes them."""
    if zoning is None or sites.zone is None:
        return []
    shares = np.bincount(sites.zone[sites.targets.sites] + 1, sites.targets.weights, len(zoning.names) + 1)[1:]
    return [
        ZoneEntry(name=name, least=least, most=None if most >= NO_LIMIT else most, share=share)
        for name, least, most, share in zip(zoning.names, zoning.least.tolist(), zoning.most.tolist(), shares.tolist())
    ]


def _zone_errors(network: Batch, factor: float, objectives: Sequence[Objective]) -> dict[str, list[float | None]]:
    problem = network.problem
    if problem.sites.zone is None:
        return {}
    found = {"zone_errors": ZoneErrors(problem).of(network.typed_layouts)[0]}
    if any(traits_of(objective).of_means for objective in objectives) and (zones := list(zones_of(problem))):
        found["zone_mean_errors"] = np.full(len(problem.sites.zone_names), np.nan)
        found["zone_mean_errors"][zones] = MeanErrors(problem, by_zone=True).of(network)[0]
    return {name: [finite(error) for error in np.sqrt(errors) * factor] for name, errors in found.items()}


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


def _build_order(problem: Problem, layout: Layout, without_each: Floats) -> list[int]:
    """Existing stations first. The others in the reverse of the order in which they are least missed."""
    standing = list(layout)
    removed: list[int] = []
    problem = problem.thinned(1500) if problem.shortcut is None else problem
    sites = problem.sites
    while new := np.array(standing, int)[~sites.existing[sites.site_of(standing)]].tolist():
        if removed:  # the whole network's are given
            without_each = _without_each(Batch(problem, np.array([standing])))
        missed = dict(zip(standing, without_each))
        for site in _least_missed(sites, sorted(new, key=missed.__getitem__), len(standing)):
            standing.remove(site)
            removed.append(site)
    return standing + removed[::-1]


def _worst_outage(network: Batch, factor: float, names: list[str], plane: Floats) -> Outage | None:
    """Blocks are tried with their centres on a lattice over the area."""
    problem = network.problem
    layout = network.layouts[0]
    cells = plane[: problem.sites.cells or None]
    size = OUTAGE_SIZE * problem.size
    axes = np.linspace(cells.min(axis=0), cells.max(axis=0), 11)
    centres = np.array([(x, y) for x in axes[:, 0] for y in axes[:, 1]])
    lost = (np.abs(plane[layout] - centres[:, None]) <= size / 2).all(axis=2)
    errors = network.map_error_after(lost[None])[0]
    worst = int(np.where(lost.any(axis=1), errors, -1).argmax())
    if not np.isfinite(errors[worst]):
        return None
    hit = [name for name, dark in zip(names, lost[worst]) if dark]
    return Outage(
        centre=tuple(centres[worst].tolist()), size=size, stations=hit, error=float(np.sqrt(errors[worst])) * factor
    )


def describe(
    problem: Problem,
    factor: float,
    layouts: Sequence[Layout],
    row: int,
    roles: list[str],
    plane: Floats,
    names: list[str],
    objectives: Sequence[Objective],
) -> Pick:
    """A shortlisted network, with errors times `factor`. `plane` holds every site's position on the report's maps."""
    layout = layouts[row]
    sites = problem.sites
    expected = problem.shortcut
    if expected is not None and expected.candidates is None:
        problem = narrowed(problem, np.array(layout))
    network = Batch(problem, np.array([layout]))
    without = _without_each(network)
    order = _build_order(problem, layout, without)
    least = max(least_stations(problem.interpolator), int(sites.existing[sites.site_of(order)].sum()))
    stride = 1 if len(order) <= 100 else len(order) // (50 if len(order) <= _MOST_ONE_BY_ONE else 12)
    shown = [n for n in range(least, len(order) + 1) if (len(order) - n) % stride == 0]
    so_far = dict(zip(shown, map_rmse(problem, [sorted(order[:count]) for count in shown]).tolist()))
    reach = 0.25 * problem.size / np.sqrt(len(layout))
    points = [sites.points[sites.site_of(one)] for one in layouts]
    near = np.mean([KDTree(other).query(points[row])[0] <= reach for other in points], axis=0)
    steps = [
        BuildStep(
            station=names[index],
            error=finite(so_far.get(count, np.inf) * factor),
            error_without=finite(without[index] * factor),
            recurrence=float(near[index]),
        )
        for count, index in enumerate(map(layout.index, order), 1)
    ]
    outage = _worst_outage(network, factor, names, plane)
    return Pick(
        layout=row + 1, roles=roles, build_order=steps, worst_outage=outage, **_zone_errors(network, factor, objectives)
    )
