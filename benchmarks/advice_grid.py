"""Where the default `crc`, `scale` and `offset` suit a code badly: the grid behind the advice.

Each row is one noise level, at which a good setting has a FER near 5e-3. Every setting meets the
same noise there. The cells are FERs in units of 1e-3, with the default first.
"""

from __future__ import annotations

import argparse
import math
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

import polarbench

_TARGET_FER = 5e-3
_BATCH = 500
_ENOUGH_ERRORS = 200

_POLAR_SIZES = (
    *((128, 32), (128, 64), (256, 128), (256, 208), (512, 64), (512, 256), (512, 430)),
    *((1024, 256), (1024, 512), (1024, 860), (2048, 256), (2048, 1024), (2048, 1723), (4096, 3900)),
)
_LDPC_SIZES = (
    *((32, 16), (64, 32), (128, 64), (512, 128), (512, 256), (512, 430)),
    *((2048, 1024), (2048, 1723)),
)
_POLAR_DECODERS = "fast-ssc", "ssc-list:L=2", "ssc-list:L=8", "ssc-list", "adaptive-ssc-list"
_LONGEST_FULL_LIST = 512
_DVB_RATES = "1/4", "1/3", "2/5", "1/2", "3/5", "2/3", "3/4", "4/5", "5/6", "8/9", "9/10"


class Row(NamedTuple):
    title: str
    size: tuple[int | None, int | None]
    entries: dict[str, tuple[str, str]]
    """A decoder and a code for each setting."""
    good: str
    """The setting that fixes the noise level."""


def _polar_rows() -> Iterator[Row]:
    for decoder in _POLAR_DECODERS:
        crcs = ["crc32", "none"] if decoder == "fast-ssc" else ["crc32", "crc16", "crc11", "crc8"]
        for size in _POLAR_SIZES:
            if decoder != "ssc-list" or size[0] <= _LONGEST_FULL_LIST:
                entries = {crc: (decoder, f"polar:crc={crc}") for crc in crcs}
                yield Row(f"{decoder} {size}", size, entries, crcs[-1])


def _ldpc_rows(files: list[str]) -> Iterator[Row]:
    settings = [f"scale={scale}" for scale in (0.5, 0.65, 0.8, 0.9)]
    settings += [f"rule=offset,offset={offset}" for offset in (0.8, 0.5, 0.3)]
    grown = [(f"ldpc:degree={degree}", size) for degree in (2, 3, 4, 5, 6) for size in _LDPC_SIZES]
    fixed = ["802.3an", "802.3an:graph=ieee", *(f"ldpc:file={file}" for file in files)]
    for code, size in [*grown, *((code, (None, None)) for code in fixed)]:
        entries = {setting: (f"ldpc:{setting}", code) for setting in settings}
        yield Row(f"{code} {size if size[0] else ''}", size, entries, settings[-2])


def _dvb_rows() -> Iterator[Row]:
    settings = [f"scale={scale}" for scale in (0.75, 0.8, 0.85, 0.875, 0.9)]
    settings += [f"rule=offset,offset={offset}" for offset in (0.2, 0.3, 0.4, 0.6)]
    decoder = "ldpc:schedule=layered,precision=i16"
    entries = {"default": decoder} | {each: f"{decoder},{each}" for each in settings}
    for frame, rates in ("short", _DVB_RATES[:-1]), ("normal", _DVB_RATES):
        for code in (f"dvb-s2:frame={frame},rate={rate}" for rate in rates):
            yield Row(code, (None, None), {x: (y, code) for x, y in entries.items()}, "default")


def _fer(decoder: polarbench.Decoder, snr: float, frames: int, enough: int) -> float:
    code, channel = decoder.code, polarbench.make_channel()
    errors = done = 0
    while done < frames and errors < enough:
        rng = np.random.default_rng(done)
        payloads = np.unpackbits(rng.integers(0, 256, (_BATCH, code.k // 8 + 1), np.uint8), axis=1)
        payloads = payloads[:, : code.k]
        llrs = channel.transmit(code.encode(payloads), snr, code.k / code.n, rng)
        errors += int((decoder.decode(llrs) != payloads).any(axis=1).sum())
        done += _BATCH
    return errors / done


def _level(decoder: polarbench.Decoder) -> float:
    """Bisect on few frames."""
    low, high = 0.5, 8.5
    while high - low > 0.07:
        middle = (low + high) / 2
        is_above = _fer(decoder, middle, math.ceil(10 / _TARGET_FER), 10) >= _TARGET_FER
        low, high = (middle, high) if is_above else (low, middle)
    return round((low + high) / 2, 2)


def _measure(row: Row, frames: int) -> str:
    specs = {code for _, code in row.entries.values()}
    codes = {spec: polarbench.make_code(spec, *row.size) for spec in specs}
    decoders = {
        setting: polarbench.make_decoder(decoder, codes[code])
        for setting, (decoder, code) in row.entries.items()
    }
    snr = _level(decoders[row.good])
    cells = [
        f"{setting.rpartition(',')[2]}: {1000 * _fer(decoder, snr, frames, _ENOUGH_ERRORS):.3g}"
        for setting, decoder in decoders.items()
    ]
    return f"| {' | '.join([row.title.strip(), f'{snr} dB', *cells])} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", help="more parity-check matrices to measure")
    parser.add_argument("--only", default="", metavar="REGEX", help="matches a row's title")
    parser.add_argument("--frames", type=int, default=10_000, help="most frames for a cell")
    arguments = parser.parse_args()
    for row in (*_polar_rows(), *_ldpc_rows(arguments.files), *_dvb_rows()):
        if re.search(arguments.only, row.title):
            print(_measure(row, arguments.frames), flush=True)


if __name__ == "__main__":
    main()
