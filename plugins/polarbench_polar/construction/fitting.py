"""Codes of any length: the next power of two, less some bits that are not transmitted."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from typing import TypeVar

import numpy as np

T = TypeVar("T")


@dataclasses.dataclass(frozen=True)
class Fit:
    """Puncturing drops the first bits, of which the decoder then knows nothing. Shortening drops
    the last, which are 0. Either way, the inputs with the same indices must be frozen."""

    n: int
    punctures: bool = False

    @property
    def length(self) -> int:
        return 1 << (self.n - 1).bit_length()

    @property
    def sent(self) -> slice:
        start = self.length - self.n if self.punctures else 0
        return slice(start, start + self.n)

    def usable(self, order: np.ndarray) -> np.ndarray:
        """The inputs of `order` that may carry information."""
        return order[(order >= self.sent.start) & (order < self.sent.stop)]

    def runs(self, sent: T, useless: T, perfect: T) -> tuple[T, T, int]:
        """The root's channels, as two runs: the first, the rest, and the length of the first."""
        if self.n == self.length:
            return sent, sent, 0
        return (useless, sent, self.sent.start) if self.punctures else (sent, perfect, self.n)


def next_runs(
    first: T, rest: T, count: int, half: int, combine: Callable[[T, T], T]
) -> tuple[T, T, int]:
    """A child's channels. Bit i meets bit i + half, so that there are two runs again."""
    if count in (0, 2 * half):
        only = first if count else rest
        combined = combine(only, only)
        return combined, combined, 0
    if count <= half:
        return combine(first, rest), combine(rest, rest), count
    return combine(first, first), combine(first, rest), count - half
