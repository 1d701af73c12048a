"""The polar codes of 5G NR's control and broadcast channels. Clauses are TS 38.212's."""

from __future__ import annotations

from typing import Any

import numpy as np

from polarbench import Channel, Crc, Decoder, InputError, Option, WrappedCode, gf2, make_crc
from polarbench_nr import modulation, small_block
from polarbench_nr.polar_block import Block, distributed_places, triangular_interleaver
from polarbench_polar import mother_code

_LARGEST_UCI = 1706  # 5.2.1 and 6.3.1.2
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

    - `uci`, the default, is uplink control information (PUCCH), for k up to 1706. From k = 12 to 19
      it has CRC6 and three parity-check bits, and above that CRC11. It has two blocks from
      k = 1013, or from k = 360 with n ≥ 1088. Its mother code has up to 1024 bits, and it ends with
      the triangular interleaver.
    - `dci` is downlink control information (PDCCH), for k from 1 to 140. It is padded to 12 bits,
      which decoders take as frozen. Its CRC24C has leading ones, is masked by the radio network
      temporary identifier `rnti`, which is 0 by default, and is distributed among the payload. Its
      mother code has up to 512 bits.
    - `bch` is the broadcast channel (PBCH), with k = 32, n = 864, a distributed CRC24C and a mother
      code of 512 bits. The payload is what enters the CRC, after the interleaving and scrambling of
      clauses 7.1.1 and 7.1.2.

    **UCI of 1 to 11 bits is not polar coded, and has no CRC. Decode it with `ml`.** It is
    repetition for 1 bit, a simplex code for 2, and else a (32, k) Reed-Muller code, each repeated
    or cut to n bits (clauses 5.3.3 and 5.4.3). Only for 1 and 2 bits does `bits-per-symbol` matter:
    above 2, placeholders of 1 move each symbol to a corner of the constellation. Es/N0 stays that
    of the constellation's mean energy, and the demapper does not know the placeholders.

    A polar block is sent as at most 8192 bits, and as no fewer than it holds. Any n between is
    taken, whether or not a resource allocation would give it. A size that the standard does not
    allow is refused, with its clause.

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
        Option.choice(
            "bits-per-symbol", ("auto", *modulation.CHOICES), "for UCI of 1 or 2 bits; 2"
        ),
    )

    def __init__(
        self, n: int, k: int, channel: str, rnti: int | None, bits_per_symbol: str | None
    ) -> None:
        self._has_placeholders = channel == "uci" and k <= small_block.LARGEST_REPEATED
        if not self._has_placeholders:
            self.settle("bits-per-symbol", None)
        if channel != "dci" and rnti is not None:
            raise InputError(f"only DCI has an RNTI in its CRC, not {channel}: add channel=dci")
        if channel == "uci" and k <= small_block.LARGEST:
            self._build_small(n, k, int(bits_per_symbol or 2))
        elif channel == "uci":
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

    def advice_for(self, channel: Channel, decoder: Decoder) -> dict[str, tuple[int, str]]:
        return modulation.advice(self.n, channel) if self._has_placeholders else {}

    def _build_small(self, n: int, k: int, bits_per_symbol: int) -> None:
        """Clauses 5.3.3 and 5.4.3."""
        word = small_block.SmallBlock(k, bits_per_symbol)
        rows = word.generator_matrix()
        fewest = next(end for end in range(k, word.n + 1) if gf2.rank(rows[:, :end]) == k)
        if n < fewest:
            raise InputError(
                f"cut to {n} bits, the code for UCI of {k} bits gives several payloads one word "
                f"(TS 38.212, 5.3.3 and 5.4.3): give n={fewest} or more"
            )
        super().__init__(word, np.arange(n) % word.n)
        self.quirks = ("no polar code below 12 bits, but a block code for the decoder ml",)

    def _build_uplink(self, n: int, k: int) -> None:
        """Clauses 6.3.1.2 to 6.3.1.5."""
        if k > _LARGEST_UCI:
            raise InputError(
                f"5G's UCI has at most {_LARGEST_UCI} payload bits (TS 38.212, 5.2.1 and "
                f"6.3.1.2), not k={k}: lower k"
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
