"""A user's plugin keeps its name when a built-in has the same."""

import numpy as np
import pytest

import polarbench
from polarbench import compare, merge, resume
from polarbench.components.entries import resolve_entries
from polarbench.components.recipes import Recipe
from polarbench.components.registry import plugins_loaded
from support import HARD_DECISION, SMALL, call, counts, refused, write

QUICK = {"errors": 10, "workers": 1, **SMALL}


class Parity(polarbench.Crc):
    name, width, thread_safe = "crc32", 1, True

    def checksum(self, payload):
        return payload.sum(axis=1, keepdims=True, dtype=np.uint8) % 2


class Padded(polarbench.Code):
    name, family, thread_safe = "ldpc", "ldpc", True

    def encode_batch(self, payload):
        return np.pad(payload, ((0, 0), (0, self.n - self.k)))


class Signs(polarbench.Decoder):
    name, family, thread_safe = "ldpc", "ldpc", True

    def decode_batch(self, llrs):
        return (llrs[:, : self.code.k] < 0).astype(np.uint8)


def code_of(text, *size):
    (entry,) = resolve_entries([text], Recipe.parse("channel", "awgn"), *size)
    return entry.code


def test_the_users_decoder_runs_with_a_note(capfd):
    write("mine.py", HARD_DECISION.replace('"hard"', '"sc"') + "        thread_safe = True")
    (point,) = compare("sc", 6, plugins=["mine.py"], **QUICK).points
    assert (point.decoder, point.fer > 0.5) == ("sc", True)
    assert "the decoder sc from mine.py takes the place of" in capfd.readouterr().err
    call("list --plugin mine.py")
    listing = capfd.readouterr().out
    assert "the one from mine.py takes this name" in listing
    assert "CLASH" not in listing


def test_built_ins_still_mean_each_other():
    class Standard(Padded):
        name = "802.3an"

    class Mine(Signs):
        name = "mine"

    with plugins_loaded([Parity, Padded, Standard, Mine]):
        assert code_of("sc", 128, 64).build(128, 64).crc.width == 32
        assert code_of("sc@polar:crc=crc32", 128, 64).build(128, 64).crc.width == 1
        for size in (128, 64), (2048, 1723):
            assert code_of("ldpc", *size).component.__module__.startswith("polarbench_ldpc")
            assert code_of("mine", *size).component is Padded
        assert code_of("ldpc@802.3an").component is Standard


@pytest.mark.parametrize("plugins", [[], [Parity]])
def test_resume_takes_the_one_that_ran(plugins):
    entries = ["sc", "sc@polar:crc=crc32"]
    compare(entries, 3, plugins=plugins, output="a.h5", **QUICK)
    deep = compare(entries, 3, plugins=plugins, **{**QUICK, "errors": 20})
    assert counts(resume("a.h5", errors=20, plugins=[Parity], workers=1)) == counts(deep)


def test_a_plugins_counts_never_join_the_built_ins():
    compare("ldpc", 3, output="built-in.h5", **QUICK)
    compare([Signs], 3, output="own.h5", seed=1, **QUICK)
    with refused("source of the plugin behind ldpc|options differ"):
        merge(["built-in.h5", "own.h5"])
    with refused("cannot resume"):
        resume("own.h5", errors=20)
