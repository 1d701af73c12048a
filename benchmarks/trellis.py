"""The turbo decoder on single frames, and the Viterbi decoder in turn with peers.

A peer is a shared library that decodes the terminated code (133, 171, 165). It has
`int symbol_bits(void)`, which is 8 or 16, and `void decode(void *symbols, uint8_t *bits, int
frames, int k)`. Its symbols are unsigned, and the higher the likelier a 1.
"""

from __future__ import annotations

import argparse
import ctypes
import os
from pathlib import Path

import numpy as np

import polarbench
from benchmarks import in_turn

_CODE, _SNR = "conv:generators=133+171+165", 2.5
_GAINS = {8: 100, 16: 500}  # what srsRAN makes of a frame's largest magnitude


def _against_peer(path: Path, k: int, rounds: int) -> None:
    """The peer's time leaves out quantisation."""
    code, peer = polarbench.make_code(_CODE, 3 * (k + 6), k), ctypes.CDLL(str(path.absolute()))
    llrs, width = in_turn.zero_words(code, _SNR), peer.symbol_bits()
    symbols = 2 ** (width - 1) - _GAINS[width] * llrs / np.abs(llrs).max(axis=1, keepdims=True)
    symbols, bits = symbols.astype(f"u{width // 8}"), np.ones((len(llrs), k), np.uint8)
    theirs = in_turn.timer(
        lambda: peer.decode(symbols.ctypes, bits.ctypes, len(llrs), k), len(llrs)
    )
    theirs()
    answers = bits, polarbench.make_decoder("viterbi", code).decode(llrs)
    errors = " and ".join(str(each.any(axis=1).sum()) for each in answers)
    cells = f"{path.stem} | ({code.n}, {k}) | {errors} of {len(llrs)}"
    in_turn.row(cells, rounds, theirs, in_turn.ours("viterbi", code, _SNR))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("peers", nargs="*", type=Path)
    parser.add_argument("--rounds", type=int, default=41)
    arguments = parser.parse_args()
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})

    print("| turbo at K=6144 and 0.7 dB | µs alone | in a batch | ratio |")
    code = polarbench.make_code("lte-turbo", 18444, 6144)
    for precision in "f32", "i16", "i8":
        spec = f"turbo:precision={precision}"
        timers = (in_turn.ours(spec, code, 0.7, alone) for alone in (True, False))
        in_turn.row(precision, arguments.rounds, *timers)
    if arguments.peers:
        print("| peer | (n, k) | frame errors | its µs | ours | ratio |")
    for path in arguments.peers:
        for k in 64, 1024:
            _against_peer(path, k, arguments.rounds)


if __name__ == "__main__":
    main()
