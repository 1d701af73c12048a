"""Which of two entries is better at a noise level, and by how much."""

from __future__ import annotations

import dataclasses
import itertools
import math

from polarbench.analysis.evidence import (
    COUNTS,
    ESTIMATES,
    best_known,
    counted,
    rests_on_estimate,
    rough_lower_end,
)
from polarbench.intervals import TAIL
from polarbench.io.curves import Rate
from polarbench.results.records import Point, Run

# Both shares are by judgement, and tests/analysis simulates the rate of false verdicts with them.
# On one code, two tests share the chance of a false verdict. The paired one is mostly the sharper.
_PAIRED_SHARE = 0.8
# Estimates are a second try after the counts, whose exact tests leave part of their chance unused.
_ESTIMATES_SHARE = 0.4


@dataclasses.dataclass(frozen=True)
class Verdict:
    """`better` has the lower FER; that means something only if `distinguishable`."""

    level: float
    better: str
    worse: str
    distinguishable: bool
    # The worse FER over the better one. None where that is unknown or unbounded.
    ratio: float | None
    ratio_low: float
    ratio_high: float | None
    # Only for two decoders on one code, from the frames that both decoded.
    shared_frames: int | None = None
    only_better_failed: int | None = None
    only_worse_failed: int | None = None
    p_value: float | None = None
    # The test that told them apart: paired or unpaired.
    test: str | None = None
    # What the order and the ratio rest on.
    basis: str = COUNTS


_Ratio = tuple[float | None, float, float | None]  # and its two ends


def _ratio(better: Rate, worse: Rate) -> _Ratio:
    """The ratio w/b, and its interval by the method of variance estimates recovery (MOVER).

    On a log scale, the lower end is w - b - √((w - w_low)² + (b_high - b)²), and the upper end is
    w - b + √((w_high - w)² + (b - b_low)²).

    G. Y. Zou and A. Donner, "Construction of confidence limits about effect measures: a general
    approach", Statistics in Medicine 27, 2008.
    """
    (b_low, b_high), (w_low, w_high) = better.ends, worse.ends
    if not (b_low and w_low):
        return None, w_low / b_high, w_high / b_low if b_low else None
    ratio = worse.value / better.value
    down = math.hypot(math.log(worse.value / w_low), math.log(b_high / better.value))
    up = math.hypot(math.log(w_high / worse.value), math.log(better.value / b_low))
    return ratio, ratio * math.exp(-down), ratio * math.exp(up)


def _discordant(a: Point, b: Point) -> tuple[int, int, int]:
    """The frames that both decoded, and among them those that only a and only b got wrong."""
    shared = only_a = only_b = 0
    for first, second in itertools.product(a.streams, b.streams):
        if first.seed == second.seed:
            end = min(first.listed_frames, second.listed_frames)
            wrong_a, wrong_b = ({f for f in s.error_frames if f < end} for s in (first, second))
            shared += end
            only_a += len(wrong_a - wrong_b)
            only_b += len(wrong_b - wrong_a)
    return shared, only_a, only_b


def sign_test(first: int, second: int) -> float:
    """The two-sided p-value of McNemar's exact test, from the frames that only one side got wrong.

    p = 2·P[X ≤ min(first, second)], for X ~ Binomial(first + second, ½).

    Q. McNemar, "Note on the sampling error of the difference between correlated proportions or
    percentages", Psychometrika 12(2), 1947.
    """
    from scipy.special import bdtr

    return min(1.0, 2 * float(bdtr(min(first, second), first + second, 0.5)))


def _lies_below(a: Point, b: Point, chance: float) -> bool:
    """Whether a's exact interval lies below b's, which holds however their errors are related."""
    tail = chance / 4  # two intervals, with two ends each
    return counted(a, tail).ends[1] < counted(b, tail).ends[0]


def _by_counts(a: Point, b: Point, tail: float) -> Verdict:
    if (a.fer or 0.0) > (b.fer or 0.0):
        a, b = b, a
    shared, only_a, only_b = _discordant(a, b) if a.code_id == b.code_id else (0, 0, 0)
    if not shared:
        ratio, low, high = _ratio(counted(a, tail), counted(b, tail))
        test = "unpaired" if low > 1 else None
        return Verdict(float(a.level), a.label, b.label, low > 1, ratio, low, high, test=test)

    p_value = sign_test(only_a, only_b)
    is_paired_win = p_value < 2 * tail * _PAIRED_SHARE
    is_unpaired_win = _lies_below(a, b, 2 * tail * (1 - _PAIRED_SHARE))
    test = "paired" if is_paired_win else "unpaired" if is_unpaired_win else None
    if is_paired_win and only_a > only_b:
        if is_unpaired_win:  # the two tests contradict each other
            test = None
        else:
            a, b, only_a, only_b = b, a, only_b, only_a
    ratio, low, high = _ratio(counted(a, tail), counted(b, tail))
    paired = shared, only_a, only_b, p_value
    return Verdict(float(a.level), a.label, b.label, bool(test), ratio, low, high, *paired, test)


def _on_estimates(counts: Verdict, better: Point, worse: Point, ratio: _Ratio) -> Verdict:
    alone = counts.only_better_failed, counts.only_worse_failed
    only_a, only_b = alone if better.label == counts.better else alone[::-1]
    value, low, high = ratio
    return dataclasses.replace(
        Verdict(float(better.level), better.label, worse.label, low > 1, value, low, high),
        shared_frames=counts.shared_frames,
        only_better_failed=only_a,
        only_worse_failed=only_b,
        p_value=counts.p_value,
        test="unpaired" if low > 1 else None,
        basis=ESTIMATES,
    )


def judge(a: Point, b: Point, comparisons: int = 1) -> Verdict:
    """The chance of a false verdict is 5% over all `comparisons` together (Bonferroni)."""
    tail = TAIL / comparisons
    verdict = counts = _by_counts(a, b, tail)
    if counts.distinguishable or not (a.estimate or b.estimate):
        return counts
    tail *= _ESTIMATES_SHARE
    a, b = sorted((a, b), key=lambda point: best_known(point).value)
    if rests_on_estimate(a) or rests_on_estimate(b):
        verdict = _on_estimates(counts, a, b, _ratio(best_known(a, tail), best_known(b, tail)))
    # An estimate that may be too low can still show that its entry is the worse.
    for better, worse in () if verdict.distinguishable else ((a, b), (b, a)):
        if (least := rough_lower_end(worse, tail) / best_known(better, tail).ends[1]) > 1:
            return _on_estimates(counts, better, worse, (None, least, None))
    return verdict


def points_by_level(run: Run) -> list[list[Point]]:
    """Those that can be compared, from the noisiest level on."""
    groups = {label: index for index, labels in enumerate(run.comparable()) for label in labels}
    levels: dict[tuple[float, int], list[Point]] = {}
    for point in sorted(run.points, key=lambda point: point.level.quality):
        if point.frames:
            levels.setdefault((point.level, groups[point.label]), []).append(point)
    return list(levels.values())


def verdicts(run: Run) -> list[Verdict]:
    """Every pair of comparable entries, at every level that they share."""
    return [
        judge(a, b, math.comb(len(points), 2))
        for points in points_by_level(run)
        for a, b in itertools.combinations(points, 2)
    ]
