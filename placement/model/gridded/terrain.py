"""The model of terrain without weather."""

from dataclasses import replace

import numpy as np

from ...core.errors import note
from ...core.sites import Sites
from ...estimation.covariance import GENERIC_NUGGET
from ...geostat.variogram import Variogram
from ...interpolation.kriging import ElevationKriging, Kriging
from .fitting import GridModel

_LEAST_FOR_DRIFT = 3  # stations; fewer cannot tell a lapse rate from the rest of the weather


class TerrainModel(GridModel):
    """This model is kriging of generic weather, which follows the terrain and varies as much otherwise.

    Fitting the terrain's own shape would be overfitting: real weather does not share its ridges and valleys in detail.
    """

    reason = "With terrain alone, the plan is for generic weather that depends on elevation."
    knows_weather = False

    @property
    def fits_history(self) -> bool:
        """With elevation as drift, the terrain is mapped without error."""
        return True


def terrain_interpolator(sites: Sites, variogram: Variogram, least_stations: int) -> Kriging:
    """Set up the kriging of a `TerrainModel`. A variogram with parameters gives its range and its share of nugget."""
    assert sites.elevation is not None
    sill = float(np.var(sites.elevation[: sites.cells]))
    nugget = variogram.nugget / variogram.sill if variogram.fixed else GENERIC_NUGGET
    shape = replace(variogram, psill=sill * (1 - nugget), range=variogram.range or sites.size, nugget=sill * nugget)
    if least_stations >= _LEAST_FOR_DRIFT:
        return ElevationKriging(shape)
    note(f"Elevation plays no part in this plan, since a network may have fewer than {_LEAST_FOR_DRIFT} stations.")
    return Kriging(shape)
