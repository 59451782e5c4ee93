"""The search loop."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from random import Random

import numpy as np

from ..core.arrays import Floats
from ..core.errors import InputError
from ..core.threads import parallel_map
from ..scoring.objective import Guide
from . import exchange
from .archive import Archive, hypervolume, non_dominated
from .designs import DESIGNS
from .rules import Layout, Rules
from .selection import parents, survivors
from .variation import breed, breed_positional

_MOST_EXPLORED = 1500


@dataclass(frozen=True)
class Tuning:
    """How to search, and when to stop."""

    population: int = 64
    generations: int = 150
    patience: int = 25
    """Stop when this many generations have raised the hypervolume by less than `tolerance` of itself."""
    tolerance: float = 1e-3
    crossover: float = 0.5
    mutation: float = 0.5
    paper: bool = False
    """A random start, positional operators, no exchange step, and a stop only when the front stands still."""


PAPER = Tuning(population=50, generations=20_000, patience=50, crossover=0.7, mutation=0.05, paper=True)


@dataclass(frozen=True, eq=False)
class State:
    """All that a search needs to go on. Each generation draws its chance from the seed and its own number."""

    generation: int
    population: tuple[Layout, ...]
    """Best first."""
    losses: Floats
    archive: Archive
    ideal: Floats
    reference: Floats
    """Fixed after the first generation, so that hypervolumes can be compared."""
    hypervolumes: tuple[float, ...]
    explored: tuple[Layout, ...]
    """A sample of all layouts tried."""
    evaluations: int
    last_change: int = 0
    """The generation in which the front last changed."""


@dataclass(frozen=True, eq=False)
class Search:
    """NSGA-II with an exchange step. It knows layouts only through `losses` (lower is better) and the guides."""

    rules: Rules
    losses: Callable[[Sequence[Layout]], Floats]
    area: Floats
    """Points that cover the map, in `rules.box`."""
    tuning: Tuning = Tuning()
    seed: int | str = 0
    guides: Sequence[Guide] = ()

    def _rng(self, *purpose: object) -> Random:
        return Random(f"{self.seed}:{purpose}")

    def run(self, state: State | None = None) -> Iterator[State]:
        """The state after each generation, from the start or from a saved state."""
        state = state or self._start()
        yield state
        while self.stop_reason(state) is None:
            state = self._advance(state)
            yield state

    def stop_reason(self, state: State) -> str | None:
        """Why the search ends here, if it does."""
        tuning, volumes = self.tuning, state.hypervolumes
        if state.generation - state.last_change >= tuning.patience:
            return "stagnation"
        if not tuning.paper and len(volumes) > tuning.patience:
            gain = volumes[-1] - volumes[-1 - tuning.patience]
            if gain < tuning.tolerance * volumes[-1] and len(self.rules.free) > 100:  # small problems are solved whole
                return "stagnation"
        return "generations" if state.generation >= tuning.generations else None

    def _score(self, layouts: Sequence[Layout]) -> tuple[list[Layout], Floats]:
        """The layouts that no objective rules out, and their losses."""
        losses = self.losses([tuple(sorted(layout)) for layout in layouts] if self.tuning.paper else layouts)
        usable = np.asarray(np.isfinite(losses).all(axis=1))
        return [layout for layout, keep in zip(layouts, usable.tolist()) if keep], losses[usable]

    def _moves(self, budget: float) -> int:
        """How many exchange moves fit a budget, where 1 is a move of 20 stations among 2,500 candidates."""
        size = self.rules.most
        return max(2, int(budget / max(0.5, len(self.rules.candidates) / 2500 * (size / 40 + (size / 30) ** 2))))

    def _seeds(self) -> list[Layout]:
        rules, rng, size = self.rules, self._rng("seeds"), self.tuning.population
        counts = np.linspace(rules.least, rules.most, size).round().astype(int).tolist()
        spread = 0 if self.tuning.paper else max(1, min(size // 4, 600 // rules.most))
        kinds = [("k-means", "maximin", "k-means", "minimax")[n % 4] for n in range(spread)]
        wanted = [*zip(kinds, counts[:: -max(1, size // max(1, spread))]), *(("random", count) for count in counts)]
        made = [DESIGNS[kind](rules, self.area, count, rng) or rules.fallback(count, rng) for kind, count in wanted]
        if self.tuning.paper:
            return [tuple(rng.sample(layout, len(layout))) for layout in made]
        jobs = [(guide, number) for guide in self.guides for number in range(4 if rules.least == rules.most else 2)]
        climbed = parallel_map(lambda job: self._climb(job[0], made[job[1] % len(made)], job[1]), jobs)
        return [*(layout for layouts in climbed for layout in layouts), *made]

    def _climb(self, guide: Guide, start: Layout, number: int) -> list[Layout]:
        """Exchange from an even layout; over a range of counts, up or down it, each size from the one before."""
        rules, rng = self.rules, self._rng("climb", number)
        counts = np.unique(np.geomspace(rules.least, rules.most, 60).round().astype(int)).tolist()
        moves, layouts = self._moves(1500 / len(counts)), []
        for count in counts[:: 1 if number % 2 else -1]:
            grown = exchange.grow(rules, guide, exchange.prune(rules, start, count), count)
            if len(grown) == count:
                start = exchange.polish(rules, guide, grown, min(moves, (6 if len(counts) == 1 else 2) * count), rng)
                layouts.append(start)
        return layouts

    def _start(self) -> State:
        tried = list(dict.fromkeys(self._seeds()))
        layouts, losses = self._score(tried)
        if not layouts:
            raise InputError(
                f"None of the first {len(tried)} layouts could be scored: the interpolator has no solution for them, "
                "or an objective returned infinity. Use more stations or another interpolator, or loosen the objective."
            )
        ideal = losses.min(axis=0)
        worst = np.maximum(losses[non_dominated(losses)].max(axis=0), np.median(losses, axis=0))
        reference = worst + 0.1 * np.where(worst > ideal, worst - ideal, np.where(ideal != 0, np.abs(ideal), 1))
        archive, best = Archive.of(layouts, losses), survivors(losses, self.tuning.population)
        volume = hypervolume(archive.losses, ideal, reference)
        population, explored = tuple(layouts[row] for row in best), tuple(layouts)
        return State(0, population, losses[best], archive, ideal, reference, (volume,), explored, len(tried))

    def _advance(self, state: State) -> State:
        tuning, generation = self.tuning, state.generation + 1
        rng = self._rng(generation)
        pairs = parents(state.population, tuning.population, rng)
        children = (breed_positional if tuning.paper else breed)(
            self.rules, pairs, tuning.crossover, tuning.mutation, rng
        )
        if self.guides and not tuning.paper:
            jobs = [
                (rng.choice(self.guides), rng.choice(state.archive.layouts), self._rng(generation, n)) for n in (0, 1)
            ]
            moves = min(10, self._moves(40))
            children += parallel_map(lambda job: exchange.rework(self.rules, job[0], job[1], moves, job[2]), jobs)
        known = set(map(frozenset, state.population))
        fresh = list({key: child for child in children if (key := frozenset(child)) not in known}.values())
        layouts, losses = self._score(fresh) if fresh else ([], state.losses[:0])
        archive = state.archive.merged(layouts, losses) if layouts else state.archive
        changed = archive.layouts != state.archive.layouts
        volume = hypervolume(archive.losses, state.ideal, state.reference) if changed else state.hypervolumes[-1]
        pooled, pooled_losses = (*state.population, *layouts), np.vstack([state.losses, losses])
        best = survivors(pooled_losses, tuning.population)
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
