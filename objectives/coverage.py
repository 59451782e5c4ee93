"""Ground that no station is near."""

from typing import Any

from placement import Gaps, Guide, InputError, Objective, Problem, Scorer, Traits


class Coverage(Objective):
    """The share of the weighted area, or of the targets, that is farther than a radius from every station."""

    name: str = "coverage"
    title: str = "Share not covered"
    summary: str = "The share of the area that has no station within {radius}."

    radius: str | float
    """The radius is a distance such as `50km`."""

    def __init__(self, /, **options: Any) -> None:
        if "radius" not in options:
            raise InputError("The objective 'coverage' needs a radius. Write it like coverage:radius=50km.")
        options["summary"] = str(options.get("summary", type(self).model_fields["summary"].default)).replace(
            "{radius}", str(options["radius"])
        )
        super().__init__(**options)

    def traits(self) -> Traits:
        return Traits(may_lead=True, reach=self.radius, best_label="Widest coverage")

    def wording_for(self, places: str) -> tuple[str, str]:
        return self.title, self.summary.replace("the area", places.replace("closed ", ""))

    def _gaps(self, problem: Problem) -> Gaps:
        radius = problem.distance(self.radius, "coverage radius")
        if not radius:
            raise InputError("The coverage radius must be above 0. Write it like coverage:radius=50km.")
        if problem.sites.metric and not str(self.radius).strip()[-1].isalpha():
            problem.note(f"The coverage radius {self.radius} was taken as metres. Give a unit, as in radius=50km.")
        return Gaps(problem, radius)

    def prepare(self, problem: Problem) -> Scorer:
        gaps = self._gaps(problem)
        return lambda batch: gaps.shares(batch.layouts)

    def least_stations(self, problem: Problem) -> int:
        """Coverage needs no map, so one station will do."""
        return 1

    def guide(self, problem: Problem) -> Guide | None:
        """The share that each candidate would newly cover."""
        return None if problem.candidates is None else self._gaps(problem)
