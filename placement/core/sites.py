"""The places that a study knows."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from .arrays import Bools, Floats, Ints
from .equipment import NO_TYPE, ONE_TYPE, Equipment
from .errors import InputError
from .geometry import extent
from .lazy import lazy
from .targets import Targets
from .telemetry import Telemetry


@dataclass(frozen=True, eq=False)
class Sites:
    """The grid's usable cells, followed by the stations and listed sites that keep their own coordinates.

    A layout is a sorted array of distinct indices into these arrays. With types of station, an entry of a layout
    also tells the type: it is the site's index, plus the number of sites times the type's.
    """

    x: Floats
    y: Floats
    """These two are in the grid's own coordinates."""
    points: Floats
    """Positions in which distances are true: metres, when the grid's unit is known."""
    row: Ints
    col: Ints
    """The cell that holds each site, counted northward and eastward."""
    elevation: Floats | None
    weight: Floats
    """Each cell's share of the map; the shares sum to one. Its length is the number of cells."""
    cost: Floats
    existing: Bools
    shape: tuple[int, int]
    """The rows and columns of the grid."""
    names: tuple[str, ...] = ()
    """The names of the sites after the cells."""
    metric: bool = True
    """Whether `points` are known to be metres."""
    listed: Targets | None = None
    """The places where estimates matter, if those are not the cells."""
    scores_closed: bool = False
    """Whether a target counts only in networks that have no station there."""
    equipment: Equipment | None = None
    own_type: Ints = field(default_factory=lambda: np.empty(0, int))
    """The type of the station that stands at each site; `NO_TYPE` where none stands, or the study has no types."""
    zone: Ints | None = None
    """In a study with zones, each site's position in `zone_names`, or -1."""
    zone_names: tuple[str, ...] = ()
    telemetry: Telemetry | None = None
    """The gateways that new stations must reach, if the study has any."""

    def __post_init__(self) -> None:
        if not len(self.own_type):
            object.__setattr__(self, "own_type", np.full(len(self), NO_TYPE, np.int8))

    def __len__(self) -> int:
        return len(self.x)

    @property
    def on_offer(self) -> Equipment:
        """The types of station, of which a study without a file of types has one."""
        return self.equipment or ONE_TYPE

    @property
    def type_count(self) -> int:
        return len(self.on_offer.types)

    @property
    def choices(self) -> int:
        """How many pairs of a site and a type there are."""
        return len(self) * self.type_count

    def site_of(self, stations: Sequence[int] | Ints) -> Ints:
        return np.asarray(stations, int) % len(self)

    def type_of(self, stations: Sequence[int] | Ints) -> Ints:
        return np.asarray(stations, int) // len(self)

    def with_types(self, sites: Ints, types: Ints | int) -> Ints:
        """Pair sites with types, as the entries of a layout."""
        return sites + len(self) * types

    def as_they_stand(self, sites: Ints, types: Ints | int = 0) -> Ints:
        """Pair existing stations with the types that they have, and other sites with the given ones."""
        own = self.own_type[sites]
        return self.with_types(sites, np.where(own == NO_TYPE, types, own.astype(int)))

    def with_every_type(self, sites: Ints) -> Ints:
        """All entries that a layout can have at some sites."""
        return self.with_types(sites, np.arange(self.type_count)[:, None]).ravel()

    def is_bought(self, stations: Sequence[int] | Ints) -> Bools:
        """Whether each entry of a layout is a new station, or an existing one that gets another type."""
        sites = self.site_of(stations)
        own = self.own_type[sites]
        is_upgrade = (own != NO_TYPE) & (own != self.type_of(stations))
        return ~self.existing[sites] | is_upgrade

    def price_of(self, stations: Sequence[int] | Ints) -> Floats:
        """Each entry of a layout costs what its site adds, and its type with upkeep if that is bought."""
        return self.cost[self.site_of(stations)] + self.on_offer.costs[self.type_of(stations)] * self.is_bought(
            stations
        )

    def cost_of(self, layouts: Sequence[int] | Ints) -> Floats:
        """The prices of a network's stations and its gateways together. The last axis holds a layout's entries."""
        return self.price_of(layouts).sum(axis=-1) + self.gateway_cost_of(layouts)

    @property
    def least_gateway_cost(self) -> float:
        return 0.0 if self.telemetry is None else self.telemetry.least_cost

    @lazy
    def _known_gateway_costs(self) -> Floats:
        return np.where(self.existing, self.least_gateway_cost, np.nan)

    def gateway_costs(self, stations: Sequence[int] | Ints) -> Floats:
        """The cost of the gateways that each station needs, or infinity. An existing station needs none of its own."""
        if self.telemetry is None:
            return np.zeros(np.shape(stations))
        sites = self.site_of(stations)
        known = self._known_gateway_costs
        if len(unknown := np.unique(sites[np.isnan(known[sites])])):
            known[unknown] = self.telemetry.cost_at(self.x[unknown], self.y[unknown])
        return known[sites]

    def gateway_cost_of(self, layouts: Sequence[int] | Ints) -> Floats:
        """What each network pays for gateways. A station that none would reach adds nothing."""
        costs = self.gateway_costs(layouts)
        return costs.max(axis=-1, where=costs < np.inf, initial=self.least_gateway_cost)

    def gateway_outages(self, layouts: Ints) -> Bools:
        """Which stations are lost when a gateway fails, as layouts x gateways x stations."""
        assert self.telemetry is not None
        sites = self.site_of(layouts)
        return self.telemetry.outages(self.x[sites], self.y[sites], self.gateway_cost_of(layouts))

    @lazy
    def may_link(self) -> Bools:
        """The sites that some gateway can reach, and the existing stations."""
        return self.gateway_costs(np.arange(len(self))) < np.inf

    @property
    def cells(self) -> int:
        """How many of the sites are cells."""
        return len(self.weight)

    @property
    def cell_of(self) -> Ints:
        """The flat index of the grid cell that holds each site."""
        return self.row * self.shape[1] + self.col

    @property
    def corner_cells(self) -> list[tuple[int, int]]:
        """Row and column of the grid's south-west, south-east, north-west and north-east corner."""
        return [(row, col) for row in (0, self.shape[0] - 1) for col in (0, self.shape[1] - 1)]

    @lazy
    def size(self) -> float:
        """The longer side of the area."""
        return extent(self.points[: self.cells or None])

    @lazy
    def corners(self) -> Ints:
        """The cells at, or nearest to, those of `corner_cells`."""
        if not self.cells:
            raise InputError("This plan scores stations or listed places, and has no map with corners.")
        row, col = self.row[: self.cells], self.col[: self.cells]
        plane = self.points[: self.cells, :2]
        step = np.round(np.ptp(plane, axis=0) / np.maximum([np.ptp(col), np.ptp(row)], 1) / self.size, 9)
        return np.array([np.hypot((col - c) * step[0], (row - r) * step[1]).argmin() for r, c in self.corner_cells])

    @lazy
    def targets(self) -> Targets:
        """The listed places, or else the cells that count."""
        if self.listed is not None:
            return self.listed
        counted = np.flatnonzero(self.weight)
        return Targets(counted, self.weight[counted])

    @property
    def terrain(self) -> Floats | None:
        """The elevation, if it is known at every site and is not the same everywhere."""
        known = self.elevation is not None and np.isfinite(self.elevation).all() and np.ptp(self.elevation)
        return self.elevation if known else None

    @property
    def heights(self) -> Floats:
        """The elevation, with NaN throughout in a study without terrain."""
        return np.full(len(self), np.nan) if self.elevation is None else self.elevation

    def take(self, sites: Ints, targets: Targets) -> "Sites":
        """Keep some of the sites, given in rising order. `targets` are among them, and stand in for all."""
        cells = int(np.count_nonzero(sites < self.cells))
        renumbered = Targets(np.searchsorted(sites, targets.sites), targets.weights)
        if self.listed is None:
            weight = np.bincount(renumbered.sites, renumbered.weights, cells).astype(float)
        else:
            weight = np.full(cells, 1 / max(cells, 1))
        return replace(
            self,
            listed=None if self.listed is None else renumbered,
            x=self.x[sites],
            y=self.y[sites],
            points=self.points[sites],
            row=self.row[sites],
            col=self.col[sites],
            elevation=None if self.elevation is None else self.elevation[sites],
            weight=weight,
            cost=self.cost[sites],
            existing=self.existing[sites],
            names=tuple(self.name(site) for site in sites[cells:]),
            own_type=self.own_type[sites],
            zone=None if self.zone is None else self.zone[sites],
        )

    def with_places(self, x: Floats, y: Floats, points: Floats, heights: Floats) -> "Sites":
        """These sites followed by further places, which are in no cell and cost nothing."""
        further = (0, len(x))
        return replace(
            self,
            x=np.append(self.x, x),
            y=np.append(self.y, y),
            points=np.vstack([self.points, points]),
            row=np.pad(self.row, further),
            col=np.pad(self.col, further),
            elevation=np.append(self.heights, heights),
            cost=np.pad(self.cost, further),
            existing=np.pad(self.existing, further),
            names=self.names + ("",) * len(x),
            own_type=np.pad(self.own_type, further, constant_values=NO_TYPE),
            zone=None if self.zone is None else np.pad(self.zone, further, constant_values=-1),
        )

    def name(self, site: int) -> str:
        """A site's given name; empty for a cell."""
        return self.names[site - self.cells] if site >= self.cells else ""

    @classmethod
    def of_cells(cls, x: Floats, y: Floats, valid: Bools | None = None, elevation: Floats | None = None) -> "Sites":
        """Equally weighted cells of a grid with these axes."""
        row, col = np.nonzero(np.ones((len(y), len(x)), bool) if valid is None else valid)
        points = np.column_stack([x[col], y[row]]).astype(float)
        count = len(row)
        heights = None if elevation is None else elevation[row, col]
        weight = np.full(count, 1 / count)
        cost = np.ones(count)
        return cls(x[col], y[row], points, row, col, heights, weight, cost, row < 0, (len(y), len(x)))
