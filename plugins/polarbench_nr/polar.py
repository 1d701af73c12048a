"""The polar codes of 5G NR's control and broadcast channels. Clauses are TS 38.212's."""

from __future__ import annotations

from typing import Any

import numpy as np

from polarbench import Crc, InputError, Option, WrappedCode, make_crc
from polarbench_nr.polar_block import Block, distributed_places, triangular_interleaver
from polarbench_polar import mother_code

_UCI_PAYLOADS = range(12, 1707)  # 5.2.1 and 6.3.1.2
_LARGEST_WITH_CHECKS = 19  # 6.3.1.3.1
_DCI_PAYLOADS = range(12, 141)  # 5.3.1.1 and 7.3.1; a shorter one is padded
_BCH_SIZE = 864, 32  # 7.1
_LONGEST_UP, _LONGEST_DOWN = 1024, 512  # mother lengths: 6.3.1.3.1; 7.1.4 and 7.3.3
_RNTI_BITS = 16  # 7.3.2


class _DciCrc(Crc):
    """CRC24C of 24 ones, the payload and its padding, with the RNTI added (clause 7.3.2)."""

    def __init__(self, padding: int, rnti: int) -> None:
        self._plain, self._padding = make_crc("crc24c"), padding
        self.width = self._plain.width
        self._mask = (rnti >> np.arange(self.width)[::-1] & 1).astype(np.uint8)

    def checksum(self, payload: np.ndarray) -> np.ndarray:
        padded = np.pad(payload, [(0, 0), (self.width, self._padding)], constant_values=(1, 0))
        return self._plain.checksum(padded) ^ self._mask


class NrPolar(WrappedCode):
    """The polar codes of 5G NR (TS 38.212), with CRC, rate matching and interleaving.

    It is the coding chain for the control and broadcast channels, from the CRC to the last
    interleaver. Scrambling is left out. k is the standard's payload A and n the transmitted length,
    so the CRCs count against the code's Eb/N0. `channel` picks one of three chains.

    - `uci`, the default, is uplink control information (PUCCH), for k from 12 to 1706. Up to k = 19
      it has CRC6 and three parity-check bits, and above that CRC11. It has two blocks from
      k = 1013, or from k = 360 with n ≥ 1088. Its mother code has up to 1024 bits, and it ends with
      the triangular interleaver. Shorter payloads use block codes, and are refused.
    - `dci` is downlink control information (PDCCH), for k from 1 to 140. It is padded to 12 bits,
      which decoders take as frozen. Its CRC24C has leading ones, is masked by the radio network
      temporary identifier `rnti`, which is 0 by default, and is distributed among the payload. Its
      mother code has up to 512 bits.
    - `bch` is the broadcast channel (PBCH), with k = 32, n = 864, a distributed CRC24C and a mother
      code of 512 bits. The payload is what enters the CRC, after the interleaving and scrambling of
      clauses 7.1.1 and 7.1.2.

    A block is sent as at most 8192 bits, and as no fewer than it holds. Any n between is taken,
    whether or not a resource allocation would give it. A size that the standard does not allow is
    refused, with its clause.

    A polar decoder is built for the mother code, and gets LLRs after rate recovery. A decoder of
    any linear code, such as `osd`, gets the whole chain. Times include rate recovery and the CRC.
    Every built-in polar decoder serves all three chains, with the parity-check bits as dynamic
    frozen bits. The CRC picks a path at the end of the list: its distributed bits neither prune the
    list nor stop it early.

    A plugin's polar decoder that uses `frozen` and `read_out` serves them too, except for UCI up to
    k = 19. There it must also use `precoder`, and list the quirk `dynamic frozen bits`. One that
    finds the payload or checks the CRC by itself serves only UCI from k = 20, since on the downlink
    the CRC is not last. The other cases are refused.
    """

    name = "nr-polar"
    other_names = (
        "5g",
        "nr",
        "5g-polar",
        "polar-5g",
        "uci",
        "pucch",
        "dci:channel=dci",
        "pdcch:channel=dci",
        "pbch:channel=bch",
    )
    family = "polar"
    thread_safe = True
    options = (
        Option.choice("channel", ("uci", "dci", "bch"), "uplink or downlink control, or broadcast"),
        Option.integer("rnti", None, "for dci: what masks the CRC; 0", 0, (1 << _RNTI_BITS) - 1),
    )

    def __init__(self, n: int, k: int, channel: str, rnti: int | None) -> None:
        if channel != "dci" and rnti is not None:
            raise InputError(f"only DCI has an RNTI in its CRC, not {channel}: add channel=dci")
        if channel == "uci":
            self._build_uplink(n, k)
        elif channel == "dci":
            if k > _DCI_PAYLOADS[-1]:
                raise InputError(
                    f"5G's DCI has at most {_DCI_PAYLOADS[-1]} payload bits (TS 38.212, 5.3.1.1), "
                    f"not k={k}: lower k, or use channel=uci"
                )
            self.settle("rnti", rnti or 0)
            padding = max(_DCI_PAYLOADS[0] - k, 0)
            self._build_downlink(n, k, padding, _DciCrc(padding, rnti or 0))
        else:
            self._build_downlink(n, k, 0, make_crc("crc24c"))

    @classmethod
    def fixed_size(cls, **options: Any) -> tuple[int, int] | None:
        return _BCH_SIZE if options["channel"] == "bch" else None

    def _build_uplink(self, n: int, k: int) -> None:
        """Clauses 6.3.1.2 to 6.3.1.5."""
        if k not in _UCI_PAYLOADS:
            raise InputError(
                f"5G's UCI is polar coded for {_UCI_PAYLOADS[0]} to {_UCI_PAYLOADS[-1]} payload "
                f"bits (TS 38.212, 5.2.1 and 6.3.1.2), not k={k}: change k"
            )
        crc, checks = (make_crc("crc6"), 3) if k <= _LARGEST_WITH_CHECKS else (make_crc("crc11"), 0)
        blocks = 2 if k >= 1013 or (k >= 360 and n >= 1088) else 1
        block = Block(-(-k // blocks) + crc.width, checks, n // blocks, _LONGEST_UP)
        starts = block.length * np.arange(blocks)[:, None]
        sent = starts + block.sent[triangular_interleaver(n // blocks)]
        super().__init__(
            mother_code(block.precoder(), crc),
            np.append(sent, np.full(n % blocks, -1)),
            shortened=(starts + block.shortened).ravel(),
            fillers=np.arange(k % blocks),
            blocks=blocks,
        )

    def _build_downlink(self, n: int, k: int, padding: int, crc: Crc) -> None:
        """Clauses 7.1.3 to 7.1.5 and 7.3. A decoder knows the padding, so its inputs are frozen."""
        bits = k + padding + crc.width
        block = Block(bits, 0, n, _LONGEST_DOWN)
        places = np.delete(distributed_places(bits), np.s_[k : k + padding])
        mother = mother_code(block.precoder()[places], crc)
        super().__init__(mother, block.sent, shortened=block.shortened)
