"""Workers, signals, clocks and the CPU's name, where each system has its own way."""

import contextlib
import os
import runpy
import signal
import subprocess
import sys
import time
import types
from unittest import mock

import psutil
import pytest
from stand_ins import Like, pretend

from polarbench.engine import machine, pools
from support import ROOT, wait_until


def as_on_windows(path, monkeypatch):
    """A module's names. What it imports is loaded beforehand, for the real system."""
    runpy.run_path(str(ROOT / path))
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        patch.setitem(sys.modules, "resource", None)
        return runpy.run_path(str(ROOT / path))


def test_a_worker_waits_for_its_parent_though_getppid_never_changes(monkeypatch):
    pretend(monkeypatch, "win32", pools)
    with subprocess.Popen([sys.executable, "-c", "input()"], stdin=subprocess.PIPE) as parent:
        monkeypatch.setattr(pools, "os", Like(os, getppid=lambda: parent.pid))
        monkeypatch.setattr(pools, "time", Like(time, sleep=lambda _: pytest.fail("it polls")))
        parent.stdin.write(b"\n")
        parent.stdin.flush()
        pools._wait_for_end(parent.pid)
        assert parent.poll() is not None
    pools._wait_for_end(parent.pid)  # it may be gone before the worker starts


@pytest.mark.slow
def test_a_worker_does_not_outlive_a_killed_parent():
    script = (
        "import os; from polarbench.engine.pools import new_process; pool = new_process();"
        "print(os.getpid(), pool.submit(os.getpid).result(), flush=True); input()"
    )
    ends = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([sys.executable, "-c", script], **ends) as child:
        parent, worker = (psutil.Process(int(pid)) for pid in child.stdout.readline().split())
        parent.kill()

        def has_ended():
            try:
                return worker.status() == psutil.STATUS_ZOMBIE
            except psutil.NoSuchProcess:
                return True

        try:
            assert wait_until(has_ended, 60)
        finally:
            with contextlib.suppress(psutil.NoSuchProcess):
                worker.kill()


def test_ctrl_break_is_a_request_to_stop(monkeypatch):
    monkeypatch.setattr(signal, "SIGBREAK", 21, raising=False)
    names = as_on_windows("polarbench/errors.py", monkeypatch)
    assert names["STOP_SIGNALS"] == (signal.SIGINT, signal.SIGTERM, 21)


def test_no_benchmark_of_ours_takes_cpu_time_on_windows(monkeypatch):
    tracking = as_on_windows("polarbench/tracking.py", monkeypatch)
    assert tracking["DecoderBenchmark"].timer is time.perf_counter
    assert as_on_windows("benchmarks/clocks.py", monkeypatch)["work_seconds"] is time.perf_counter
    timer = as_on_windows("benchmarks/tracked/parts.py", monkeypatch)["StartUp"].timer
    names = {"sys": Like(sys, platform="win32"), "time": Like(time, perf_counter=lambda: 7.0)}
    assert types.FunctionType(timer.__code__, names)() == 7.0


def test_a_mac_names_its_cpu(monkeypatch):
    def sysctl(command, **_):
        return mock.Mock(stdout={"machdep.cpu.brand_string": "Apple M2\n"}[command[-1]])

    pretend(monkeypatch, "darwin", machine)
    monkeypatch.setattr(machine, "subprocess", Like(subprocess, run=sysctl))
    assert machine.describe()["cpu"] == "Apple M2"


def test_windows_names_its_cpu(monkeypatch):
    values = {"ProcessorNameString": ("AMD Ryzen 7 5800X   ", 1)}
    winreg = mock.MagicMock(QueryValueEx=lambda _, name: values[name])
    pretend(monkeypatch, "win32", machine)
    monkeypatch.setitem(sys.modules, "winreg", winreg)
    assert machine._cpu_name() == "AMD Ryzen 7 5800X"
