"""What one command reads and writes, so that it never writes over an input.

Whichever of the two is named second is refused. Outputs are checked before the work, so no work is wasted.
"""

import functools
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from typing import ParamSpec, TypeVar

from ...core.errors import InputError

Arguments = ParamSpec("Arguments")
Outcome = TypeVar("Outcome")
_Identity = tuple[int, int]


@dataclass(frozen=True)
class _Ledger:
    """Files go by their identity on the disk, since links and other spellings of a name lead to the same content."""

    inputs: set[_Identity] = field(default_factory=set)
    outputs: set[_Identity] = field(default_factory=set)
    output_folders: set[_Identity] = field(default_factory=set)
    """Every folder above an output. An input that is a folder, such as a Zarr store, must not be among them."""


_ledger: ContextVar[_Ledger | None] = ContextVar("ledger", default=None)


def keeps_inputs(command: Callable[Arguments, Outcome]) -> Callable[Arguments, Outcome]:
    """Make a function refuse to write over any file that it reads. Calls within it share its ledger."""

    @functools.wraps(command)
    def guarded(*arguments: Arguments.args, **settings: Arguments.kwargs) -> Outcome:
        token = _ledger.set(_ledger.get() or _Ledger())
        try:
            return command(*arguments, **settings)
        finally:
            _ledger.reset(token)

    return guarded


@contextmanager
def off_the_ledger() -> Iterator[None]:
    """What is read inside the block is no input, as when a command looks at its own earlier output."""
    token = _ledger.set(None)
    try:
        yield
    finally:
        _ledger.reset(token)


def _identities(*paths: Path) -> set[_Identity]:
    found = (path.stat() for path in paths if path.exists())
    return {(status.st_dev, status.st_ino) for status in found if status.st_ino}


def _refusal(path: Path) -> InputError:
    return InputError(f"{path} is an input, and the output would change it. Choose another --out, or read a copy.")


def will_read(path: Path) -> None:
    """Enter an input, which is a file or a folder that is one grid."""
    if (ledger := _ledger.get()) is not None:
        if _identities(path) & (ledger.outputs | ledger.output_folders):
            raise _refusal(path)
        ledger.inputs.update(_identities(path))


def will_write(path: Path) -> None:
    """Enter a file that will be written, replaced or removed."""
    if (ledger := _ledger.get()) is not None:
        folders = path.resolve().parents
        for place in (path, *folders):
            if _identities(place) & ledger.inputs:
                raise _refusal(place)
        ledger.outputs.update(_identities(path))
        ledger.output_folders.update(_identities(*folders))
