"""Room to move: the zone in which a station costs little more error, and the best sites outside it."""

import tomllib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from scipy.ndimage import label
from scipy.spatial import KDTree

from ..core.arrays import Floats, Ints
from ..core.errors import InputError
from ..core.lazy import lazy
from ..runs.run import Run
from .inventory import coordinates
from .limits import LimitCheck
from .outlines import outline
from .subnetworks import Subnetwork, modelled_error, parts_of, probes, spots_near

# The tolerance and the distance between reserves are conventions, and not measurements.
_TOLERANCE = 0.01
_RESERVES = 3
_CORNERS = 4  # probes around a cell
_APART = 0.25  # of the way to the nearest station: what bars one reserve would bar another right beside it


def tolerance_of(run: Run, given: float | None = None) -> float:
    """The share of error that a move within a zone may add: the one given, else the run's, else the default."""
    if given is None:
        return tomllib.loads(run.study).get("room_tolerance", _TOLERANCE) if run.room is None else run.room.tolerance
    if not 0 <= given < 1:
        raise InputError(f"--room-tolerance cannot be {given:g}. Give a share below 1, such as 0.01 for 1%.")
    return given


def _between(known: Floats, values: Floats, places: Floats) -> Floats:
    """Interpolate from the nearest known places by inverse distance. A known place keeps its own value."""
    gaps, nearest = KDTree(known).query(places, k=range(1, min(_CORNERS, len(known)) + 1))
    weights = 1 / np.maximum(gaps, 1e-100)
    blended = (values[nearest].clip(max=1e6) * weights).sum(axis=1) / weights.sum(axis=1)
    return np.where(gaps[:, 0] > 0, blended, values[nearest[:, 0]])


@dataclass(frozen=True, eq=False)
class Leeway:
    """The room that one station has to move in, and its reserves, while all others stay."""

    station: int
    zone: shapely.Geometry
    """The room is in the grid's coordinates."""
    reserves: Ints
    """The reserves are spots, the best first."""
    increases: Floats
    """The share by which each would raise the expected error."""


