"""What an error of a network is measured on: which variable, and at which places."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats
from ..core.candidates import Layout
from ..scoring.problem import Problem
from ..scoring.scorecard import common_rmse, map_rmse


@dataclass(frozen=True)
class Yardstick:
    variable: int | None = None
    """A single variable is measured in its own unit. Without one, all are measured together."""
    common: bool = False
    """Whether every network is scored at the same places. Only plans that keep recorded stations have a choice."""

    def of(self, problem: Problem, layouts: Sequence[Layout], scales: Sequence[float]) -> Floats:
        """The RMSE of each layout. `scales` turn each variable's errors into its own unit."""
        scale = 1.0
        if self.variable is not None:
            problem, scale = problem.by_variable[self.variable], scales[self.variable]
        return (common_rmse if self.common else map_rmse)(problem, layouts) * scale

    def median(self, problem: Problem, layouts: Sequence[Layout], scales: Sequence[float]) -> float:
        """The median is infinite if there are no layouts, or most cannot be scored."""
        return float(np.median(self.of(problem, layouts, scales))) if layouts else np.inf


STATED = Yardstick()
"""The error that a plan states."""
COMMON = Yardstick(common=True)
"""The error by which networks are compared."""
