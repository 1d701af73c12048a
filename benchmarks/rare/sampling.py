"""Truths by sampling with the real decoder, from proposals that are fixed beforehand."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from benchmarks.rare.formulas import counted
from benchmarks.rare.light_words import light_words
from benchmarks.rare.link import Effort, Link
from benchmarks.rare.ordered_statistics import Basis
from benchmarks.rare.records import Truth
from benchmarks.rare.tilts import tilt_of

_BATCH = 2048
_COUNTED_ERRORS = 300  # for an interval of ±12%


def _mean(
    draw: Callable[[], np.ndarray], frames: float, error: float, beside: float = 0
) -> tuple[float, float]:
    """With a 95% half-width, which allows for one more of the largest values.

    `error` is relative to the mean plus `beside`.
    """
    total = squares = largest = 0.0
    for count in range(_BATCH, max(int(frames), _BATCH) + 1, _BATCH):
        values = draw()
        total, squares = total + values.sum(), squares + values @ values
        largest = max(largest, values.max())
        width = (1.96 * math.sqrt(max(squares - total**2 / count, 0)) + largest) / count
        goal = error * (total / count + beside)
        is_hopeless = count > frames / 8 and width > 15 * goal
        if is_hopeless or (count > frames / 50 and width < goal):
            break
    return total / count, width


def union_sampler(link: Link, effort: Effort) -> Truth:
    """For maximum likelihood, and for OSD on AWGN.

    A codeword is drawn by its term of the union bound, and the noise is tilted towards it. The
    frame counts if the decoder is off by just that word, so no failure counts twice (Karp and Luby,
    1983). Weights are bounded, as that word is the likelier. OSD's misses are added apart.
    """
    n, rng = link.code.n, np.random.default_rng(0)
    tilt, (words, unlisted) = tilt_of(link), light_words(link.code)
    basis = Basis(link) if link.decoder_spec.startswith("osd") else None
    parameters = tilt.bhattacharyya_of(words)
    ladder = parameters.cumsum()

    def draw() -> np.ndarray:
        picks = np.searchsorted(ladder, ladder[-1] * rng.random(_BATCH))
        _, sent = link.random_frames(_BATCH, rng)
        llrs, logs = tilt.towards(sent, words[picks], rng)
        hits = (link.code.encode_batch(link.decoder.decode(llrs)) ^ sent == words[picks]).all(1)
        if basis:
            hits[hits] = ~basis.misses(sent[hits], llrs[hits])
        return np.exp(np.where(hits, logs, -np.inf)) * ladder[-1] / parameters[picks]

    listed, width = _mean(draw, effort.bits / n / 4, effort.error)
    # Heavier words do less harm for their term, so this is on the high side.
    rest = listed * (unlisted @ tilt.bhattacharyya ** np.arange(n + 1)) / ladder[-1]
    weights = words.sum(axis=1)
    source = f"union sampler, {(weights == weights.min()).sum()} listed of weight {weights.min()}"
    own = own_width = 0.0
    if basis:
        frames = effort.bits / n / 20
        own, own_width = _mean(lambda: basis.draw(_BATCH // 4, rng), frames, effort.error, listed)
        source += f"; {own / (own + listed):.0%} from order statistics"
    fer = listed + own + rest / 2
    return Truth(fer, (math.hypot(width, own_width) + rest / 2) / fer if fer else math.inf, source)


def plain_count(link: Link, _: Effort) -> Truth:
    """For a decoder so fast that it can be counted."""
    rng, errors, frames = np.random.default_rng(0), 0, 0
    while errors < _COUNTED_ERRORS:
        payloads, sent = link.random_frames(_BATCH, rng)
        errors += int(link.fails(payloads, link.transmit(sent, rng)).sum())
        frames += _BATCH
    return counted(errors, frames, "counted")


def tilted_count(link: Link, effort: Effort) -> Truth:
    """For any decoder of a code so short that a few bits, tilted at random, meet every failure.

    The true channel is part of each bit's mixture, which bounds the weights (Hesterberg, 1995).
    """
    n, rng, tilt = link.code.n, np.random.default_rng(0), tilt_of(link)

    def draw(share: float) -> np.ndarray:
        payloads, sent = link.random_frames(_BATCH, rng)
        llrs, logs = tilt.scattered(sent, share, rng)
        return np.exp(logs, dtype=float) * link.fails(payloads, llrs)

    def worth(share: float) -> float:
        values = np.concatenate([draw(share) for _ in range(1 + int(frames / 100 / _BATCH))])
        return values.sum() ** 2 / (values @ values) if values.any() else 0

    frames = effort.bits / n
    share = max((0.04, 0.07, 0.1, 0.15, 0.2, 0.3), key=worth)
    fer, width = _mean(lambda: draw(share), frames, effort.error)
    return Truth(fer, width / fer if fer else math.inf, "tilted count")
