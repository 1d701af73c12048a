"""What a spec may hold, and what a wrong one is told."""

from pathlib import Path

import pytest

from polarbench import Option, make_code, resume
from polarbench.components.recipes import Recipe
from polarbench.components.registry import plugins_loaded, registry
from polarbench.studies.provenance import provenance_of
from polarbench.studies.suite import load_suite
from support import refused, write
from toys import TOYS, Vote, run


@pytest.mark.parametrize("text", ["0xFF", "0Xff", "0o377", "0b11111111", "255", "0255"])
def test_an_integer_may_be_in_any_usual_base(text):
    assert Option.integer("mask", 0, "", 0, 255).parse(text) == 255


def test_an_rnti_in_hexadecimal_is_stored_in_decimal():
    assert make_code("nr-polar:channel=dci,rnti=0xFFFF", 108, 20).spec.endswith("rnti=65535")
    for text in "0x10000", "FFFF", "0x":
        with refused(f"rnti={text} is not valid: give an integer, 0 to 65535"):
            make_code(f"nr-polar:channel=dci,rnti={text}", 108, 20)


@pytest.mark.parametrize(
    ("kind", "typed", "meant"),
    [
        ("decoder", "ca-scl", "'ssc-list'"),
        ("decoder", "SCL", "'ssc-list'"),
        ("decoder", "CA_SCL", "'ssc-list'"),
        ("decoder", "bp", "'ldpc' or 'polar-bp'"),
        ("decoder", "sum-product", "'ldpc:rule=sum-product'"),
        ("code", "5G", "'nr-ldpc' or 'nr-polar'"),
        ("channel", "16-QAM", "'qam:order=16'"),
    ],
)
def test_the_fields_other_names_lead_to_ours(kind, typed, meant):
    with refused(f"Did you mean {meant}\\?"):
        Recipe.parse(kind, typed)


def test_every_other_name_leads_to_a_valid_spec():
    others = [(e, name) for e in registry().contributions for name in e.component.other_names]
    assert others
    for each, other in others:
        word, colon, options = other.partition(":")
        assert not registry().named(each.kind, word)
        if "other_names" in vars(each.component):
            Recipe.parse(each.kind, each.name + colon + options)


def test_a_plugin_declares_other_names_and_passes_none_on():
    class Majority(Vote):
        name, other_names = "majority", ("mld2:gain=2",)

    class Heir(Majority):
        name = "heir"

    with plugins_loaded([Majority, Heir]), refused("Did you mean 'majority:gain=2'\\?"):
        Recipe.parse("decoder", "mld2")


def test_only_a_declared_file_may_hold_a_comma():
    write("a,b.txt", "7")
    with plugins_loaded(TOYS):
        recipe = Recipe.parse("decoder", "vote:weights=a,b.txt,gain=2")
        assert (recipe.values["weights"].content, recipe.values["gain"]) == (b"7", 2)
        files = Recipe.parse("code", "repeat:crc=parity:table=a,b.txt").files()
        assert files["crc.table"][0].content == b"7"
        with refused("'fast' is not of the form key=value"):
            Recipe.parse("decoder", "vote:gain=2,fast")
    run("vote:weights=a,b.txt", output="a.h5")
    assert resume("a.h5", errors=25, plugins=TOYS, workers=1).points[0].frame_errors == 25


def test_a_suite_finds_every_declared_file_beside_itself():
    Path("study").mkdir()
    for name in "w,1.txt", "shift.txt", "taps.txt", "table.txt":
        write(f"study/{name}", "3")
    write("taps.txt", "another")
    text = """
        n = 32
        k = 16
        snr = 2
        channel = "noise:taps=taps.txt"
        [[entries]]
        spec = "vote:weights=w,1.txt@repeat:file=shift.txt,crc=parity:table=table.txt"
        sweep = { gain = [2], track = [false] }
    """
    with plugins_loaded(TOYS):
        (entry,) = load_suite(write("study/suite.toml", text)).resolved
        digests = provenance_of(entry, (), "", "").files
    assert set(digests) == {"decoder.weights", "code.file", "code.crc.table", "channel.taps"}
    assert len(set(digests.values())) == 1
    assert "study" not in entry.label
