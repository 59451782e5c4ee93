"""What each station should have read, going by its neighbours. Medians keep one faulty neighbour from mattering."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from ..core.arrays import Bools, Floats, Ints
from ..core.lazy import lazy
from ..core.threads import parallel_map

# Chosen, not fitted.
_NEAREST = 12
_USED = 5
_LEAST_SHARED = 10  # steps

_NORMAL_QUANTILE = 1.28  # 80% of a normal variable lies within so many standard deviations


def median(values: Floats) -> Floats:
    """The median along the last axis, without the NaNs; NaN where there is nothing else."""
    if not values.shape[-1]:
        return np.full(values.shape[:-1], np.nan)
    ordered = np.sort(values, axis=-1)
    count = np.isfinite(values).sum(axis=-1, keepdims=True)
    low, high = (np.take_along_axis(ordered, place.clip(0), -1) for place in ((count - 1) // 2, count // 2))
    return ((low + high) / 2)[..., 0]


def spread(values: Floats) -> Floats:
    """A standard deviation around zero, along the last axis, that a tenth of wild values does not change much."""
    ordered = np.sort(np.abs(values), axis=-1)
    count = np.isfinite(values).sum(axis=-1, keepdims=True)
    place = (0.8 * count).astype(int).clip(0, values.shape[-1] - 1)
    return np.take_along_axis(ordered, place, -1)[..., 0] / _NORMAL_QUANTILE


@dataclass(frozen=True, eq=False)
class Neighbourhood:
    """What each station's neighbours suggest for it, as stations x steps, with NaN where fewer than two report."""

    members: list[Ints]
    """Each station's nearby ones that change most like it."""
    expected: Floats
    lowest: Floats
    highest: Floats
    """The least and the most that a single neighbour suggests."""
    reach: Floats
    """Each station's median distance from its members."""

    @classmethod
    def of(cls, values: Floats, points: Floats) -> "Neighbourhood":
        """Compare each station with its neighbours. `values` is stations x steps."""
        nearest = KDTree(points).query(points, k=list(range(2, min(3 * _NEAREST, len(points)) + 1)))[1]
        changes = np.diff(values, axis=1)
        known = np.isfinite(values)
        expected, lowest, highest = np.full((3, *values.shape), np.nan)

        def compare(station: int) -> Ints:
            near = nearest[station]
            shared = (known[near] & known[station]).sum(axis=1)
            near = near[shared >= max(_LEAST_SHARED, shared.max() / 3)][:_NEAREST]
            near = near[np.argsort(spread(changes[near] - changes[station]), kind="stable")[:_USED]]
            if len(near) > 1:
                suggested = (values[near] + median(values[station] - values[near])[:, None]).T
                steps = np.isfinite(suggested).sum(axis=1) > 1
                expected[station, steps] = median(suggested[steps])
                lowest[station, steps] = np.nanmin(suggested[steps], axis=1)
                highest[station, steps] = np.nanmax(suggested[steps], axis=1)
            return near

        members = parallel_map(compare, range(len(points)))
        apart = [np.linalg.norm(points[near] - point, axis=1) for near, point in zip(members, points)]
        return cls(members, expected, lowest, highest, np.nan_to_num([median(one) for one in apart]))

    @lazy
    def remote(self) -> Bools:
        """The stations that are much farther from their neighbours than those are from theirs, as on an island."""
        return self.reach > 1.7 * self.typical(self.reach)

    def typical(self, figures: Floats) -> Floats:
        """The median of each station's neighbours' figures, which may have further axes."""
        return np.array([median(np.moveaxis(figures[near], 0, -1)) for near in self.members])
