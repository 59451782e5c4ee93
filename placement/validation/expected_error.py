"""The error to expect of the published networks on later steps, with its interval."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..core.candidates import Layout
from ..core.lazy import lazy
from ..core.threads import parallel_map
from ..runs.entry import Interval
from ..scoring.problem import Problem, shares_scored
from . import intervals
from .check import Check
from .trials import Trial, Unseen, median_rmse, pooled, rounding_error
from .yardsticks import STATED, Yardstick

_LEARNING_DECAY = 0.5  # an error that falls with 1 / steps gains half as much from a fourth block as from a third
_FEW_ESTIMATED = 8
_STATION_MARGIN = 0.33  # in logarithms: nine of ten real stations' errors lie this near to their modelled share

# These were fitted to the later errors of 35 cuts of real archives. The margins are in logarithms.
_LATER_DRIFT = 1.5  # times the lasting share of the squared error, which is added to it; a random walk would add 2
_CHANGE_MARGIN = 0.15  # for changes of instruments, surroundings and climate, which no block of the history shows
_TURNOVER_MARGIN = 0.25  # more, if every station opened or closed during the history
_SEASON_LEAD = 0.12  # the weather of a season that the history lacks is mostly harder to estimate


@dataclass(frozen=True, eq=False)
class RecordOutlook:
    """What the published model of station records expects, and what its history shows of change."""

    modelled: Problem
    scales: tuple[float, ...]
    turnover: float
    """The share of the stations that report at only one end of the history."""
    next_season_is_new: bool

    def places(self, network: Layout) -> float:
        """How many equally weighted places a network's estimated targets are worth."""
        reporting = shares_scored(self.modelled)[~np.isin(self.modelled.targets, network)]
        return float(reporting.sum() ** 2 / (reporting @ reporting)) if len(reporting) else 1.0


@dataclass(frozen=True, eq=False)
class ExpectedError:
    """The trials' errors, carried over to the published networks, which had more steps and a longer search."""

    check: Check
    network: Layout
    """The recommended network."""
    published_error: float | None = None
    """The error on the planning data, where the trials had a quicker search and that error can show by how much."""
    outlook: RecordOutlook | None = None
    """On station records, a published network meets other stations and other outages than the trials' networks do."""

    def of(self, yardstick: Yardstick = STATED, network: Layout | None = None) -> tuple[float, Interval | None]:
        """The error of the recommended network, or of the best one of another size that the check reaches."""
        check = self.check
        network = network or self.network
        count = len(network)
        measured_on = replace(yardstick, common=True) if self._estimates_few(count) else yardstick

        def measure(trial: Trial, unseen: Unseen) -> float:
            error = trial.error(unseen.problem, count, measured_on)
            if self.outlook is not None or trial.reaches(count):
                return error
            return error * trial.size_ratio(check.size) ** check.exponents.size

        error, samples = check.measured(measure)
        margin = check.margin(samples)
        further = [check.luck(count, measured_on)]
        leads = [self._learning, self._search_lead]
        if (outlook := self.outlook) is not None:
            drift = self.drift(yardstick.variable)
            in_trials = pooled([trial.modelled_error(count, measured_on) for trial in check.trials], check.trials)
            published = float(yardstick.of(outlook.modelled, [network], outlook.scales)[0])
            was_measured = 0 < in_trials < np.inf and rounding_error(outlook.modelled) * 10 < error < np.inf
            error = published * math.exp(drift) * (error / in_trials if was_measured else 1.0)
            scatter = _STATION_MARGIN / math.sqrt(outlook.places(network))
            further += [drift, scatter, _CHANGE_MARGIN + _TURNOVER_MARGIN * outlook.turnover]
            leads.append(-_SEASON_LEAD * outlook.next_season_is_new)
        return error, intervals.error_interval(error, None if margin is None else math.hypot(margin, *further), leads)

    def drift(self, variable: int | None) -> float:
        """How much more a later period errs than a held-out block, as a logarithm; in one variable or in all."""
        if self.outlook is None:
            return 0.0
        return float(np.mean(self._drifts if variable is None else self._drifts[variable]))

    def _estimates_few(self, count: int) -> bool:
        """Where a trial estimates only a few recorded stations, the kept ones speak for them too."""
        least = min(_FEW_ESTIMATED, count)
        return self.outlook is not None and any(trial.estimated(count) < least for trial in self.check.trials)

    @lazy
    def _drifts(self) -> list[float]:
        """For each variable, how much more a later period errs than a block of the history, as a logarithm.

        Real stations drift apart, so an offset that lasted through a held-out quarter grows over a longer period.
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
