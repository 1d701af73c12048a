"""SCAN, BP, flipping and ensembles from their papers, unpruned and one frame at a time."""

import bisect
import math

import numpy as np

from references.polar import generator, message_of, passes_crc


def min_sum(a, b):
    return np.sign(a) * np.sign(b) * np.minimum(abs(a), abs(b))


class Floats:
    certain = np.float32(np.inf)

    def __init__(self, scale=1):
        self.scale = np.float32(scale)

    def f(self, a, b):
        return self.scale * min_sum(a, b)

    def add(self, a, b):
        return a + b


class Exact(Floats):
    def f(self, a, b):
        a, b = (np.clip(each, -1e4, 1e4).astype(float) for each in (a, b))
        return np.logaddexp(0, a + b) - np.logaddexp(a, b)


class Integers:
    def __init__(self, scale, sum_bits):
        self.steps, self.certain = round(256 * scale), 2 ** (sum_bits - 1) - 1

    def f(self, a, b):
        return np.sign(a) * np.sign(b) * ((np.minimum(abs(a), abs(b)) * self.steps + 64) // 256)

    def add(self, a, b):
        return np.clip(a + b, -self.certain, self.certain)


def _priors(frozen, llrs, numbers):
    """For each stage from u on, certainty in the nodes that are all frozen."""
    sizes = [2**stage for stage in range(len(frozen).bit_length())]
    known = [frozen.reshape(-1, size).all(axis=1).repeat(size) for size in sizes]
    return np.array(known), np.where(known, numbers.certain, 0).astype(llrs.dtype)


def _halves(stage, within):
    upper = within[within >> stage & 1 == 0]
    return upper, upper + 2**stage


def _toward_u(left, right, stage, within, numbers):
    (i, j), f, add = _halves(stage, within), numbers.f, numbers.add
    left[stage, i] = f(left[stage + 1, i], add(left[stage + 1, j], right[stage, j]))
    left[stage, j] = add(left[stage + 1, j], f(left[stage + 1, i], right[stage, i]))


def _toward_x(left, right, stage, within, numbers):
    (i, j), f, add = _halves(stage, within), numbers.f, numbers.add
    right[stage + 1, i] = f(right[stage, i], add(left[stage + 1, j], right[stage, j]))
    right[stage + 1, j] = add(right[stage, j], f(right[stage, i], left[stage + 1, i]))


def _inputs(frozen, left):
    """A node without frozen inputs takes its hard decisions, which matters only for LLRs of 0."""
    inputs = np.zeros(len(frozen), np.uint8)
    for stage in range(len(left) - 1):
        is_free = ~frozen.reshape(-1, 2**stage).any(axis=1)
        own = (left[stage].reshape(-1, 2**stage) < 0) @ generator(2**stage) % 2
        inputs.reshape(-1, 2**stage)[is_free] = own[is_free]
    return inputs


def iterative(code, llrs, is_scan, numbers, iterations, early_stop):
    """The payload, `valid`, the iterations and the extrinsic LLRs, for the root's LLRs."""
    known, right = _priors(code.frozen, llrs, numbers)
    left, stages, everything = np.zeros_like(right), len(right) - 1, np.arange(len(llrs))
    left[-1] = llrs

    def returns(stage, within):
        _toward_x(left, right, stage, within, numbers)
        right[known] = numbers.certain

    def scan(stage, within):
        for half in np.split(within, 2) if stage >= 0 else ():
            _toward_u(left, right, stage, within, numbers)
            scan(stage - 1, half)
        if stage >= 0:
            returns(stage, within)

    for count in range(1, iterations + 1):
        if is_scan:
            scan(stages - 1, everything)
        else:
            for stage in reversed(range(stages)):
                _toward_u(left, right, stage, everything, numbers)
            for stage in range(stages):
                returns(stage, everything)
        from_inputs = _inputs(code.frozen, left) @ generator(len(llrs)) % 2
        decided = (numbers.add(llrs, right[-1]) < 0).astype(np.uint8)
        word, agree = decided if code.systematic else from_inputs, (decided == from_inputs).all()
        if count == iterations or (early_stop and agree and passes_crc(code, word)):
            valid = agree and passes_crc(code, word)
            return message_of(code, word)[: code.k], valid, count, right[-1]


def _input_llr(llrs, earlier):
    if len(llrs) == 1:
        return llrs[0]
    half = len(llrs) // 2
    a, b = llrs[:half], llrs[half:]
    if len(earlier) < half:
        return _input_llr(min_sum(a, b), earlier)
    return _input_llr(np.where(earlier[:half] @ generator(half) % 2, b - a, b + a), earlier[half:])


def flipped_list(code, llrs, paths, flips=()):
    """The codewords, best first, and each input's margin. With one path, it is SC."""
    n, margins = len(llrs), np.full(len(llrs), np.inf)
    rows = np.eye(n, dtype=np.uint8)[~code.frozen] if code.precoder is None else code.precoder
    fed = {row.argmax(): row for row in rows}
    kept = [(0.0, np.zeros(n, np.uint8))]
    for i in range(n):
        offered = []
        for metric, inputs in kept:
            llr = _input_llr(llrs.astype(float), inputs[:i])
            for own in [inputs, inputs ^ fed[i]] if i in fed else [inputs]:
                offered.append((metric + abs(llr) * (own[i] != (llr < 0)), own))
        offered.sort(key=lambda each: each[0])
        kept = offered[:paths]
        if len(offered) > paths:
            margins[i] = offered[paths][0] - offered[0][0]
            kept = offered[paths:] if i in flips else kept
    return [inputs @ generator(n) % 2 for _, inputs in kept], margins


def best(code, words):
    """The payload of the first word with a right CRC, or else of the first, and which it was."""
    payloads, valid = code.read_out(np.array(words))
    return payloads[valid.argmax()], valid.any()


def sc_flip(code, llrs, paths, flips, depth=1, alpha=None):
    """The payload, `valid` and the retries. The metric is equation 19 of Chandesris et al."""
    waiting, first = [(0.0, ())], None
    for retries in range(flips + 1):
        _, inverted = waiting.pop(0)
        words, margins = flipped_list(code, llrs, paths, inverted)
        payload, valid = best(code, words)
        first = payload if first is None else first
        if valid:
            return payload, True, retries
        later = range(max(inverted, default=-1) + 1, len(llrs)) if len(inverted) < depth else ()
        for i in (each for each in later if margins[each] < np.inf):
            metric = margins[[*inverted, i]].sum()
            if alpha:
                metric += sum(math.log1p(math.exp(-alpha * m)) for m in margins[: i + 1]) / alpha
            bisect.insort(waiting, (metric, (*inverted, i)), key=lambda each: each[0])
        if not waiting:
            break
    return first, False, retries


def ensemble(code, llrs, permutations, decode):
    """`decode` gives a list of codewords for the root's LLRs."""
    words = [word[np.argsort(each)] for each in permutations for word in decode(llrs[each])]
    words.sort(key=lambda word: abs(llrs.astype(float))[word != (llrs < 0)].sum())
    return best(code, words)
