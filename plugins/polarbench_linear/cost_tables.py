"""The cost of a packed pattern of errors, from a table for each of its bytes.

A word's cost is its correlation discrepancy: the sum of |LLR| where it differs from the hard
decisions. The likeliest word has the lowest.
"""

from __future__ import annotations

import numpy as np

from polarbench import simd
from polarbench.simd import Pointer


def cost_tables(words: int) -> np.ndarray:
    return np.zeros(8 * words * 256)


@simd.inline
def enter_cost(tables: Pointer, bit: int, cost: float) -> None:
    """Bits are entered in rising order."""
    table, known = tables + 256 * (bit >> 3), 1 << (bit & 7)
    for value in range(known):
        table[known + value] = table[value] + cost


@simd.inline
def cost_of_word(tables: Pointer, word: int, errors: int) -> float:
    cost = 0.0
    for octet in range(8):
        cost += tables[256 * (8 * word + octet) + (errors >> 8 * octet & 255)]
    return cost
