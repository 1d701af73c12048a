"""Explicit vectors for Numba. LLVM lowers them to AVX, SSE or NEON; no C compiler is needed.

See docs/vector-layer.md. Nothing here checks bounds: check sizes before calling a kernel.
"""

from polarbench.simd._arithmetic import (
    add_saturated,
    convert,
    maximum,
    minimum,
    negate_where,
    reinterpret,
    select,
    sqrt,
    subtract_saturated,
)
from polarbench.simd._bits import (
    bit_matrix,
    count_ones,
    deposit_bits,
    extract_bits,
    lowest_one,
    multiply_bits,
    pack_bits,
    packed,
    unpack_bits,
    word_count,
)
from polarbench.simd._groups import group_max, group_min, smaller_half
from polarbench.simd._intake import PRECISIONS, intake, load_frame
from polarbench.simd._ir import REGISTER_BYTES
from polarbench.simd._jit import inline, kernel, lean_kernel, specialise
from polarbench.simd._lanes import (
    any_set,
    full,
    join,
    lane_bits,
    lane_count,
    lane_indices,
    lane_sum,
    mask_to_bits,
)
from polarbench.simd._maths import exp, log
from polarbench.simd._memory import Workspace, aligned_empty, as_rows, as_scalars, pointer, rows
from polarbench.simd._permute import FAST_PERMUTE, look_up, permute
from polarbench.simd._transpose import copy_lane, deinterleave, interleave, pack_signs
from polarbench.simd._types import VECTOR_BYTES, Pointer, Vector

__all__ = [
    "FAST_PERMUTE",
    "PRECISIONS",
    "REGISTER_BYTES",
    "VECTOR_BYTES",
    "Pointer",
    "Vector",
    "Workspace",
    "add_saturated",
    "aligned_empty",
    "any_set",
    "as_rows",
    "as_scalars",
    "bit_matrix",
    "convert",
    "copy_lane",
    "count_ones",
    "deinterleave",
    "deposit_bits",
    "exp",
    "extract_bits",
    "full",
    "group_max",
    "group_min",
    "inline",
    "intake",
    "interleave",
    "join",
    "kernel",
    "lane_bits",
    "lane_count",
    "lane_indices",
    "lane_sum",
    "lean_kernel",
    "load_frame",
    "log",
    "look_up",
    "lowest_one",
    "mask_to_bits",
    "maximum",
    "minimum",
    "multiply_bits",
    "negate_where",
    "pack_bits",
    "pack_signs",
    "packed",
    "permute",
    "pointer",
    "reinterpret",
    "rows",
    "select",
    "smaller_half",
    "specialise",
    "sqrt",
    "subtract_saturated",
    "unpack_bits",
    "word_count",
]
