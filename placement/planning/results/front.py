"""The published networks, with their scores on the planning data and the figures to expect of them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ...accuracy.combined import Calibration
from ...core.arrays import Floats
from ...core.candidates import Layout
from ...core.errors import InputError
from ...runs.record import Expected
from ...scoring.objective import Objective, measures_error, traits_of
from ...scoring.problem import Problem, calibrated
from ...scoring.scorecard import Scorecard
from ...validation.check import Check
from ...validation.factors import factor_of_means, factors_of_zones
from ...validation.trials import Exponents
from ..design import picks
from ..design.finalists import Design, map_errors_of

_UNTABULATED_CELLS = 8000


@dataclass(frozen=True, eq=False)
class Front:
    """The networks of `front.csv`. On the planning data too, none beats another on every objective."""

    design: Design
    problem: Problem
    """What `scores` were measured on."""
    rows: list[int]
    """Which of the design's networks these are."""
    scores: Floats
    map_errors: Floats

    @classmethod
    def of(cls, design: Design, problem: Problem) -> "Front":
        """Where one network beats another on the planning data, that which is expected to do best of its size stays."""
        task = design.setup.task
        scores = design.scores
        if design.modelled is not problem:
            scores = with_errors_of(problem, design, list(range(len(design.layouts))))
        losses = scores * Scorecard.signs_of(task.objectives)
        rows = picks.mutually_non_dominated(losses, [design.recommended, *design.leaders])
        if design.recommended not in rows:
            raise InputError("The recommended layout could not be scored on the whole map. Try another interpolator.")
        rows.sort(key=lambda row: (*losses[row], design.layouts[row]))
        map_errors = map_errors_of(task, problem, [design.layouts[row] for row in rows], scores[rows])
        return cls(design, problem, rows, scores[rows], map_errors)

    @property
    def layouts(self) -> list[Layout]:
        return [self.design.layouts[row] for row in self.rows]

    @property
    def recommended(self) -> int:
        """The position of the recommended network in `layouts`."""
        return self.rows.index(self.design.recommended)


def with_errors_of(problem: Problem, design: Design, rows: list[int]) -> Floats:
    """The scores of some of a design's networks, with the errors measured on another problem."""
    objectives = design.setup.task.objectives
    scores = design.scores[rows]
    columns = [number for number, objective in enumerate(objectives) if measures_error(objective)]
    if columns:
        card = Scorecard(problem, [objectives[column] for column in columns])
        scores[:, columns] = card.scores([design.layouts[row] for row in rows])
    return scores


def in_unit(scores: Floats, objectives: Sequence[Objective], factor: float) -> Floats:
    """Scores with objectives along the last axis, times `factor` where they are in the variable's unit."""
    powers = [2 if "{unit}²" in one.unit else int("{unit}" in one.unit) for one in objectives]
    return scores * factor ** np.array(powers)


@dataclass(frozen=True, eq=False)
class ErrorScale:
    """The one scale of all errors that a decider sees: those of `problem`, times `factor`."""

    basis: Literal["checked", "modelled", "relative", "planning-data"]
    unit: str
    problem: Problem
    factor: float = 1.0
    calibration: Calibration | None = None

    @classmethod
    def unchecked(cls, design: Design) -> "ErrorScale":
        """On this scale, the errors are the design's own."""
        basis: Literal["modelled", "planning-data"] = (
            "planning-data" if design.modelled.shortcut is None else "modelled"
        )
        return cls(basis, design.planning.unit, design.modelled)

    @classmethod
    def checked(cls, design: Design, error: float, check: Check | None) -> "ErrorScale":
        """On this scale, the recommended network has the error that a check has found."""
        modelled = float(design.map_errors[design.recommended]) ** 2
        task = design.setup.task
        usual = error**2 / modelled if modelled else 1.0
        exponents = Exponents() if check is None else check.exponents
        calibration = Calibration(modelled, error**2, exponents.size, exponents.outage, usual, usual)
        if check is not None and task.sites.zone is not None:
            calibration = replace(calibration, zones=factors_of_zones(check.trials))
        if check is not None and any(traits_of(objective).of_means for objective in task.objectives):
            of_region, of_zones = (factor_of_means(check.trials, by_zone=by_zone) for by_zone in (False, True))
            calibration = replace(calibration, area_mean=of_region or usual, zone_means=of_zones or usual)
        return cls("checked", design.planning.unit, calibrated(design.modelled, calibration), 1.0, calibration)

    @classmethod
    def converted(cls, design: Design, error: float, unit: str) -> "ErrorScale":
        """On this scale, the recommended network has the given error in another unit."""
        return cls("checked", unit, design.modelled, error / (float(design.map_errors[design.recommended]) or 1.0))

    @classmethod
    def relative(cls, design: Design) -> "ErrorScale":
        """On this scale, the recommended network has an error of 100."""
        return replace(cls.converted(design, 100.0, ""), basis="relative")

    @property
    def evidence_problem(self) -> Problem:
        """This problem is quick enough to score many variants of single networks."""
        return self.problem.thinned(_UNTABULATED_CELLS) if self.problem.shortcut is None else self.problem

    def expected(self, front: Front) -> Expected:
        """Put the front's figures on this scale."""
        design = front.design
        objectives = front.design.setup.task.objectives
        scores = design.scores[front.rows]
        map_errors = design.map_errors[front.rows]
        if self.calibration is not None:
            scores = with_errors_of(self.problem, design, front.rows)
            map_errors = map_errors * np.sqrt(self.calibration.factor(map_errors**2))
        scores = in_unit(scores, objectives, self.factor)
        return Expected(
            basis=self.basis,
            unit=self.unit,
            units={objective.name: objective.unit_for(self.unit) for objective in objectives},
            scores={objective.name: column.tolist() for objective, column in zip(objectives, scores.T)},
            map_errors=(map_errors * self.factor).tolist(),
        )
