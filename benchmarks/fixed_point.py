"""What fixed point loses against float32, in dB, on the same frames.

The loss is the log of the ratio of error counts, over the slope of the float32 curve. Its 95%
interval comes from the frames on which only one of the two failed.
"""

from __future__ import annotations

import argparse
import math
import re
from typing import Any, NamedTuple

import polarbench
from polarbench.analysis.verdicts import judge

_SLOPE_STEP_DB = 0.2


class Case(NamedTuple):
    entry: str
    size: tuple[int, int]
    snr: float
    frames: float


_MAIN, _LOW_RATE, _LONG = (2048, 1723), (2048, 256), (32768, 29492)
CASES = (
    Case("fast-ssc:@polar:crc=none", _MAIN, 5.5, 1e7),
    Case("adaptive-ssc-list:@polar", _MAIN, 4.1, 6e6),
    Case("ldpc:@802.3an", _MAIN, 4.15, 5e6),
    Case("ldpc:schedule=layered,@802.3an", _MAIN, 4.15, 5e6),
    Case("fast-ssc:@polar:crc=none", _LOW_RATE, 2.5, 1e6),
    Case("adaptive-ssc-list:@polar", _LOW_RATE, 1.5, 3e5),
    Case("ldpc:scale=0.8,schedule=layered,@ldpc", (2048, 512), 2.3, 3e5),
    Case("ldpc:@nr-ldpc", (2800, 552), 1.4, 5e4),
    Case("ldpc:rule=offset,schedule=layered,@nr-ldpc", (2800, 552), 1.2, 5e4),
    Case("ldpc:schedule=layered,@nr-ldpc", (25344, 8424), 0.6, 5e3),
    Case("fast-ssc:@polar:crc=none", _LONG, 4.6, 2e5),
    Case("adaptive-ssc-list:L=4,@polar", _LONG, 4.3, 1e6),
    Case("turbo:@lte-turbo", (18444, 6144), 0.8, 1e5),
    Case("turbo:@lte-turbo", (1200, 1024), 4.6, 3e5),
    Case("ldpc:schedule=layered,@dvb-s2:frame=short", (16200, 7032), 1.1, 3e4),
)


def _points(case: Case, precisions: list[str], snr: float, **limits: Any) -> list[polarbench.Point]:
    entries = [case.entry.replace("@", f"precision={each}@") for each in precisions]
    n, k = case.size
    return polarbench.compare(entries, snr, n=n, k=k, max_time=None, **limits).points


def _row(case: Case, share: float) -> str:
    frames, precisions = math.ceil(case.frames * share), ["f32", "i16", "i8"]
    exact, *fixed = _points(case, precisions, case.snr, errors=1 << 40, max_frames=frames)
    (earlier,) = _points(
        case, precisions[:1], case.snr - _SLOPE_STEP_DB, errors=200, max_frames=frames
    )
    cells = [re.sub("[:,]@", "@", case.entry), str(case.size), str(case.snr)]
    cells += [f"{exact.fer:.1e}", " / ".join(str(point.frame_errors) for point in (exact, *fixed))]
    for point in fixed:
        if not (exact.fer and point.fer and earlier.fer and earlier.fer > exact.fer):
            cells.append("too few errors")
            continue
        slope = math.log(earlier.fer / exact.fer) / _SLOPE_STEP_DB
        verdict = judge(exact, point)
        alone = (verdict.only_better_failed or 0) + (verdict.only_worse_failed or 0)
        spread = 1.96 * math.sqrt(max(alone, 1) / (exact.frame_errors * point.frame_errors))
        cells.append(f"{math.log(point.fer / exact.fer) / slope:.3f} ± {spread / slope:.3f}")
    return f"| {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default="", metavar="REGEX", help="matches entry and size")
    parser.add_argument("--share", type=float, default=1.0, help="of the usual number of frames")
    arguments = parser.parse_args()
    print("| entry | size | dB | f32 FER | errors: f32 / i16 / i8 | i16 loss | i8 loss |")
    print("|" + " --- |" * 7)
    for case in CASES:
        if re.search(arguments.only, f"{case.entry} {case.size}"):
            print(_row(case, arguments.share), flush=True)


if __name__ == "__main__":
    main()
