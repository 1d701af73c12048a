"""Sets the bounds against plain sampling and convolution, and times a curve of each."""

from __future__ import annotations

import argparse
import math

import numba
import numpy as np
from scipy import optimize, special

import polarbench
from benchmarks.clocks import work_seconds
from polarbench.analysis.bounds.converse import tilt_to_threshold
from polarbench.analysis.bounds.laws import Llrs

SIZES = (
    *((16, k) for k in (2, 8, 12)),
    *((32, k) for k in (4, 16, 21, 28)),
    *((128, k) for k in (8, 64, 106, 124)),
    *((1024, k) for k in (32, 512, 1020)),
    *((65536, k) for k in (64, 32768, 62000, 65520)),
)
FERS = (0.3, 1e-2, 1e-4, 1e-8, 1e-16)
MOST_COUNTED_CHECKS = 256
CELL = 0.05  # in nats. Sharing weights between cells makes a long tail a few percent too heavy


@numba.njit
def _count_rivals(steps: np.ndarray) -> float:
    """The other words as likely as the one sent: sets of whole LLRs with a sum of 0 or less."""
    words = np.zeros(1 - steps[steps < 0].sum())
    words[0] = 1
    for cost in np.abs(steps):
        for total in range(len(words) - 1, cost - 1, -1):
            words[total] += words[total - cost]
    # Off the grid, half of the words that tie are better. The word sent is among them.
    return words.sum() - words[-1] / 2 - 0.5


def _log_shares_by_saddlepoint(counts: np.ndarray, llrs: np.ndarray, start: float) -> np.ndarray:
    """Their share of all words in long frames, each with its own saddlepoint."""
    s = np.full((len(counts), 1), start)
    for _ in range(5):
        flips = special.expit(-s * llrs)
        curvature = (counts * flips * (1 - flips)) @ llrs**2
        s += ((counts * flips) @ llrs / curvature)[:, None]
    chernoff = (counts * (np.logaddexp(0, -s * llrs) - math.log(2))).sum(axis=1)
    return chernoff + np.log(special.erfcx(s[:, 0] * np.sqrt(curvature / 2)) / 2)


