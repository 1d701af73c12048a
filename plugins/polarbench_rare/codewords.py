"""The light (low-weight) codewords of any linear code, by information-set decoding.

With the generator in systematic form on k random positions, a word that has one or two ones among
them is a row, or the sum of two. A word of weight w has i ones there with the probability
C(w, i)·C(n - w, k - i) / C(n, k), which tells how many words the search has missed. Between rounds,
the information set changes by exchanges of single positions.

- P. J. Lee and E. F. Brickell, "An observation on the security of McEliece's public-key
  cryptosystem", EUROCRYPT, 1988.
- A. Canteaut and F. Chabaud, "A new algorithm for finding minimum-weight words in a linear code:
  application to McEliece's cryptosystem and to narrow-sense BCH codes of length 511", IEEE Trans.
  Inf. Theory 44(1), 1998.
- A. Chao, "Nonparametric estimation of the number of classes in a population", Scandinavian Journal
  of Statistics 11(4), 1984.
"""

from __future__ import annotations

import dataclasses
import math
import threading

import numpy as np

from polarbench import Code, InputError, cached_array, gf2, simd
from polarbench_rare.tilts import next_uniform

_WORK = 1 << 28  # operations on 64 bits: a third of a second
_FEWEST_ROUNDS, _MOST_ROUNDS = 4, 1 << 15  # for codes so long, or so short, that work is no guide
_ENOUGH_HITS = 100  # of a word, on average: the probability of a miss is then below any FER
_MOST_ONES = 1 << 17  # ones in all listed words; weighing a frame against them takes 30 µs
_BUFFER = 1 << 15  # words, between two passes that remove repeats
_MARGIN = 6  # weights above the listed ones that are still counted; heavier ones add little

_searching = threading.Lock()


@simd.inline
def _exchange(work: simd.Workspace, row: int, column: int) -> None:
    """A row's position leaves the information set, and a column's joins it."""
    own, word, bit = work.rows + row * work.width, column >> 6, 1 << (column & 63)
    own[word] ^= bit
    for other in range(work.k):
        target = work.rows + other * work.width
        if target[word] & bit:
            for i in range(work.width):
                target[i] ^= own[i]
    own[word] ^= bit
    work.information[row], work.redundant[column] = work.redundant[column], work.information[row]


@simd.inline
def _record(work: simd.Workspace, first: int, second: int, found: np.ndarray) -> None:
    found[:] = 0
    for row in first, second:
        if row < work.k:
            found[work.information[row] >> 6] |= 1 << (work.information[row] & 63)
    for i in range(work.width):
        ones = work.rows[first * work.width + i] ^ work.rows[second * work.width + i]
        while ones:
            position = work.redundant[64 * i + simd.lowest_one(ones)]
            found[position >> 6] |= 1 << (position & 63)
            ones &= ones - 1


@simd.lean_kernel
def _search(
    work: simd.Workspace,
    rounds: int,
    limit: int,
    seed: int,
    found: np.ndarray,
    weight_counts: np.ndarray,
) -> tuple[int, int]:
    """The last row is 0. Returns the words found, and the rounds that there was room for."""
    state, count, k, width = np.uint64(seed), 0, work.k, work.width
    for done in range(rounds):
        for _ in range(work.exchanges):
            across, state = next_uniform(state)
            down, state = next_uniform(state)
            row, column = int(down * k), int(across * work.columns)
            for _ in range(work.columns):
                if work.rows[row * width + (column >> 6)] >> (column & 63) & 1:
                    _exchange(work, row, column)
                    break
                column = column + 1 if column + 1 < work.columns else 0
        for first in range(k):
            for second in range(first + 1, k + 1):
                weight = 1 + (second < k)
                for i in range(width):
                    weight += simd.count_ones(
                        work.rows[first * width + i] ^ work.rows[second * width + i]
                    )
                    if weight > limit + _MARGIN:
                        break
                else:
                    weight_counts[weight] += 1
                    if weight <= limit:
                        _record(work, first, second, found[count])
                        count += 1
                        if count == len(found):
                            return count, done
    return count, rounds


def _workspace(bits: np.ndarray, information: np.ndarray, redundant: np.ndarray) -> simd.Workspace:
    k, columns = bits.shape
    rows = simd.packed(np.pad(bits, [(0, 1), (0, not columns)]))
    sizes = {"k": k, "columns": columns, "width": rows.shape[1]}
    exchanges = math.ceil(2 * k * columns / (k + columns))  # then two rounds have little in common
    positions = {"information": information, "redundant": np.append(redundant, -1)}
    return simd.Workspace(**sizes, exchanges=exchanges, rows=rows.ravel(), **positions)


def _systematic(generator: np.ndarray) -> simd.Workspace:
    pivots, reduced = gf2.row_reduce(generator)
    redundant = np.setdiff1d(np.arange(generator.shape[1]), pivots)
    return _workspace(reduced[pivots >= 0][:, redundant], pivots[pivots >= 0], redundant)


