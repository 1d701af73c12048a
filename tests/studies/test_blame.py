import os

import numpy as np
import pytest

from toys import Noise, Parity, Repeat, Vote, run

USES = {
    Noise: {"channel": "bad"},
    Repeat: {"code": "bad"},
    Parity: {"code": "repeat:crc=bad"},
    Vote: {"entries": "bad"},
}


def breaks(self, *arguments, **options):
    raise ZeroDivisionError("first line\nsecond line")


def once_running(answer):
    def transmit(self, codewords, level, rate, rng):
        return (answer if level == 2 else Noise.transmit)(self, codewords, level, rate, rng)

    return transmit


@pytest.mark.parametrize(
    ("base", "members", "blame"),
    [
        (Noise, {"__init__": breaks}, "channel bad: ZeroDivisionError: first line"),
        (Noise, {"transmit": breaks}, "channel bad: Zero"),
        (Noise, {"transmit": once_running(breaks)}, "channel bad: Zero"),
        (Noise, {"transmit": once_running(lambda s, words, *_: words[:, 1:])}, "channel bad: Val"),
        (Noise, {"transmit": once_running(lambda s, words, *_: words * np.nan)}, "channel bad: V"),
        (Repeat, {"__init__": lambda self: None}, "code bad: TypeError"),
        (Repeat, {"at_snr": breaks}, "code bad: Zero"),
        (Repeat, {"encode_batch": breaks}, "code bad: Zero"),
        (Parity, {"__init__": breaks}, "CRC bad: Zero"),
        (Parity, {"checksum": breaks}, "CRC bad, called by the code repeat: Zero"),
        (Vote, {"__init__": breaks}, "decoder bad: Zero"),
        (Vote, {"details": breaks}, "decoder bad: Zero"),
        (Vote, {"decode_batch": lambda self, llrs: llrs}, "decoder bad: ValueError"),
    ],
)
def test_a_failure_names_the_component_that_raised_it(base, members, blame):
    results = run(plugins=[type("Bad", (base,), {"name": "bad", **members})], **USES[base])
    assert f"FAILED: in the {blame}" in str(results)
    assert "Traceback" in next(iter(results.failures.values()))


@pytest.mark.slow
def test_a_failure_says_that_a_worker_died():
    class Dying(Vote):
        name, thread_safe = "dying", False

        def decode_batch(self, llrs):
            os._exit(3)

    assert "FAILED: a worker process died" in str(run("dying", plugins=[Dying], workers=2))


def test_guessing_where_others_decode_suggests_the_check():
    class Inverted(Vote):
        name = "inverted"

        def decode_batch(self, llrs):
            return super().decode_batch(-llrs)

    class Silent(Vote):
        name = "silent"

        def decode_batch(self, llrs):
            return super().decode_batch(0 * llrs)

    entries, plugins = ["vote", "inverted", "silent"], [Inverted, Silent]
    results = run(entries, 6, plugins, errors=50)
    assert results.to_dict()["runs"][0]["suspects"] == entries[1:]
    assert str(results).count("it may be broken") == 2
    assert "polarbench check" in results._repr_html_()
    assert "broken" not in str(run(entries, -30, plugins))
