"""The links between some stations and some gateways."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from pyproj import Geod

from ..core.arrays import Bools, Floats, Ints
from ..core.lazy import lazy
from ..core.stations import Stations
from .loss import EFFECTIVE_RADIUS, WAVELENGTH_AT_1_GHZ
from .radios import Radio
from .terrain import Terrain

COARSE = 100.0
"""Cells that are wider than so many metres smooth ridges away. This is a convention."""


@dataclass(frozen=True, eq=False)
class Profile:
    """A path from a station to a gateway. Heights are in metres, at each of the distances `along`, in km."""

    along: Floats
    ground: Floats
    bulge: Floats
    """By how much the earth's curve raises the ground against a straight ray."""
    ray: Floats
    fresnel: Floats
    """The radius of the first Fresnel zone. Ground within about 60% of it adds loss."""

    def outline(self, most: int) -> Ints:
        """Choose about so many points: the two ends, and the highest of each stretch between them."""
        stretches = np.array_split(np.arange(len(self.along)), min(most, len(self.along)))
        return np.unique([0, *(own[self.ground[own].argmax()] for own in stretches), len(self.along) - 1])


@dataclass(frozen=True, eq=False)
class Links:
    """The stations and the gateways are in the terrain's coordinates. A station off the terrain has no path."""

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
        return self.terrain.losses_from(self.stations.x, self.stations.y, self._gateway_ends, self.radio)

    @lazy
    def has_path(self) -> Bools:
        return np.isfinite(self._losses[0])

    @lazy
    def margins(self) -> Floats:
        """The dB that each path has to spare, as gateways x stations."""
        return self.radio.most_loss - self._losses

    @property
    def in_reach(self) -> Bools:
        return self.margins >= 0

    def bearing(self, station: int) -> float | None:
        """The degrees from true north in which a station's best gateway lies, on terrain that is georeferenced."""
        best = self.best[station]
        x = np.array([self.stations.x[station], self.gateways.x[best]])
        y = np.array([self.stations.y[station], self.gateways.y[best]])
        if (lonlat := self.terrain.grid.to_lonlat(x, y)) is None:
            return None
        lon, lat = lonlat
        return Geod(ellps="WGS84").inv(lon[0], lat[0], lon[1], lat[1])[0] % 360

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
            ground,
            500 * both_ways / EFFECTIVE_RADIUS,
            np.interp(along, (0, length), antennas),
            np.sqrt(wavelength * 1000 * both_ways / length),
        )

    @lazy
    def over_gaps(self) -> list[bool]:
        """For each station, whether its path runs over cells that took their heights from the nearest ones."""
        paths = zip(self.has_path.tolist(), self._station_ends, self._gateway_ends[self.best])
        return [exists and self.terrain.crosses_gap(start, end) for exists, start, end in paths]

    @lazy
    def table(self) -> pd.DataFrame:
        """The content of `links.csv`. A margin is rounded down, so that its sign tells whether there is a link."""
        loss = np.where(self.has_path, self._losses.min(axis=0), np.nan)
        lengths = [self.profile(one).along[-1] if exists else np.nan for one, exists in enumerate(self.has_path)]
        spare = self.radio.most_loss - loss
        return pd.DataFrame(
            {
                "station": self.stations.names,
                "gateway": np.where(self.has_path, np.array(self.gateways.names, object)[self.best], ""),
                "distance_km": np.round(lengths, 4),
                "loss_db": np.ceil(1000 * loss) / 1000,
                "spare_db": np.floor(1000 * spare) / 1000,
                "linked": spare >= 0,
                "gateways_in_reach": self.in_reach.sum(axis=0),
            }
        )
