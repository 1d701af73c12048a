"""A better CRC where the default one takes too much of the code.

The rule follows `benchmarks/advice_grid.py`. docs/components.md has its results.
"""

from __future__ import annotations

from polarbench_polar.code import PolarCode, design_of

_DEFAULT_WIDTH = 32
# The cost of a CRC's bits in FER falls as k·(n − k)/n rises.
_SHORT, _VERY_SHORT = 256, 64


def better_crc(code: PolarCode, has_list: bool) -> tuple[str, str] | None:
    """The CRC to advise, and the reason."""
    size = code.k * (code.n - code.k) / code.n
    is_default = code.crc is not None and code.crc.width == _DEFAULT_WIDTH
    if not (is_default and size <= _SHORT and design_of(code).takes_any_crc):
        return None
    if not has_list:
        return "none", "without a list, a CRC only costs rate"
    return "crc8" if size <= _VERY_SHORT else "crc11", "32 CRC bits cost too much at this size"
