"""The links between some stations and some gateways, and the ground that those gateways reach."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..core.arrays import Floats, Ints
from ..core.lazy import lazy
from ..core.stations import Stations
from .loss import EFFECTIVE_RADIUS, WAVELENGTH_AT_1_GHZ
from .radios import Radio
from .terrain import Terrain

COARSE = 100.0
"""Cells that are wider than so many metres smooth ridges away. This is a convention."""
_MAPPED_CELLS = 60_000


@dataclass(frozen=True, eq=False)
class Profile:
    """A path from a station to a gateway. Heights are in metres, at each of the distances `along`, in km."""

    along: Floats
    ground: Floats
    """The ground is raised by the earth's bulge, so that the ray is straight."""
    ray: Floats
    fresnel: Floats
    """The radius of the first Fresnel zone. Ground within about 60% of it adds loss."""


@dataclass(frozen=True, eq=False)
class Coverage:
    """The spare margin in dB on a lattice of the terrain's cells. It is NaN where the terrain has no height."""

    x: Floats
    y: Floats
    spare: Floats
    share: float
    """The share of the ground that has a link."""


@dataclass(frozen=True, eq=False)
class Links:
    """The stations and the gateways are in the terrain's coordinates."""

    terrain: Terrain
    radio: Radio
    stations: Stations
    gateways: Stations

    @lazy
    def _station_ends(self) -> Floats:
        return self.terrain.ends(self.stations.x, self.stations.y)

    @lazy
    def _gateway_ends(self) -> Floats:
        return self.terrain.ends(self.gateways.x, self.gateways.y)

    @lazy
    def _losses(self) -> Floats:
        return self.terrain.losses(self._station_ends, self._gateway_ends, self.radio)

    @lazy
    def best(self) -> Ints:
        """Each station's gateway with the least loss."""
        return self._losses.argmin(axis=0)

    def profile(self, station: int) -> Profile:
        """The path from a station to its best gateway."""
        along, ground = self.terrain.profile(self._station_ends[station], self._gateway_ends[self.best[station]])
        length = along[-1]
        both_ways = along * (length - along)
        antennas = ground[0] + self.radio.station.height_m, ground[-1] + self.radio.gateway.height_m
        wavelength = WAVELENGTH_AT_1_GHZ * 1000 / self.radio.frequency_mhz
        return Profile(
            along,
            ground + 500 * both_ways / EFFECTIVE_RADIUS,
            np.interp(along, (0, length), antennas),
            np.sqrt(wavelength * 1000 * both_ways / length),
        )

    @lazy
    def over_gaps(self) -> list[bool]:
        """For each station, whether its path runs over cells that took their heights from the nearest ones."""
        ends = zip(self._station_ends, self._gateway_ends[self.best])
        return [self.terrain.crosses_gap(*pair) for pair in ends]

    @lazy
    def table(self) -> pd.DataFrame:
        """The content of `links.csv`. A margin is rounded down, so that its sign tells whether there is a link."""
        loss = self._losses.min(axis=0)
        spare = self.radio.most_loss - loss
        return pd.DataFrame(
            {
                "station": self.stations.names,
                "gateway": np.array(self.gateways.names, object)[self.best],
                "distance_km": [round(self.profile(one).along[-1], 4) for one in range(len(self.stations))],
                "loss_db": np.ceil(1000 * loss) / 1000,
                "spare_db": np.floor(1000 * spare) / 1000,
                "linked": spare >= 0,
                "gateways_in_reach": (self._losses <= self.radio.most_loss).sum(axis=0),
            }
        )

    @lazy
    def coverage(self) -> Coverage:
        """What a station would have to spare in each cell of the terrain, or of a sample of a large one."""
        terrain = self.terrain
        grid = terrain.grid
        strides = [min(math.ceil(math.sqrt(grid.x.size / _MAPPED_CELLS)), size // 2) for size in grid.shape]
        cells = tuple(slice(stride // 2, None, stride) for stride in strides)
        x, y, is_known = grid.x[cells], grid.y[cells], terrain.is_known[cells]
        spare = np.full(x.shape, np.nan)
        losses = terrain.losses(terrain.ends(x[is_known], y[is_known]), self._gateway_ends, self.radio)
        spare[is_known] = self.radio.most_loss - losses.min(axis=0)
        areas = grid.relative_areas[cells][is_known]
        return Coverage(x, y, spare, float(areas @ (spare[is_known] >= 0) / (areas.sum() or 1)))
