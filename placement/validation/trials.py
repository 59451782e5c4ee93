"""A plan that was made without some steps, and its errors on them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats
from ..core.candidates import Layout
from ..scoring.batch import Batch
from ..scoring.problem import Problem
from ..scoring.scorecard import map_rmse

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
    """The one that it recommends."""
    leaders: dict[int, Layout]
    """Its best network of each size."""
    planning: Problem
    """The steps that it was planned on."""
    scales: tuple[float, ...]
    modelled: Problem
    """The errors that it expected."""
    unseen: Unseen | None = None
    blocks: Sequence[Unseen] = ()
    """Stretches of time whose errors show how much one period differs from another."""

    @property
    def judged(self) -> Problem:
        """The unseen steps if there are any, else those that it was planned on."""
        return self.planning if self.unseen is None else self.unseen.problem

    def size_ratio(self, count: int) -> float:
        """The error that it expects of a network of that size, over that of its recommended one."""
        if count == len(self.network):
            return 1.0
        sizes = sorted(self.leaders)
        errors = np.log(map_rmse(self.modelled, [self.leaders[size] for size in sizes]) + 1e-300)
        own, other = np.interp(np.log([len(self.network), count]), np.log(sizes), errors)
        return float(np.exp(other - own))

    def changes(self) -> Floats:
        """The error's change with each outage and each other size, in logarithms: as modelled, and as measured."""
        network = np.array([self.network])
        points = self.modelled.sites.points[network[0]]
        lost = np.zeros((1, _OUTAGES, len(points)), bool)
        for number, size in enumerate(np.linspace(1, max(1, len(points) // 2), _OUTAGES).round().astype(int)):
            centre = points[number * 7 % len(points)]
            lost[0, number, np.argsort(((points - centre) ** 2).sum(axis=1), kind="stable")[:size]] = True
        others = [layout for layout in self.leaders.values() if layout != self.network]
        columns = []
        for problem in (self.modelled, self.judged):
            batch = Batch(problem, network)
            outages = batch.map_error_after(lost)[0] if len(points) > 3 else np.empty(0)
            errors = np.concatenate([outages, map_rmse(problem, others) ** 2])
            with np.errstate(divide="ignore", invalid="ignore"):
                columns.append(np.log(errors / batch.map_error()[0]))
        return np.column_stack(columns)


def median_rmse(problem: Problem, layouts: Sequence[Layout]) -> float:
    """Infinite if there are no layouts, or most cannot be scored."""
    return float(np.median(map_rmse(problem, layouts))) if layouts else np.inf


def pooled(errors: Sequence[float], trials: Sequence[Trial]) -> float:
    """One error from an error of each trial, in which every unseen step counts alike."""
    steps = [1 if trial.unseen is None else trial.unseen.steps for trial in trials]
    return float(np.sqrt(np.average(np.square(errors), weights=steps)))


def network_error(trials: Sequence[Trial]) -> float:
    """Of the trials' recommended networks."""
    return pooled([median_rmse(trial.judged, [trial.network]) for trial in trials], trials)


def exponent(trials: Sequence[Trial]) -> float:
    """How much of a modelled relative change in the error came true on the unseen steps."""
    changes = np.vstack([trial.changes() for trial in trials])
    modelled, measured = changes[np.isfinite(changes).all(axis=1)].T
    if modelled @ modelled < 1e-6:
        return 1.0
    return float(np.clip(measured @ np.sign(modelled) / np.abs(modelled).sum(), *_EXPONENTS))
