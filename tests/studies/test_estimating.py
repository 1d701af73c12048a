import dataclasses
import json
import signal
from pathlib import Path

import h5py
import numpy as np
import pytest
from scipy import special

import estimate_toys as toys
import polarbench
from benchmarks.cluster import local_cluster
from estimate_toys import Sum, Triple, trials_of
from polarbench.results import store
from polarbench.studies import estimating
from polarbench.studies.suite import coarsened, load_suite
from support import call, counts, refused, write

PLUGINS = [Triple, Sum]
SUITE = 'entries = ["sum"]\nn = 6\nk = 2\nmax-time = 0.02\nerrors = 1000000\n'


class Apart(Sum):
    name, thread_safe = "apart", False


class Plain(polarbench.Channel):
    name, thread_safe = "plain", True

    def transmit(self, codewords, level, rate, rng):
        return 1 - 2.0 * codewords + rng.normal(0, 0.1, codewords.shape)


def true_fer(snr):
    return special.erfc(10 ** (snr / 20))


@pytest.fixture(scope="module")
def whole():
    return toys.run()


@pytest.fixture
def exact(monkeypatch):
    """An estimator that knows the answer, for tests of what is done with it."""

    def refine(estimation, entry, level, seed, rules, workers, report):
        report(toys.estimation(true_fer(level)))

    monkeypatch.setattr(estimating, "refine", refine)
    return refine


def run_suite(text, **options):
    return polarbench.run_suite(
        write("s.toml", SUITE + text), plugins=PLUGINS, workers=1, **options
    )


def test_an_estimate_leaves_the_counts_alone(whole):
    counted = toys.run(estimate="never")
    assert counts(whole) == counts(counted) == [("sum", 200, 0, 0, "frames")]
    assert counted.points[0].estimate is None
    (point,) = whole.points
    assert 1 / 3 < point.estimate.fer / true_fer(12) < 3
    assert point.estimate.frames > 200
    assert point.estimate["fer"] == point.estimate.fer
    assert point.estimate == json.loads(json.dumps(whole.to_dict()))["points"][0]["estimate"]


@pytest.mark.slow
@pytest.mark.parametrize("entry", ["sum", "apart"], ids=["threads", "processes"])
def test_workers_do_not_change_an_estimate(whole, entry):
    (point,) = toys.run(entry, plugins=[Apart], workers=2).points
    assert trials_of(point) == trials_of(whole.points[0])


@pytest.mark.slow
def test_dask_does_not_change_an_estimate(whole):
    pytest.importorskip("distributed")
    with local_cluster(1) as cluster:
        source = [Path(toys.__file__)]
        options = {"n": 6, "k": 2, "errors": 2, "max_frames": 200, "max_time": None, "workers": 1}
        found = polarbench.compare(
            "sum", 12, estimate="always", client=cluster.address, plugins=source, **options
        )
    assert trials_of(found.points[0]) == trials_of(whole.points[0])


@pytest.mark.slow
def test_an_interrupted_estimate_is_saved_and_resumed(whole, monkeypatch):
    real = estimating.refine

    def refine(*arguments):
        def report(estimation):
            if estimation.trials == 5:
                signal.raise_signal(signal.SIGINT)
            arguments[-1](estimation)

        real(*arguments[:-1], report)

    monkeypatch.setattr(estimating, "refine", refine)
    with pytest.raises(polarbench.Interrupted):
        toys.run(output="a.h5")
    monkeypatch.setattr(estimating, "refine", real)
    (run,) = store.load(Path("a.h5"))
    assert (run.is_finished, run.points[0].stop) == (False, "frames")
    assert run.points[0].streams[0].estimation.trials == 5
    assert "* unfinished" in str(polarbench.load("a.h5"))

    (point,) = polarbench.resume("a.h5", plugins=PLUGINS, workers=1).points
    assert trials_of(point) == trials_of(whole.points[0])
    assert point.is_finished
    (deeper,) = polarbench.resume("a.h5", errors=1000, plugins=PLUGINS, workers=1).points
    assert deeper.estimations[0].trials > point.estimations[0].trials


def test_auto_estimates_where_time_left_few_errors(exact):
    def estimated(**options):
        results = toys.run(snr=[0, 12], estimate="auto", errors=10**9, **options)
        return [point.estimate is not None for point in results.points]

    assert estimated(max_frames=None, max_time=0.1) == [False, True]
    assert estimated(max_time=60) == [False, False]


def test_resume_keeps_the_mode_unless_given_one(exact):
    run_suite('snr = 12\nestimate = "never"', output="a.h5")
    assert polarbench.resume("a.h5", plugins=PLUGINS).points[0].estimate is None
    assert polarbench.resume("a.h5", plugins=PLUGINS, estimate="auto").points[0].estimate
    assert polarbench.resume("a.h5", plugins=PLUGINS, estimate="never").points[0].estimate


