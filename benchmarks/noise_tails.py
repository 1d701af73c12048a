"""Counts the noise source's samples beyond each σ, against the Gaussian's own tail."""

from __future__ import annotations

import argparse
import sys

import numpy as np
from scipy import stats

from polarbench.components.channels.noise import noisy_bpsk

THRESHOLDS = np.array([4, 4.5, 5, 5.5, 6, 6.5])
_BLOCK = 1 << 17
_ROW = 1 << 11


def count_tails(samples: float, seed: int) -> tuple[int, np.ndarray]:
    rng, zeros = np.random.default_rng(seed), np.zeros((_BLOCK // _ROW, _ROW), np.uint8)
    blocks, beyond = int(np.ceil(samples / _BLOCK)), np.zeros(len(THRESHOLDS), np.int64)
    for _ in range(blocks):
        noise = noisy_bpsk(zeros, 0.0, 1.0, rng)
        rare = np.abs(noise[np.abs(noise, out=noise).max(axis=1) > THRESHOLDS[0]])
        beyond += (rare[rare > THRESHOLDS[0], None] > THRESHOLDS).sum(axis=0)
    return blocks * _BLOCK, beyond


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=float, default=5e10)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    total, beyond = count_tails(arguments.samples, arguments.seed)
    print(f"{total:.3g} samples\n| beyond | expected | counted | p |\n| --- | --- | --- | --- |")
    worst = 1.0
    for threshold, count in zip(THRESHOLDS, beyond, strict=True):
        law = stats.poisson(2 * stats.norm.sf(threshold) * total)
        p = min(1.0, 2 * min(law.cdf(count), law.sf(count - 1)))
        print(f"| {threshold:g} σ | {law.mean():.1f} | {count} | {p:.2f} |")
        worst = min(worst, p)
    sys.exit(bool(worst < 1e-3))


if __name__ == "__main__":
    main()
