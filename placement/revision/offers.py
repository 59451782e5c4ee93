"""The places that a finished run offers to a station."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from ..core.equipment import NO_TYPE
from ..core.lazy import lazy
from ..core.sites import Sites
from ..limits.placements import Placements
from ..model.stored import StoredModel
from ..runs.siting import UNBARRED, Closure, Siting


@dataclass(frozen=True, eq=False)
class Offers:
    """The spots on offer are the allowed cells, followed by listed sites and the existing stations that may be kept."""

    model: StoredModel
    siting: Siting
    _closed: WeakKeyDictionary[Closure, Bools] = field(default_factory=WeakKeyDictionary, repr=False)

    @lazy
    def prices(self) -> Floats:
        """What a site in each cell costs, as rows x columns."""
        return self.model.layer(self.model.sites.cost) if self.siting.prices is None else self.siting.prices

    def sites_at(self, x: Floats, y: Floats, row: Ints, col: Ints, listed: Ints, cells: int = 0) -> Sites:
        """Describe places by their cells, or by the model's site where `listed` has one and not -1."""
        own = self.model.sites
        zoning = self.siting.zoning

        def by_site_or_cell(of_sites: np.ndarray, otherwise: Any) -> np.ndarray:
            return np.where(listed >= 0, of_sites[listed], otherwise)

        return replace(
            own,
            x=x,
            y=y,
            points=self.model.space.points(x, y),
            row=row,
            col=col,
            elevation=by_site_or_cell(own.heights, self.model.terrain[row, col]),
            weight=np.ones(cells),
            cost=by_site_or_cell(own.cost, self.prices[row, col]),
            existing=by_site_or_cell(own.existing, False),
            listed=None,
            own_type=by_site_or_cell(own.own_type, NO_TYPE),
            zone=None if zoning is None or own.zone is None else by_site_or_cell(own.zone, zoning.cells[row, col]),
        )

    @lazy
    def spots(self) -> Sites:
        """The spots before any closure."""
        own = self.model.sites
        grid = self.model.grid
        row, col = np.nonzero(self.siting.cell_bars == UNBARRED)
        listed = own.cells + np.setdiff1d(np.flatnonzero(self.siting.site_bars == UNBARRED), self.siting.staying)
        return self.sites_at(
            np.append(grid.x[row, col], own.x[listed]),
            np.append(grid.y[row, col], own.y[listed]),
            np.append(row, own.row[listed]),
            np.append(col, own.col[listed]),
            np.append(np.full(len(row), -1), listed),
            cells=len(row),
        )

    @lazy
    def placements(self) -> Placements:
        spots = self.spots
        return Placements(
            spots, spots.price_of(np.arange(spots.choices)), spots.existing & (not self.siting.only_keeps)
        )

    def open_spots(self, closures: Sequence[Closure]) -> Bools:
        """Which spots the run's own closures and some further ones leave, of those that a gateway reaches."""
        spots = self.spots
        is_open = spots.may_link.copy()
        for closure in (*self.siting.closures, *closures):
            if closure not in self._closed:
                exempt = spots.existing & (closure.kind == "excluded" and not self.siting.only_keeps)
                self._closed[closure] = closure.area.holds(self.model.grid, spots.x, spots.y) & ~exempt
            is_open &= ~self._closed[closure]
        return is_open

    def barred_cells(self, closures: Sequence[Closure], gateway_cost: float = np.inf) -> Bools:
        """Mark the cells of the area that are not on offer with some gateways, in a run that offers cells."""
        spots = self.spots
        barred = self.model.area & bool(self.spots.cells)
        cells = np.flatnonzero(self.open_spots(closures)[: spots.cells])
        cells = cells[spots.gateway_costs(cells) <= gateway_cost]
        barred[spots.row[cells], spots.col[cells]] = False
        if not spots.cells:
            for closure in (*self.siting.closures, *closures):
                barred |= closure.area.holds(self.model.grid, self.model.grid.x, self.model.grid.y)
        return barred
