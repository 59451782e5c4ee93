"""Which of a study's objectives ranks networks of one size."""

from dataclasses import dataclass

from ...scoring.objective import Objective, traits_of
from ...scoring.standard import MAP_ERROR


@dataclass(frozen=True, eq=False)
class Goals:
    objectives: tuple[Objective, ...]
    leader: Objective | None = None
    """One of the objectives, if it is to lead whatever their order."""

    @property
    def map_objective(self) -> Objective | None:
        """The objective that minimises the map error, if there is one."""
        return next((objective for objective in self.objectives if traits_of(objective).is_map_error), None)

    @property
    def lead(self) -> Objective | None:
        """The objective that ranks networks of one size. Without one, their map error does."""
        leads = (objective for objective in self.objectives if traits_of(objective).may_lead)
        return self.leader or next(iter(self.rivals), None) or next(leads, None)

    @property
    def rivals(self) -> list[Objective]:
        """The map error and the events, in their order. The trials plan a network for each."""
        return [one for one in self.objectives if traits_of(one).is_map_error or traits_of(one).event]

    @property
    def leads_by_map(self) -> bool:
        return self.lead is not None and traits_of(self.lead).is_map_error

    @property
    def merit(self) -> Objective:
        """The merit of a network is its score on the leading objective, or else its map error."""
        return self.lead or MAP_ERROR

    @property
    def has_one_aim(self) -> bool:
        """Whether nothing but the leading objective and the size decides which network is recommended."""
        alone = all(one is self.lead or traits_of(one).size for one in self.objectives)
        return self.lead is not None and (alone or self.lead in self.rivals)
