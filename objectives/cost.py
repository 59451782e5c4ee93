"""The price of the network."""

from placement import Objective, Problem, Scorer, Traits


class Cost(Objective):
    """The sum of the new stations' costs: the price of a station, its upkeep and what its site adds."""

    name: str = "cost"
    title: str = "Cost"
    summary: str = "What the new stations cost."

    def traits(self) -> Traits:
        return Traits(size="cost", best_label="Cheapest")

    def prepare(self, problem: Problem) -> Scorer:
        """Every site's cost is known beforehand."""
        return lambda batch: problem.sites.price_of(batch.typed_layouts).sum(axis=1)
