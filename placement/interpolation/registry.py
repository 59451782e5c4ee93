"""Interpolators by name."""

import inspect
from collections.abc import Callable

from ..core.errors import InputError, require_known
from ..core.settings import parse_spec
from ..geostat.variogram import Variogram
from .anomaly import AnomalyKriging
from .base import Interpolator
from .bspline import ClusteredSpline
from .idw import InverseDistance, Nearest
from .kriging import ElevationKriging, Kriging
from .pykrige_peer import PyKrige
from .spline import ThinPlateSpline

INTERPOLATORS: dict[str, Callable[..., Interpolator]] = {
    "ok": Kriging,
    "ked": ElevationKriging,
    "anomaly": AnomalyKriging,
    "idw": InverseDistance,
    "tps": ThinPlateSpline,
    "bspline": ClusteredSpline,
    "nearest": Nearest,
    "pykrige": PyKrige,
}
DESCRIPTIONS = {
    "ok": "ordinary kriging",
    "ked": "kriging with elevation",
    "anomaly": "kriging of departures from the historical mean",
    "idw": "inverse distance weighting",
    "tps": "a thin-plate spline",
    "bspline": "least-squares B-splines",
    "nearest": "the nearest station",
}


def make_interpolator(spec: str | Interpolator, variogram: str | Variogram | None = None) -> Interpolator:
    """An interpolator from text such as `idw:power=3`, or the given object once it is checked."""
    if not isinstance(spec, str):
        if isinstance(spec, type) or not isinstance(spec, Interpolator):
            raise InputError(f"{spec!r} is no interpolator. Give a name, or an object with fit and predict methods.")
        return spec
    name, options = parse_spec(spec)
    require_known("interpolator", [name], INTERPOLATORS)
    known = inspect.signature(INTERPOLATORS[name]).parameters
    require_known(f"'{name}' option", options, known)
    if variogram is not None and "variogram" in known:
        options.setdefault("variogram", variogram)
    return INTERPOLATORS[name](**options)
