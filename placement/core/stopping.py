"""Giving up work whose time is over. Long loops call `go_on`, and whoever can do without their result catches it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


class Stopped(Exception):
    """The run's time is up, or it was interrupted."""


def never() -> bool:
    return False


_must_stop: ContextVar[Callable[[], bool]] = ContextVar("must_stop", default=never)


@contextmanager
def stoppable(must_stop: Callable[[], bool]) -> Iterator[None]:
    """Inside the block, `go_on` raises `Stopped` once `must_stop` says so."""
    token = _must_stop.set(must_stop)
    try:
        go_on()
        yield
    finally:
        _must_stop.reset(token)


def go_on() -> None:
    """Give up here if the work must stop. Outside a `stoppable` block it never must."""
    if _must_stop.get()():
        raise Stopped


def as_stoppable(function: Callable[[Item], Outcome]) -> Callable[[Item], Outcome]:
    """Let a function stop as its caller would, in whichever thread it runs."""
    must_stop = _must_stop.get()

    def run(item: Item) -> Outcome:
        with stoppable(must_stop):
            return function(item)

    return function if must_stop is never else run
