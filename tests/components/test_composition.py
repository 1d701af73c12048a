"""A decoder's spec names the decoders that it is made of."""

import pickle

import numpy as np
import pytest

import polarbench
from polarbench import Decoder, Option, compare, make_code, make_decoder
from polarbench.components.registry import plugins_loaded
from support import HARD_DECISION, SMALL, call, counts, noisy_frames, refused, write

CODE = make_code("polar:crc=crc8", 128, 64)
QUICK = {**SMALL, "errors": 20, "estimate": "never"}


class Scaled(Decoder):
    name, family, thread_safe = "scaled", "linear", True
    options = (
        Option.number("scale", 1.0, "of the LLRs", -1, 9),
        Option.decoder("inner", "fast-ssc", "decodes them"),
    )

    def __init__(self, code, scale, inner):
        super().__init__(code)
        self.scale, self.inner = scale, inner(code)

    def decode_batch(self, llrs):
        return self.inner.decode(self.scale * llrs)


class Biased(Decoder):
    name, family = "biased", "polar"
    options = (
        Option.number("scale", 3.0, "of the bias", 0, 9).tunable(
            lambda n, k, options: [0, 2 * options["scale"]]
        ),
        Option.file("table", "is only read"),
    )

    def __init__(self, code, scale, table):
        super().__init__(code)
        self.bias, self.sc = np.float32(scale), make_decoder("fast-ssc", code)

    def decode_batch(self, llrs):
        return self.sc.decode(llrs + self.bias)


PLUGINS = {"plugins": [Scaled, Biased]}


def stored(entry, **options):
    (point,) = compare(entry, 1, **{**QUICK, "max_frames": 10} | PLUGINS | options).points
    return point


@pytest.mark.parametrize(
    "spec",
    [
        "sc-flip:inner=ssc-list,L=2,flips=3",
        "sc-flip:flips=3,inner=ssc-list:L=2",
        "sc-flip:inner=SSC-List:rate1=exact,l=2,flips=3",
        "sc-flip:inner.L=2,inner=ssc-list,flips=3",
    ],
)
def test_all_spellings_give_one_spec(spec):
    decoder = make_decoder(spec, CODE)
    assert decoder.spec == (
        "sc-flip:flips=3,order=plain,inner=ssc-list,L=2,rate1=exact,spc=64,precision=f32"
    )
    assert make_decoder(decoder.spec, CODE).spec == decoder.spec


def test_a_taken_name_gets_a_prefix_at_any_depth():
    typed = "scaled:scale=2,inner=scaled,inner.scale=3,inner.inner=biased:scale=0.5"
    with plugins_loaded(**PLUGINS):
        spec = make_decoder(typed, CODE).spec
        assert make_decoder(spec, CODE).spec == spec
    assert spec == (
        "scaled:scale=2.0,inner=scaled,inner.scale=3.0,inner.inner=biased,inner.inner.scale=0.5"
    )


@pytest.mark.parametrize(
    ("spec", "reason"),
    [
        ("sc-flip:L=2", "unknown sc-flip option 'l'.*precision"),
        ("sc-flip:inner=sc:L=2", "option 'inner.l'"),
        ("sc-flip:inner=ssc-list:L=2,L=4", "given twice"),
        ("sc-flip:inner=ssc-list,L=2,inner.L=4", "given twice"),
        ("sc-flip:inner=ssc-list,L=2,4", "'4' is not of the form"),
        ("sc-flip:inner=ssc-list,L=0", "L=0 is not valid"),
        ("sc-flip:inner=scl", "Did you mean 'ssc-list'"),
        ("sc-flip:inner=ldpc", "ldpc needs a code of the ldpc family"),
    ],
)
def test_mistakes(spec, reason):
    with refused(reason):
        make_decoder(spec, CODE)


@pytest.mark.slow
def test_the_inner_decoder_chooses_the_default_code_and_takes_the_precision():
    assert stored("scaled:inner=ldpc", code="polar:crc=crc8").code.startswith("ldpc")
    point = stored("scaled", code=["polar:crc=crc8", "nr-ldpc"], precision="i8")
    assert point.code.startswith("polar:crc=crc8")
    assert point.decoder.endswith("inner=fast-ssc,precision=i8")


@pytest.mark.slow
def test_a_plugin_inside_a_built_in_runs_on_workers_and_its_edit_is_noticed():
    entry, plugin = "aed:size=1,inner=hard@polar:crc=none", write("hard.py", HARD_DECISION)
    run = compare(
        [entry, "hard@polar:crc=none"], 9, **QUICK, plugins=plugin, workers=2, output="a.h5"
    )
    assert counts(run)[0][1:3] == counts(run)[1][1:3]
    write("hard.py", HARD_DECISION.replace("< 0", "< 2"))
    with refused("aed:size=1,inner=hard"):
        polarbench.resume("a.h5", errors=40, plugins="hard.py")


@pytest.mark.slow
def test_a_class_may_be_the_inner_decoder_and_is_copied_with_it():
    code = make_code("polar:crc=none", 128, 64)
    decoder, (_, llrs) = make_decoder("aed:size=1", code, inner=Biased), noisy_frames(code, 30, 3)
    expected = Biased(code, 3, None).decode(llrs)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(decoder)).decode(llrs), expected)
    assert (expected != make_decoder("aed:size=1", code).decode(llrs)).any()


@pytest.mark.slow
def test_an_inner_option_is_tuned_and_advised():
    entry, options = "scaled:inner=biased@polar:crc=none,design-snr=3", SMALL | PLUGINS
    (advice,) = compare(entry, 3, **options, estimate="never").to_dict()["advice"]
    assert (advice["option"], advice["value"]) == ("inner.scale", "0")
    assert advice["spec"].startswith("scaled:inner=biased,inner.scale=0@")
    assert "inner.scale=0" in str(
        polarbench.tune(entry, 3, n=128, k=64, over="inner.scale", **PLUGINS)
    )


@pytest.mark.slow
def test_it_passes_on_the_inner_decoders_own_advice_alone():
    with pytest.warns(UserWarning, match="advice on bp-osd: set scale="):
        make_decoder("bp-osd", make_code("ldpc", 128, 64))
    with pytest.warns(UserWarning, match="crc=crc8") as caught:
        make_decoder("sc-flip", make_code("polar", 128, 64))
    assert len(caught) == 1


@pytest.mark.slow
def test_a_suite_sweeps_inner_options_and_finds_their_files(tmp_path):
    (tmp_path / "study").mkdir()
    write("study/table.txt", "1")
    suite = """
        n = 128
        k = 64
        snr = 1
        max-frames = 10
        [[entries]]
        spec = "scaled:inner=biased,table=table.txt"
        sweep = { "inner.scale" = [0, 1] }
    """
    points = polarbench.run_suite(write("study/suite.toml", suite), **PLUGINS).points
    assert ["inner.scale=1.0" in point.decoder for point in points] == [False, True]
    assert all(point.provenance.files.keys() == {"decoder.table"} for point in points)


@pytest.mark.slow
def test_the_whole_is_not_taken_for_bit_true():
    with refused("not bit-true as a whole"):
        call("vectors sc-flip:llr-bits=6 -n 128 -k 64 --snr 3 -o out")
