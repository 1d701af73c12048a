"""Each decoder at each precision: its time, and its errors on seeded frames."""

from __future__ import annotations

from polarbench import tracking


def _at_each_precision(*specs: str) -> list[str]:
    return [f"{spec}precision={each}" for spec in specs for each in ("f32", "i16", "i8")]


class Successive(tracking.DecoderBenchmark):
    params = _at_each_precision("sc:", "ssc:", "fast-ssc:")
    snr = 3.75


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


class Ldpc(tracking.DecoderBenchmark):
    params = (*_at_each_precision("ldpc:", "ldpc:schedule=layered,"), "ldpc:rule=sum-product")
    frames = 512
    timed_frames = 64
