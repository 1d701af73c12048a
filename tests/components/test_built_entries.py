"""Labels, built codes and decoder instances, given from Python."""

import threading

import numpy as np
import pytest

import polarbench
from polarbench import compare, make_code, make_decoder, merge, resume
from support import SMALL, counts, refused
from toys import TOYS, Repeat, Vote, run

QUICK = {"errors": 10, "workers": 1, "max_time": None}


class Trained(polarbench.Decoder):
    name, family, thread_safe = "trained", "repeat", True

    def __init__(self, code, weights):
        super().__init__(code)
        self.weights = np.array(weights)

    def decode_batch(self, llrs):
        copies = np.roll(llrs, -self.code.shift, axis=1).reshape(len(llrs), 2, -1)
        return (self.weights @ copies < 0).astype(np.uint8)


def repeat(shift=0, track=False):
    code = Repeat(32, 16, None, track, "none")
    code.shift = shift
    return code


def figures(results):
    return [each[1:] for each in counts(results)]


def test_instances_keep_their_state_and_bring_their_size():
    entries = {"both": Trained(repeat(), [1, 1]), "one": Trained(repeat(), [1, 0]), "plain": "vote"}
    results = run(entries, n=None, k=None)
    both, one, plain = results.points
    assert (both.label, both.decoder, both.n) == ("both", "trained:from=python", 32)
    assert (both.counts, both.code_id) == (plain.counts, plain.code_id)
    assert one.frames < both.frames


def test_a_built_code_serves_specs_and_classes():
    expected = figures(run(Trained(repeat(3), [1, 1])))
    assert expected != figures(run())
    assert figures(run(("vote", repeat(3)))) == figures(run([(Vote, repeat(3))])) == expected
    assert figures(run(code=repeat(3))) == expected


def test_built_ins_become_their_specs_again():
    code = make_code("polar:crc=crc8", 128, 64)
    entries = [make_decoder("ssc-list:L=8", code), ("fast-ssc", code)]
    compare(entries, 2, output="a.h5", **QUICK)
    typed = compare(["ssc-list:L=8", "fast-ssc"], 2, code="polar:crc=crc8", **SMALL, errors=20)
    assert figures(resume("a.h5", errors=20, workers=1)) == figures(typed)


@pytest.mark.slow
def test_an_instance_with_a_built_in_inside_runs_in_other_processes():
    class Around(polarbench.Decoder):
        name, family = "around", "polar"

        def decode_batch(self, llrs):
            return self.inner.decode(llrs)

    around = Around(make_code("polar", 128, 64))
    around.inner = make_decoder("fast-ssc", around.code)
    method = Around.decode_batch
    mine, built_in = figures(compare([around, "fast-ssc"], 3, **QUICK))
    assert mine == built_in
    assert Around.decode_batch is method


def test_a_merge_of_instances_gives_no_hint_to_resume():
    for seed in 1, 2:
        run({"net": Trained(repeat(), [1, 1])}, seed=seed, output=f"{seed}.h5")
    (note,) = merge(["1.h5", "2.h5"]).to_dict()["runs"][0]["notes"]
    assert note.endswith("net was built in Python, and only its counts are stored")


def test_an_instance_is_given_again_to_go_on():
    model = Trained(repeat(), [1, 1])
    run({"net": model}, output="a.h5")
    again = {"plugins": TOYS, "workers": 1}
    with refused("net was built in Python, and only its counts are stored: give it again"):
        resume("a.h5", errors=30, **again)
    with refused("so do its results"):
        resume("a.h5", add={"net": Trained(repeat(), [1, 0.2])}, **again)
    doubled = resume("a.h5", add={"net": Trained(repeat(), [2, 2])}, errors=30, **again)
    assert figures(doubled) == figures(run(errors=30))
    assert figures(resume("a.h5", add="vote", **again)) == figures(doubled) * 2


def test_only_equal_instances_are_merged():
    model = Trained(repeat(), [1, 1])
    first = run(model)
    assert merge([first, run(model, seed=1)]).points[0].frame_errors == 40
    model.weights[1] = 0
    with refused("the source behind trained differs"):
        merge([first, run(model, seed=1)])


def locked():
    model = Trained(repeat(), [1, 1])
    model.lock = threading.Lock()
    return model


@pytest.mark.parametrize(
    ("entries", "message"),
    [
        (locked(), "cannot be pickled"),
        (Trained(repeat(track=True), [1, 1]), "follows the SNR"),
        ([Trained(repeat(), [1, 1])] * 2, "given twice: label them"),
        ([(Trained(repeat(), [1, 1]), repeat())], "an entry is"),
        ([("vote", 3)], "a spec is text"),
        (repeat(), "an entry is"),
        ([3], "an entry is"),
        ({"": "vote"}, "a label must be text"),
        ([("vote", Repeat(48, 16, None, False, "none"))], "make them equal"),
    ],
)
def test_bad_entries_are_refused(entries, message):
    with refused(message):
        run(entries)
