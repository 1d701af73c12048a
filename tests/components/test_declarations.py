"""What the core knows of a component is what the component says of itself."""

import pytest

import polarbench
from polarbench import Option, make_channel, make_code, make_decoder
from polarbench.components.options import kind_of
from polarbench.results.migrations import likely_files
from polarbench_polar import PolarCode
from toys import run


def test_only_a_channel_that_says_so_is_held_against_the_limit():
    class Derived(type(make_channel())):
        name = "derived"

    class Promised(Derived):
        name, is_binary_awgn = "promised", True

    def has_limit(channel):
        run(channel=channel, plugins=[Derived, Promised], output="a.h5")
        return polarbench.load("a.h5").to_dict()["points"][-1]["limit_fer"] is not None

    assert all(map(has_limit, ["awgn", "promised", "qam:order=4"]))
    assert not any(map(has_limit, ["derived", "qam", "qam:order=4,fading=rayleigh"]))


@pytest.mark.parametrize(
    ("option", "kind"),
    [
        (Option.crc("outer", "none", ""), "crc"),
        (Option.file("weights", ""), "file"),
        (Option("crc", "none", ""), "crc"),
        (Option("File", None, ""), "file"),
    ],
)
def test_a_crc_or_a_file_is_declared_or_named_so(option, kind):
    assert kind_of(option) == kind


def test_objects_say_what_they_are():
    code = make_code("polar:crc=crc6", 64, 20)
    assert repr(code) == f"<PolarCode {code.spec} with n=64, k=20>"
    assert repr(make_decoder("fast-ssc", code)) == f"<FastSsc fast-ssc:precision=f32 for {code!r}>"
    assert repr(code.crc) == "<Crc6 crc6>"
    assert repr(make_channel("bec")) == "<Bec bec>"
    assert repr(Option.flag("fast", True, "")) == "<Option fast=true: true | false>"
    (point,) = run(snr=2).points
    assert repr(point).startswith(f"<Point 'vote' at 2 dB: 20 errors in {point.frames} frames, FER")


def test_a_declaration_hides_nothing_that_a_plugin_has_by_other_means():
    class Delegating(polarbench.Code):
        encode_batch = None

        def __getattr__(self, name):
            return getattr(make_code("polar:crc=crc6", 64, 20), name)

    assert Delegating(64, 20).crc.width == 6


def test_a_code_of_another_family_inherits_no_claim_to_be_linear():
    class Bent(PolarCode):
        name = family = "bent"

        def encode_batch(self, payload):
            payload = payload.copy()
            payload[:, 0] ^= payload[:, 1] & payload[:, 2]
            return super().encode_batch(payload)

    class Claimed(Bent):
        name, family = "claimed", "polar"

    polarbench.check(code=Bent)
    with pytest.raises(AssertionError, match="linearity"):
        polarbench.check(code=Claimed)


def test_format_1_is_taken_to_name_a_file_by_its_key_or_its_text():
    assert likely_files("net:file=weights,taps=a/b,gain=0.5,rule=plain") == ["file", "taps"]
