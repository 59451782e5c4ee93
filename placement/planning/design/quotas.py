"""A study's quotas for zones. Impossible ones fail here, with the name of the zone."""

from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Ints
from ...core.candidates import Candidates
from ...core.errors import InputError, listing, note
from ...core.lazy import lazy
from ...core.sites import Sites
from ...io.vectors.zoning import Zoning
from ...search.constraints import SLACK, Spacing
from ...search.quotas import ZoneQuota
from ...search.rules import Rules

_MOST_PACKED = 10_000


@dataclass(frozen=True, eq=False)
class Quotas:
    """As they bear on some candidates."""

    zoning: Zoning
    sites: Sites
    candidates: Candidates
    staying: Ints
    """The sites at which every network has a station."""

    @lazy
    def constraint(self) -> ZoneQuota:
        """For the search."""
        assert self.sites.zone is not None
        zone = np.tile(self.sites.zone, self.sites.type_count)
        return ZoneQuota(zone, self.zoning.least, self.zoning.most, "the zones' quotas")

    def _counts(self, sites: Ints) -> Ints:
        """In each zone, and last in none."""
        return np.roll(np.bincount(self.constraint.group[sites] + 1, minlength=len(self.zoning.names) + 1), -1)

    def _named(self, zones: Ints, counts: Ints) -> str:
        return listing((f"'{self.zoning.names[zone]}' {counts[zone]}" for zone in zones), 8)

    def station_range(self, least: int, most: int, *, asked: bool) -> tuple[int, int]:
        """The part of a range that the quotas leave. If the range was `asked` for, a note tells of a change."""
        zoning = self.zoning
        standing = self._counts(self.staying)
        room = self._counts(np.unique(self.sites.site_of(self.candidates.sites)))
        for zone, name in enumerate(zoning.names):
            if room[zone] < zoning.least[zone] and self.sites.existing[self.sites.site_of(self.candidates.sites)].all():
                raise InputError(
                    f"The zone '{name}' needs {zoning.quota(zone)} station(s), but only {room[zone]} can be kept "
                    "there. Lower its quota, or build there with --add or --move."
                )
            if room[zone] < zoning.least[zone]:
                raise InputError(
                    f"The zone '{name}' needs {zoning.quota(zone)} station(s), but has {room[zone]} allowed site(s). "
                    "Lower its quota, loosen a limit on sites, or remove the zone if it lies outside the area."
                )
            if standing[zone] > zoning.most[zone]:
                raise InputError(
                    f"The zone '{name}' allows {zoning.quota(zone)} station(s), but {standing[zone]} stand there "
                    "already. Raise its quota, or let stations close."
                )
        needed = np.maximum(zoning.least, standing[:-1])
        allowed = np.minimum(zoning.most, room[:-1])
        fewest = int(needed.sum() + standing[-1])
        largest = int(allowed.sum() + room[-1])
        if fewest > most:
            existing = f", with the {len(self.staying)} that stand" if len(self.staying) else ""
            raise InputError(
                f"The quotas need {fewest} stations{existing}, but the network may have only {most}. The zones need: "
                f"{self._named(np.flatnonzero(needed), needed)}. Ask for more stations, or lower the quotas."
            )
        if largest < least:
            raise InputError(
                f"The quotas allow only {largest} stations, but the network needs {least}. The zones allow: "
                f"{self._named(np.arange(len(allowed)), allowed)}. Ask for fewer stations, or raise the quotas."
            )
        if asked and fewest > least:
            note(f"Networks have at least {fewest} stations, which the zones' quotas need.")
        return max(least, fewest), min(most, largest)

    def require_affordable(self, budget: float) -> None:
        """Refuse a budget that is below the cheapest way to give each zone its least."""
        entries = self.candidates.sites[np.argsort(self.candidates.price[self.candidates.sites], kind="stable")]
        cheapest = entries[np.sort(np.unique(self.sites.site_of(entries), return_index=True)[1])]
        zone = self.constraint.group[cheapest]
        prices = self.candidates.price[cheapest]
        costs = np.array([prices[zone == number][:least].sum() for number, least in enumerate(self.zoning.least)])
        if costs.sum() > budget * (1 + SLACK):
            raise InputError(
                f"--budget {budget:,.10g} is below the {costs.sum():,.10g} that the quotas cost at least. The dearest "
                f"zone is '{self.zoning.names[costs.argmax()]}', at {costs.max():,.10g}. Raise the budget, or lower "
                "the quotas."
            )

    def require_room(self, spacing: Spacing) -> None:
        """Refuse a zone that cannot hold its least at that spacing, even if it were the only one."""
        candidates = self.candidates
        standing = self._counts(self.staying)
        for zone in np.flatnonzero(self.zoning.least > standing[:-1]).tolist():
            inside = candidates.sites[self.constraint.group[candidates.sites] == zone]
            own = replace(
                candidates, sites=np.union1d(inside, candidates.fixed).astype(int), standing=(), purchase=None
            )
            others = int(np.count_nonzero(self.constraint.group[list(candidates.fixed)] != zone))
            wanted = int(self.zoning.least[zone]) + others
            packed = Rules(own, wanted, wanted, (spacing,)).pooled(_MOST_PACKED, 0).densest()
            if len(packed) < wanted:
                raise InputError(
                    f"The zone '{self.zoning.names[zone]}' needs {self.zoning.quota(zone)} station(s), but only "
                    f"{len(packed) - others} were found to fit at {spacing.explanation()}. Lower its quota, or "
                    "the spacing."
                )
