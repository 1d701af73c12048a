"""Measures two builds side by side.

Times taken minutes apart cannot be compared on a shared machine. So both processes stay alive, on
one core, and take turns of a few milliseconds: whatever slows the machine slows both.
"""

from __future__ import annotations

import math
import random
import re
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from polarbench.errors import InputError
from polarbench.gate.judging import Finding, Rules, Verdict, judge_times, judge_values
from polarbench.gate.runner import Build, NoResultError, Runner, Suite

# By judgement, and tried by benchmarks/gate.py: short turns share the machine's load more evenly,
# and more of them take longer.
_TURN_SECONDS = 0.002
_BLOCKS = 10  # of four turns, for one benchmark in one pair of processes
_FEWEST_BLOCKS, _ENOUGH_SECONDS = 3, 0.5  # for slow benchmarks
_VALUE_REPEATS = 3


class _Comparison:
    def __init__(self, base: Runner, head: Runner, tell: Callable[[str], None]) -> None:
        self.base, self.head, self.tell = base, head, tell
        self.findings: dict[str, Finding] = {}
        self.has_told_of_timer = False

    def start(self) -> None:
        self.base.start()
        self.head.start()

    def stop(self) -> None:
        self.base.stop()
        self.head.stop()

    def without_result(self, name: str, error: NoResultError) -> Finding:
        side = "head" if error.runner is self.head else "base"
        if error.trace is None:
            return Finding(name, Verdict.NOT_COMPARED, reason=f"{side} skips it")
        verdict = Verdict.FAILED if side == "head" else Verdict.NOT_COMPARED
        return Finding(name, verdict, reason=f"it fails on {side}:\n{error.trace.rstrip()}")

    def why_not_comparable(self, name: str) -> str | None:
        if name not in self.base.cases:
            return "base lacks it"
        if self.base.cases[name].version != self.head.cases[name].version:
            return "its version differs"
        return None

    def try_alone(self, name: str, reason: str) -> Finding:
        """What cannot be compared must still work on head."""
        try:
            self.head.set_up(name)
            self.head.ask(*(["time", 1] if self.head.cases[name].kind == "time" else ["value"]))
            self.head.ask("tear_down")
        except NoResultError as error:
            return self.without_result(name, error)
        return Finding(name, Verdict.NOT_COMPARED, reason=reason)

    def after_error(self, name: str, error: NoResultError, has_results: bool) -> Finding:
        finding = self.without_result(name, error)
        if error.runner is self.head:
            return finding
        if has_results:  # base can run it, so this is no new benchmark
            return Finding(name, Verdict.UNCLEAR, reason=finding.reason)
        return self.try_alone(name, finding.reason)

    def value(self, runner: Runner, name: str) -> float:
        if runner.cases[name].kind == "peakmemory":
            runner.stop()
        runner.set_up(name)
        value = runner.ask("value")
        runner.ask("tear_down")
        if not math.isfinite(value):
            raise NoResultError(runner, f"Its value is {value}.")
        return value

    def compare_values(self, name: str) -> Finding:
        pairs: list[tuple[float, float]] = []
        for _ in range(_VALUE_REPEATS):  # an alarm must repeat
            try:
                pairs.append((self.value(self.base, name), self.value(self.head, name)))
            except NoResultError as error:
                return self.after_error(name, error, bool(pairs))
            finding = judge_values(name, self.head.cases[name].unit, pairs)
            if finding.verdict != Verdict.WORSE:
                break
        return finding

    def time_pair(self, name: str, core: int) -> tuple[float, float] | None:
        """Base's and head's time in the present processes, unless the timer saw none pass."""
        first, second = random.sample([self.base, self.head], 2)
        for runner in first, second:
            runner.set_up(name, core)
            if runner.ask("replace_coarse_timer") and not self.has_told_of_timer:
                self.tell("Where a benchmark's timer moves in coarse steps, the clock replaces it")
                self.has_told_of_timer = True
        calls = min(runner.ask("calls_that_fill", _TURN_SECONDS) for runner in (first, second))

        blocks: list[tuple[float, float]] = []
        while len(blocks) < _BLOCKS:
            spent = {first: 0.0, second: 0.0}
            for runner in first, second, second, first:  # so that a drift cancels
                spent[runner] += runner.ask("time", calls) / 2
            blocks.append((spent[self.base], spent[self.head]))
            first, second = second, first
            if len(blocks) >= _FEWEST_BLOCKS and 2 * calls * np.sum(blocks) > _ENOUGH_SECONDS:
                break
        for runner in first, second:
            runner.ask("tear_down")
        return _typical([block for block in blocks if min(block) > 0])

    def compare_times(self, names: list[str], rules: Rules) -> None:
        pairs: dict[str, list[tuple[float, float]]] = {name: [] for name in names}
        undecided, first_core = list(names), random.randrange(1024)
        for number in range(rules.most_pairs):
            if not undecided:
                return
            self.tell(f"Pair {number + 1}: timing {len(undecided)} of {len(names)}")
            self.start()
            for name in random.sample(undecided, len(undecided)):
                try:
                    times = self.time_pair(name, first_core + number)
                except NoResultError as error:
                    self.findings[name] = self.after_error(name, error, bool(pairs[name]))
                    undecided.remove(name)
                    continue
                pairs[name] += [times] if times else []
                self.findings[name] = judge_times(name, pairs[name], rules, len(names))
                if self.findings[name].verdict != Verdict.UNCLEAR:
                    undecided.remove(name)
            self.stop()

    def run(self, patterns: Sequence[re.Pattern[str]], rules: Rules) -> list[Finding]:
        self.start()
        try:
            self.head.discover()
            self.base.discover()
        except NoResultError as error:
            return [self.without_result("importing the benchmarks", error)]
        names = [
            name
            for name in self.head.cases | self.base.cases
            if not patterns or any(pattern.search(name) for pattern in patterns)
        ]
        if not names:
            raise InputError("no benchmark matches" if patterns else "there are no benchmarks")

        self.tell(f"Comparing {len(names)} benchmarks")
        for name in names:
            if name not in self.head.cases:
                self.findings[name] = Finding(name, Verdict.NOT_COMPARED, reason="head lacks it")
            elif reason := self.why_not_comparable(name):
                self.findings[name] = self.try_alone(name, reason)
            elif self.head.cases[name].kind != "time":
                self.findings[name] = self.compare_values(name)
        self.compare_times([name for name in names if name not in self.findings], rules)
        return [self.findings[name] for name in names]


def _typical(blocks: list[tuple[float, float]]) -> tuple[float, float] | None:
    """The middle half of the ratios counts, since an interruption strikes one side of a block."""
    if not blocks:
        return None
    base, head = np.transpose(blocks)
    logs, cut = np.sort(np.log(head / base)), (len(blocks) + 1) // 4
    typical = float(np.median(base))
    return typical, typical * math.exp(logs[cut : len(logs) - cut].mean())


def compare_builds(
    base: Build,
    head: Build,
    suite: Suite,
    rules: Rules,
    patterns: Sequence[re.Pattern[str]] = (),
    tell: Callable[[str], None] = lambda _: None,
) -> list[Finding]:
    """A finding for each benchmark whose name matches a pattern, or for all."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        runners = (
            Runner(base, suite, Path(scratch, "base")),
            Runner(head, suite, Path(scratch, "head")),
        )
        comparison = _Comparison(*runners, tell)
        try:
            findings = comparison.run(patterns, rules)
            comparison.stop()
            return findings
        finally:
            for runner in runners:
                runner.stop(wait=0)
