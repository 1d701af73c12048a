"""What the engine needs of the place where tasks run, and the one loop that runs them in order."""

from __future__ import annotations

import collections
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Sequence
from typing import Any

from polarbench.components.entries import Entry

Tick = Callable[[], object]
"""Called while a task is awaited. It may report progress, save, or raise to interrupt."""

POLL_SECONDS = 0.1  # soon enough for Ctrl-C and a progress bar


def _idle() -> None:
    pass


class Workers(ABC):
    """Runs `function(entry, *arguments)`. A future has the methods of `concurrent.futures`."""

    @abstractmethod
    def task_seconds(self) -> float:
        """How long a task should take, to hide the cost of handing it over."""

    @abstractmethod
    def count(self) -> int:
        """How many tasks can run at once right now."""

    @abstractmethod
    def submit(self, function: Callable[..., Any], entry: Entry, *arguments: Any) -> Any:
        """Run a task on any worker."""

    @abstractmethod
    def on_each(self, function: Callable[..., Any], entry: Entry, *arguments: Any) -> list[Any]:
        """Run a task on every worker."""

    @abstractmethod
    def close(self) -> None:
        """Let go of the workers, without waiting for their tasks."""


def wait_for(future: Any, tick: Tick = _idle, poll_seconds: float = POLL_SECONDS) -> Any:
    while True:
        try:
            return future.result(poll_seconds)
        except TimeoutError:
            if future.done():  # just now, or the task itself raised it
                return future.result()
            tick()


def in_order(
    submit_next: Callable[[Sequence[Any]], Any], tick: Tick = _idle, poll: float = POLL_SECONDS
) -> Generator[Any, None, None]:
    """The results of tasks in the order of their submission, however they finish.

    `submit_next` gets the futures that are pending, and returns one more, or None to wait.
    Closing the generator cancels what is left.
    """
    pending: collections.deque[Any] = collections.deque()

    def fill() -> None:
        while (future := submit_next(pending)) is not None:
            pending.append(future)

    def meanwhile() -> None:
        tick()
        fill()

    try:
        fill()
        while pending:
            result = wait_for(pending[0], meanwhile, poll)
            pending.popleft()
            yield result
            fill()
    finally:
        for future in pending:
            future.cancel()
