"""From measurements to verdicts.

A process can be several percent slow all its life, by the luck of its memory layout. So one pair
of processes gives one ratio, however long it runs, and the interval is over fresh pairs.

On that bias: T. Mytkowicz, A. Diwan, M. Hauswirth and P. F. Sweeney, "Producing wrong data without
doing anything obviously wrong!", ASPLOS, 2009.
"""

from __future__ import annotations

import dataclasses
import enum
import math
import statistics
from collections.abc import Sequence

import numpy as np
from scipy import special

RISK = 0.05  # of any wrong verdict on a time, in a whole comparison
# The rest are by judgement, and trade a comparison's time against wrong and unclear verdicts.
# benchmarks/gate.py tries the ones for times, on a loaded machine.
FEWEST_PAIRS = 4
VALUE_TOLERANCE = 0.15  # the share by which errors or memory may rise
_LEAST_SPREAD = 0.005  # a few pairs can agree by luck
_TRIMMED = 0.1  # at each end, so from ten pairs on


class Verdict(enum.StrEnum):
    OK = "ok"
    BETTER = "better"
    WORSE = "worse"
    FAILED = "failed"
    UNCLEAR = "could not tell"
    NOT_COMPARED = "not compared"


@dataclasses.dataclass(frozen=True)
class Finding:
    """Ratios are head over base. Only times have an interval."""

    name: str
    verdict: Verdict
    unit: str = ""
    base: float | None = None
    head: float | None = None
    ratio: float | None = None
    ratio_low: float | None = None
    ratio_high: float | None = None
    pairs: int = 0
    reason: str = ""


@dataclasses.dataclass(frozen=True)
class Rules:
    """A slow-down above `threshold` is not passed, and one below half of it is not named."""

    threshold: float = 0.1
    most_pairs: int = 24


def interval(logs: Sequence[float], risk: float) -> tuple[float, float]:
    """A trimmed mean and its margin, with this risk on each side.

    With h of n values kept, the margin is t·s·√n / h, where s is the standard deviation of the
    Winsorized values, and t is Student's quantile for h - 1 degrees of freedom.

    J. W. Tukey and D. H. McLaughlin, "Less vulnerable confidence and significance procedures for
    location based on a single sample: trimming/Winsorization 1", Sankhyā A 25(3), 1963.
    """
    ordered, cut = np.sort(logs), int(_TRIMMED * len(logs))
    kept = ordered[cut : len(logs) - cut]
    spread = max(np.clip(ordered, kept[0], kept[-1]).std(ddof=1), _LEAST_SPREAD)
    error = spread * math.sqrt(len(logs)) / len(kept)
    return float(kept.mean()), float(-special.stdtrit(len(kept) - 1, risk) * error)


def judge_times(
    name: str, pairs: Sequence[tuple[float, float]], rules: Rules, benchmarks: int
) -> Finding:
    """`pairs` holds base's and head's time in each pair of processes so far."""
    if len(pairs) < FEWEST_PAIRS:
        return Finding(name, Verdict.UNCLEAR, "seconds", pairs=len(pairs), reason="too few times")
    # Every benchmark gets a chance to mislead after every pair, so they all share the risk.
    looks = rules.most_pairs - FEWEST_PAIRS + 1
    logs = [math.log(head / base) for base, head in pairs]
    middle, margin = interval(logs, RISK / (benchmarks * looks))
    low, ratio, high = (math.exp(min(middle + side * margin, 700)) for side in (-1, 0, 1))
    noticeable = 1 + rules.threshold / 2
    if low > noticeable:
        verdict = Verdict.WORSE
    elif high < 1 / noticeable:
        verdict = Verdict.BETTER
    else:
        verdict = Verdict.OK if high < 1 + rules.threshold else Verdict.UNCLEAR
    typical = statistics.median(base for base, _ in pairs)
    return Finding(name, verdict, "seconds", typical, typical * ratio, ratio, low, high, len(pairs))


def _exceeds(value: float, other: float) -> bool:
    return value > other + VALUE_TOLERANCE * abs(other)


def judge_values(name: str, unit: str, pairs: Sequence[tuple[float, float]]) -> Finding:
    """For errors, memory and the like, where less is better."""
    bases, heads = zip(*pairs, strict=True)
    if _exceeds(min(heads), max(bases)):
        verdict = Verdict.WORSE
    elif _exceeds(max(heads), min(bases)):
        verdict = Verdict.UNCLEAR
    else:
        verdict = Verdict.BETTER if _exceeds(min(bases), max(heads)) else Verdict.OK
    base, head = statistics.median(bases), statistics.median(heads)
    ratio = head / base if base > 0 else None
    return Finding(name, verdict, unit, base, head, ratio, pairs=len(pairs))


def overall(findings: Sequence[Finding]) -> Verdict:
    """`WORSE`, `UNCLEAR` or `OK`. Comparing nothing is no pass."""
    verdicts = {each.verdict for each in findings}
    if verdicts & {Verdict.WORSE, Verdict.FAILED}:
        return Verdict.WORSE
    if Verdict.UNCLEAR in verdicts or verdicts <= {Verdict.NOT_COMPARED}:
        return Verdict.UNCLEAR
    return Verdict.OK
