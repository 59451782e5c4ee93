"""What a limit on whole networks must answer."""

from abc import abstractmethod
from collections.abc import Iterable
from typing import NamedTuple, TypeAlias

import numpy as np
from pydantic import ConfigDict
from scipy.sparse import csr_array

from ..core.arrays import Bools, Floats, Ints
from ..core.settings import Settings, format_spec
from .placements import NO_GROUP, Placements

SLACK = 1e-12
"""This allowance means that rounding never rules out a limit that is met exactly."""


def ceiling(budget: float) -> float:
    """The most that a sum of prices may come to within a budget, allowing for rounding."""
    return budget * (1 + SLACK)


Inequalities: TypeAlias = tuple[Floats | csr_array, Ints | float, Ints | float]
"""A matrix and its bounds, such that `low <= matrix @ chosen <= high` for a 0 or 1 for each offer."""


class Breach(NamedTuple):
    """One way in which a network breaks a `Limit`.

    Attributes
    ----------
    reason
        A sentence for the user.
    stations
        The positions in the network of the stations at fault; none where it is the network as a whole.
    one_gives_way
        Whether a revision should mend it by moving one of those stations, as for two that are too close.
    """

    reason: str
    stations: tuple[int, ...] = ()
    one_gives_way: bool = False


class Requirement(Settings):
    """What `--require` names: a limit on networks, or a rule on sites. A subclass's fields are its options."""

    model_config = ConfigDict(defer_build=True)  # a run builds only the classes that it uses

    name: str

    def explanation(self) -> str:
        """How the user asked for it, for messages."""
        given = {key: value for key, value in self if key in self.model_fields_set and key != "name"}
        options = {key: f"{value:.12g}" if isinstance(value, float) else value for key, value in given.items()}
        return f"--require {format_spec(self.name, options)}"

    def summary(self) -> str:
        """What it asks for, in words for the reader of a report."""
        return self.explanation().removeprefix("--require ")


class Limit(Requirement):
    """A limit that every network keeps: in the search, the baselines, the reserves and revisions.

    A subclass's further fields are its options, as in `--require name:option=value`. Its methods get stations as
    objects with the arrays `x`, `y`, `points`, `elevation`, `zone`, `type`, `price`, `existing` and `bought`.

    Attributes
    ----------
    name : str
        What messages call it.

    Examples
    --------
    >>> from placement import Breach, Limit
    >>> class FewHighSites(Limit):
    ...     name: str = "few-high-sites"
    ...     most: int = 2
    ...
    ...     def open_sites(self, network, offers, to_come):
    ...         has_room = (network.elevation > 3000).sum() < self.most
    ...         return has_room | (offers.elevation <= 3000)
    ...
    ...     def breaches(self, network):
    ...         if (network.elevation > 3000).sum() > self.most:
    ...             yield Breach(f"More than {self.most} stations stand above 3,000 m.")
    >>> FewHighSites(most=1).explanation()
    '--require few-high-sites:most=1'
    """

    @abstractmethod
    def open_sites(self, network: Placements, offers: Placements, to_come: int) -> Bools:
        """Which offers may join a partial network. `to_come` stations will still join it, counting this one."""

    @abstractmethod
    def breaches(self, network: Placements) -> Iterable[Breach]:
        """Yield each way in which a whole network breaks the limit. It may have any size from one station up."""

    def still_open(self, network: Placements, offers: Placements, to_come: int) -> Bools:
        """Answer `open_sites` for offers that were open before the network's last station joined it."""
        return self.open_sites(network, offers, to_come)

    def lacking(self, network: Placements) -> int:
        """How many more stations a partial network needs at least. The network may be empty."""
        return 0

    def can_spare(self, network: Placements) -> Bools:
        """Which stations of a network may go when the search makes it smaller."""
        return np.ones(len(network), bool)

    def linear(self, offers: Placements) -> Inequalities | None:
        """State the limit for an integer program, which looks for a network where building one up fails."""
        return None


def counting(group: Ints, least: Ints, most: Ints) -> Inequalities:
    """Limit how many offers of each group are chosen."""
    members = np.flatnonzero(group != NO_GROUP)
    return csr_array((np.ones(len(members)), (group[members], members)), (len(least), len(group))), least, most
