"""Work in a copy of this process. Threads take turns wherever the interpreter itself is busy; processes do not."""

import ctypes
import gc
import io
import multiprocessing
import signal
import sys
import tempfile
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from contextvars import ContextVar
from multiprocessing.connection import Connection
from typing import TypeVar

from .errors import collect_notes, note
from .threads import core_count, lending, using_workers, worker_count

Outcome = TypeVar("Outcome")
_PR_SET_PDEATHSIG = 1  # from prctl.h
_allowed: ContextVar[bool] = ContextVar("forking", default=False)
_standby: ContextVar[Connection | None] = ContextVar("standby", default=None)


@contextmanager
def forking() -> Iterator[None]:
    """Allow copies of the process inside this block. They are safe on Linux, and only in a process that is ours."""
    token = _allowed.set(sys.platform == "linux")
    try:
        yield
    finally:
        _allowed.reset(token)


def _may_fork() -> bool:
    return _allowed.get() and threading.current_thread() is threading.main_thread()


@contextmanager
def _copy(serve: Callable[[Connection], None]) -> Iterator[Connection]:
    """A pipe to a copy of this process, which ends with the block. Without memory for a copy, the pipe just ends."""
    context = multiprocessing.get_context("fork")
    ours, theirs = context.Pipe()

    def run() -> None:
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)  # an orphan would keep the run folder's lock
        gc.freeze()  # a collection would touch, and so copy, the pages of every inherited object
        sys.stdout = sys.stderr = io.StringIO()
        serve(theirs)

    copy = context.Process(target=run)
    with theirs, warnings.catch_warnings(), suppress(OSError):
        warnings.simplefilter("ignore", DeprecationWarning)  # about our other threads, which are idle
        copy.start()
    try:
        yield ours
    finally:
        ours.close()
        if copy.pid is not None:
            copy.kill()
            copy.join()


def _answer(pipe: Connection, work: Callable[[], object], workers: int) -> None:
    with collect_notes() as notes, using_workers(workers):
        pipe.send((work(), notes))


def _outcome(pipe: Connection, work: Callable[[], Outcome]) -> Outcome:
    """What the copy has found; if it failed, what the work gives in this process."""
    try:
        outcome, notes = pipe.recv()
    except (EOFError, OSError):
        pipe.close()
        return work()
    pipe.close()
    note(*notes)
    return outcome


@contextmanager
def aside(work: Callable[[], Outcome], give_up: Callable[[], bool] = lambda: False) -> Iterator[Callable[[], Outcome]]:
    """Gives a function to call once for the result of `work`, which may run beside the block with half the workers.

    The work must change nothing that others rely on. If there is no copy, or it fails, or `give_up` says so while its
    result is awaited, the work is done in this process. So errors are raised here, and results are the same either way.
    """
    share = worker_count() // 2
    if not (share and _may_fork()):
        yield work
        return

    def serve(pipe: Connection) -> None:
        _allowed.set(False)
        _answer(pipe, work, share)

    def result() -> Outcome:
        while not pipe.poll(0.1):
            if give_up():
                return work()
        return _outcome(pipe, work)

    with _copy(serve) as pipe, lending(share, until=lambda: pipe.closed or pipe.poll()):
        yield result


def _scratch_folder() -> AbstractContextManager[str | None]:
    try:
        return tempfile.TemporaryDirectory(prefix="placement-", ignore_cleanup_errors=True)
    except OSError:
        return nullcontext()


@contextmanager
def standing_by(prepare: Callable[[], object], workers: int | None) -> Iterator[None]:
    """Keep a copy ready for one call of `on_standby`. It prepares itself on a core that would else be idle."""
    if (workers or core_count()) < 2 or not _may_fork():
        yield
        return

    def serve(pipe: Connection) -> None:
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # an interrupted plan still has its report drawn
        tempfile.tempdir = scratch  # a copy is killed, and so cannot clear its own temporary files
        prepare()
        _answer(pipe, *pipe.recv())

    with _scratch_folder() as scratch, _copy(serve) as pipe:
        token = _standby.set(pipe)
        try:
            yield
        finally:
            _standby.reset(token)


def on_standby(work: Callable[[], Outcome]) -> Outcome:
    """The result of work that can be pickled: from the copy that stands by, or else from this process."""
    pipe = _standby.get()
    if pipe is None or pipe.closed or worker_count() < 2:
        return work()
    with suppress(OSError):
        pipe.send((work, worker_count()))
    return _outcome(pipe, work)
