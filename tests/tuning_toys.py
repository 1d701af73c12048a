"""Tunable components in plain NumPy, whose error rates are known exactly."""

import numpy as np
from scipy import stats

import polarbench
from polarbench import InputError, Option

SIZE = {"n": 32, "k": 8}


class Copies(polarbench.Code):
    """The payload `copies` times, and then zeros. Copies that do not fit are left out."""

    name = family = "copies"
    thread_safe = True
    options = (
        Option.integer("copies", 2, "of the payload", 0, 99).tunable(
            lambda n, k, options: [0, 1, n // k, n // k + 1]
        ),
    )

    def __init__(self, n, k, copies):
        if not copies:
            raise InputError("nothing would be sent")
        super().__init__(n, k)
        self.copies = min(copies, n // k)

    def encode_batch(self, payload):
        spare = self.n - self.copies * self.k
        return np.pad(np.tile(payload, self.copies), ((0, 0), (0, spare)))


class Biased(polarbench.Decoder):
    """Adds up the copies, and a bias that is best at 0."""

    name, family, thread_safe = "biased", "copies", True
    options = (
        Option.choice("rule", ("shift", "plain"), "whether there is a bias"),
        Option.number("bias", None, "added to each sum", -99, 99).tunable(
            lambda n, k, options: [-4, 0, 2 * options["bias"]] if options["rule"] == "shift" else []
        ),
        Option.integer("effort", 1, "unused", 1, 9),
    )

    def __init__(self, code, rule, bias, effort):
        super().__init__(code)
        self.bias = (3.0 if bias is None else bias) * (rule == "shift")
        self.settle("bias", self.bias)

    def decode_batch(self, llrs):
        code = self.code
        votes = llrs[:, : code.copies * code.k].reshape(len(llrs), -1, code.k)
        return (votes.sum(axis=1) + self.bias < 0).astype(np.uint8)


TOYS = [Copies, Biased]
BEST = "biased:bias=0@copies:copies=4"
SETTINGS = {**SIZE, "errors": 40, "max_time": None, "workers": 1}


def best_fer(ebn0_db):
    """That of uncoded BPSK."""
    return 1 - stats.norm.cdf(np.sqrt(2 * 10 ** (ebn0_db / 10))) ** SIZE["k"]


def tune(entry="biased", snr=4, plugins=(), **options):
    return polarbench.tune(entry, snr, plugins=[*TOYS, *plugins], **SETTINGS | options)
