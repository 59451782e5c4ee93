"""The errors of given networks, and how surely one's is below another's."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
from scipy.spatial import KDTree

from ..core.arrays import Floats
from ..core.candidates import Layout
from ..core.sites import Sites
from ..core.threads import parallel_map
from ..interpolation.features import station_at
from ..planning.design.procedure import Procedure
from ..planning.design.task import Task
from ..revision.inventory import coordinates
from ..revision.opened_run import OpenedRun
from ..revision.scores import errors_at
from ..runs.entry import Interval
from ..validation import intervals
from ..validation.folds import Fold
from ..validation.trials import rounding_error
from ..validation.yardsticks import COMMON
from .placing import Proposal

_DRIFT_MARGIN = (
    0.35  # in logarithms, for one differing station among one scored; fitted to the later halves of archives
)
# These two are chosen, not fitted.
_STATION_SCATTER = math.sqrt(2)  # of what one station does, relative to what the model expects: that of one square
_LASTING_SHARE = 0.5  # of the squared error at a place without records: an offset, which no period averages out


class Evidence(ABC):
    """What shows the difference between two networks."""

    errors: Floats
    kind: ClassVar[str]

    def interval(self, network: int) -> Interval | None:
        """The interval of a network's error, where this shows it better than a plan's check does."""
        return None

    @abstractmethod
    def margin(self, network: int, other: int) -> float | None:
        """Half the width of the interval of the logarithm of their errors' ratio."""

    def gain(self, network: int, other: int) -> tuple[float, Interval | None]:
        """The share by which a network's error is below another's."""
        ratio = float(self.errors[network] / self.errors[other])
        return 1 - ratio, intervals.gain_interval(ratio, self.margin(network, other))


@dataclass(frozen=True, eq=False)
class Unchecked(Evidence):
    """The errors that a model expects, where nothing can check them."""

    errors: Floats
    kind = "unchecked"

    def margin(self, network: int, other: int) -> None:
        return None


@dataclass(frozen=True, eq=False)
class HeldOut(Evidence):
    """The errors on blocks of time, each mapped by a model of the other blocks."""

    errors: Floats
    deviations: Floats
    """How far each block pulls the logarithm of each network's error, as blocks x networks."""
    kind = "held-out"

    @classmethod
    def of(cls, task: Task, folds: Sequence[Fold], interpolator: str, proposals: Sequence[Proposal]) -> "HeldOut":
        """The task has a site for each station. Every network is scored at the same places and steps."""
        procedure = Procedure(task)
        task = procedure.trial_task
        layouts = [_layout(task.sites, one) for one in proposals]

        def measured(fold: Fold) -> list[Floats]:
            halves = (replace(fold, held=half) for half in fold.held.halves())
            problems = [procedure.held_out(half, task.interpolators[interpolator]) for half in halves]
            return [COMMON.of(problem, layouts, ()).clip(rounding_error(problem)) for problem in problems]

        by_block = np.vstack([row for rows in parallel_map(measured, folds) for row in rows])
        steps = [half.length for fold in folds for half in fold.held.halves()]
        errors = np.sqrt(np.average(by_block**2, axis=0, weights=steps))
        return cls(errors, np.column_stack([intervals.deviations_of(own) for own in by_block.T]))

    def margin(self, network: int, other: int) -> float | None:
        paired = self.deviations[:, network] - self.deviations[:, other]
        return intervals.margin(paired, 1, len(paired), np.inf)

    def interval(self, network: int) -> Interval | None:
        """The interval of a network's error over a later period as long as the history."""
        own = self.deviations[:, network]
        return intervals.error_interval(float(self.errors[network]), intervals.margin(own, 1, len(own), len(own)))


@dataclass(frozen=True, eq=False)
class AtStations(Evidence):
    """The errors on blocks of station records. Real stations drift, so later gains differ by more than blocks do."""

    errors: Floats
    deviations: Floats
    names: Sequence[set[str]]
    """The stations of each network."""
    scored: int
    """At how many places the errors were measured."""
    kind = "at-stations"

    @classmethod
    def of(cls, blocks: HeldOut, level: float, proposals: Sequence[Proposal], scored: int) -> "AtStations":
        """`level` turns the blocks' errors into those of a plan's report, which allow for drift."""
        errors = blocks.errors[: len(proposals)] * level
        return cls(errors, blocks.deviations, [{station.name for station in one.stations} for one in proposals], scored)

    def margin(self, network: int, other: int) -> float | None:
        paired = self.deviations[:, network] - self.deviations[:, other]
        of_weather = intervals.margin(paired, 1, len(paired), len(paired))
        of_drift = _DRIFT_MARGIN * math.sqrt(len(self.names[network] ^ self.names[other])) / self.scored
        return None if of_weather is None else math.hypot(of_weather, of_drift)


def _layout(sites: Sites, proposal: Proposal) -> Layout:
    listed = KDTree(np.column_stack([sites.x, sites.y])[sites.cells :])
    own = set((sites.cells + listed.query(np.column_stack(coordinates(proposal.stations)))[1]).tolist())
    return tuple(sorted(own))


@dataclass(frozen=True, eq=False)
class AtNewPlaces(Evidence):
    """The errors that a model of station records expects of networks with stations that have no readings yet.

    What one station does for the map depends on how typical its site turns out to be. So each station that only one
    of two networks has counts as one draw, with the difference that the model expects around it.
    """

    errors: Floats
    squares: Floats
    """The squared error at each target, as networks x targets."""
    weights: Floats
    targets: Floats
    stations: Sequence[Floats]
    """These two are positions: of the targets, and of each network's stations."""
    kind = "new-places"

    @classmethod
    def of(cls, opened: OpenedRun, errors: Floats, proposals: Sequence[Proposal]) -> "AtNewPlaces":
        sites = opened.model.sites
        targets = opened.errors.targets
        x, y = sites.x[targets.sites], sites.y[targets.sites]
        squares = np.array([errors_at(opened, one.stations, x, y) ** 2 for one in proposals])
        stations = [opened.inventory.points_of(one.stations) for one in proposals]
        return cls(errors, squares, targets.weights, sites.points[targets.sites], stations)

    def margin(self, network: int, other: int) -> float:
        ours, theirs = self.stations[network], self.stations[other]
        differing = np.vstack([ours[station_at(theirs, ours) < 0], theirs[station_at(ours, theirs) < 0]])
        if not len(differing):
            return 0.0
        difference = self.squares[network] - self.squares[other]
        usual = (self.squares[network] + self.squares[other]) / 2
        by_station = np.bincount(KDTree(differing).query(self.targets)[1], self.weights * difference)
        of_stations = _STATION_SCATTER**2 * np.sum(by_station**2)
        of_places = 4 * _LASTING_SHARE**2 * self.weights**2 @ (np.abs(difference) * usual)
        return float(intervals.NORMAL_MARGIN * np.sqrt(of_stations + of_places) / (2 * self.weights @ usual))
