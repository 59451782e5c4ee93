"""Settings for the command's own process, which a library must not make in its caller's."""

import atexit
import ctypes
import gc
import platform
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

# The numbers of these options in malloc.h.
_M_TRIM_THRESHOLD = -1
_M_MMAP_THRESHOLD = -3
_M_ARENA_MAX = -8
_LARGEST_REUSED = 32 << 20  # the most that glibc allows


def tune_memory() -> None:
    """Collect garbage less often, and let glibc reuse the memory of freed arrays instead of returning it at once.

    A plan makes many short-lived arrays of a few megabytes. Each would otherwise get fresh pages from the system.
    """
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)  # the last collection would only free what the system is about to take back
    if platform.libc_ver()[0] == "glibc":
        library = ctypes.CDLL(None)
        library.mallopt(_M_MMAP_THRESHOLD, _LARGEST_REUSED)
        library.mallopt(_M_TRIM_THRESHOLD, 4 * _LARGEST_REUSED)
        library.mallopt(_M_ARENA_MAX, 1)  # what one thread frees, another can use


@contextmanager
def ending_tidily() -> Iterator[None]:
    """Inside the block, a request to terminate unwinds the program, which clears its locks and scratch files."""

    def end(number: int, _: object) -> None:
        signal.signal(number, signal.SIG_DFL)  # a second request ends it at once
        raise SystemExit(128 + number)

    requests = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
    is_main = threading.current_thread() is threading.main_thread()
    handled = [number for number in requests if is_main and signal.getsignal(number) == signal.SIG_DFL]
    for number in handled:
        signal.signal(number, end)
    try:
        yield
    finally:
        for number in handled:
            signal.signal(number, signal.SIG_DFL)
