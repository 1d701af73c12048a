"""The LDPC chain of the shared channels, at any n and k. Clauses are those of TS 38.212."""

from __future__ import annotations

import contextlib
from fractions import Fraction

import numpy as np

from polarbench import Channel, Decoder, InputError, Option
from polarbench_nr import modulation
from polarbench_nr.ldpc_chain import Chain, Transmissions, base_graph, code_blocks

# By judgement: the factor between k/n and the MCS's rate, from CRCs, rounding and reference
# signals.
_RATE_SLACK = Fraction(5, 4)


def _other_graph(n: int, k: int, rv: int, has_crc: bool) -> int | None:
    """The one that a transmitter may have chosen, since it goes by its MCS's rate and not by k/n.

    A retransmission keeps the graph of the first transmission, whatever its own length.
    """
    rate = Fraction(k, n)
    rates = (Fraction(1), Fraction(1, 8)) if rv else (rate * _RATE_SLACK, rate / _RATE_SLACK)
    for graph in {base_graph(k, each) for each in rates} - {base_graph(k, rate)}:
        with contextlib.suppress(InputError):
            code_blocks(k, graph, has_crc)
            return graph
    return None


class NrLdpc(Chain):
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
    - `rv` is the redundancy version. A frame is one transmission, so a version other than 0 often
      cannot be decoded, and then every frame fails. `polarbench.make_code` also takes an n below k,
      to encode a retransmission. `nr-shared` combines them.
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
    options = (
        Option.choice("bg", ("auto", "1", "2"), "the base graph; by the standard's rule for k/n"),
        Option.integer("rv", 0, "the redundancy version", 0, 3),
        Option.choice("bits-per-symbol", modulation.CHOICES, "for the interleaver"),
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
        graph, has_crc = int(bg) if bg else base_graph(k, Fraction(k, n)), crc != "none"
        self.settle("bg", graph)
        if not bg and (other := _other_graph(n, k, rv, has_crc)):
            self.mismatch_hints = (
                f"bg={graph} was chosen by k/n = {k / n:.3f}, but a transmitter goes by the rate "
                f"of its first MCS (TS 38.212, 7.2.2): try nr-ldpc with bg={other}",
            )
        try:
            code_blocks(k, graph, has_crc)
        except InputError as error:
            raise InputError(". Also, ".join([str(error), *self.mismatch_hints])) from None
        sent = Transmissions(n, k, graph, [rv], int(bits_per_symbol), layers, tbs_lbrm)
        super().__init__(sent, has_crc=has_crc)

    def advice_for(self, channel: Channel, decoder: Decoder) -> dict[str, tuple[int, str]]:
        favours_no_bit = "linear" in np.atleast_1d(decoder.family)
        return {} if favours_no_bit else modulation.advice(self.n, channel)
