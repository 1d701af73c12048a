"""A seeded sample of `benchmarks.sweep`, and a planted fault for each of its rules."""

import collections
import itertools

import numpy as np
import pytest

import polarbench
from benchmarks.sweep import __main__ as sweep
from benchmarks.sweep.drawing import Draw, Part, drawn
from polarbench import Option
from polarbench.components.registry import plugins_loaded, registry
from polarbench.studies import planning

pytestmark = [pytest.mark.slow, pytest.mark.tries_codes]


@pytest.mark.parametrize("seed", range(1000, 1012))
def test_a_random_combination_keeps_the_rules(seed, capsys):
    tally = sweep.sweep(range(seed, seed + 1), "", 0.1)
    assert not tally["findings"], capsys.readouterr().out
    if not tally["draws checked"]:
        pytest.skip(capsys.readouterr().out)


class Thrice(polarbench.Code):
    name = family = "thrice"
    thread_safe = True
    options = (Option.integer("copies", 3, "that are sent", 1, 3).tunable([1, 3]),)

    def __init__(self, n, k, copies):
        if n != 3 * k:
            raise polarbench.InputError(f"give n={3 * k}")
        super().__init__(n, k)
        self.copies = copies

    def encode_batch(self, payload):
        return np.hstack([payload * (copy < self.copies) for copy in range(3)])


class Sums(polarbench.Decoder):
    name, family, thread_safe = "sums", "thrice", True
    options = (
        Option.integer("rounds", 8, "unused", 1, 99),
        Option.choice("precision", ("f32", "i8"), "unused"),
    )

    def __init__(self, code, rounds, precision):
        super().__init__(code)
        self.rounds, self.precision = rounds, precision

    def used(self, llrs):
        return self.code.copies

    def decode_batch(self, llrs):
        copies = llrs.reshape(len(llrs), 3, -1)[:, : self.used(llrs)]
        return (copies.sum(axis=1) < 0).astype(np.uint8)


def found(decoder=Sums, code=Thrice, **texts):
    with plugins_loaded([decoder, code]):
        channel = Part(registry().find("channel", "awgn").component, {})
        draw = Draw(Part(decoder, texts), Part(code, {}), channel, 24, 8)
        return "\n".join(sweep.findings(draw, 0, 10, collections.Counter()))


def faulty(**methods):
    return type("Faulty", (Sums,), {"name": "faulty", **methods})


def test_a_registered_component_joins_and_a_sound_one_passes():
    with plugins_loaded([Sums, Thrice]):
        assert drawn(0, "^sums").code.component is Thrice
    assert found(precision="i8") == ""


def test_a_loss_in_fixed_point_is_found_unless_the_user_is_told(monkeypatch):
    lossy = faulty(used=lambda self, llrs: 2 + (self.precision == "f32"))
    assert found(lossy, precision="i8") == ""
    monkeypatch.setattr(planning, "measured_advice", lambda *_: ({}, {}))
    assert "not true that fixed point is close" in found(lossy, precision="i8")


def overflowing(self, llrs):
    return Sums.decode_batch(self, np.where(np.abs(llrs) > 200, -llrs, llrs))


def misadvising(self, code, rounds, precision):
    Sums.__init__(self, code, rounds, precision)
    self.advise("copies", 1, "a hunch")


BUILDS = itertools.count()


def moody(self, code, rounds, precision):
    Sums.__init__(self, code, rounds, precision)
    copies = 2 + next(BUILDS) % 2
    self.used = lambda llrs: copies


@pytest.mark.parametrize(
    ("methods", "rule"),
    [
        ({"used": lambda self, llrs: 2 + (self.rounds < 9)}, "more work does not lose"),
        ({"decode_batch": overflowing}, "a better channel does not lose"),
        ({"used": lambda self, llrs: 1 + 2 * (len(llrs) > 1)}, "descriptions agree: a frame alone"),
        ({"__init__": moody}, "descriptions agree"),
        ({"used": lambda self, llrs: 1 + 2 * (len(llrs) > 4096)}, "the simulator counts alike"),
        ({"__init__": misadvising}, "advice helps"),
    ],
)
def test_a_planted_fault_is_found(methods, rule):
    assert f"not true that {rule}" in found(faulty(**methods))


def test_a_poor_default_is_found_unless_there_is_advice(monkeypatch):
    options = (Option.integer("copies", 1, "that are sent", 1, 3).tunable([1, 3]),)
    poor = type("Poor", (Thrice,), {"name": "poor", "options": options})
    assert found(code=poor) == ""
    monkeypatch.setattr(planning, "measured_advice", lambda *_: ({}, {}))
    assert "not true that advice is given" in found(code=poor)
