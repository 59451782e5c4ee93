"""The networks of the front, with their scores on the planning data."""

from dataclasses import dataclass

from ...core.arrays import Floats
from ...core.candidates import Layout
from ...core.errors import InputError
from ...scoring.objective import measures_error
from ...scoring.problem import Problem
from ...scoring.scorecard import Scorecard
from ..design import picks
from ..design.finalists import Design, map_errors_of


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
