"""The error of the mean over an area, such as a catchment's rain."""

from typing import ClassVar, Literal

import numpy as np

from placement import Guide, InputError, MeanErrors, Objective, Problem, Scorer, Traits


class AreaMean(Objective):
    """The RMSE of the map's weighted mean over the region, or over each zone. Every zone counts equally."""

    name: str = "area-mean"
    unit: str = "{unit}"
    title: str = "Error of an area's mean"
    summary: str = "How far off the mean over the area typically is; with zones, the mean over a zone."
    scores_map: ClassVar[bool] = True

    over: Literal["region", "zones"] | None = None
    """The areas are the zones by default, if there are any."""

    def traits(self) -> Traits:
        return Traits(
            may_lead=True, of_areas=True, of_means=True, best_label="Best for means", needs_zones=self.over == "zones"
        )

    def _errors(self, problem: Problem) -> MeanErrors:
        if problem.sites.listed is not None and problem.history.times is not None and problem.shortcut is None:
            raise InputError(
                "'area-mean' needs places that stand for the area, and this plan scores only recorded stations. "
                "Give a lattice of places with --targets, or plan with --add or --move."
            )
        has_zones = problem.sites.zone is not None
        return MeanErrors(problem, has_zones if self.over is None else self.over == "zones").prepared()

    def prepare(self, problem: Problem) -> Scorer:
        """Average the kernel and the weather over each area."""
        errors = self._errors(problem)
        return lambda batch: np.sqrt(errors.of(batch).mean(axis=1))

    def guide(self, problem: Problem) -> Guide | None:
        """The expected error of the means after adding each candidate."""
        return self._errors(problem).guide
