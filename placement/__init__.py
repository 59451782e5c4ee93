"""Where to put weather stations and other sensors.

Public names load on first use, so that the command line starts at once.
"""

import importlib
from typing import TYPE_CHECKING, Any

__version__ = "0.6.0"

if TYPE_CHECKING:
    from .api.audit import Audit, audit
    from .api.comparison import Comparison, compare
    from .api.links import RadioLinks, links
    from .api.planning import demo, plan
    from .api.proposals import LayoutComparison, compare_layouts
    from .api.results import Plan, load_run, rebuild_report
    from .api.revision import revise
    from .api.survey import next_sites, stratify
    from .api.sweep import sweep
    from .compression.files import compress, decompress
    from .core.errors import InputError, InputWarning
    from .core.events import Event
    from .estimation.error_model import Guide
    from .geostat.variogram import Variogram
    from .interpolation.anomaly import AnomalyKriging
    from .interpolation.base import Interpolator
    from .interpolation.bspline import ClusteredSpline
    from .interpolation.gaussian_process import GaussianProcess
    from .interpolation.idw import InverseDistance
    from .interpolation.kriging import ElevationKriging, Kriging
    from .interpolation.spline import ThinPlateSpline
    from .io.grids.reading import GridOptions
    from .io.inspection import Inspection, inspect
    from .io.tables.options import TableOptions
    from .limits.limit import Breach, Limit
    from .limits.site_rules import SiteRule
    from .mapping.surface import Surface, make_map
    from .planning.evaluation.evaluate import Evaluation, evaluate
    from .planning.study.study import Study
    from .recovery.files import Recovery, recover
    from .scoring.batch import Batch
    from .scoring.coverage import Gaps
    from .scoring.event_scores import EventScores
    from .scoring.objective import Objective, Scorer, objective
    from .scoring.problem import Problem
    from .scoring.sites import Network
    from .scoring.traits import Traits
    from .scoring.zones import MeanErrors, ZoneErrors
    from .survey.files import NextSites, Stratification
    from .tracking.files import Track, track

_HOMES = {
    "mapping.surface": ("Surface", "make_map"),
    "api.audit": ("Audit", "audit"),
    "api.comparison": ("Comparison", "compare"),
    "api.links": ("RadioLinks", "links"),
    "api.planning": ("demo", "plan"),
    "api.proposals": ("LayoutComparison", "compare_layouts"),
    "api.results": ("Plan", "load_run", "rebuild_report"),
    "api.revision": ("revise",),
    "api.survey": ("next_sites", "stratify"),
    "api.sweep": ("sweep",),
    "compression.files": ("compress", "decompress"),
    "core.errors": ("InputError", "InputWarning"),
    "interpolation.anomaly": ("AnomalyKriging",),
    "interpolation.base": ("Interpolator",),
    "interpolation.bspline": ("ClusteredSpline",),
    "interpolation.idw": ("InverseDistance",),
    "interpolation.gaussian_process": ("GaussianProcess",),
    "interpolation.kriging": ("ElevationKriging", "Kriging"),
    "interpolation.spline": ("ThinPlateSpline",),
    "geostat.variogram": ("Variogram",),
    "io.grids.reading": ("GridOptions",),
    "io.inspection": ("Inspection", "inspect"),
    "io.tables.options": ("TableOptions",),
    "planning.evaluation.evaluate": ("Evaluation", "evaluate"),
    "planning.study.study": ("Study",),
    "limits.limit": ("Breach", "Limit"),
    "limits.site_rules": ("SiteRule",),
    "recovery.files": ("Recovery", "recover"),
    "scoring.batch": ("Batch",),
    "scoring.coverage": ("Gaps",),
    "scoring.objective": ("Guide", "Objective", "Scorer", "objective"),
    "scoring.problem": ("Problem",),
    "scoring.sites": ("Network",),
    "core.events": ("Event",),
    "scoring.event_scores": ("EventScores",),
    "scoring.traits": ("Traits",),
    "scoring.zones": ("MeanErrors", "ZoneErrors"),
    "survey.files": ("NextSites", "Stratification"),
    "tracking.files": ("Track", "track"),
}
_PACKAGES = ("compression", "datasets", "objectives", "recovery", "survey", "tracking")
__all__ = [
    "AnomalyKriging",
    "Audit",
    "Batch",
    "Breach",
    "ClusteredSpline",
    "Comparison",
    "ElevationKriging",
    "Evaluation",
    "Event",
    "EventScores",
    "Gaps",
    "GaussianProcess",
    "GridOptions",
    "Guide",
    "InputError",
    "InputWarning",
    "Inspection",
    "Interpolator",
    "InverseDistance",
    "Kriging",
    "LayoutComparison",
    "Limit",
    "MeanErrors",
    "Network",
    "NextSites",
    "Objective",
    "Plan",
    "Problem",
    "RadioLinks",
    "Recovery",
    "Scorer",
    "SiteRule",
    "Stratification",
    "Study",
    "Surface",
    "TableOptions",
    "ThinPlateSpline",
    "Track",
    "Traits",
    "Variogram",
    "ZoneErrors",
    "audit",
    "compare",
    "compare_layouts",
    "compress",
    "decompress",
    "demo",
    "evaluate",
    "inspect",
    "links",
    "load_run",
    "make_map",
    "next_sites",
    "objective",
    "plan",
    "rebuild_report",
    "recover",
    "revise",
    "stratify",
    "sweep",
    "track",
]


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f".{module}", __name__), name)
    if name in _PACKAGES:
        return importlib.import_module(f".{name}", __name__)
    raise AttributeError(f"module 'placement' has no attribute '{name}'")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
