"""What a network that is built in phases must keep before it is whole, and what each phase spends."""

from collections.abc import Iterator

import numpy as np
from pydantic import InstanceOf

from ..core.arrays import Bools, Floats, Ints
from ..core.phasing import STANDS, Phasing
from .budget import Budget
from .limit import Breach, Limit, ceiling
from .placements import Placements


class InPhases(Limit):
    """Each phase keeps its own budget, and the networks before the last keep the limits that can apply to them."""

    name: str = "phases"
    phasing: InstanceOf[Phasing]
    limits: tuple[InstanceOf[Limit], ...]
    """The limits on the whole network."""
    yearly: np.ndarray
    """A year's upkeep of each type."""
    phase_at: np.ndarray
    """The phase of the station at each site of the networks that it is asked about."""
    joining: int = 1
    """The phase of the offers."""
    held_back: float = 0.0
    """What that phase must still be able to spend afterwards."""

    def _years(self) -> Floats:
        return np.array([phase.years or 0.0 for phase in self.phasing.phases])

    def _upkeep(self, stations: Placements) -> Floats:
        return self.yearly[stations.type] * stations.bought

    def spending(self, network: Placements) -> tuple[Floats, Floats]:
        """What each phase pays for its new stations, and for the upkeep of all that were bought so far."""
        phases = self.phase_at[network.site]
        purchases = np.bincount(phases, network.price, len(self.phasing) + 1)[1:].astype(float)
        upkeep = np.bincount(phases, self._upkeep(network), len(self.phasing) + 1).cumsum()[1:]
        return purchases, upkeep * self._years()

    def _members(self, network: Placements, phase: int) -> Ints:
        return np.flatnonzero(self.phase_at[network.site] <= phase)

    def so_far(self, network: Placements, phase: int) -> Placements:
        """The stations that stand once a phase is built."""
        return network.of(network.entries[self._members(network, phase)])

    def applying(self, network: Placements, phase: int) -> list[Limit]:
        """The limits on a phase's network. The whole's budget is none of them, since no part can cost more."""
        limits = [limit for limit in self.limits if not isinstance(limit, Budget)]
        if phase >= self.phasing.quotas_from:
            return limits
        standing = self.so_far(network, STANDS)
        return [limit for limit in limits if not limit.lacking(standing)]

    def open_sites(self, network: Placements, offers: Placements, to_come: int) -> Bools:
        is_open = self._affordable(network, offers) if self.phasing.has_budgets else np.ones(len(offers), bool)
        for phase in range(self.joining, len(self.phasing)):
            for limit in self.applying(network, phase):
                is_open &= limit.open_sites(self.so_far(network, phase), offers, to_come)
        return is_open

    def _affordable(self, network: Placements, offers: Placements) -> Bools:
        spent = np.add(*self.spending(network))
        upkeep = self._upkeep(offers)
        is_open = np.ones(len(offers), bool)
        for number, phase in enumerate(self.phasing.phases, 1):
            if number >= self.joining and phase.budget is not None and not phase.built:
                bought = offers.price + self.held_back if number == self.joining else 0.0
                is_open &= spent[number - 1] + bought + upkeep * (phase.years or 0.0) <= ceiling(phase.budget)
        return is_open

    def breaches(self, network: Placements) -> Iterator[Breach]:
        """What is built is past mending, so only the phases to come are judged."""
        spent = np.add(*self.spending(network))
        for number, phase in list(enumerate(self.phasing.phases, 1))[self.phasing.built :]:
            if phase.budget is not None and spent[number - 1] > ceiling(phase.budget):
                yield Breach(f"Phase {number} costs {spent[number - 1]:,.2f}, but its budget is {phase.budget:,.2f}.")
            if number < len(self.phasing) and len(part := self.so_far(network, number)):
                for limit in self.applying(network, number):
                    for breach in limit.breaches(part):
                        yield Breach(f"After phase {number}: {breach.reason}")

    def explanation(self) -> str:
        return "the budgets and limits of the phases"
