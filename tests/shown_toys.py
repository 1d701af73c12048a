"""Runs that are made by hand, for tables and figures."""

import dataclasses

import polarbench
from estimate_toys import point, run_of
from polarbench.results.levels import Level, esn0_offset_db

QAM = "qam:order=16,demapper=exact,fading=none"


def curve(label, loss=0.0, n=128, k=64, levels=(2, 3, 4)):
    """Its FER falls a decade a dB, and is 1e-3 at 3 dB plus `loss`."""
    points = (point(label, x, round(10 ** (6 - x + loss))) for x in levels)
    return [dataclasses.replace(each, n=n, k=k) for each in points]


def by_esn0(points, bits):
    """The same, as if the levels had been Es/N0."""
    offset = esn0_offset_db(points[0].n, points[0].k, bits)
    return [dataclasses.replace(p, level=Level(p.level, "esn0", p.level - offset)) for p in points]


def made_run(*curves, channel="awgn", **rules):
    run = run_of(*(each for points in curves for each in points), **rules)
    is_awgn = channel == "awgn" or channel.startswith("qam:order=4,")
    points = tuple(dataclasses.replace(p, channel=channel, is_awgn=is_awgn) for p in run.points)
    return dataclasses.replace(run, points=points, id=channel)


def made(*curves, **settings):
    return polarbench.Results([made_run(*curves, **settings)])
