"""Driving searches: progress, checkpoints, islands, and stopping early."""

import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Literal

from ..core.progress import Progress
from ..core.threads import parallel_map
from ..runs.checkpoint import Checkpoint
from ..search.islands import EPOCH, merge, migrate
from ..search.nsga import State
from .stage import Stage, tuning_of

EarlyStop = Literal["interrupted", "time-limit"]


@dataclass(frozen=True, eq=False)
class Leg:
    """A stretch of one population's search."""

    label: str
    state: State | None
    until: int


def advance(stage: Stage, leg: Leg) -> tuple[State, bool]:
    """The state at the end of a leg, and whether the search is over."""
    search = stage.search(leg.label)
    for state in search.run(leg.state):
        if state.generation >= leg.until:
            break
    return state, search.stop_reason(state) is not None


def run_locally(stage: Stage, legs: Sequence[Leg]) -> list[tuple[State, bool]]:
    """Legs on this machine's threads."""
    stage.search()
    return parallel_map(lambda leg: advance(stage, leg), legs)


Backend = Callable[[Stage, Sequence[Leg]], list[tuple[State, bool]]]


class Runner:
    """Runs the searches of one plan."""

    def __init__(
        self, checkpoint: Checkpoint, progress: Progress, seconds: float | None, backend: Backend = run_locally
    ) -> None:
        self.checkpoint, self.progress, self.backend = checkpoint, progress, backend
        self._deadline = None if seconds is None else time.monotonic() + seconds
        self._interrupted = False
        self.cut_short: EarlyStop | None = None
        """Why some search was not finished, if one was not."""

    def must_stop(self) -> bool:
        """Whether to give up the work that is left. Asking marks the run as unfinished if so."""
        if self._interrupted:
            self.cut_short = "interrupted"
        elif self._deadline is not None and time.monotonic() >= self._deadline:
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

    def evolve(self, stage: Stage, title: str, runs: Sequence[int] = (0,)) -> list[State]:
        """The final state of each of several independent searches."""
        islands, tuning = stage.study.islands, tuning_of(stage.study)
        name, labels = f"{title} {runs[0]}", [f"{run}.{island}" for run in runs for island in range(islands)]
        stride = 1 if len(labels) == 1 and self.backend is run_locally else EPOCH
        states = self.checkpoint.searches.get(name)
        self.progress(title, 0, tuning.stopping.generations)
        while True:
            now = -1 if states is None else max(state.generation for state in states)
            until = (now // stride + 1) * stride
            legs = [Leg(label, states[n] if states else None, until) for n, label in enumerate(labels)]
            results = self.backend(stage, legs)
            states, done = [state for state, _ in results], all(over for _, over in results)
            groups = [states[start : start + islands] for start in range(0, len(states), islands)]
            if islands > 1 and not done:
                states = [state for group in groups for state in migrate(group, tuning.population)]
            ending = done or self.must_stop()
            self.checkpoint.update(name, states, force=ending)
            reached = max(state.generation for state in states)
            self.progress(title, reached, reached if ending else tuning.stopping.generations)
            if ending:
                return [merge(group) for group in groups]
