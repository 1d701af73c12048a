"""What PAC and 5G's polar codes cost a list decoder, against a plain polar code.

The plain code has the mother code's length, as many payload and CRC bits, and the same decoder.
Each is timed at the level where its own FER is near 1e-2, since noise changes a list's work.
"""

from __future__ import annotations

import argparse
import re
from typing import NamedTuple

import numpy as np

import polarbench
from benchmarks.clocks import work_seconds

_FRAMES = 256
_FER = 1e-2


class Case(NamedTuple):
    decoder: str
    code: str
    size: tuple[int, int]
    plain: str


def _nr(channel: str, n: int, k: int, crc: str) -> list[Case]:
    code, plain = f"nr-polar:channel={channel}", f"polar:construction=5g,crc={crc},systematic=false"
    return [Case(f"{decoder}:L=8", code, (n, k), plain) for decoder in ("ssc-list", "sc-list")]


CASES = (
    Case("sc-list:L=32", "pac", (128, 64), "polar:crc=none"),
    Case("sc-list:L=32", "pac", (256, 93), "polar:crc=none"),
    Case("ssc-list:L=32", "pac", (128, 64), "polar:crc=none"),
    *_nr("uci", 64, 16, "crc6"),
    *_nr("uci", 240, 19, "crc6"),
    *_nr("uci", 128, 64, "crc11"),
    *_nr("uci", 400, 200, "crc11"),
    *_nr("uci", 900, 300, "crc11"),
    *_nr("uci", 2000, 1001, "crc11"),
    *_nr("dci", 108, 40, "crc24c"),
    *_nr("dci", 432, 60, "crc24c"),
    *_nr("dci", 1728, 40, "crc24c"),
    *_nr("bch", 864, 32, "crc24c"),
)


def _frames(decoder: polarbench.Decoder) -> np.ndarray:
    code, channel = decoder.code, polarbench.make_channel()
    payloads = np.random.default_rng(0).integers(0, 2, (_FRAMES, code.k), np.uint8)
    low, high = -2.0, 10.0
    for _ in range(7):
        snr = (low + high) / 2
        llrs = channel.transmit(
            code.encode(payloads), snr, code.k / code.n, np.random.default_rng(1)
        )
        fer = (decoder.decode(llrs) != payloads).any(axis=1).mean()
        low, high = (snr, high) if fer > _FER else (low, snr)
    return llrs


def _row(case: Case, seconds: float) -> str:
    code = polarbench.make_code(case.code, *case.size)
    mother = getattr(code, "inner", code)
    blocks = round(code.k / mother.k)
    plain = polarbench.make_code(case.plain, mother.n, mother.k)
    decoders = [polarbench.make_decoder(case.decoder, each) for each in (code, plain)]
    frames = [_frames(decoder) for decoder in decoders]
    rounds: list[list[float]] = []
    deadline = work_seconds() + seconds
    while not rounds or work_seconds() < deadline:
        rounds.append([])
        for decoder, llrs in zip(decoders, frames, strict=True):
            start = work_seconds()
            decoder.decode(llrs)
            rounds[-1].append((work_seconds() - start) / _FRAMES * 1e6)
    own, base = np.median(rounds, axis=0) * (1, blocks)
    cells = case.decoder, case.code, case.size, f"{blocks} × {mother.n}".removeprefix("1 × ")
    return f"| {' | '.join(map(str, cells))} | {own:.2f} | {base:.2f} | {own / base:.2f} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--only", default="", metavar="REGEX", help="matches decoder, code and size"
    )
    parser.add_argument("--seconds", type=float, default=0.5, help="for each row")
    arguments = parser.parse_args()
    print("| decoder | code | (n, k) | mother | µs a frame | plain | ratio |")
    print("|" + " --- |" * 7)
    for case in CASES:
        if re.search(arguments.only, f"{case.decoder} {case.code} {case.size}"):
            print(_row(case, arguments.seconds), flush=True)


if __name__ == "__main__":
    main()
