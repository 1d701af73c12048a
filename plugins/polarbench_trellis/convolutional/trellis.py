"""A trellis as the decoders number it.

Their register has the newest bit lowest, which is the reverse of a generator's taps. A branch is
a register: it leads from the state `branch >> 1` to the state of its low `memory` bits. Its label
has output j in bit j.
"""

from __future__ import annotations

import dataclasses

import numpy as np

from polarbench_trellis.convolutional.code import ConvolutionalCode


def reversed_bits(count: int) -> np.ndarray:
    """Each number of `count` bits, read backwards."""
    return np.arange(1 << count).reshape([2] * count).T.ravel()


@dataclasses.dataclass(frozen=True)
class Trellis:
    memory: int
    labels: np.ndarray
    inputs: np.ndarray
    """The bit of the block that each branch stands for."""
    end_costs: np.ndarray
    """0 for a state in which a path may end, and else infinity."""

    @classmethod
    def of(cls, code: ConvolutionalCode, least_memory: int = 1) -> Trellis:
        """A longer register than the code's has the same paths, since nothing taps the rest."""
        memory = max(code.memory, least_memory)
        taps = reversed_bits(code.memory + 1)[[*code.generators, code.feedback]]
        bits = (np.bitwise_count(np.arange(2 << memory)[:, None] & taps) & 1).astype(np.uint8)
        labels = np.packbits(bits[:, :-1], axis=1, bitorder="little").ravel()
        is_barred = (np.arange(1 << memory) % (1 << code.memory) > 0) & (code.ending == "zero")
        end_costs = np.where(is_barred, np.inf, 0).astype(np.float32)
        return cls(memory, labels, bits[:, -1].copy(), end_costs)
