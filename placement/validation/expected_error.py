"""The error to expect of the published network on later steps, with its interval."""

import math
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats
from ..core.lazy import lazy
from ..core.threads import parallel_map
from ..runs.record import Interval
from ..scoring.batch import Batch
from ..scoring.problem import Problem
from . import intervals
from .check import Check
from .trials import Trial, Unseen, median_rmse, pooled

_LEARNING_DECAY = 0.5  # an error that falls with 1 / steps gains half as much from a fourth block as from a third
_LATER_DRIFT = 2.0  # times the lasting share of the squared error, which is added to it as for a random walk
_FEW_ESTIMATED = 8
_STATION_MARGIN = 0.33  # in logarithms: nine of ten real stations' errors lie this near to their modelled share


@dataclass(frozen=True)
class ModelledErrors:
    """What a model of station records expects of the published network."""

    errors: tuple[float, ...]
    scales: tuple[float, ...]
    """These two have an entry for each variable."""
    places: float
    """How many equally weighted places its targets are worth."""


@dataclass(frozen=True, eq=False)
class ExpectedError:
    """The trials' errors, carried over to the published network, which had more steps and a longer search."""

    check: Check
    published_error: float | None = None
    """The error on the planning data, where the trials had a quicker search and that error can show by how much."""
    modelled: ModelledErrors | None = None
    """On station records, the published network may estimate other stations than the trials' networks do."""

    def of(self, variable: int | None = None) -> tuple[float, Interval | None]:
        """The error of a network of the published size: over all variables, or for one in its own unit."""
        power = self.check.exponents.size

        def measure(trial: Trial, unseen: Unseen) -> float:
            if self.modelled is not None:
                errors = np.multiply(self.modelled.errors, self._shortfalls[unseen])
                return float(
                    np.sqrt(np.mean(errors**2))
                    if variable is None
                    else errors[variable] * self.modelled.scales[variable]
                )
            problem = unseen.problem if variable is None else unseen.problem.by_variable[variable]
            scale = 1.0 if variable is None else unseen.scales[variable]
            return median_rmse(problem, [trial.network]) * scale * trial.size_ratio(self.check.size) ** power

        scatter = 0.0
        if self.modelled is not None:
            _ = self._shortfalls  # found once here, and not by every worker
            scatter = _STATION_MARGIN / math.sqrt(self.modelled.places)
        error, samples = self.check.measured(measure)
        drift = float(np.mean(self._drifts if variable is None else self._drifts[variable]))
        error = error * math.exp(drift)
        margin = self.check.margin(samples)
        margin = None if margin is None else math.hypot(margin, drift, scatter)
        return error, intervals.error_interval(error, margin, (self._learning, self._search_lead))

    @lazy
    def _shortfalls(self) -> dict[Unseen, list[float]]:
        """Divide each variable's error on some unseen steps by that which the trials expected on average.

        Where a trial estimates only a few stations, the kept ones speak for them, each estimated from the others.
        """
        few = any(trial.estimated < min(_FEW_ESTIMATED, len(trial.network)) for trial in self.check.trials)

        def squared(job: tuple[Trial, Problem]) -> Floats:
            batches = [Batch(part, np.array([job[0].network])) for part in job[1].by_variable]
            return np.concatenate([batch.leave_one_out_error() if few else batch.map_error() for batch in batches])

        expected = np.mean(parallel_map(squared, [(trial, trial.modelled) for trial in self.check.trials]), axis=0)
        pairs = [
            (trial, one) for trial in self.check.trials for one in (trial.unseen, *trial.blocks) if one is not None
        ]
        ratios = parallel_map(squared, [(trial, unseen.problem) for trial, unseen in pairs]) / expected.clip(1e-300)
        ratios[~np.isfinite(ratios) | (ratios == 0)] = 1  # nothing was read
        return dict(zip((unseen for _, unseen in pairs), np.sqrt(ratios).tolist()))

    @lazy
    def _drifts(self) -> list[float]:
        """For each variable, how much more a later period errs than a block of the history, as a logarithm.

        Real stations drift apart. An offset that wanders at random has about three times the variance over a later
        period as long as the history that it has in a held-out quarter.
        """
        variables = range(len(self.check.trials[0].scored.by_variable))
        shares = [np.mean([trial.lasting_share(variable) for trial in self.check.trials]) for variable in variables]
        return [math.log1p(_LATER_DRIFT * share) / 2 for share in shares]

    @lazy
    def _learning(self) -> float:
        """What the trials gained from their last block of steps, carried on to the block that they lack."""
        shorter = [
            (trial.less_trained, self.check.even(trial))
            for trial in self.check.trials
            if trial.less_trained is not None
        ]
        if len(shorter) < len(self.check.trials):
            return 0.0
        with np.errstate(all="ignore"):
            errors = parallel_map(lambda pair: median_rmse(*pair), shorter)
            gained = np.log(np.divide(pooled(errors, self.check.trials), self.check.even_error[0]))
        return float(np.clip(_LEARNING_DECAY * gained, 0, 1)) if np.isfinite(gained) else 0.0

    @lazy
    def _search_lead(self) -> float:
        """How much better the published network fits the planning data than the trials' networks do."""
        if not self.published_error:
            return 0.0
        errors = [
            median_rmse(trial.planning, [trial.network]) * trial.size_ratio(self.check.size)
            for trial in self.check.trials
        ]
        return float(np.clip(np.log(pooled(errors, self.check.trials) / self.published_error + 1e-300), -1, 1))
