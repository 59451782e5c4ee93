"""What moving or adding a station does to the modelled error. A large network is taken part by part."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from random import Random

import numpy as np
from scipy.spatial import KDTree

from ..accuracy.swaps import Changes
from ..core.arrays import Bools, Floats, Ints
from ..core.targets import Targets
from ..estimation.error_model import following
from ..geostat.sampling import thinned
from ..runs.revision_entries import Station
from ..scoring.problem import Problem, narrowed, swaps_of
from ..scoring.scorecard import map_rmse
from ..search.patches import split_into_patches
from .inventory import coordinates
from .opened_run import OpenedRun

MOST_AT_ONCE = 150
"""A network of more stations has several parts."""
# Counts of stations, as in the search of a large network.
_PART = 32
_NEIGHBOURS = 8
_CONTEXT = 120
_LEAST_TARGETS = 3000
_TARGETS_PER_STATION = 12
_LEAST_PROBES = 4000
_PROBES_PER_STATION = 100
_NEAR = 3  # probes to each side of a station, between it and the next block


def modelled_error(opened: OpenedRun, stations: Sequence[Station]) -> float:
    """The mean squared error of a whole network, as its moves are judged."""
    problem, layout = opened.errors.steering_problem(opened.inventory.positions(stations))
    return float(map_rmse(problem, layout[None])[0] ** 2)


@dataclass(frozen=True, eq=False)
class Subnetwork:
    """Some stations of a network, as positions in it, with all that their moves affect."""

    opened: OpenedRun
    members: Ints
    around: Ints
    """The members and their neighbours."""
    context: Ints
    """The stations that its estimates draw on, sorted."""
    targets: Targets
    """The targets keep their shares of the whole map."""

    def _problem(self, stations: Sequence[Station], spots: Ints, targets: Targets) -> tuple[Problem, Ints, Ints]:
        positions = self.opened.inventory.positions([stations[number] for number in self.context], spots)
        problem, index = self.opened.errors.steering_problem(positions, targets)
        count = len(self.context)
        return replace(problem, searching=problem.sites.scores_closed), index[:count], index[count:]

    def changes(self, stations: Sequence[Station], spots: Ints, moving: Ints, added_type: int = 0) -> Changes:
        """Score moving each of some members to each spot or, without members, adding a station of some type there.

        Kriging stands in for other interpolators.
        """
        if not len(spots):
            return Changes(np.empty(0), np.empty((len(moving), 0)))
        targets = self.targets
        sites = self.opened.model.sites
        if len(self.context) == len(stations) and not sites.scores_closed:
            most = max(_LEAST_TARGETS, _TARGETS_PER_STATION * len(stations))
            targets = thinned(targets, sites.points, most, self.opened.run.record.seed)
        problem, layout, candidates = self._problem(stations, spots, targets)
        rows = np.searchsorted(self.context, moving)
        if sites.scores_closed:
            return _among_recorded(problem, layout, candidates, rows)
        variables = swaps_of(problem, layout)
        types = problem.sites.type_of(layout[rows])
        swapped = np.empty((len(rows), len(spots)))
        for own in np.unique(types).tolist() or [added_type]:
            found = [swaps.changes(problem.sites.as_they_stand(candidates, own)) for swaps in variables]
            swapped[types == own] = np.mean([one.swapped[rows[types == own]] for one in found], axis=0)
        return Changes(np.mean([one.added for one in found], axis=0), swapped)

    def confirmed(self, stations: Sequence[Station], moves: Sequence[tuple[int, int]]) -> Floats:
        """The change for each move of a member to a spot, under the run's own interpolator and on all its targets."""
        moving, spots = np.array(moves, int).reshape(-1, 2).T
        problem, layout, sites = self._problem(stations, spots, self.targets)
        rows = np.searchsorted(self.context, moving)
        candidates = problem.sites.as_they_stand(sites, problem.sites.type_of(layout[rows]))
        if problem.shortcut is not None and problem.method is not None and problem.method.neighbours is None:
            problem = narrowed(problem, np.union1d(layout, candidates))
        layouts = np.tile(layout, (len(spots) + 1, 1))
        layouts[1 + np.arange(len(spots)), rows] = candidates
        errors = map_rmse(problem, layouts) ** 2
        return errors[1:] - errors[0]


