"""Belief propagation on a dense matrix, frame by frame. It shares nothing with the product."""

import numpy as np


def dense(code):
    matrix = np.zeros((len(code.checks.starts) - 1, code.checks.n), np.int64)
    for row in range(len(matrix)):
        matrix[row, code.checks.bits[code.checks.starts[row] : code.checks.starts[row + 1]]] = 1
    return matrix


def rank(matrix):
    basis = {}
    for row in matrix:
        value = int("".join(map(str, row)), 2)
        while value and value.bit_length() in basis:
            value ^= basis[value.bit_length()]
        if value:
            basis[value.bit_length()] = value
    return len(basis)


def min_sum(scale=1.0, offset=0.0):
    def rule(others):
        return np.prod(np.sign(others)) * max(scale * np.abs(others).min(initial=1e30) - offset, 0)

    return rule


def sum_product(others):
    return 2 * np.arctanh(np.clip(np.prod(np.tanh(others / 2)), -1 + 1e-15, 1 - 1e-15))


def decode(matrix, llrs, rule, iterations, layered, early_stop=True):
    """The hard decisions, the iterations used, and whether every check holds."""
    channel = np.append(llrs, np.zeros(matrix.shape[1] - len(llrs)))
    messages = np.zeros(matrix.shape)
    for used in range(1, iterations + 1):  # noqa: B007
        seen = messages if layered else messages.copy()
        for check, row in enumerate(matrix):
            bits = np.flatnonzero(row)
            incoming = channel[bits] + np.delete(seen[:, bits], check, axis=0).sum(axis=0)
            messages[check, bits] = [rule(np.delete(incoming, i)) for i in range(len(bits))]
        word = channel + messages.sum(axis=0) < 0
        is_valid = not (matrix @ word % 2).any()
        if is_valid and early_stop:
            break
    return word, used, is_valid
