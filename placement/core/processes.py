"""Work in a copy of this process. Threads take turns wherever the interpreter itself is busy; processes do not."""

import ctypes
import io
import multiprocessing
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from multiprocessing.connection import Connection
from typing import TypeVar

from .errors import collect_notes, note

Outcome = TypeVar("Outcome")
_PR_SET_PDEATHSIG = 1  # from prctl.h
_allowed: ContextVar[bool] = ContextVar("forking", default=False)


@contextmanager
def forking() -> Iterator[None]:
    """Let `aside` copy the process inside this block. That is safe on Linux, and only in a process that is ours."""
    token = _allowed.set(sys.platform == "linux")
    try:
        yield
    finally:
        _allowed.reset(token)


@contextmanager
def aside(work: Callable[[], Outcome], give_up: Callable[[], bool] = lambda: False) -> Iterator[Callable[[], Outcome]]:
    """Gives a function to call once for the result of `work`, which may run beside the block with half the workers.

    The work must change nothing that others rely on. If there is no copy, or it fails, or `give_up` says so while its
    result is awaited, the work is done in this process. So errors are raised here, and results are the same either way.
    """
    from .threads import lending, worker_count

    share = worker_count() // 2
    if not (share and _allowed.get() and threading.current_thread() is threading.main_thread()):
        yield work
        return
    context = multiprocessing.get_context("fork")
    results, sender = context.Pipe(duplex=False)
    copy = context.Process(target=_serve, args=(work, share, sender), daemon=True)
    with sender, warnings.catch_warnings(), suppress(OSError):  # without memory for a copy, the pipe just ends
        warnings.simplefilter("ignore", DeprecationWarning)  # about our other threads, which are idle
        copy.start()

    def result() -> Outcome:
        while not results.poll(0.1):
            if give_up():
                return work()
        try:
            outcome, notes = results.recv()
        except (EOFError, OSError):
            return work()
        finally:
            results.close()
        for message in notes:
            note(message)
        return outcome

    try:
        with lending(share, until=lambda: results.closed or results.poll()):
            yield result
    finally:
        results.close()
        if copy.pid is not None:
            copy.kill()
            copy.join()


def _serve(work: Callable[[], object], workers: int, sender: Connection) -> None:
    from .threads import using_workers

    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)  # an orphan would keep the run folder's lock
    sys.stdout = sys.stderr = io.StringIO()
    _allowed.set(False)
    with collect_notes() as notes, using_workers(workers):
        sender.send((work(), notes))
