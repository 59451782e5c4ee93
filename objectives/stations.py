"""The size of the network."""

import numpy as np

from placement import Objective, Problem, Scorer, Traits


class StationCount(Objective):
    """The number of stations, existing ones included."""

    name: str = "stations"
    title: str = "Stations"
    summary: str = "How many stations the network has."

    def traits(self) -> Traits:
        return Traits(size="stations")

    def prepare(self, problem: Problem) -> Scorer:
        """Layouts of a batch are equally large."""
        return lambda batch: np.full(len(batch.layouts), batch.layouts.shape[1])
