"""Tolerance of stations that miss their sites."""

from typing import ClassVar

import numpy as np

from placement import Guide, Objective, Problem, Scorer, Traits
from placement.tracking import displaced_error


class PositionError(Objective):
    """The expected map RMSE when each new station lands up to some distance from its planned site.

    The map is still drawn from the planned positions, so sites on steep gradients cost most.
    """

    name: str = "position-error"
    unit: str = "{unit}"
    title: str = "Map error if sites are missed"
    summary: str = "How far off the map is when the stations end up a little away from their planned sites."
    scores_map: ClassVar[bool] = True

    distance: str | float | None = None
    """Such as `200m`. By default 2% of the area's longer side."""

    def traits(self) -> Traits:
        return Traits(needs_history="cells")

    def prepare(self, problem: Problem) -> Scorer:
        """Lay out the places where a station may land."""
        reach = (
            0.02 * problem.size if self.distance is None else problem.distance(self.distance, "position-error distance")
        )
        error = displaced_error(problem, reach)
        return lambda batch: np.sqrt(error(batch))

    def guide(self, problem: Problem) -> Guide | None:
        """A network that tolerates offsets is first of all an accurate one."""
        return problem.error_guide
