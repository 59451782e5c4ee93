"""Where to put weather stations and other sensors.

Public names load on first use, so that the command line starts at once.
"""

import importlib
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from .analysis.mapping import Surface, make_map
    from .api.comparison import Comparison, compare
    from .api.planning import Plan, demo, load_run, plan, rebuild_report
    from .api.survey import next_sites, stratify
    from .survey.files import NextSites, Stratification
    from .api.sweep import sweep
    from .compression.files import compress, decompress
    from .core.errors import InputError, InputWarning
    from .interpolation.anomaly import AnomalyKriging
    from .interpolation.bspline import ClusteredSpline
    from .tracking.files import Track, track
    from .interpolation.idw import InverseDistance
    from .interpolation.kriging import ElevationKriging, Kriging
    from .interpolation.spline import ThinPlateSpline
    from .interpolation.variogram import Variogram
    from .io.grids import GridOptions
    from .io.inspection import Inspection, inspect
    from .io.stations import TableOptions
    from .planning.evaluation import Evaluation, evaluate
    from .planning.study import Study
    from .recovery.files import Recovery, recover
    from .scoring.batch import Batch
    from .scoring.objective import Guide, Objective, Scorer, objective
    from .scoring.problem import Problem
    from .scoring.sites import Network

_HOMES = {
    "analysis.mapping": ("Surface", "make_map"),
    "api.comparison": ("Comparison", "compare"),
    "api.survey": ("next_sites", "stratify"),
    "survey.files": ("NextSites", "Stratification"),
    "api.sweep": ("sweep",),
    "io.inspection": ("Inspection", "inspect"),
    "api.planning": ("Plan", "demo", "load_run", "plan", "rebuild_report"),
    "compression.files": ("compress", "decompress"),
    "core.errors": ("InputError", "InputWarning"),
    "interpolation.anomaly": ("AnomalyKriging",),
    "interpolation.bspline": ("ClusteredSpline",),
    "tracking.files": ("Track", "track"),
    "interpolation.idw": ("InverseDistance",),
    "interpolation.kriging": ("ElevationKriging", "Kriging"),
    "interpolation.spline": ("ThinPlateSpline",),
    "interpolation.variogram": ("Variogram",),
    "io.grids": ("GridOptions",),
    "io.stations": ("TableOptions",),
    "planning.evaluation": ("Evaluation", "evaluate"),
    "planning.study": ("Study",),
    "recovery.files": ("Recovery", "recover"),
    "scoring.batch": ("Batch",),
    "scoring.objective": ("Guide", "Objective", "Scorer", "objective"),
    "scoring.problem": ("Problem",),
    "scoring.sites": ("Network",),
}
_PACKAGES = ("compression", "datasets", "objectives", "recovery", "survey", "tracking")
__all__ = sorted(name for names in _HOMES.values() for name in names)


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f".{module}", __name__), name)
    if name in _PACKAGES:
        return importlib.import_module(f".{name}", __name__)
    raise AttributeError(f"module 'placement' has no attribute '{name}'")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
