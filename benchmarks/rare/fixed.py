"""The fixed cases, each with the way to its truth."""

from __future__ import annotations

from typing import NamedTuple

from benchmarks.rare import formulas
from benchmarks.rare.density_evolution import density_evolution
from benchmarks.rare.link import Effort, Link, Method
from benchmarks.rare.matrices import as_file
from benchmarks.rare.records import Case, Truth, stored
from benchmarks.rare.sampling import plain_count, tilted_count, union_sampler
from benchmarks.rare.weight_sum import weight_sum

_EFFORT = Effort(6e8, 0.015)


class Plan(NamedTuple):
    name: str
    entry: str
    size: tuple[int, int]
    channel: str
    level: float
    way: Method | Truth | str
    """A name is that of an earlier case with the same code and decoder."""

    def worked_out(self) -> Case:
        setup = self.entry, *self.size, self.channel, self.level
        if callable(self.way):
            return Case(self.name, *setup, self.way(Link.of(*setup), _EFFORT))
        truth = stored()[self.way].truth if isinstance(self.way, str) else self.way
        return Case(self.name, *setup, truth)


_RANDOM = "linear:file=SHARED/inputs/random_128_104.npy"
_NR_LDPC, _CRC11 = as_file("nr-ldpc", 256, 200), as_file("polar-crc11", 128, 64)
_VITERBI = "viterbi@convolutional:generators=171/133"
_GOLAY = f"ml@{as_file('golay', 24, 12)}"
_LAYERED = "ldpc:schedule=layered"
_WIMAX = "ldpc:file=SHARED/data/ldpc/WIMAX_288_576.alist"
_FADING = "qam:order=16,fading=rayleigh"
_TRACKING = "polar:construction=ga,design-snr=track"

# fmt: off
PLANS = [
    Plan("osd-random-file", f"osd:order=1@{_RANDOM}", (128, 104), "awgn", 9.5, union_sampler),
    Plan("osd-nr-ldpc-file", f"osd:order=1@{_NR_LDPC}", (256, 200), "awgn", 9, union_sampler),
    Plan("osd-nr-ldpc", "osd:order=2@nr-ldpc:crc=none", (256, 200), "awgn", 9, "osd-nr-ldpc-file"),
    Plan("osd-polar-file", f"osd:order=2@{_CRC11}", (128, 64), "awgn", 7, union_sampler),
    Plan("osd-bch", "osd:order=2@bch", (128, 64), "awgn", 6.5, union_sampler),
    Plan("viterbi", _VITERBI, (212, 100), "awgn", 7, union_sampler),
    Plan("viterbi-qam", _VITERBI, (92, 40), "qam:order=16", 11.5, union_sampler),
    Plan("ml-golay-qam-fading", _GOLAY, (24, 12), _FADING, 24, union_sampler),
    Plan("ml-reed-muller-rayleigh", "ml@polar:construction=rm,crc=none", (16, 11), "rayleigh", 32,
         union_sampler),
    Plan("bounded-distance", "bounded-distance:radius=3@bch", (127, 106), "awgn", 10.5,
         formulas.binomial_tail),
    Plan("uncoded-qam", "uncoded@uncoded", (120, 120), "qam:order=64,demapper=max-log", 23,
         formulas.uncoded_qam),
    Plan("sc-bec", "sc@polar:crc=none", (1024, 512), "bec", 0.15, formulas.erasure_recursion),
    Plan("sc-awgn", "fast-ssc@polar:crc=none", (1024, 512), "awgn", 6, density_evolution),
    Plan("sc-at-design", "fast-ssc@polar:crc=none,design-snr=4.9", (4096, 3413), "awgn", 4.9,
         density_evolution),
    Plan("sc-long", "fast-ssc@polar:crc=none,design-snr=4", (32768, 27307), "awgn", 4.0,
         density_evolution),
    Plan("sc-rayleigh", "fast-ssc@polar:crc=none", (256, 128), "rayleigh", 14, density_evolution),
    Plan("list-pac-bsc", "ssc-list:L=8@pac", (64, 32), "bsc", 1e-3, weight_sum),
    Plan("list-nr-polar-bsc", "ssc-list:L=8,precision=i8@nr-polar", (72, 40), "bsc", 3e-4,
         weight_sum),
    Plan("layered-nr-ldpc-bsc", f"{_LAYERED},precision=i8@nr-ldpc:crc=none", (80, 40), "bsc", 2e-4,
         weight_sum),
    Plan("sc-list-bsc", "sc-list:L=4@polar:crc=crc6", (64, 42), "bsc", 1e-4, weight_sum),
    Plan("min-sum-bec", "ldpc:scale=0.8@ldpc", (64, 40), "bec", 0.01, weight_sum),
    Plan("sum-product-awgn", "ldpc:rule=sum-product@ldpc", (32, 16), "awgn", 8.5, tilted_count),
    Plan("orbgrand-bch", "orbgrand@bch", (32, 21), "awgn", 7, tilted_count),
    Plan("list-qam-fading", "ssc-list:L=4@polar:crc=crc6", (32, 12), _FADING, 21.5, tilted_count),
    Plan("adaptive-short-crc", "adaptive-ssc-list:L=8@polar:crc=crc8", (256, 200), "awgn", 5.2,
         plain_count),
    Plan("punctured-nr-ldpc", f"{_LAYERED},scale=0.8@nr-ldpc:crc=none", (256, 200), "awgn", 6,
         plain_count),
    Plan("short-nr-ldpc", f"{_LAYERED},scale=0.8@nr-ldpc:crc=none", (128, 64), "awgn", 5.5,
         formulas.counted(204, 222_121_004, "our own")),
    Plan("grown-ldpc-floor", f"{_LAYERED},scale=0.8", (1024, 860), "awgn", 5,
         formulas.counted(217, 30_423_927, "our own")),
    # AFF3CT's counts are from its `error_rate_references`.
    Plan("802.3an", "ldpc", (2048, 1723), "awgn", 4.25,
         formulas.counted(100 + 100, 84_878_776 + 78_079_795, "AFF3CT's and our own in i16")),
    Plan("adaptive-crc32", "adaptive-ssc-list:growth=double,precision=i8", (2048, 1723), "awgn",
         4.25, formulas.counted(200, 109_085_772, "our own")),
    Plan("adaptive-crc8", f"adaptive-ssc-list@{_TRACKING},crc=crc8", (2048, 1723), "awgn", 4.5,
         formulas.counted(200, 29_018_244, "AFF3CT's")),
    Plan("wimax-floor", f"{_LAYERED},scale=0.825,iterations=100@{_WIMAX}", (576, 288), "awgn", 3.5,
         formulas.counted(100 + 103, 35_193_888 + 36_052_552, "AFF3CT's and our own")),
]
# fmt: on
