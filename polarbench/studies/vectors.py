"""Vectors for a hardware test bench: a run's first frames, and a bit-true decoder's answers."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np

from polarbench.components.arrays import as_array
from polarbench.components.entries import Entry
from polarbench.components.fixed_point import FixedPoint, widths_of
from polarbench.components.interfaces import Code
from polarbench.components.wrapping.code import WrappedCode, layout_of
from polarbench.engine.frames import call_end
from polarbench.engine.tasks import Bench
from polarbench.errors import InputError
from polarbench.io.output import replacing
from polarbench.io.sample_writer import write_hex
from polarbench.results.levels import UNIT_NAMES, Level

_INTEGER_BITS = 32
_DETAIL_BITS = {"valid": 1, "iterations": _INTEGER_BITS, "rounds": _INTEGER_BITS}
_HEADER = "vectors.vh"


def _batches(
    bench: Bench, widths: FixedPoint, seed: int, count: int
) -> Iterator[dict[str, np.ndarray]]:
    start = 0
    while start < count:
        numbers = range(start, start := min(call_end(start, bench.code.n), count))
        frames = bench.frames_at(seed, numbers)
        decoded, details = bench.answers(frames)
        yield {
            **{"payload": frames.payloads, "codeword": frames.codewords},
            **{"llrs": widths.quantise(frames.llrs), "decoded": decoded},
            **{name: details[name][:, None] for name in _DETAIL_BITS if name in details},
        }


def _structure(code: Code) -> dict[str, np.ndarray]:
    """Those of its arrays that Verilog can name and hold, each as one line."""
    arrays = {f"code_{name}": np.asarray(as_array(each)) for name, each in code.structure().items()}
    return {
        name: each.reshape(1, -1)
        for name, each in arrays.items()
        if re.fullmatch(r"\w+", name, re.ASCII) and each.size and each.dtype.kind in "biu"
    }


def _inner_sizes(code: Code, prefix: str = "CODE") -> dict[str, int]:
    if not isinstance(code, WrappedCode):
        return {}
    own = {"BLOCKS": layout_of(code).blocks, "INNER_N": code.inner.n, "INNER_K": code.inner.k}
    deeper = _inner_sizes(code.inner, f"{prefix}_INNER")
    return {f"{prefix}_{name}": size for name, size in own.items()} | deeper


def _header(bench: Bench, widths: FixedPoint, level: Level, seed: int, count: int) -> bytes:
    lines = [
        f"decoder {bench.decoder.spec}",
        f"code {bench.code.spec}",
        f"channel {bench.channel.spec} at {UNIT_NAMES[level.unit]} {level.text}, seed {seed}",
        "Value i of frame f is word f * N + i, or f * K + i. A positive LLR means 0.",
    ]
    sizes = {"FRAMES": count, "N": bench.code.n, "K": bench.code.k}
    sizes |= {"LLR_BITS": widths.llr_bits, "LLR_FRACTION": widths.llr_fraction}
    sizes |= _inner_sizes(bench.code)
    sizes |= {name.upper(): each.size for name, each in _structure(bench.code).items()}
    comments = b"".join(b"// " + line.encode("unicode_escape") + b"\n" for line in lines)
    return comments + "".join(f"localparam {k} = {v};\n" for k, v in sizes.items()).encode()


def write_vectors(entry: Entry, level: Level, seed: int, count: int, folder: Path) -> int:
    """Returns how many of the frames the decoder gets wrong."""
    bench = Bench(entry)
    level = level.for_entry(entry.n, entry.k, bench.channel.bits_per_symbol)
    bench.move_to(level.for_channel)
    if (widths := widths_of(bench.decoder)) is None:
        raise InputError(
            f"{entry.label} is not bit-true{' as a whole' * bool(entry.decoder.inners)}: give a "
            "single decoder its widths, as in ssc-list:llr-bits=6"
        )
    bits, wrong = {"llrs": widths.llr_bits, **_DETAIL_BITS}, 0
    with contextlib.ExitStack() as stack:
        header = stack.enter_context(replacing(folder / _HEADER))
        header.write(_header(bench, widths, level, seed, count))
        files: dict[str, BinaryIO] = {}

        def write(name: str, values: np.ndarray, width: int) -> None:
            if name not in files:
                files[name] = stack.enter_context(replacing(folder / f"{name}.hex"))
            write_hex(files[name], values, width)

        for name, values in _structure(bench.code).items():
            write(name, values, _INTEGER_BITS)
        for batch in _batches(bench, widths, seed, count):
            for name, values in batch.items():
                write(name, values, bits.get(name, 1))
            wrong += int((batch["decoded"] != batch["payload"]).any(axis=1).sum())
        for path in sorted(folder.glob("*.hex")):
            is_ours = path.stem in _DETAIL_BITS or path.stem.startswith("code_")
            if is_ours and path.stem not in files:
                raise InputError(f"{path} is from another entry: remove it, or change the folder")
    return wrong
