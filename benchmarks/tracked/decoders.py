"""Each decoder at each precision: its time, and its errors on seeded frames."""

from __future__ import annotations

from polarbench import tracking


def _at_each_precision(*specs: str) -> list[str]:
    return [f"{spec}precision={each}" for spec in specs for each in ("f32", "i16", "i8")]


class Successive(tracking.DecoderBenchmark):
    params = _at_each_precision("sc:", "ssc:", "fast-ssc:")
    snr = 3.75


class BitTrue(tracking.DecoderBenchmark):
    params = ("ssc-list:llr-bits=6", "ldpc:schedule=layered,llr-bits=6")
    snr = 3.25
    frames = 512
    timed_frames = 32


class OneFrame(tracking.DecoderBenchmark):
    params = ("fast-ssc",)
    snr = 3.75
    timed_frames = 1


class List(tracking.DecoderBenchmark):
    params = (*_at_each_precision("sc-list:", "ssc-list:"), "ssc-list:rate1=chase")
    snr = 3.1
    frames = 512
    timed_frames = 32


class Adaptive(List):
    params = (
        *_at_each_precision("adaptive-ssc-list:", "adaptive-sc-list:"),
        "adaptive-ssc-list:growth=double",
    )


class Flip(tracking.DecoderBenchmark):
    params = (
        "sc-flip:flips=8",
        "sc-flip:flips=8,precision=i8",
        "sc-flip:flips=8,order=dynamic",
        "sc-flip:flips=8,inner=ssc-list,L=2",
    )
    snr = 3.5
    frames = 512


class Iterative(tracking.DecoderBenchmark):
    params = (*_at_each_precision("scan:", "polar-bp:"), "polar-bp:rule=sum-product")
    n, k = 256, 128
    snr = 3.0
    timed_frames = 64


class Ensemble(tracking.DecoderBenchmark):
    params = tuple(
        f"aed:inner={each}@polar:crc=none,generators=31+57" for each in ("fast-ssc", "scan")
    )
    n, k = 256, 128
    snr = 1.5
    timed_frames = 64


class Fallback(tracking.DecoderBenchmark):
    params = ("bp-osd:scale=0.8@nr-ldpc:crc=none",)
    n, k = 128, 64
    snr = 1.5
    timed_frames = 64


class Ldpc(tracking.DecoderBenchmark):
    params = (*_at_each_precision("ldpc:", "ldpc:schedule=layered,"), "ldpc:rule=sum-product")
    frames = 512
    timed_frames = 64


class LdpcOneFrame(Ldpc):
    params = ("ldpc", "ldpc:schedule=layered,precision=i8")
    timed_frames = 1


class LdpcWithoutBlocks(tracking.DecoderBenchmark):
    params = ("ldpc@ldpc",)
    n, k = 512, 256
    snr = 3.0
    timed_frames = 64


class NrLdpc(tracking.DecoderBenchmark):
    params = ("ldpc@nr-ldpc", "ldpc:schedule=layered,precision=i8@nr-ldpc")
    n, k = 2048, 1024
    snr = 1.25
    timed_frames = 16


class DvbS2(tracking.DecoderBenchmark):
    params = tuple(
        f"ldpc:schedule=layered,precision={each}@dvb-s2:frame=short" for each in ("f32", "i8")
    )
    n, k = 16200, 7032
    snr = 1.0
    frames = 128
    timed_frames = 4


class Turbo(tracking.DecoderBenchmark):
    params = (*_at_each_precision("turbo:"), "turbo:rule=exact")
    n, k = 1548, 512
    snr = 0.6
    frames = 512
    timed_frames = 64


class TurboOneFrame(tracking.DecoderBenchmark):
    params = ("turbo:precision=i8",)
    n, k = 18444, 6144
    snr = 0.5
    frames = 128
    timed_frames = 1


class Convolutional(tracking.DecoderBenchmark):
    params = ("viterbi", "viterbi:L=64@conv:ending=tail-biting,crc=crc6", "bcjr")
    n, k = 140, 64
    snr = 1.5
    timed_frames = 64


class Algebraic(tracking.DecoderBenchmark):
    params = ("berlekamp-massey", "berlekamp-massey:chase=3")
    n, k = 127, 64
    snr = 3.5
    timed_frames = 256


class Short(tracking.DecoderBenchmark):
    params = ("ssc-list:L=32@pac", "ssc-list:L=8@nr-polar", "osd:order=2@bch")
    n, k = 128, 64
    snr = 1.25
    frames = 2048
    timed_frames = 64


class ShortLdpc(tracking.DecoderBenchmark):
    params = ("ldpc@nr-ldpc",)
    n, k = 128, 64
    snr = 3.5
    timed_frames = 64


class Harq(tracking.DecoderBenchmark):
    params = ("ldpc@nr-shared:mcs=9,prbs=4,harq=0+2+3+1",)
    n, k = 4224, 704
    snr = 0.5
    frames = 512
    timed_frames = 16


class Guessing(tracking.DecoderBenchmark):
    params = ("orbgrand@bch",)
    n, k = 128, 113
    snr = 3.5
    timed_frames = 64


class Exhaustive(tracking.DecoderBenchmark):
    params = ("ml@bch",)
    n, k = 32, 16
    snr = 1.0
    timed_frames = 16
