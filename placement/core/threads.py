"""Work on several cores, with results that do not depend on how many."""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TypeVar

from threadpoolctl import threadpool_limits

from .stopping import as_stoppable

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


@dataclass(frozen=True)
class _Workers:
    count: int
    pool: Callable[[], ThreadPoolExecutor | None]
    """Gives the threads that are free now; None for working in the calling thread."""


_ALONE = _Workers(1, lambda: None)
_workers: ContextVar[_Workers] = ContextVar("workers", default=_ALONE)


def core_count() -> int:
    """The cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def worker_count() -> int:
    return _workers.get().count


@contextmanager
def _working(count: int, pool: Callable[[ThreadPoolExecutor | None], ThreadPoolExecutor | None]) -> Iterator[None]:
    own = ThreadPoolExecutor(count) if count > 1 else None
    token = _workers.set(_Workers(count, lambda: pool(own)))
    try:
        yield
    finally:
        _workers.reset(token)
        if own is not None:
            own.shutdown(cancel_futures=True)


@contextmanager
def using_workers(workers: int | None) -> Iterator[None]:
    """Let `parallel_map` use this many threads (by default one a core) inside the block.

    BLAS is held to one thread meanwhile, because its rounding changes with its thread count.
    """
    import scipy.linalg  # noqa: F401  (its BLAS must be loaded before it can be limited)

    with threadpool_limits(1), _working(workers or core_count(), lambda own: own):
        yield


@contextmanager
def lending(workers: int, until: Callable[[], bool]) -> Iterator[None]:
    """Do without this many of the threads inside the block, until another process no longer needs their cores."""
    usual = _workers.get()
    with _working(usual.count - workers, lambda rest: usual.pool() if until() else rest):
        yield


def alone() -> AbstractContextManager[None]:
    """Work in the calling thread inside the block, whose pieces are so small that threads would only take turns."""
    return _working(1, lambda own: own)


def parallel_map(
    function: Callable[[Item], Outcome], items: Iterable[Item], report: Callable[[int, int], None] | None = None
) -> list[Outcome]:
    """Apply a function to each item, and give the results in order. A call within a worker runs in that worker.

    `report` is told in the calling thread how many items are done, and how many there are.
    """
    items = list(items)
    function = as_stoppable(function)
    pool = _workers.get().pool() if len(items) > 1 else None
    outcomes = map(function, items) if pool is None else pool.map(function, items)
    if report is None:
        return list(outcomes)
    found: list[Outcome] = []
    report(0, len(items))
    for outcome in outcomes:
        found.append(outcome)
        report(len(found), len(items))
    return found


def blocks(count: int, size: int) -> list[slice]:
    """Consecutive slices of at most `size` that cover `count` items."""
    size = max(1, size)
    return [slice(start, min(start + size, count)) for start in range(0, count, size)]
