"""The fixed sizes at which trial networks are planned.

One network is lucky or unlucky by several percent on a short history. So the error at a count is read from several
networks on the rungs around it. The rungs do not depend on the counts that were asked for, and neither does that error.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

# Chosen, not fitted. Each step is about a third larger than the last, and the classes of `size_class` are among them.
_STEPS = (1, 2, 3, 4, 5, 7, 9, 11, 15, 20, 26, 35, 46, 61, 80, 106, 139, 184, 243, 320)
_REACH = 2  # rungs: the weight of a rung falls to nothing this far from a count


@dataclass(frozen=True)
class Ladder:
    rungs: tuple[int, ...]

    @classmethod
    def between(cls, settled: int, available: int) -> "Ladder":
        """Step up from the stations that every network has, and down from all that there could be."""
        middle = (settled + available) / 2
        rising = [settled + step for step in _STEPS if settled + step <= middle + 0.5]
        falling = [available - step for step in _STEPS if available - step > middle + 0.5]
        return cls(tuple(sorted({*rising, *(falling if middle <= settled + _STEPS[-1] else ())})))

    def weights(self, count: int) -> dict[int, float]:
        """How much each rung near a count tells of it."""
        position = float(np.interp(count, self.rungs, range(len(self.rungs))))
        weights = {rung: 1 - abs(number - position) / _REACH for number, rung in enumerate(self.rungs)}
        return {rung: weight for rung, weight in weights.items() if weight > 0}

    def around(self, counts: Iterable[int]) -> list[int]:
        """The rungs that tell of any of these counts."""
        return sorted({rung for count in counts for rung in self.weights(count)})

    def nearest(self, count: int) -> int:
        return min(self.rungs, key=lambda rung: abs(rung - count))
