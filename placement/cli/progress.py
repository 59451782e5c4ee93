"""Showing how far long work has come: as bars on a terminal, and as lines in a log file."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from time import monotonic
from typing import Any

from ..core.progress import Progress, watching
from .app import say

_LINE_INTERVAL = 10.0  # seconds


def _duration(seconds: float) -> str:
    return f"{max(1, round(seconds))} s" if seconds < 100 else f"{round(seconds / 60)} min"


@dataclass(frozen=True)
class Stage:
    """How far one stage had come at its last report."""

    name: str
    started: float
    reported: float
    done: int
    total: int

    def line(self, now: float) -> str:
        """The time left is that of the stage, at its pace so far."""
        text = f"{self.name}: {_duration(now - self.started)} so far"
        if self.total > 1:
            text += f", {self.done:,} of {self.total:,} done"
        if self.done and (left := (self.reported - self.started) * self.total / self.done - (now - self.started)) > 0:
            text += f", about {_duration(left)} left"
        return text


class Log:
    """Names each stage of several steps, and tells of the present one whenever it is asked."""

    def __init__(self) -> None:
        self._stage: Stage | None = None
        self._named: set[str] = set()

    def __call__(self, name: str, done: int, total: int) -> None:
        now = monotonic()
        stage = self._stage
        if stage is None or stage.name != name or done < stage.done:
            stage = Stage(name, now, now, done, total)
        self._stage = replace(stage, reported=now, done=done, total=total)
        if done and total > 1 and name not in self._named:
            self._named.add(name)
            say(f"{name}...")

    def tell(self) -> None:
        stage = self._stage
        if stage is not None and stage.done < stage.total:
            say(stage.line(monotonic()))


@contextmanager
def _lines() -> Iterator[Progress]:
    log = Log()
    ended = threading.Event()

    def keep_telling() -> None:
        while not ended.wait(_LINE_INTERVAL):
            log.tell()

    teller = threading.Thread(target=keep_telling, daemon=True)
    teller.start()
    try:
        yield log
    finally:
        ended.set()
        teller.join()


@contextmanager
def _bars() -> Iterator[Progress]:
    from rich import progress
    from rich.console import Console

    tasks: dict[str, Any] = {}
    columns = ("{task.description}", progress.BarColumn(), progress.TaskProgressColumn(), progress.TimeElapsedColumn())
    left = ("left:", progress.TimeRemainingColumn())
    console = Console(stderr=True)
    with progress.Progress(*columns, *left, console=console, transient=True, speed_estimate_period=3600) as bars:

        def bar(stage: str, done: int, total: int) -> None:
            if stage not in tasks:
                tasks[stage] = bars.add_task(stage)
            elif not done:
                bars.reset(tasks[stage])
            bars.update(tasks[stage], completed=done, total=max(total, 1))

        yield bar


@contextmanager
def progress_bars() -> Iterator[Progress]:
    """Show each stage of the work inside the block, with the time that is left of it."""
    with _bars() if sys.stderr.isatty() else _lines() as progress, watching(progress):
        yield progress
