"""Values at a study's sites as they were given: unscaled, and with gaps left as gaps."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from .arrays import Floats, Ints

POOLED_UNIT = "standard deviations"
"""The unit of an error over several variables."""


@dataclass(frozen=True, eq=False)
class WeightedBackground:
    """A background as a plan has weighed it. Its weight is 0 if it did not help."""

    weight: float
    times: tuple[str, ...] = ()
    values: Floats | None = None
    """The weighted background as steps x sites, without gaps. Of a grid only the mean is kept, as one step."""
    shift: float = 0.0
    instant: bool = False
    """These two say how its times were read."""
    error_ratio: float = 1.0
    added_variance: float = 0.0
    """These two say what its absence does to the error of evenly spread networks, and to the square of that."""
    bias: float = 0.0
    scatter: float = 0.0
    """These two are the mean and the standard deviation of the unweighted background less the observations."""

    def at(self, times: Sequence[str]) -> Floats:
        """The weighted background at some of its steps."""
        assert self.values is not None
        steps = {label: step for step, label in enumerate(self.times)}
        return self.values[[steps[label] for label in times]].astype(float)


@dataclass(frozen=True, eq=False)
class Series:
    """The observations of one variable."""

    name: str
    values: Floats
    """Steps x sites, with NaN in gaps."""
    times: tuple[str, ...]
    unit: str = ""
    label: str = ""
    noise: float = 0.0
    """The standard deviation of the error that a station's sensor will add to each value."""
    gridded: Floats | None = None
    """Beside station records: the mean and the modes of a gridded history, as sites x patterns."""
    unscreened: Floats | None = None
    """Screened records also keep the values as they were read."""
    weight: float = 1.0
    """How much its squared error counts, beside those of the other variables."""
    background: WeightedBackground | None = None
    """It keeps all its steps when the series is cut."""
    taken_off: Floats | None = None
    """On a grid with a background: the background's weighted departures, which `values` lack."""

    @property
    def weighted_background(self) -> Floats | None:
        """Beside station records: the weighted background at the steps of the series, if it helps."""
        return self.background.at(self.times) if self.background and self.background.weight else None

    def during(self, steps: Sequence[int]) -> "Series":
        """Keep some steps, given in rising order."""
        adjacent = steps[-1] - steps[0] == len(steps) - 1
        rows = slice(steps[0], steps[-1] + 1) if adjacent else list(steps)
        return replace(
            self,
            values=self.values[rows],
            times=tuple(self.times[step] for step in steps),
            unscreened=None,
            taken_off=None if self.taken_off is None else self.taken_off[rows],
        )

    def at(self, sites: Ints) -> "Series":
        """Keep some of the sites."""
        taken_off = None if self.taken_off is None else self.taken_off.take(sites, axis=1)
        return replace(self, values=self.values.take(sites, axis=1), taken_off=taken_off)


@dataclass(frozen=True, eq=False)
class Observations:
    """Variables at the same sites. Each has its own steps."""

    series: tuple[Series, ...]

    @property
    def steps(self) -> list[int]:
        return [len(series.values) for series in self.series]

    @property
    def unit(self) -> str:
        """The unit of errors over all variables together."""
        return self.series[0].unit if len(self.series) == 1 else POOLED_UNIT

    def scales(self, spread: Callable[[Floats], float]) -> tuple[float, ...]:
        """What each variable is divided by: 1 for a single one; else its spread, less so the more it weighs."""
        if len(self.series) == 1:
            return (1.0,)
        usual = sum(one.weight for one in self.series) / len(self.series)
        return tuple(spread(one.values) * math.sqrt(usual / one.weight) for one in self.series)

    def during(self, steps: Sequence[Sequence[int]]) -> "Observations":
        """Keep some steps of each variable."""
        return Observations(tuple(series.during(own) for series, own in zip(self.series, steps)))

    def at(self, sites: Ints) -> "Observations":
        """Keep some of the sites."""
        return Observations(tuple(series.at(sites) for series in self.series))
