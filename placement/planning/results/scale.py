"""The one scale of all errors that a decider sees."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from ...accuracy.combined import Calibration
from ...core.arrays import Floats
from ...core.candidates import Layout
from ...core.lazy import lazy
from ...interpolation.base import least_stations
from ...runs.entry import Interval, finite
from ...runs.record import Expected
from ...scoring.objective import Objective, traits_of
from ...scoring.problem import Problem, calibrated, event_climates_of, narrowed
from ...scoring.scorecard import common_rmse, map_rmse
from ...validation.check import Check
from ...validation.expected_error import ExpectedError
from ...validation.factors import factor_of_means, factors_of_zones
from ...validation.trials import median_rmse, pooled
from ...validation.yardsticks import COMMON, STATED
from ..design.finalists import Design, score_objectives
from .front import Front, with_errors_of

_STEEPEST = 4.0
_KNOT_SPACING = 1.15  # the least ratio between the sizes whose errors are taken from the check itself


def in_unit(scores: Floats, objectives: Sequence[Objective], factor: float) -> Floats:
    """Scores with objectives along the last axis, times `factor` where they are in the variable's unit."""
    powers = [2 if "{unit}²" in one.unit else int("{unit}" in one.unit) for one in objectives]
    return scores * factor ** np.array(powers)


@dataclass(frozen=True, eq=False)
class ErrorScale:
    """The errors are those of `problem`, times `factor`."""

    basis: Literal["checked", "modelled", "relative", "planning-data"]
    unit: str
    modelled: Problem
    factor: float = 1.0
    calibration: Calibration | None = None
    common_factor: float = 1.0
    """What the modelled errors at all recorded stations are multiplied by."""
    by_size: Mapping[int, Interval] = field(default_factory=dict)

    @classmethod
    def unchecked(cls, modelled: Problem) -> "ErrorScale":
        """On this scale, the errors are the model's own."""
        return cls("planning-data" if modelled.shortcut is None else "modelled", modelled.unit, modelled)

    @classmethod
    def converted(cls, modelled: Problem, design: Design, error: float, unit: str) -> "ErrorScale":
        """On this scale, the recommended network has the given error in another unit."""
        factor = error / (float(design.map_errors[design.recommended]) or 1.0)
        return cls("checked", unit, modelled, factor, common_factor=factor)

    @classmethod
    def relative(cls, modelled: Problem, design: Design) -> "ErrorScale":
        """On this scale, the recommended network has an error of 100."""
        return replace(cls.converted(modelled, design, 100.0, ""), basis="relative")

    @classmethod
    def anchored(cls, modelled: Problem, design: Design, error: float) -> "ErrorScale":
        """On this scale, the recommended network has the given error, and all others are in proportion."""
        own = float(design.map_errors[design.recommended]) ** 2
        usual = error**2 / own if own else 1.0
        calibration = Calibration(own, error**2, area_mean=usual, zone_means=usual)
        return cls("checked", modelled.unit, modelled, 1.0, calibration, math.sqrt(usual))

    @classmethod
    def checked(
        cls, modelled: Problem, design: Design, promise: ExpectedError, leaders: Sequence[Layout]
    ) -> "ErrorScale":
        """On this scale, the best network of each size has the error that the trials have found for that size."""
        check = promise.check
        task = design.setup.task
        error, interval = promise.of()
        scale = cls.anchored(modelled, design, error)
        assert scale.calibration is not None
        by_size = {} if interval is None else {check.count: interval}
        knots = [(scale.calibration.modelled, error**2)]
        for layout in _spaced([one for one in leaders if check.reaches(len(one))], check.count):
            error, interval = promise.of(STATED, layout)
            knot = float(map_rmse(modelled, [layout])[0]) ** 2, error**2
            if interval is not None and _keeps_order(knot, knots):
                knots.append(knot)
                by_size[len(layout)] = interval
        if promise.outlook is None and (today := _of_today(modelled, check)) and _keeps_order(today, knots):
            knots.append(today)
        calibration = replace(
            scale.calibration,
            exponent=check.exponents.size,
            outage_exponent=check.exponents.outage,
            knots=sorted(knots) if len(knots) > 1 else (),
        )
        if task.sites.zone is not None:
            calibration = replace(calibration, zones=factors_of_zones(check.trials))
        if any(traits_of(objective).of_means for objective in task.objectives):
            of_region, of_zones = (factor_of_means(check.trials, by_zone=by_zone) for by_zone in (False, True))
            usual = calibration.area_mean
            calibration = replace(calibration, area_mean=of_region or usual, zone_means=of_zones or usual)
        scale = replace(scale, calibration=calibration, by_size=dict(sorted(by_size.items())))
        if task.sites.scores_closed and 0 < (common := common_rmse(modelled, [design.network])[0]) < np.inf:
            return replace(scale, common_factor=promise.of(COMMON)[0] / common)
        return scale

    @lazy
    def problem(self) -> Problem:
        return self.modelled if self.calibration is None else calibrated(self.modelled, self.calibration)

    def map_errors(self, layouts: Sequence[Layout]) -> Floats:
        return map_rmse(self.problem, layouts) * self.factor

    def common_errors(self, layouts: Sequence[Layout]) -> list[float | None]:
        """The errors at all recorded stations, where a plan keeps some of them."""
        if not self.modelled.sites.scores_closed:
            return [None] * len(layouts)
        return [finite(error * self.common_factor) for error in common_rmse(self.modelled, layouts)]

    def scores(self, design: Design, layouts: Sequence[Layout]) -> Floats:
        """Score any networks on a design's objectives."""
        task = design.setup.task
        return in_unit(score_objectives(task, design.planning, self.problem, layouts), task.objectives, self.factor)

    def expected(self, front: Front) -> Expected:
        """Put the front's figures on this scale."""
        design = front.design
        objectives = design.setup.task.objectives
        scores = design.scores[front.rows]
        map_errors = design.map_errors[front.rows]
        if self.calibration is not None or event_climates_of(self.modelled):
            scores = with_errors_of(self.problem, design, front.rows)
        if self.calibration is not None:
            map_errors = map_errors * np.sqrt(self.calibration.factor(map_errors**2))
        scores = in_unit(scores, objectives, self.factor)
        return Expected(
            basis=self.basis,
            unit=self.unit,
            units={objective.name: objective.unit_for(self.unit) for objective in objectives},
            scores={objective.name: column.tolist() for objective, column in zip(objectives, scores.T)},
            map_errors=(map_errors * self.factor).tolist(),
            common_errors=self.common_errors(front.layouts) if self.modelled.sites.scores_closed else [],
        )


