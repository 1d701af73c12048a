"""A code that can be estimated in no time, and records with estimates made by hand."""

import dataclasses

import numpy as np
from scipy import stats

import polarbench
from polarbench.results.counts import Counts
from polarbench.results.estimations import Estimation, PointEstimate
from polarbench.results.levels import Level
from polarbench.results.records import Point, Provenance, Run
from polarbench.results.request import Request, RequestedEntry
from polarbench.results.rules import Rules
from polarbench.results.streams import Stream
from polarbench.results.vetting import vetted, vetted_curve


class Triple(polarbench.Code):
    name = family = "triple"
    thread_safe = True

    def encode_batch(self, payload):
        return np.tile(payload, 3)


class Sum(polarbench.Decoder):
    name, family, thread_safe = "sum", "triple", True

    def decode_batch(self, llrs):
        return (llrs.reshape(len(llrs), 3, -1).sum(axis=1) < 0).astype(np.uint8)


def run(entry="sum", snr=12, plugins=(), **options):
    """Its FER is that of two uncoded bits: 1.8e-8 at 12 dB."""
    settings = {"n": 6, "k": 2, "errors": 2, "max_frames": 200, "max_time": None, "workers": 1}
    settings |= {"estimate": "always", **options}
    return polarbench.compare(entry, snr, plugins=[Triple, Sum, *plugins], **settings)


def estimation(fer, errors=100, trials=20, **changes):
    """A finished one, as precise as a count of `errors`, and reliable if those are 20 or more."""
    low, high = (fer / errors * stats.gamma.ppf([0.025, 0.975], [errors, errors + 1])).tolist()
    note, frames = "it has too few trials" * (errors < 20), 500 * trials
    figures = fer, low, high, fer / 50, "annealing", frames, not note, note, 0.0, "smc", "1"
    reported = dataclasses.replace(PointEstimate(*figures), **changes)
    return Estimation("smc", "1", '{"is_frozen": true}', trials, frames, 1.0, reported)


def point(label, level, errors=0, fer=None, precision=100, frames=10**6, **changes):
    """With a `fer`, it has an estimate as precise as `precision` errors."""
    counts = Counts(frames, errors, 30 * errors, 900 * errors, 30 * bool(errors))
    estimated = estimation(fer, precision, **changes) if fer else None
    stream = Stream(0, counts, tuple(range(errors)), 1.0, estimated)
    made = Point(label, label, label, 2048, 1723, Level(level), Provenance(label), stop="time")
    return vetted_curve([dataclasses.replace(made, info_mbps=50 * level).with_streams([stream])])[0]


def run_of(*points, **rules):
    codes = {each.code_id: {} for each in points}
    request = Request({each.label: RequestedEntry(()) for each in points}, Rules(**rules))
    return vetted(Run(request, "awgn", {}, points, codes=codes))


def results_of(*points, **rules):
    return polarbench.Results([run_of(*points, **rules)])


def trials_of(point):
    """What its trials add up to, without their times."""
    return [(each.trials, each.frames, each.state, each.reported) for each in point.estimations]