def _llr_law(n: int, k: int, snr: float, grid: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """LLRs on a grid from -1 to 1, stretched to hold them all, and their log probabilities."""
    mean = 4 * k / n * 10 ** (snr / 10)
    llrs = grid * (mean + 8 * math.sqrt(2 * mean))
    return llrs, special.log_softmax(-((llrs - mean) ** 2) / (4 * mean))


class Sample:
    """Frames as histograms of their LLRs, drawn where errors are common, with their weights."""

    def __init__(self, n: int, k: int, snr: float, frames: int, s: float, tilt: float) -> None:
        """Any `s` and `tilt` give the same expectation, and good ones a small variance."""
        self.steps = np.arange(-399, 400, 2)
        self.llrs, self.log_p = _llr_law(n, k, snr, self.steps / 399)
        log_q = special.log_softmax(self.log_p + tilt * np.logaddexp(0, -s * self.llrs))
        self.counts = np.random.default_rng(0).multinomial(n, np.exp(log_q), frames)
        self.log_weights = self.counts @ (self.log_p - log_q) - math.log(frames)


def sampled_rcu(n: int, k: int, snr: float, frames: int) -> float:
    llrs, log_p = _llr_law(n, k, snr, np.linspace(-1, 1, 400))

    def log_gallager_bound(rho: float) -> float:
        tilted = log_p + rho * np.logaddexp(0, -llrs / (1 + rho))
        return n * special.logsumexp(tilted) - rho * (n - k) * math.log(2)

    rho = optimize.minimize_scalar(log_gallager_bound, bounds=(0, 1)).x
    sample = Sample(n, k, snr, frames, 1 / (1 + rho), rho)
    if n - k <= MOST_COUNTED_CHECKS:
        rivals = [_count_rivals(np.repeat(sample.steps, row)) for row in sample.counts]
        logs = np.log(np.maximum(rivals, 1e-300)) - n * math.log(2)
    else:
        logs = _log_shares_by_saddlepoint(sample.counts, sample.llrs, 1 / (1 + rho))
    floor = (2**k - 1) / 2**n  # for drawing the very word sent
    terms = np.minimum(math.log(2**k - 1) + logs, math.log1p(-floor))
    return floor + float(np.exp(terms + sample.log_weights).sum())


def sampled_converse(n: int, k: int, snr: float, frames: int) -> float:
    """The misses of the best test of W against Q whose false alarms are 2^-k."""
    tilt = tilt_to_threshold(Llrs(k / n * 10 ** (snr / 10)), n, k)
    sample = Sample(n, k, snr, frames, 1, tilt)
    ratios = sample.counts @ (math.log(2) - np.logaddexp(0, -sample.llrs))
    order = np.argsort(-ratios)
    alarms = np.logaddexp.accumulate((sample.log_weights - ratios)[order])
    return float(np.exp(sample.log_weights[order][alarms > -k * math.log(2)]).sum())


def _convolved(one: np.ndarray, n: int) -> np.ndarray:
    """Directly, so that the tails keep their digits. The last cell holds all that lies beyond."""
    if n == 1:
        return one
    half = _convolved(one, n // 2)
    both = np.convolve(np.convolve(half, half), one) if n % 2 else np.convolve(half, half)
    return np.append(both[: len(one) - 1], both[len(one) - 1 :].sum())


def convolved_converse(n: int, k: int, snr: float, s: float = 1) -> float:
    """The same without sampling, for few checks. Q ∝ (W(y|0)^s + W(y|1)^s)^(1/s)."""
    llrs, log_p = _llr_law(n, k, snr, np.linspace(-1, 1, 20001))
    q_over_p = np.logaddexp(0, -s * llrs) / s
    last = round(
        ((n - k) * math.log(2) + 4) / s / CELL + 10 ** (snr / 10) * min(4 * k, n - k) / CELL
    )
    cells, shares = np.divmod(np.minimum(q_over_p / CELL, last), 1)

    def total(weights: np.ndarray) -> np.ndarray:
        one = np.bincount(cells.astype(int), weights * (1 - shares), last + 2)
        one += np.bincount(cells.astype(int) + 1, weights * shares, last + 2)
        return _convolved(one[:-1], n)

    misses = np.cumsum(total(np.exp(log_p))[::-1])[::-1][1:]
    with np.errstate(over="ignore", invalid="ignore"):  # only in the last cell
        alarms = np.cumsum(total(2 * special.softmax(log_p + q_over_p))[:-1])
    return float(np.interp(2.0 ** (n - k), alarms, misses))


def plain_converse(n: int, k: int, snr: float, frames: int) -> float:
    if n - k <= MOST_COUNTED_CHECKS:
        return convolved_converse(n, k, snr)
    return sampled_converse(n, k, snr, frames)


PLAIN = {"rcu": sampled_rcu, "meta-converse": plain_converse}


def snr_for(n: int, k: int, fer: float) -> float:
    """Where the meta-converse is `fer`."""
    return optimize.brentq(
        lambda snr: polarbench.bound("meta-converse", n=n, k=k, snr=snr) - fer, -20, 30, xtol=1e-4
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=4000)
    parser.add_argument("--lengths", type=int, nargs="+", default=[32, 65536])
    arguments = parser.parse_args()

    print("Ours over the plain value, where the meta-converse is", *FERS)
    print("| n, k | bound | ratios | CPU seconds for 25 points |\n| --- | --- | --- | --- |")
    for n, k in (size for size in SIZES if size[0] in arguments.lengths):
        levels = [snr_for(n, k, fer) for fer in FERS]
        for kind, plain in PLAIN.items():
            start = work_seconds()
            polarbench.bound(kind, n=n, k=k, snr=np.linspace(levels[0], levels[3], 25))
            seconds = work_seconds() - start
            ours = np.asarray(polarbench.bound(kind, n=n, k=k, snr=levels))
            ratios = ours / [plain(n, k, snr, arguments.frames) for snr in levels]
            shown = " ".join(f"{ratio:.2f}" for ratio in ratios)
            print(f"| {n}, {k} | {kind} | {shown} | {seconds:.2f} |", flush=True)


if __name__ == "__main__":
    main()
