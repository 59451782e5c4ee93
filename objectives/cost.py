"""The price of the network."""

from typing import ClassVar

from placement import Objective, Problem, Scorer
from placement.scoring.batch import stations_of
from placement.scoring.objective import Role


class Cost(Objective):
    """The sum of the new stations' costs: the price of a station, its upkeep and what its site adds."""

    name: str = "cost"
    title: str = "Cost"
    summary: str = "What the new stations cost."
    _role: ClassVar[Role | None] = "cost"

    def prepare(self, problem: Problem) -> Scorer:
        """Every site's cost is known beforehand."""
        return lambda batch: problem.sites.price_of(stations_of(batch)).sum(axis=1)
