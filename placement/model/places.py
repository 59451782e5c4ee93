"""Finding a stored model's history for any place, by its position alone."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from ..core.arrays import Bools, Floats, Ints
from ..core.equipment import NO_TYPE
from ..core.errors import InputError, listing
from ..core.history import History
from ..core.sites import Sites
from ..core.stations import Stations
from ..estimation.height import carried, site_heights
from ..interpolation.stored import StoredState
from .area import StudyArea
from .positions import Positions

_SAME_PLACE = 2e-3  # of a cell's width: what rounding coordinates for a table may move a place
_FARTHEST = 1.5  # cell widths from a cell with a history, as for a station on a coast


@dataclass(frozen=True, eq=False)
class Places:
    """Places that each take their history from the site that they stand on, or else from the nearest cell."""

    model: StudyArea
    sites: Sites
    source: Ints
    rise: Floats
    """Each place's height above its source."""
    on_site: Bools
    """Whether it is its source, in position and in height."""
    outside: Bools

    @classmethod
    def of(cls, model: StudyArea, places: Positions) -> "Places":
        x, y = places.x, places.y
        own = model.sites
        points = model.space.points(x, y)
        cells = model.cell_tree
        width = float(np.median(cells.query(own.points[: own.cells : own.cells // 500 + 1], k=[2])[0]))
        gap, source = cells.query(points)
        if len(own) > own.cells:
            listed_gap, listed = KDTree(own.points[own.cells :]).query(points)
            is_listed = listed_gap <= _SAME_PLACE * width
            gap = np.where(is_listed, listed_gap, gap)
            source = np.where(is_listed, own.cells + listed, source)
        elevation, rise = site_heights(places.heights, None if own.elevation is None else own.elevation[source])
        same = gap <= _SAME_PLACE * width
        row, col, on_grid = model.grid.locate(x, y)
        in_cell = on_grid & (row == own.row[source]) & (col == own.col[source])
        stands = (own.existing[source] & same) | places.existing
        sites = replace(
            own,
            x=np.where(same, own.x[source], x),
            y=np.where(same, own.y[source], y),
            points=np.where(same[:, None], own.points[source], points),
            row=own.row[source],
            col=own.col[source],
            elevation=elevation,
            weight=np.empty(0),
            listed=None,
            cost=np.where(stands, 0, own.cost[source]),
            existing=stands,
            names=("",) * len(source),
            own_type=np.where(same, own.own_type[source], NO_TYPE),
            zone=None if own.zone is None else own.zone[source],
        )
        on_site = same & (rise == 0) & (stands == own.existing[source])
        return cls(model, sites, source, rise, on_site, (gap > _FARTHEST * width) & ~in_cell)

    def carry(self, fields: Floats) -> Floats:
        """Fields at the model's sites (one a row), at these places."""
        return carried(fields, self.model.sites, self.source, self.rise)

    def carry_state(self, state: StoredState) -> StoredState:
        """A stored interpolator or covariance, with its arrays at these places."""
        moved = dict(state)
        for key in state.keys() & {"patterns", "modes"}:
            moved[key] = self.carry(state[key].T).T
        if "mean" in state:
            moved["mean"] = self.carry(state["mean"][None])[0]
        if "deviation" in state:
            moved["deviation"] = state["deviation"][self.source]
        return moved

    def carry_history(self, history: History) -> History:
        """The history of the model's sites, at these places."""
        known = None if history.known is None else history.known.take(self.source, axis=1)
        taken_off = None if history.taken_off is None else history.taken_off.take(self.source, axis=1)
        return replace(history, values=self.carry(history.values), known=known, taken_off=taken_off)

    def after(self, first: Sites, source: Ints, which: Ints | slice = slice(None)) -> "Places":
        """Put some of these places after some of the model's sites, which are those at `source`."""
        arrays = ["x", "y", "points", "row", "col", "cost", "existing", "own_type"]
        arrays += [name for name in ("elevation", "zone") if getattr(first, name) is not None]
        joined: dict[str, Any] = {
            name: np.concatenate([getattr(first, name), getattr(self.sites, name)[which]]) for name in arrays
        }
        rise = np.concatenate([np.zeros(len(first)), self.rise[which]])
        sites = replace(first, names=first.names + ("",) * (len(rise) - len(first)), **joined)
        on_site = np.arange(len(sites)) < len(first)
        outside = np.zeros(len(sites), bool)
        return Places(self.model, sites, np.concatenate([source, self.source[which]]), rise, on_site, outside)

    def after_own_sites(self) -> tuple["Places", Ints]:
        """The model's own sites followed by those of these places that are new, and the index of each place there."""
        own = self.model.sites
        new = np.flatnonzero(~self.on_site)
        index = self.source.copy()
        index[new] = len(own) + np.arange(len(new))
        return self.after(own, np.arange(len(own)), new), index


def require_inside(stations: Stations, outside: Bools) -> None:
    """Refuse stations that are far from every cell with a history."""
    if outside.any():
        names = listing(np.array(stations.names)[outside], 5)
        raise InputError(
            f"{stations.source}: the run has no data at {names}. Correct their coordinates or remove them."
        )
