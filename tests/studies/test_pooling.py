"""Counts are added up only where the set-up is known to be the same."""

import h5py
import pytest

from polarbench import load, make_channel, merge, resume
from support import counts, refused, write
from toys import TOYS, Noise, Repeat, run

FILES = {
    "decoder.weights": {"entries": "vote:weights=w.txt"},
    "channel.taps": {"channel": "noise:taps=w.txt"},
    "code.file": {"code": "repeat:file=w.txt"},
    "code.crc.table": {"code": "repeat:crc=parity:table=w.txt"},
}


def as_format_1(*paths):
    for path in paths:
        with h5py.File(path, "r+") as file:
            file.attrs["format_version"] = 1
            for name in "format_version", "fingerprints", "advice":
                del file["runs/1"].attrs[name]
            for name in "points", "streams":
                rows = file[f"runs/1/{name}"][()]
                rows["ml_errors"] = rows["ml_errors"].clip(0)
                file[f"runs/1/{name}"][...] = rows


@pytest.mark.parametrize("option", FILES)
def test_a_changed_file_is_not_pooled(option):
    write("w.txt", "1")
    run(output="a.h5", **FILES[option])
    run(output="same.h5", seed=1, **FILES[option])
    assert merge(["a.h5", "same.h5"], "sum.h5").points[0].frame_errors == 40
    assert resume("a.h5", errors=30, plugins=TOYS).points[0].frame_errors == 30
    write("w.txt", "01")  # the same code and the same noise: only the content tells
    run(output="b.h5", seed=2, **FILES[option])
    for earlier in "a.h5", "sum.h5":
        with refused(f"file behind {option} differs"):
            merge([earlier, "b.h5"])
    with refused(f"file behind {option} differs"):
        resume("a.h5", errors=40, plugins=TOYS)


@pytest.mark.parametrize("option", FILES)
def test_format_1_vouches_only_for_a_codes_files(option):
    write("w.txt", "1")
    for seed, name in enumerate(("a.h5", "b.h5", "new.h5")):
        run(output=name, seed=seed, **FILES[option])
    as_format_1("a.h5", "b.h5")
    assert counts(merge("a.h5")) == counts(load("a.h5"))
    for action in (
        lambda: merge(["a.h5", "b.h5"]),
        lambda: merge(["new.h5", "a.h5"]),
        lambda: resume("a.h5", errors=40, plugins=TOYS),
    ):
        if option.startswith("code"):
            assert action().points[0].frame_errors == 40
        else:
            with refused(f"{option} may have changed"):
                action()


@pytest.mark.parametrize("is_old", [False, True])
def test_only_a_tracking_code_may_differ_between_levels(is_old):
    for level in 1, 2:
        write("w.txt", str(level))
        run(snr=level, code="repeat:file=w.txt", output=f"file{level}.h5")
        run(snr=level, code="repeat:track=true", output=f"track{level}.h5")
    run(snr=2, output="fixed.h5")
    if is_old:
        as_format_1("file1.h5", "file2.h5", "track1.h5", "track2.h5")
    assert len({point.code_id for point in merge(["track1.h5", "track2.h5"]).points}) == 2
    for pair in ["file1.h5", "file2.h5"], ["track1.h5", "fixed.h5"]:
        with refused("the code differs"):
            merge(pair)


def test_a_code_that_changes_behind_its_spec_is_not_joined():
    class Moody(Repeat):
        name, mood = "moody", 0

        def encode_batch(self, payload):
            self.shift = self.mood
            return super().encode_batch(payload)

    for level in 1, 2:
        Moody.mood = level
        run("vote@moody", level, [Moody], output=f"{level}.h5")
    with refused("the code differs"):
        merge(["1.h5", "2.h5"])


def test_the_ml_bound_needs_the_channels_word():
    awgn = type(make_channel())

    class Mixin:
        def transmit(self, *arguments):
            return awgn.transmit(self, *arguments)

    class Renamed(awgn):
        name = "renamed"

    class Changed(Mixin, awgn):
        name = "changed"

    class Promised(Changed):
        name, exact_llrs = "promised", True

    channels = Renamed, Changed, Promised, Noise
    assert [each.exact_llrs for each in channels] == [True, False, True, False]
    for channel in channels:
        run(plugins=[channel], channel=channel.name, output=f"{channel.name}.h5")
        results = merge(f"{channel.name}.h5")
        (point,) = results.to_dict()["points"]
        # Voting is the ML decoder of a repetition code.
        expected = (20, point["fer"]) if channel.exact_llrs else (None, None)
        assert (point["ml_errors"], point["ml_fer_bound"]) == expected
        assert ("ML bound" in str(results)) == channel.exact_llrs
    run(output="awgn.h5")
    as_format_1("awgn.h5", "noise.h5")
    assert [load(name).points[0].ml_errors for name in ("awgn.h5", "noise.h5")] == [20, None]
