"""What a rule on sites may know of each of them."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Bools, Floats
from ..core.errors import InputError
from ..core.grid import Grid
from ..core.sites import Sites
from .placements import NO_TERRAIN


@dataclass(frozen=True, eq=False)
class Surroundings:
    """Every array has an entry for each site of a study. What the study lacks is refused when it is asked for."""

    _sites: Sites
    _grid: Grid
    _terrain: Floats | None
    _road_distance: Floats | None
    in_region: Bools
    is_excluded: Bools

    @property
    def x(self) -> Floats:
        return self._sites.x

    @property
    def y(self) -> Floats:
        return self._sites.y

    @property
    def cost(self) -> Floats:
        return self._sites.cost

    @property
    def road_distance(self) -> Floats:
        if self._road_distance is None:
            raise InputError("A site rule that reads road_distance must say so. Give its class `uses_roads = True`.")
        return self._road_distance

    @property
    def elevation(self) -> Floats:
        if self._sites.elevation is None:
            raise InputError(NO_TERRAIN)
        return self._sites.elevation

    @property
    def slope(self) -> Floats:
        """The steepness of each site's cell, in degrees. Beside missing cells it is taken from one side."""
        if self._terrain is None:
            raise InputError(NO_TERRAIN)
        rises = []
        for axis in (0, 1):
            run = np.linalg.norm(np.diff(self._grid.points, axis=axis), axis=-1)
            steps = np.moveaxis(np.diff(self._terrain, axis=axis) / run, axis, 0)
            edge = np.full((1, steps.shape[1]), np.nan)
            both_sides = np.array([np.vstack([edge, steps]), np.vstack([steps, edge])])
            rise = np.nansum(both_sides, axis=0) / np.maximum(np.isfinite(both_sides).sum(axis=0), 1)
            rises.append(np.moveaxis(rise, 0, axis))
        slope = np.degrees(np.arctan(np.hypot(*rises)))[self._sites.row, self._sites.col]
        return np.where(np.isnan(self.elevation), np.nan, slope)
