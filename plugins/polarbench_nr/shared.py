"""The shared channel as a scheduler sees it: an MCS, an allocation, and HARQ."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from polarbench import Code, Decoder, InputError, Option
from polarbench_nr.harq import Harq
from polarbench_nr.ldpc_chain import Chain, Transmissions, base_graph, transport_crc
from polarbench_nr.transport_block import (
    MOST_LAYERS,
    MOST_PRBS,
    MOST_SYMBOLS,
    SUBCARRIERS,
    data_elements,
    scheme,
    transport_block_size,
)

_MOST_ROUNDS = 16  # by judgement: each has a decoder of its own
_MOST_BITS = 1 << 21  # as for any code
_GRID = SUBCARRIERS * MOST_SYMBOLS


def _versions(text: str) -> str:
    parts = [part.strip() for part in text.split("+")]
    if len(parts) > _MOST_ROUNDS or {*parts} - {*"0123"}:
        raise ValueError(text)
    return "+".join(parts)


def _transmissions(
    mcs: int | None,
    table: int,
    prbs: int | None,
    layers: int,
    harq: str,
    tbs_lbrm: int | None,
    **grid: int,
) -> Transmissions:
    if mcs is None or prbs is None:
        raise InputError("nr-shared needs mcs and prbs, as in nr-shared:mcs=14,prbs=20")
    bits, rate = scheme(table, mcs)
    k = transport_block_size(prbs=prbs, bits_per_symbol=bits, rate=rate, layers=layers, **grid)
    if k > (n := data_elements(**grid) * prbs * layers * bits):
        raise InputError(
            f"this allocation sends {n} bits, and the smallest transport block has {k}: raise "
            "prbs or symbols"
        )
    versions = [int(each) for each in harq.split("+")]
    if n * len(versions) > _MOST_BITS:
        raise InputError(
            f"{len(versions)} rounds of {n} bits are too many: a frame has at most {_MOST_BITS}"
        )
    return Transmissions(n, k, base_graph(k, rate), versions, bits, layers, tbs_lbrm)


class NrShared(Chain):
    """5G NR's shared channel by MCS and resource blocks, with its own QAM, and with HARQ.

    It is the chain of `nr-ldpc`, set up as in clause 5.1.3 of 3GPP TS 38.214. The modulation and
    coding scheme (MCS) gives the modulation and the target rate. They and the allocation give the
    transport block size k, which `polarbench_nr.transport_block_size` computes, and the base graph.
    So it takes no `-n` or `-k`, and its FER is the transport block's BLER.

    - `mcs` is the index in `table`, which is 1 up to 64-QAM, 2 up to 256-QAM, 3 for low rates, or 4
      up to 1024-QAM. The uplink's tables for transform precoding are not included.
    - `prbs` physical resource blocks each have 12·`symbols` resource elements, of which `dmrs` and
      `overhead` carry no data. Each of the others sends a symbol on each of the `layers`, which
      all have the same Es/N0 and do not interfere. The standard's cap of 156 elements limits only
      the transport block.
    - `tbs-lbrm` limits the circular buffer, as in `nr-ldpc`.

    Unless a channel is named, it runs on `qam` of its MCS's order. A named channel takes that
    `order`, and a number of `gains` equal to the rounds, if it has those options and they are left
    open. So `--channel qam:fading=block` gives each round a new gain.

    `harq` lists the redundancy version of each round of hybrid automatic repeat request (HARQ), as
    in `0+2+3+1` for incremental redundancy, or `0+0+0+0` for Chase combining. The receiver adds up
    the LLRs of all rounds so far, decodes all code blocks anew, and stops at the first round whose
    transport block passes its CRC. Feedback is perfect. One version twice gains 3.01 dB on QPSK.
    On 16- and 64-QAM it gains about 2.7 dB, since a sum of LLRs says less than one of symbols.

    With HARQ, a frame is all the rounds, whether they are needed or not. So n, Eb/N0 and the
    payload bits of a symbol count them all, and Es/N0 is the level to use. The FER is the BLER
    after the last round. It includes the wrong blocks that pass the CRC early, which up to k = 3824
    is one in 2^16 failed rounds. A block of all zeros never passes. A frame is `valid` if a round
    passed, whereas without HARQ its parity checks must hold too. `rounds` says how many it took.
    Its `iterations` and costs add up over them, and there is no soft output.

    The `ldpc` decoder takes each round's `scale` and `offset` from the table of `nr-ldpc`, and the
    scale that is only advised there. On base graph 1 it is 0.7 once versions differ. Where the
    rounds have several scales, the spec says `scale=auto`. In `i8`, the LLRs are scaled to suit the
    MCS's own QAM, which on AWGN loses about 0.1 dB. Test vectors hold the last round's graph, of
    which an earlier round uses the rows that it has reached.
    """

    name = "nr-shared"
    other_names = "mcs", "harq", "pdsch", "pusch", "dl-sch", "ul-sch"
    options = (
        Option.integer("mcs", None, "the index of the modulation and coding scheme; needed", 0, 31),
        Option.integer("table", 1, "the MCS table of TS 38.214", 1, 4),
        Option.integer("prbs", None, "physical resource blocks; needed", 1, MOST_PRBS),
        Option.integer("symbols", 12, "OFDM symbols", 1, MOST_SYMBOLS),
        Option.integer("dmrs", 12, "resource elements of a PRB for reference signals", 0, _GRID),
        Option.integer("overhead", 0, "further elements of a PRB without data", 0, _GRID),
        Option.integer("layers", 1, "transmission layers", 1, MOST_LAYERS),
        Option(
            "harq",
            "0",
            "the redundancy version of each round",
            _versions,
            f"up to {_MOST_ROUNDS} versions from 0 to 3, as in 0+2+3+1",
        ),
        Option.integer("tbs-lbrm", None, "limits the circular buffer; no limit", 1, 1 << 24),
    )

    def __init__(self, n: int, k: int, **options: Any) -> None:
        self._sent = _transmissions(**options)
        self.harq_rounds = len(self._sent.versions)
        super().__init__(self._sent, is_on_its_qam=True)

    @classmethod
    def fixed_size(cls, **options: Any) -> tuple[int, int]:
        sent = _transmissions(**options)
        return sent.n * len(sent.versions), sent.k

    @classmethod
    def own_channel(cls, **options: Any) -> str:
        sent = _transmissions(**options)
        return f"qam:order={1 << sent.bits_per_symbol},gains={len(sent.versions)}"

    def decoder_around(self, inner: Callable[[Code], Decoder]) -> Decoder | None:
        """Each round has a mother code of its own, with only the rows that it has reached."""
        if self.harq_rounds == 1:
            return None
        decoders = []
        for count in range(1, self.harq_rounds + 1):
            so_far = self._sent._replace(versions=self._sent.versions[:count])
            decoders.append(inner(Chain(so_far, leaves_crc=True, is_on_its_qam=True)))
        return Harq(self, decoders, transport_crc(self.k))
