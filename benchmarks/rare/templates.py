"""Kinds of case to draw at random. Each gives a set-up without a level, and the way to a truth."""

from __future__ import annotations

from collections.abc import Callable
from random import Random
from typing import NamedTuple

from benchmarks.rare.density_evolution import density_evolution
from benchmarks.rare.formulas import erasure_recursion
from benchmarks.rare.link import Method
from benchmarks.rare.matrices import as_file
from benchmarks.rare.sampling import tilted_count, union_sampler
from benchmarks.rare.weight_sum import weight_sum


class Setup(NamedTuple):
    entry: str
    n: int
    k: int
    channel: str
    method: Method
    deepest: float = 1e-16
    """The lowest FER at which the method can be believed."""


_SHALLOW = 1e-8
_QAM = "qam:order=16", "qam:order=64", "qam:order=4,fading=rayleigh", "qam:order=16,fading=rayleigh"


def _random_code(rng: Random, n: int, k: int) -> str:
    return as_file("random", n, k, rng.randrange(10**6))


def _precision(rng: Random) -> str:
    return f"precision={rng.choice(['f32', 'i16', 'i8'])}"


def _list_entry(rng: Random, *codes: str) -> str:
    code = rng.choice(codes)
    has_crc = code != "pac" and "none" not in code
    decoder = rng.choice(["ssc-list", "adaptive-ssc-list"]) if has_crc else "ssc-list"
    return f"{decoder}:L={rng.choice([2, 4, 8])},{_precision(rng)}@{code}"


def _ldpc_entry(rng: Random, *codes: str) -> str:
    rule = rng.choice(["scale=0.75", "scale=0.9", "rule=offset,offset=0.5", "rule=sum-product"])
    precision = "precision=f32" if "sum-product" in rule else _precision(rng)
    schedule = rng.choice(["flooding", "layered"])
    code = rng.choice([f"ldpc:seed={rng.randrange(1000)}", *codes])
    return f"ldpc:{rule},schedule={schedule},iterations={rng.choice([10, 30])},{precision}@{code}"


def _sc(rng: Random, options: str, channel: str, method: Method) -> Setup:
    n = rng.choice([128, 256, 512, 1024])
    construction = rng.choice(["tal-vardy", "ga", "5g", "pw"])
    entry = f"{rng.choice(['sc', 'fast-ssc'])}:{options}@polar:crc=none,construction={construction}"
    return Setup(entry, n, round(n * rng.uniform(0.25, 0.85)), channel, method)


def osd_on_file(rng: Random) -> Setup:
    n = rng.randrange(48, 161)
    k = n - rng.randrange(14, 37)
    entry = f"osd:order={rng.choice([1, 2])}@{_random_code(rng, n, k)}"
    return Setup(entry, n, k, "awgn", union_sampler)


def osd_on_built_in(rng: Random) -> Setup:
    n = rng.randrange(64, 161, 4)
    code = rng.choice(["nr-ldpc:crc=none", "nr-polar", "polar:crc=crc8", "pac", "ldpc"])
    k = round(n * rng.uniform(0.5, 0.8))
    return Setup(f"osd:order={rng.choice([1, 2])}@{code}", n, k, "awgn", union_sampler)


def ml_on_file(rng: Random) -> Setup:
    n, k = rng.randrange(24, 61, 12), rng.randrange(8, 15)
    channel = rng.choice(["rayleigh", "bsc", *_QAM])
    return Setup(f"ml@{_random_code(rng, n, k)}", n, k, channel, union_sampler)


def convolutional(rng: Random) -> Setup:
    memory, outputs, k = rng.randrange(3, 7), rng.choice([2, 2, 3]), rng.randrange(30, 101)
    generators = rng.sample(range(1 + (1 << memory), 2 << memory, 2), outputs)
    entry = f"viterbi@convolutional:generators={'/'.join(f'{each:o}' for each in generators)}"
    channel = rng.choice(["awgn", "awgn", "rayleigh", "bsc", "bec"])
    return Setup(entry, outputs * (k + memory), k, channel, union_sampler)


def sc_on_bec(rng: Random) -> Setup:
    return _sc(rng, _precision(rng), "bec", erasure_recursion)


def sc_on_soft_channel(rng: Random) -> Setup:
    return _sc(rng, "precision=f32", rng.choice(["awgn", "rayleigh"]), density_evolution)


def list_on_hard_channel(rng: Random) -> Setup:
    n = rng.randrange(32, 97, 4)
    entry = _list_entry(rng, "pac", "nr-polar", "polar:crc=crc8", "polar:crc=none")
    k = round(n * rng.uniform(0.4, 0.75))
    return Setup(entry, n, k, rng.choice(["bsc", "bec"]), weight_sum)


def ldpc_on_hard_channel(rng: Random) -> Setup:
    n = rng.randrange(48, 161, 4)
    entry, k = _ldpc_entry(rng, "nr-ldpc:crc=none"), round(n * rng.uniform(0.45, 0.8))
    return Setup(entry, n, k, rng.choice(["bsc", "bec"]), weight_sum)


def orbgrand_on_file(rng: Random) -> Setup:
    n = rng.randrange(24, 41)
    k = n - rng.randrange(7, 14)
    entry, channel = f"orbgrand@{_random_code(rng, n, k)}", rng.choice(["awgn", "rayleigh"])
    return Setup(entry, n, k, channel, tilted_count, _SHALLOW)


def short_list(rng: Random) -> Setup:
    entry = _list_entry(rng, "pac", "nr-polar", "polar:crc=crc6")
    channel = rng.choice(["awgn", "rayleigh", *_QAM])
    return Setup(entry, 36, rng.randrange(12, 25), channel, tilted_count, _SHALLOW)


def short_ldpc(rng: Random) -> Setup:
    n, channel = rng.choice([24, 36]), rng.choice(["awgn", "rayleigh", *_QAM])
    k = round(n * rng.uniform(0.4, 0.7))
    return Setup(_ldpc_entry(rng), n, k, channel, tilted_count, _SHALLOW)


TEMPLATES: list[Callable[[Random], Setup]] = [
    osd_on_file,
    osd_on_built_in,
    ml_on_file,
    convolutional,
    sc_on_bec,
    sc_on_soft_channel,
    list_on_hard_channel,
    ldpc_on_hard_channel,
    orbgrand_on_file,
    short_list,
    short_ldpc,
]
