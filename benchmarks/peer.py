"""Runs a user's AFF3CT binary on one of our codes, and reads its figures."""

from __future__ import annotations

import dataclasses
import subprocess
from pathlib import Path

import numpy as np

from polarbench import Code
from polarbench_polar import PolarCode

_ALWAYS = (
    "-t 1 -e 100000000 --sim-crit-nostop --sim-stats --ter-freq 0 "
    "--src-implem FAST --chn-implem FAST --mdm-implem FAST"
)
_CRCS = {32: "32-GZIP", 8: "8-DVB-S2"}  # our crc32 and crc8


@dataclasses.dataclass(frozen=True)
class Measured:
    decode_us: float
    whole_us: float
    frames: int
    errors: int


class RefusedError(Exception):
    """This build of AFF3CT cannot do the work. One for AVX-512 has no 8-bit Fast-SSC in batches."""


def _code_options(code: Code, folder: Path) -> list[str]:
    if code.family == "lte-turbo":
        return f"-C TURBO -K {code.k} --itl-type LTE".split()
    if not isinstance(code, PolarCode):
        (folder / "h.alist").write_text(code.export())
        return [
            *f"-C LDPC -N {code.n} -K {code.k} --src-type AZCW --dec-h-path".split(),
            str(folder / "h.alist"),
        ]
    best_first = np.argsort(code.frozen, kind="stable")
    (folder / "code.pc").write_text(f"{code.n}\nawgn\n0.5\n{' '.join(map(str, best_first))}\n")
    options = f"-C POLAR -N {code.n} -K {np.count_nonzero(~code.frozen)} --enc-fb-gen-method FILE"
    options += " --enc-no-sys" * (not code.systematic)
    if code.crc:
        options += f" --crc-type {_CRCS[code.crc.width]} --crc-implem FAST"
    return [*options.split(), "--enc-fb-awgn-path", str(folder / "code.pc")]


def parse(output: str, k: int) -> Measured:
    rows = [
        [cell.strip() for cell in line.replace("||", "|").split("|")]
        for line in output.splitlines()
    ]
    totals = next(row for row in rows if len(row) > 8 and not row[0].startswith("#"))
    task = next(row for row in rows if len(row) > 8 and row[1].startswith("decode_si"))
    frames, calls, mean_latency = int(float(totals[2])), float(task[3]), float(task[-3])
    frames_per_call = round(frames / calls)
    return Measured(
        mean_latency / frames_per_call, k / float(totals[7]), frames, int(float(totals[4]))
    )


def run(
    binary: Path,
    code: Code,
    options: str,
    bits: int,
    snr: float,
    seconds: int,
    seed: int,
    folder: Path,
) -> Measured:
    if bits == 8:
        options = options.replace("REP,", "REP_2-8,")
    words = f"{_ALWAYS} {options} -m {snr} -M {snr} -p {bits} --sim-stop-time {seconds}"
    words += f" --sim-seed {seed}" + " --qnt-implem FAST" * (bits < 32)
    if bits < 32 and code.family == "lte-turbo":  # its quantiser is made for the samples
        words += " --mdm-no-sig2"
    command = [str(binary), *words.split(), *_code_options(code, folder)]
    done = subprocess.run(command, capture_output=True, text=True)
    try:
        return parse(done.stdout, code.k)
    except (StopIteration, ValueError):
        reason = next((line for line in done.stderr.splitlines() if "(EE)" in line), done.stderr)
        raise RefusedError(f"AFF3CT gave no figures for {' '.join(command)}\n{reason}") from None
