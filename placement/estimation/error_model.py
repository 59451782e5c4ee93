"""What every error model answers."""

from collections.abc import Callable
from typing import Protocol

from ..core.arrays import Bools, Floats, Ints

Guide = Callable[[Ints], Floats | None]
"""Gives, for each of the search's candidates, a score (lower is better) of a partial layout with that site added."""


def following(guide: Guide) -> Guide:
    """A guide for one run of layouts that each differ little from the last. It must stay in one thread.

    A guide with a method `follow` answers such runs quicker, by updating its last answer.
    """
    return guide.follow() if hasattr(guide, "follow") else guide


class LayoutErrors(Protocol):
    """The mean squared errors of some equally large layouts, sensor noise included.

    Every answer has a leading axis of layouts, and is infinite for a layout that the interpolator cannot solve.
    No answer depends on which others were asked for before it.
    """

    def over_map(self) -> Floats:
        """The error over the targets."""

    def after_loss(self, lost: Bools) -> Floats:
        """The error over the targets after each outage (layouts x outages x stations); NaN where too few remain."""

    def at_sites(self, sites: Ints) -> Floats:
        """The error at each of some sites."""

    def leave_one_out(self) -> Floats:
        """The error at the stations, each estimated from the others."""

    def weights_at(self, sites: Ints) -> Floats:
        """Each station's weight in the estimate at each site: layouts x stations x sites."""


class ErrorModel(Protocol):
    """One way to find the errors of networks. It is shared between threads."""

    def of(self, layouts: Ints) -> LayoutErrors:
        """Prepare the errors of layouts x stations."""

    @property
    def guide(self) -> Guide | None:
        """The change in the error over the map on adding each candidate, where that is quick to find."""
