"""The LDPC chain of the shared channels. Clauses are those of TS 38.212."""

from __future__ import annotations

import contextlib
import itertools

import numpy as np

from polarbench import Channel, Code, Decoder, InputError, Option, WrappedCode, make_crc
from polarbench_nr.ldpc_graph import COLUMNS, CORE_ROWS, PAYLOAD_COLUMNS, SHIFT_SETS, lifted

_LARGEST_BLOCK = {1: 8448, 2: 3840}  # 5.2.2, by base graph
_LARGEST_WITH_CRC16 = 3824  # 7.2.1
_BLOCK_CRC_BITS = 24  # 5.2.2
_UNSENT_COLUMNS = 2  # 5.3.2
# By judgement: the factor between k/n and the MCS's rate, from CRCs, rounding and reference
# signals.
_RATE_SLACK = 1.25
# Table 5.4.2.1-2: where each redundancy version starts, in block columns.
_STARTS = {1: (0, 17, 33, 56), 2: (0, 13, 25, 43)}

# For min-sum: the scale up to each number of block rows, and the offset. They come from a grid of
# FERs on AWGN with 30 flooding iterations, which results/tables/defaults.md has.
_SCALES = {1: {8: 0.75, 20: 0.7, 32: 0.65, 46: 0.6}, 2: {24: 0.75, 42: 0.7}}
_OFFSETS = {1: 0.6, 2: 0.5}
# The interleaver gives the payload a symbol's strongest bits, which then bear a larger scale. That
# was measured at k = 5632 and rates from 1/3 to 0.53, on 16- to 256-QAM.
_QAM_SCALE, _FEW_ROWS = 0.8, 16


def _base_graph(n: float, k: int) -> int:
    """7.2.2, with k/n as the target rate."""
    is_second = k <= 292 or 4 * k <= n or (k <= _LARGEST_WITH_CRC16 and 100 * k <= 67 * n)
    return 2 if is_second else 1


