"""The codes for uplink control information of 1 to 11 bits (TS 38.212, 5.3.3)."""

from __future__ import annotations

import numpy as np

from polarbench import Code

LARGEST = 11
LARGEST_REPEATED = 2
_LENGTH = 32
# The columns of table 5.3.3.3-1, with the first row in the top bit.
_BASIS = (
    *(0xFFFFFFFF, 0xCC95A5D2, 0x5A7089BE, 0x39CC64B6, 0x07C3E38E, 0x003FF07E),
    *(0x2671B8CE, 0x0DAF22D6, 0x371843BE, 0x62ED85B2, 0xFFFF0F42),
)
# Tables 5.3.3.1-1 and 5.3.3.2-1 for QPSK: the payload bits that each transmitted bit sums.
_ON_QPSK = {1: [[1, 1]], 2: [[1, 0, 1, 1, 0, 1], [0, 1, 1, 0, 1, 1]]}


class SmallBlock(Code):
    """One turn of the word, which rate matching repeats or cuts (5.4.3).

    The placeholders are as scrambling leaves them (TS 38.211, 6.3.1.1): a y repeats the bit before
    it, and an x is 1, which puts the symbol at a corner of the constellation.
    """

    name = "nr-small-block"
    family = "linear"
    thread_safe = True

    def __init__(self, k: int, bits_per_symbol: int) -> None:
        if k > LARGEST_REPEATED:
            rows = np.array(_BASIS[:k])[:, None] >> np.arange(_LENGTH)[::-1] & 1
        else:
            pairs = np.reshape(_ON_QPSK[k], (k, -1, 2))
            rows = np.pad(pairs, [(0, 0), (0, 0), (0, max(bits_per_symbol - 2, 0))]).reshape(k, -1)
        super().__init__(rows.shape[1], k)
        self._rows = rows.astype(np.uint8)
        self._placeholders = ~rows.any(axis=0)

    def encode_batch(self, payload: np.ndarray) -> np.ndarray:
        return payload @ self._rows & 1 | self._placeholders
