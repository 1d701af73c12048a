"""One polar code block of 5G NR: its length, rate matching and inputs. Clauses are TS 38.212's."""

from __future__ import annotations

import math

import numpy as np

from polarbench import InputError
from polarbench_nr.polar_tables import CRC_INTERLEAVER, SUB_BLOCKS
from polarbench_polar import nr_order

MAX_SENT = 8192  # 5.4.1.3
_SHORTEST = 32  # 5.3.1
_REGISTER_CELLS = 5  # 5.3.1.2: the cyclic shift register of the parity-check bits
_MIN_WEIGHT_CHECK_ABOVE = 192  # 6.3.1.3.1


def _power_from(count: int) -> int:
    return 1 << (count - 1).bit_length()


def _mother_length(bits: int, sent: int, longest: int) -> int:
    """Clause 5.3.1."""
    length = _power_from(sent)
    if 16 * sent <= 9 * length and 16 * bits < 9 * sent:
        length //= 2
    return max(min(length, _power_from(8 * bits), longest), _SHORTEST)


class Block:
    """`bits` bits, CRC included, and `checks` parity-check bits, sent as `sent` bits."""

    def __init__(self, bits: int, checks: int, sent: int, longest: int) -> None:
        if sent > MAX_SENT:
            raise InputError(
                f"a 5G polar block is sent as at most {MAX_SENT} bits (TS 38.212, 5.4.1.3), "
                f"not {sent}: lower n"
            )
        self.length = length = _mother_length(bits, sent, longest)
        order = np.arange(length).reshape(len(SUB_BLOCKS), -1)[list(SUB_BLOCKS)].ravel()
        self.shortened = pre_frozen = order[:0]
        if sent >= length:
            self.sent = np.resize(order, sent)
        elif 16 * bits <= 7 * sent:
            self.sent = order[length - sent :]
            is_lightly_punctured = 4 * sent >= 3 * length
            weak = 3 * length / 4 - sent / 2 if is_lightly_punctured else 9 * length / 16 - sent / 4
            pre_frozen = np.append(order[: length - sent], np.arange(math.ceil(weak)))
        else:
            self.sent = order[:sent]
            self.shortened = pre_frozen = order[sent:]

        ranked = nr_order(length)
        ranked = ranked[~np.isin(ranked, pre_frozen)][: bits + checks]
        if len(ranked) < bits + checks:
            raise InputError(
                f"a 5G polar block of {bits + checks} bits, with its CRC and parity checks, needs "
                f"at least as many sent bits (TS 38.212, 5.3.1.2), not {sent}: raise n or lower k"
            )
        self._checks = ranked[bits:].copy()
        if checks and sent - bits + 3 > _MIN_WEIGHT_CHECK_ABOVE:
            self._checks[0] = ranked[np.bitwise_count(ranked[:bits]).argmin()]
        self._inputs = np.setdiff1d(ranked, self._checks)

    def precoder(self) -> np.ndarray:
        """For each bit of the block, the inputs that it feeds (clause 5.3.1.2)."""
        matrix = np.zeros((len(self._inputs), self.length), np.uint8)
        matrix[np.arange(len(matrix)), self._inputs] = 1
        distances = self._checks - self._inputs[:, None]
        matrix[:, self._checks] = (distances > 0) & (distances % _REGISTER_CELLS == 0)
        return matrix


def distributed_places(bits: int) -> np.ndarray:
    """Where each bit of a downlink block goes (clause 5.3.1.1)."""
    sources = np.array(CRC_INTERLEAVER) - (len(CRC_INTERLEAVER) - bits)
    return np.argsort(sources[sources >= 0])


def triangular_interleaver(count: int) -> np.ndarray:
    """The order in which the uplink sends a block's bits (clause 5.4.1.3)."""
    side = math.ceil((math.sqrt(8 * count + 1) - 1) / 2)
    columns = np.concatenate([np.arange(side - row) for row in range(side)])
    return np.argsort(columns[:count], kind="stable")
