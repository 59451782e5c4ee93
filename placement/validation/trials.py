"""A plan that was made without some steps, and its errors on them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats
from ..core.candidates import Layout
from ..core.lazy import lazy
from ..scoring.batch import Batch
from ..scoring.problem import Problem, mean_misses
from ..scoring.scorecard import map_rmse
from .baselines import Baselines

_OUTAGES = 24
_EXPONENTS = (0.4, 2.5)


@dataclass(frozen=True, eq=False)
class Unseen:
    """Some steps, to be mapped by estimators that were fitted to others."""

    problem: Problem
    plain: Problem
    """The same steps under ordinary kriging."""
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
    other_sizes: Sequence[Layout] = ()
    """Smaller and larger networks, where it planned for one size."""
    single_type: Layout | None = None
    """The best network of one type that costs no more than the recommended one may."""
    best_for_means: Layout | None = None
    """Where the error of a mean is an objective: its best network for that, of the recommended size."""

    @property
    def scored(self) -> Problem:
        """The unseen steps if there are any, else those that it was planned on."""
        return self.planning if self.unseen is None else self.unseen.problem

    def size_ratio(self, size: float | None) -> float:
        """The error that it expects of a network of that size, over that of its recommended one."""
        own_size = next(key for key, layout in self.leaders.items() if layout == self.network)
        if size in (None, own_size):
            return 1.0
        sizes = sorted(self.leaders)
        errors = np.log(map_rmse(self.modelled, [self.leaders[key] for key in sizes]) + 1e-300)
        own, other = np.interp(np.log(np.array([own_size, size]) + 1e-300), np.log(np.array(sizes) + 1e-300), errors)
        return float(np.exp(other - own))

    @lazy
    def estimated(self) -> int:
        """How many targets without a station have readings in the unseen steps of station records."""
        others = np.setdiff1d(self.scored.targets, self.network)
        return int(np.count_nonzero(self.scored.history.shares_known(others)))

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
        others = [layout for layout in (*self.leaders.values(), *self.other_sizes) if layout != self.network]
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
    """One error from an error of each trial, in which every unseen step counts alike."""
    steps = [1 if trial.unseen is None else trial.unseen.steps for trial in trials]
    return float(np.sqrt(np.average(np.square(errors), weights=steps)))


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
