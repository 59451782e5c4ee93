"""What a network that is built in phases must keep before it is whole, and what each phase spends."""

from collections.abc import Iterator, Sequence

import numpy as np
from pydantic import InstanceOf

from ..core.arrays import Bools, Floats, Ints
from ..core.errors import InputError
from ..core.phasing import STANDS, Phase, Phasing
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
        """Each phase's purchases and its upkeep. The first buys the gateways."""
        purchases, upkeep = self.for_stations(network)
        purchases[0] += network.gateway_cost
        return purchases, upkeep

    def for_stations(self, network: Placements) -> tuple[Floats, Floats]:
        """What each phase pays for its new stations, and for the upkeep of all that were bought so far."""
        phases = self.phase_at[network.site]
        purchases = np.bincount(phases, network.price, len(self.phasing) + 1)[1:].astype(float)
        upkeep = np.bincount(phases, self._upkeep(network), len(self.phasing) + 1).cumsum()[1:]
        return purchases, upkeep * self._years()

    def overspent(self, network: Placements) -> Floats:
        """By how much each phase exceeds its budget. One that is built is past mending, and exceeds none."""
        budgets = [np.inf if phase.built or phase.budget is None else phase.budget for phase in self.phasing.phases]
        return (np.add(*self.spending(network)) - list(map(ceiling, budgets))).clip(0)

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
        spent = np.add(*self.spending(network))
        overspent = self.overspent(network)
        for number, phase in list(enumerate(self.phasing.phases, 1))[self.phasing.built :]:
            if overspent[number - 1]:
                yield Breach(f"Phase {number} costs {spent[number - 1]:,.2f}, but its budget is {phase.budget:,.2f}.")
            if number < len(self.phasing) and len(part := self.so_far(network, number)):
                for limit in self.applying(network, number):
                    for breach in limit.breaches(part):
                        yield Breach(f"After phase {number}: {breach.reason}")

    def explanation(self) -> str:
        return "the budgets and limits of the phases"


def require_affordable(
    phases: Sequence[Phase],
    needed: Sequence[int],
    prices: Floats,
    yearly: float,
    gateway_cost: float,
    committed: tuple[Floats, Floats] | None = None,
) -> None:
    """Refuse a phase whose budget is below the least that it can cost.

    Each phase still needs some stations, at the sites' `prices` and with at least a `yearly` upkeep. It may have
    `committed` some money to the prices and the upkeep of stations that stay.
    """
    staying, upkeep = committed or np.zeros((2, len(phases)))
    upkeep = upkeep + yearly * np.cumsum(needed) * [phase.years or 0.0 for phase in phases]
    for number, (phase, count) in enumerate(zip(phases, needed)):
        parts = {
            f"{count} new station(s)": np.sort(prices)[:count].sum(),
            "stations that are pinned or placed by hand": staying[number],
            "gateways": 0.0 if number else gateway_cost,
            "upkeep": upkeep[number],
        }
        if phase.budget is not None and not phase.built and sum(parts.values()) > ceiling(phase.budget):
            needs = " and ".join(f"{cost:,.2f} for {use}" for use, cost in parts.items() if cost > 0)
            raise InputError(
                f"Phase {number + 1} has a budget of {phase.budget:,.2f}, but needs at least {needs}. Raise it with "
                "--phase-budgets, whose commas part the phases and not the thousands."
            )
