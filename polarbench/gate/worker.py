"""A script that runs asv benchmarks on request: a line of JSON in, a line of JSON out.

It runs in a commit's own environment, so it needs only asv_runner, and nothing of polarbench.
"""

from __future__ import annotations

import contextlib
import faulthandler
import gc
import hashlib
import itertools
import json
import os
import pickle
import random
import sys
import time
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any

from asv_runner import discovery
from asv_runner.benchmarks.mark import SkipNotImplemented

_IMPORT_SECONDS = 600  # by judgement: long enough to compile, and yet an end to a hang
_COARSE_SECONDS = 1e-4  # a twentieth of the shortest turn
_PROBE_SECONDS = 0.05  # three ticks on Windows


def _cache_file(benchmark: Any) -> Path:
    return Path(hashlib.sha256(benchmark.setup_cache_key.encode()).hexdigest()[:16] + ".pickle")


def _is_coarse(timer: Callable[[], float]) -> bool:
    """Whether a timer stands still and then jumps, as CPU time does on Windows, by 15.6 ms."""
    end, last, has_stood, jumps = time.process_time() + _PROBE_SECONDS, timer(), False, 0
    while jumps < 2 and time.process_time() < end:
        step = (now := timer()) - last
        if step and (step < _COARSE_SECONDS or not has_stood):
            return False
        last, has_stood, jumps = now, not step, jumps + bool(step)
    return jumps > 0


class Requests:
    def __init__(self, suite: str) -> None:
        self.suite = suite
        self.benchmark: Any = None
        self.timer: Callable[[], float] | None = None
        self.padding: list[bytearray] = []
        self.cores = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else set()

    def preload(self) -> None:
        """Import while the other side does. An error comes again with the first request."""
        discovery.update_sys_path(self.suite)
        gc.disable()  # which would take much of the time
        with contextlib.suppress(Exception):
            self.cases()
        gc.freeze()
        gc.enable()

    def cases(self) -> list[dict[str, Any]]:
        return [
            {
                "name": f"{each.name}({', '.join(values)})" if values else each.name,
                "address": f"{each.name}-{index}" if values else each.name,
                "kind": each.type,
                "unit": each.unit,
                "version": each.version,
                "timeout": each.timeout,
                "cache": each.setup_cache_key,
                "cache_timeout": each.setup_cache_timeout,
            }
            for each in discovery.disc_benchmarks(self.suite)
            for index, values in enumerate(itertools.product(*each.params))
        ]

    def fill_cache(self, address: str) -> None:
        benchmark = discovery.get_benchmark_from_name(self.suite, address)
        _cache_file(benchmark).write_bytes(pickle.dumps(benchmark.do_setup_cache()))

    def set_up(self, address: str, core: int | None) -> None:
        if self.cores:
            chosen = self.cores if core is None else {sorted(self.cores)[core % len(self.cores)]}
            os.sched_setaffinity(0, chosen)
        # ASLR moves whole pages. Without this, an array's place in its page would be a property of
        # the commit, and no number of processes would average it out.
        self.padding += [bytearray(random.SystemRandom().randrange(512, 8192)) for _ in range(16)]
        self.benchmark = discovery.get_benchmark_from_name(self.suite, address)
        if self.benchmark.setup_cache_key is not None:
            self.benchmark.set_cache(pickle.loads(_cache_file(self.benchmark).read_bytes()))
        if self.benchmark.do_setup():
            raise SkipNotImplemented
        self.timer = getattr(self.benchmark, "timer", None)

    def replace_coarse_timer(self) -> bool:
        """Such a timer gives both sides the same one tick, or none."""
        if is_coarse := self.timer is not None and _is_coarse(self.timer):
            self.timer = time.perf_counter
        return is_coarse

    def time(self, calls: int) -> float:
        """The mean of some calls, by the benchmark's own timer and without its set-up."""
        settings = {"number": 1, "repeat": (calls, calls, 0), "warmup_time": 0, "timer": self.timer}
        vars(self.benchmark).update(settings)
        return sum(self.benchmark.do_run()["samples"]) / calls

    def calls_that_fill(self, seconds: float) -> int:
        """By the clock, as set-ups take time too. The first call may compile."""
        self.time(1)
        calls = 1
        while True:
            start = time.perf_counter()
            self.time(calls)
            if time.perf_counter() - start > seconds:
                return calls
            calls *= 2

    def value(self) -> float:
        value = float(self.benchmark.do_run())
        if self.benchmark.type == "peakmemory" and sys.platform == "linux":
            # The peak that asv reads starts at that of the parent process.
            with open("/proc/self/status") as status:
                return next(1024.0 * int(row.split()[1]) for row in status if "VmHWM" in row)
        return value

    def tear_down(self) -> None:
        self.benchmark.do_teardown()


def main() -> None:
    # What a benchmark prints goes to the log, and it reads nothing.
    questions, answers = os.fdopen(os.dup(0)), os.fdopen(os.dup(1), "w")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    faulthandler.enable()
    requests = Requests(sys.argv[1])
    faulthandler.dump_traceback_later(_IMPORT_SECONDS, exit=True)
    requests.preload()
    faulthandler.cancel_dump_traceback_later()
    for line in questions:
        timeout, request, *arguments = json.loads(line)
        faulthandler.dump_traceback_later(timeout, exit=True)
        try:
            answer = ["done", getattr(requests, request)(*arguments)]
        except SkipNotImplemented:
            answer = ["skipped", None]
        except Exception:
            answer = ["failed", traceback.format_exc()]
        faulthandler.cancel_dump_traceback_later()
        print(json.dumps(answer), file=answers, flush=True)
    gc.freeze()  # for a quick exit


if __name__ == "__main__":
    main()
