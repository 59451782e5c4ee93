"""How long jobs report on themselves."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeAlias, TypeVar

Progress: TypeAlias = Callable[[str, int, int], None]
"""Called with the name of a stage, the steps done and the steps in all."""


def silent(stage: str, done: int, total: int) -> None:
    """Report nothing."""


_Item = TypeVar("_Item")
_FEW = 20  # items that are not worth a report
_watcher: ContextVar[Progress] = ContextVar("watcher", default=silent)


@contextmanager
def watching(progress: Progress) -> Iterator[Progress]:
    """Report the progress of the readers inside the block, which lie too deep to be handed an argument."""
    token = _watcher.set(progress)
    try:
        yield progress
    finally:
        _watcher.reset(token)


def counted(stage: str, items: Sequence[_Item]) -> Iterator[_Item]:
    """Go through some items, and tell whoever is watching how many are done."""
    progress = _watcher.get() if len(items) > _FEW else silent
    for done, item in enumerate(items):
        progress(stage, done, len(items))
        yield item
    progress(stage, len(items), len(items))
