"""What planning and revisions ask of the way in which stations send their readings."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, Self

import pandas as pd
import shapely

from .arrays import Bools, Floats
from .stations import Stations


class Telemetry(ABC):
    """Stations send to gateways. New gateways are bought in a set order, as far as a network's stations need them.

    So the cost of a network's gateways tells which they are. Places are in the coordinates of the study's grid.
    """

    kind: ClassVar[str]
    """The name under which it is registered, and its chapter of the report too."""

    @property
    @abstractmethod
    def least_cost(self) -> float:
        """The cost of the gateways that every network buys."""

    @abstractmethod
    def cost_at(self, x: Floats, y: Floats) -> Floats:
        """The cost of the gateways that a station needs at each place. It is infinite where they give no link."""

    @abstractmethod
    def fault(self, x: float, y: float) -> str:
        """Say why a place has no link, in words that follow "S3 cannot stand there:"."""

    @abstractmethod
    def gateways(self, cost: float) -> Stations:
        """The existing gateways, and the new ones that this cost buys."""

    @abstractmethod
    def fixed_at(self, cost: float) -> "Telemetry":
        """The telemetry in which every network has exactly those gateways."""

    @abstractmethod
    def spare(self, x: Floats, y: Floats, cost: float) -> Floats:
        """The dB that a station at each place has to spare with those gateways. Below 0 it has no link."""

    @abstractmethod
    def outages(self, x: Floats, y: Floats, costs: Floats) -> Bools:
        """Which stations of some networks are lost with each gateway, as networks x gateways x stations."""

    @abstractmethod
    def linked_part(self, area: shapely.Geometry, x: float, y: float, cost: float) -> shapely.Geometry:
        """Cut the area around a station down to the ground on which it keeps a link to those gateways."""

    @abstractmethod
    def files(self, network: pd.DataFrame) -> dict[str, str]:
        """The texts, by file name, that go with one of a run's tables of stations."""

    @abstractmethod
    def content(self) -> dict[str, Any]:
        """All that a run keeps of it, as plain values and arrays."""

    @classmethod
    @abstractmethod
    def read(cls, saved: dict[str, Any]) -> Self:
        """The inverse of `content`."""
