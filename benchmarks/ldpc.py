"""The LDPC decoder in turn with others: itself on single frames, and two peers.

A peer is a shared library with `void decode(int8_t *llrs, uint8_t *bits, int frames, int
iterations)`, which takes LLRs with our sign and gives a frame's bits from `bits + frame * n`.
"""

from __future__ import annotations

import argparse
import ctypes
import os
from pathlib import Path

import numpy as np

import polarbench
from benchmarks import in_turn

_KINDS = [f"schedule={s},precision={p}" for s in ("flooding", "layered") for p in ("f32", "i8")]
_FIXED = "ldpc:schedule=layered,precision=i8,early-stop=false,iterations=10"


def _against_peer(library: Path, spec: str, code: polarbench.Code, snr: float, rounds: int) -> None:
    """Ten iterations each. The peer's time leaves out quantisation, and ours does not."""
    llrs = in_turn.zero_words(code, snr)
    quantised = np.rint(llrs * (12 / np.abs(llrs).mean())).clip(-31, 31).astype(np.int8)
    bits, decode = np.ones(llrs.shape, np.uint8), ctypes.CDLL(str(library.absolute())).decode
    theirs = in_turn.timer(lambda: decode(quantised.ctypes, bits.ctypes, len(llrs), 10), len(llrs))
    theirs()
    answers = bits[:, : code.k], polarbench.make_decoder(spec, code).decode(llrs)
    errors = " and ".join(str(each.any(axis=1).sum()) for each in answers)
    print("| peer | (n, k) | frame errors | its µs | ours | ratio |")
    cells = f"{library.stem} | ({code.n}, {code.k}) | {errors} of {len(llrs)}"
    in_turn.row(cells, rounds, theirs, in_turn.ours(spec, code, snr))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--ethernet-peer", type=Path, help="decodes (2048, 1723)")
    parser.add_argument("--nr-peer", type=Path, help="decodes 5G's (25344, 8448)")
    parser.add_argument("--rounds", type=int, default=41)
    arguments = parser.parse_args()
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})

    ethernet, rounds = polarbench.make_code("802.3an"), arguments.rounds
    print("| 802.3an at 4.0 dB | µs alone | in a batch | ratio |")
    for kind in _KINDS:
        in_turn.row(
            kind,
            rounds,
            *(in_turn.ours(f"ldpc:{kind}", ethernet, 4, alone) for alone in (True, False)),
        )
    if arguments.ethernet_peer:
        _against_peer(arguments.ethernet_peer, _FIXED, ethernet, 4, rounds)
    if arguments.nr_peer:
        longest = polarbench.make_code("nr-ldpc:crc=none", 25344, 8448)
        _against_peer(arguments.nr_peer, _FIXED, longest, 2, rounds)


if __name__ == "__main__":
    main()
