"""Compiles a run's entries side by side in processes, since Numba does one thing at a time.

The processes only fill the cache. Whatever fails in them, the run itself will meet and report.
A user's components stay out: in another process they may lack what their script has set up, and so
compile another kernel under the same key.
"""

from __future__ import annotations

import contextlib
import time
from collections.abc import Callable, Mapping, Sequence
from concurrent import futures
from typing import Any

from polarbench.components.entries import Entry
from polarbench.components.recipes import Recipe
from polarbench.components.registry import registry
from polarbench.engine import tasks, trials
from polarbench.engine.pools import LocalWorkers
from polarbench.io import cache
from polarbench.io.loaded_source import source_key
from polarbench.simd import _ir
from polarbench.simd._notes import say_compiling


def _kind(recipe: Recipe) -> str:
    """What mostly decides a component's kernels. A wrong guess costs only time."""
    source = source_key(recipe.component, "polarbench.simd")
    return repr((source, recipe.values.get("precision"), _ir.target()))


def _is_built_in(item: Entry | Recipe) -> bool:
    return all(map(registry().is_built_in, item.classes))


def _is_first_use(recipe: Recipe) -> bool:
    """True once for each kind, and never if the cache cannot be written."""
    if cache.read("uses", _kind(recipe)) is not None:
        return False
    cache.write("uses", _kind(recipe), b"")
    return cache.read("uses", _kind(recipe)) is not None


def _start(_entry: Entry) -> None:
    """To receive an entry, a process imports all that it needs."""


class Compilers:
    """Processes for the built-in decoders that are new to the cache, if there are several."""

    def __init__(self, entries: Sequence[Entry], workers: int) -> None:
        own = (each for each in entries if _is_built_in(each) and not each.decoder.is_built)
        new = [each.in_processes() for each in own if _is_first_use(each.decoder)]
        self._entries = new if min(len(new), workers) > 1 else []
        self._workers = LocalWorkers(min(len(self._entries), workers))

    def start(self) -> None:
        """Where no process can start, as in another's pool, the run compiles by itself."""
        if not self._entries:
            return
        say_compiling()
        try:
            self._workers.on_each(_start, self._entries[0])
        except Exception:
            self._entries = []

    def compile(self, levels: Mapping[str, float], estimator: Recipe | None) -> None:
        """At a level for each label. An estimator may never be needed, so its time is limited."""
        began = time.perf_counter()
        own = [(each, levels[each.label]) for each in self._entries if each.label in levels]

        def on_all(task: Callable[..., Any], *rest: Any) -> list[Any]:
            submit, count = self._workers.submit_to, self._workers.count()
            return [submit(i % count, task, *each, *rest) for i, each in enumerate(own)]

        with contextlib.suppress(Exception), contextlib.closing(self):
            decoders = on_all(tasks.warm_up)
            is_wanted = own and estimator and _is_built_in(estimator) and _is_first_use(estimator)
            estimators = on_all(trials.warm_up, estimator) if is_wanted else []
            for future in futures.as_completed(decoders):
                future.result()
            futures.wait(estimators, time.perf_counter() - began)

    def close(self) -> None:
        self._workers.close()
