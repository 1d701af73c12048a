"""Dynamic frozen bits from their definition. Nothing here is shared with the product.

A path holds all its inputs so far, and each LLR is worked out afresh from the channel's.
"""

import numpy as np

from references.polar import crc_bits


def transform(inputs):
    if len(inputs) == 1:
        return np.array(inputs, np.uint8)
    left, right = transform(inputs[: len(inputs) // 2]), transform(inputs[len(inputs) // 2 :])
    return np.concatenate([left ^ right, right])


def next_llr(llrs, decided):
    """The min-sum LLR of the input that follows those decided."""
    if len(llrs) == 1:
        return llrs[0]
    half = len(llrs) // 2
    a, b = llrs[:half], llrs[half:]
    if len(decided) < half:
        return next_llr(np.sign(a) * np.sign(b) * np.minimum(abs(a), abs(b)), decided)
    return next_llr(b + (1 - 2.0 * transform(decided[:half])) * a, decided[half:])


def list_decode(precoder, llrs, size):
    """The surviving messages, best first."""
    starting_at = {list(row).index(1): number for number, row in enumerate(precoder)}
    paths = [(0.0, np.zeros(len(precoder), int))]
    for position in range(len(llrs)):
        forks = []
        for metric, message in paths:
            llr = next_llr(np.asarray(llrs, float), message @ precoder[:, :position] % 2)
            for bit in (0, 1) if position in starting_at else (0,):
                fork = message.copy()
                if bit:
                    fork[starting_at[position]] = 1
                is_against = fork @ precoder[:, position] % 2 != (llr < 0)
                forks.append((metric + abs(llr) * is_against, fork))
        paths = sorted(forks, key=lambda path: path[0])[:size]
    return [message for _, message in paths]


def decode(precoder, llrs, sizes, polynomial=0, width=0):
    """The payloads, from lists of each size in turn until a CRC is right."""
    k, payloads = len(precoder) - width, []
    for frame in llrs:
        for size in sizes:
            found = list_decode(precoder, frame, size)
            right = [
                m for m in found if width and list(m[k:]) == crc_bits(m[:k], polynomial, width)
            ]
            if right:
                break
        payloads.append((right or found)[0][:k])
    return np.array(payloads)


def pac_codeword(frozen, taps, message):
    word = np.zeros(len(frozen), int)
    word[~frozen] = message
    return transform(np.convolve(word, taps)[: len(word)] % 2)
