"""Settled interpolators as plain numbers and arrays. The keys are part of the run folder's format."""

from dataclasses import asdict
from typing import Any

import numpy as np

from ..core.arrays import Floats
from ..geostat.departures import DepartureCovariance
from ..geostat.variogram import Variogram
from .anomaly import AnomalyKriging
from .base import Interpolator
from .bspline import ClusteredSpline, _SplineKernel
from .idw import InverseDistance, Nearest
from .kriging import ElevationKriging, Kriging
from .pykrige_peer import PyKrige
from .spline import ThinPlateSpline
from .spline_space import Clusters

State = dict[str, Any]
_KINDS: dict[type, str] = {
    Kriging: "ok",
    ElevationKriging: "ked",
    AnomalyKriging: "anomaly",
    ThinPlateSpline: "tps",
    InverseDistance: "idw",
    Nearest: "nearest",
    ClusteredSpline: "bspline",
    _SplineKernel: "bspline-kernel",
    PyKrige: "pykrige",
}
_ATTRIBUTES = {
    "ok": ("variogram", "neighbours", "ridge", "dimensions"),
    "ked": ("variogram", "neighbours", "ridge", "dimensions", "_heights"),
    "anomaly": ("variogram", "ridge", "dimensions", "shrinkage", "taper", "_sill", "_covariance", "_mean", "_patterns"),
    "tps": ("smoothing", "neighbours", "ridge", "dimensions", "size", "centre"),
    "idw": ("power", "neighbours", "size"),
    "nearest": ("size",),
    "bspline": ("layout", "choices"),
    "bspline-kernel": ("layout", "order", "penalty"),
    "pykrige": ("variogram",),
}


def state_of(interpolator: Interpolator) -> State | None:
    """None for a user's own interpolator, which only pickle could store."""
    kind = _KINDS.get(type(interpolator))
    if kind is None:
        return None
    state: State = {"kind": kind}
    for name in _ATTRIBUTES[kind]:
        value = getattr(interpolator, name)
        state[name.lstrip("_")] = (
            asdict(value) if isinstance(value, Variogram | Clusters | DepartureCovariance) else value
        )
    return state


def restored(state: State, points: Floats) -> Interpolator:
    """The inverse of `state_of`. `points` are the places that the state's arrays describe."""
    kind = state["kind"]
    values = dict(state)
    if "variogram" in values:
        values["variogram"] = Variogram(**values["variogram"])
    if "layout" in values:
        values["layout"] = Clusters(**values["layout"] | {"counts": tuple(values["layout"]["counts"])})
    if "covariance" in values:
        values["covariance"] = DepartureCovariance(**values["covariance"] | {"variogram": values["variogram"]})
    if kind == "bspline-kernel":
        return _SplineKernel(values["layout"], values["order"], values["penalty"])
    interpolator = {name: made for made, name in _KINDS.items()}[kind]()
    for name in _ATTRIBUTES[kind]:
        setattr(interpolator, name, values[name.lstrip("_")])
    if isinstance(interpolator, AnomalyKriging):
        interpolator._learn(points, np.asarray(values["mean"]), np.asarray(values["patterns"]))
    return interpolator
