"""Truths in closed form."""

from __future__ import annotations

import math

import numpy as np
from scipy import integrate, stats

from benchmarks.rare.link import Effort, Link, option
from benchmarks.rare.records import Truth


def counted(errors: int, frames: int, source: str) -> Truth:
    low, high = stats.chi2.ppf([0.025, 0.975], [2 * errors, 2 * errors + 2]) / 2
    return Truth(errors / frames, (high - low) / (2 * errors), f"{errors} errors, {source}")


def binomial_tail(link: Link, _: Effort) -> Truth:
    """Of a bounded-distance decoder, or of uncoded BPSK."""
    if link.channel == "bsc":
        wrong = link.level
    elif link.channel == "awgn":
        wrong = stats.norm.sf(math.sqrt(2 * link.esn0))
    else:
        wrong = (1 - math.sqrt(link.esn0 / (1 + link.esn0))) / 2
    radius = int(option(link.decoder_spec, "radius", "0"))
    return Truth(stats.binom.sf(radius, link.code.n, wrong), 0.0, "binomial tail")


def uncoded_qam(link: Link, _: Effort) -> Truth:
    """With the max-log demapper, whose signs are those of the nearest point."""
    order = int(option(link.channel, "order"))
    bits = order.bit_length() - 1
    snr = 3 * bits * link.esn0 / (order - 1)

    def symbol_error(power: float) -> float:
        axis = 2 * (1 - order**-0.5) * stats.norm.sf(math.sqrt(power * snr))
        return axis * (2 - axis)

    wrong = symbol_error(1)
    if option(link.channel, "fading"):
        faded = integrate.quad(lambda x: symbol_error(x / snr) * math.exp(-x / snr), 0, 200)
        wrong = faded[0] / snr
    return Truth(stats.binom.sf(0, link.code.n // bits, wrong), 0.0, "symbol error rate")


def erasure_recursion(link: Link, _: Effort) -> Truth:
    """SC on the BEC, without a CRC: Bonferroni's bounds, where half of all guesses are right.

    The chances that two inputs are both erased follow Bastani Parizi and Telatar, "On the
    correlation between polarized BECs" (2013).
    """
    both = np.array([[link.level]])
    while len(both) < link.code.n:
        row, column = both.diagonal()[:, None], both.diagonal()
        wider = np.empty((2 * len(both),) * 2)
        wider[::2, ::2] = both * (2 - both) + 2 * (row - both) * (column - both)
        wider[::2, 1::2] = both * (2 * column - both)
        wider[1::2, ::2] = both * (2 * row - both)
        wider[1::2, 1::2] = both**2
        both = wider
    unfrozen = ~link.code.frozen  # type: ignore[attr-defined]
    both = both[np.ix_(unfrozen, unfrozen)]
    high, overlap = both.trace() / 2, np.triu(both, 1).sum() / 4
    return Truth(high - overlap / 2, overlap / abs(2 * high - overlap), "erasure recursion")
