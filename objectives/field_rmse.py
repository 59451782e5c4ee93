"""The error of the whole map."""

from typing import ClassVar

import numpy as np

from placement import Guide, Objective, Problem, Scorer
from placement.scoring.objective import Role


class FieldRmse(Objective):
    """The RMSE over every cell and time step of the map that the stations give."""

    name: str = "field-rmse"
    unit: str = "{unit}"
    title: str = "Map error"
    summary: str = "How far off the map typically is, anywhere in the area."
    scores_map: ClassVar[bool] = True
    _role: ClassVar[Role | None] = "map-error"

    def prepare(self, problem: Problem) -> Scorer:
        """Nothing to prepare beyond what the problem holds."""
        return lambda batch: np.sqrt(batch.map_error())

    def guide(self, problem: Problem) -> Guide | None:
        """The expected map error after adding each candidate."""
        return problem.error_guide
