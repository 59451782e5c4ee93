"""Hard limits on a network as a whole, one class each."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, Self

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from ..core.arrays import Bools, Floats, Ints
from ..core.candidates import Candidates
from ..core.geometry import distances
from ..core.lazy import lazy

SLACK = 1e-12
"""So that rounding never rules out a limit that is met exactly."""


class Inequalities(NamedTuple):
    """`low <= matrix @ chosen <= high`, where `chosen` has a 0 or 1 for each candidate."""

    matrix: Floats | csr_array
    low: Ints | float
    high: Ints | float


def counting(group: Ints, least: Ints, most: Ints) -> Inequalities:
    """Limits on how many of some candidates each group has. `group` is -1 for those of none."""
    members = np.flatnonzero(group >= 0)
    return Inequalities(
        csr_array((np.ones(len(members)), (group[members], members)), (len(least), len(group))), least, most
    )


class Constraint(ABC):
    """A limit that every layout keeps. `Rules` builds and repairs layouts from these answers alone."""

    shapes_designs: ClassVar[bool] = False
    """Whether it has a say in where a design from geometry puts stations, whatever their types."""

    @abstractmethod
    def allows(self, layout: list[int], new: list[int]) -> bool:
        """Whether a whole layout keeps the limit. `new` are its stations that are not fixed."""

    @abstractmethod
    def open_sites(self, layout: list[int], count: int, among: Ints) -> Bools:
        """Which of some sites may join a partial layout that is to grow to `count` stations."""

    @abstractmethod
    def explanation(self) -> str:
        """The limit as the user gave it, for messages."""

    @abstractmethod
    def at(self, sites: Ints) -> Self:
        """The same limit for a study that has only these sites, in this order."""

    def still_open(self, layout: list[int], count: int, among: Ints) -> Bools:
        """`open_sites`, for sites that were open before the layout's last station joined it."""
        return self.open_sites(layout, count, among)

    def burden(self) -> Floats | None:
        """How much of the limit each site uses up, where sites differ in that. A repair prefers light ones."""
        return None

    def typical_room(self, candidates: Candidates) -> float:
        """How many stations it allows on typical sites, where that is fewer than on the lightest ones."""
        return np.inf

    def fewest(self) -> int:
        """The fewest stations that can keep it."""
        return 0

    def can_spare(self, layout: list[int]) -> Bools:
        """Which stations of a layout may go."""
        return np.ones(len(layout), bool)

    def strata(self, among: Ints) -> list[tuple[Ints, int]]:
        """The groups of some sites that every sample must draw on, each with the stations that it needs."""
        return []

    def steered(self, candidates: Candidates, places: Floats) -> Floats:
        """The places of a design from geometry, moved so that the sites nearest to them come close to keeping it."""
        return places

    def linear(self, candidates: Candidates) -> Inequalities | None:
        """The limit for an integer program. Without it, that can find a layout only by chance."""
        return None


@dataclass(frozen=True, eq=False)
class Spacing(Constraint):
    """The least distance from a new station to any other. Fixed stations stand where they stand."""

    points: Floats
    distance: float
    label: str = ""
    """The distance in words."""
    built: Bools | None = None
    """For each site, whether it may stand close to another such site, although neither is fixed."""

    def _too_close(self, a: list[int], b: list[int] | Ints) -> Bools:
        close = distances(self.points[a], self.points[b]) < self.distance * (1 - SLACK)
        return close if self.built is None else close & ~np.outer(self.built[a], self.built[b])

    def allows(self, layout: list[int], new: list[int]) -> bool:
        """Each new station is close to itself alone."""
        return not (self._too_close(new, layout) & np.not_equal.outer(new, layout)).any()

    def open_sites(self, layout: list[int], count: int, among: Ints) -> Bools:
        """Those far enough from every station."""
        return np.asarray(~self._too_close(layout, among).any(axis=0))

    def still_open(self, layout: list[int], count: int, among: Ints) -> Bools:
        """Only the last station can have closed them."""
        return self.open_sites(layout[-1:], count, among)

    def linear(self, candidates: Candidates) -> Inequalities | None:
        """A row for each pair that is too close."""
        among = candidates.sites
        pairs = KDTree(self.points[among]).query_pairs(self.distance * (1 - 2 * SLACK), output_type="ndarray")
        exempt = np.isin(among, candidates.fixed) if self.built is None else self.built[among]
        pairs = pairs[~exempt[pairs].all(axis=1)]
        rows = np.repeat(np.arange(len(pairs)), 2)
        matrix = csr_array((np.ones(len(rows)), (rows, pairs.ravel())), (len(pairs), len(among)))
        return Inequalities(matrix, 0, 1) if len(pairs) else None

    def explanation(self) -> str:
        """The flag and its distance."""
        return f"--min-spacing {self.label or self.distance}"

    def at(self, sites: Ints) -> "Spacing":
        """With these sites' positions."""
        return Spacing(self.points[sites], self.distance, self.label, None if self.built is None else self.built[sites])


