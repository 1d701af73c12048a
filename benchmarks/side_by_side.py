"""polarbench and AFF3CT in turn, on one core, on the same code and SNR."""

from __future__ import annotations

import argparse
import dataclasses
import itertools
import os
import re
import statistics
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import polarbench
from benchmarks import peer
from benchmarks.peer import Measured
from polarbench.engine.frames import full_batch

_NODES = "--dec-simd INTRA --dec-polar-nodes {R0,R0L,R1,REP,REPL,SPC_4}"
_MIN_SUM = "--dec-implem NMS --dec-norm 0.5 -i 30"
_INTER, _INTRA = (f"--dec-type SC --dec-simd {each}" for each in ("INTER", "INTRA"))
_TURBO = "--dec-implem FAST --dec-sub-max MAX --dec-sf-type LTE_VEC -i 6"
_SNRS = 3.5, 4.0, 4.5


@dataclasses.dataclass(frozen=True)
class Work:
    name: str
    decoder: str
    peer_options: tuple[str, ...]
    """The peer runs each of these in float and at each of `peer_bits`, and its fastest counts."""
    precisions: tuple[str, ...] = ("f32", "i8")
    """`f32` meets the peer's float, and `i8` its fastest precision."""
    snr: float = 3.5
    code: str = "polar"
    size: tuple[int, int] = (2048, 1723)
    peer_bits: tuple[int, ...] = (16, 8)
    mode: str = "batch"
    same_precision: bool = False
    """Whether each of ours meets the peer's of its own width instead."""


def _baselines() -> list[Work]:
    works, short = [], "polar:crc=crc8,systematic=false"
    for flips, snr in (8, 4.0), (8, 4.5), (32, 4.0):
        options = (f"--dec-type SCF --dec-implem NAIVE --dec-flips {flips}",)
        work = Work(f"sc-flip flips={flips}", f"sc-flip:flips={flips}", options, snr=snr)
        name = f"{work.name} (1024, 869)"
        works += [work, dataclasses.replace(work, name=name, size=(1024, 869), code=short)]
    for count in 1, 4:
        spec = f"scan:iterations={count},early-stop=false"  # the peer's has none
        options = (f"--dec-type SCAN --dec-implem NAIVE -i {count}",)
        works += [Work(f"scan iterations={count}", spec, options, snr=4.0, code="polar:crc=none")]
    return works


def _standards() -> list[Work]:
    options = tuple(
        f"{_TURBO} --dec-sub-simd {lanes} --dec-sub-implem {kind}"
        for lanes, kind in (("INTER", "VERY_FAST"), ("INTER", "FAST"), ("INTRA", "FAST"))
    )
    size, every = (18444, 6144), ("f32", "i16", "i8")
    turbo = Work("turbo", "turbo", options, every, 0.7, "lte-turbo", size, same_precision=True)
    works = [turbo, dataclasses.replace(turbo, name="turbo one frame", mode="single")]
    layered = "--dec-type BP_HORIZONTAL_LAYERED --dec-simd INTER --dec-implem NMS -i 20"
    for frame, rate, scale, snr in (
        ("normal", "1/2", 0.875, 1.5),
        ("normal", "9/10", 0.75, 4.1),
        ("short", "3/4", 0.75, 2.6),
    ):
        spec = f"dvb-s2:frame={frame},rate={rate},bch=false"
        code, options = polarbench.make_code(spec), (f"{layered} --dec-norm {scale}",)
        decoder = f"ldpc:schedule=layered,iterations=20,scale={scale}"
        work = Work(f"dvb-s2 {frame} {rate}", decoder, options, snr=snr, code=spec)
        works.append(dataclasses.replace(work, size=(code.n, code.k), peer_bits=(16,)))
    return works


def _works() -> list[Work]:
    works = [
        Work(f"ssc-list L={size}", f"ssc-list:L={size}", (f"--dec-type SCL -L {size} {_NODES}",))
        for size in (32, 8, 128)
    ]
    unpruned = "--dec-type SCL -L 32 --dec-simd INTRA --dec-polar-nodes {R0_1,R1_1}"
    works.append(Work("sc-list L=32", "sc-list", (unpruned,), ("f32",)))
    for growth, flag in ("jump", "--dec-partial-adaptive"), ("double", ""):
        options = (f"--dec-type ASCL -L 32 {_NODES} {flag}",)
        spec = f"adaptive-ssc-list:growth={growth}"
        works += [Work(f"adaptive {growth}", spec, options, snr=snr) for snr in _SNRS]
    plain = Work("fast-ssc", "fast-ssc", (_INTER,), snr=4.0, code="polar:crc=none")
    change = dataclasses.replace
    works += [
        plain,
        change(plain, name="fast-ssc n=32768", size=(32768, 29492), peer_options=(_INTER, _INTRA)),
        change(
            plain,
            name="fast-ssc one frame",
            peer_options=(_INTRA,),
            precisions=("f32",),
            mode="single",
        ),
    ]
    for schedule, kind, precisions in (
        ("flooding", "BP_FLOODING", ("f32",)),
        ("layered", "BP_HORIZONTAL_LAYERED --dec-simd INTER", ("f32", "i8")),
    ):
        ldpc = Work(
            f"ldpc {schedule}",
            f"ldpc:schedule={schedule}",
            (f"--dec-type {kind} {_MIN_SUM}",),
            precisions,
        )
        works += [change(ldpc, snr=snr, code="802.3an", peer_bits=(16,)) for snr in _SNRS]
    works += _baselines() + _standards()
    whole = change(plain, name="whole simulation", mode="whole")
    return [*works, change(whole, peer_options=(_INTER, _INTRA))]


