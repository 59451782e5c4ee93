"""Warnings of frost, heat, downpours and other events."""

from typing import Any, ClassVar, Literal

from placement import Event, EventScores, Guide, InputError, Objective, Problem, Scorer, Traits


class EventBrier(Objective):
    """The Brier score of the chance that the stations give of a variable being below or above a threshold."""

    name: str = "event"
    direction: Literal["min"] = "min"
    summary: str = (
        "The mean squared difference between the chance given and what came: 1 for the event, else 0. It is 0 for "
        "warnings that are always sure and right."
    )
    scores_map: ClassVar[bool] = True

    below: float | str | None = None
    above: float | str | None = None
    """One of the two is the threshold: a number in the variable's unit, or a local percentile such as `p95`."""
    variable: str | None = None
    """The variable must be named where the plan has several."""

    def __init__(self, /, **options: Any) -> None:
        if options.get("variable") is not None:
            options["variable"] = str(options["variable"])  # a name such as 2020 is read as a number
        if options.keys() & {"below", "above"}:
            event = Event(**{key: options.get(key) for key in Event.model_fields})
            options.setdefault("title", f"Brier score of warnings {event}")
        super().__init__(**options)
        if self.below is None and self.above is None:
            raise InputError("The objective 'event' needs a threshold. Write it like event:below=0 or event:above=p95.")

    @property
    def _event(self) -> Event:
        return Event(below=self.below, above=self.above, variable=self.variable)

    def traits(self) -> Traits:
        return Traits(event=self._event, best_label=f"Best warnings {self._event}")

    def prepare(self, problem: Problem) -> Scorer:
        """Set the thresholds, and find how near the history comes to them."""
        return EventScores(problem, self._event).prepared().of

    def guide(self, problem: Problem) -> Guide | None:
        """The error near the threshold after adding each candidate."""
        return EventScores(problem, self._event).guide
