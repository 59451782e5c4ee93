"""The Brier score to expect of a network, from its errors and from how near the weather comes to a threshold.

Calibrated chances with normal errors of deviation s have a Brier score of f s / √π at a place, where f is the density
of the weather there at the threshold. That holds while s is small beside the weather's own spread.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats
from ..core.targets import Targets

# From 0.05 to 0.25, it changed the later Brier score of 14 events on real stations by about 1%.
_LEAST_DENSITY = 0.2  # of the mean; a place where the history never came near the threshold still counts a little
_SIZE_POWER = 0.35  # errors fall about with this power of the number of stations


def brier_scores(density: Floats, errors: Floats) -> Floats:
    """The Brier score at each place, from the RMSE there in the variable's unit."""
    return density * errors / np.sqrt(np.pi)


def standing(modelled: Floats, stations: int) -> Floats:
    """How high a modelled score is for a network's size, as a logarithm.

    The model flatters the networks that were searched for it, so the check measures those of two standings.
    """
    return np.log(modelled + 1e-300) + _SIZE_POWER * np.log(stations)


@dataclass(frozen=True, eq=False)
class EventClimate:
    """What a history says of an event at some targets."""

    targets: Targets
    shares: Floats
    """How much of each target counts, as for a closed station that would often be silent."""
    density: Floats
    frequency: Floats
    knots: Sequence[Sequence[float]] = ()
    """Pairs of a network's `standing` and what the checks multiply its Brier score by, with the first rising."""

    @property
    def emphasis(self) -> Floats:
        """What each target's squared error is multiplied by, so that the root of their mean follows the score."""
        usual = float(self.density @ self.targets.weights)
        return (self.density + _LEAST_DENSITY * usual) ** 2 / np.pi if usual > 0 else np.ones(len(self.density))

    @property
    def stressed(self) -> Targets:
        """The targets with their weights shifted toward the places where errors spoil warnings."""
        return Targets.of(self.targets.sites, self.targets.weights * self.emphasis)

    def modelled(self, errors: Floats, counted: Floats) -> Floats:
        """Each network's Brier score. Its errors and its targets' weights are networks x targets."""
        return (brier_scores(self.density, errors) * counted).sum(axis=-1)

    def expected(self, modelled: Floats, stations: int) -> Floats:
        """Put the modelled scores of equally large networks on the scale of the checks."""
        if not len(self.knots):
            return modelled
        standings, factors = np.transpose(self.knots)
        return modelled * np.interp(standing(modelled, stations), standings, factors)
