"""What an objective tells the planner about itself."""

from typing import Literal

from ..core.events import Event
from ..core.settings import Settings


class Traits(Settings):
    """What `Objective.traits` returns. An objective without traits is simply traded against the others.

    All but the two needs count only while the objective is minimised.

    Attributes
    ----------
    is_map_error
        It is the RMSE of the whole map. Of equally large networks, the one with its least score is recommended,
        unless an event comes before it.
    size
        It counts "stations" or their "cost", so that a range of counts needs no further objective.
    may_lead
        It ranks equally large networks when the map error is no objective.
    of_outages
        It is the map error after stations have failed.
    of_areas
        It is an error of whole zones or of the whole region, which no single patch of a large network can judge.
    of_means
        It is the error of means over areas, and the check measures how much of that comes true.
    reach
        It is the share of the targets that are farther than this distance from every station. The planner then closes
        the last gaps, and the report maps them.
    event
        It is the Brier score of this event. The plan then checks its warnings, and the report describes them. Of such
        objectives and the map error, the first that is given ranks equally large networks.
    best_label
        What the report calls the network that is best at it, such as "Cheapest".
    needs_zones
        A study without zones is refused.
    needs_history
        It reads the history itself, in all "cells" or at the "stations". Plans that lack that history refuse it.
    """

    is_map_error: bool = False
    size: Literal["stations", "cost"] | None = None
    may_lead: bool = False
    of_outages: bool = False
    of_areas: bool = False
    of_means: bool = False
    reach: str | float | None = None
    event: Event | None = None
    best_label: str = ""
    needs_zones: bool = False
    needs_history: Literal["cells", "stations"] | None = None
