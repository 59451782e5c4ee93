"""Which columns an interpolator's points have, and whether some stations have them all."""

import numpy as np

from ..core.arrays import Floats
from ..core.errors import InputError
from ..interpolation.base import BuiltIn, Interpolator, name_of, takes_covariates, with_elevation
from ..interpolation.sample import Locations, Sample


def columns_of(method: Interpolator, places: Locations) -> Floats:
    """The position of some places, then any covariates that an interpolator takes, then the elevation if it does."""
    points = places.points
    if places.covariates is not None and takes_covariates(method):
        points = np.hstack([points, places.covariates])
    return np.array(with_elevation(method, points, places.elevation))


def suited(method: Interpolator, sample: Sample, places: Sample | Locations | None = None) -> Interpolator:
    """Tell an interpolator which covariates there are, and check that the stations have what it needs.

    It draws on the elevation only if that is known at most of the `places` where it is to estimate.
    """
    if isinstance(method, BuiltIn) and method.takes_covariates:
        count = 0 if sample.covariates is None else sample.covariates.shape[1]
        heights = (places or sample).elevation
        has_terrain = heights is not None and 2 * np.isfinite(heights).sum() >= len(heights)
        method = method.for_columns(count, elevation=bool(has_terrain) and sample.elevation_tells_more)
        if method.guesses_covariates:
            return method
    for own in (sample, places) if isinstance(places, Sample) else (sample,):
        lacking = np.array(own.names)[np.isnan(columns_of(method, own.locations)).any(axis=1)]
        if len(lacking) and own.covariates is not None and np.isnan(own.covariates).any():
            raise InputError(
                f"'{name_of(method)}' needs every covariate at every station, and {len(lacking)} lack one, such as "
                f"{lacking[0]}. Fill it in, or use the interpolator gp."
            )
        if len(lacking):
            raise InputError(
                f"{len(lacking)} station(s) have no elevation, such as {lacking[0]}. Fill it in, take it from a "
                "terrain file with --elevation, or use an interpolator without elevation."
            )
    return method
