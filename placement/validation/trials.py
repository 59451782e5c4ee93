"""A plan that was made without some steps, and its errors on them."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ..core.arrays import Floats
from ..core.candidates import Layout
from ..core.lazy import lazy
from ..runs.record import Rival
from ..scoring.batch import Batch
from ..scoring.problem import Problem, mean_misses
from ..scoring.scorecard import map_rmse
from .baselines import Baselines
from .ladder import Ladder
from .yardsticks import STATED, Yardstick

_OUTAGES = 24
_EXPONENTS = (0.4, 2.5)


@dataclass(frozen=True, eq=False)
class Unseen:
    """Some steps, to be mapped by estimators that were fitted to others."""

    problem: Problem
    rivals: Mapping[Rival, Problem]
    """The same steps under the usual ways of mapping."""
    steps: int
    scales: tuple[float, ...]
    """What turns each variable's errors into its own unit."""


@dataclass(frozen=True, eq=False)
class Trial:
    """One run of the planning procedure. Nothing in `unseen` has touched the other fields."""

    network: Layout
    """The network that the trial recommends."""
    leaders: dict[float, Layout]
    """The best network of each size, by stations or, where types are chosen, by cost."""
    planning: Problem
    """The steps that it was planned on."""
    scales: tuple[float, ...]
    modelled: Problem
    """The errors that it expected."""
    baselines: Baselines
    unseen: Unseen | None = None
    blocks: Sequence[Unseen] = ()
    """Stretches of time whose errors show how much one period differs from another."""
    less_trained: Problem | None = None
    """The unseen steps under estimators that were fitted to one block fewer, if the published plan has one more."""
    ladder: Ladder | None = None
    rungs: Mapping[int, Sequence[Layout]] = field(default_factory=dict)
    """Networks that were planned apart from each other, on those rungs of the ladder that the limits allow."""
    recency: float = 1.0
    """How much each of its unseen steps counts, beside those of the other trials."""
    single_type: Layout | None = None
    """The best network of one type that costs no more than the recommended one may."""
    best_for_means: Layout | None = None
    """Where the error of a mean is an objective: its best network for that, of the recommended size."""
    _known: dict[tuple[Problem, Yardstick], Floats] = field(default_factory=dict, init=False, repr=False)

    @property
    def scored(self) -> Problem:
        """The unseen steps if there are any, else those that it was planned on."""
        return self.planning if self.unseen is None else self.unseen.problem

    @property
    def weight(self) -> float:
        return self.recency * (1 if self.unseen is None else self.unseen.steps)

    @lazy
    def networks(self) -> list[Layout]:
        """The recommended network, and then those of the rungs."""
        return [self.network, *(layout for layouts in self.rungs.values() for layout in layouts)]

    def reaches(self, count: int) -> bool:
        """Whether it has networks on the rungs at and around a count."""
        return bool(self.rungs) and min(self.rungs) <= count <= max(self.rungs)

    def shares(self, count: int) -> Floats:
        """How much each of `networks` tells of a count. Beyond the rungs, the recommended one stands for the trial."""
        shares = np.zeros(len(self.networks))
        if self.ladder is not None and self.reaches(count):
            weights = self.ladder.weights(count)
            shares[1:] = [weights.get(rung, 0) / len(own) for rung, own in self.rungs.items() for _ in own]
        if not shares.any():
            shares[0] = 1
        return shares / shares.sum()

    def _errors(self, problem: Problem, yardstick: Yardstick) -> Floats:
        if (problem, yardstick) not in self._known:
            scales = (self.unseen or self).scales
            self._known[problem, yardstick] = yardstick.of(problem, self.networks, scales)
        return self._known[problem, yardstick]

    def modelled_error(self, count: int, yardstick: Yardstick = STATED) -> float:
        """The error that its model expects of the networks that stand for a count."""
        errors = self._errors(self.modelled, yardstick)
        sizes = np.array([len(layout) for layout in self.networks[1:]])
        usable = [rung for rung in self.rungs if np.isfinite(errors[1:][sizes == rung]).all()]
        if not (usable and self.reaches(count)):
            return float(errors[0])
        by_rung = [np.log(errors[1:][sizes == rung] + 1e-300).mean() for rung in usable]
        return float(np.exp(np.interp(np.log(count), np.log(usable), by_rung)))

    def error(self, problem: Problem, count: int, yardstick: Yardstick = STATED) -> float:
        """The error on some steps of a network that it would plan for a count.

        The model gives the shape of the curve, and the networks around the count show how far that is off.
        """
        measured = self._errors(problem, yardstick)
        shares = self.shares(count)
        if shares[0]:
            return float(measured[0])
        modelled = self._errors(self.modelled, yardstick)
        usable = (shares > 0) & np.isfinite(measured + modelled) & (modelled > rounding_error(self.modelled))
        if not usable.any():
            return float(np.sqrt(shares[shares > 0] @ measured[shares > 0] ** 2))
        shortfall = np.average((measured[usable] / modelled[usable]) ** 2, weights=shares[usable])
        return self.modelled_error(count, yardstick) * math.sqrt(shortfall)

    def luck(self, count: int, yardstick: Yardstick) -> list[float]:
        """For each rung near a count, the variance of the logarithms of its networks' errors on the unseen steps."""
        near = self.shares(count)[1:] > 0
        sizes = np.array([len(layout) for layout in self.networks[1:]])
        errors = self._errors(self.scored, yardstick)[1:]
        usable = near & np.isfinite(errors) & (errors > rounding_error(self.scored))
        groups = [np.log(errors[usable & (sizes == rung)]) for rung in self.rungs]
        return [float(np.var(group, ddof=1)) for group in groups if len(group) > 1]

    def size_ratio(self, size: float | None) -> float:
        """The error that it expects of a network of that size, over that of its recommended one."""
        own_size = next(key for key, layout in self.leaders.items() if layout == self.network)
        if size in (None, own_size):
            return 1.0
        sizes = sorted(self.leaders)
        errors = np.log(map_rmse(self.modelled, [self.leaders[key] for key in sizes]) + 1e-300)
        own, other = np.interp(np.log(np.array([own_size, size]) + 1e-300), np.log(np.array(sizes) + 1e-300), errors)
        return float(np.exp(other - own))

    def estimated(self, count: int) -> int:
        """The fewest targets with unseen readings that the networks for a count leave without a station."""
        reporting = self.scored.targets[self.scored.history.shares_known(self.scored.targets) > 0]
        near = [layout for layout, share in zip(self.networks, self.shares(count)) if share]
        return min(len(np.setdiff1d(reporting, layout)) for layout in near)

    def lasting_share(self, variable: int) -> float:
        """The share of the squared error on records that is one offset in both halves of the unseen steps."""
        network = np.array(self.network)
        halves = self.blocks[:2]
        offsets = [mean_misses(half.problem.by_variable[variable], network) for half in halves]
        if len(offsets) < 2 or offsets[0] is None or offsets[1] is None:
            return 0.0
        problem = self.scored.by_variable[variable]
        products = offsets[0] * offsets[1]
        weights = problem.target_weights * problem.history.shares_known(problem.targets) * np.isfinite(products)
        total = weights.sum() * map_rmse(problem, [self.network])[0] ** 2
        return float(np.clip(np.nan_to_num(products) @ weights / total, 0, 1)) if 0 < total < np.inf else 0.0

    def _changes(self, errors: Callable[[Problem], Floats]) -> Floats:
        """Rows of the logarithm of some squared errors over the recommended network's: as modelled, and as measured."""
        with np.errstate(divide="ignore", invalid="ignore"):
            columns = [errors(one) / map_rmse(one, [self.network]) ** 2 for one in (self.modelled, self.scored)]
            return np.log(np.column_stack(columns))

    def changes_with_size(self) -> Floats:
        others = [layout for layout in (*self.leaders.values(), *self.networks) if len(layout) != len(self.network)]
        others = others or [layout for layout in self.leaders.values() if layout != self.network]
        return self._changes(lambda problem: map_rmse(problem, others) ** 2)

    def changes_with_outages(self) -> Floats:
        """The outages take groups of neighbouring stations, from one to half of all."""
        points = self.modelled.sites.points[self.modelled.sites.site_of(self.network)]
        if len(points) < 4:
            return np.empty((0, 2))
        lost = np.zeros((1, _OUTAGES, len(points)), bool)
        for number, size in enumerate(np.linspace(1, len(points) // 2, _OUTAGES).round().astype(int)):
            centre = points[number * 7 % len(points)]
            lost[0, number, np.argsort(((points - centre) ** 2).sum(axis=1), kind="stable")[:size]] = True
        return self._changes(lambda problem: Batch(problem, np.array([self.network])).map_error_after(lost)[0])


def median_rmse(problem: Problem, layouts: Sequence[Layout]) -> float:
    """The median is infinite if there are no layouts, or most cannot be scored."""
    return float(np.median(map_rmse(problem, layouts))) if layouts else np.inf


def rounding_error(problem: Problem) -> float:
    """An RMSE below this is rounding, and says nothing of a network."""
    return float(1e-9 * np.sqrt(problem.blank_error)) + 1e-300


def pooled(errors: Sequence[float], trials: Sequence[Trial]) -> float:
    """One error from an error of each trial, in which every unseen step counts by its recency."""
    return float(np.sqrt(np.average(np.square(errors), weights=[trial.weight for trial in trials])))


def network_error(trials: Sequence[Trial]) -> float:
    """Pool the errors of the trials' recommended networks."""
    return pooled([median_rmse(trial.scored, [trial.network]) for trial in trials], trials)


@dataclass(frozen=True)
class Exponents:
    """How much of a modelled relative change in the error came true on the unseen steps."""

    size: float = 1.0
    outage: float = 1.0


def exponents(trials: Sequence[Trial]) -> Exponents:
    """Where a single size was planned, the outages speak for smaller networks too."""
    outage = _slope([trial.changes_with_outages() for trial in trials], 1.0)
    return Exponents(_slope([trial.changes_with_size() for trial in trials], outage), outage)


def _slope(changes: Sequence[Floats], otherwise: float) -> float:
    rows = np.vstack(changes)
    modelled, measured = rows[np.isfinite(rows).all(axis=1)].T
    if modelled @ modelled < 1e-2:
        return otherwise
    return float(np.clip(measured @ modelled / (modelled @ modelled), *_EXPONENTS))
