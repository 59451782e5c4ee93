"""The error of the whole map."""

from typing import Any, ClassVar, Literal

import numpy as np

from placement import Guide, Objective, Problem, Scorer
from placement.scoring.batch import stations_of
from placement.scoring.objective import Role
from placement.scoring.zones import for_steering, worst_of, worst_zone_guide, zone_errors, zones_of

_OF_WORST_ZONE = {
    "title": "Map error in the worst zone",
    "summary": "How far off the map typically is in the zone where it is least accurate.",
}


class FieldRmse(Objective):
    """The RMSE over every cell and time step of the map that the stations give."""

    name: str = "field-rmse"
    unit: str = "{unit}"
    title: str = "Map error"
    summary: str = "How far off the map typically is, anywhere in the area."
    scores_map: ClassVar[bool] = True

    zone: Literal["worst"] | None = None
    """`worst` scores only the zone with the largest error."""

    def __init__(self, /, **options: Any) -> None:
        if options.get("zone") == "worst" and options.get("name", "field-rmse") == "field-rmse":
            options["name"] = "worst-zone-rmse"  # every run has a measure called field-rmse
        if options.get("zone") == "worst":
            options = _OF_WORST_ZONE | options
        super().__init__(**options)

    def _part(self) -> Role | None:
        return "worst-zone" if self.zone else "map-error"

    def _needs_zones(self) -> bool:
        return self.zone is not None

    def prepare(self, problem: Problem) -> Scorer:
        """For the whole map there is nothing to prepare beyond what the problem holds."""
        if self.zone is None:
            return lambda batch: np.sqrt(batch.map_error())
        zones_of(problem, "field-rmse:zone=worst")
        errors = zone_errors(for_steering(problem))
        return lambda batch: np.sqrt(worst_of(problem, errors(stations_of(batch))))

    def guide(self, problem: Problem) -> Guide | None:
        """The expected error after adding each candidate."""
        return problem.error_guide if self.zone is None else worst_zone_guide(problem)
