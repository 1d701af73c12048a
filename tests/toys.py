"""Components in plain NumPy, for tests of the core that need no kernel of a decoder."""

import numpy as np

import polarbench
from polarbench import Option


class Repeat(polarbench.Code):
    name = family = "repeat"
    thread_safe = True
    options = (
        Option.file("file", "a shift"),
        Option.flag("track", False, "shift with the SNR"),
        Option("crc", "none", "unused but for its check bits"),
    )

    def __init__(self, n, k, file, track, crc):
        super().__init__(n, k)
        self.shift, self.track = int(file.content) if file else 0, track
        if crc != "none":
            polarbench.make_crc(crc).matrix(k)

    def at_snr(self, ebn0_db):
        if not self.track:
            return self
        moved = type(self)(self.n, self.k, None, False, "none")
        moved.shift = self.shift + int(ebn0_db)
        return moved

    def encode_batch(self, payload):
        return np.roll(np.tile(payload, self.n // self.k), self.shift, axis=1)


class Vote(polarbench.Decoder):
    name, family, thread_safe = "vote", "repeat", True
    options = (Option.file("weights", "unused"), Option.number("gain", 1.0, "unused", 0, 9))

    def __init__(self, code, weights, gain):
        super().__init__(code)

    def decode_batch(self, llrs):
        votes = np.roll(llrs, -self.code.shift, axis=1).reshape(len(llrs), -1, self.code.k)
        return (votes.sum(axis=1) < 0).astype(np.uint8)


class Noise(polarbench.Channel):
    name, thread_safe = "noise", True
    options = (Option.file("taps", "unused"),)

    def __init__(self, taps):
        pass

    def transmit(self, codewords, level, rate, rng):
        return 1 - 2.0 * codewords + rng.normal(0, 10 ** (-level / 20), codewords.shape)


class Parity(polarbench.Crc):
    name, width, thread_safe = "parity", 1, True
    options = (Option.file("table", "unused"),)

    def __init__(self, table):
        pass

    def checksum(self, payload):
        return payload.sum(axis=1, keepdims=True, dtype=np.uint8) % 2


TOYS = [Repeat, Vote, Noise, Parity]


def run(entries="vote", snr=2, plugins=(), **options):
    settings = {"n": 32, "k": 16, "errors": 20, "max_time": None, "workers": 1, **options}
    return polarbench.compare(entries, snr, plugins=[*TOYS, *plugins], **settings)
