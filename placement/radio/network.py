"""A plan's gateways and radios, as the telemetry that its stations must reach."""

from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd
import shapely

from ..core.arrays import Bools, Floats, Ints
from ..core.geometry import LONLAT, Frame
from ..core.grid import Grid
from ..core.lazy import lazy
from ..core.stations import Stations
from ..core.telemetry import Telemetry
from ..runs.common_schemas import FRAME, GRID
from ..runs.schema import TUPLE, Key, schema
from .areas import linked_part
from .coverage import Coverage
from .exports import gateway_table, link_files
from .links import Links
from .radios import Antenna, Radio
from .terrain import Terrain

_NO_LINK = 255
_UNKNOWN = 254


def carried(x: Floats, y: Floats, source: Grid, target: Grid) -> tuple[Floats, Floats]:
    """Bring places from one grid's coordinates to another's."""
    if source.frame.crs is None and target.frame.crs is not None and (lonlat := source.to_lonlat(x, y)) is not None:
        return target.adopt(*lonlat, LONLAT, source.source)
    return target.adopt(x, y, source.frame, source.source)


@dataclass(frozen=True, eq=False)
class RadioNetwork(Telemetry):
    kind = "radio"

    terrain: Terrain
    radio: Radio
    grid: Grid
    """The study's grid, which may have other cells and coordinates than the terrain."""
    table_frame: Frame
    """The frame of x and y in the run's tables."""
    masts: Stations
    """The gateways in the terrain's coordinates: the existing ones, and then the new ones in the order of purchase."""
    existing: int
    least_new: int
    min_links: int
    """With 0, a station may stand anywhere, and the gateways only cost money."""
    on_maps: Floats | None = None
    """The gateways' places on the plane of the run's maps."""
    needed_in_cells: Ints | None = None
    """How many new gateways a station needs at the centre of each cell, as far as that was worked out."""
    _known_reach: dict[tuple[float, float], Bools] = field(default_factory=dict, init=False, repr=False)

    @property
    def most_new(self) -> int:
        return len(self.masts) - self.existing

    @property
    def least_cost(self) -> float:
        return self.least_new * self.radio.gateway_price

    def count_for(self, cost: float) -> int:
        """The number of gateways, with the existing ones, of a network that spends so much on them."""
        prices = self.radio.gateway_price * np.arange(self.most_new + 1)
        return self.existing + max(int(np.count_nonzero(prices <= cost)) - 1, self.least_new)

    @lazy
    def _ends(self) -> Floats:
        return self.terrain.ends(self.masts.x, self.masts.y)

    @lazy
    def mast_places(self) -> tuple[Floats, Floats]:
        """The gateways in the coordinates of the study's grid."""
        return carried(self.masts.x, self.masts.y, self.terrain.grid, self.grid)

    def on_terrain(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        return carried(x, y, self.grid, self.terrain.grid)

    def _margins(self, x: Floats, y: Floats, gateways: slice = slice(None)) -> Floats:
        """The dB to spare, as gateways x places."""
        return self.radio.most_loss - self.terrain.losses_from(*self.on_terrain(x, y), self._ends[gateways], self.radio)

    def _needed_by_paths(self, x: Floats, y: Floats) -> Ints:
        """Each gateway is tried only from the places that still lack a link."""
        if not self.min_links:
            return np.full(len(x), self.least_new, np.uint8)
        needed = np.full(len(x), _NO_LINK, np.uint8)
        links = np.zeros(len(x), int)
        lacking = np.arange(len(x))
        for gateway in range(len(self.masts)):
            if not len(lacking):
                break
            links[lacking] += self._margins(x[lacking], y[lacking], slice(gateway, gateway + 1))[0] >= 0
            is_served = links[lacking] >= self.min_links
            needed[lacking[is_served]] = max(gateway + 1 - self.existing, self.least_new)
            lacking = lacking[~is_served]
        return needed

    def knowing(self, row: Ints, col: Ints) -> "RadioNetwork":
        """Work out the links of some cells once, for the plan and all its revisions."""
        needed = np.full(self.grid.shape, _UNKNOWN, np.uint8)
        needed[row, col] = self._needed_by_paths(self.grid.x[row, col], self.grid.y[row, col])
        return replace(self, needed_in_cells=needed)

    def _needed(self, x: Floats, y: Floats) -> Ints:
        needed = np.full(len(x), _UNKNOWN, np.uint8)
        if self.needed_in_cells is not None and len(x):
            row, col, _ = self.grid.locate(x, y)
            at_centre = (self.grid.x[row, col] == x) & (self.grid.y[row, col] == y)
            needed[at_centre] = self.needed_in_cells[row, col][at_centre]
        unknown = needed == _UNKNOWN
        needed[unknown] = self._needed_by_paths(x[unknown], y[unknown])
        return needed

    def cost_at(self, x: Floats, y: Floats) -> Floats:
        needed = self._needed(x, y)
        return np.where(needed == _NO_LINK, np.inf, needed * self.radio.gateway_price)

    def fault(self, x: float, y: float) -> str:
        margins = self._margins(np.array([x]), np.array([y]))[:, 0]
        if not np.isfinite(margins).any():
            return "the terrain has no height there, so no radio link can be predicted"
        gateway = np.argsort(-margins, kind="stable")[self.min_links - 1]
        links = np.count_nonzero(margins >= 0)
        lack = f"it has {links} of the {self.min_links} radio links that it needs" if links else "it has no radio link"
        short = np.ceil(-10 * margins[gateway]) / 10
        return f"{lack}, and the path to {self.masts.names[gateway]} loses {short:.1f} dB too much"

    def gateways(self, cost: float) -> Stations:
        x, y = self.mast_places
        return replace(self.masts, x=x, y=y).take(np.arange(self.count_for(cost)))

    def fixed_at(self, cost: float) -> "RadioNetwork":
        if self.least_new == self.most_new:
            return self
        count = self.count_for(cost)
        new = count - self.existing
        needed = self.needed_in_cells
        if needed is not None:
            needed = np.select([needed <= new, needed == _UNKNOWN], [new, _UNKNOWN], _NO_LINK).astype(np.uint8)
        return replace(self, masts=self.masts.take(np.arange(count)), least_new=new, needed_in_cells=needed)

    def spare(self, x: Floats, y: Floats, cost: float) -> Floats:
        return np.sort(self._margins(x, y, slice(self.count_for(cost))), axis=0)[-self.min_links]

    def outages(self, x: Floats, y: Floats, costs: Floats) -> Bools:
        places = list(zip(x.ravel().tolist(), y.ravel().tolist()))
        if fresh := list(dict.fromkeys(place for place in places if place not in self._known_reach)):
            self._known_reach.update(zip(fresh, self._margins(*np.array(fresh).T).T >= 0))
        reach = np.array([self._known_reach[place] for place in places]).reshape(*x.shape, -1).swapaxes(1, 2)
        is_built = np.arange(len(self.masts)) < np.array([self.count_for(cost) for cost in costs])[:, None]
        links = reach & is_built[:, :, None]
        return links & (links.sum(axis=1, keepdims=True) == 1)

    def _is_linked(self, x: Floats, y: Floats, cost: float) -> Bools:
        return self._needed_by_paths(x, y) <= self.count_for(cost) - self.existing

    def linked_part(self, area: shapely.Geometry, x: float, y: float, cost: float) -> shapely.Geometry:
        def in_cells(east: Floats, north: Floats) -> Floats:
            return np.column_stack(self.terrain.grid.position(*self.on_terrain(east, north)))

        station = np.concatenate(self.grid.adopt(np.array([x]), np.array([y]), self.grid.frame, ""))
        return linked_part(area, station, partial(self._is_linked, cost=cost), in_cells)

    def _on_grid(self, stations: pd.DataFrame) -> tuple[Floats, Floats]:
        x, y = stations[["x", "y"]].to_numpy(float).T
        return self.grid.adopt(x, y, self.table_frame, "The plan")

    def new_needed(self, stations: pd.DataFrame) -> Ints:
        """How many new gateways each row of a run's table of stations makes its network buy."""
        needed = self._needed(*self._on_grid(stations))
        return np.where(stations["existing"].to_numpy(bool) | (needed == _NO_LINK), self.least_new, needed)

    def links(self, network: pd.DataFrame) -> Links:
        """The links of one of a run's tables of stations, to the gateways that those need."""
        count = self.existing + int(self.new_needed(network).max())
        stations = Stations(tuple(network["station"]), *self.on_terrain(*self._on_grid(network)), Frame())
        return Links(self.terrain, self.radio, stations, self.masts.take(np.arange(count)))

    @lazy
    def coverage(self) -> Coverage:
        """The ground that each of the gateways reaches."""
        return Coverage.of(self.terrain, self.radio, self.masts, self.min_links)

    def gateway_table(self, links: Links) -> pd.DataFrame:
        """The content of `gateways.csv`, with x and y as in the run's tables of stations."""
        x, y = (axis[: len(links.gateways)] for axis in self.mast_places)
        lonlat = self.grid.to_lonlat(x, y)
        x, y = lonlat if lonlat and self.table_frame.angular else self.grid.frame.convert(x, y, self.table_frame)
        return gateway_table(links, x, y, lonlat, self.existing)

    def files(self, network: pd.DataFrame) -> dict[str, str]:
        links = self.links(network)
        return link_files(links, network, self.gateway_table(links))

    def content(self) -> dict[str, Any]:
        return _NETWORK.write(self)

    @classmethod
    def read(cls, saved: dict[str, Any]) -> Self:
        return _NETWORK.read(saved)


_ANTENNA = schema(Antenna, "height_m", "gain_dbi")
_RADIO = schema(
    Radio,
    *("frequency_mhz", "power_dbm", "sensitivity_dbm", "margin_db", "gateway_price", "polarisation"),
    Key("station", _ANTENNA),
    Key("gateway", _ANTENNA),
)
_NETWORK = schema(
    RadioNetwork,
    Key("terrain", schema(Terrain, Key("grid", GRID), "heights", "is_known")),
    Key("radio", _RADIO),
    Key("grid", GRID),
    Key("table_frame", FRAME),
    Key("gateways", schema(partial(Stations, frame=Frame()), Key("names", TUPLE), "x", "y"), attribute="masts"),
    *("existing", "least_new", "min_links", "on_maps", "needed_in_cells"),
)
