"""What steers the exchange step toward the zones with the largest error."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from ..core.arrays import Floats, Ints
from ..core.targets import Targets
from ..estimation.covariance import ExpectedCovariance
from ..estimation.estimator import Estimator
from .swaps import Swaps

_LEADING = 3  # zones in which a new station's gain is worked out
_LEAST_TRIED = 200  # candidates in and around the worst zone


class WorstZoneGuide:
    """A `Guide` that lowers the sum of the zones' squared errors, each raised to `power`.

    It needs estimators with a kernel. A zone's error is the mean over the variables.
    """

    def __init__(
        self,
        variables: Sequence[tuple[Estimator, ExpectedCovariance]],
        zones: Sequence[Targets],
        candidates: Ints,
        power: float,
    ) -> None:
        self._power = power
        self._variables = variables
        self._candidates = candidates
        self._targets = Targets(
            np.concatenate([zone.sites for zone in zones]), np.concatenate([zone.weights for zone in zones])
        )
        self._zone = np.repeat(np.arange(len(zones)), [len(zone) for zone in zones])
        sites = variables[0][0].sites
        places = sites.points[sites.site_of(candidates)]
        owner = self._zone[KDTree(sites.points[self._targets.sites]).query(places)[1]]
        self._around = []
        for number, zone in enumerate(zones):
            gaps = KDTree(sites.points[zone.sites]).query(places)[0]
            count = max(_LEAST_TRIED * sites.type_count, int(1.3 * np.count_nonzero(owner == number)))
            self._around.append(np.sort(np.argsort(gaps, kind="stable")[:count]))

    def __call__(self, layout: Ints) -> Floats | None:
        """Score the candidates, lowest for those that help the worst zones most; None without a solution."""
        if not len(layout):  # a network of one station, less that station
            return None
        networks = [Swaps(*variable, self._targets, layout) for variable in self._variables]
        if not all(network.solved for network in networks):
            return None
        errors = np.bincount(self._zone, np.mean([network.errors() for network in networks], axis=0)).clip(1e-300)
        leading = np.argsort(-errors, kind="stable")[:_LEADING]
        near = np.flatnonzero(np.isin(self._zone, leading))
        tried = self._around[leading[0]]
        changes = np.mean([network.added_at(self._candidates[tried], near) for network in networks], axis=0)
        after = (errors[leading] + changes @ (self._zone[near, None] == leading)).clip(0)
        worst = errors.max()
        scores = np.zeros(len(self._candidates))
        scores[tried] = ((after / worst) ** self._power - (errors[leading] / worst) ** self._power).sum(axis=1)
        return scores