def _segments(k: int, graph: int) -> tuple[int, int]:
    """5.2.2: the number of blocks, and the bits that they share, with the transport block's CRC."""
    bits, largest = k + (16 if k <= _LARGEST_WITH_CRC16 else 24), _LARGEST_BLOCK[graph]
    return 1 if bits <= largest else -(-bits // (largest - _BLOCK_CRC_BITS)), bits


def _blocks(k: int, graph: int, has_crc: bool) -> tuple[int, int]:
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


def _other_graph(n: int, k: int, rv: int, has_crc: bool) -> int | None:
    """The one that a transmitter may have chosen, since it goes by its MCS's rate and not by k/n.

    A retransmission keeps the graph of the first transmission, whatever its own length.
    """
    lengths = (k, 8 * k) if rv else (n / _RATE_SLACK, n * _RATE_SLACK)
    for graph in {_base_graph(each, k) for each in lengths} - {_base_graph(n, k)}:
        with contextlib.suppress(InputError):
            _blocks(k, graph, has_crc)
            return graph
    return None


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


class NrLdpc(WrappedCode):
    """5G NR's LDPC code for data: k is the transport block, and n the bits sent.

    It is the coding chain of 3GPP TS 38.212 for the shared channels (PDSCH and PUSCH, or DL-SCH and
    UL-SCH): the CRC, segmentation, LDPC encoding, rate matching and the bit interleaver. Scrambling
    is left out. k is the standard's A and n its G, so the CRCs count against the code's Eb/N0, and
    the frame error rate is the transport block's BLER. A size that the standard does not allow is
    refused, with its clause. n may be up to 2^21, and above 2^20 errors are counted and never
    estimated.

    - `bg` is the base graph. By default it follows clause 7.2.2, with k/n as the target rate. Name
      it where the rate of a modulation and coding scheme (MCS) would choose the other. Within 25%
      of a rate at which the rule turns, or with an `rv` above 0, `decode` suggests the other graph
      if frames fail.
    - `rv` is the redundancy version. A frame is one transmission, and there is no HARQ combining.
      So a version other than 0 often cannot be decoded, and then every frame fails.
      `polarbench.make_code` also takes an n below k, to encode a retransmission.
    - `bits-per-symbol` is the modulation order Qm of the bit interleaver. It does not follow the
      channel: for 16-QAM, set it to 4.
    - `layers` is the number of transmission layers. n must be a multiple of it times
      `bits-per-symbol`.
    - `tbs-lbrm` is the transport block size for limited-buffer rate matching (LBRM). By default the
      circular buffer is whole.
    - `crc=auto` adds CRC16, or CRC24A above k = 3824, and segments with CRC24B. `crc=none` is one
      bare code block, as in Sionna.

    With segmentation, k and its CRC must split into equal blocks, as the standard's transport block
    sizes do. A refusal names the nearest k that do. A frame is `valid` if every block's checks and
    every CRC hold, and its `iterations` are the sum over its blocks.

    An LDPC decoder is built for the mother code, and gets LLRs after rate recovery. That code has
    the payload's columns with their filler bits, the four core block rows, and only those further
    block rows whose parity is sent. Its encoder takes linear time. A decoder of any linear code,
    such as `osd`, gets the whole chain. Times include rate recovery and the CRCs.

    Unless you set them, the `ldpc` decoder takes these values for min-sum:

    | base graph | `scale`, by the block rows in use | `offset` |
    | --- | --- | --- |
    | 1 | 0.75 up to 8; 0.7 up to 20; 0.65 up to 32; else 0.6 | 0.6 |
    | 2 | 0.75 up to 24; else 0.7 | 0.5 |

    `rule=offset` is the better rule at low rates. With `bits-per-symbol` of 4 or more, the payload
    gets a symbol's strongest bits. On base graph 1 with over 16 block rows, `scale=0.8` is then
    advised.
    """

    name = "nr-ldpc"
    other_names = "5g", "nr", "5g-ldpc", "ldpc-5g", "pdsch", "pusch", "dl-sch", "ul-sch"
    family = "ldpc"
    linear = True
    thread_safe = True
    options = (
        Option.choice("bg", ("auto", "1", "2"), "the base graph; by the standard's rule for k/n"),
        Option.integer("rv", 0, "the redundancy version", 0, 3),
        Option.choice("bits-per-symbol", ("1", "2", "4", "6", "8", "10"), "for the interleaver"),
        Option.integer("layers", 1, "transmission layers, which round the blocks' lengths", 1, 4),
        Option.integer("tbs-lbrm", None, "limits the circular buffer; no limit", 1, 1 << 24),
        Option.choice("crc", ("auto", "none"), "none is one bare code block"),
    )

    def __init__(
        self,
        n: int,
        k: int,
        bg: str | None,
        rv: int,
        bits_per_symbol: str,
        layers: int,
        tbs_lbrm: int | None,
        crc: str | None,
    ) -> None:
        graph, has_crc = int(bg) if bg else _base_graph(n, k), crc != "none"
        self.settle("bg", graph)
        if not bg and (other := _other_graph(n, k, rv, has_crc)):
            self.mismatch_hints = (
                f"bg={graph} was chosen by k/n = {k / n:.3f}, but a transmitter goes by the rate "
                f"of its first MCS (TS 38.212, 7.2.2): try nr-ldpc with bg={other}",
            )
        try:
            count, bits = _blocks(k, graph, has_crc)
        except InputError as error:
            raise InputError(". Also, ".join([str(error), *self.mismatch_hints])) from None
        z = _lifting_size(graph, bits)
        fillers = np.arange(bits, PAYLOAD_COLUMNS[graph] * z)
        limit = None if tbs_lbrm is None else 3 * tbs_lbrm // (2 * count)
        circular = _circular_buffer(graph, z, fillers, rv, limit)
        lengths = _lengths(n, count, int(bits_per_symbol), layers)

        # A row whose own parity column is not sent tells a decoder nothing.
        core = np.arange(PAYLOAD_COLUMNS[graph] + CORE_ROWS)
        columns = np.union1d(core, circular[: max(lengths)] // z)
        mother = lifted(graph, z, columns)
        rows = mother.checks.m // z
        mother.suited_scale = next(scale for most, scale in _SCALES[graph].items() if rows <= most)
        mother.suited_offset = _OFFSETS[graph]
        if graph == 1 and rows > _FEW_ROWS and int(bits_per_symbol) > 2:
            mother.advised_scale = _QAM_SCALE, "the default suits BPSK and QPSK, and not this QAM"
        circular = np.searchsorted(columns, circular // z) * z + circular % z

        interleaved = (np.resize(circular, e).reshape(int(bits_per_symbol), -1).T for e in lengths)
        sent = np.concatenate([i * mother.n + each.ravel() for i, each in enumerate(interleaved)])
        block: Code = mother
        if count > 1:
            block = WrappedCode(mother, fillers=fillers, crc=make_crc("crc24b"))
        outer_crc = "crc16-nr" if k <= _LARGEST_WITH_CRC16 else "crc24a"
        super().__init__(
            block,
            sent,
            shortened=(np.arange(count)[:, None] * mother.n + fillers).ravel(),
            fillers=fillers if count == 1 else (),
            crc=make_crc(outer_crc) if has_crc else None,
            blocks=count,
        )

    def advice_for(self, channel: Channel, decoder: Decoder) -> dict[str, tuple[int, str]]:
        bits = channel.bits_per_symbol
        # QPSK's two bits are equally strong, and a decoder of any linear code favours no bit.
        if bits <= 2 or self.n % bits or "linear" in np.atleast_1d(decoder.family):
            return {}
        return {"bits-per-symbol": (bits, f"the channel sends {bits} bits a symbol")}
