"""The types of station that a plan may choose from."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from .arrays import Floats
from .errors import unknown

NO_TYPE = -1
UNSTATED = ""
"""The name of the type of an existing station whose table gives none."""


@dataclass(frozen=True)
class StationType:
    """A type's errors are standard deviations, for each variable in its own unit."""

    name: str
    price: float = 0.0
    yearly: float = 0.0
    noise: Mapping[str, float] = field(default_factory=dict)
    """New at every reading. The type measures these variables and no others."""
    bias: Mapping[str, float] = field(default_factory=dict)
    """Each unit's own lasting offset."""
    shared_bias: Mapping[str, float] = field(default_factory=dict)
    """One lasting offset that all units share."""
    most: int | None = None
    """How many may be bought."""

    def variance(self, variable: str) -> float:
        """The variance of one reading's whole error is infinite if the type does not measure the variable."""
        if variable not in self.noise:
            return np.inf
        return sum(errors.get(variable, 0.0) ** 2 for errors in (self.noise, self.bias, self.shared_bias))

    def improves_on(self, other: "StationType") -> bool:
        """Whether it measures all that the other does, and something better or more."""
        better = any(self.variance(variable) < other.variance(variable) for variable in self.noise)
        return better and other.noise.keys() <= self.noise.keys()


@dataclass(frozen=True)
class Equipment:
    """The types, and the years of upkeep that their costs include."""

    types: tuple[StationType, ...]
    years: float = 0.0

    @property
    def names(self) -> list[str]:
        return [one.name for one in self.types]

    @property
    def yearly(self) -> Floats:
        """A year's upkeep of one station of each type."""
        return np.array([one.yearly for one in self.types], float)

    @property
    def upkeep(self) -> Floats:
        """The upkeep of one station of each type, over all the years."""
        return self.yearly * self.years

    @property
    def costs(self) -> Floats:
        """The purchase and the upkeep of one station of each type."""
        return np.array([one.price for one in self.types], float) + self.upkeep

    def number(self, name: str, source: str = "") -> int:
        """The position of a type, whatever the letter case of its name."""
        for number, known in enumerate(self.names):
            if known.casefold() == name.strip().casefold():
                return number
        raise unknown("station type", name, filter(None, self.names), source)


ONE_TYPE = Equipment((StationType(UNSTATED),))
"""What a study without types has on offer: one type that adds nothing to the price of a site."""
