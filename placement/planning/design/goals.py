"""Which of a study's objectives ranks networks of one size."""

from dataclasses import dataclass

from ...scoring.objective import Objective, traits_of
from ...scoring.standard import MAP_ERROR


@dataclass(frozen=True, eq=False)
class Goals:
    objectives: tuple[Objective, ...]

    @property
    def map_objective(self) -> Objective | None:
        """The objective that minimises the map error, if there is one."""
        return next((objective for objective in self.objectives if traits_of(objective).is_map_error), None)

    @property
    def lead(self) -> Objective | None:
        """The objective that ranks networks of one size. Without one, their map error does."""
        leads = (objective for objective in self.objectives if traits_of(objective).may_lead)
        return self.map_objective or next(leads, None)

    @property
    def merit(self) -> Objective:
        """The merit of a network is its score on the leading objective, or else its map error."""
        return self.lead or MAP_ERROR

    @property
    def has_one_aim(self) -> bool:
        """Whether the objectives are a leading one, and perhaps the size or the cost."""
        return self.lead is not None and all(one is self.lead or traits_of(one).size for one in self.objectives)
