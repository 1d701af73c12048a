"""From a transport block to the bits sent, by LDPC coding. Clauses are those of TS 38.212."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from polarbench import Code, Crc, InputError, WrappedCode, make_crc
from polarbench_nr.ldpc_graph import COLUMNS, CORE_ROWS, PAYLOAD_COLUMNS, SHIFT_SETS, lifted

_LARGEST_BLOCK = {1: 8448, 2: 3840}  # 5.2.2, by base graph
_LARGEST_WITH_CRC16 = 3824  # 7.2.1
_BLOCK_CRC_BITS = 24  # 5.2.2
_UNSENT_COLUMNS = 2  # 5.3.2
# Table 5.4.2.1-2: where each redundancy version starts, in block columns.
_STARTS = {1: (0, 17, 33, 56), 2: (0, 13, 25, 43)}

# For min-sum: the scale up to each number of block rows, and the offset. They come from a grid of
# FERs on AWGN with 30 flooding iterations, which results/tables/defaults.md has.
_SCALES = {1: {8: 0.75, 20: 0.7, 32: 0.65, 46: 0.6}, 2: {24: 0.75, 42: 0.7}}
_OFFSETS = {1: 0.6, 2: 0.5}
# The interleaver gives the payload a symbol's strongest bits, which then bear a larger scale. That
# was measured at k = 5632 and rates from 1/3 to 0.53, on 16- to 256-QAM.
_QAM_SCALE, _FEW_ROWS = 0.8, 16
# On base graph 1, once several versions are combined. It was within 0.1 dB of the best scale for
# MCS 9, 16, 20 and 28 of table 1, after two to four rounds.
_HARQ_SCALE = 0.7


def base_graph(k: int, rate: Fraction) -> int:
    """7.2.2, for a target rate."""
    is_second = k <= 292 or 4 * rate <= 1 or (k <= _LARGEST_WITH_CRC16 and 100 * rate <= 67)
    return 2 if is_second else 1


def _segments(k: int, graph: int) -> tuple[int, int]:
    """5.2.2: the number of blocks, and the bits that they share, with the transport block's CRC."""
    bits, largest = k + (16 if k <= _LARGEST_WITH_CRC16 else 24), _LARGEST_BLOCK[graph]
    return 1 if bits <= largest else -(-bits // (largest - _BLOCK_CRC_BITS)), bits


def code_blocks(k: int, graph: int, has_crc: bool) -> tuple[int, int]:
    """Their number, and the bits in each before its fillers."""
    if not has_crc:
        if k > _LARGEST_BLOCK[graph]:
            raise InputError(
                f"crc=none is one code block, which holds up to {_LARGEST_BLOCK[graph]} bits on "
                f"base graph {graph} (TS 38.212, 5.2.2), not k={k}"
            )
        return 1, k

    def splits(size: int) -> bool:
        count, bits = _segments(size, graph)
        return bits % count == 0

    count, bits = _segments(k, graph)
    if not splits(k):
        below, above = (next(filter(splits, itertools.count(k, step))) for step in (-1, 1))
        raise InputError(
            f"k={k} and its CRC make {bits} bits, which do not split into {count} equal code "
            f"blocks (TS 38.212, 5.2.2): the nearest that do are k={below} and k={above}"
        )
    return count, bits // count + _BLOCK_CRC_BITS * (count > 1)


def _lifting_size(graph: int, bits: int) -> int:
    """5.2.2. Its rule is for all the blocks' bits, but one of several has over 640 by itself."""
    small = 10 if bits > 640 else 9 if bits > 560 else 8 if bits > 192 else 6
    columns = PAYLOAD_COLUMNS[1] if graph == 1 else small
    return min(z for z in SHIFT_SETS if columns * z >= bits)


def _lengths(n: int, count: int, bits_per_symbol: int, layers: int) -> list[int]:
    """5.4.2.1: the transmitted bits of each block."""
    step = bits_per_symbol * layers
    if n % step:
        raise InputError(
            f"n={n} is no multiple of bits-per-symbol times layers, which is {step} "
            "(TS 38.212, 5.4.2.1)"
        )
    symbols, longer = divmod(n // step, count)
    if not symbols:
        raise InputError(f"n={n} leaves some of the {count} code blocks no symbol: raise it")
    return [step * (symbols + (block >= count - longer)) for block in range(count)]


def _circular_buffer(
    graph: int, z: int, fillers: np.ndarray, rv: int, limit: int | None
) -> np.ndarray:
    """5.4.2.1: one turn of the circular buffer, as positions in the whole codeword."""
    whole = (COLUMNS[graph] - _UNSENT_COLUMNS) * z
    size = whole if limit is None else min(whole, limit)
    start = z * (_STARTS[graph][rv] * size // whole)
    circular = np.roll(np.arange(size), -start) + _UNSENT_COLUMNS * z
    circular = circular[~np.isin(circular, fillers)]
    if not len(circular):
        raise InputError("tbs-lbrm leaves the circular buffer empty (TS 38.212, 5.4.2.1): raise it")
    return circular


def transport_crc(k: int) -> Crc:
    return make_crc("crc16-nr" if k <= _LARGEST_WITH_CRC16 else "crc24a")


class Transmissions(NamedTuple):
    """Of k payload bits: n bits for each of the redundancy `versions`, end to end."""

    n: int
    k: int
    graph: int
    versions: Sequence[int]
    bits_per_symbol: int
    layers: int
    tbs_lbrm: int | None


class Chain(WrappedCode):
    """With `leaves_crc`, the transport block's CRC is part of the payload, for others to check.

    `is_on_its_qam` sets the decoder's defaults for the modulation of `bits_per_symbol`.
    """

    name = "nr-chain"
    family = "ldpc"
    linear = True
    thread_safe = True

    def __init__(
        self,
        transmissions: Transmissions,
        *,
        has_crc: bool = True,
        leaves_crc: bool = False,
        is_on_its_qam: bool = False,
    ) -> None:
        n, k, graph, versions, bits_per_symbol, layers, tbs_lbrm = transmissions
        count, bits = code_blocks(k, graph, has_crc)
        z = _lifting_size(graph, bits)
        fillers = np.arange(bits, PAYLOAD_COLUMNS[graph] * z)
        limit = None if tbs_lbrm is None else 3 * tbs_lbrm // (2 * count)
        buffers = [_circular_buffer(graph, z, fillers, rv, limit) for rv in versions]
        lengths = _lengths(n, count, bits_per_symbol, layers)

        # A row whose own parity column is not sent tells a decoder nothing.
        core = np.arange(PAYLOAD_COLUMNS[graph] + CORE_ROWS)
        columns = np.union1d(core, [each[: max(lengths)] // z for each in buffers])
        mother = lifted(graph, z, columns)
        rows = mother.checks.m // z
        mother.suited_scale = next(scale for most, scale in _SCALES[graph].items() if rows <= most)
        mother.suited_offset = _OFFSETS[graph]
        bears_more = graph == 1 and rows > _FEW_ROWS and bits_per_symbol > 2
        if graph == 1 and len({*versions}) > 1:
            mother.suited_scale = _HARQ_SCALE
        elif bears_more and is_on_its_qam:
            mother.suited_scale = _QAM_SCALE
        elif bears_more:
            mother.advised_scale = _QAM_SCALE, "the default suits BPSK and QPSK, and not this QAM"
        if is_on_its_qam:
            # Above 3 payload bits a symbol, the mean LLR in the waterfall grows by about this much.
            efficiency = k * bits_per_symbol / (n * len({*versions}))
            mother.suited_gain = 2 ** (0.75 * max(efficiency - 3, 0))

        sent = [
            index * mother.n + np.resize(circular, length).reshape(bits_per_symbol, -1).T.ravel()
            for circular in (np.searchsorted(columns, each // z) * z + each % z for each in buffers)
            for index, length in enumerate(lengths)
        ]
        block: Code = mother
        if count > 1:
            block = WrappedCode(mother, fillers=fillers, crc=make_crc("crc24b"))
        super().__init__(
            block,
            np.concatenate(sent),
            shortened=(np.arange(count)[:, None] * mother.n + fillers).ravel(),
            fillers=fillers if count == 1 else (),
            crc=transport_crc(k) if has_crc and not leaves_crc else None,
            blocks=count,
        )
