"""One trial's frames: random codewords and noise go in, and the number of wrong bits comes out."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Iterator

import numpy as np

from polarbench import Link
from polarbench_rare.table import NoiseTable

_BATCH_BITS = 1 << 18  # a batch's arrays then stay in the second cache
_FEWEST_WORDS, _MOST_WORDS = 64, 2048  # more would cost as much to encode as a trial to decode
# On QAM a few words cause most failures. On a symmetric channel the word matters only to ties.
_WORD_BITS = 1 << 21, 1 << 19
_LEAST_FALSE_ACCEPTANCE = 2.0**-12  # that of a 12-bit CRC; a longer one would need too long a walk


@dataclasses.dataclass
class Frames:
    noise: np.ndarray
    """(frames, symbols, deviates of a symbol)"""
    words: np.ndarray
    """Which of the trial's codewords was sent."""
    bit_errors: np.ndarray
    """-1 where an adaptive decoder's first stage failed, and yet the frame ended right."""

    def __len__(self) -> int:
        return len(self.words)

    def __getitem__(self, rows: np.ndarray | slice) -> Frames:
        return Frames(self.noise[rows], self.words[rows], self.bit_errors[rows])

    def take(self, proposed: Frames) -> np.ndarray:
        """Move to those proposals that fail. Returns their rows."""
        rows = np.flatnonzero(proposed.bit_errors)
        self.noise[rows], self.bit_errors[rows] = proposed.noise[rows], proposed.bit_errors[rows]
        return rows

    @classmethod
    def joined(cls, parts: Iterable[Frames]) -> Frames:
        return cls(*map(np.concatenate, zip(*(vars(each).values() for each in parts), strict=True)))


class Simulator:
    """A trial's codewords are drawn once. Since they are random, that adds no bias."""

    def __init__(self, link: Link, table: NoiseTable, rng: np.random.Generator) -> None:
        self.link, self.table, self.rng, self.n = link, table, rng, link.code.n
        wanted = min(_WORD_BITS[table.is_symmetric] // self.n, _MOST_WORDS)
        self.payloads, self.bits = link.random_words(max(wanted, _FEWEST_WORDS), rng)
        # Where all labels fare alike, one label's cells will do.
        self.labels = table.labels(self.bits) * (not table.is_symmetric)
        self.batch = min(max(_BATCH_BITS // self.n, 32), 2048)
        self.counts_first_stage_failures = link.decoder.fer_by_luck(1.0) >= _LEAST_FALSE_ACCEPTANCE
        """An adaptive decoder's wrong first word may pass a short CRC, and no tilt makes that
        likelier. So every failure of the first stage counts, until the end of a trial."""

    def batches(self, frames: int) -> Iterator[int]:
        return (min(self.batch, frames - start) for start in range(0, frames, self.batch))

    def random_words(self, shape: int | tuple[int, ...]) -> np.ndarray:
        return self.rng.integers(len(self.bits), size=shape)

    def llrs(self, noise: np.ndarray, words: np.ndarray) -> np.ndarray:
        return self.link.noise.llrs(self.bits[words], noise)

    def bit_errors(self, llrs: np.ndarray, words: np.ndarray) -> np.ndarray:
        details: dict[str, np.ndarray] = {}
        payloads = self.link.decode(llrs, details if self.counts_first_stage_failures else None)
        is_wrong = np.packbits(payloads != self.payloads[words], axis=1)
        errors = np.bitwise_count(is_wrong).sum(axis=1, dtype=np.int64)
        retries = details.get("retries", details.get("iterations", 1) - 1)
        has_failed_first = details.get("needed_list", retries) > 0
        return errors - (errors == 0) * has_failed_first

    def decoded(self, noise: np.ndarray, words: np.ndarray) -> Frames:
        return Frames(noise, words, self.bit_errors(self.llrs(noise, words), words))

    def failures(self, noise: np.ndarray, words: np.ndarray) -> Frames:
        frames = self.decoded(noise, words)
        return frames[frames.bit_errors != 0]

    def bit_places(self, noise: np.ndarray, words: np.ndarray) -> np.ndarray:
        """(n, frames) places in the table."""
        return self.table.bit_places(noise, self.labels[words])[: self.n]
