"""Applying a run's limits to networks whose stations may stand anywhere."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from ..core.lazy import lazy
from ..limits.budget import SameGateways
from ..limits.limit import Breach, Limit
from ..limits.phases import InPhases
from ..limits.placements import Placements
from ..limits.site_rules import InRegion, NotExcluded, reason_with_flag
from ..limits.spacing import far_from
from ..limits.station_types import TypeQuota
from ..runs.revision_entries import Station
from ..runs.siting import OFF_GRID, UNBARRED, Closure
from .inventory import coordinates
from .opened_run import OpenedRun

_SAME_PLACE = 1e-9  # of the area's longer side


@dataclass(frozen=True, eq=False)
class LimitCheck:
    """A run's limits and some further closures, as they bear on one network."""

    opened: OpenedRun
    closures: Sequence[Closure]
    stations: Sequence[Station]

    @lazy
    def network(self) -> Placements:
        return self.opened.inventory.placements(self.stations)

    @lazy
    def points(self) -> Floats:
        return self.network.points

    @lazy
    def _cells(self) -> Ints:
        return np.ravel_multi_index(self.opened.grid.locate(*coordinates(self.stations))[:2], self.opened.grid.shape)

    @lazy
    def open_spots(self) -> Bools:
        """The spots outside every closure."""
        return self.opened.offers.open_spots(self.closures)

    def in_phases(self, joining: int = 1, held_back: float = 0.0) -> list[InPhases]:
        """The limit that the run's phases set, if it has any."""
        opened = self.opened
        if opened.phasing is None:
            return []
        limit = InPhases(
            phasing=opened.phasing,
            limits=tuple(opened.limits()),
            yearly=opened.model.sites.on_offer.yearly,
            phase_at=np.array([one.phase for one in self.stations]),
            joining=joining,
            held_back=held_back,
        )
        return [limit]

    def allow(self, spots: Ints, leaving: Sequence[int] = (), *, existing: bool = False, type: str = "") -> Bools:
        """Which of some spots a station may take, once those `leaving` have gone. All but one of them will return.

        It is an `existing` station that is kept open, or else a new one. It is the first of those leaving, or else
        a further one of this `type`.
        """
        free, by_limit = self._verdicts(spots, leaving, existing, type)
        return np.logical_and.reduce([free, *(allowed for _, allowed in by_limit)])

    def obstacle(self, leaving: Sequence[int] = (), *, existing: bool = False, type: str = "") -> str:
        """Say why `allow` leaves no spot at all, and what would help."""
        free, by_limit = self._verdicts(np.arange(len(self.opened.offers.spots)), leaving, existing, type)
        if not free.any():
            return "Every site is taken or closed. Remove a station, or close less ground."
        closing = [limit for limit, allowed in by_limit if (free & ~allowed).any()]
        alone = [limit for limit, allowed in by_limit if not (free & allowed).any()]
        broken = [breach.reason for limit in alone for breach in limit.breaches(self.network) if not breach.stations]
        names = " and ".join(limit.explanation() for limit in alone or closing)
        remedy = "Remove a station, or plan again with looser limits."
        return " ".join([*broken, f"Every free site is ruled out by {names}.", remedy])

    def _verdicts(
        self, spots: Ints, leaving: Sequence[int], existing: bool, type: str
    ) -> tuple[Bools, list[tuple[Limit, Bools]]]:
        """Find the spots that are neither taken nor closed, and those that each limit allows."""
        offers = self.opened.offers
        every = offers.spots
        staying = np.delete(np.arange(len(self.stations)), list(leaving))
        network = self.network.of(self.network.entries[staying])
        own_type = self.network.type[leaving[0]] if len(leaving) else every.on_offer.number(type)
        offered = offers.placements.of(every.as_they_stand(spots, own_type))
        cells = np.ravel_multi_index((every.row[spots], every.col[spots]), every.shape)
        free = self.open_spots[spots] & (offered.existing == existing)
        free &= (spots >= every.cells) | ~np.isin(cells, self._cells[staying])
        free &= far_from(network.points, offered.points, _SAME_PLACE * self.opened.model.sites.size)
        phase = self.stations[leaving[0]].phase if len(leaving) else len(self.opened.phasing or ())
        of_phase = [one for one in leaving[1:] if self.stations[one].phase == phase]
        limits = self.opened.limits(self._cost_of_returning(leaving[1:], existing=existing))
        limits += self.in_phases(max(phase, 1), self._cost_of_returning(of_phase, existing=existing))
        limits.append(SameGateways(cost=self.network.gateway_cost))
        return free, [
            (limit, limit.open_sites(network, offered, max(len(leaving), limit.lacking(network), 1)))
            for limit in limits
            if not (len(leaving) and isinstance(limit, TypeQuota))  # a move buys no further station
        ]

    def _cost_of_returning(self, waiting: Sequence[int], *, existing: bool) -> float:
        """The least that some stations will cost when they have found new sites."""
        if not len(waiting):
            return 0.0
        spots = self.opened.offers.spots
        of_sites = np.sort(spots.cost[self.open_spots & (spots.existing == existing)])[: len(waiting)].sum()
        return float(of_sites if existing else of_sites + spots.on_offer.costs[self.network.type[list(waiting)]].sum())

    def standing_in(self, kind: str) -> Bools:
        """Which stations stand in a closure of this kind."""
        inside = np.zeros(len(self.stations), bool)
        for closure in (*self.opened.siting.closures, *self.closures):
            if closure.kind == kind:
                inside |= closure.area.holds(self.opened.grid, *coordinates(self.stations))
        return inside

    def site_faults(self) -> dict[int, str]:
        """Say why each station that stands where none may cannot stay. A pinned one counts as built, and stays."""
        opened = self.opened
        siting = self.opened.siting
        x, y = coordinates(self.stations)
        row, col, on_grid = opened.grid.locate(x, y)
        excluded = self.standing_in("excluded")
        rejected = self.standing_in("rejected")
        in_region = np.ones(len(x), bool) if siting.region is None else siting.region.holds(opened.grid, x, y)
        telemetry = opened.model.sites.telemetry
        has_link = self.network.gateway_costs < np.inf
        faults = {}
        for number, station in enumerate(self.stations):
            if rejected[number] and not (station.pinned or station.by_hand):
                faults[number] = "that site was rejected"
            if number in faults or station.pinned or (station.existing and not siting.only_keeps):
                continue
            bar = siting.cell_bars[row[number], col[number]] or (UNBARRED if on_grid[number] else OFF_GRID)
            site = opened.inventory.listed_site(station.x, station.y)
            if site is not None:
                own = siting.site_bars[site - opened.model.sites.cells]
                may_stand_in_its_cell = own != UNBARRED and opened.offers.spots.cells > 0  # such as at a target
                bar = bar if may_stand_in_its_cell else own
            if bar != UNBARRED:
                faults[number] = siting.reasons[bar - 1]
            elif excluded[number]:
                faults[number] = NotExcluded().reason()
            elif not in_region[number]:
                faults[number] = reason_with_flag(InRegion())
            elif telemetry is not None and not has_link[number]:
                faults[number] = telemetry.fault(station.x, station.y)
        return faults

    def breaches(self) -> list[Breach]:
        """Every limit that the network breaks."""
        faults = self.site_faults().items()
        found = [Breach(f"{self.stations[n].name} cannot stand there: {why}.", (n,)) for n, why in faults]
        limits = (*self.opened.limits(), *self.in_phases())
        return found + [breach for limit in limits for breach in limit.breaches(self.network)]
