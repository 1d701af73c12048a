"""HARQ against a soft buffer that is kept by hand, and against what theory says of it."""

import pickle

import numpy as np
import pytest
from scipy import stats

import polarbench
from polarbench import make_code, make_crc, make_decoder
from polarbench_nr.ldpc_graph import lifted
from support import agrees, counts, noisy_frames, refused

SMALL = "nr-shared:mcs=9,prbs=1"  # QPSK, k = 168 in 264 bits, on base graph 2 with Z = 32
UNTIMED = {"max_time": None, "estimate": "never"}


def test_a_frame_is_the_transmissions_end_to_end():
    code = make_code("nr-shared:mcs=20,prbs=31,harq=0+2+3+1+0,tbs-lbrm=20000")
    payloads = np.random.default_rng(0).integers(0, 2, (2, code.k), np.uint8)
    spec = "nr-ldpc:bg=1,bits-per-symbol=6,tbs-lbrm=20000"
    parts = [make_code(spec, code.n // 5, code.k, rv=rv).encode(payloads) for rv in (0, 2, 3, 1, 0)]
    assert np.array_equal(code.encode(payloads), np.hstack(parts))


def by_soft_buffer(llrs, versions):
    """One frame's payload and rounds, on the whole graph, with the clauses followed by hand."""
    decoder = make_decoder("ldpc:scale=0.75,early-stop=false", lifted(2, 32, np.arange(52)))
    buffer = np.zeros(52 * 32, np.float32)
    buffer[184:320] = 1e30
    for done, (rv, received) in enumerate(zip(versions, llrs.reshape(-1, 264), strict=True), 1):
        places = (np.arange(1600) + 32 * (0, 13, 25, 43)[rv]) % 1600 + 64
        buffer[places[(places < 184) | (places >= 320)][:264]] += received.reshape(-1, 2).T.ravel()
        payload, crc = np.split(decoder.decode(buffer)[:184], [168])
        if payload.any() and np.array_equal(make_crc("crc16-nr").checksum(payload[None])[0], crc):
            return payload, done
    return payload, len(versions)


@pytest.mark.parametrize("versions", [(0, 2, 3, 1), (0, 0, 0), (2, 0, 3)])
def test_it_stops_where_a_soft_buffer_does(versions):
    code = make_code(SMALL, harq="+".join(map(str, versions)))
    decoder = make_decoder("ldpc:scale=0.75,early-stop=false", code)
    llrs = np.vstack([noisy_frames(code, 8, level, level)[1] for level in (1, 3, 5, 9)])
    payloads, rounds = zip(*(by_soft_buffer(frame, versions) for frame in llrs), strict=True)
    found, valid = decoder.decode_checked(llrs)
    assert decoder.details()["rounds"].tolist() == list(rounds)
    assert len({*rounds}) > 1
    assert np.array_equal(found[valid], np.array(payloads)[valid])
    assert np.array_equal(decoder.details()["iterations"], 30 * np.array(rounds))


def test_one_version_twice_is_once_at_3_db_more():
    def point(harq, esn0):
        entry = f"ldpc:scale=0.75@{SMALL},harq={harq}"
        return polarbench.compare(entry, esn0=esn0, errors=1500, **UNTIMED).points[0]

    twice, once, off = point("0+0", 0.5), point("0", 3.5103), point("0", 3.4)
    assert agrees(twice, once.frame_errors, once.frames)
    assert not agrees(twice, off.frame_errors, off.frames)


def test_the_reported_figures_are_those_of_the_frames():
    entry = f"ldpc:scale=0.75@{SMALL}"
    entries = [f"{entry},harq={harq}" for harq in ("0", "0+2", "0+2+3")]
    results = polarbench.compare(
        entries, esn0=1, channel="qam:fading=block", errors=10**6, max_frames=3000, **UNTIMED
    )
    *shorter, last = results.to_dict()["points"]
    for done, point in enumerate(shorter, 1):
        assert agrees(results.points[done - 1], round(3000 * last[f"fer_round_{done}"]), 3000)
        assert point["link_throughput_low"] < point["link_throughput"]
    assert last["fer_round_3"] == last["fer"] < last["fer_round_2_low"]
    rounds = last["statistics"]["rounds"]
    assert rounds == pytest.approx(1 + last["fer_round_1"] + last["fer_round_2"], abs=1e-3)
    assert last["link_throughput"] == pytest.approx(168 * (1 - last["fer"]) / (132 * rounds))
    assert shorter[0]["link_throughput"] == pytest.approx(168 / 132 * (1 - shorter[0]["fer"]))
    assert all(text in str(results) for text in ("Link throughput", "FER 3", "decoder speed"))


def test_chase_combining_on_block_fading_has_the_outage_of_its_summed_gains():
    """The sum of two gains is Gamma(2), and the code nearly a step at its threshold."""
    entry, level = "ldpc:scale=0.75@nr-shared:mcs=9,prbs=4", 4.0
    (need,) = polarbench.compare(entry, target_fer=0.45, **UNTIMED).to_dict()["required"]
    (point,) = polarbench.compare(
        f"{entry},harq=0+0", esn0=level, channel="qam:fading=block", errors=700, **UNTIMED
    ).to_dict()["points"]
    for done in 1, 2:
        outage = stats.gamma.cdf(10 ** ((need["esn0_db"] - level) / 10), done)
        assert point[f"fer_round_{done}"] == pytest.approx(outage, rel=0.1)


def test_a_round_that_says_nothing_is_not_acknowledged():
    code = make_code(f"{SMALL},harq=0+0")
    payloads, llrs = noisy_frames(code, 5, 12)
    llrs[:, :264] = 0
    decoder = make_decoder("ldpc", code)
    assert np.array_equal(decoder.decode(llrs), payloads)
    assert decoder.details()["rounds"].tolist() == [2] * 5


@pytest.mark.slow
def test_each_round_keeps_its_own_scale_through_a_resume_and_a_pickle():
    entry = f"ldpc@{SMALL},harq=0+2+3+1"
    settings = {"esn0": -4, "channel": "qam:fading=block", **UNTIMED}
    whole = polarbench.compare(entry, errors=60, **settings)
    polarbench.compare(entry, errors=20, output="part.h5", **settings)
    resumed = polarbench.resume("part.h5", errors=60)
    assert "scale=auto" in whole.points[0].decoder
    assert counts(resumed) == counts(whole)
    assert resumed.points[0].counts.details == whole.points[0].counts.details

    decoder = make_decoder("ldpc", make_code(entry.partition("@")[2]))
    llrs = noisy_frames(decoder.code, 9, 2)[1]
    assert np.array_equal(pickle.loads(pickle.dumps(decoder)).decode(llrs), decoder.decode(llrs))
    built = polarbench.compare({entry: decoder}, errors=60, **settings)
    assert counts(built) == counts(whole)


def test_no_estimate_is_trusted_below_the_wrong_blocks_that_pass_early():
    decoder = make_decoder("ldpc", make_code(f"{SMALL},harq=0+2+3"))
    assert decoder.fer_by_luck(0.1) >= 2 / 2**16


def test_it_passes_check_and_has_no_soft_output():
    polarbench.check(f"ldpc@{SMALL},harq=0+2", code=None)
    with refused("ldpc has no soft output"):
        make_decoder("ldpc", make_code(f"{SMALL},harq=0+2")).decode_soft(np.ones(528))
