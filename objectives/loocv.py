"""Leave-one-out cross-validation."""

from typing import Literal

import numpy as np

from placement import Objective, Problem, Scorer


class Loocv(Objective):
    """The RMSE of each station's estimate from the others.

    Susanto et al. (2016) maximise it, to get networks in which no station is redundant.
    """

    name: str = "loocv"
    direction: Literal["min", "max"] = "max"
    unit: str = "{unit}"
    title: str = "Leave-one-out error"
    summary: str = "How far off each station's reading is when guessed from the others; high means none is redundant."

    def prepare(self, problem: Problem) -> Scorer:
        """Closed forms serve kriging, splines and IDW."""
        return lambda batch: np.sqrt(batch.leave_one_out_error())

    def least_stations(self, problem: Problem) -> int:
        """Leaving one out takes one more station than the interpolator needs."""
        return super().least_stations(problem) + 1