@dataclass(frozen=True, eq=False)
class Leeways:
    """The room of a network's stations. Each one's is in one piece, and nearer to it than to any other."""

    limits: LimitCheck
    tolerance: float

    @lazy
    def _error(self) -> float:
        return modelled_error(self.limits.opened, self.limits.stations)

    @lazy
    def _owners(self) -> Ints:
        """Each spot's nearest station. Ties go by position, whatever the order of the stations."""
        points = self.limits.points
        nudge = 1e-9 * self.limits.opened.model.sites.size * np.array([1, 0.618, 0.382])[: points.shape[1]]
        return KDTree(points).query(self.limits.opened.offers.spots.points + nudge)[1]

    @lazy
    def _probes(self) -> Ints:
        return probes(self.limits.opened, self.limits.open_spots, self.limits.stations)

    def _increases(self, changes: Floats) -> Floats:
        shown = self.limits.opened.errors.shown
        present = shown(np.array([self._error]))[0]
        return (shown(self._error + changes) - present) / max(present, 1e-100)

    def _parts_with(self, stations: Sequence[int]) -> Iterator[tuple[Subnetwork, Ints]]:
        for part in parts_of(self.limits.opened, self.limits.stations):
            if len(members := np.intersect1d(part.members, stations)):
                yield part, members

    def outlines(self, stations: Sequence[int]) -> dict[int, shapely.Geometry]:
        """Outline the stations' room without finding reserves, which is quicker."""
        found: dict[int, shapely.Geometry] = {}
        for part, members in self._parts_with(stations):
            spots = self._probes[np.isin(self._owners[self._probes], members)]
            changes = part.changes(self.limits.stations, spots, members).swapped
            found |= {
                one: self._zone(one, spots, self._increases(own))[0] for one, own in zip(members.tolist(), changes)
            }
        return found

    def leeways(self, stations: Sequence[int]) -> list[Leeway]:
        found = []
        network = self.limits.stations
        for part, members in self._parts_with(stations):
            spots = spots_near(part, network, self._probes)
            zones = {}
            moves = []
            for station, changes in zip(members.tolist(), part.changes(network, spots, members).swapped):
                zones[station], inside = self._zone(station, spots, self._increases(changes))
                moves += [(station, spot) for spot in self._reserves(station, spots, changes, inside)]
            moving, reserves = np.array(moves, int).reshape(-1, 2).T
            increases = self._increases(part.confirmed(network, moves))
            for station, zone in zones.items():
                own = np.flatnonzero((moving == station) & np.isfinite(increases))
                own = own[np.argsort(increases[own], kind="stable")]
                found.append(Leeway(station, self._linked_part(station, zone), reserves[own], increases[own]))
        return sorted(found, key=lambda one: one.station)

    def _linked_part(self, station: int, zone: shapely.Geometry) -> shapely.Geometry:
        """A link at a cell's centre need not hold all over the cell."""
        telemetry = self.limits.opened.model.sites.telemetry
        if telemetry is None or not zone.area:
            return zone
        own = self.limits.stations[station]
        return telemetry.linked_part(zone, own.x, own.y, self.limits.network.gateway_cost)

    def _zone(self, station: int, probed: Ints, increases: Floats) -> tuple[shapely.Geometry, Ints]:
        """Outline a station's room, and list the spots in it. Figures are interpolated between the probed spots."""
        limits = self.limits
        own = self.limits.stations[station]
        opened = limits.opened
        spots = limits.opened.offers.spots
        near = np.flatnonzero(self._owners == station)
        near = near[limits.allow(near, [station])]
        mine = self._owners[probed] == station
        known = np.vstack([limits.points[station], spots.points[probed[mine]]])
        good = near[_between(known, np.append(0, increases[mine]), spots.points[near]) < self.tolerance]
        cells = good[good < spots.cells]
        listed = good[good >= spots.cells]
        places = set(zip(spots.x[listed].tolist(), spots.y[listed].tolist()))
        if not spots.cells:
            return shapely.multipoints(sorted({(own.x, own.y), *places})), listed
        own_row, own_col, _ = opened.grid.locate(*coordinates([own]))
        row, col = np.append(own_row, spots.row[cells]), np.append(own_col, spots.col[cells])
        corner = int(row.min()), int(col.min())
        marked = np.zeros((np.ptp(row) + 1, np.ptp(col) + 1), bool)
        marked[row - corner[0], col - corner[1]] = True
        pieces = label(marked, np.ones((3, 3)))[0]
        piece = pieces[row - corner[0], col - corner[1]]
        shape = outline(opened.grid, pieces == piece[0], corner)
        listed = spots.cells + np.flatnonzero(
            shapely.intersects_xy(shape, spots.x[spots.cells :], spots.y[spots.cells :])
        )
        return shape, np.append(cells[piece[1:] == piece[0]], listed)

    def _reserves(self, station: int, spots: Ints, changes: Floats, zone: Ints) -> list[int]:
        """The best allowed spots outside the zone, apart from each other where there is a choice."""
        limits = self.limits
        points = self.limits.opened.offers.spots.points
        gaps = np.linalg.norm(limits.points - limits.points[station], axis=1)
        apart = _APART * np.delete(gaps, station).min(initial=limits.opened.model.sites.size)
        usable = limits.allow(spots, [station]) & np.isfinite(changes) & ~np.isin(spots, zone)
        ranked = spots[usable][np.argsort(changes[usable], kind="stable")]
        ranked = ranked[np.linalg.norm(points[ranked] - limits.points[station], axis=1) > 1e-6 * apart]
        chosen: list[int] = []
        spaced = ranked
        while len(ranked) and len(chosen) < _RESERVES:
            chosen.append(int(spaced[0] if len(spaced) else ranked[0]))
            ranked = ranked[ranked != chosen[-1]]
            spaced = spaced[np.linalg.norm(points[spaced] - points[chosen[-1]], axis=1) >= apart]
        return chosen
