"""The widths of bit-true min-sum: their defaults, and those that cannot work."""

from __future__ import annotations

import dataclasses
import math

from polarbench import Decoder, FixedPoint, InputError
from polarbench_ldpc.decoding.settings import Settings

_SCALE_STEPS = 256  # so that a scaled magnitude of 15 bits is exact in a float32
_GUARD_BITS, _MOST_BITS = 2, 16


def with_widths(
    decoder: Decoder,
    settings: Settings,
    rule: str,
    is_offset_given: bool,
    llr_bits: int | None = None,
    llr_fraction: int | None = None,
    sum_bits: int | None = None,
    message_bits: int | None = None,
) -> Settings:
    """With the scale and the offset in whole steps, or as they are without `llr_bits`."""
    if llr_bits and message_bits and not sum_bits:
        if message_bits + _GUARD_BITS > _MOST_BITS:
            raise InputError(
                f"message-bits={message_bits} leaves the sums one bit of room, with which decoding "
                f"may diverge: lower it, or ask for that with sum-bits={_MOST_BITS}"
            )
        sum_bits = min(max(llr_bits, message_bits) + _GUARD_BITS, _MOST_BITS)
    given = llr_bits, llr_fraction, sum_bits, settings.precision
    widths = FixedPoint.of(decoder, *given, message_bits=message_bits)
    if widths is None:
        return settings
    if rule == "sum-product":
        raise InputError("rule=sum-product runs in floating point only: leave llr-bits out")
    message_bits = message_bits or max(widths.sum_bits - _GUARD_BITS, 2)
    if message_bits >= widths.sum_bits:
        raise InputError(
            f"sum-bits={widths.sum_bits} leaves no room above messages of {message_bits} bits, so "
            f"one message would wipe out a belief: raise it to {message_bits + 1} or more"
        )
    decoder.settle("message-bits", message_bits)

    step = 2.0**-widths.llr_fraction
    scale = round(settings.scale * _SCALE_STEPS) / _SCALE_STEPS
    offset = math.floor(settings.offset / step + 0.5)
    if is_offset_given and settings.offset and not offset:
        raise InputError(
            f"offset={settings.offset:g} would round to 0, since llr-fraction="
            f"{widths.llr_fraction} makes steps of {step:g}: raise llr-fraction or the offset"
        )
    if round(scale * widths.largest_llr) <= offset:
        cause = f"offset={offset * step:g}" if offset else f"scale={settings.scale:g}"
        raise InputError(
            f"with {cause}, even the largest LLR, {widths.largest_llr * step:g}, would give a "
            "message of 0: raise llr-bits"
        )
    return dataclasses.replace(
        settings,
        precision=widths.precision,
        scale=scale,
        offset=offset * step,
        widths=widths,
        message_bits=message_bits,
    )
