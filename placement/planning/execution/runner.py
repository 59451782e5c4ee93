"""Driving searches: progress, checkpoints, islands, and stopping early."""

import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from time import monotonic
from typing import Any, Protocol

from ...core.progress import Progress, silent
from ...core.stopping import Stopped, stoppable
from ...core.threads import parallel_map
from ...runs.checkpoint import Checkpoint
from ...runs.record import EarlyStop
from ...search.islands import EPOCH, merge, migrate
from ...search.nsga import SearchState
from ..design.search_setup import SearchSetup


@dataclass(frozen=True, eq=False)
class Leg:
    """A stretch of one population's search."""

    island: int
    state: SearchState | None
    until: int


def advance(setup: SearchSetup, leg: Leg) -> tuple[SearchState, bool]:
    """The state at the end of a leg, and whether the search is over."""
    search = setup.search(leg.island)
    for state in search.run(leg.state):
        if state.generation >= leg.until:
            break
    return state, search.stop_reason(state) is not None


class Backend(Protocol):
    """Where independent pieces of work run."""

    remote: bool
    """Whether a piece has a cost of its own, so that pieces should be large and come many at a time."""

    def run_legs(self, setup: SearchSetup, legs: Sequence[Leg]) -> list[tuple[SearchState, bool]]:
        """`advance` for each leg."""

    def map(self, function: Callable[[Any, Any], Any], shared: Any, items: Sequence[Any]) -> list[Any]:
        """`function(shared, item)` for each item."""


class ThisMachine:
    """The backend of this machine's threads."""

    remote = False

    def run_legs(self, setup: SearchSetup, legs: Sequence[Leg]) -> list[tuple[SearchState, bool]]:
        setup.search()  # its tables are built once here, and not by every worker
        return parallel_map(lambda leg: advance(setup, leg), legs)

    def map(self, function: Callable[[Any, Any], Any], shared: Any, items: Sequence[Any]) -> list[Any]:
        """The items are taken one at a time, each with all threads."""
        return [function(shared, item) for item in items]


class Runner:
    """Runs the search and the replications of one plan."""

    def __init__(
        self,
        checkpoint: Checkpoint,
        progress: Progress = silent,
        seconds: float | None = None,
        backend: Backend | None = None,
    ) -> None:
        self.checkpoint = checkpoint
        self.progress = progress
        self.backend = backend or ThisMachine()
        self._deadline = None if seconds is None else monotonic() + seconds
        self._interrupted = False
        self.cut_short: EarlyStop | None = None
        """Why some search was not finished, if one was not."""

    def must_stop(self) -> bool:
        """Whether to give up the work that is left. Asking marks the run as unfinished if so."""
        if self._interrupted:
            self.cut_short = "interrupted"
        elif self._deadline is not None and monotonic() >= self._deadline:
            self.cut_short = "time-limit"
        return self.cut_short is not None

    @contextmanager
    def catching_interrupts(self) -> Iterator[None]:
        """The first Ctrl-C ends the search and keeps its result. The second ends the program."""

        def handle(*_: object) -> None:
            if self._interrupted:
                raise KeyboardInterrupt
            self._interrupted = True

        if threading.current_thread() is not threading.main_thread():
            yield
            return
        previous = signal.signal(signal.SIGINT, handle)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, previous)

    def evolve(self, setup: SearchSetup, name: str) -> SearchState:
        """The final state of a search, which the checkpoint knows by that name.

        A generation that must stop is dropped whole, so that a resumed search equals one that never stopped.
        """
        islands = setup.task.study.islands
        strategy = setup.strategy
        stride = EPOCH if islands > 1 or self.backend.remote else 1
        states = self.checkpoint.searches.get(name)
        self.progress("Searching", 0, strategy.stopping.generations)
        while True:
            now = -1 if states is None else max(state.generation for state in states)
            until = (now // stride + 1) * stride
            legs = [Leg(island, states[island] if states else None, until) for island in range(islands)]
            try:
                with stoppable(self.must_stop):
                    results = self.backend.run_legs(setup, legs)
            except Stopped:
                self.checkpoint.save(force=True)
                return merge(states) if states else setup.search().first_look()
            states = [state for state, _ in results]
            done = all(over for _, over in results)
            finished = merge(states)
            if islands > 1 and not done:
                states = migrate(states, None if setup.task.by_patches else strategy.population)
            self.checkpoint.update(name, states, force=done)
            self.progress(
                "Searching", finished.generation, finished.generation if done else strategy.stopping.generations
            )
            if done:
                return finished

    def replicate(self, error: Callable[[Any, int], float], shared: Any, seed: int, runs: int) -> list[float]:
        """`error(shared, s)` for the seeds after `seed`, which is the first of `runs`; fewer if the run must stop."""
        errors = self.checkpoint.replications
        with suppress(Stopped):
            while len(errors) < runs - 1:
                self.progress("Replicating", len(errors) + 1, runs)
                seeds = range(seed + len(errors) + 1, seed + runs)
                with stoppable(self.must_stop):
                    errors += self.backend.map(error, shared, seeds if self.backend.remote else seeds[:1])
                self.checkpoint.save(force=True)
        return errors[: runs - 1]
