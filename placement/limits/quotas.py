"""Limits on how many stations each of some groups has: zones, or a band of elevation."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from typing import ClassVar, Self

import numpy as np
from pydantic import Field, InstanceOf, model_validator

from ..core.arrays import Bools, Ints
from ..core.errors import InputError
from ..io.vectors.zoning import NO_LIMIT, Zoning, quota_in_words
from .limit import Breach, Inequalities, Limit, counting
from .placements import NO_GROUP, Placements


class Quota(Limit):
    """Each group of stations has a least and a most."""

    @abstractmethod
    def groups(self, stations: Placements) -> Ints:
        """Each station's group, or `NO_GROUP`."""

    @abstractmethod
    def bounds(self) -> tuple[Ints, Ints]:
        """The least and the most stations of each group."""

    @abstractmethod
    def breach(self, group: int, members: Ints) -> Breach:
        """Say that a group has too few or too many stations, which are at these positions of the network."""

    def counts(self, stations: Placements) -> Ints:
        groups = self.groups(stations)
        return np.bincount(groups[groups != NO_GROUP], minlength=len(self.bounds()[0]))

    def _of_group(self, stations: Placements, by_group: Bools, otherwise: bool) -> Bools:
        groups = self.groups(stations)
        return np.where(groups == NO_GROUP, otherwise, by_group[groups])

    def lacking(self, network: Placements) -> int:
        return int(np.maximum(self.bounds()[0] - self.counts(network), 0).sum())

    def open_sites(self, network: Placements, offers: Placements, to_come: int) -> Bools:
        least, most = self.bounds()
        counts = self.counts(network)
        spare = to_come - np.maximum(least - counts, 0).sum()
        has_room = counts < most
        if spare > 0:
            return self._of_group(offers, has_room, otherwise=True)
        is_needed = (counts < least) & (spare == 0)
        return self._of_group(offers, has_room & is_needed, otherwise=False)

    def breaches(self, network: Placements) -> Iterator[Breach]:
        least, most = self.bounds()
        counts = self.counts(network)
        for group in np.flatnonzero((counts < least) | (counts > most)).tolist():
            yield self.breach(group, np.flatnonzero(self.groups(network) == group))

    def can_spare(self, network: Placements) -> Bools:
        return self._of_group(network, self.counts(network) > self.bounds()[0], otherwise=True)

    def linear(self, offers: Placements) -> Inequalities:
        return counting(self.groups(offers), *self.bounds())


class AreaQuota(Quota):
    """The groups of this quota are areas, so that samples and even designs must draw on each of them."""

    kind: ClassVar[str]
    """What messages call one of its areas."""

    @abstractmethod
    def area_names(self) -> Sequence[str]: ...

    def in_words(self, group: int) -> str:
        least, most = self.bounds()
        return quota_in_words(least[group], most[group])

    def breach(self, group: int, members: Ints) -> Breach:
        area = f"The {self.kind} '{self.area_names()[group]}'"
        at_fault = members.tolist() if len(members) > self.bounds()[1][group] else ()
        return Breach(
            f"{area} has {len(members)} station(s), but its quota is {self.in_words(group)}.", tuple(at_fault)
        )


class ZoneQuota(AreaQuota):
    name: str = "per-zone"
    zoning: InstanceOf[Zoning]
    kind = "zone"

    def groups(self, stations: Placements) -> Ints:
        return stations.zone

    def bounds(self) -> tuple[Ints, Ints]:
        return self.zoning.least, self.zoning.most

    def area_names(self) -> Sequence[str]:
        return self.zoning.names

    def explanation(self) -> str:
        return "the zones' quotas"


class ElevationBand(AreaQuota):
    """The band runs from `above` up to but not including `below`, in metres. Existing stations count too."""

    name: str = "elevation-band"
    above: float | None = None
    below: float | None = None
    least: int = Field(0, ge=0, lt=NO_LIMIT)
    most: int = Field(NO_LIMIT, ge=0, le=NO_LIMIT)
    kind = "band"

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.above is None and self.below is None) or not (self.least or self.most < NO_LIMIT):
            raise InputError(
                "The limit 'elevation-band' needs above or below, and least (1 or more) or most. "
                "Write it like elevation-band:above=2000,least=3."
            )
        if self._lowest >= self._highest:
            raise InputError(f"{self.explanation()} leaves no height between above and below. Swap them.")
        if self.least > self.most:
            raise InputError(f"{self.explanation()} has a least that is more than its most. Swap them.")
        return self

    @property
    def _lowest(self) -> float:
        return -np.inf if self.above is None else self.above

    @property
    def _highest(self) -> float:
        return np.inf if self.below is None else self.below

    def groups(self, stations: Placements) -> Ints:
        elevation = stations.elevation
        return np.where((self._lowest <= elevation) & (elevation < self._highest), 0, NO_GROUP)

    def bounds(self) -> tuple[Ints, Ints]:
        return np.array([self.least]), np.array([self.most])

    def area_names(self) -> Sequence[str]:
        ends = {"above": self.above, "below": self.below}
        return [" and ".join(f"{word} {height:,g} m" for word, height in ends.items() if height is not None)]

    def summary(self) -> str:
        return f"{self.in_words(0)} station(s) {self.area_names()[0]}"