def test_a_search_follows_estimates(exact):
    (need,) = run_suite("target-fer = 1e-12").to_dict()["required"]
    assert need["basis"] == "estimates"
    assert need["ebn0_db"] == pytest.approx(20 * np.log10(special.erfcinv(1e-12)), abs=0.01)


@pytest.mark.parametrize(("worth", "levels"), [(100, [13, 14, 15]), (1, [13])])
def test_a_floor_heeds_reliable_estimates_only(monkeypatch, worth, levels):
    def refine(estimation, entry, level, seed, rules, workers, report):
        report(toys.estimation(true_fer(level), worth))

    monkeypatch.setattr(estimating, "refine", refine)
    results = run_suite('snr = "13:1:17"\nfer-floor = 1e-13')
    assert [point.ebn0_db for point in results.points] == levels


def test_a_failed_estimate_loses_nothing_and_is_tried_again(exact, monkeypatch):
    def refine(*arguments):
        exact(*arguments)
        if arguments[2] == 12:
            raise ZeroDivisionError("out of luck")

    with monkeypatch.context() as patch:
        patch.setattr(estimating, "refine", refine)
        results = toys.run(snr=[12, 13], output="a.h5")
    assert not results.failures
    assert [(p.frames, p.estimate.reliable) for p in results.points] == [(200, False), (200, True)]
    assert all(point.info_mbps for point in results.points)
    assert "ZeroDivisionError: out of luck" in results.points[0].estimate.note
    assert polarbench.resume("a.h5", plugins=PLUGINS).points[0].estimate.reliable


def test_a_channel_without_quantiles():
    options = {"channel": "plain", "plugins": [Plain], "max_frames": None, "max_time": 0.02}
    with refused("joins in by defining llr_quantiles"):
        toys.run(output="a.h5", **options)
    assert not Path("a.h5").exists()
    results = toys.run(estimate="auto", **options)
    assert results.points[0].estimate is None
    assert "No estimate for sum at 12 dB: the channel plain has no llr_quantiles" in str(results)


def test_a_point_without_time_for_an_estimate_says_so():
    (point,) = toys.run(max_time=1e-6, output="a.h5").points
    assert point.estimate is None
    assert "no trial has finished" in point.to_dict()["estimate_note"]
    assert polarbench.resume("a.h5", max_time=60, plugins=PLUGINS, workers=1).points[0].estimate


def test_an_unknown_mode_is_refused():
    with refused("Did you mean 'always'"):
        call("compare sc --snr 4 --estimate alway")
    with refused("estimate: unknown estimate mode 'yes'"):
        run_suite('snr = 4\nestimate = "yes"')


def test_merge_adds_seeds_and_keeps_the_longer_of_one():
    def saved(name, seed, frames, trials):
        point = toys.point("a", 4, frames=frames)
        estimation = toys.estimation(1e-9, trials=trials)
        stream = dataclasses.replace(point.streams[0], seed=seed, estimation=estimation)
        store.save(Path(name), toys.run_of(point.with_streams([stream])))
        return name

    files = [saved("a.h5", 1, 100, 30), saved("b.h5", 1, 500, 10), saved("c.h5", 2, 7, 12)]
    for order in files, files[::-1]:
        (point,) = polarbench.merge(order, "sum.h5").points
        assert (point.frames, point.estimate.frames) == (507, 42 * 500)
        assert point.estimate.fer == pytest.approx(1e-9)
    assert polarbench.merge(["sum.h5", "a.h5"]).points[0].estimate.frames == 42 * 500


def test_resume_estimates_the_points_of_a_run_of_format_1(exact):
    before = run_suite('snr = 12\nestimate = "never"', output="a.h5")
    with h5py.File("a.h5", "r+") as file:
        run = file["runs/1"]
        rules = json.loads(run.attrs["rules"])
        del rules["estimate"], rules["estimator"], rules["time_cap"], run["estimations"]
        run.attrs["rules"] = json.dumps(rules)
        for name in "format_version", "fingerprints", "advice":
            del run.attrs[name]
        for name, newer in ("points", "is_estimating"), ("streams", "estimation_bytes"):
            rows = run.pop(name)[()]
            run[name] = rows[[field for field in rows.dtype.names if field != newer]]
    assert store.load(Path("a.h5"))[0].is_finished
    after = polarbench.resume("a.h5", plugins=PLUGINS)
    assert counts(after) == counts(before)
    assert after.points[0].estimate.fer == pytest.approx(true_fer(12))


def test_a_quick_suite_allows_for_estimates():
    asked = load_suite("crc-length").amended(max_time=20)
    never, always = (
        coarsened(asked.amended(estimate=m)).rules.max_time for m in ("never", "always")
    )
    assert always == pytest.approx(never / 2, abs=0.01)
