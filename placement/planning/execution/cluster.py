"""Searches and whole plans on a Dask cluster."""

import copy
import logging
import secrets
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from threadpoolctl import threadpool_limits

from ...core.errors import InputError, collect_notes, require
from ...search.nsga import SearchState
from ..design.search_setup import SearchSetup
from .runner import Leg, advance

TIMEOUT = 5
"""Seconds that the scheduler may stay silent."""
_WORKER_TIMEOUT = 120  # for a cluster without workers, which may be waiting in a batch queue
_building = threading.Lock()


class _Parcel:
    """Keeps Dask from looking inside what it carries. A worker holds one copy for all its tasks."""

    def __init__(self, content: Any) -> None:
        self.content = content


def _leg(parcel: _Parcel, leg: Leg) -> tuple[SearchState, bool]:
    with _building, collect_notes():  # the tables are built once a worker
        threadpool_limits(1)
        parcel.content.search()
    return advance(parcel.content, leg)


def _call(parcel: _Parcel, function: Callable[[Any, Any], Any], item: Any) -> Any:
    threadpool_limits(1)
    return function(parcel.content, item)


class Cluster:
    """Tasks are pure, so Dask can repeat those of a lost worker, and the results equal local ones."""

    remote = True

    def __init__(self, client: Any, address: str) -> None:
        self._client = client
        self._address = address
        self._sent: tuple[Any, Any] | None = None

    def _share(self, owner: Any, content: Callable[[], Any]) -> Any:
        """Send data as a task's result, which the scheduler can hand to any worker, also to one that joins later."""
        if self._sent is None or self._sent[0] is not owner:
            self._sent = owner, self._client.submit(copy.copy, _Parcel(content()), key=f"data-{secrets.token_hex(8)}")
        return self._sent[1]

    def _gather(self, submit: Callable[[], list[Any]]) -> list[Any]:
        import distributed

        try:
            futures = submit()
            staffed = time.monotonic()
            while not all(future.done() for future in futures):
                with suppress(TimeoutError):
                    next((future for future in futures if not future.done()), futures[0]).exception(timeout=1)
                if self._client.status != "running":
                    raise ConnectionError
                if self._client.sync(self._client.scheduler.ncores, callback_timeout=TIMEOUT):
                    staffed = time.monotonic()
                elif time.monotonic() - staffed > _WORKER_TIMEOUT:
                    raise OSError(0, f"The scheduler at {self._address} has no workers. Start some, then use --resume")
            return [future.result(timeout=60) for future in futures]
        except distributed.KilledWorker as error:
            raise OSError(0, "Workers keep dying on this study. Give them more memory, then use --resume") from error
        except Exception as error:
            if isinstance(error, InputError) or (isinstance(error, OSError) and error.errno == 0) or self._answers():
                raise
            raise OSError(
                0, f"The scheduler at {self._address} has stopped. Start it again, then use --resume"
            ) from error

    def _answers(self) -> bool:
        with suppress(Exception):
            self._client.sync(self._client.scheduler.ncores, callback_timeout=1)
            return self._client.status == "running"
        return False

    def run_legs(self, setup: SearchSetup, legs: Sequence[Leg]) -> list[tuple[SearchState, bool]]:
        return self._gather(
            lambda: [self._client.submit(_leg, self._share(setup, setup.portable), leg, pure=False) for leg in legs]
        )

    def map(self, function: Callable[[Any, Any], Any], shared: Any, items: Sequence[Any]) -> list[Any]:
        parcel = lambda: self._share(shared, lambda: shared)  # noqa: E731
        return self._gather(
            lambda: [self._client.submit(_call, parcel(), function, item, pure=False) for item in items]
        )


@contextmanager
def connect(address: str) -> Iterator[Cluster]:
    distributed = require("distributed", "dask", "--scheduler")
    log = logging.getLogger("distributed")
    level = logging.getLogger("distributed").level
    log.setLevel(logging.CRITICAL + 1)  # its tracebacks would bury our one message
    try:
        try:
            client = distributed.Client(address, timeout=TIMEOUT, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"No Dask scheduler answers at {address}. Start one, or drop --scheduler.") from error
        try:
            yield Cluster(client, address)
        finally:
            with suppress(Exception):
                client.close(timeout=1)
    finally:
        log.setLevel(level)
