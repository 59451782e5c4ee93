"""The limits that come with several types of station."""

from collections.abc import Iterator

import numpy as np
from pydantic import InstanceOf

from ..core.arrays import Bools, Ints
from ..core.equipment import StationType
from ..io.vectors.zoning import NO_LIMIT
from .limit import Breach, Inequalities, Limit, counting
from .placements import NO_GROUP, Placements
from .quotas import Quota


class OneTypePerSite(Limit):
    """Each pair of a site and a type is a candidate, and a network has at most one of them at a site."""

    name: str = "one-type-per-site"

    def open_sites(self, network: Placements, offers: Placements, to_come: int) -> Bools:
        taken = np.zeros(offers.site_count, bool)
        taken[network.site] = True
        return ~taken[offers.site]

    def still_open(self, network: Placements, offers: Placements, to_come: int) -> Bools:
        return offers.site != network.site[-1]

    def breaches(self, network: Placements) -> Iterator[Breach]:
        if len(set(network.site.tolist())) < len(network):
            yield Breach("Two stations stand at one site.")

    def linear(self, offers: Placements) -> Inequalities:
        distinct, group = np.unique(offers.site, return_inverse=True)
        return counting(group, np.zeros(len(distinct), int), np.ones(len(distinct), int))

    def explanation(self) -> str:
        """This limit goes without saying."""
        return ""


class TypeQuota(Quota):
    """No more stations of a type are bought than its `max`."""

    name: str = "max"
    types: tuple[InstanceOf[StationType], ...]

    def groups(self, stations: Placements) -> Ints:
        return np.where(stations.bought, stations.type, NO_GROUP)

    def bounds(self) -> tuple[Ints, Ints]:
        return np.zeros(len(self.types), int), np.array(
            [NO_LIMIT if one.most is None else one.most for one in self.types]
        )

    def breach(self, group: int, members: Ints) -> Breach:
        own = self.types[group]
        return Breach(f"The network buys {len(members)} of '{own.name}', but its max is {own.most}.")

    def explanation(self) -> str:
        return ", ".join(f"at most {one.most} of '{one.name}'" for one in self.types if one.most)


class Measured(Quota):
    """A network has a station that measures the variable."""

    name: str = "measured"
    variable: str
    by_type: np.ndarray

    def groups(self, stations: Placements) -> Ints:
        return np.where(self.by_type[stations.type], 0, NO_GROUP)

    def bounds(self) -> tuple[Ints, Ints]:
        return np.array([1]), np.array([NO_LIMIT])

    def breach(self, group: int, members: Ints) -> Breach:
        return Breach(f"No station measures '{self.variable}'.")

    def explanation(self) -> str:
        return f"a station that measures '{self.variable}'"
