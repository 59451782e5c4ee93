"""The ground that some gateways reach."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Floats
from ..core.lazy import lazy
from ..core.stations import Stations
from .radios import Radio
from .terrain import Terrain

_MAPPED_CELLS = 60_000


@dataclass(frozen=True, eq=False)
class Coverage:
    """The margins on a terrain's cells, or on a lattice of those of a large one. They are NaN without a height."""

    x: Floats
    y: Floats
    areas: Floats
    margins: Floats
    """The dB to spare with each gateway, as gateways x rows x columns."""
    min_links: int = 1

    @classmethod
    def of(cls, terrain: Terrain, radio: Radio, gateways: Stations, min_links: int = 1) -> "Coverage":
        grid = terrain.grid
        strides = [min(math.ceil(math.sqrt(grid.x.size / _MAPPED_CELLS)), size // 2) for size in grid.shape]
        cells = tuple(slice(stride // 2, None, stride) for stride in strides)
        x, y, is_known = grid.x[cells], grid.y[cells], terrain.is_known[cells]
        losses = terrain.losses(terrain.ends(x[is_known], y[is_known]), terrain.ends(gateways.x, gateways.y), radio)
        margins = np.full((len(gateways), *x.shape), np.nan, np.float32)
        margins[:, is_known] = radio.most_loss - losses
        return cls(x, y, grid.relative_areas[cells] * is_known, margins, min_links)

    def of_first(self, gateways: int) -> "Coverage":
        return replace(self, margins=self.margins[:gateways])

    @lazy
    def spare(self) -> Floats:
        """The margin of the weakest of the links that a station needs."""
        return np.sort(self.margins, axis=0)[-self.min_links]

    @property
    def share(self) -> float:
        """The share of the ground on which a station has those links."""
        return float(self.areas[self.spare >= 0].sum() / (self.areas.sum() or 1))
