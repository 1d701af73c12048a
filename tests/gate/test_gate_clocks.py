"""Coarse timers, time limits and the log. No test judges real time."""

import sys
from pathlib import Path

import pytest

from polarbench.gate.comparison import compare_builds
from polarbench.gate.judging import Rules
from polarbench.gate.runner import Build, Runner, Suite
from support import write

TICKING = """
    import os, time

    now = 0.0
    time.perf_counter = lambda: now

    def process_time_on_windows():
        global now
        now += 1e-3  # so that time passes for whoever watches it
        return now // 0.015625 * 0.015625

    def time_it():
        global now
        now += float(os.environ["COST"])

    time_it.timer = process_time_on_windows
"""
CACHED = """
    class Own:
        timeout = 30

        def setup_cache(self):
            pass

        setup_cache.timeout = 900

        def track_it(self):
            return 1

    class Shared:
        def setup_cache(self):
            pass

        def track_short(self):
            return 1

        def track_long(self):
            return 1

        track_short.timeout, track_long.timeout = 40, 700
"""


def suite(source):
    Path("suite").mkdir()
    write("suite/__init__.py", source)
    return Suite(Path("suite").absolute())


def test_a_slow_down_within_one_tick_of_the_timer_is_named():
    base, head = (Build("", sys.executable, {"COST": cost}) for cost in ("0.003", "0.0039"))
    said = []
    (found,) = compare_builds(base, head, suite(TICKING), Rules(most_pairs=4), tell=said.append)
    assert (found.verdict, found.ratio) == ("worse", pytest.approx(1.3, rel=0.005))
    assert sum("the clock replaces it" in line for line in said) == 1


def test_setup_cache_gets_the_time_that_asv_gives_it(tmp_path, monkeypatch):
    runner, limits, ask = (
        Runner(Build("", sys.executable), suite(CACHED), tmp_path / "a"),
        [],
        Runner.ask,
    )

    def noted(self, request, *arguments):
        limits.append((request, self._timeout))
        return ask(self, request, *arguments)

    try:
        runner.discover()
        monkeypatch.setattr(Runner, "ask", noted)
        runner.set_up("Own.track_it")
        runner.set_up("Shared.track_short")
    finally:
        runner.stop()
    assert limits == [("fill_cache", 900), ("set_up", 30), ("fill_cache", 700), ("set_up", 40)]


def test_a_benchmark_may_print_any_letter_whatever_the_code_page(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", "cp1252")
    source = "print(chr(0x3C3))\ndef track_it(): return 1"
    runner = Runner(Build("", sys.executable), suite(source), tmp_path / "a")
    try:
        runner.discover()
    finally:
        runner.stop()
    assert "σ" in (tmp_path / "a" / "worker.log").read_text("utf-8")
