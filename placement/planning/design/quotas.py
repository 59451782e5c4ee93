"""Refusing quotas for areas that cannot be met, with the name of the area."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Ints
from ...core.errors import InputError, listing, note
from ...limits.limit import ceiling
from ...limits.quotas import AreaQuota
from ...limits.spacing import Spacing
from ...search.rules import Rules

_MOST_PACKED = 10_000


@dataclass(frozen=True, eq=False)
class QuotaCheck:
    """This check holds one quota against the candidates of some rules."""

    quota: AreaQuota
    rules: Rules
    staying: Ints
    """The sites at which every network has a station."""

    def _area(self, number: int) -> str:
        return f"{self.quota.kind} '{self.quota.area_names()[number]}'"

    def _needs(self, number: int) -> str:
        return f"The {self._area(number)} needs {self.quota.in_words(number)} station(s)"

    def _named(self, numbers: Iterable[int], counts: Ints) -> str:
        return listing((f"'{self.quota.area_names()[number]}' {counts[number]}" for number in numbers), 8)

    def station_range(self, *, asked: bool) -> tuple[int, int]:
        """The part of the rules' range that the quota leaves. If that was `asked` for, a note tells of a change."""
        rules = self.rules
        kind = self.quota.kind
        least, most = self.quota.bounds()
        sites = rules.stations(np.unique(rules.candidates.site_of(rules.candidates.sites)))
        standing = self.quota.counts(rules.stations(self.staying))
        room = self.quota.counts(sites)
        for number in range(len(least)):
            if room[number] < least[number] and sites.existing.all():
                raise InputError(
                    f"{self._needs(number)}, but only {room[number]} can be kept there. "
                    "Lower its quota, or build there with --add or --move."
                )
            if room[number] < least[number]:
                raise InputError(
                    f"{self._needs(number)}, but has {room[number]} allowed site(s). "
                    f"Lower its quota, loosen a limit on sites, or remove the {kind} if it lies outside the area."
                )
            if standing[number] > most[number]:
                raise InputError(
                    f"The {self._area(number)} allows {self.quota.in_words(number)} station(s), but {standing[number]} "
                    "stand there already. Raise its quota, or let stations close."
                )
        needed = np.maximum(least, standing)
        allowed = np.minimum(most, room)
        fewest = int(needed.sum() + len(self.staying) - standing.sum())
        largest = int(allowed.sum() + len(sites) - room.sum())
        if fewest > rules.most:
            existing = f", with the {len(self.staying)} that stand" if len(self.staying) else ""
            raise InputError(
                f"The quotas need {fewest} stations{existing}, but the network may have only {rules.most}. The {kind}s "
                f"need: {self._named(np.flatnonzero(needed), needed)}. Ask for more stations, or lower the quotas."
            )
        if largest < rules.least:
            raise InputError(
                f"The quotas allow only {largest} stations, but the network needs {rules.least}. The {kind}s allow: "
                f"{self._named(range(len(allowed)), allowed)}. Ask for fewer stations, or raise the quotas."
            )
        if asked and fewest > rules.least:
            note(f"Networks have at least {fewest} stations, which the {kind}s' quotas need.")
        return max(rules.least, fewest), min(rules.most, largest)

    def require_affordable(self, budget: float) -> None:
        """Refuse a budget that is below the cheapest way to give each area its least."""
        candidates = self.rules.candidates
        by_price = candidates.sites[np.argsort(candidates.price[candidates.sites], kind="stable")]
        first_at_each_site = np.sort(np.unique(candidates.site_of(by_price), return_index=True)[1])
        cheapest = self.rules.stations(by_price[first_at_each_site])
        area = self.quota.groups(cheapest)
        prices = cheapest.price
        costs = np.array([prices[area == number][:least].sum() for number, least in enumerate(self.quota.bounds()[0])])
        if costs.sum() > ceiling(budget):
            dearest = self.quota.area_names()[int(costs.argmax())]
            raise InputError(
                f"--budget {budget:,.10g} is below the {costs.sum():,.10g} that the quotas cost at least. The dearest "
                f"{self.quota.kind} is '{dearest}', at {costs.max():,.10g}. Raise the "
                "budget, or lower the quotas."
            )

    def require_room(self, spacing: Spacing) -> None:
        """Refuse an area that cannot hold its least at that spacing, even if it were the only one."""
        rules = self.rules
        candidates = rules.candidates
        least = self.quota.bounds()[0]
        area = self.quota.groups(rules.stations(candidates.sites))
        fixed_inside = self.quota.counts(rules.stations(candidates.fixed))
        for number in np.flatnonzero(least > self.quota.counts(rules.stations(self.staying))).tolist():
            sites = np.union1d(candidates.sites[area == number], candidates.fixed).astype(int)
            own = replace(candidates, sites=sites, standing=(), purchase=None)
            others = len(candidates.fixed) - int(fixed_inside[number])
            wanted = int(least[number]) + others
            packed = Rules(own, wanted, wanted, (spacing,), (), rules.placements).pooled(_MOST_PACKED, 0).densest()
            if len(packed) < wanted:
                raise InputError(
                    f"{self._needs(number)}, but only {len(packed) - others} were found to fit at "
                    f"{spacing.explanation()}. Lower its quota, or the spacing."
                )
