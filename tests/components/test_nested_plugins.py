"""A component may build any other by name, wherever it runs."""

import os
import threading
from pathlib import Path

import numpy as np
import pytest

import polarbench
from polarbench import make_channel, make_code, make_crc, make_decoder, resume
from support import HARD_DECISION, ROOT, call, counts, refused, write
from toys import TOYS, Vote, run

OUTER = """
    import polarbench

    class Outer(polarbench.Decoder):
        name, family = "outer", "polar"

        def __init__(self, code):
            super().__init__(code)
            self.inner = polarbench.make_decoder("hard", code)

        def decode_batch(self, llrs):
            return polarbench.make_decoder("hard", self.code).decode(llrs)
"""
PLAIN = {"n": 16, "k": 8, "code": "polar:crc=none,construction=pw", "estimate": "never"}


def figures(results):
    assert not results.failures
    return [each[1:] for each in counts(results)]


def wrappers(is_thread_safe):
    """As a notebook would define them. Each asks for its part long after it was built."""

    class Code(polarbench.Code):
        name, family, thread_safe, shift = "outer", "repeat", is_thread_safe, 0

        def encode_batch(self, payload):
            make_crc("parity").checksum(payload)
            return make_code("repeat", self.n, self.k).encode(payload)

    class Decoder(polarbench.Decoder):
        name, family, thread_safe = "outer", "repeat", is_thread_safe

        def decode_batch(self, llrs):
            return make_decoder("vote", self.code).decode(llrs)

    class Channel(polarbench.Channel):
        name, thread_safe = "outer", is_thread_safe

        def transmit(self, *arguments):
            return make_channel("noise").transmit(*arguments)

    return [Code, Decoder, Channel]


@pytest.mark.parametrize("in_threads", [True, False])
def test_every_kind_finds_its_part(in_threads):
    nested = run("outer@outer", plugins=wrappers(in_threads), channel="outer")
    assert figures(nested) == figures(run(channel="noise"))


@pytest.mark.slow
def test_parts_reach_a_cluster(monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT / "tests"), prepend=os.pathsep)  # for the toys
    pytest.importorskip("distributed")
    from benchmarks.cluster import local_cluster

    files = [write("outer.py", OUTER), write("hard.py", HARD_DECISION)]
    with local_cluster(1) as cluster:
        options = {"client": cluster.address, "channel": "outer", "plugins": wrappers(False)}
        assert figures(run("outer@outer", **options)) == figures(run(channel="noise"))
        outer, hard = figures(run(["outer", "hard"], 4, files, client=cluster.address, **PLAIN))
    assert outer == hard


@pytest.mark.slow
@pytest.mark.parametrize("is_edited", [False, True])
def test_resume_needs_the_same_part(is_edited):
    files = [write("outer.py", OUTER), write("hard.py", HARD_DECISION)]
    run("outer", 4, files, output="a.h5", **PLAIN)
    if is_edited:
        write("hard.py", HARD_DECISION.replace("< 0)", "< 1)"))
        with refused("the source of the plugin behind hard differs"):
            resume("a.h5", errors=40, plugins=files, workers=1)
        return
    with refused("unknown decoder 'hard'"):
        resume("a.h5", errors=40, plugins=files[:1], workers=1)
    resumed = resume("a.h5", errors=40, plugins=files, workers=1)
    assert figures(resumed) == figures(run("hard", 4, files, errors=40, **PLAIN))


def test_a_shared_name_means_the_same_in_a_worker():
    class Late(polarbench.Channel):
        name, thread_safe = "awgn", True

        def transmit(self, codewords, level, rate, rng):
            return make_channel("awgn").transmit(codewords, level - 3, rate, rng)

    class Fading(polarbench.Channel):
        name, thread_safe = "rayleigh", True

        def transmit(self, *arguments):
            return make_channel("noise").transmit(*arguments)

    class Outer(Fading):
        name = "outer"

        def __init__(self):
            self.transmit = make_channel("rayleigh").transmit

    assert figures(run(channel="outer", plugins=[Fading, Outer])) == figures(run(channel="noise"))
    (point,) = run(snr=8, plugins=[Late], errors=200).points
    (plain,) = run(snr=5, errors=200).points
    assert point.fer == pytest.approx(plain.fer, rel=0.4)


def test_a_plugin_that_cannot_travel_harms_only_those_that_need_it():
    class Locked(Vote):
        name, lock = "locked", threading.Lock()

    class Apart(Vote):
        name, thread_safe = "apart", False

    class Needy(Apart):
        name = "needy"

        def decode_batch(self, llrs):
            return make_decoder("locked", self.code).decode(llrs)

    results = run(["locked", "apart", "needy"], plugins=[Locked, Apart, Needy])
    assert list(results.failures) == ["needy"]
    assert "Locked cannot be sent to a worker" in results.failures["needy"]


@pytest.mark.slow
def test_check_finds_the_parts():
    polarbench.check("outer", 48, 16, code="outer", plugins=[*TOYS, *wrappers(False)])


def test_decode_finds_the_parts():
    write("outer.py", OUTER), write("hard.py", HARD_DECISION)
    payloads = np.eye(8, dtype=np.uint8)
    np.save("llrs.npy", 1 - 2.0 * make_code(PLAIN["code"], 16, 8).encode(payloads))
    plugins = "--plugin outer.py --plugin hard.py"
    call(f"decode outer@{PLAIN['code']} llrs.npy -n 16 -k 8 -o out.npy {plugins}")
    np.testing.assert_array_equal(np.load(Path("out.npy")), payloads)
