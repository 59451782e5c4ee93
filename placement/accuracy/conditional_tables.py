"""The tables of `tables.py` for a model of station records, in which a closed station is a target."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.targets import Targets
from ..core.threads import blocks, parallel_map
from ..estimation.availability import DEPENDABLE
from ..estimation.estimator import Estimator
from ..geostat.system import KrigingSystem

BLOCK = 2048  # sites at a time


@dataclass(frozen=True, eq=False)
class ConditionalTables:
    """Sums over the targets for each pair of candidates, in units of the kernel."""

    slot: Ints
    """Each site's row, or -1."""
    kernel: Floats
    gram: Floats
    ridge: Floats
    """The noise that stands for each candidate's outages."""
    own_weight: Floats
    """The weight as a target that each candidate loses when it has a station."""
    variance: float
    weight: float
    """The weight of all targets together."""
    own_steering_weight: Floats
    steering_weight: float
    """These two weights take the place of those above when the error steers a search."""
    sill: float

    @classmethod
    def over(cls, estimator: Estimator, targets: Targets, candidates: Ints) -> "ConditionalTables":
        weights = targets.weights
        own, counted = np.zeros((2, len(estimator.sites)))
        counted[targets.sites] = weights
        if estimator.sites.scores_closed:
            availability = estimator.reliability.availability
            weights = weights * availability[targets.sites]
            own[targets.sites] = weights
            # The mean is over all closed stations, however these targets shift the weight among them.
            counted[estimator.sites.targets.sites] = estimator.sites.targets.weights
            counted = np.where(availability < DEPENDABLE, counted, counted * availability)

        def over(part: slice) -> Floats:
            toward = estimator.kernel(candidates, targets.sites[part]) * np.sqrt(weights[part])
            return toward @ toward.T

        slot = np.full(len(estimator.sites), -1)
        slot[candidates] = np.arange(len(candidates))
        return cls(
            slot=slot,
            kernel=estimator.kernel(candidates, candidates),
            gram=np.sum(parallel_map(over, blocks(len(targets), BLOCK)), axis=0),
            ridge=estimator.reliability.outage_noise[candidates],
            own_weight=own[candidates],
            variance=float(estimator.method.own_kernel(estimator.places(targets.sites)) @ weights),
            weight=float(weights.sum()),
            own_steering_weight=counted[candidates] * estimator.sites.scores_closed,
            steering_weight=float(counted.sum()),
            sill=estimator.sill,
        )

    @property
    def count(self) -> int:
        return len(self.kernel)

    def rows(self, layout: Ints) -> Ints:
        return self.slot[layout]

    def pairs(self, table: Floats, layouts: Ints) -> Floats:
        """One of the tables among the stations of each layout."""
        slots = self.slot[layouts]
        return table.take(slots[:, :, None] * len(table) + slots[:, None, :])

    def systems(self, layouts: Ints) -> KrigingSystem:
        noise = self.ridge[self.slot[layouts]][:, None] * np.eye(layouts.shape[1])
        return KrigingSystem.of(self.pairs(self.kernel, layouts) + noise, np.empty((*layouts.shape, 0)))
