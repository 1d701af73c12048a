"""Convolutional and turbo codes, bit by bit. It shares nothing with the product."""

import itertools

import numpy as np


def convolved(block, generators, ending, feedback=None):
    memory = max(generators).bit_length() - 1
    taps = [[int(digit) for digit in f"{each:0{memory + 1}b}"] for each in generators]
    back = [int(digit) for digit in f"{feedback or 1 << memory:b}"][1:]
    cells = [block[(-1 - i) % len(block)] * (ending == "tail-biting") for i in range(memory)]
    word = []
    for bit in [*block, *[None] * memory * (ending == "zero")]:
        register = [0 if bit is None else (bit + np.dot(back, cells)) % 2, *cells]
        word += [np.dot(each, register) % 2 for each in taps]
        cells = register[:-1]
    return np.array(word, np.uint8)


def all_blocks(size):
    return np.array(list(itertools.product((0, 1), repeat=size)), np.uint8)


def posteriors(words, bits, llrs, join):
    """The LLR of each column of `bits`, where row i goes with word i."""
    scores = -(words @ llrs.astype(float))
    return np.array([join.reduce(scores[c == 0]) - join.reduce(scores[c == 1]) for c in bits.T])


def _lte_step(state, bit):
    a, b, c = state >> 2, state >> 1 & 1, state & 1
    w = bit ^ b ^ c
    return 4 * w + 2 * a + b, w ^ a ^ c


def turbo_encoded(block, f1, f2):
    size, streams, tails = len(block), [], []
    for bits in block, [block[(f1 * i + f2 * i * i) % size] for i in range(size)]:
        state, parities = 0, []
        for bit in bits:
            state, parity = _lte_step(state, int(bit))
            parities.append(parity)
        for _ in range(3):
            bit = (state >> 1 ^ state) & 1
            state, parity = _lte_step(state, bit)
            tails += [bit, parity]
        streams.append(parities)
    return np.append(np.transpose([block, *streams]), tails).astype(np.uint8)


def rate_matched(word, length, rv):
    """TS 36.212, 5.1.4.1, with None for its dummy bits."""
    order = [int(f"{column:05b}"[::-1], 2) for column in range(32)]
    rows = -(-len(word) // 96)
    x, y, z = ([None] * (32 * rows - len(word) // 3) + list(word[i::3]) for i in range(3))
    x, y = ([each[32 * row + column] for column in order for row in range(rows)] for each in (x, y))
    z = [z[(order[i // rows] + 32 * (i % rows) + 1) % (32 * rows)] for i in range(32 * rows)]
    buffer = x + [bit for pair in zip(y, z, strict=True) for bit in pair]
    read = itertools.islice(itertools.cycle(buffer), rows * (24 * rv + 2), None)
    return list(itertools.islice((bit for bit in read if bit is not None), length))


def _extrinsics(inputs, parities, join):
    """For (steps, frames), with the tail. Metrics are log-likelihoods, in float64."""
    branches = [(s, u, *_lte_step(s, u)) for s in range(8) for u in (0, 1)]
    start, bit, end, parity = np.transpose(branches)
    into = np.argsort(end, kind="stable").reshape(8, 2)
    alphas = np.full((len(inputs) + 1, 8, inputs.shape[1]), -np.inf)
    alphas[0, 0] = 0
    gammas = -bit[:, None] * inputs[:, None] - parity[:, None] * parities[:, None]
    for step, gamma in enumerate(gammas):
        alphas[step + 1] = join.reduce((alphas[step, start] + gamma)[into], axis=1)
    betas, found = alphas[0], np.empty_like(inputs)
    for step in reversed(range(len(inputs))):
        ahead = gammas[step] + betas[end]
        totals = alphas[step, start] + ahead
        found[step] = join.reduce(totals[bit == 0]) - join.reduce(totals[bit == 1]) - inputs[step]
        betas = join(ahead[0::2], ahead[1::2])
    return found[:-3]


def turbo_decisions(llrs, interleaver, scales, join=np.maximum, limit=None):
    """The blocks after each iteration. `scales` has two for each. A `limit` makes it bit-true."""
    size, llrs = len(interleaver), llrs.T.astype(float)
    systematic, tails = llrs[: 3 * size : 3], llrs[3 * size :].reshape(2, 3, 2, -1)
    prior, decisions, top = np.zeros_like(systematic), [], limit or np.inf
    for pair in scales:
        for side, order in enumerate((np.arange(size), interleaver)):
            inputs = np.clip(systematic + prior, -top, top)[order]
            parities = np.vstack([llrs[1 + side : 3 * size : 3], tails[side, :, 1]])
            found = _extrinsics(np.vstack([inputs, tails[side, :, 0]]), parities, join)
            scaled = np.minimum(abs(found) * pair[side], top)
            prior[order] = np.sign(found) * (np.floor(scaled + 0.5) if limit else scaled)
        decisions.append((inputs + np.clip(found, -top, top) < 0)[np.argsort(interleaver)].T)
    return np.array(decisions, np.uint8)
