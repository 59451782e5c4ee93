"""Stations as a limit sees them, whether they stand already, are planned or are only on offer."""

from collections.abc import Sequence

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from ..core.errors import InputError, listing
from ..core.sites import Sites
from ..io.vectors.zoning import NO_ZONE

NO_GROUP = NO_ZONE
NO_TERRAIN = "Limits on slope and elevation need the terrain. Give it with --elevation."


class Placements:
    """Some stations, each a site with a type. Every array has an entry for each of them.

    A search makes very many of these, so they only index the arrays of all sites.
    """

    __slots__ = ("_prices", "_settled", "_sites", "entries", "site")

    def __init__(self, sites: Sites, prices: Floats, settled: Bools, entries: Sequence[int] | Ints = ()) -> None:
        self._sites = sites
        self._prices = prices
        self._settled = settled
        self.entries = np.asarray(entries, int)
        self.site = self.entries % len(settled)

    def of(self, entries: Sequence[int] | Ints) -> "Placements":
        """Other stations among the same sites, given as the entries of a layout."""
        return Placements(self._sites, self._prices, self._settled, entries)

    def among(self, sites: Sites, kept: Ints) -> "Placements":
        """Move to a study that has only some of the sites. `kept` are their entries here, with every type."""
        return Placements(sites, self._prices[kept], self._settled[kept[: len(sites)]])

    def __len__(self) -> int:
        return len(self.entries)

    @property
    def site_count(self) -> int:
        return len(self._sites)

    @property
    def type(self) -> Ints:
        return self._sites.type_of(self.entries)

    @property
    def points(self) -> Floats:
        return self._sites.points.take(self.site, axis=0)

    @property
    def x(self) -> Floats:
        return self._sites.x[self.site]

    @property
    def y(self) -> Floats:
        return self._sites.y[self.site]

    @property
    def elevation(self) -> Floats:
        """A station of unknown height could break a limit unnoticed, so it is refused."""
        if self._sites.elevation is None:
            raise InputError(NO_TERRAIN)
        elevation = self._sites.elevation[self.site]
        if len(unknown := np.flatnonzero(np.isnan(elevation))):
            names = listing(dict.fromkeys(self.name(position) or "cells" for position in unknown[:100]), 5)
            raise InputError(
                f"A limit of --require needs every site's elevation, and {len(unknown):,} site(s) have none ({names}). "
                "Give terrain that covers them with --elevation, or list the sites with their elevation."
            )
        return elevation

    @property
    def zone(self) -> Ints:
        return np.full(len(self), NO_GROUP) if self._sites.zone is None else self._sites.zone[self.site]

    @property
    def price(self) -> Floats:
        return self._prices[self.entries]

    @property
    def gateway_costs(self) -> Floats:
        """The cost of the gateways that each needs."""
        return self._sites.gateway_costs(self.site)

    @property
    def gateway_cost(self) -> float:
        """What they pay for gateways as one network."""
        return 0.0 if self._sites.telemetry is None else float(self._sites.gateway_cost_of(self.site))

    @property
    def cost(self) -> float:
        """What they cost as one network."""
        return float(self.price.sum()) + self.gateway_cost

    @property
    def existing(self) -> Bools:
        return self._sites.existing[self.site]

    @property
    def bought(self) -> Bools:
        """Which are new stations, or existing ones with another type."""
        return self._sites.is_bought(self.entries)

    @property
    def settled(self) -> Bools:
        """Which stand where they do through no choice of the plan."""
        return self._settled[self.site]

    def name(self, position: int) -> str:
        return self._sites.name(int(self.site[position]))