def _hit_probabilities(n: int, k: int) -> np.ndarray:
    """For each weight, that one round finds a given word. No information set misses it whole."""
    from scipy.special import gammaln

    def log_choose(a: np.ndarray | int, b: int) -> np.ndarray:
        return gammaln(a + 1) - gammaln(b + 1) - gammaln(np.maximum(a - b + 1, 0))

    weights = np.arange(n + 1)
    terms = [log_choose(weights, i) + log_choose(n - weights, k - i) for i in (0, 1, 2)[: k + 1]]
    none, *few = np.exp(np.array(terms) - log_choose(n, k))
    return np.clip(sum(few) / np.maximum(1 - none, 1e-9), 1e-200, 1)


def _listing(text: str, n: int, effort: int) -> np.ndarray:
    """The rounds; how often each weight was met; and each word's hits and packed bits."""
    rows = np.frombuffer(bytes.fromhex(text), np.int64).reshape(-1, simd.word_count(n))
    work = _systematic(gf2.unpack(rows, n))
    cost = work.k * (work.k + work.exchanges * (2 + work.width // 4)) + 1
    most = min(max(effort * _WORK // cost, _FEWEST_ROUNDS), _MOST_ROUNDS)
    probabilities = _hit_probabilities(n, work.k)
    found = np.empty((_BUFFER, simd.word_count(n)), np.int64)
    weight_counts = np.zeros(n + 1, np.int64)
    mixing = np.random.default_rng(0).integers(1, 1 << 62, found.shape[1])
    words, hits, limit, done = found[:0], weight_counts[:0], n, 0
    for turn in range(_MOST_ROUNDS if work.k else 0):
        count, more = _search(work, min(done + 1, most - done), limit, turn, found, weight_counts)
        words, done = np.vstack([words, found[:count]]), done + more
        keys = ((words ^ (words >> 29) ^ (words >> 47)) * (mixing | 1)).sum(axis=1)
        _, firsts, copies = np.unique(keys, return_index=True, return_inverse=True)
        words, hits = words[firsts], np.bincount(copies, np.append(hits, np.ones(count)))
        weights = np.bitwise_count(words.view(np.uint64)).sum(axis=1, dtype=np.int64)
        fits = np.cumsum(np.bincount(weights, np.maximum(weights, 8), n + 1)) <= _MOST_ONES
        limit = min(limit, max(int(fits.sum()) - 1, int(weights.min())))
        words, hits = words[weights <= limit], hits[weights <= limit]
        least_probability = probabilities[1 : weights[weights <= limit].max() + 1].min()
        if done >= most or not fits[limit] or done * least_probability > _ENOUGH_HITS:
            break
    header = np.concatenate([[max(done, 1), work.k, limit], weight_counts])
    return np.append(header, np.column_stack([hits.astype(np.int64), words]))


@dataclasses.dataclass(frozen=True)
class Codewords:
    tables: dict[int, np.ndarray]
    """By weight, a row of positions for each word."""
    unlisted: np.ndarray
    """For each weight, how many more there seem to be."""
    unseen: np.ndarray
    """For each weight, how many more there could be without the search meeting one."""


def light_codewords(code: Code, effort: int) -> Codewords | str:
    """The search's result, or why there can be no search. `effort` multiplies its work."""
    try:
        text = gf2.pack(code.generator_matrix()).tobytes().hex()
    except InputError as error:
        return str(error).partition(", so")[0]
    with _searching:  # the other threads then find it on disk
        listing = cached_array(_listing, text, code.n, effort)
    (rounds, rank, limit), weight_counts, rest = np.split(listing, [3, code.n + 4])
    rest = rest.reshape(-1, 1 + simd.word_count(code.n))
    hits, bits = rest[:, 0], gf2.unpack(rest[:, 1:], code.n)
    weights, expected = bits.sum(axis=1), rounds * _hit_probabilities(code.n, rank)
    odds = 1 / np.expm1(np.minimum(expected, 600))  # that a word is missed
    odds[0] = odds[code.n - rank + 3 :] = 0  # a heavier word is the sum of lighter ones
    unlisted, tables = weight_counts / expected * (np.arange(code.n + 1) <= limit + _MARGIN), {}
    for weight in np.unique(weights).tolist():
        own = hits[weights == weight]
        kept = bits[weights == weight][: _MOST_ONES // weight]
        tables[weight] = np.nonzero(kept)[1].reshape(-1, weight)
        # Rounds favour some words, which Chao's estimate of unseen classes allows for.
        chao = (own == 1).sum() ** 2 / (2 * (own == 2).sum() + 2)
        unlisted[weight] = max(len(own) * odds[weight], chao) + len(own) - len(tables[weight])
    return Codewords(tables, unlisted, odds)
