"""Where the turbo kernel keeps each value.

A block is cut into windows of equal length, with a lane for each. Row j holds step j of every
window. The QPP interleaver moves whole rows, and only permutes their lanes. Lanes that one frame
does not fill are slots for more frames.

O. Y. Takeshita, "On maximum contention-free interleavers and permutation polynomials over integer
rings", IEEE Trans. Inf. Theory 52(3), 2006.
"""

from __future__ import annotations

import dataclasses

import numpy as np

from polarbench import FixedPoint, simd
from polarbench.simd import Workspace
from polarbench_trellis.turbo.code import TAIL_BITS, TurboCode
from polarbench_trellis.turbo.sections import STATES

NORMALISED_EVERY = 4
COMPARED_EVERY = 8
SCALE_BITS = 8  # after the point, where the lanes are integers
TRANSPOSED_STEPS = 16  # at once: whole tiles of every precision
# By measurement; they change no result. Long windows repeat less, and short ones fill more lanes.
WINDOW_FOR_BATCHES, WINDOW_FOR_FEW_FRAMES = 384, 48
_LEAD_IN = 24  # steps of the backward recursion, before a window's end
# A frame's typical |LLR|, and the largest extrinsic one. benchmarks/fixed_point.py has the loss.
_RANGES = {"f32": (1.0, 2.0**116), "i16": (256.0, 8191.0), "i8": (13.0, 127.0)}
_MOST_BITS_IN_I16 = 11  # the metrics of wider sums could saturate


@dataclasses.dataclass(frozen=True)
class Settings:
    precision: str
    scale: float
    last_scale: float
    iterations: int
    early_stop: bool
    widths: FixedPoint | None

    @property
    def dtype(self) -> np.dtype:
        if self.widths:
            return np.dtype(np.int16 if self.widths.sum_bits <= _MOST_BITS_IN_I16 else np.int32)
        return np.dtype(simd.PRECISIONS[self.precision])


def _window_count(size: int, lanes: int, shortest: int) -> int:
    """Windows start where the metrics are normalised, so their number changes no result."""
    counts = (1 << i for i in range(lanes.bit_length()))
    fitting = (each for each in counts if size % (each * NORMALISED_EVERY) == 0)
    return max(each for each in fitting if each == 1 or size >= each * shortest)


def _side(
    targets: np.ndarray, windows: int, llrs: np.ndarray, costs: np.ndarray, scales: np.ndarray
) -> Workspace:
    """One constituent decoder, whose step i is step `targets[i]` of the other."""
    length, lanes = len(targets) // windows, llrs.shape[1]
    window, row = np.divmod(targets.reshape(windows, length).T, length)
    orders, slots = simd.rows(length, np.uint8, lanes), np.arange(0, lanes, windows)
    orders[:] = (slots[:, None] + np.argsort(window)[:, None]).reshape(length, lanes)
    return Workspace(
        rows=row[:, 0].astype(np.int32),
        orders=orders,
        scales=scales,
        systematic=_like(llrs),
        parities=_like(llrs),
        inputs=_like(llrs),
        tail=_like(costs, STATES),
        # The lanes' metrics at the ends of their windows, with a row of room on either side.
        last_alphas=_like(costs, STATES + 2),
        betas=_like(costs, (length // COMPARED_EVERY + 2) * STATES + 2),
    )


def _like(rows: np.ndarray, count: int | None = None) -> np.ndarray:
    return simd.rows(count or len(rows), rows.dtype, rows.shape[1])


def workspace(code: TurboCode, settings: Settings, shortest_window: int) -> Workspace:
    dtype, size, widths = settings.dtype, code.blocks.size, settings.widths
    lanes, is_float = simd.REGISTER_BYTES // dtype.itemsize, dtype.kind == "f"
    windows = _window_count(size, lanes, shortest_window)
    length, slots = size // windows, lanes // windows
    typical, largest = (1.0, widths.largest_sum) if widths else _RANGES[settings.precision]
    llrs = simd.rows(length + TRANSPOSED_STEPS, dtype, lanes)
    known = simd.rows(STATES, dtype if is_float else f"u{dtype.itemsize}", lanes)
    known[1:] = np.inf if is_float else np.iinfo(known.dtype).max
    masks = simd.rows(3, f"i{dtype.itemsize}", lanes)
    masks[1, ::windows] = masks[2, windows - 1 :: windows] = -1
    scales = simd.rows(1, dtype if is_float else f"u{min(2 * dtype.itemsize, 4)}", lanes)
    scale, last_scale = (
        each if is_float else round(each * 2**SCALE_BITS)
        for each in (settings.scale, settings.last_scale)
    )
    scales[:] = scale
    return Workspace(
        n=code.n,
        size=size,
        length=length,
        windows=windows,
        slots=slots,
        sides=2,  # a constant would have LLVM compile the recursions twice
        lead_in=min(_LEAD_IN, length) // COMPARED_EVERY * COMPARED_EVERY * (windows > 1),
        iterations=settings.iterations,
        stops_early=settings.early_stop and code.crc is not None,
        scale=scale,
        last_scale=last_scale,
        shift=None if is_float else SCALE_BITS,
        largest=float(largest) if is_float else int(largest),
        limit=widths.largest_sum if widths else None,
        crc=code.blocks.workspace(),
        intake=simd.intake(code.n, typical, widths=widths),
        first=_side(np.argsort(code.interleaver), windows, llrs, known, scales),
        second=_side(code.interleaver, windows, llrs, known, _like(scales)),
        known_state=known,
        is_new=masks[:1],
        is_first=masks[1:2],
        is_last=masks[2:],
        frames=np.zeros(slots, np.int64),
        staged=simd.rows(3 * (length + TRANSPOSED_STEPS) + 8, dtype, lanes).ravel(),
        incoming=_like(llrs, 3 * TRANSPOSED_STEPS),
        tail_llrs=_like(llrs, TAIL_BITS),
        edge=_like(known),
        alphas=_like(known, length * STATES),
        posteriors=_like(llrs),
        in_order=_like(llrs),
    )
