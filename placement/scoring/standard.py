"""The three measures that every run states, whether they were objectives or not."""

import numpy as np

from .objective import Objective, Scorer
from .problem import Problem
from .traits import Traits


class _Measure(Objective):
    score: Scorer
    own_traits: Traits

    def prepare(self, problem: Problem) -> Scorer:
        return self.score

    def traits(self) -> Traits:
        return self.own_traits


STATIONS = _Measure(
    name="stations",
    score=lambda batch: np.full(len(batch.layouts), batch.layouts.shape[1]),
    own_traits=Traits(size="stations"),
)
COST = _Measure(
    name="cost",
    score=lambda batch: batch.problem.sites.cost_of(batch.typed_layouts),
    own_traits=Traits(size="cost"),
)
MAP_ERROR = _Measure(
    name="field-rmse",
    unit="{unit}",
    score=lambda batch: np.sqrt(batch.map_error()),
    own_traits=Traits(is_map_error=True),
)
