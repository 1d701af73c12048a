"""Runs tasks on a Dask cluster. The scheduler sees only bytes, and needs no polarbench."""

from __future__ import annotations

import concurrent.futures
import contextlib
import functools
import itertools
import logging
import pickle
import threading
import time
import weakref
from collections.abc import Callable, Iterator
from typing import Any

from polarbench.components.entries import Entry
from polarbench.engine.workers import Workers
from polarbench.errors import InputError, RunError
from polarbench.io.loaded_source import source_digest

_CONNECT_SECONDS = 8  # by judgement: a typo should not hang the command
_CENSUS_SECONDS = 1.0  # between two counts of the workers
_RETRIES = 2  # after Dask's own, for a task whose workers die
_SHORTEST_TASK = 1.0  # benchmarks/scaling.py measures a few ms of overhead for each
_TASK_SECONDS_PER_WORKER = 0.02  # several times what a task costs the scheduler and the client

_one_at_a_time = threading.Lock()


@functools.cache
def _core() -> str | None:
    return source_digest("polarbench")


def serve(core: str | None, task: bytes) -> bytes | str:
    """On a worker: the task's pickled result, or why this worker must not run it."""
    if _core() != core:
        return "its copy of polarbench differs from the one here"
    function, entry, arguments = pickle.loads(task)
    try:
        suits_threads = entry.suits_threads
    except ImportError as error:
        return str(error)
    with contextlib.nullcontext() if suits_threads else _one_at_a_time:
        return pickle.dumps(entry.run(function, *arguments))


def _gateway() -> Callable[..., Any]:
    # A nested function travels by value, and so runs where polarbench is missing.
    def polarbench_task(core: str | None, task: bytes) -> tuple[str, bytes | str]:
        from distributed import get_worker

        try:
            from polarbench.engine import cluster
        except ImportError as error:
            return get_worker().address, str(error)
        return get_worker().address, cluster.serve(core, task)

    return polarbench_task


def _fetched(future: Any) -> concurrent.futures.Future[Any]:
    """A Dask future's result, in a future that is safe to wait on for a limited time.

    If Dask's own timeout strikes just as a result is asked for, its client keeps the cancelled
    request, and never returns a result again.
    """
    fetched: concurrent.futures.Future[Any] = concurrent.futures.Future()

    def fetch() -> None:
        try:
            fetched.set_result(future.result())
        except BaseException as error:
            fetched.set_exception(error)

    threading.Thread(target=fetch, daemon=True).start()
    return fetched


def _release(future: Any) -> None:
    with contextlib.suppress(AttributeError, RuntimeError):  # its client has closed
        future.release()  # unlike cancel, it waits for no reply


class _Future:
    """A Dask future, with the cluster's faults told apart from the task's own."""

    def __init__(
        self, send: Callable[[str | None], Any], place: str | None, census: Callable[[], Any]
    ) -> None:
        self._send, self._census = send, census
        self._retries = _RETRIES
        self._start(place)

    def _start(self, place: str | None) -> None:
        self._place, self._future = place, self._send(place)
        self._fetch: concurrent.futures.Future[Any] | None = None
        self._release = weakref.finalize(self, _release, self._future)  # which ends a fetch too

    def _send_again(self) -> None:
        self._release()
        self._start(None)

    def _answer(self) -> concurrent.futures.Future[Any]:
        self._fetch = self._fetch or _fetched(self._future)
        return self._fetch

    def _is_retried(self) -> bool:
        """Dask blames a task for each worker that dies under it, be it by a pre-emption."""
        from distributed import KilledWorker

        if not (self._retries and isinstance(self._answer().exception(), KilledWorker)):
            return False
        self._retries -= 1
        self._send_again()
        return True

    def done(self) -> bool:
        has_ended = self._fetch is not None or self._future.done()
        return has_ended and self._answer().done() and not self._is_retried()

    def cancel(self) -> None:
        self._release()

    def result(self, timeout: float | None = None) -> Any:
        from distributed import KilledWorker
        from distributed.comm import CommClosedError

        if not concurrent.futures.wait([self._answer()], timeout).done:
            # If its worker was the last, Dask would not give the task to one that joins later.
            if self._place and not self._future.done() and self._place not in self._census():
                self._send_again()
            raise TimeoutError
        try:
            worker, answer = self._answer().result()
        except KilledWorker:
            if self._is_retried():
                return self.result(timeout)
            raise  # so it does kill its workers, and its entry fails
        except (concurrent.futures.CancelledError, CommClosedError):
            raise RunError("the connection to the Dask scheduler was lost") from None
        if isinstance(answer, str):
            raise RunError(
                f"the Dask worker {worker} cannot run this: {answer}. "
                "Install the same polarbench and plugins on every worker"
            )
        return pickle.loads(answer)


def _connect(address: str) -> Any:
    from distributed import Client

    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)  # we report its faults
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (ValueError, AssertionError):
        raise InputError(f"{address!r} is no scheduler's address: write tcp://HOST:PORT") from None
    except OSError:
        raise RunError(
            f"no Dask scheduler answered at {address} within {_CONNECT_SECONDS} s: "
            "check the address, and that `dask scheduler` is running"
        ) from None


class DaskWorkers(Workers):
    def __init__(self, client: Any) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError(
                "a cluster needs Dask: install polarbench's `dask` extra, "
                'or run pip install "dask[distributed]"'
            ) from None
        if not isinstance(client, str | distributed.Client):
            raise InputError(f"client must be a distributed.Client or an address, not {client!r}")
        self._owns_client = isinstance(client, str)
        self._client = _connect(client) if isinstance(client, str) else client
        self._call = _gateway()
        self._priorities = itertools.count(0, -1)
        self._threads: dict[str, int] = {}
        self._next_census = 0.0

    @contextlib.contextmanager
    def _connected(self) -> Iterator[Any]:
        try:
            if self._client.status != "running":
                raise ConnectionError
            yield self._client
        except (OSError, RuntimeError):
            raise RunError("the connection to the Dask scheduler was lost") from None

    def threads(self) -> dict[str, int]:
        """The workers' threads by address, as of the last second."""
        if time.monotonic() >= self._next_census:
            with self._connected() as client:
                self._threads = client.nthreads()
            self._next_census = time.monotonic() + _CENSUS_SECONDS
        return self._threads

    def count(self) -> int:
        return max(1, sum(self.threads().values()))

    def task_seconds(self) -> float:
        return max(_SHORTEST_TASK, _TASK_SECONDS_PER_WORKER * self.count())

    def _send(self, task: tuple[Any, ...], place: str | None = None) -> _Future:
        parts = _core(), pickle.dumps(task)
        priority = next(self._priorities)  # results are counted in order, so the oldest runs first

        def send(worker: str | None) -> Any:
            placement = {"workers": [worker], "allow_other_workers": True} if worker else {}
            with self._connected() as client:
                return client.submit(self._call, *parts, pure=False, priority=priority, **placement)

        return _Future(send, place, self.threads)

    def submit(self, function: Callable[..., Any], entry: Entry, *arguments: Any) -> Any:
        return self._send((function, entry, arguments))

    def on_each(self, function: Callable[..., Any], entry: Entry, *arguments: Any) -> list[Any]:
        task = function, entry, arguments
        places = [address for address, count in self.threads().items() for _ in range(count)]
        futures = [self._send(task, each) for each in places]
        return futures or [self._send(task)]  # which waits for a first worker

    def close(self) -> None:
        if self._owns_client:
            with contextlib.suppress(OSError):
                self._client.close(timeout=1)
