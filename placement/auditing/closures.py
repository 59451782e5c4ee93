"""How well the others estimate each station, and which stations could close together."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from ..core.observations import Series
from ..core.threads import parallel_map
from ..estimation.estimator import Estimator
from ..geostat.system import KrigingSystem
from ..geostat.updates import Update
from ..interpolation.record_learning import LEAST_STATIONS, with_history
from ..model.station.closing import from_the_others
from ..planning.design.task import Task
from ..validation.folds import Fold

TOLERATED = 0.02
"""The share by which closing the redundant stations may raise the error at all stations. It is a convention."""


@dataclass(frozen=True, eq=False)
class _Block:
    """Some steps, and a model that has not seen them."""

    held: Series
    estimator: Estimator
    scale: float
    learnt: Bools
    """The stations of which the model has a history."""


@dataclass(frozen=True, eq=False)
class Closures:
    """The records in blocks of time, each estimated by a model of the other blocks."""

    blocks: Sequence[_Block]
    recorded: Ints
    """The site of each station."""
    reporting: Bools
    """The stations that still report."""

    @classmethod
    def of(cls, task: Task, folds: Sequence[Fold], reporting: Bools) -> "Closures":
        (interpolator,) = task.interpolators.values()

        def block(fold: Fold) -> _Block:
            model = task.fit(fold.training, interpolator)
            learnt = with_history(task.periods.during(fold.training).series[0].values)
            held = task.observations.series[0].during(fold.held.steps[0])
            return _Block(held, model.estimators[0], model.preparation.scales[0], learnt)

        return cls(parallel_map(block, folds), task.sites.cells + np.arange(len(reporting)), reporting)

    def errors(self, kept: Bools) -> Floats:
        """The RMSE of each station's estimate from the other kept ones; NaN where no step shows it.

        A station would close with a history, beside today's network. So a step counts only if the model has that
        history, and if at least half of the stations that still report did so then.
        """
        squares, counts = np.zeros((2, len(kept)))
        for block in self.blocks:
            readings = block.held.values / block.scale
            sources = self.recorded[kept & block.learnt]
            estimates = from_the_others(block.estimator, sources, self.recorded, readings, block.held.times)
            like_today = np.isfinite(readings[:, self.reporting]).mean(axis=1) >= 0.5
            misses = np.where(block.learnt, estimates - readings, np.nan)[like_today] * block.scale
            squares += np.nansum(misses**2, axis=0)
            counts += np.isfinite(misses).sum(axis=0)
        return np.sqrt(squares / np.where(counts, counts, np.nan))


@dataclass(frozen=True, eq=False)
class Redundancy:
    """The stations that could close together."""

    stations: Bools
    errors: Floats
    """Each station's error once those have closed."""
    before: float
    after: float
    """The error at all stations that report today, each estimated from the other kept ones."""

    @classmethod
    def of(cls, closures: Closures, errors: Floats, estimator: Estimator, may_close: Bools) -> "Redundancy":
        """Close stations in the model's order, for as long as the records bear it out. `errors` are today's."""
        reporting = closures.reporting
        scored = reporting & np.isfinite(errors)

        def overall(own: Floats) -> float:
            return float(np.sqrt(np.mean(own[scored] ** 2))) if scored.any() else np.nan

        eligible = may_close & scored & (errors <= (np.median(errors[scored]) if scored.any() else 0))
        order = np.flatnonzero(reporting)[closing_order(estimator, closures.recorded[reporting], eligible[reporting])]

        @cache
        def closing(count: int) -> Redundancy:
            closed = np.isin(np.arange(len(errors)), order[:count])
            later = closures.errors(reporting & ~closed) if count else errors
            return cls(closed, later, overall(errors), overall(later))

        def costs_too_much(count: int) -> bool:
            return not closing(count).after <= (1 + TOLERATED) * overall(errors)

        return closing(bisect_left(range(1, len(order) + 1), True, key=costs_too_much))


def closing_order(estimator: Estimator, network: Ints, eligible: Bools) -> list[int]:
    """Close a network's stations one by one, each time the one that adds least to the modelled error at all of them.

    So of two neighbours that repeat each other, one stays. A station closes only if it is eligible, and while the
    rest estimate it as well as a typical station is today. The order ends well beyond the tolerated loss.
    """
    noise = estimator.reliability.outage_noise[network]
    inverse = KrigingSystem.single(estimator.kernel(network, network) + np.diag(noise)).station_block
    today = 1 / np.diag(inverse) - noise
    allowance = today.sum() * ((1 + 2 * TOLERATED) ** 2 - 1)
    weights = np.empty((0, len(network)))  # of the kept stations, in the estimate of each closed one
    kept = np.ones(len(network), bool)
    order: list[int] = []
    while kept.sum() > LEAST_STATIONS:
        diagonal = np.where(kept, np.diag(inverse), 1)
        offers = np.flatnonzero(eligible & kept & (1 / diagonal - noise <= np.median(today)))
        lost = inverse[offers] ** 2 / diagonal[offers, None]
        lost[np.arange(len(offers)), offers] = 0
        at_kept = 1 / (diagonal - lost).clip(1e-300) - 1 / diagonal
        costs = at_kept[:, kept].sum(axis=1) + (weights[:, offers] ** 2).sum(axis=0) / diagonal[offers]
        if costs.min(initial=np.inf) > allowance:
            break
        allowance -= costs.min()
        station = int(offers[costs.argmin()])
        update = Update.leaving(inverse, station)
        weights = np.vstack([weights, np.arange(len(network)) == station])
        weights -= np.outer(weights[:, station] * update.scale, update.pull)
        inverse = update.applied()
        kept[station] = False
        order.append(station)
    return order
