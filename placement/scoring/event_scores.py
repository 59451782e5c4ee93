"""The Brier score of the chances that networks give of an event."""

from dataclasses import dataclass, replace

import numpy as np

from ..accuracy.event_climate import EventClimate
from ..core.arrays import Floats, Ints
from ..core.errors import InputError, note
from ..core.events import Event, threshold_in_words
from ..core.lazy import lazy
from ..estimation.error_model import Guide
from ..estimation.weights import weighting_of
from ..interpolation.base import name_of
from .batch import Batch
from .event_replay import replayed
from .problem import Problem, estimators_of, event_climates_of, variables_of
from .thresholds import Thresholds, variable_of

# These trade time against error. They are chosen, not fitted.
_REPLAYED_VALUES = 600_000
_LEAST_REPLAYED = 300  # targets
_MOST_MODELLED = 3000  # targets


def for_replay(problem: Problem) -> Problem:
    """Let a sample stand in for the targets, if replaying all their steps for each network would be slow."""
    steps = int(np.bincount(problem.history.variable).max())
    return problem.thinned(max(_LEAST_REPLAYED, _REPLAYED_VALUES // steps))


def climate_of(problem: Problem, event: Event) -> EventClimate:
    """What a problem's history says of an event, at its targets or at a sample of them."""
    return Thresholds.of(problem.thinned(_MOST_MODELLED), event).climate


def errors_at(problem: Problem, event: Event, climate: EventClimate, layouts: Ints) -> tuple[Floats, Floats]:
    """The modelled RMSE of an event's variable at the targets of its climate, and how much each target counts.

    Both are layouts x targets. A layout that gives no map has NaN.
    """
    own = variable_of(problem, event)
    targets = climate.targets
    squared = Batch(own, layouts)._errors.at_sites(targets.sites)
    counted = np.tile(targets.weights * climate.shares, (len(layouts), 1))
    if own.sites.scores_closed:
        counted *= [~np.isin(targets.sites, stations) for stations in own.sites.site_of(layouts)]
    counted /= counted.sum(axis=1, keepdims=True).clip(1e-300)
    return np.sqrt(np.where(np.isfinite(squared), squared, np.nan)) * variables_of(own)[0].scale, counted


@dataclass(frozen=True, eq=False)
class EventScores:
    """The Brier scores of an event at a problem's targets, for objectives on warnings.

    On a history, they are those of the chances at each step. On the weather to expect, they follow from the
    network's errors and from how near each target's history comes to the threshold.

    Attributes
    ----------
    problem
        The problem that `Objective.prepare` was given.
    event
        The event to warn of.
    """

    problem: Problem
    event: Event

    @lazy
    def _variable(self) -> Problem:
        own = variable_of(self.problem, self.event)
        if weighting_of(estimators_of(own)[0]) is None:
            raise InputError(
                f"The objective 'event' does not work with the interpolator '{name_of(own.interpolator)}'. "
                "Use kriging, a thin-plate spline or idw."
            )
        return own

    @lazy
    def _climate(self) -> EventClimate:
        return event_climates_of(self.problem).get(self.event) or climate_of(self._variable, self.event)

    @lazy
    def _thresholds(self) -> Thresholds:
        found = Thresholds.of(for_replay(self._variable), self.event)
        frequency, readings = found.climate.frequency, found.weather.readings
        if not frequency.any() or frequency.min() == 1:
            note(
                f"The event {threshold_in_words(self.event)} {'always' if frequency.any() else 'never'} happens at the "
                f"targets, so its score says little. The values run from {np.nanmin(readings):.4g} to "
                f"{np.nanmax(readings):.4g}."
            )
        return found

    @lazy
    def _stressed(self) -> Problem:
        targets = self._climate.stressed
        return replace(self._variable, sample=(targets.sites, targets.weights))

    def _replayed(self, layouts: Ints) -> Floats:
        """The standard error at each target is the network's RMSE there."""
        thresholds = self._thresholds
        scores = np.full(len(layouts), np.inf)
        for row, layout in enumerate(layouts):
            if (replay := replayed(self._variable, thresholds, layout)) is not None:
                scores[row] = replay.forecasts(self.event, thresholds.levels, replay.rmse).brier
        return scores

    def _steering(self, layouts: Ints) -> Floats:
        """A root mean square stands in for the mean, since tables give it at no cost for each target."""
        size = float(self._climate.targets.weights @ self._climate.emphasis)
        return np.sqrt(Batch(self._stressed, layouts).map_error() * size) * variables_of(self._variable)[0].scale

    def _expected(self, layouts: Ints) -> Floats:
        climate = self._climate
        modelled = climate.modelled(*errors_at(self._variable, self.event, climate, layouts))
        scores = climate.expected(modelled, layouts.shape[1])
        return np.where(np.isnan(scores), np.inf, scores)

    @property
    def _replays(self) -> bool:
        return self.problem.shortcut is None and self.event not in event_climates_of(self.problem)

    @property
    def _steers(self) -> bool:
        return self.problem.searching and self.problem.candidates is not None

    def prepared(self) -> "EventScores":
        """Do the work that all layouts share."""
        _ = self._variable, self._thresholds if self._replays else self._climate
        if self._steers:
            _ = self.guide
        return self

    def of(self, batch: Batch) -> Floats:
        """The Brier score of each layout of a batch, which is infinite for one that gives no map."""
        if self._replays:
            return self._replayed(batch.typed_layouts)
        return self._steering(batch.typed_layouts) if self._steers else self._expected(batch.typed_layouts)

    @property
    def guide(self) -> Guide | None:
        """It steers by the error at the targets, of which those near the threshold count most."""
        return self._stressed.error_guide
