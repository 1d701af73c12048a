"""5G's modulation orders, for the codes whose bits depend on them."""

from __future__ import annotations

from polarbench import Channel

BITS_PER_SYMBOL = 1, 2, 4, 6, 8, 10
CHOICES = tuple(map(str, BITS_PER_SYMBOL))


def advice(n: int, channel: Channel) -> dict[str, tuple[int, str]]:
    """For a code's `bits-per-symbol`. QPSK needs none, since its two bits are equally strong."""
    bits = channel.bits_per_symbol
    if bits <= 2 or n % bits:
        return {}
    return {"bits-per-symbol": (bits, f"the channel sends {bits} bits a symbol")}
