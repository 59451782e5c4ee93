"""The errors of any network with their intervals, carried over from those that the check found."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats
from ..core.candidates import Layout
from ..core.lazy import lazy
from ..interpolation.base import least_stations
from ..planning.checks.biases import interval_with_offsets
from ..runs.entry import Interval, finite
from ..runs.record import VariableFigures
from ..runs.revision_entries import Station
from ..scoring.problem import Problem, narrowed
from ..scoring.scorecard import common_rmse, map_rmse
from .opened_run import OpenedRun


@dataclass(frozen=True, eq=False)
class ModelledErrors:
    """What the stored model expects of one network, before any check."""

    problem: Problem
    layout: Layout

    @classmethod
    def of(cls, opened: OpenedRun, stations: Sequence[Station]) -> "ModelledErrors":
        problem, layout = opened.errors.problem(opened.inventory.positions(stations))
        if problem.shortcut is not None and problem.shortcut.candidates is None:
            problem = narrowed(problem, np.sort(layout))
        return cls(problem, tuple(layout.tolist()))

    @lazy
    def stated(self) -> Floats:
        """The RMSE of each variable, in the model's units."""
        return np.array([map_rmse(part, [self.layout])[0] for part in self.problem.by_variable])

    @lazy
    def common(self) -> Floats:
        """The same at the places where networks are compared."""
        if not self.problem.sites.scores_closed:
            return self.stated
        return np.array([common_rmse(part, [self.layout])[0] for part in self.problem.by_variable])

    @property
    def pooled_common(self) -> float:
        return _pooled(self.common)


def _pooled(errors: Floats) -> float:
    return float(np.sqrt(np.mean(errors**2)))


def _ratio(own: Floats | float, other: Floats | float) -> Floats:
    """Divide errors by others. Where those are 0, as at targets that have a station, nothing is carried over."""
    return np.divide(own, other, out=np.ones(np.shape(own)), where=np.greater(other, 0))


@dataclass(frozen=True, eq=False)
class Figures:
    """The report's errors for any network of a run.

    Each is the recommended network's figure, times the change that the model expects. `opened.scale` applies to the
    networks that are examined, but not to the existing stations that they are compared with.
    """

    opened: OpenedRun

    @lazy
    def _recommended(self) -> ModelledErrors:
        return ModelledErrors.of(self.opened, self.opened.network(self.opened.run.record.recommended))

    @lazy
    def _today(self) -> ModelledErrors | None:
        standing = self.opened.standing()
        enough = len(standing) >= max(1, least_stations(self._recommended.problem.interpolator))
        return ModelledErrors.of(self.opened, standing) if enough else None

    @property
    def _keeps(self) -> bool:
        return self.opened.model.sites.scores_closed

    def modelled(self, stations: Sequence[Station]) -> ModelledErrors:
        is_recommended = tuple(stations) == self.opened.network(self.opened.run.record.recommended)
        return self._recommended if is_recommended else ModelledErrors.of(self.opened, stations)

    def _first_error(self) -> float:
        run = self.opened.run
        return run.networks.error(run.record.recommended)

    def error(self, network: ModelledErrors) -> float:
        """A network's error over all variables."""
        return float(self.opened.errors.shown(np.array([_pooled(network.stated) ** 2]))[0])

    def common_error(self, network: ModelledErrors) -> float | None:
        """Its error at all recorded stations, where the plan keeps some of them and the run knows that figure."""
        run = self.opened.run
        known = run.networks.common_error(run.record.recommended)
        return known and finite(
            known * self.opened.scale * float(_ratio(network.pooled_common, self._recommended.pooled_common))
        )

    def today(self) -> float | None:
        """The error of the existing stations, at the places where networks are compared."""
        if self._today is None:
            return None
        error = self.common_error(self._today) if self._keeps else finite(self.error(self._today))
        return error and error / self.opened.scale

    def interval(self, network: ModelledErrors, error: float) -> Interval | None:
        """An error's interval is as wide as the check found it for that size, and wider for lasting offsets."""
        check = self.opened.run.record.validation
        interval = check.interval_for(len(network.layout), error)
        if check.expected_error is None or interval is None or network is self._recommended:
            return check.expected_error and check.expected_error.around(error)
        if check.kind == "other-variables":
            return interval
        return interval_with_offsets(interval, network.problem, network.layout)

    def _by_variable(self, network: ModelledErrors, error: float) -> Floats:
        """Each variable's error over the recommended network's, given the network's error over all variables."""
        first = self._recommended
        check = self.opened.run.record.validation
        overall = _ratio(error, self._first_error())
        if check.kind == "other-variables":
            return np.full(len(check.headline_variables), overall)
        modelled = _ratio(_pooled(network.stated), _pooled(first.stated))
        return _ratio(network.stated, first.stated) * _ratio(overall, modelled)

    def _first_variables(self) -> list[VariableFigures]:
        """The recommended network's figures. Without a check they are the model's own. On terrain there are none."""
        record = self.opened.run.record
        if record.expected is not None and record.expected.basis == "relative":
            return []
        scales = np.array([one.scale for one in self.opened.model.variables])
        stated, common = (self._recommended.stated * scales).tolist(), (self._recommended.common * scales).tolist()
        if record.validation.kind == "none":
            return [
                VariableFigures(name=one.name, unit=one.unit, error=own, common=finite(at_all) if self._keeps else None)
                for one, own, at_all in zip(record.variables, stated, common)
            ]
        entries = record.validation.headline_variables
        errors = [one.expected.value if one.expected else one.unseen or 0.0 for one in entries]
        return [
            VariableFigures(name=one.name, unit=one.unit, error=error, interval=one.expected, common=one.common)
            for one, error in zip(entries, [self._first_error()] if len(entries) == 1 else errors)
        ]

    def _today_by_variable(self, entries: Sequence[VariableFigures]) -> list[float | None]:
        if self._today is None or self.opened.run.record.validation.kind == "other-variables":
            return [None] * len(entries)
        if self._keeps:
            ratios = _ratio(self._today.common, self._recommended.common)
            return [one.common and finite(one.common * ratio) for one, ratio in zip(entries, ratios)]
        ratios = self._by_variable(self._today, self.today() or np.nan)
        return [finite(one.error * ratio) if one.error else None for one, ratio in zip(entries, ratios)]

    def variables(self, network: ModelledErrors, error: float, interval: Interval | None) -> list[VariableFigures]:
        """Each variable's errors, given those over all variables."""
        entries = self._first_variables()
        stated = self._by_variable(network, error)
        common = _ratio(network.common, self._recommended.common) * self.opened.scale
        found = []
        for number, (one, today) in enumerate(zip(entries, self._today_by_variable(entries))):
            own = error if len(entries) == 1 else one.error * stated[number]
            changes = {
                "error": own,
                "interval": self._widened(one.interval and one.interval.around(own), interval),
                "common": one.common and finite(one.common * common[min(number, len(common) - 1)]),
                "today": today,
            }
            found.append(VariableFigures.model_validate(dict(one) | changes))
        return found

    def _widened(self, own: Interval | None, overall: Interval | None) -> Interval | None:
        """Widen a variable's interval by as much as the overall one is wider than the recommended network's."""
        first = self.opened.run.record.validation.expected_error
        if own is None or overall is None or first is None or not first.low * overall.value > 0:
            return own
        usual = first.around(overall.value)
        return Interval(
            value=own.value, low=own.low * overall.low / usual.low, high=own.high * overall.high / usual.high
        )
