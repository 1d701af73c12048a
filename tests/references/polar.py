"""Polar decoding straight from the definitions. Nothing here is shared with the product."""

import itertools

import numpy as np


def generator(n):
    matrix = np.ones((1, 1), np.uint8)
    while len(matrix) < n:
        matrix = np.kron(np.array([[1, 0], [1, 1]], np.uint8), matrix)
    return matrix


def crc_bits(bits, polynomial, width):
    register = 0
    for bit in bits:
        feedback = (register >> (width - 1)) ^ int(bit)
        register = (register << 1) % (1 << width) ^ (polynomial if feedback else 0)
    return [register >> power & 1 for power in reversed(range(width))]


def message_of(code, codeword):
    word = codeword if code.systematic else codeword @ generator(len(codeword)) % 2
    return word[~code.frozen]


def passes_crc(code, codeword):
    message = message_of(code, codeword)
    if code.crc is None:
        return True
    return list(message[code.k :]) == crc_bits(
        message[: code.k], code.crc.polynomial, code.crc.width
    )


def all_words(frozen):
    inputs = np.array(list(itertools.product([0, 1], repeat=int((~frozen).sum()))), np.uint8)
    return inputs @ generator(len(frozen))[~frozen] % 2


def penalty(llrs, words):
    return (np.abs(llrs) * (words != (llrs < 0))).sum(axis=-1)


def bit_by_bit(frozen, _llrs):
    if len(frozen) > 1:
        return None
    return np.array([[0]] if frozen[0] else [[0], [1]], np.uint8)


def with_spc_nodes(largest):
    """Every word of a single-parity-check node is a candidate."""

    def candidates(frozen, llrs):
        is_spc = 2 < len(frozen) <= largest and frozen[0] and not frozen[1:].any()
        return all_words(frozen) if is_spc else bit_by_bit(frozen, llrs)

    return candidates


def with_chase_nodes(c):
    """The paper's rate-1 node: the hard decision, and one or two flips among the c weakest bits."""

    def candidates(frozen, llrs):
        if frozen.any():
            return bit_by_bit(frozen, llrs)
        weakest = np.argsort(np.abs(llrs))[:c]
        flips = [each for count in range(3) for each in itertools.combinations(weakest, count)]
        return np.array([(llrs < 0) ^ np.isin(np.arange(len(llrs)), each) for each in flips], "u1")

    return candidates


def list_decode(frozen, llrs, size, candidates=bit_by_bit):
    """The surviving codewords, best first. The root is always split."""

    def descend(frozen, paths, is_root=False):
        """From (metric, LLRs) for each path to (metric, parent, word) for each survivor."""
        if not is_root and candidates(frozen, paths[0][1]) is not None:
            forks = [
                (metric + penalty(own, word), parent, word)
                for parent, (metric, own) in enumerate(paths)
                for word in candidates(frozen, own)
            ]
            return sorted(forks, key=lambda fork: fork[0])[:size]
        half = len(frozen) // 2
        halves = [(own[:half], own[half:]) for _, own in paths]
        to_left = [np.sign(a) * np.sign(b) * np.minimum(abs(a), abs(b)) for a, b in halves]
        left = descend(
            frozen[:half], [(path[0], own) for path, own in zip(paths, to_left, strict=True)]
        )
        to_right = [(m, halves[p][1] + (1 - 2.0 * word) * halves[p][0]) for m, p, word in left]
        right = descend(frozen[half:], to_right)
        return [(m, left[p][1], np.concatenate([left[p][2] ^ word, word])) for m, p, word in right]

    return [word for _, _, word in descend(frozen, [(0.0, np.asarray(llrs, float))], True)]


def choose(code, words):
    best = next((word for word in words if passes_crc(code, word)), words[0])
    return message_of(code, best)[: code.k]


def decode(code, llrs, size=1, candidates=bit_by_bit):
    return np.array([choose(code, list_decode(code.frozen, x, size, candidates)) for x in llrs])


def decode_adaptively(code, llrs, sizes):
    payloads = []
    for frame in llrs:
        for size in sizes:
            words = list_decode(code.frozen, frame, size)
            if any(passes_crc(code, word) for word in words):
                break
        payloads.append(choose(code, words))
    return np.array(payloads)
