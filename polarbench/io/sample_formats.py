"""The formats of sample files, and how one is told from a file's name and first bytes.

The thresholds are by judgement. They trade refusing unusual float32 LLRs against decoding another
format as noise. A refusal costs less, since naming the format overrides it.
"""

from __future__ import annotations

from pathlib import Path

import numpy as np

from polarbench.io import matlab, octave
from polarbench.io.arrays import ZIP_MARKS
from polarbench.io.text import error_at, looks_like_text

RAW_TYPES = {"f32": "<f4", "f64": "<f8", "i8": "i1", "i16": "<i2", "u8": "u1"}
FORMATS = ("npy", "npz", "mat", "text", "csv", *RAW_TYPES, "packed")
BITS_ONLY = ("u8", "packed")
BY_SUFFIX = {
    **{f".{form}": form for form in ("npy", "npz", "mat", "csv", *RAW_TYPES)},
    **dict.fromkeys((".txt", ".tsv"), "text"),
    **dict.fromkeys((".float32", ".rf32"), "f32"),
    ".float64": "f64",
    ".int8": "i8",
    ".int16": "i16",
}
HARD_BITS = "it looks like hard bits, and LLRs have a sign: if it holds bits, add --hard-bits"
_COMPLEX_SUFFIXES = (".cf32", ".fc32", ".cfile", ".c64")
_ACCEPTED = f"The formats are {', '.join(FORMATS)}"


def _view(head: bytes, dtype: str) -> np.ndarray:
    return np.frombuffer(head, dtype, len(head) // np.dtype(dtype).itemsize)


def _extreme_share(values: np.ndarray, least_kinds: int) -> float:
    """The share of absurd magnitudes. A few recurring ones may mark known or erased bits."""
    sizes = np.abs(values)
    extreme = sizes[((sizes > 0) & (sizes < 2.0**-40)) | ((sizes > 2.0**40) & (sizes < np.inf))]
    return len(extreme) / len(values) if len(np.unique(extreme)) >= least_kinds else 0


def _are_halves_of_doubles(values: np.ndarray) -> bool:
    """A double's upper half reads as a modest float32, and its lower half as noise or zero."""
    lower, upper = values[::2], np.abs(values[1::2])
    if np.count_nonzero(upper) < 4 or _extreme_share(upper, 1) > 0.02:
        return False
    upper = upper[upper > 0]
    are_round = not lower.any() and ((upper > 1) & (upper < 16)).all()
    return bool(are_round or _extreme_share(lower, 2) > 0.25)


def _are_noise(values: np.ndarray) -> bool:
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    if not len(sizes) or _extreme_share(values, 4) < 0.1:
        return False
    return bool(np.ptp(np.percentile(np.log2(sizes), [10, 90])) > 40)


def _other_llr_format(head: bytes) -> str | None:
    """What a file more likely holds than float32 LLRs."""
    values = _view(head, "<f4")
    if max(head, default=0) == 1:
        return "hard bits, one in each byte: add --hard-bits"
    if _are_halves_of_doubles(values):
        return "float64: add --input-format f64"
    if not _are_noise(values):
        return None
    if not _extreme_share(_view(head, ">f4"), 4):
        return "big-endian floats: save them little-endian"
    sizes = np.abs(_view(head, "i1").astype(int))
    if 2 * sizes[1::2].mean() < sizes[::2].mean():
        return "int16: add --input-format i16"
    return "int8: add --input-format i8 (for packed bits, --hard-bits --input-format packed)"


def _other_bit_format(head: bytes, form: str) -> str | None:
    """What a file more likely holds than bits in `form`, which is u8 or f32."""
    if form == "u8" and max(head, default=0) <= 1:
        is_wide = sum(head) >= 16 and sum(head) == sum(head[::4])
        return "bits as 32-bit or 64-bit integers: save them as uint8" if is_wide else None
    if form == "f32" and len(head) >= 4:
        floats = _view(head, "<f4")
        if np.isin(floats, (0, 1)).all():
            return None
        if len(head) >= 8 and np.isin(_view(head, "<f8"), (0, 1)).all():
            return "float64: add --input-format f64"
        if (np.isfinite(floats) & (np.abs(floats) < 2.0**20) & (np.abs(floats) > 2.0**-20)).all():
            return None  # floats, though not bits: the reader names the first
    return "packed bits: add --input-format packed" if head else None


def detect(head: bytes, name: str, holds_bits: bool) -> str:
    """The format of a file. Raw values bear no mark, so any but the usual kind need their name."""
    suffix = Path(name).suffix.lower()
    named = BY_SUFFIX.get(suffix)
    if suffix in _COMPLEX_SUFFIXES:
        raise error_at(
            name, None, "its name says complex samples: demodulate them to real LLRs first"
        )
    if head.startswith(np.lib.format.MAGIC_PREFIX):
        return "npy"
    if head.startswith(ZIP_MARKS):
        return "npz"
    if matlab.is_mat(head) or octave.is_text(head) or octave.is_binary(head):
        return "mat"
    if named in ("f32", "f64", "u8") and len(head) >= 64 and looks_like_text(head):
        raise error_at(name, None, f"it looks like text: add --input-format text, or {named}")
    if named in (None, "mat") and looks_like_text(head):  # MATLAB's save -ascii keeps the name
        return "text"
    if named not in (None, "f32", "u8"):
        return named
    if holds_bits and not named and not any(head):
        raise error_at(name, None, "its bits may be bytes or floats: add --input-format u8, or f32")
    form = named or ("u8" if holds_bits and max(head) <= 1 else "f32")
    with np.errstate(invalid="ignore"):
        other = _other_bit_format(head, form) if holds_bits else _other_llr_format(head)
    if other:
        cause = f"it looks like {other}. If it is {form} after all, add --input-format {form}"
        raise error_at(name, None, f"{cause}. {_ACCEPTED}")
    return form
