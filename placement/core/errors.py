"""The error and the warning that speak to users."""

import difflib
import importlib
import warnings
from collections.abc import Collection, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from types import ModuleType


class InputError(ValueError):
    """A file or a setting cannot be used. The message names the cause and the remedy."""


class WriteError(InputError):
    """The system refused to write a result. The work that led to it is sound, and worth keeping."""


class InputWarning(UserWarning):
    """An input was used, but not quite as given."""


_notes: ContextVar[list[str] | None] = ContextVar("notes", default=None)
_details: ContextVar[list[str] | None] = ContextVar("details", default=None)


def note(*messages: str) -> None:
    """Tell the user how an input was treated: in the result's notes where they are collected, else as a warning."""
    notes = _notes.get()
    for message in messages:
        if notes is None:
            warnings.warn(message, InputWarning, stacklevel=3)
        elif message not in notes:
            notes.append(message)


def detail(*messages: str) -> None:
    """Note a routine conversion or assumption, which only `inspect` and the report tell of."""
    if (details := _details.get()) is not None:
        details += [message for message in messages if message not in details]


@contextmanager
def _gathering(kind: ContextVar[list[str] | None], messages: list[str]) -> Iterator[list[str]]:
    token = kind.set(messages)
    try:
        yield messages
    finally:
        kind.reset(token)


@contextmanager
def collect_notes(*, details: bool = False) -> Iterator[list[str]]:
    """Gather the notes made inside the block. With `details`, those stand among them."""
    with _gathering(_notes, []) as notes, _gathering(_details, notes if details else []):
        yield notes


def collect_details() -> AbstractContextManager[list[str]]:
    """Gather the details made inside the block."""
    return _gathering(_details, [])


@contextmanager
def notes_in_brief(source: str, most: int = 10) -> Iterator[None]:
    """Pass on only the first notes and details made inside the block, since each of many files may make one."""
    with collect_notes() as notes, collect_details() as details:
        yield
    for tell, messages in ((note, notes), (detail, details)):
        rest = [f"{source}: {len(messages) - most:,} more such notes are not shown."] if len(messages) > most else []
        tell(*messages[:most], *rest)


def listing(names: Iterable[object], most: int = 30) -> str:
    """Names joined by commas, cut short when there are many."""
    words = [str(name) for name in names]
    rest = f" and {len(words) - most} more" if len(words) > most else ""
    return ", ".join(words[:most]) + rest if words else "none"


def unknown(kind: str, name: str, known: Iterable[str], source: str = "") -> InputError:
    """The error for a name that is not among the known ones, with the nearest as a suggestion."""
    choices = {choice.lower(): choice for choice in known}
    nearest = difflib.get_close_matches(name.lower(), choices, n=1, cutoff=0.5)
    hint = f" Did you mean '{choices[nearest[0]]}'?" if nearest else ""
    start = f"{source}: there is" if source else "There is"
    return InputError(f"{start} no {kind} '{name}'.{hint} Choose from: {listing(choices.values())}.")


def require_known(kind: str, names: Iterable[str], known: Collection[str]) -> None:
    if others := sorted(set(names).difference(known)):
        raise unknown(kind, others[0], known)


def require(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say which extra provides it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"{purpose} needs the '{extra}' extra. In the project's folder, run: pip install \".[{extra}]\""
        ) from error
