"""5G NR's polar chains, a bit at a time. Only the standard's tables come from the product."""

import math

from polarbench_nr.polar_tables import CRC_INTERLEAVER, SUB_BLOCKS
from polarbench_polar import nr_order
from references.polar import crc_bits
from references.precoded import transform


def send_block(bits, e, checks, n_max):
    k, m = len(bits), math.ceil(math.log2(e))
    n1 = m - 1 if e <= 9 / 8 * 2 ** (m - 1) and k / e < 9 / 16 else m
    n = 2 ** max(5, min(n1, math.ceil(math.log2(8 * k)), n_max))
    order = [SUB_BLOCKS[32 * i // n] * n // 32 + i % (n // 32) for i in range(n)]
    start, barred = 0, set(order[e:])
    if e < n and k / e <= 7 / 16:
        low = 3 * n / 4 - e / 2 if e >= 3 * n / 4 else 9 * n / 16 - e / 4
        start, barred = n - e, {*order[: n - e], *range(math.ceil(low))}
    best = [i for i in nr_order(n).tolist() if i not in barred][: k + checks]
    parities = best[k:]
    if checks and e - k + 3 > 192:
        parities = [*best[-2:], min(best[:k], key=int.bit_count)]

    inputs, cells, used, rest = [0] * n, [0] * 5, set(best), iter(bits)
    for i in range(n):
        cells = cells[1:] + cells[:1]
        if i in parities:
            inputs[i] = cells[0]
        elif i in used:
            inputs[i] = next(rest)
            cells[0] ^= inputs[i]
    word = transform(inputs)
    return [word[order[(start + i) % n]] for i in range(e)]


def through_triangle(bits):
    side = next(t for t in range(200) if t * (t + 1) // 2 >= len(bits))
    rest = iter(bits)
    rows = [[next(rest, None) for _ in range(side - i)] for i in range(side)]
    read = (row[column] for column in range(side) for row in rows[: side - column])
    return [bit for bit in read if bit is not None]


def encode_uplink(payload, g):
    a, pieces, sent = len(payload), [payload], []
    if a >= 1013 or (a >= 360 and g >= 1088):
        even = [0] * (a % 2) + payload
        pieces = [even[: len(even) // 2], even[len(even) // 2 :]]
    crc, checks = ((0x21, 6), 3) if a <= 19 else ((0x621, 11), 0)
    for piece in pieces:
        block = send_block(piece + crc_bits(piece, *crc), g // len(pieces), checks, 10)
        sent += through_triangle(block)
    return sent + [0] * (g - len(sent))


def encode(channel, payload, g, rnti):
    if channel == "uci":
        return encode_uplink(payload, g)
    payload = payload + [0] * (12 - len(payload))
    crc = crc_bits([1] * 24 * (channel == "dci") + payload, 0xB2B117, 24)
    bits = payload + [bit ^ int(mask) for bit, mask in zip(crc, f"{rnti or 0:024b}", strict=True)]
    skipped = 164 - len(bits)
    return send_block([bits[i - skipped] for i in CRC_INTERLEAVER if i >= skipped], g, 0, 9)
