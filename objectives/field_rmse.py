"""The error of the whole map."""

from typing import Any, ClassVar, Literal

import numpy as np

from placement import Guide, Objective, Problem, Scorer, Traits, ZoneErrors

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

    def traits(self) -> Traits:
        if self.zone is None:
            return Traits(is_map_error=True)
        return Traits(may_lead=True, of_areas=True, best_label="Fairest", needs_zones=True)

    def wording_for(self, places: str) -> tuple[str, str]:
        if self.zone is not None:
            return self.title, self.summary
        summary = self.summary.replace(
            "the map typically is, anywhere in the area", f"estimates at {places} typically are"
        )
        return self.title.replace("Map error", "Error"), summary

    def prepare(self, problem: Problem) -> Scorer:
        if self.zone is None:
            return lambda batch: np.sqrt(batch.map_error())
        errors = ZoneErrors(problem).prepared("field-rmse:zone=worst")
        return lambda batch: np.sqrt(errors.worst(batch.typed_layouts))

    def guide(self, problem: Problem) -> Guide | None:
        """The expected error after adding each candidate."""
        return problem.error_guide if self.zone is None else ZoneErrors(problem).guide
