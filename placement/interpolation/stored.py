"""Settled interpolators as plain numbers and arrays.

The keys on the left of each table below, and their order, are part of the run folder's format. On the right stands
the attribute that holds each one's value. Only that side changes when an attribute is renamed.
"""

from typing import Any

import numpy as np

from ..core.arrays import Floats
from ..geostat.departures import DepartureCovariance
from ..geostat.variogram import Variogram
from .anomaly import AnomalyKriging
from .base import Interpolator
from .bspline import ClusteredSpline, _SplineKernel
from .gaussian_process import GaussianProcess
from .idw import InverseDistance, Nearest
from .kriging import ElevationKriging, Kriging
from .process_learning import ProcessFit
from .pykrige_peer import PyKrige
from .spline import ThinPlateSpline
from .spline_space import Clusters

StoredState = dict[str, Any]
_KINDS: dict[type, str] = {
    Kriging: "ok",
    ElevationKriging: "ked",
    AnomalyKriging: "anomaly",
    GaussianProcess: "gp",
    ThinPlateSpline: "tps",
    InverseDistance: "idw",
    Nearest: "nearest",
    ClusteredSpline: "bspline",
    _SplineKernel: "bspline-kernel",
    PyKrige: "pykrige",
}
_KERNEL_KEYS = {"neighbours": "neighbours", "ridge": "ridge", "dimensions": "dimensions"}
_KEYS_OF_KIND = {
    "ok": {"variogram": "variogram", **_KERNEL_KEYS},
    "ked": {"variogram": "variogram", **_KERNEL_KEYS, "heights": "_heights"},
    "anomaly": {
        "variogram": "variogram",
        "ridge": "ridge",
        "dimensions": "dimensions",
        "shrinkage": "shrinkage",
        "taper": "taper",
        "sill": "_sill",
        "covariance": "_covariance",
        "mean": "_mean",
        "patterns": "_patterns",
    },
    "gp": {"ridge": "ridge", "dimensions": "dimensions", "uses_elevation": "uses_elevation", "learnt": "learnt"},
    "tps": {"smoothing": "smoothing", **_KERNEL_KEYS, "size": "size", "centre": "centre"},
    "idw": {"power": "power", "neighbours": "neighbours", "size": "size"},
    "nearest": {"size": "size"},
    "bspline": {"layout": "layout", "choices": "choices"},
    "bspline-kernel": {"layout": "layout", "order": "order", "penalty": "penalty"},
    "pykrige": {"variogram": "variogram"},
}
_KEYS_OF_PART = {
    "variogram": {"model": "model", "psill": "psill", "range": "range", "nugget": "nugget", "nu": "nu"},
    "learnt": {name: name for name in ("points", "dimensions", "patterns", "variance", "weights")},
    "layout": {"origin": "origin", "spacing": "spacing", "size": "size", "counts": "counts"},
    "covariance": {
        "variogram": "variogram",
        "variance": "variance",
        "size": "size",
        "dimensions": "dimensions",
        "shrinkage": "shrinkage",
        "taper": "taper",
        "variogram_share": "variogram_share",
        "local_power": "local_power",
    },
}


def _stored(owner: object, keys: dict[str, str]) -> StoredState:
    state = {key: getattr(owner, attribute) for key, attribute in keys.items()}
    for part in state.keys() & _KEYS_OF_PART:
        state[part] = _stored(state[part], _KEYS_OF_PART[part])
    return state


def _arguments(part: str, stored: StoredState) -> dict[str, Any]:
    return {_KEYS_OF_PART[part][key]: value for key, value in stored.items()}


def state_of(interpolator: Interpolator) -> StoredState | None:
    """What a run folder keeps of a settled interpolator; None for a user's own, which only pickle could store."""
    kind = _KINDS.get(type(interpolator))
    if kind is None:
        return None
    return {"kind": kind, **_stored(interpolator, _KEYS_OF_KIND[kind])}


def restored(state: StoredState, points: Floats) -> Interpolator:
    """The interpolator that a run folder kept. `points` are the places that the state's arrays describe."""
    kind = state["kind"]
    values = dict(state)
    if "variogram" in state:
        values["variogram"] = Variogram(**_arguments("variogram", state["variogram"]))
    if "learnt" in state:
        values["learnt"] = ProcessFit(**_arguments("learnt", state["learnt"]))
    if "layout" in state:
        layout = state["layout"] | {"counts": tuple(state["layout"]["counts"])}
        values["layout"] = Clusters(**_arguments("layout", layout))
    if kind == "bspline-kernel":
        return _SplineKernel(values["layout"], values["order"], values["penalty"])
    interpolator = {name: made for made, name in _KINDS.items()}[kind]()
    if isinstance(interpolator, AnomalyKriging):
        covariance = state["covariance"] | {"variogram": values["variogram"]}
        values["covariance"] = DepartureCovariance(**_arguments("covariance", covariance))
        values["mean"] = np.asarray(state["mean"])
        values["patterns"] = np.asarray(state["patterns"])
        interpolator._points = points
    for key, attribute in _KEYS_OF_KIND[kind].items():
        setattr(interpolator, attribute, values[key])
    return interpolator
