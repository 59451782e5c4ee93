"""The most that a network's new stations and gateways may cost."""

from collections.abc import Iterator

import numpy as np

from ..core.arrays import Bools, Floats
from ..core.candidates import Candidates
from .limit import Breach, Inequalities, Limit, ceiling
from .placements import Placements


class Budget(Limit):
    name: str = "budget"
    most: float
    cheapest: np.ndarray
    """Entry k is held back while k further stations are to come. The last entry also serves for more."""

    @classmethod
    def on(cls, candidates: Candidates, most: float) -> "Budget":
        """Set a budget for networks of these candidates."""
        return cls.at_prices(candidates.price[candidates.free], most)

    @classmethod
    def at_prices(cls, prices: Floats, most: float) -> "Budget":
        """Set a budget for stations that are on offer at these prices."""
        return cls(most=most, cheapest=np.append(0, np.cumsum(np.sort(prices))))

    def affordable(self, gateway_cost: float) -> int:
        """The most new stations that it can buy beside some gateways."""
        return int((self.cheapest + gateway_cost <= ceiling(self.most)).sum()) - 1

    def typical_room(self, candidates: Candidates, gateway_cost: float) -> float:
        """A typical network has the fixed stations, and as many as the budget buys at the mean price."""
        if candidates.purchase is not None:  # the cheapest type can be spread, on any sites
            return np.inf
        mean = candidates.price[candidates.free].mean() if len(candidates.free) else 0
        return len(candidates.fixed) + (ceiling(self.most) - gateway_cost) // mean if mean else np.inf

    def open_sites(self, network: Placements, offers: Placements, to_come: int) -> Bools:
        held_back = self.cheapest[min(max(to_come - 1, 0), len(self.cheapest) - 1)]
        gateways = np.maximum(offers.gateway_costs, network.gateway_cost)
        return offers.price + network.price.sum() + gateways + held_back <= ceiling(self.most)

    def breaches(self, network: Placements) -> Iterator[Breach]:
        if (cost := network.cost) > ceiling(self.most):
            shown = round(cost, 2) if round(cost, 2) > self.most else cost
            yield Breach(f"The network costs {shown:,.10g}, but --budget is {self.most:,.10g}.")

    def linear(self, offers: Placements) -> Inequalities:
        unit = self.most or 1.0
        return offers.price[None] / unit, 0, (self.most - offers.of(()).gateway_cost) / unit

    def explanation(self) -> str:
        return f"--budget {self.most:g}"


class SameGateways(Limit):
    """No station may need more gateways than this cost buys."""

    name: str = "gateways"
    cost: float

    def open_sites(self, network: Placements, offers: Placements, to_come: int) -> Bools:
        return offers.gateway_costs <= self.cost

    def breaches(self, network: Placements) -> Iterator[Breach]:
        if network.gateway_cost > self.cost:
            yield Breach("The network needs a further gateway.")

    def explanation(self) -> str:
        return "the reach of the network's gateways"
