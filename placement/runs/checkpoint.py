"""The saved state of a run's searches, as versioned JSON."""

import json
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ..core.candidates import Layout
from ..core.errors import InputError, listing, note
from ..io.files.access import write_text
from ..search.archive import Archive
from ..search.nsga import SearchState
from .schema import TUPLE, Codec, Key, each, schema

CHECKPOINT_FORMAT = 2
CHECKPOINT = "checkpoint.json"
_FIRST_HOLDOUT = 0.25  # files of format 1 state it even where it was not given
_POSITIONS = "(--positions)"
_INTERVAL = 1.0  # seconds, at least


_FLOATS = Codec(np.ndarray.tolist, lambda saved: np.array(saved, dtype=float))
_LAYOUTS = each(TUPLE)
_ARCHIVE = Codec(
    lambda archive: [archive.layouts, archive.losses.tolist()],
    lambda saved: Archive(_LAYOUTS.read(saved[0]), _FLOATS.read(saved[1])),
)
_STATE = schema(
    SearchState,
    "generation",
    Key("population", _LAYOUTS),
    Key("losses", _FLOATS),
    Key("archive", _ARCHIVE),
    Key("ideal", _FLOATS),
    Key("reference", _FLOATS),
    Key("hypervolumes", TUPLE),
    Key("explored", _LAYOUTS),
    "evaluations",
    "last_change",
)
_ISLANDS = each(_STATE, list)


def search_key(interpolator: str, shrinkage: float | None, *, generic: bool, even: bool) -> str:
    """A checkpoint keeps a search under this text, since a run that was stopped early may choose otherwise later."""
    return f"{interpolator}, Trust(shrinkage={shrinkage}, generic={generic}, even={even})"


def require_same(before: dict[str, Any], now: dict[str, Any], folder: Path, format_version: int) -> None:
    """Refuse to go on with a run whose settings or inputs have changed, and name the changes."""
    now = json.loads(json.dumps(now))
    before = before | {"placement": now["placement"]}
    if before.get("holdout") == _FIRST_HOLDOUT and "holdout" not in now and format_version == 1:
        del before["holdout"]
    if not any(key.endswith(_POSITIONS) for key in before):  # earlier releases kept no checksum of that table
        now = {key: value for key, value in now.items() if not key.endswith(_POSITIONS)}
    changes = [
        f"{key} has changed" if " " in key else f"{key} was {before.get(key, 'not set')}, is {now.get(key, 'not set')}"
        for key in sorted(before.keys() | now.keys())
        if before.get(key) != now.get(key)
    ]
    if changes:
        raise InputError(
            f"The run in {folder} cannot be resumed: {listing(changes, 6)}. "
            "Restore that, or start afresh with --overwrite in place of --resume."
        )


@contextmanager
def _reading(file: Path) -> Iterator[dict[str, Any]]:
    """A file's content. Inside the block, whatever that lacks is reported as damage."""
    try:
        saved = json.loads(file.read_bytes())
        if saved["format_version"] > CHECKPOINT_FORMAT:
            raise InputError(f"{file} was written by a newer release. Upgrade placement, or use --overwrite.")
        yield saved
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, IndexError, AttributeError) as error:
        raise InputError(f"{file} is damaged. Start afresh with --overwrite in place of --resume.") from error


def saved_identity(file: Path) -> dict[str, Any]:
    """The settings, inputs and release of the run that wrote a checkpoint."""
    with _reading(file) as saved:
        return dict(saved["identity"])


class Checkpoint:
    """Everything else in a run follows from its inputs and these states."""

    def __init__(self, path: Path | None, identity: dict[str, Any]) -> None:
        self.path = path
        self.identity = identity
        self.searches: dict[str, list[SearchState]] = {}
        self.replications: list[float] = []
        """The checked errors with further seeds."""
        self.inherited: list[Layout] = []
        """The best layouts of a search that another release began and scored otherwise. They start a new one."""
        self._due = 0.0

    def restore(self, file: Path) -> None:
        """Go on from a file, if it is of the same run."""
        with _reading(file) as saved:
            require_same(saved["identity"], self.identity, file.parent, saved["format_version"])
            searches = {name: _ISLANDS.read(states) for name, states in saved["searches"].items()}
            self.inherited = [tuple(layout) for layout in saved.get("inherited", ())]
            if saved["identity"]["placement"] == self.identity["placement"]:
                self.searches = searches
                self.replications = [float(error) for error in saved["replications"]]
            else:
                states = [state for states in searches.values() for state in states]
                self.inherited += [layout for state in states for layout in state.archive.layouts]
                note("Another release began this run. Its best layouts so far were the start of a new search.")

    def text(self) -> str:
        searches = {name: _ISLANDS.write(states) for name, states in self.searches.items()}
        progress = {"searches": searches, "replications": self.replications, "inherited": self.inherited}
        return json.dumps({"format_version": CHECKPOINT_FORMAT, "identity": self.identity} | progress)

    def update(self, name: str, states: list[SearchState], *, force: bool = False) -> None:
        """Remember a search's states, and save them now and then."""
        self.searches = {name: states}
        self.save(force=force)

    def save(self, *, force: bool) -> None:
        """Unless it is forced, saving takes at most a twentieth of the time."""
        start = time.monotonic()
        if self.path is not None and (force or start >= self._due):
            write_text(self.path, self.text())
            self._due = time.monotonic() + max(_INTERVAL, 20 * (time.monotonic() - start))
