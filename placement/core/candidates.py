"""The sites at which a network may have a station."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
from scipy.spatial import KDTree

from .arrays import Floats, Ints
from .geometry import unit_box
from .lazy import lazy

Layout: TypeAlias = tuple[int, ...]
"""A network, as the sorted indices of its sites."""


@dataclass(frozen=True, eq=False)
class Candidates:
    """Some of a study's sites. `box` and `price` have an entry for every site, so that layouts index them."""

    sites: Ints
    """Sorted, and including the fixed ones."""
    box: Floats
    """Positions in the unit box, in which ties break alike whatever the unit."""
    price: Floats
    fixed: Layout = ()
    """The stations that every network has."""
    standing: Layout = ()
    """Existing stations that a network may keep or give up. Every sample of the candidates has them."""

    @classmethod
    def of(cls, sites: Ints, points: Floats, price: Floats, fixed: Layout = (), standing: Layout = ()) -> "Candidates":
        """From the true positions of all sites."""
        return cls(sites, unit_box(points), price, fixed, standing)

    def __len__(self) -> int:
        return len(self.sites)

    @lazy
    def free(self) -> Ints:
        """The candidates that are not fixed."""
        return self.sites[~np.isin(self.sites, self.fixed)]

    @lazy
    def tree(self) -> KDTree:
        """Finds the entries of `free` that are near a place in `box`."""
        return KDTree(self.box[self.free])

    def movable(self, layout: Iterable[int]) -> list[int]:
        """The stations of a layout that are not fixed."""
        fixed = set(self.fixed)
        return [site for site in layout if site not in fixed]

    def only(self, sites: Ints) -> "Candidates":
        """These sites, and the existing ones."""
        return replace(self, sites=np.union1d(sites, self.fixed + self.standing).astype(int))