def _among_recorded(problem: Problem, layout: Ints, candidates: Ints, rows: Ints) -> Changes:
    """Where the closed stations are the targets, each change of the network changes the targets too."""
    assert problem.shortcut is not None
    sites = np.union1d(layout, candidates)
    problem = narrowed(problem, sites)
    present = map_rmse(problem, layout[None])[0] ** 2
    columns = np.searchsorted(sites, candidates)
    assert problem.error_guide is not None
    guide = following(problem.error_guide)
    errors = np.array([guide(one) for one in (layout, *(np.delete(layout, row) for row in rows))])[:, columns]
    return Changes(errors[0] - present, errors[1:] - present)


def parts_of(opened: OpenedRun, stations: Sequence[Station]) -> list[Subnetwork]:
    """Each station is a member of one."""
    everyone = np.arange(len(stations))
    targets = opened.errors.steering_targets
    if len(stations) <= MOST_AT_ONCE or opened.model.sites.scores_closed:
        return [Subnetwork(opened, everyone, everyone, everyone, targets)]
    points = opened.inventory.points_of(stations)
    tree = KDTree(points)
    owner = tree.query(opened.model.sites.points[targets.sites])[1]
    neighbours = tree.query(points, _NEIGHBOURS + 1)[1]
    types = opened.inventory.type_numbers(stations)
    parts = []
    rare = np.flatnonzero(np.bincount(types)[types] <= _PART)  # they may be all that measures a variable
    for members in split_into_patches(points, everyone, math.ceil(len(stations) / _PART), Random(0)):
        around = np.unique(neighbours[members])
        context = np.sort(np.argsort(KDTree(points[members]).query(points)[0], kind="stable")[:_CONTEXT])
        context = np.union1d(context, rare)
        near = np.isin(owner, around)
        near |= not near.any()
        parts.append(Subnetwork(opened, members, around, context, Targets(targets.sites[near], targets.weights[near])))
    return parts


def spots_near(part: Subnetwork, stations: Sequence[Station], spots: Ints) -> Ints:
    """Keep the spots that lie among a subnetwork's members and their neighbours."""
    if len(part.around) == len(stations):
        return spots
    points = part.opened.inventory.points_of(stations)
    low, high = points[part.context].min(axis=0), points[part.context].max(axis=0)
    places = part.opened.offers.spots.points[spots]
    margin = (high - low).max() / 4
    boxed = np.flatnonzero(((places >= low - margin) & (places <= high + margin)).all(axis=1))
    return spots[boxed[np.isin(KDTree(points).query(places[boxed])[1], part.around)]]


def stride_for(opened: OpenedRun, stations: int) -> int:
    """The side of the blocks of cells of which one is probed. On a small grid it is 1."""
    return max(1, math.ceil(math.sqrt(opened.offers.spots.cells / max(_LEAST_PROBES, _PROBES_PER_STATION * stations))))


def probes(opened: OpenedRun, is_open: Bools, stations: Sequence[Station]) -> Ints:
    """The open spots that stand in for all: the middle cell of each block, more near the stations, and listed sites."""
    spots = opened.offers.spots
    stride = stride_for(opened, len(stations))
    if stride == 1:
        return np.flatnonzero(is_open)
    cells = np.flatnonzero(is_open[: spots.cells])
    block_row, in_row = np.divmod(spots.row[cells], stride)
    block_col, in_col = np.divmod(spots.col[cells], stride)
    order = np.argsort(np.hypot(in_row - stride // 2, in_col - stride // 2), kind="stable")
    first = np.unique((block_row * opened.grid.shape[1] + block_col)[order], return_index=True)[1]
    near = cells_around(opened, is_open, *opened.grid.locate(*coordinates(stations))[:2], stride)
    return np.unique(np.concatenate([cells[order[first]], near, spots.cells + np.flatnonzero(is_open[spots.cells :])]))


def finer(reach: int) -> int:
    """The step between the cells that `cells_around` gives."""
    return math.ceil(reach / _NEAR)


def cells_around(opened: OpenedRun, is_open: Bools, row: Ints, col: Ints, reach: int) -> Ints:
    """Open cells, as spots, on a small lattice out to `reach` cells from each of some cells."""
    spots = opened.offers.spots
    rows, cols = opened.grid.shape
    steps = np.arange(-_NEAR, _NEAR + 1) * finer(reach)
    steps = steps[np.abs(steps) < reach + finer(reach)]
    near_rows = (row[:, None] + steps).clip(0, rows - 1)
    near_cols = (col[:, None] + steps).clip(0, cols - 1)
    wanted = np.unique(near_rows[:, :, None] * cols + near_cols[:, None])
    offered = spots.cell_of[: spots.cells]
    found = np.searchsorted(offered, wanted).clip(max=spots.cells - 1)
    return found[(offered[found] == wanted) & is_open[found]]
