"""Interpolators by name."""

import inspect
from collections.abc import Callable, Sequence

from ..core.errors import InputError, listing, require_known
from ..core.settings import parse_spec
from ..geostat.variogram import Variogram
from .anomaly import AnomalyKriging
from .base import BuiltIn, Interpolator, learns_mean, name_of, needs_elevation, takes_covariates
from .bspline import ClusteredSpline
from .forest import Forest
from .gaussian_process import GaussianProcess
from .idw import InverseDistance, Nearest
from .kriging import ElevationKriging, Kriging
from .pykrige_peer import PyKrige
from .spline import ThinPlateSpline

INTERPOLATORS: dict[str, Callable[..., Interpolator]] = {
    "ok": Kriging,
    "ked": ElevationKriging,
    "anomaly": AnomalyKriging,
    "gp": GaussianProcess,
    "forest": Forest,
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
    "gp": "a Gaussian process",
    "forest": "a random forest on the nearest readings",
    "idw": "inverse distance weighting",
    "tps": "a thin-plate spline",
    "bspline": "least-squares B-splines",
    "nearest": "the nearest station",
}
_IN_FULL = {
    "ked": "kriging with a linear trend",
    "gp": "a Gaussian process (kriging with a covariance that is learnt by likelihood from all steps)",
    "forest": "a random forest on the nearest readings and their distances (RFSI)",
    "nearest": "the reading of the nearest station",
    "pykrige": "PyKrige's ordinary kriging of each step, as a reference",
}


def make_interpolator(spec: str | Interpolator, variogram: str | Variogram | None = None) -> Interpolator:
    """An interpolator from text such as `idw:power=3`, or the given object once it is checked."""
    if not isinstance(spec, str):
        if isinstance(spec, type) or not isinstance(spec, Interpolator):
            raise InputError(f"{spec!r} is no interpolator. Give a name, or an object with fit and predict methods.")
        return spec
    name, options = parse_spec("idw:power=auto" if spec == "idw-tuned" else spec)
    require_known("interpolator", [name], INTERPOLATORS)
    known = [key for key in inspect.signature(INTERPOLATORS[name]).parameters if key != "covariates"]
    require_known(f"'{name}' option", options, known)
    if variogram is not None and "variogram" in known:
        options.setdefault("variogram", variogram)
    return INTERPOLATORS[name](**options)


def require_variogram_used(variogram: str | None, methods: Sequence[Interpolator]) -> None:
    """Refuse a variogram for interpolators that all learn without one."""
    if variogram is not None and all(isinstance(one, GaussianProcess | Forest) for one in methods):
        raise InputError(
            f"--variogram cannot be used with {listing(map(name_of, methods))}. Drop it, or use ok or ked."
        )


def described(method: Interpolator, covariates: Sequence[str], *, has_background: bool) -> str:
    """Say in words what an interpolator does, and what it draws on."""
    name = name_of(method)
    is_ours = isinstance(method, BuiltIn | PyKrige)
    words = (DESCRIPTIONS | _IN_FULL).get(name, name) if is_ours else f"your own interpolator, {name}"
    variogram = getattr(method, "variogram", None)
    if isinstance(variogram, Variogram) and not learns_mean(method):
        words += f" ({'fixed' if variogram.fixed else 'fitted'} variogram: {variogram})"
    if type(method) is InverseDistance:
        words += f" (power: {'fitted' if method.tunes else method.power})"
    drawn_on = ["elevation"] if needs_elevation(method) else []
    if takes_covariates(method):
        drawn_on += covariates
    if has_background:
        drawn_on.append("the background at a fitted weight")
    return words + (f", using {' and '.join(drawn_on)}" if drawn_on else "")