def _keeps_order(knot: tuple[float, float], knots: Sequence[tuple[float, float]]) -> bool:
    """Whether a further knot leaves the curve rising, and not so steeply that the luck of one network would set it."""
    steps = np.log(np.maximum(knot, 1e-300)) - np.log(np.maximum(knots, 1e-300))
    return bool(((steps[:, 0] * steps[:, 1] > 0) & (np.abs(steps[:, 1]) < _STEEPEST * np.abs(steps[:, 0]))).all())


def _of_today(modelled: Problem, check: Check) -> tuple[float, float] | None:
    """The modelled and the measured squared error of the existing stations."""

    def standing(problem: Problem) -> list[Layout]:
        return [tuple(problem.sites.as_they_stand(np.flatnonzero(problem.sites.existing)).tolist())]

    if modelled.sites.existing.sum() < max(1, least_stations(modelled.interpolator)):
        return None
    own = float(map_rmse(narrowed(modelled, None), standing(modelled))[0])
    measured = pooled([median_rmse(trial.scored, standing(trial.scored)) for trial in check.trials], check.trials)
    return (own**2, measured**2) if 0 < own * measured < np.inf else None


def _spaced(leaders: Sequence[Layout], count: int) -> list[Layout]:
    """Thin out some networks to sizes that are well apart, from the recommended count outwards."""
    kept = []
    sizes = [count]
    for layout in sorted(leaders, key=lambda one: abs(math.log(len(one) / count))):
        is_end = len(layout) in (min(map(len, leaders)), max(map(len, leaders)))
        gap = min(abs(math.log(len(layout) / size)) for size in sizes)
        if gap >= math.log(_KNOT_SPACING) or (is_end and gap):
            kept.append(layout)
            sizes.append(len(layout))
    return kept
