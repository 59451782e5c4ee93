"""A network under revision, and the edits that need no search. Each edit gives a new draft."""

import itertools
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ..core.errors import InputError, listing, note, unknown
from ..core.phasing import STANDS
from ..io.identifiers import match_names
from ..io.vectors.regions import Area
from ..planning.study.study import MOST_STATIONS
from ..runs.revision_entries import Cause, Station
from ..runs.siting import Closure
from .inventory import coordinates
from .limits import LimitCheck
from .opened_run import OpenedRun


@dataclass(frozen=True, eq=False)
class Draft:
    """One of a run's networks, with the edits so far."""

    opened: OpenedRun
    layout: int
    stations: tuple[Station, ...]
    closures: tuple[Closure, ...] = ()
    """The areas that were closed besides the run's own."""
    edits: Mapping[str, tuple[str, Cause]] = field(default_factory=dict)
    """For each station that was moved or added: its name in the run's network, if it has one, and why."""
    free_errors: Mapping[int, float] = field(default_factory=dict)
    """For each phase that was planned again: the error of a network that is planned for it alone."""

    @classmethod
    def of(cls, opened: OpenedRun, layout: int | None = None) -> "Draft":
        """Start from one of the run's networks, by default the recommended one."""
        layout = opened.run.record.recommended if layout is None else layout
        return cls(opened, layout, opened.network(layout))

    @property
    def limits(self) -> LimitCheck:
        return LimitCheck(self.opened, self.closures, self.stations)

    def index(self, name: str) -> int:
        names = [one.name for one in self.stations]
        found = match_names([name], names)
        if name not in found:
            raise unknown("station", name, names, "The network")
        return found[name]

    def _is_built(self, station: Station) -> bool:
        return self.opened.phasing is not None and self.opened.phasing.has_built(station.phase)

    def _unbuilt(self, name: str) -> int:
        """The position of a station that is of no built phase."""
        number = self.index(name)
        if self._is_built(station := self.stations[number]):
            raise InputError(
                f"{station.name} stands already, since phase {station.phase} is built. If it stands elsewhere, give "
                f"--place. If it does not, give --built {station.phase - 1}."
            )
        return number

    def movable(self, name: str) -> int:
        """The position of a station that is not pinned."""
        number = self._unbuilt(name)
        if self.stations[number].pinned:
            raise InputError(f"{self.stations[number].name} is pinned, so it stays where it is. Unpin it first.")
        return number

    def _with(self, number: int, station: Station) -> "Draft":
        return replace(self, stations=(*self.stations[:number], station, *self.stations[number + 1 :]))

    def pinned(self, name: str, pin: bool = True) -> "Draft":
        """Mark a station as built, or take that mark off. One that was placed by hand remains so."""
        number = self.index(name) if pin else self._unbuilt(name)
        station = self.stations[number]
        if pin and (fault := self.limits.site_faults().get(number)):
            raise InputError(f"{station.name} cannot be pinned there: {fault}. Move it first.")
        return self._with(number, station.model_copy(update={"pinned": pin}))

    def released(self, name: str) -> "Draft":
        """Let the search move a station again that was pinned or placed by hand."""
        number = self._unbuilt(name)
        return self._with(number, self.stations[number].model_copy(update={"pinned": False, "by_hand": False}))

    def type_to_add(self, name: str = "") -> str:
        """The run's spelling of a type's name. Without a name, the type that it buys most of, or else the cheapest."""
        sites = self.opened.model.sites
        equipment = sites.on_offer
        if name and sites.equipment is None:
            raise InputError("This plan has no types of station. Plan it with --types first.")
        if name:
            return equipment.names[equipment.number(name)]
        network = self.limits.network
        bought = np.bincount(network.type[network.bought], minlength=sites.type_count)
        for_sale = [number for number, one in enumerate(equipment.types) if one.most != 0] or [0]
        return equipment.names[min(for_sale, key=lambda number: (-bought[number], equipment.costs[number]))]

    def retyped(self, name: str, type: str) -> "Draft":
        """Give a station another type. Without a type's name, an existing one is as it stands."""
        number = self._unbuilt(name)
        station = self.stations[number]
        own = self.opened.inventory.own_type(station.x, station.y)
        if not type and own is None:
            raise InputError(f"Say which type {station.name} should be, as in --type {station.name}=NAME.")
        new = self.type_to_add(type) if type else own or ""
        if own is not None and new != own and self.opened.phasing is not None:
            raise InputError(f"A plan in phases only adds stations, so {station.name} cannot be upgraded in it.")
        by_name = {one.name: one for one in self.opened.model.sites.on_offer.types}
        if own is not None and new != own and not by_name[new].improves_on(by_name[own]):
            raise InputError(
                f"'{new}' is no upgrade of {station.name} as it stands. Choose a type that measures better."
            )
        return self._with(number, station.model_copy(update={"type": new}))

    def closing(self, closure: Closure) -> "Draft":
        """Close one more area. No station moves yet."""
        return replace(self, closures=(*self.closures, closure))

    def excluding(self, area: Area, name: str) -> "Draft":
        """Close an area to building, and tell of the stations there that will stay."""
        draft = self.closing(Closure(area, "excluded"))
        inside = area.holds(self.opened.grid, *coordinates(self.stations))
        faults = draft.limits.site_faults()
        if built := [one.name for number, one in enumerate(self.stations) if inside[number] and number not in faults]:
            note(f"{name} holds stations that are pinned or existing, and so stay: {listing(built)}.")
        return draft

    def _unused_name(self) -> str:
        taken = {one.name for one in (*self.stations, *self.opened.network(self.layout))}
        taken |= set(self.opened.model.sites.names)
        numbers = [int(name[1:]) for name in taken if name[:1] == "S" and name[1:].isdecimal()]
        return next(name for n in itertools.count(max(numbers, default=0) + 1) if (name := f"S{n}") not in taken)

    def _station_at(self, x: float, y: float, former: Station | None, type: str, *, by_hand: bool) -> Station:
        """A station keeps its name, unless that belongs to the site that it leaves or the new site has its own."""
        opened = self.opened
        others = [one for one in self.stations if one is not former]
        if twin := next((one for one in others if (one.x, one.y) == (x, y)), None):
            raise InputError(f"{twin.name} stands at that place already. Choose another, or reject {twin.name} too.")
        site = opened.inventory.listed_site(x, y)
        name = opened.inventory.site_name(x, y)
        existing = site is not None and bool(opened.model.sites.existing[site])
        if opened.model.sites.scores_closed and not existing:
            raise InputError("This plan only chooses among the stations of its records. Give the place of one of them.")
        if former is not None and former.name != opened.inventory.site_name(former.x, former.y) and not existing:
            name = former.name
        if not name or name in (one.name for one in others):
            name = self._unused_name()
        own = opened.inventory.own_type(x, y)
        type = self.type_to_add(type) if own is None else own
        phase = STANDS if existing else (former and former.phase) or len(opened.phasing or ())
        return Station(name=name, x=x, y=y, existing=existing, by_hand=by_hand, type=type, phase=phase)

    def moved(self, number: int, x: float, y: float, cause: Cause) -> "Draft":
        """Put a station at another place. Improving does not hide why it first had to move."""
        former = self.stations[number]
        station = self._station_at(x, y, former, former.type, by_hand=cause == "placed")
        edits = dict(self.edits)
        first_name, first_cause = edits.pop(former.name, (former.name, cause))
        edits[station.name] = (first_name, first_cause if cause == "improved" or not first_name else cause)
        return replace(self._with(number, station), edits=edits)

    def placed(self, name: str, x: float, y: float) -> "Draft":
        """Move a station by hand to a place on the grid. It may break limits there.

        For a station of a built phase, this corrects where it stands.
        """
        is_built = self._is_built(self.stations[self.index(name)])
        number = self.index(name) if is_built else self.movable(name)
        draft = self.moved(number, *self._on_ground(x, y), "placed")
        draft = draft._with(number, draft.stations[number].model_copy(update={"pinned": is_built}))
        if draft.limits.standing_in("rejected")[number]:
            note(f"{draft.stations[number].name} was placed in a zone that had been rejected.")
        return self._telling_gateways(draft, number)

    def _telling_gateways(self, edited: "Draft", number: int) -> "Draft":
        """Say so if an edit of one station buys gateways."""
        telemetry = self.opened.model.sites.telemetry
        if telemetry is None:
            return edited
        before, after = (draft.limits.network.gateway_cost for draft in (self, edited))
        if after > before:
            bought = listing(telemetry.gateways(after).names[len(telemetry.gateways(before)) :])
            note(f"For {edited.stations[number].name}, the network also buys {bought}, for {after - before:,.0f}.")
        return edited

    def making_way(self, number: int, x: float, y: float, leaving: Collection[int]) -> "Draft":
        """If a station that is `leaving` stands where another is to be placed, it waits at that one's old place."""
        place = self.opened.tables.snapped(x, y)
        mover = self.stations[number]
        listed = self.opened.inventory.site_name(*place) or self.opened.inventory.site_name(mover.x, mover.y)
        for other in leaving:
            if other != number and not listed and (self.stations[other].x, self.stations[other].y) == place:
                return self._with(other, self.stations[other].model_copy(update={"x": mover.x, "y": mover.y}))
        return self

    def added(self, x: float, y: float, type: str = "", *, by_hand: bool = True) -> "Draft":
        sites = self.opened.model.sites
        if len(self.stations) >= (sites.existing.sum() - 1 if sites.scores_closed else MOST_STATIONS):
            raise InputError(f"This network can have no more than {len(self.stations):,} stations. Remove one first.")
        phasing = self.opened.phasing
        if phasing is not None and phasing.built == len(phasing):
            raise InputError("Every phase is built. Plan a further one with revise --phases or --phase-budgets.")
        station = self._station_at(*self._on_ground(x, y), None, type, by_hand=by_hand)
        first = {one.name for one in self.opened.network(self.layout)} - {name for name, _ in self.edits.values()}
        edit: tuple[str, Cause] = (station.name if station.name in first else "", "added")
        larger = replace(self, stations=(*self.stations, station), edits={**self.edits, station.name: edit})
        return self._telling_gateways(larger, len(self.stations))

    def removed(self, name: str) -> "Draft":
        gone = self.stations[self.movable(name)]
        if len(self.stations) == 1:
            raise InputError(f"{gone.name} is the last station. Add another first.")
        edits = {name: edit for name, edit in self.edits.items() if name != gone.name}
        return replace(self, stations=tuple(one for one in self.stations if one is not gone), edits=edits)

    def _on_ground(self, x: float, y: float) -> tuple[float, float]:
        if not (np.isfinite(x + y) and self.opened.tables.covers(x, y)):
            raise InputError("The run has no data at that place. Choose one in the planned area.")
        return self.opened.tables.snapped(x, y)
