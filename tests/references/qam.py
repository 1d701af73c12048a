"""QAM as TS 38.211 writes it, and its error rates without a code."""

import itertools

import numpy as np
from scipy import stats


def _axis(signs):
    s = [*signs.T, 0, 0, 0, 0]
    return {
        1: s[0],
        2: s[0] * (2 - s[1]),
        3: s[0] * (4 - s[1] * (2 - s[2])),
        4: s[0] * (8 - s[1] * (4 - s[2] * (2 - s[3]))),
        5: s[0] * (16 - s[1] * (8 - s[2] * (4 - s[3] * (2 - s[4])))),
    }[signs.shape[1]]


def point_of(bits):
    """Unscaled, for a row of bits a symbol."""
    signs = 1 - 2 * bits.astype(int)
    return _axis(signs[:, ::2]) + 1j * _axis(signs[:, 1::2])


def uncoded_ber(order, ebn0_db, fading="none"):
    """Of the nearest point's bits."""
    width = order.bit_length() - 1
    labels = np.array(list(itertools.product((0, 1), repeat=width // 2)))
    points = _axis(1 - 2 * labels)
    variance = (order - 1) / 3 / (width * 10 ** (ebn0_db / 10))

    def beyond(distance):
        snr = distance**2 / variance
        return stats.norm.sf(snr**0.5) if fading == "none" else (1 - (snr / (2 + snr)) ** 0.5) / 2

    wrong = 0.0
    for sent, taken in itertools.permutations(range(len(points)), 2):
        gap, is_outer = abs(points[sent] - points[taken]), abs(points[taken]) == points.max()
        chance = beyond(gap - 1) - (0 if is_outer else beyond(gap + 1))
        wrong += chance * (labels[sent] != labels[taken]).sum()
    return wrong / labels.size
