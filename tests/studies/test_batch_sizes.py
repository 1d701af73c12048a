"""A decoder with a fixed cost for each call gets large batches, and a slow one gets small ones."""

import collections
import time
import types

import numpy as np
import pytest

import polarbench
import toys
from polarbench.engine import tasks, timing, trials
from polarbench.engine.call_cost import CallCost
from polarbench.engine.frames import full_batch
from support import counts

FULL = full_batch(32)


@pytest.fixture
def costly(monkeypatch):
    """Makes a decoder whose costs are added to the workers' clock, so that none is waited for."""
    calls, spent = collections.defaultdict(list), [0.0]
    clock = types.SimpleNamespace(perf_counter=lambda: time.perf_counter() + spent[0])
    for module in tasks, timing, trials:
        monkeypatch.setattr(module, "time", clock)

    def make(fixed, each):
        class Costly(toys.Vote):
            name = "costly"

            def decode_batch(self, llrs):
                if len(llrs) == 1 or (llrs != llrs[0]).any():  # and not the probe's copies
                    calls[len(llrs)].append(fixed)
                spent[0] += fixed + each * len(llrs)
                return super().decode_batch(llrs)

        return Costly, calls

    return make


@pytest.mark.parametrize("fixed", [0.03, 0.2, 3.0])
def test_a_fixed_cost_is_spread_over_many_frames(costly, fixed):
    decoder, calls = costly(fixed, 1e-5)
    options = {"errors": 10**6, "max_frames": 20_000, "estimate": "never"}
    results = toys.run("costly", plugins=[decoder], **options)
    assert sum(len(each) for size, each in calls.items() if size > 1) < 30
    assert counts(results)[0][1:] == counts(toys.run("vote", **options))[0][1:]


@pytest.mark.parametrize("fixed", [0.03, 3.0])
def test_throughput_is_that_of_a_large_batch_even_after_a_short_count(costly, fixed, monkeypatch):
    decoder, _ = costly(fixed, 1e-5)
    pace = timing.batch_frames
    monkeypatch.setattr(timing, "batch_frames", lambda *task: pace(*task[:-1], fixed))
    (point,) = toys.run("costly", plugins=[decoder], errors=1).points
    assert point.info_mbps > 0.2 * 16 * FULL / (fixed + 1e-5 * FULL) / 1e6


def test_a_decoder_that_is_slow_for_each_frame_keeps_small_batches(costly, monkeypatch):
    decoder, calls = costly(0.0, 0.5)
    pace = timing.batch_frames
    monkeypatch.setattr(timing, "batch_frames", lambda *task: pace(*task[:-1], 0.5))
    toys.run("costly", plugins=[decoder], errors=10**6, max_frames=30, estimate="never")
    assert max(calls) <= 4


def test_an_entry_is_probed_once_however_often_it_takes_a_turn(costly, monkeypatch):
    decoder, _ = costly(0.5, 1e-5)
    measured, probes = CallCost.measured, []
    monkeypatch.setattr(CallCost, "measured", lambda *task: probes.append(1) or measured(*task))
    toys.run(["costly", "vote"], [3, 4, 5], plugins=[decoder], errors=5, estimate="never")
    assert len(probes) == 2


def test_a_count_that_goes_on_does_not_start_with_small_batches_again(costly, monkeypatch):
    decoder, _ = costly(0.5, 1e-5)
    options = {"errors": 10**6, "max_frames": FULL, "estimate": "never", "output": "a.h5"}
    toys.run("costly", plugins=[decoder], **options)
    count, spans = tasks.count_errors, []
    monkeypatch.setattr(tasks, "count_errors", lambda *task: spans.append(task[3]) or count(*task))
    polarbench.resume("a.h5", max_frames=2 * FULL, workers=1, plugins=[*toys.TOYS, decoder])
    assert [span for span in spans if span.start >= FULL] == [range(FULL, 2 * FULL)]


def test_an_estimate_gives_a_fixed_cost_whole_batches(costly):
    decoder, calls = costly(0.5, 1e-6)
    options = {"max_frames": 1, "estimate": "always", "channel": "awgn", "errors": 5}
    toys.run("costly", 9, plugins=[decoder], **options)
    assert sum(len(each) for size, each in calls.items() if 1000 < size != FULL) > 10
    assert len(calls[8]) + len(calls[32]) < sum(map(len, calls.values())) / 4


@pytest.mark.parametrize(("fixed", "each"), [(0.1, 1e-3), (2.0, 1e-2), (0.0, 0.3), (0.1, 0.3)])
def test_both_costs_are_found_in_a_few_calls(fixed, each):
    asked = []
    cost = CallCost.measured(lambda copies: asked.append(copies) or fixed + each * copies, 4096)
    assert cost.fixed_seconds == pytest.approx(fixed, abs=1e-9)
    assert cost.ample_frames == pytest.approx(max(20 * fixed / each, 1), abs=1)
    assert sum(fixed + each * copies for copies in asked) < 10 * (fixed + each)


def test_hard_frames_keep_a_batch_within_the_time_left():
    cost = CallCost(fixed_seconds=0.06, ample_frames=512)
    assert cost.frames(0.04, frames=16, seconds=1.66, time_left=3.06) in (29, 30)
    assert cost.frames(0.04, frames=16, seconds=0.061, time_left=3.06) == 512


def test_a_channel_may_reuse_its_array_for_the_batches_of_one_call():
    class Reusing(toys.Noise):
        name = "reusing"

        def transmit(self, codewords, level, rate, rng):
            arrays = vars(self).setdefault("arrays", {})
            llrs = arrays.setdefault(codewords.shape, np.empty(codewords.shape, np.float32))
            llrs[:] = super().transmit(codewords, level, rate, rng)
            return llrs

    runs = (toys.run(snr=8, plugins=[Reusing], channel=name) for name in ("reusing", "noise"))
    assert counts(next(runs)) == counts(next(runs))
