"""The generator matrices that cases read from files. A file's name says what it holds."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

import polarbench

SHARED = Path(__file__).resolve().parents[3] / "shared"
_BUILT_IN = {"nr-ldpc": "nr-ldpc:crc=none", "polar-crc11": "polar:crc=crc11", "bch": "bch"}
_GOLAY = 1, 1, 0, 0, 0, 1, 1, 1, 0, 1, 0, 1


def as_file(kind: str, *numbers: int) -> str:
    """The spec of a code. The numbers are n, k and, for the kind `random`, a seed."""
    return f"linear:file=SCRATCH/{'_'.join(map(str, (kind, *numbers)))}.npy,holds=generator"


def _generator(kind: str, n: int, k: int, seed: int = 0) -> np.ndarray:
    if kind == "random":
        rng = np.random.default_rng(seed)
        return rng.permutation(np.hstack([np.eye(k), rng.integers(0, 2, (k, n - k))]), axis=1)
    if kind == "golay":
        cyclic = np.array([np.convolve(unit, _GOLAY) for unit in np.eye(k)])
        return np.column_stack([cyclic, cyclic.sum(axis=1) % 2])[:, :n]
    return polarbench.make_code(_BUILT_IN[kind], n, k).generator_matrix()


def write_matrix(entry: str, folder: Path) -> None:
    """Write the file that this entry reads from SCRATCH, if there is one."""
    for stem in re.findall(r"SCRATCH/([\w-]+)\.npy", entry):
        kind, *numbers = stem.split("_")
        np.save(folder / f"{stem}.npy", _generator(kind, *map(int, numbers)).astype(np.uint8))


def with_folders(entry: str, scratch: Path, shared: Path = SHARED) -> str:
    folders = {"SCRATCH": scratch, "SHARED": shared}
    return re.sub("SCRATCH|SHARED", lambda word: str(folders[word[0]]), entry)
