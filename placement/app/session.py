"""The one state that all tabs share. An edit names the version that it was made on, and is refused on any other."""

import contextvars
import threading
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..core.errors import InputError, collect_notes
from ..core.progress import Progress, silent
from .journal import Journal

Edit = Callable[[Journal, Progress], Journal]


class Conflict(Exception):
    """An edit came too late: another tab has changed the network, or long work is running."""


class _Cancelled(Exception):
    pass


@dataclass
class _Job:
    stage: str = "Starting"
    done: int = 0
    total: int = 0
    cancelled: bool = False

    def report(self, stage: str, done: int, total: int) -> None:
        if self.cancelled:
            raise _Cancelled
        self.stage = stage
        self.done = done
        self.total = total


class Session:
    """An edit counts only once it is on disk."""

    def __init__(self, journal: Journal, path: Path) -> None:
        self._path = path
        self._lock = threading.Lock()
        self._job: _Job | None = None
        self._message = ""
        self._failed = False
        self.current = (0, journal)
        """The version and the journal, which change together."""

    def status(self) -> dict[str, Any]:
        """What a tab asks for again and again."""
        with self._lock:
            job = None if self._job is None else {key: getattr(self._job, key) for key in ("stage", "done", "total")}
            return {"version": self.current[0], "job": job, "message": self._message, "failed": self._failed}

    def _require_turn(self, version: int) -> None:
        if self._job is not None:
            raise Conflict("Other work is running. Wait for it, or cancel it.")
        if version != self.current[0]:
            raise Conflict("The network was changed in another tab. This is its latest state: make your edit again.")

    def _commit(self, journal: Journal, notes: list[str]) -> None:
        if journal is not self.current[1]:
            journal.write(self._path)
        self._message = " ".join(notes)
        self._failed = False
        self.current = (self.current[0] + 1, journal)

    def apply(self, version: int, edit: Edit) -> None:
        with self._lock, collect_notes() as notes:
            self._require_turn(version)
            self._commit(edit(self.current[1], silent), notes)

    def start(self, version: int, edit: Edit) -> None:
        """An edit that may take long. It reports its progress, and changes nothing if it fails or is cancelled."""
        with self._lock:
            self._require_turn(version)
            self._job = _Job()
            self._message = ""
            self._failed = False
            work = contextvars.copy_context().run  # with the process's worker threads
            threading.Thread(target=work, args=(self._run, self._job, edit), daemon=True).start()

    def cancel(self) -> None:
        """The running work ends at its next report."""
        with self._lock:
            if self._job is not None:
                self._job.cancelled = True

    def _run(self, job: _Job, edit: Edit) -> None:
        try:
            with collect_notes() as notes:
                journal = edit(self.current[1], job.report)
            with self._lock:
                self._commit(journal, notes)
                self._job = None
        except _Cancelled:
            self._give_up("Cancelled. Nothing was changed.", failed=False)
        except (InputError, OSError) as error:
            self._give_up(getattr(error, "strerror", None) or str(error), failed=True)
        except Exception:
            traceback.print_exc()
            self._give_up("That failed, and nothing was changed. The terminal shows why.", failed=True)

    def _give_up(self, message: str, *, failed: bool) -> None:
        with self._lock:
            self._job = None
            self._message = message
            self._failed = failed
            self.current = (self.current[0] + 1, self.current[1])
