"""The price of the network."""

from placement import Objective, Problem, Scorer, Traits


class Cost(Objective):
    """The new stations' prices, with their upkeep and what their sites add, and the prices of new gateways."""

    name: str = "cost"
    title: str = "Cost"
    summary: str = "What the new stations cost, with any new gateways."

    def traits(self) -> Traits:
        return Traits(size="cost", best_label="Cheapest")

    def prepare(self, problem: Problem) -> Scorer:
        """Every site's cost is known beforehand."""
        return lambda batch: problem.sites.cost_of(batch.typed_layouts)
