"""A real `dask scheduler` and `dask worker` processes on loopback, for benchmarks and tests."""

from __future__ import annotations

import contextlib
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

_LOOPBACK = "--host 127.0.0.1 --no-dashboard --dashboard-address 127.0.0.1:0"
_START_SECONDS = 120


class Cluster:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self.processes: list[subprocess.Popen[bytes]] = []
        self.scheduler = self._start("scheduler --port 0 --scheduler-file scheduler.json")

    def _start(self, line: str, **environment: str) -> subprocess.Popen[bytes]:
        command = [sys.executable, "-m", "dask", *line.split(), *_LOOPBACK.split()]
        quiet, variables = subprocess.DEVNULL, os.environ | environment
        self.processes.append(
            subprocess.Popen(command, cwd=self._folder, env=variables, stdout=quiet, stderr=quiet)
        )
        return self.processes[-1]

    @property
    def address(self) -> str:
        deadline = time.monotonic() + _START_SECONDS
        while self.scheduler.poll() is None and time.monotonic() < deadline:
            with contextlib.suppress(OSError, ValueError):
                return json.loads((self._folder / "scheduler.json").read_text())["address"]
            time.sleep(0.05)
        raise RuntimeError("the scheduler did not start")

    def add_worker(self, nanny: bool = False, **environment: str) -> subprocess.Popen[bytes]:
        """Dask's default, a nanny, starts the worker as its child and with its own settings."""
        flag = "--nanny" if nanny else "--no-nanny"
        return self._start(f"worker {self.address} --nthreads 1 {flag}", **environment)

    @contextlib.contextmanager
    def paused(self) -> Iterator[None]:
        import psutil

        parents = [psutil.Process(process.pid) for process in self.processes]
        everyone = parents + [child for parent in parents for child in parent.children()]
        try:
            for process in everyone:
                process.suspend()
            yield
        finally:
            for process in everyone:
                process.resume()


@contextlib.contextmanager
def local_cluster(workers: int, nanny: bool = False) -> Iterator[Cluster]:
    """The workers may still be on their way."""
    with tempfile.TemporaryDirectory() as folder:
        cluster = Cluster(Path(folder))
        try:
            for _ in range(workers):
                cluster.add_worker(nanny)
            yield cluster
        finally:
            for process in cluster.processes:
                process.kill()
                process.wait()
