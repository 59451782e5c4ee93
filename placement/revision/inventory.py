"""What a finished run knows of the stations of any network: their sites, types, zones and prices."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.equipment import NO_TYPE
from ..core.lazy import lazy
from ..core.sites import Sites
from ..limits.placements import Placements
from ..model.positions import Positions
from ..model.stored import StoredModel
from ..runs.revision_entries import Station
from .offers import Offers


def coordinates(stations: Sequence[Station]) -> tuple[Floats, Floats]:
    """The stations' x and y on the grid."""
    return np.array([one.x for one in stations]), np.array([one.y for one in stations])


@dataclass(frozen=True, eq=False)
class Inventory:
    model: StoredModel
    offers: Offers

    @lazy
    def _listed_at(self) -> dict[tuple[float, float], int]:
        sites = self.model.sites
        places = zip(sites.x[sites.cells :].tolist(), sites.y[sites.cells :].tolist())
        return {place: site for site, place in enumerate(places, sites.cells)}

    def listed_site(self, x: float, y: float) -> int | None:
        """The model's site at exactly this place, unless that is a cell or there is none."""
        return self._listed_at.get((x, y))

    def site_name(self, x: float, y: float) -> str:
        """The name of the listed site or the existing station at exactly this place; else it is empty."""
        site = self.listed_site(x, y)
        return "" if site is None else self.model.sites.name(site)

    def points_of(self, stations: Sequence[Station]) -> Floats:
        return self.model.space.points(*coordinates(stations))

    def type_numbers(self, stations: Sequence[Station]) -> Ints:
        names = self.model.sites.on_offer.names
        return np.array([names.index(one.type) for one in stations], int)

    def own_type(self, x: float, y: float) -> str | None:
        """The type of the existing station at exactly this place, in a run with types."""
        sites = self.model.sites
        site = self.listed_site(x, y)
        if site is None or sites.own_type[site] == NO_TYPE:
            return None
        return sites.on_offer.names[sites.own_type[site]]

    def positions(self, stations: Sequence[Station], spots: Ints | None = None) -> Positions:
        """The positions of some stations, followed by those of some spots."""
        existing = np.array([one.existing for one in stations], bool)
        own = replace(Positions.at(*coordinates(stations)), existing=existing, types=self.type_numbers(stations))
        if spots is None:
            return own
        offered = self.offers.spots
        return own + replace(Positions.at(offered.x[spots], offered.y[spots]), existing=offered.existing[spots])

    def sites_of(self, stations: Sequence[Station]) -> tuple[Sites, Ints]:
        """Give each station a site, and return the network as a layout of those. Zones go by the exact places."""
        siting = self.offers.siting
        x, y = coordinates(stations)
        row, col, _ = self.model.grid.locate(x, y)
        listed = np.array([self._listed_at.get((one.x, one.y), -1) for one in stations])
        sites = replace(self.offers.sites_at(x, y, row, col, listed), names=tuple(one.name for one in stations))
        if siting.zoning is not None and sites.zone is not None:
            sites = replace(sites, zone=np.where(listed >= 0, sites.zone, siting.zoning.at(self.model.grid, x, y)))
        return sites, sites.with_types(np.arange(len(stations)), self.type_numbers(stations))

    def placements(self, stations: Sequence[Station]) -> Placements:
        sites, layout = self.sites_of(stations)
        settled = np.array([one.existing and (one.pinned or not self.offers.siting.only_keeps) for one in stations])
        return Placements(sites, sites.price_of(np.arange(sites.choices)), settled, layout)
