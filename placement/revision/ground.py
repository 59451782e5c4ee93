"""A finished run as a revision sees it: its model, its networks, and the places that it offers."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from weakref import WeakKeyDictionary

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from ..core.errors import InputError, note
from ..core.geometry import LONLAT
from ..core.grid import Grid
from ..core.lazy import lazy
from ..interpolation.base import Interpolator
from ..model.positions import Positions
from ..model.stored import StoredModel
from ..planning.evaluation.run_errors import RunErrors
from ..planning.results.station_tables import in_table_frame
from ..runs.record import Station
from ..runs.run import Run
from ..runs.siting import Closure, Siting


@dataclass(frozen=True, eq=False)
class OfferedSites:
    """The places on offer: the allowed cells, followed by listed sites and the existing stations that may be kept."""

    x: Floats
    y: Floats
    points: Floats
    row: Ints
    col: Ints
    price: Floats
    existing: Bools
    zone: Ints
    """-1 where there is none."""
    cells: int
    """How many of them are cells."""


def coordinates(stations: Sequence[Station]) -> tuple[Floats, Floats]:
    """Their x and y on the grid."""
    return np.array([one.x for one in stations]), np.array([one.y for one in stations])


@dataclass(frozen=True, eq=False)
class Ground:
    """It never changes, so threads may share it."""

    run: Run
    folder: Path | None
    model: StoredModel
    siting: Siting
    interpolator: Interpolator | None = None
    """A user's own, which no file can hold."""
    _closed: WeakKeyDictionary[Closure, Bools] = field(default_factory=WeakKeyDictionary, repr=False)

    @property
    def grid(self) -> Grid:
        """The model's."""
        return self.model.grid

    @lazy
    def errors(self) -> RunErrors:
        return RunErrors(self.run, self.folder, self.model, self.interpolator, self.siting.errors, self.siting.prices)

    @lazy
    def prices(self) -> Floats:
        """Rows x columns."""
        return self.model.layer(self.model.sites.cost) if self.siting.prices is None else self.siting.prices

    @lazy
    def spots(self) -> OfferedSites:
        """Before any closure."""
        sites = self.model.sites
        row, col = np.nonzero(self.siting.cell_bars == 0)
        listed = sites.cells + np.setdiff1d(np.flatnonzero(self.siting.site_bars == 0), self.siting.staying)
        x, y = np.append(self.grid.x[row, col], sites.x[listed]), np.append(self.grid.y[row, col], sites.y[listed])
        zone = np.full(len(x), -1)
        zoning = self.siting.zoning
        if zoning is not None and sites.zone is not None:
            zone = np.append(zoning.cells[row, col], sites.zone[listed])
        return OfferedSites(
            x=x,
            y=y,
            points=self.model.space.points(x, y),
            row=np.append(row, sites.row[listed]),
            col=np.append(col, sites.col[listed]),
            price=np.append(self.prices[row, col], sites.cost[listed]),
            existing=np.append(np.zeros(len(row), bool), sites.existing[listed]),
            zone=zone,
            cells=len(row),
        )

    def open_spots(self, closures: Sequence[Closure]) -> Bools:
        """Which spots the run's own closures and some further ones leave."""
        spots = self.spots
        is_open = np.ones(len(self.spots.x), bool)
        for closure in (*self.siting.closures, *closures):
            if closure not in self._closed:
                exempt = spots.existing & (closure.kind == "excluded" and not self.siting.limits_existing)
                self._closed[closure] = closure.area.holds(self.grid, spots.x, spots.y) & ~exempt
            is_open &= ~self._closed[closure]
        return is_open

    def barred_cells(self, closures: Sequence[Closure]) -> Bools:
        """Rows x columns: the cells of the area that are not on offer, in a run that offers cells."""
        spots = self.spots
        barred = self.model.area & bool(self.spots.cells)
        cells = np.flatnonzero(self.open_spots(closures)[: spots.cells])
        barred[spots.row[cells], spots.col[cells]] = False
        if not spots.cells:
            for closure in (*self.siting.closures, *closures):
                barred |= closure.area.holds(self.grid, self.grid.x, self.grid.y)
        return barred

    @lazy
    def _listed_at(self) -> dict[tuple[float, float], int]:
        sites = self.model.sites
        places = zip(sites.x[sites.cells :].tolist(), sites.y[sites.cells :].tolist())
        return {place: site for site, place in enumerate(places, sites.cells)}

    def listed_site(self, x: float, y: float) -> int | None:
        """The model's site at exactly this place, unless that is a cell or there is none."""
        return self._listed_at.get((x, y))

    def site_name(self, x: float, y: float) -> str:
        """That of the listed site or the existing station at exactly this place; else empty."""
        site = self.listed_site(x, y)
        return "" if site is None else self.model.sites.name(site)

    def points_of(self, stations: Sequence[Station]) -> Floats:
        """Their positions in true distances."""
        return self.model.space.points(*coordinates(stations))

    def type_numbers(self, stations: Sequence[Station]) -> Ints:
        """Each one's position among the run's types; 0 without types."""
        equipment = self.model.sites.equipment
        return np.array([0 if equipment is None else equipment.names.index(one.type) for one in stations], int)

    def own_type(self, x: float, y: float) -> str | None:
        """In a run with types: that of the existing station at exactly this place."""
        sites = self.model.sites
        site = self.listed_site(x, y)
        if sites.equipment is None or sites.own_type is None or site is None or not sites.existing[site]:
            return None
        return sites.equipment.names[sites.own_type[site]]

    def are_bought(self, stations: Sequence[Station]) -> Bools:
        """Which are new, or existing ones with another type."""
        return np.array(
            [not one.existing or self.own_type(one.x, one.y) not in (None, one.type) for one in stations], bool
        )

    def type_cost(self, name: str) -> float:
        """Purchase and upkeep; 0 without types."""
        equipment = self.model.sites.equipment
        return 0.0 if equipment is None else float(equipment.costs[equipment.names.index(name)])

    def prices_of(self, stations: Sequence[Station]) -> Floats:
        """What each costs."""
        of_cells = self.prices[self.grid.locate(*coordinates(stations))[:2]]
        listed = [self.listed_site(one.x, one.y) for one in stations]
        of_sites = [price if at is None else self.model.sites.cost[at] for price, at in zip(of_cells, listed)]
        return of_sites + np.array([self.type_cost(one.type) for one in stations]) * self.are_bought(stations)

    def zones_of(self, stations: Sequence[Station]) -> Ints:
        """In a run with zones: each one's, or -1."""
        zoning = self.siting.zoning
        sites = self.model.sites
        assert zoning is not None and sites.zone is not None
        listed = [self.listed_site(one.x, one.y) for one in stations]
        found = zoning.at(self.grid, *coordinates(stations))
        return np.array([zone if at is None else sites.zone[at] for zone, at in zip(found, listed)], int)

    def positions(self, stations: Sequence[Station], spots: Ints | None = None) -> Positions:
        """Of some stations, followed by some spots as plain sites."""
        x, y = coordinates(stations)
        existing = np.array([one.existing for one in stations], bool)
        if spots is not None:
            x, y = np.append(x, self.spots.x[spots]), np.append(y, self.spots.y[spots])
            existing = np.append(existing, self.spots.existing[spots])
        types = np.pad(self.type_numbers(stations), (0, len(x) - len(stations)))
        return Positions(x, y, np.full(len(x), np.nan), existing, types)

    def network(self, layout: int) -> tuple[Station, ...]:
        """One of the run's networks. The stations that every network has count as pinned."""
        run = self.run
        sites = self.model.sites
        table = self.run.network(layout)
        if run.record.revision is not None:
            return tuple(run.record.revision.stations)
        x, y = self.model.own_coordinates(table, run.maps.stations[(run.layouts["layout"] == layout).to_numpy()])
        staying = set((sites.cells + self.siting.staying).tolist())
        types = table["type"].tolist() if "type" in table else [""] * len(table)
        rows = zip(table["station"], x.tolist(), y.tolist(), table["existing"].tolist(), types)
        return tuple(
            Station(
                name=name, x=east, y=north, existing=stands, pinned=self.listed_site(east, north) in staying, type=own
            )
            for name, east, north, stands, own in rows
        )

    def covers(self, x: float, y: float) -> bool:
        """Whether the model has data at a place."""
        return not self.model.outside(Positions.at(np.array([x]), np.array([y])))[0]

    def snapped(self, x: float, y: float) -> tuple[float, float]:
        """Move a place onto the model's own site, if only rounding keeps the two apart."""
        sites, index = self.model.sites_at(Positions.at(np.array([x]), np.array([y])))
        return float(sites.x[index[0]]), float(sites.y[index[0]])

    def from_table(self, x: float, y: float) -> tuple[float, float]:
        """On the grid: a place in the coordinates of the run's tables or, failing that, in longitude and latitude."""
        frames = [self.siting.table_frame or self.grid.frame]
        if self.grid.georeferenced and not frames[0].angular and abs(x) <= 360 and abs(y) <= 90:
            frames.append(LONLAT)
        for frame in frames:
            east, north = (float(axis[0]) for axis in self.grid.adopt(np.array([x]), np.array([y]), frame, "A place"))
            if self.covers(east, north):
                if frame is not frames[0]:
                    note(f"{x:.8g},{y:.8g} was taken as longitude and latitude.")
                return east, north
        raise InputError(f"The run has no data at {x:.10g},{y:.10g}. Give x and y as in its recommended.csv.")

    def place_columns(self, x: Floats, y: Floats) -> dict[str, np.ndarray]:
        """The columns of the run's tables that say where some places are."""
        columns = self.grid.describe_places(x, y, *self.grid.locate(x, y)[:2])
        columns["elevation"] = self.model.elevation_at(Positions.at(x, y)).round(2)
        if self.siting.table_frame is None:
            return columns
        columns = in_table_frame(self.grid, columns, self.siting.table_frame, self.siting.central_longitude)
        for row, place in enumerate(zip(x.tolist(), y.tolist())):
            for name, value in self._as_recorded.get(self.site_name(*place), {}).items():
                columns.setdefault(name, np.full(len(x), np.nan))[row] = np.nan if value is None else value
        return {name: columns[name] for name in self.run.layouts if name in columns}

    @lazy
    def _as_recorded(self) -> dict[str, dict[str, float | None]]:
        records = self.run.record.records
        return {one.station: one.place for one in (records.stations if records else ()) if one.status != "new"}
