"""The rules on where a single station may stand."""

from abc import abstractmethod
from typing import Any, ClassVar

import numpy as np
from pydantic import model_validator

from ..core.arrays import Bools
from ..core.errors import InputError
from ..core.geometry import parse_distance
from .limit import Requirement
from .surroundings import Surroundings


class SiteRule(Requirement):
    """A rule on single sites. A run keeps its answer for every cell and listed site, so revisions obey it too.

    A subclass's further fields are its options, as in `--require name:option=value`.

    Attributes
    ----------
    name : str
        What messages call it.

    Examples
    --------
    >>> from placement import SiteRule
    >>> class EastOf(SiteRule):
    ...     name: str = "east-of"
    ...     x: float
    ...
    ...     def allows(self, sites):
    ...         return sites.x >= self.x
    ...
    ...     def reason(self):
    ...         return f"it is west of {self.x:g}"
    >>> EastOf(x=322000).reason()
    'it is west of 322000'
    """

    uses_roads: ClassVar[bool] = False
    """Whether it reads `road_distance`, and so needs `--roads`."""

    @abstractmethod
    def allows(self, sites: Surroundings) -> Bools:
        """Where a station may stand, from the arrays `x`, `y`, `elevation`, `slope`, `cost` and `road_distance`."""

    @abstractmethod
    def reason(self) -> str:
        """The words that follow "S3 cannot stand there:"."""


def reason_with_flag(rule: SiteRule) -> str:
    return f"{rule.reason()} ({rule.explanation()})"


class NearRoads(SiteRule):
    name: str = "near-roads"
    within: str | float
    uses_roads = True

    @model_validator(mode="before")
    @classmethod
    def _has_distance(cls, options: dict[str, Any]) -> dict[str, Any]:
        if not parse_distance(options.get("within", 0), "near-roads"):
            raise InputError("The limit 'near-roads' needs a distance above 0. Write it like near-roads:within=10km.")
        return options

    def allows(self, sites: Surroundings) -> Bools:
        return sites.road_distance <= parse_distance(self.within, self.name)

    def reason(self) -> str:
        return "it is too far from a road"

    def summary(self) -> str:
        return f"within {self._distance} of a road"

    def explanation(self) -> str:
        return f"--require {self.name}:within={self._distance}"

    @property
    def _distance(self) -> str:
        """A bare number is metres, and messages say so."""
        return f"{self.within:g}m" if isinstance(self.within, float) else self.within


class _FlagRule(SiteRule):
    """A rule that a flag of its own asks for."""

    def explanation(self) -> str:
        return f"--{self.name}"


class InRegion(_FlagRule):
    name: str = "region"

    def allows(self, sites: Surroundings) -> Bools:
        return sites.in_region

    def reason(self) -> str:
        return "it is outside the region"


class NotExcluded(_FlagRule):
    name: str = "exclude"

    def allows(self, sites: Surroundings) -> Bools:
        return ~sites.is_excluded

    def reason(self) -> str:
        return "it is in an excluded area"


class MaxSlope(_FlagRule):
    name: str = "max-slope"
    degrees: float

    def allows(self, sites: Surroundings) -> Bools:
        return sites.slope <= self.degrees

    def reason(self) -> str:
        return f"the ground is steeper than {self.degrees:g}°"


class MinElevation(_FlagRule):
    name: str = "min-elevation"
    metres: float

    def allows(self, sites: Surroundings) -> Bools:
        return sites.elevation >= self.metres

    def reason(self) -> str:
        return f"it is below {self.metres:g} m"


class MaxElevation(_FlagRule):
    name: str = "max-elevation"
    metres: float

    def allows(self, sites: Surroundings) -> Bools:
        return sites.elevation <= self.metres

    def reason(self) -> str:
        return f"it is above {self.metres:g} m"


class HasCost(_FlagRule):
    name: str = "cost"

    def allows(self, sites: Surroundings) -> Bools:
        return np.isfinite(sites.cost)

    def reason(self) -> str:
        return "the cost map has no value there"
