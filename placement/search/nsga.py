"""The search loop."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from random import Random

import numpy as np

from ..core.arrays import Floats
from ..core.candidates import Layout
from ..core.errors import InputError
from ..core.stopping import go_on
from ..core.threads import alone
from ..estimation.error_model import Guide
from .archive import Archive, hypervolume, non_dominated
from .rules import Rules
from .selection import parents, survivors
from .strategies import Strategy

_FIRST_LOOK = 4  # layouts
_MOST_EXPLORED = 1500
_MOST_ON_ONE_THREAD = 30  # stations
_SAMPLING_PURPOSE = "seeds"  # part of the seed: another text gives other networks


@dataclass(frozen=True, eq=False)
class SearchState:
    """All that a search needs to go on. A generation's random numbers depend only on the seed and its number."""

    generation: int
    population: tuple[Layout, ...]
    """The layouts that breed, the best first."""
    losses: Floats
    archive: Archive
    ideal: Floats
    reference: Floats
    """`ideal` and `reference` are fixed after the first generation, so that hypervolumes can be compared."""
    hypervolumes: tuple[float, ...]
    explored: tuple[Layout, ...]
    """A sample of all layouts tried."""
    evaluations: int
    last_change: int = 0
    """The generation in which the front last changed."""


@dataclass(frozen=True, eq=False)
class Search:
    """NSGA-II with local search. It knows layouts only through `losses` (lower is better) and the guides."""

    rules: Rules
    losses: Callable[[Sequence[Layout]], Floats]
    area: Floats
    """Points that cover the map, in the candidates' unit box."""
    strategy: Strategy
    seed: int | str = 0
    guides: Sequence[Guide] = ()
    head_start: Sequence[Layout] = ()
    """Allowed layouts that join the first generation."""

    def _rng(self, *purpose: str | int) -> Random:
        # The seed is text such as "0/1:('climb', 2)". Its spelling decides every draw, also those of a resumed run.
        return Random(f"{self.seed}:{purpose}")

    def run(self, state: SearchState | None = None) -> Iterator[SearchState]:
        """The state after each generation, from the start or from a saved state."""
        state = state or self._start()
        yield state
        small = bool(self.guides) and self.rules.most <= _MOST_ON_ONE_THREAD
        while self.stop_reason(state) is None:
            go_on()
            with alone() if small else nullcontext():
                state = self._advance(state)
            yield state

    def last(self) -> SearchState:
        """Run the whole search, and give its final state."""
        return deque(self.run(), maxlen=1)[0]

    def first_look(self) -> SearchState:
        """Score a few first layouts without improving them, for a run that has no time to search."""
        quick = replace(self.strategy, population=min(self.strategy.population, _FIRST_LOOK), local_search=())
        return replace(self, strategy=quick)._start()

    def stop_reason(self, state: SearchState) -> str | None:
        stopping = self.strategy.stopping
        still_for = state.generation - state.last_change
        if stopping.stagnant(state.hypervolumes, still_for, len(self.rules.candidates.free)):
            return "stagnation"
        return "generations" if state.generation >= stopping.generations else None

    def _score(self, layouts: Sequence[Layout]) -> tuple[list[Layout], Floats]:
        losses = self.losses([tuple(sorted(layout)) for layout in layouts])
        usable = np.asarray(np.isfinite(losses).all(axis=1))
        return [layout for layout, keep in zip(layouts, usable.tolist()) if keep], losses[usable]

    def _start(self) -> SearchState:
        sampled = self.strategy.sampling(self.rules, self.area, self.strategy.population, self._rng(_SAMPLING_PURPOSE))
        improved = [
            layout
            for method in self.strategy.local_search
            for layout in method.start(self.rules, self.guides, sampled, self._rng)
        ]
        tried = list(dict.fromkeys([*improved, *sampled, *self.head_start]))
        layouts, losses = self._score(tried)
        if not layouts:
            raise InputError(
                f"None of the first {len(tried)} layouts could be scored: the interpolator has no solution for them, "
                "or an objective returned infinity. Use more stations or another interpolator, or loosen the objective."
            )
        ideal = losses.min(axis=0)
        worst = np.maximum(losses[non_dominated(losses)].max(axis=0), np.median(losses, axis=0))
        magnitude = np.where(ideal != 0, np.abs(ideal), 1)  # stands in for the range of a loss that has none
        reference = worst + 0.1 * np.where(worst > ideal, worst - ideal, magnitude)
        archive = Archive.of(layouts, losses)
        best = self._survivors(layouts, losses)
        volume = hypervolume(archive.losses, ideal, reference)
        population = tuple(layouts[row] for row in best)
        explored = tuple(layouts)
        return SearchState(0, population, losses[best], archive, ideal, reference, (volume,), explored, len(tried))

    def _children(self, state: SearchState, rng: Random) -> list[Layout]:
        strategy = self.strategy
        children = strategy.variation.children(self.rules, parents(state.population, strategy.population, rng), rng)
        if self.guides:
            for method in strategy.local_search:
                children += method.step(self.rules, self.guides, state.archive, rng)
        return children

    def _survivors(self, layouts: Sequence[Layout], losses: Floats) -> list[int]:
        return survivors(losses, self.strategy.population)

    def _advance(self, state: SearchState) -> SearchState:
        generation = state.generation + 1
        children = self._children(state, self._rng(generation))
        known = set(map(frozenset, state.population))
        fresh = list({key: child for child in children if (key := frozenset(child)) not in known}.values())
        layouts, losses = self._score(fresh) if fresh else ([], state.losses[:0])
        archive = state.archive.merged(layouts, losses) if layouts else state.archive
        changed = archive.layouts != state.archive.layouts
        volume = hypervolume(archive.losses, state.ideal, state.reference) if changed else state.hypervolumes[-1]
        pooled = (*state.population, *layouts)
        pooled_losses = np.vstack([state.losses, losses])
        best = self._survivors(pooled, pooled_losses)
        explored = (*state.explored, *layouts[:6])
        return replace(
            state,
            generation=generation,
            population=tuple(pooled[row] for row in best),
            losses=pooled_losses[best],
            archive=archive,
            hypervolumes=(*state.hypervolumes, volume),
            explored=explored[::2] if len(explored) > _MOST_EXPLORED else explored,
            evaluations=state.evaluations + len(fresh),
            last_change=generation if changed else state.last_change,
        )
