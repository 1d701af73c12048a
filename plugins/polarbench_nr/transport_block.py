"""Modulation and coding schemes, and the size of a transport block (TS 38.214, 5.1.3)."""

from __future__ import annotations

import bisect
import functools
import math
import numbers
from fractions import Fraction
from importlib import resources

from polarbench import InputError
from polarbench_nr.modulation import BITS_PER_SYMBOL

MOST_PRBS, MOST_SYMBOLS, MOST_LAYERS = 275, 14, 4
SUBCARRIERS = 12  # of a physical resource block
_MOST_COUNTED = 156  # resource elements of a PRB (5.1.3.2)
_CRC_BITS = 24
_LARGEST_SEGMENT = {1: 8424, 2: 3816}  # by base graph, without its CRC
_LARGEST_DENOMINATOR = 10**6  # so that the float 0.1 is taken as exactly a tenth

# Table 5.1.3.2-1
_SMALL_SIZES = (
    *range(24, 193, 8),
    *range(208, 385, 16),
    *range(408, 577, 24),
    *range(608, 769, 32),
    *(808, 848, 888, 928, 984, 1032, 1064, 1128, 1160, 1192, 1224, 1256, 1288, 1320),
    *range(1352, 1929, 64),
    *(2024, 2088, 2152, 2216, 2280, 2408, 2472, 2536, 2600, 2664, 2728, 2792, 2856),
    *(2976, 3104, 3240, 3368, 3496, 3624, 3752, 3824),
)


@functools.cache
def _schemes(table: int) -> list[tuple[int, Fraction]]:
    """Tables 5.1.3.1-1 to -4."""
    lines = resources.files(__package__).joinpath("mcs.csv").read_text().splitlines()
    rows = (line.split(",") for line in lines[1:])
    return [(int(bits), Fraction(rate) / 1024) for own, _, bits, rate in rows if int(own) == table]


def scheme(table: int, mcs: int) -> tuple[int, Fraction]:
    """The bits of a symbol, and the target rate."""
    if mcs >= len(schemes := _schemes(table)):
        raise InputError(
            f"mcs={mcs} of table {table} is reserved for retransmissions, and has no rate "
            f"(TS 38.214, 5.1.3.1): give 0 to {len(schemes) - 1}"
        )
    return schemes[mcs]


def data_elements(symbols: int, dmrs: int, overhead: int) -> int:
    """The resource elements of one PRB that carry data."""
    if (count := SUBCARRIERS * symbols - dmrs - overhead) < 1:
        raise InputError(
            f"dmrs={dmrs} and overhead={overhead} leave none of the {SUBCARRIERS * symbols} "
            "resource elements of a PRB for data: raise symbols"
        )
    return count


def _whole(name: str, value: object, low: int, high: int) -> int:
    is_whole = isinstance(value, numbers.Integral) and not isinstance(value, bool)
    if not (is_whole and low <= (number := int(value)) <= high):  # type: ignore[call-overload]
        raise InputError(f"{name} must be a whole number from {low} to {high}, not {value!r}")
    return number


def _share(name: str, value: object, example: str) -> Fraction:
    if isinstance(value, bool) or not (isinstance(value, numbers.Real) and 0 < float(value) <= 1):
        raise InputError(f"{name} must be above 0 and at most 1, as in {example}, not {value!r}")
    return Fraction(float(value)).limit_denominator(_LARGEST_DENOMINATOR)


def _leading_power(value: Fraction) -> int:
    return math.floor(value).bit_length() - 1


def transport_block_size(
    *,
    prbs: int,
    symbols: int = 12,
    dmrs: int = 12,
    overhead: int = 0,
    bits_per_symbol: int,
    rate: float | Fraction,
    layers: int = 1,
    scaling: float = 1,
) -> int:
    """The payload bits of a 5G NR transport block, by clause 5.1.3.2 of 3GPP TS 38.214.

    Args:
        prbs: The physical resource blocks (PRBs), 1 to 275.
        symbols: The OFDM symbols, 1 to 14.
        dmrs: The resource elements of a PRB that demodulation reference signals take.
        overhead: Those that other signals take, which is the standard's xOverhead.
        bits_per_symbol: The modulation order Qm.
        rate: The target code rate R, such as `553 / 1024`.
        layers: The transmission layers of this block, 1 to 4.
        scaling: The factor S, which may be 0.5 or 0.25 for paging and random-access responses.

    Raises:
        InputError: If a value is out of its range, or no resource element is left for data.
    """
    grid = SUBCARRIERS * MOST_SYMBOLS
    elements = data_elements(
        _whole("symbols", symbols, 1, MOST_SYMBOLS),
        _whole("dmrs", dmrs, 0, grid),
        _whole("overhead", overhead, 0, grid),
    )
    if (bits := _whole("bits_per_symbol", bits_per_symbol, 1, 10)) not in BITS_PER_SYMBOL:
        raise InputError(f"bits_per_symbol must be one of {BITS_PER_SYMBOL}, not {bits}")
    target = _share("rate", rate, "553 / 1024")
    streams = _whole("prbs", prbs, 1, MOST_PRBS) * _whole("layers", layers, 1, MOST_LAYERS)
    raw = _share("scaling", scaling, "0.5") * min(elements, _MOST_COUNTED) * streams * bits * target

    if raw <= _SMALL_SIZES[-1]:
        step = 1 << max(3, _leading_power(raw) - 6)
        return _SMALL_SIZES[bisect.bisect_left(_SMALL_SIZES, raw // step * step)]
    step = 1 << _leading_power(raw - _CRC_BITS) - 5
    steps = math.floor((raw - _CRC_BITS) / step + Fraction(1, 2))  # `round` takes halves to even
    with_crc = max(3840, step * steps) + _CRC_BITS
    is_low_rate = 4 * target <= 1
    is_split = is_low_rate or with_crc - _CRC_BITS > _LARGEST_SEGMENT[1]
    blocks = -(-with_crc // _LARGEST_SEGMENT[2 if is_low_rate else 1]) if is_split else 1
    return 8 * blocks * -(-with_crc // (8 * blocks)) - _CRC_BITS
