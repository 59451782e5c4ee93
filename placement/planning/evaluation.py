"""Scoring one given network."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..core.errors import InputError, collect_notes, note
from ..core.threads import using_workers
from ..interpolation.base import Interpolator, name_of
from ..io.grids import GridOptions, GridSource
from ..io.stations import TableOptions, TableSource
from ..scoring.problem import Problem
from ..scoring.scorecard import Scorecard
from .choice import given_interpolator, make_objectives, parameters_of
from .domain import Domain
from .study import MOST_STATIONS, Study

_DEFAULT_OBJECTIVES = ("field-rmse", "block-loss", "loocv", "corner-rmse", "kriging-variance")


@dataclass(frozen=True)
class Evaluation:
    """A network's scores on every cell and step of a grid."""

    scores: dict[str, float]
    units: dict[str, str]
    stations: int
    interpolator: str
    parameters: dict[str, str | float]
    """What the interpolator fixed, such as its variogram."""
    notes: list[str]


def evaluate(
    grid: GridSource | Sequence[GridSource],
    layout: TableSource,
    *,
    variable: str | Sequence[str] = (),
    interpolator: str | Interpolator = "ok",
    variogram: str = "exponential",
    objective: Any = (),
    elevation: GridSource | None = None,
    region: Any = None,
    weights: GridSource | None = None,
    seed: int = 0,
    grid_options: GridOptions | None = None,
    table_options: TableOptions | None = None,
) -> Evaluation:
    """Score the stations of a table, each of which reads the grid cell that it stands in.

    The scores are those of `front.csv`. Without `objective`, they are all that need no further settings.
    """
    study = Study(
        grid=grid,
        variable=variable,
        stations=1,
        existing=layout,
        interpolator=interpolator,
        variogram=variogram,
        objective=objective,
        elevation=elevation,
        region=region,
        weights=weights,
        tables=table_options or TableOptions(),
        **dict(grid_options or GridOptions()),
    )
    objectives = make_objectives(study.objective or _DEFAULT_OBJECTIVES)
    with collect_notes() as notes, using_workers(None):
        domain = Domain.load(study)
        stations, unit = np.flatnonzero(domain.sites.existing), domain.weather.unit
        if len(stations) > MOST_STATIONS:
            raise InputError(f"A network may have up to {MOST_STATIONS:,} stations, not {len(stations):,}.")
        sites, method = replace(domain.sites, cost=np.ones(len(domain.sites))), given_interpolator(study, domain)
        settings = {"unit": unit, "seed": seed, "stations": len(stations), "variogram": variogram}
        problem = Problem.settle(sites, domain.weather.whole(), method, **settings)
        usable = [o for o in objectives if o.least_stations(problem) <= len(stations)]
        for skipped in (o for o in objectives if o not in usable):
            message = f"'{skipped.name}' with '{name_of(method)}' needs {skipped.least_stations(problem)} stations"
            if study.objective or not usable:
                raise InputError(
                    f"{message}, but the layout has {len(stations)}. Add some, or use another interpolator."
                )
            note(f"{message}, and was left out.")
        scores = Scorecard(problem, usable).scores(stations[None])[0]
    for failed in (o for o, score in zip(usable, scores) if not np.isfinite(score)):
        cause = getattr(method, "degenerate", "the objective ruled the layout out")
        raise InputError(f"'{failed.name}' has no value for this layout, because {cause}.")
    return Evaluation(
        scores={o.name: float(score) for o, score in zip(usable, scores)},
        units={o.name: o.unit_for(unit) for o in usable},
        stations=len(stations),
        interpolator=name_of(method),
        parameters=parameters_of(problem.interpolator),
        notes=notes,
    )
