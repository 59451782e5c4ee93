"""The sites at which a network may have a station."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TypeAlias, TypeVar

import numpy as np
from scipy.spatial import KDTree

from .arrays import Floats, Ints
from .geometry import unit_box
from .lazy import lazy

Layout: TypeAlias = tuple[int, ...]
"""A network, as the sorted indices of its sites."""
AS_IT_STANDS = -1
Entries = TypeVar("Entries", int, Ints)


@dataclass(frozen=True, eq=False)
class Candidates:
    """Some of a study's sites. `box` and `price` have an entry for every site, so that layouts index them.

    With types of station, the search takes each pair of a site and a type for a site, numbered as in `Sites`.
    """

    sites: Ints
    """The candidates are sorted, and include the fixed ones."""
    box: Floats
    """Positions in the unit box, in which ties break alike whatever the unit."""
    price: Floats
    fixed: Layout = ()
    """The stations that every network has."""
    standing: Layout = ()
    """Existing stations that a network may keep or give up. Every sample of the candidates has them."""
    types: int = 1
    purchase: Ints | None = None
    """Where types are chosen, a purchase is a new station's type, `types` more for an upgrade, or `AS_IT_STANDS`."""

    @classmethod
    def of(cls, sites: Ints, points: Floats, price: Floats, fixed: Layout = (), standing: Layout = ()) -> "Candidates":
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

    def site_of(self, entries: Entries) -> Entries:
        return entries % (len(self.box) // self.types)

    def type_of(self, entries: Entries) -> Entries:
        return entries // (len(self.box) // self.types)

    def with_type(self, entries: Entries, number: int) -> Entries:
        """Give the stations at the same sites another type."""
        return self.site_of(entries) + number * (len(self.box) // self.types)

    @lazy
    def site_count(self) -> int:
        return int(np.count_nonzero(np.bincount(self.site_of(self.sites))))

    @lazy
    def one_type(self) -> "Candidates":
        """Questions of geometry need only a single type at each site."""
        if self.types == 1:
            return self
        first = np.unique(self.site_of(self.free), return_index=True)[1]
        sites = np.union1d(self.free[first], self.fixed).astype(int)
        standing = tuple(np.intersect1d(self.standing, sites).astype(int).tolist())
        return replace(self, sites=sites, standing=standing, types=1, purchase=None)

    @lazy
    def _by_purchase(self) -> dict[int, "Candidates"]:
        return {}

    def of_purchase(self, purchase: int) -> "Candidates":
        """The free ones that are this purchase."""
        assert self.purchase is not None
        if purchase not in self._by_purchase:
            sites = self.free[self.purchase[self.free] == purchase]
            self._by_purchase[purchase] = replace(self, sites=sites, fixed=(), standing=())
        return self._by_purchase[purchase]

    def near(self, places: Floats, purchases: Ints | None = None, count: int = 1) -> Ints:
        """Places x `count`: the nearest free candidates, each of the given purchase if there are such."""
        if purchases is None:
            return self.free[self.tree.query(places, k=range(1, count + 1))[1].clip(max=len(self.free) - 1)]
        found = np.empty((len(places), count), int)
        for purchase in np.unique(purchases).tolist():
            found[purchases == purchase] = self.of_purchase(purchase).near(places[purchases == purchase], None, count)
        return found

    def at_sites_of(self, entries: Ints) -> Ints:
        """The candidates of every type there."""
        return self.sites[np.isin(self.site_of(self.sites), self.site_of(entries))]

    def only(self, sites: Ints) -> "Candidates":
        """Keep the candidates at these sites, and the existing stations."""
        return replace(self, sites=self.at_sites_of(np.union1d(sites, self.fixed + self.standing).astype(int)))