def measure(
    work: Work, code: polarbench.Code, precision: str, seconds: float, seed: int
) -> Measured:
    """Like the peer, this decodes fresh frames right after making them."""
    spec = f"{work.decoder}{',' if ':' in work.decoder else ':'}precision={precision}"
    if work.mode == "whole":
        limits = {"errors": 1 << 40, "max_time": seconds, "estimate": "never"}
        limits |= {"workers": 1, "seed": seed}
        (point,) = polarbench.compare(f"{spec}@{work.code}", work.snr, **limits).points  # type: ignore[arg-type]
        return Measured(
            np.nan, 1e6 * point.seconds / point.frames, point.frames, point.frame_errors
        )

    decoder, channel = polarbench.make_decoder(spec, code), polarbench.make_channel()
    rng, count = np.random.default_rng(seed), full_batch(code.n)
    payloads = rng.integers(0, 2, (count, code.k), np.uint8)
    codewords = code.encode(payloads)
    frames = errors = 0
    spent, deadline = 0.0, time.perf_counter() + seconds
    while not frames or time.perf_counter() < deadline:
        llrs = channel.transmit(codewords, work.snr, code.k / code.n, rng)
        calls = list(llrs) if work.mode == "single" else [llrs]
        began = time.perf_counter()
        decoded = [decoder.decode(each) for each in calls]
        spent += time.perf_counter() - began
        frames += count
        errors += int((np.vstack(decoded) != payloads).any(axis=1).sum())
    return Measured(1e6 * spent / frames, np.nan, frames, errors)


def _time(work: Work, rounds: list[Measured]) -> float:
    return statistics.median(m.whole_us if work.mode == "whole" else m.decode_us for m in rounds)


def _cells(work: Work, rounds: list[Measured]) -> str:
    errors, frames = sum(m.errors for m in rounds), sum(m.frames for m in rounds)
    fer = f"{errors / frames:.1e} ({errors})" if errors else f"0 of {frames}"
    return f"{_time(work, rounds):.4g} | {fer}"


def _report(work: Work, binaries: list[Path], rounds: int, seconds: float, folder: Path) -> None:
    code = polarbench.make_code(work.code, *work.size)
    widths = (32, *work.peer_bits) if "i8" in work.precisions else (32,)
    ours: dict[str, list[Measured]] = {precision: [] for precision in work.precisions}
    theirs: dict[tuple[Path, str, int], list[Measured]] = {
        key: [] for key in itertools.product(binaries, work.peer_options, widths)
    }
    for seed in range(rounds):
        for precision, found in ours.items():
            found.append(measure(work, code, precision, seconds, seed))
        for (binary, options, bits), found in list(theirs.items()):
            settings = options, bits, work.snr, max(1, round(seconds)), seed
            try:
                found.append(peer.run(binary, code, *settings, folder))
            except peer.RefusedError as error:
                print(f"Left out: {error}", file=sys.stderr)
                del theirs[binary, options, bits]
    for precision, own in ours.items():
        line = f"| {work.name} | {work.snr} | {precision} | {_cells(work, own)} |"
        if binaries:
            is_free = precision != "f32" and not work.same_precision
            rivals = [key for key in theirs if is_free or key[2] == int(precision[1:])]
            if not rivals:
                raise SystemExit(f"no AFF3CT could run {work.name}")
            binary, _, bits = best = min(rivals, key=lambda key: _time(work, theirs[key]))
            pairs = zip(theirs[best], own, strict=True)
            ratio = statistics.median(_time(work, [a]) / _time(work, [b]) for a, b in pairs)
            build = f", {binary.name}" * (len(binaries) > 1)
            line += f" {bits}{build} | {_cells(work, theirs[best])} | {ratio:.2f} |"
        print(line, flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "binary", nargs="*", type=Path, help="builds of AFF3CT, of which the fastest counts"
    )
    parser.add_argument("--only", default="", metavar="REGEX", help="the rows to run")
    parser.add_argument("--rounds", type=int, default=3, help="the median of these counts")
    parser.add_argument("--seconds", type=float, default=1.0, help="for each program in each round")
    arguments = parser.parse_args()
    binaries = [binary.absolute() for binary in arguments.binary]
    for binary in binaries:
        if not (binary.is_file() and os.access(binary, os.X_OK)):
            parser.error(f"{binary} is not a program")
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})

    header = ["work", "dB", "ours", "µs", "FER (errors)"]
    header += ["AFF3CT bits", "µs", "FER (errors)", "ratio"] if binaries else []
    print(f"| {' | '.join(header)} |\n|{' --- |' * len(header)}")
    with tempfile.TemporaryDirectory() as folder:
        for work in _works():
            if re.search(arguments.only, work.name):
                _report(work, binaries, arguments.rounds, arguments.seconds, Path(folder))


if __name__ == "__main__":
    main()
