"""Starting and ending the local page."""

import errno
import os
import secrets
import socket
import sys
import threading
import webbrowser
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import uvicorn
from filelock import FileLock, Timeout

from ..core.errors import InputError
from ..core.threads import using_workers
from ..io.files.access import writing
from ..planning.evaluation.evaluate import objectives_of
from ..revision.leeway import tolerance_of
from ..revision.opening import open_run
from ..revision.scores import Scores
from ..runs.run import Run
from .canvas import Canvas
from .edits import Editor
from .guards import Guard
from .journal import Journal
from .routes import Routes
from .session import Session
from .view import View


def _listening(port: int) -> socket.socket:
    if not 0 <= port <= 65_535:
        raise InputError(f"--port cannot be {port}. Give a number up to 65535, or drop it for any free one.")
    try:
        return socket.create_server(("127.0.0.1", port))
    except OSError as error:
        cause = "is in use" if error.errno == errno.EADDRINUSE else f"cannot be used ({os.strerror(error.errno or 0)})"
        raise InputError(f"Port {port} {cause}. Choose another --port, or drop it for any free one.") from error


@contextmanager
def _only_editor(folder: Path) -> Iterator[None]:
    lock = FileLock(folder.with_name(f"{folder.name}.edits.lock"))
    with writing(Path(lock.lock_file)), suppress(Timeout):
        lock.acquire(blocking=False)
    if not lock.is_locked:
        raise InputError(f"{folder} is being served already. Use that page, or end it first.")
    try:
        yield
    finally:
        lock.release()
        with suppress(OSError):
            Path(lock.lock_file).unlink()


@contextmanager
def serving(folder: Path, port: int = 0) -> Iterator[tuple[uvicorn.Server, socket.socket, str]]:
    """A server that is ready to run, its socket, and the page's address."""
    run = Run.load(folder)
    root = folder.expanduser().resolve()
    with _listening(port) as listener, _only_editor(root), using_workers(None):
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # else each small answer waits 40 ms
        opened = open_run(run, folder.expanduser())
        view = View(Scores(opened, objectives_of(run, (), str(folder))), Canvas(opened), tolerance_of(run))
        edits = root.with_name(f"{root.name}.edits.json")
        session = Session(Journal.read(edits, opened), edits)
        token = secrets.token_urlsafe(24)
        port = listener.getsockname()[1]
        application = Guard(Routes(Editor(view, root), session, token).application(), port, token)
        config = uvicorn.Config(
            application, lifespan="off", ws="none", log_level="error", proxy_headers=False, timeout_graceful_shutdown=2
        )
        try:
            yield uvicorn.Server(config), listener, f"http://127.0.0.1:{port}/?token={token}"
        finally:
            session.cancel()


def run_server(folder: Path, port: int, *, open_browser: bool) -> None:
    """Until Ctrl-C. The address is the only thing on standard output."""
    with serving(folder, port) as (server, listener, address), suppress(KeyboardInterrupt):
        print(address, flush=True)
        print("Open that address in a browser. Every edit is kept as you make it. Ctrl-C ends this.", file=sys.stderr)
        if open_browser:
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
        server.run([listener])
