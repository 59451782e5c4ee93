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


def correlation(first: Floats, second: Floats) -> Floats:
    """The correlation along the last axis, over the steps that both have; NaN if they are few, or one is constant."""
    known = np.isfinite(first + second)
    count = known.sum(axis=-1, keepdims=True)
    first, second = (np.where(known, one, 0) for one in (first, second))
    first, second = ((one - one.sum(axis=-1, keepdims=True) / count.clip(1)) * known for one in (first, second))
    sizes = np.sqrt((first**2).sum(axis=-1) * (second**2).sum(axis=-1))
    return (first * second).sum(axis=-1) / np.where((count[..., 0] >= _LEAST_SHARED) & (sizes > 0), sizes, np.nan)


def nearby(values: Floats, points: Floats) -> list[Ints]:
    """Each station's nearest ones among those that report while it does, the nearest first."""
    nearest = KDTree(points).query(points, k=list(range(2, min(3 * _NEAREST, len(points)) + 1)))[1]
    known = np.isfinite(values)
    shared = [(known[near] & own).sum(axis=1) for near, own in zip(nearest, known)]
    return [near[steps >= max(_LEAST_SHARED, steps.max() / 3)] for near, steps in zip(nearest, shared)]


@dataclass(frozen=True, eq=False)
class Neighbourhood:
    """What each station's neighbours suggest for it, as stations x steps, with NaN where fewer than two report."""

    nearby: list[Ints]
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
        nearest = nearby(values, points)
        changes = np.diff(values, axis=1)
        expected, lowest, highest = np.full((3, *values.shape), np.nan)

        def compare(station: int) -> Ints:
            near = nearest[station][:_NEAREST]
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
        return cls(nearest, members, expected, lowest, highest, np.nan_to_num([median(one) for one in apart]))

    @lazy
    def remote(self) -> Bools:
        """The stations that are much farther from their neighbours than those are from theirs, as on an island."""
        return self.reach > 1.7 * self.typical(self.reach)

    def typical(self, figures: Floats) -> Floats:
        """The median of each station's neighbours' figures, which may have further axes."""
        return np.array([median(np.moveaxis(figures[near], 0, -1)) for near in self.members])
