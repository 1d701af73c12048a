"""A code that can be estimated in no time, and records with estimates made by hand."""

import dataclasses

import numpy as np

import polarbench
from polarbench.results.counts import Counts
from polarbench.results.estimates import Estimation, Events, Tally
from polarbench.results.records import Point, Rules, Run, Stream
from polarbench.results.vetting import vetted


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


def estimation(fer, worth=100, trials=20):
    """As precise as `worth` counted errors, from trials that all agree."""
    total = fer * trials
    squares = total**2 / worth * (trials + 3) / 4
    events = Events(total, squares, total / worth)
    tally = Tally(10_000, trials, trials, events, trials * fer**2, bit_errors=total / 50)
    return Estimation(tally, trials, 1.0)


def point(label, level, errors=0, fer=None, worth=100, frames=10**6):
    counts = Counts(frames, errors, 30 * errors, 900 * errors, 30 * bool(errors))
    estimated = estimation(fer, worth) if fer else None
    stream = Stream(0, counts, tuple(range(errors)), 1.0, estimated)
    made = Point(label, label, label, 2048, 1723, level, stop="time", code_id=label)
    return dataclasses.replace(made, info_mbps=50 * level).with_streams([stream])


def run_of(*points, **rules):
    codes = {each.code_id: {} for each in points}
    return vetted(Run("id", "today", "", 0, "awgn", "", Rules(**rules), {}, points, codes))


def results_of(*points, **rules):
    return polarbench.Results([run_of(*points, **rules)])
