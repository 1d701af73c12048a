"""Deep points that were counted, for estimates to be held against.

The published ones are every row below FER 1e-5 in the curves of AFF3CT's `error_rate_references`
that polarbench is checked against. The others are polarbench's own, with `--estimate never`.
"""

from __future__ import annotations

from typing import NamedTuple


class Case(NamedTuple):
    name: str
    entry: str
    size: tuple[int, int]
    snr: float
    errors: int
    frames: int

    @property
    def fer(self) -> float:
        return self.errors / self.frames


def _curve(
    title: str, entry: str, size: tuple[int, int], *points: tuple[float, int, float]
) -> list[Case]:
    return [
        Case(f"{title}, {size}, {snr:g} dB", entry, size, snr, errors, int(frames))
        for snr, errors, frames in points
    ]


_MAIN, _LONG = (2048, 1723), (32768, 29492)
_TRACKING = "polar:construction=ga,design-snr=track"
_WIMAX = "ldpc:file=DATA/ldpc/WIMAX_288_576.alist"
_DOUBLING = "adaptive-ssc-list:growth=double,precision="
_LAYERED = "ldpc:scale=0.8,schedule=layered"

_PUBLISHED = [
    *_curve("802.3an min-sum", "ldpc", _MAIN, (4.25, 100, 84878776), (4.5, 100, 2.46e10)),
    *_curve(
        "802.3an sum-product",
        "ldpc:rule=sum-product,iterations=100",
        _MAIN,
        (4.2, 100, 37471528),
        (4.4, 100, 1.12e9),
    ),
    *_curve(
        "WiMAX min-sum (floor)",
        f"ldpc:scale=0.825,schedule=layered,iterations=100@{_WIMAX}",
        (576, 288),
        (3.5, 100, 35193888),
    ),
    *_curve(
        "L=32 CRC-32",
        f"ssc-list@{_TRACKING}",
        _MAIN,
        (4.25, 100, 60880184),
        (4.5, 100, 1.93e9),
        (4.75, 71, 4.94e10),
    ),
    *_curve(
        "adaptive L=32 CRC-32",
        f"adaptive-ssc-list@{_TRACKING}",
        _MAIN,
        (4.25, 200, 1.30e8),
        (4.5, 102, 2.23e9),
    ),
    *_curve(
        "doubling L=32 CRC-32",
        f"adaptive-ssc-list:growth=double@{_TRACKING}",
        _MAIN,
        (4.25, 200, 1.20e8),
        (4.5, 101, 1.95e9),
    ),
    *_curve(
        "adaptive L=32 CRC-8 (floor)",
        f"adaptive-ssc-list@{_TRACKING},crc=crc8",
        _MAIN,
        (4.5, 200, 29018244),
    ),
    *_curve("SC", "fast-ssc@polar:crc=none,design-snr=4", (32768, 27307), (4.0, 500, 2.03e8)),
]
_OWN = [
    *_curve("SC", "fast-ssc@polar:crc=none", (64, 32), (7.0, 61, 205287424)),
    *_curve("SC", "fast-ssc:precision=i8@polar:crc=none", _LONG, (5.0, 50, 8412217)),
    *_curve(
        "L=4 no CRC (floor)",
        "ssc-list:L=4,precision=i8@polar:crc=none",
        (256, 128),
        (5.5, 53, 33251328),
    ),
    *_curve(
        "L=8 CRC-8", "ssc-list:L=8,precision=i8@polar:crc=crc8", (64, 24), (5.75, 58, 52670464)
    ),
    *_curve(
        "L=128 CRC-8 (floor)",
        "ssc-list:L=128,precision=i8@polar:crc=crc8",
        (1024, 860),
        (4.5, 31, 6874112),
    ),
    *_curve(
        "802.3an min-sum i16",
        "ldpc:precision=i16",
        _MAIN,
        (4.2, 75, 27072512),
        (4.25, 100, 78079795),
    ),
    *_curve(
        "adaptive L=32 CRC-32 i16", "adaptive-ssc-list:precision=i16", _MAIN, (4.25, 100, 44038836)
    ),
    *_curve("doubling L=32 CRC-32 i16", f"{_DOUBLING}i16", _MAIN, (4.2, 100, 40039259)),
    *_curve("doubling L=32 CRC-32 i8", f"{_DOUBLING}i8", _MAIN, (4.25, 200, 109085772)),
    *_curve(
        "the same, designed for the point",
        f"{_DOUBLING}i8@polar:design-snr=4.25",
        _MAIN,
        (4.25, 200, 159356863),
    ),
    *_curve(
        "the same, Gaussian construction",
        f"{_DOUBLING}i8@{_TRACKING}",
        _MAIN,
        (4.25, 100, 48605838),
    ),
    *_curve(
        "doubling L=4 CRC-32",
        "adaptive-ssc-list:L=4,growth=double,precision=i8",
        _LONG,
        (4.4, 45, 7113376),
    ),
    *_curve("grown sum-product (floor)", "ldpc:rule=sum-product", (128, 64), (5.75, 36, 16003072)),
    *_curve("grown min-sum (floor)", _LAYERED, (256, 128), (4.5, 40, 35684352)),
    *_curve("grown min-sum (floor)", _LAYERED, (1024, 860), (5.0, 80, 9858048)),
]
CASES = [case._replace(name=f"AFF3CT's {case.name}") for case in _PUBLISHED] + _OWN
