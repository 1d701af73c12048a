"""One commit's side of a comparison: a live process that runs its benchmarks."""

from __future__ import annotations

import contextlib
import dataclasses
import json
import os
import random
import subprocess
from collections.abc import Mapping
from pathlib import Path
from typing import Any

_WORKER = Path(__file__).with_name("worker.py")
# By path, the script's own folder would come first in sys.path, and could hide a module.
_LAUNCH = f"import runpy; runpy.run_path({str(_WORKER)!r}, run_name='__main__')"
_EXIT_SECONDS = 10  # by judgement: time to clean up, before a process is killed
_LOG_LINES = 20
_LOG_ENCODING = {"PYTHONIOENCODING": "utf-8:backslashreplace"}


@dataclasses.dataclass(frozen=True)
class Build:
    """A Python that has one commit installed."""

    label: str
    python: str
    variables: Mapping[str, str] = dataclasses.field(default_factory=dict)


@dataclasses.dataclass(frozen=True)
class Suite:
    folder: Path
    timeout: float = 60  # for benchmarks that set none; asv's default


@dataclasses.dataclass(frozen=True)
class Case:
    """A benchmark with one choice of its parameters."""

    name: str
    address: str
    kind: str
    unit: str
    version: str
    timeout: float | None
    cache: str | None
    cache_timeout: float | None


class NoResultError(Exception):
    """A benchmark failed, with this traceback, or else skipped itself."""

    def __init__(self, runner: Runner, trace: str | None) -> None:
        super().__init__(trace)
        self.runner, self.trace = runner, trace


class Runner:
    """Starts a process when it needs one, so `stop` makes the next one fresh."""

    def __init__(self, build: Build, suite: Suite, scratch: Path) -> None:
        self._build, self._suite, self._scratch = build, suite, scratch
        self._log = scratch / "worker.log"
        self._process: subprocess.Popen[str] | None = None
        self._timeout: float = suite.timeout
        self._caches: set[str] = set()
        self.cases: dict[str, Case] = {}
        scratch.mkdir()

    def discover(self) -> None:
        self.cases = {each["name"]: Case(**each) for each in self.ask("cases")}

    def set_up(self, name: str, core: int | None = None) -> None:
        case = self.cases[name]
        if case.cache is not None and case.cache not in self._caches:
            # As in asv: its own limit, or else the longest of the benchmarks that share it.
            self._timeout = max(
                each.cache_timeout or each.timeout or self._suite.timeout
                for each in self.cases.values()
                if each.cache == case.cache
            )
            self.ask("fill_cache", case.address)
            self._caches.add(case.cache)
            self.stop()  # as in asv, only its result and its files remain
        self._timeout = case.timeout or self._suite.timeout
        self.ask("set_up", case.address, core)

    def ask(self, request: str, *arguments: object) -> Any:
        process = self.start()
        assert process.stdin
        assert process.stdout
        with contextlib.suppress(OSError):  # a dead process shows in the answer
            print(json.dumps([self._timeout, request, *arguments]), file=process.stdin, flush=True)
        if not (line := process.stdout.readline()):
            self.stop()
            log = self._log.read_text("utf-8", "replace").splitlines()[-_LOG_LINES:]
            ending = f"The process ended with status {process.returncode}."
            raise NoResultError(self, "\n".join([*log, ending]))
        outcome, answer = json.loads(line)
        if outcome == "failed":
            self.stop()
        if outcome != "done":
            raise NoResultError(self, answer)
        return answer

    def start(self) -> subprocess.Popen[str]:
        if self._process:
            return self._process
        # PYTHONPATH could put the working tree in place of the commit.
        inherited = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
        padding = {"POLARBENCH_PADDING": "x" * random.randrange(4096)}  # moves the stack
        with self._log.open("wb") as log:
            self._process = subprocess.Popen(
                [self._build.python, "-c", _LAUNCH, str(self._suite.folder)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                cwd=self._scratch,
                env={**inherited, **self._build.variables, **padding, **_LOG_ENCODING},
                text=True,
            )
        return self._process

    def stop(self, wait: float = _EXIT_SECONDS) -> None:
        process, self._process = self._process, None
        if process is None:
            return
        with contextlib.suppress(OSError), process:
            try:
                process.communicate(timeout=wait)
            except subprocess.TimeoutExpired:
                pass
            finally:
                process.kill()
