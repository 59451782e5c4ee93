"""The part of a `Problem` that says where things are."""

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.errors import note
from ..core.geometry import parse_distance
from ..core.sites import Sites
from ..core.targets import Targets


class Geography:
    """The sites of a problem, and those at which its errors count."""

    sites: Sites
    sample: tuple[Ints, Floats] | None
    _part_of: tuple[Floats, Ints] | None
    _candidates: Ints | None

    @property
    def _targets(self) -> Targets:
        return self.sites.targets if self.sample is None else Targets(*self.sample)

    @property
    def targets(self) -> Ints:
        """The cells at which the map is scored."""
        return self._targets.sites

    @property
    def target_weights(self) -> Floats:
        """The share of the map that each target stands for."""
        return self._targets.weights

    @property
    def size(self) -> float:
        """The longer side of the area."""
        return self.sites.size

    @property
    def corners(self) -> Ints:
        """The cells at, or nearest to, the south-west, south-east, north-west and north-east corner."""
        return self.sites.corners

    def distance(self, text: str | float, setting: str) -> float:
        """A distance such as `2km`, in the unit of `sites.points`."""
        if not self.sites.metric and str(text).strip()[-1:].isalpha():
            note(f"The grid does not state the unit of its coordinates; for the {setting} they were taken as metres.")
        return parse_distance(text, setting)

    def note(self, message: str) -> None:
        """Add a remark to the run's notes, which the report shows."""
        note(message)

    @property
    def candidates(self) -> Ints | None:
        """The candidates that a guide must score, in its order. Outside a search there are none."""
        return self._candidates

    @property
    def all_points(self) -> tuple[Floats, Ints]:
        """The positions of all of the study's sites, and each of this problem's sites as a row of them.

        A revision's problem holds only some of the sites.
        """
        return self._part_of or (self.sites.points, np.arange(len(self.sites)))
