"""An event's thresholds at a problem's targets, and how near its history comes to them."""

from dataclasses import dataclass

import numpy as np

from ..accuracy.event_climate import EventClimate
from ..core.arrays import Floats
from ..core.events import Event, between_readings, happens, levels_of, variable_number
from ..core.targets import Targets
from ..core.threads import blocks
from ..estimation.chances import falls_in_showers
from ..estimation.spread import Growth
from .problem import Problem, shares_scored, variables_of
from .site_weather import climate_at, observed_at

# From 0.15 to 0.5, it changed the later Brier score of 14 events on real stations by about 2%.
_BANDWIDTH = 0.3  # of the weather's deviation in time
_LEAST_SPREAD = 0.1  # of its deviation over all places, for weather that hardly changes
_SAMPLED_SITES = 300
_VALUES_AT_ONCE = 4_000_000


def variable_of(problem: Problem, event: Event) -> Problem:
    """The problem of the one variable that an event concerns."""
    return problem.by_variable[variable_number(event, [one.name for one in variables_of(problem)])]


@dataclass(frozen=True, eq=False)
class Weather:
    """What a sample of a variable's series tells of all of them."""

    name: str
    readings: Floats
    """Steps x some places, with NaN in gaps."""
    growth: Growth | None
    is_amount: bool
    bandwidth: float

    @classmethod
    def of(cls, name: str, readings: Floats) -> "Weather":
        readings = readings[:, np.isfinite(readings).any(axis=0)]
        spread = max(np.sqrt(np.nanvar(readings, axis=0).mean()), _LEAST_SPREAD * np.nanstd(readings))
        return cls(
            name, readings, Growth.of(name, readings), falls_in_showers(name, readings), _BANDWIDTH * spread or 1.0
        )

    def describe(self, event: Event, history: Floats) -> Floats:
        """Each place's threshold, the density of its history there, and the event's frequency, as three rows.

        The errors of an amount grow with its size, so large amounts count as nearer to the threshold.
        """
        levels = between_readings(event, levels_of(event, history), self.readings)
        widths: Floats | float = self.bandwidth
        if self.growth is not None:
            widths = widths * np.sqrt(self.growth.at((history + levels) / 2, self.readings))
        nearness = np.exp(-(((history - levels) / widths) ** 2) / 2) / (self.bandwidth * np.sqrt(2 * np.pi))
        steps = np.isfinite(history).sum(axis=0).clip(1)
        return np.array(
            [levels, np.nansum(nearness, axis=0) / steps, happens(event, history, levels).sum(axis=0) / steps]
        )


@dataclass(frozen=True, eq=False)
class Thresholds:
    """An event as one history sets it at some targets."""

    event: Event
    weather: Weather
    levels: Floats
    climate: EventClimate

    @classmethod
    def of(cls, problem: Problem, event: Event) -> "Thresholds":
        """Set an event at the targets of a problem, by that problem's history."""
        own = variable_of(problem, event)
        known = own.history.known
        observed = own.targets if own.history.times is None or known is None else np.flatnonzero(known.any(axis=0))
        weather = Weather.of(
            variables_of(own)[0].name, observed_at(own, observed[:: len(observed) // _SAMPLED_SITES + 1])
        )
        parts = blocks(len(own.targets), max(_SAMPLED_SITES, _VALUES_AT_ONCE // len(weather.readings)))
        described = [weather.describe(event, climate_at(own, own.targets[part])) for part in parts]
        levels, density, frequency = np.hstack(described)
        targets = Targets(own.targets, own.target_weights)
        return cls(event, weather, levels, EventClimate(targets, shares_scored(own), density, frequency))
