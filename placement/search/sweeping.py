"""The search for large networks: every generation sweeps the best network for each of a few aims."""

from collections.abc import Sequence
from dataclasses import dataclass
from random import Random

import numpy as np

from ..core.arrays import Floats
from ..core.candidates import Layout
from ..core.threads import parallel_map
from .nsga import Search, SearchState
from .patches import Sweeps


@dataclass(frozen=True, eq=False)
class Aim:
    """One point of the front to work toward."""

    count: int
    objective: int
    """The error that its sweeps lower."""
    sweeps: Sweeps

    def leader(self, layouts: Sequence[Layout], losses: Floats) -> int:
        """The row of the layout that serves this aim best, among those nearest to its count.

        A typical station lowers the squared error by about the share 1 / count, which puts prices on that scale.
        """
        sizes = np.array([len(layout) for layout in layouts])
        merit = losses[:, self.objective]
        if self.sweeps.thrift:
            surcharges = np.array([self.sweeps.surcharges(np.array(layout)).sum() for layout in layouts])
            merit = merit * np.exp(surcharges / (2 * sizes))
        return int(np.lexsort((merit, abs(sizes - self.count)))[0])


@dataclass(frozen=True, eq=False)
class MixAim(Aim):
    """The aim of improving a network with types, within the budget of its sweeps."""

    start: Layout

    def leader(self, layouts: Sequence[Layout], losses: Floats) -> int:
        """The best allowed row with the same purchases."""
        rules = self.sweeps.rules
        assert rules.candidates.purchase is not None
        mixes = [sorted(rules.candidates.purchase[list(layout)].tolist()) for layout in (self.start, *layouts)]
        unlike = [mix != mixes[0] or not rules.allows(layout) for mix, layout in zip(mixes[1:], layouts)]
        return int(np.lexsort((losses[:, self.objective], np.array(unlike)))[0])


@dataclass(frozen=True, eq=False)
class SweepSearch(Search):
    """A search by sweeps, without crossover or mutation: a few random moves do little for hundreds of stations."""

    aims: Sequence[Aim] = ()

    def _children(self, state: SearchState, rng: Random) -> list[Layout]:
        layouts = (*state.population, *state.archive.layouts)
        losses = np.vstack([state.losses, state.archive.losses])
        jobs = [(aim.sweeps, layouts[aim.leader(layouts, losses)], Random(rng.getrandbits(64))) for aim in self.aims]
        return parallel_map(lambda job: job[0].sweep(job[1], job[2]), jobs)

    def _survivors(self, layouts: Sequence[Layout], losses: Floats) -> list[int]:
        """Each aim keeps its leader, even one that a network of another size still beats."""
        return list(dict.fromkeys(aim.leader(layouts, losses) for aim in self.aims))