@dataclass(frozen=True, eq=False)
class Budget(Constraint):
    """The most that a network's new stations may cost."""

    price: Floats
    limit: float
    cheapest: Floats
    """Entry k is the least that any k new stations cost."""

    @classmethod
    def on(cls, candidates: Candidates, limit: float) -> "Budget":
        """A budget for networks of these candidates."""
        return cls(candidates.price, limit, np.append(0, np.cumsum(np.sort(candidates.price[candidates.free]))))

    @property
    def affordable(self) -> int:
        """The most new stations that it can buy."""
        return int((self.cheapest <= self.limit * (1 + SLACK)).sum()) - 1

    def allows(self, layout: list[int], new: list[int]) -> bool:
        """The prices add up to no more than the limit."""
        return bool(self.price[layout].sum() <= self.limit * (1 + SLACK))

    def open_sites(self, layout: list[int], count: int, among: Ints) -> Bools:
        """Those that leave enough for the stations still to come."""
        to_come = min(max(count - len(layout) - 1, 0), len(self.cheapest) - 1)
        return self.price[among] + self.price[layout].sum() + self.cheapest[to_come] <= self.limit * (1 + SLACK)

    def burden(self) -> Floats:
        """The prices."""
        return self.price

    def typical_room(self, candidates: Candidates) -> float:
        """The fixed stations, and as many as it buys at the mean price."""
        if candidates.purchase is not None:  # the cheapest type can be spread, on any sites
            return np.inf
        mean = self.price[candidates.free].mean() if len(candidates.free) else 0
        return len(candidates.fixed) + self.limit * (1 + SLACK) // mean if mean else np.inf

    def linear(self, candidates: Candidates) -> Inequalities:
        """In shares of the limit."""
        unit = self.limit or 1.0
        return Inequalities(self.price[candidates.sites][None] / unit, 0, self.limit / unit)

    def explanation(self) -> str:
        """The flag and its sum."""
        return f"--budget {self.limit:g}"

    def at(self, sites: Ints) -> "Budget":
        """With these sites' prices."""
        return Budget(self.price[sites], self.limit, self.cheapest)


@dataclass(frozen=True, eq=False)
class Renewal(Constraint):
    """How many of the existing stations a network keeps. Its other stations are new."""

    existing: Bools
    kept: int
    flags: str
    """That asked for it."""

    def allows(self, layout: list[int], new: list[int]) -> bool:
        """Exactly that many."""
        return bool(self.existing[layout].sum() == self.kept)

    def open_sites(self, layout: list[int], count: int, among: Ints) -> Bools:
        """Those of a kind that still has room."""
        old = int(self.existing[layout].sum())
        return np.where(self.existing[among], old < self.kept, len(layout) - old < count - self.kept)

    def can_spare(self, layout: list[int]) -> Bools:
        """The new ones."""
        return ~self.existing[layout]

    def linear(self, candidates: Candidates) -> Inequalities:
        """One row."""
        return Inequalities(self.existing[candidates.sites][None].astype(float), self.kept, self.kept)

    def explanation(self) -> str:
        """The flags and their numbers."""
        return self.flags

    def at(self, sites: Ints) -> "Renewal":
        """With these sites' status."""
        return Renewal(self.existing[sites], self.kept, self.flags)


@dataclass(frozen=True, eq=False)
class OneTypePerSite(Constraint):
    """Where each pair of a site and a type is a candidate."""

    site: Ints

    def allows(self, layout: list[int], new: list[int]) -> bool:
        """No site occurs twice."""
        return len(set(self.site[layout].tolist())) == len(layout)

    def open_sites(self, layout: list[int], count: int, among: Ints) -> Bools:
        """Those at which no station stands."""
        taken = np.zeros(self._limit, bool)
        taken[self.site[layout]] = True
        return ~taken[self.site[among]]

    @lazy
    def _limit(self) -> int:
        return int(self.site.max()) + 1

    def still_open(self, layout: list[int], count: int, among: Ints) -> Bools:
        """Only the last station can have closed them."""
        return self.site[among] != self.site[layout[-1]]

    def linear(self, candidates: Candidates) -> Inequalities:
        """A row for each site."""
        distinct, group = np.unique(self.site[candidates.sites], return_inverse=True)
        return counting(group, np.zeros(len(distinct), int), np.ones(len(distinct), int))

    def explanation(self) -> str:
        """It goes without saying."""
        return ""

    def at(self, sites: Ints) -> "OneTypePerSite":
        """With the sites numbered anew."""
        return OneTypePerSite(np.unique(self.site[sites], return_inverse=True)[1])
