"""How the errors of means, of zones and of left-out stations compared with the model in the trials."""

from collections.abc import Sequence

import numpy as np

from ..core.arrays import Floats
from ..core.threads import parallel_map
from ..interpolation.base import least_stations
from ..scoring.batch import Batch
from ..scoring.objective import Objective
from ..scoring.problem import Problem
from ..scoring.scorecard import Scorecard, map_rmse
from ..scoring.zones import MeanErrors, ZoneErrors, zones_of
from . import intervals
from .trials import Trial

_ZONE_TRUST = 0.7  # the power of a zone's measured over modelled error that counts; chosen, not fitted
_FARTHEST_ZONE = 16.0


def leave_one_out_ratio(trials: Sequence[Trial], variable: int) -> float:
    """The networks' squared leave-one-out error on the unseen steps, over their squared map error; 0 if unknown."""
    batches = [Batch(trial.scored.by_variable[variable], np.array([trial.network])) for trial in trials]
    if any(len(trial.network) <= least_stations(trial.scored.interpolator) for trial in trials):
        return 0.0
    left_out = sum(batch.leave_one_out_error()[0] for batch in batches)
    mapped = sum(batch.map_error()[0] for batch in batches)
    return float(left_out / mapped) if 0 < mapped < np.inf and np.isfinite(left_out) else 0.0


def factor_of_means(trials: Sequence[Trial], *, by_zone: bool) -> float | None:
    """The squared error of a mean on the unseen steps, over the modelled one, for the networks made for it."""
    if by_zone and not all(trial.scored.sites.zone is not None and zones_of(trial.scored) for trial in trials):
        return None

    def errors(trial: Trial) -> list[float]:
        network = np.array([trial.best_for_means or trial.network])
        problems = (trial.scored, trial.modelled)
        return [float(MeanErrors(one, by_zone).of(Batch(one, network)).mean()) for one in problems]

    measured, modelled = np.sum(parallel_map(errors, trials), axis=0)
    return float(measured / modelled) if 0 < modelled < np.inf and np.isfinite(measured) else None


def factors_of_zones(trials: Sequence[Trial]) -> list[float]:
    """Divide each zone's squared error on the unseen steps by the modelled one, and by that ratio for the map.

    Part of that is the luck of a few networks, so only some of it is carried over.
    """

    def errors(trial: Trial) -> Floats:
        network = np.array([trial.network])
        problems = (trial.scored, trial.modelled)
        return np.array([np.append(ZoneErrors(one).of(network), map_rmse(one, network) ** 2) for one in problems])

    found = np.array(parallel_map(errors, trials))
    measured, modelled = np.where(np.isfinite(found).all(axis=1, keepdims=True), found, 0).sum(axis=0)
    with np.errstate(all="ignore"):
        ratios = measured[:-1] / modelled[:-1] * modelled[-1] / measured[-1]
    return (np.where(ratios > 0, ratios, 1).clip(1 / _FARTHEST_ZONE, _FARTHEST_ZONE) ** _ZONE_TRUST).tolist()


def _scatter(measured: Floats, modelled: Floats, trials: int) -> float | None:
    """The margin for one more ratio of a measured to a modelled error, from the squares of some in a few trials."""
    with np.errstate(all="ignore"):
        ratios = np.log(measured / modelled) / 2
    return intervals.margin(ratios[np.isfinite(ratios)], 1, trials, 1)


def _stretches(trials: Sequence[Trial]) -> list[tuple[Trial, Problem]]:
    """The unseen steps of each trial; or the blocks of a trial that stands alone."""
    if len(trials) > 1:
        return [(trial, trial.scored) for trial in trials]
    return [(trials[0], block.problem) for block in trials[0].blocks]


def margin_of_zones(trials: Sequence[Trial]) -> float | None:
    """How far a single zone's error may be off, beyond that of the whole map; in logarithms."""

    def shares(trial: Trial, problem: Problem) -> Floats:
        network = np.array([trial.network])
        with np.errstate(all="ignore"):
            return np.array(
                [ZoneErrors(one).of(network)[0] / map_rmse(one, network) ** 2 for one in (problem, trial.modelled)]
            )

    found = np.array(parallel_map(lambda pair: shares(*pair), _stretches(trials)))
    return _scatter(found[:, 0], found[:, 1], len(trials)) if len(found) else None


def margin_of_zone_means(trials: Sequence[Trial]) -> float | None:
    """How far the error of a single zone's mean may be off, in logarithms."""

    def errors(trial: Trial, problem: Problem) -> Floats:
        network = np.array([trial.best_for_means or trial.network])
        return np.array([MeanErrors(one, by_zone=True).of(Batch(one, network))[0] for one in (problem, trial.modelled)])

    if not all(zones_of(trial.scored) for trial in trials):
        return None
    found = np.hstack(parallel_map(lambda pair: errors(*pair), _stretches(trials)) or [np.empty((2, 0))])
    return _scatter(found[0], found[1], len(trials))


def margin_of_objective(trials: Sequence[Trial], objective: Objective) -> float | None:
    """How far an objective's error may be off, in logarithms, going by every network that the trials planned."""

    def errors(trial: Trial, problem: Problem) -> Floats:
        layouts = list(dict.fromkeys([trial.best_for_means or trial.network, *trial.networks]))
        return np.array([Scorecard(one, [objective]).scores(layouts)[:, 0] ** 2 for one in (problem, trial.modelled)])

    found = np.hstack(parallel_map(lambda pair: errors(*pair), _stretches(trials)) or [np.empty((2, 0))])
    return _scatter(found[0], found[1], len(trials))
