"""The size of the network."""

from typing import ClassVar

import numpy as np

from placement import Objective, Problem, Scorer
from placement.scoring.objective import Role


class StationCount(Objective):
    """The number of stations, existing ones included."""

    name: str = "stations"
    title: str = "Stations"
    summary: str = "How many stations the network has."
    _role: ClassVar[Role | None] = "size"

    def prepare(self, problem: Problem) -> Scorer:
        """Layouts of a batch are equally large."""
        return lambda batch: np.full(len(batch.layouts), batch.layouts.shape[1])
