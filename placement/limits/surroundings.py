"""What a rule on sites may know of each of them."""

from dataclasses import dataclass

from ..core.arrays import Bools, Floats
from ..core.errors import InputError
from ..core.sites import Sites
from .placements import NO_TERRAIN


@dataclass(frozen=True, eq=False)
class Surroundings:
    """Every array has an entry for each site of a study. What the study lacks is refused when it is asked for."""

    _sites: Sites
    _slope: Floats | None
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
        """The steepness at each site in degrees, on the terrain file's own cells."""
        if self._slope is None:
            raise InputError(NO_TERRAIN)
        return self._slope
