"""Where tasks run on this machine: threads where that is safe and fast, else processes."""

from __future__ import annotations

import contextlib
import functools
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from typing import Any

from polarbench.components.entries import Entry
from polarbench.components.plugin_sources import runs_as_identified
from polarbench.engine.workers import Workers


def _wait_for_end(parent: int) -> None:
    if sys.platform == "win32":  # where an orphan keeps its parent's id
        import psutil

        with contextlib.suppress(psutil.NoSuchProcess):
            psutil.Process(parent).wait()
    else:
        while os.getppid() == parent:
            time.sleep(0.5)


def _follow_parent(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it if it is killed."""

    def watch() -> None:
        _wait_for_end(parent)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.environ.pop("PYTHONSAFEPATH", None)
    threading.Thread(target=watch, daemon=True).start()


_kept: dict[str, Entry] = {}  # in a worker process


def _keep(entry: Entry) -> None:
    _kept[entry.key] = entry


def _on_kept(key: str, function: Callable[..., Any], *arguments: Any) -> Any:
    return _kept[key].run(function, *arguments)


@contextlib.contextmanager
def _holding_ctrl_c() -> Iterator[None]:
    """Until the block ends. Processes that start in it never get one, even as they import."""
    if sys.platform == "win32" or threading.current_thread() is not threading.main_thread():
        yield
        return
    pressed: list[int] = []
    handler = signal.signal(signal.SIGINT, lambda number, _: pressed.append(number))
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        signal.signal(signal.SIGINT, handler or signal.SIG_DFL)
        if pressed:
            signal.raise_signal(signal.SIGINT)


def _safe_path() -> dict[str, str]:
    """A new Python must import nothing from the current folder, unless the packages are there."""
    return {} if os.path.isdir("loky") else {"PYTHONSAFEPATH": "1"}


def _start_resource_trackers() -> None:
    """Left to themselves, they would take our environment, and unblock Ctrl-C as they start."""
    from multiprocessing import resource_tracker

    from loky.backend import resource_tracker as loky_tracker

    added = {name: value for name, value in _safe_path().items() if name not in os.environ}
    os.environ.update(added)
    try:
        for tracker in [loky_tracker] + [resource_tracker] * (sys.platform != "win32"):
            tracker.ensure_running()
    finally:
        for name in added:
            os.environ.pop(name, None)


def new_process() -> Any:
    # Unlike multiprocessing, loky does not run the user's script again, and it can send classes
    # that were defined in a script or a notebook.
    import loky

    one_thread = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    _start_resource_trackers()
    process = loky.ProcessPoolExecutor(
        1, initializer=_follow_parent, initargs=(os.getpid(),), env=one_thread | _safe_path()
    )
    try:
        with _holding_ctrl_c():
            process.submit(int)  # a first task starts it
    except KeyboardInterrupt:
        process.shutdown(kill_workers=True)
        raise
    return process


class LocalWorkers(Workers):
    """Each worker has a queue of its own, so that all can be warmed up before the clock starts."""

    def __init__(self, count: int) -> None:
        self._count = count
        self._threads: list[Executor] = []
        self._processes: list[Any] = []
        self._in_threads: dict[str, bool] = {}
        self._sent: set[tuple[int, str]] = set()
        self._pending: list[set[Future[Any]]] = [set() for _ in range(count)]

    def count(self) -> int:
        return self._count

    def task_seconds(self) -> float:
        return 0.04

    def _suits_threads(self, entry: Entry) -> bool:
        """After an edit, only a new process is sure to run the source that the results name."""
        if entry.key not in self._in_threads:
            is_current = all(map(runs_as_identified, entry.classes))
            self._in_threads[entry.key] = entry.suits_threads and is_current
        return self._in_threads[entry.key]

    def submit_to(self, index: int, function: Callable[..., Any], entry: Entry, *rest: Any) -> Any:
        in_threads = self._suits_threads(entry)
        pool = self._threads if in_threads else self._processes
        new = functools.partial(ThreadPoolExecutor, 1) if in_threads else new_process
        while len(pool) <= index:
            pool.append(new())
        if in_threads or not (entry.decoder.is_built or entry.code.is_built):
            future = pool[index].submit(entry.run, function, *rest)
        else:  # a trained model is too large to travel with every task
            if (index, entry.key) not in self._sent:
                pool[index].submit(_keep, entry)
                self._sent.add((index, entry.key))
            future = pool[index].submit(_on_kept, entry.key, function, *rest)
        self._pending[index].add(future)
        future.add_done_callback(self._pending[index].discard)
        return future

    def submit(self, function: Callable[..., Any], entry: Entry, *arguments: Any) -> Any:
        idlest = min(range(self._count), key=lambda index: len(self._pending[index]))
        return self.submit_to(idlest, function, entry, *arguments)

    def on_each(self, function: Callable[..., Any], entry: Entry, *arguments: Any) -> list[Any]:
        return [self.submit_to(index, function, entry, *arguments) for index in range(self._count)]

    def unfinished(self) -> list[Future[Any]]:
        return [future for pending in self._pending for future in pending.copy()]

    def reset(self) -> None:
        """Replace the processes, since a task that failed may have broken one."""
        self._sent.clear()
        while self._processes:
            self._processes.pop().shutdown(kill_workers=True)

    def close(self) -> None:
        self.reset()
        while self._threads:
            self._threads.pop().shutdown(wait=False, cancel_futures=True)
