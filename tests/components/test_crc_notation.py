"""A polynomial means what its notation says, and a doubt about the notation is told."""

import pickle
import re

import numpy as np
import pytest

from polarbench import make_code, make_crc
from polarbench.components.recipes import Recipe
from polarbench.components.registry import registry
from support import call, refused

# From EN 302 307-1 (5.1.4), USB 2.0 (8.3.5.2), IEEE 802.3 (3.2.9) and TS 38.212 (5.1).
STANDARDS = {
    "crc8": [8, 7, 6, 4, 2, 0],
    "crc16": [16, 15, 2, 0],
    "crc32": [32, 26, 23, 22, 16, 12, 11, 10, 8, 7, 5, 4, 2, 1, 0],
    "crc6": [6, 5, 0],
    "crc11": [11, 10, 9, 5, 0],
    "crc16-nr": [16, 12, 5, 0],
    "crc24a": [24, 23, 18, 17, 14, 11, 10, 7, 6, 5, 4, 3, 1, 0],
    "crc24b": [24, 23, 6, 5, 1, 0],
    "crc24c": [24, 23, 21, 20, 17, 15, 13, 12, 8, 4, 2, 1, 0],
}


def powers(crc):
    """The remainder of x^width holds all the lower terms."""
    remainder = crc.checksum(np.ones((1, 1), np.uint8))[0]
    return [crc.width, *(crc.width - 1 - np.flatnonzero(remainder))]


@pytest.mark.parametrize("name", STANDARDS)
def test_a_named_crc_is_its_standards_and_says_so(name):
    assert powers(make_crc(name)) == STANDARDS[name]
    summary = registry().find("crc", name).summary
    number, width = re.match(r"(\w+)/(\d+) in the normal notation", summary).groups()
    assert int(number, 16) + 2 ** int(width) == sum(2**power for power in STANDARDS[name])
    assert ("UMTS" in summary) == (name == "crc16-nr")


@pytest.mark.parametrize("spec", ["0x8F3/koopman", "0x8f3/Koopman", "0x1E7/12", "0x11E7/12"])
def test_each_notation_gives_the_same_crc(spec):
    assert powers(make_crc(spec)) == [12, 8, 7, 6, 5, 2, 1, 0]
    assert "crc=0x1E7/12," in make_code(f"pac:crc={spec}", 64, 20).spec


def test_a_number_that_fits_both_notations_is_normal_and_gets_a_note():
    note = r"x\^12 \+ x\^11 \+ x\^7 \+ x\^6 \+ x\^5 \+ x\^4 \+ x \+ 1\..*0x18F3/12.*0x8F3/koopman"
    with pytest.warns(UserWarning, match=note):
        assert powers(make_crc("0x8F3/12")) == [12, 11, 7, 6, 5, 4, 1, 0]
    with pytest.warns(UserWarning, match=note) as notes:
        make_code("polar:construction=pw,crc=0x8F3/12", 64, 20)
    assert len(notes) == 1


@pytest.mark.parametrize("spec", ["0x18F3/12", "0xC79/koopman"])
def test_a_clear_spec_gets_no_note_in_a_worker_either(spec, recwarn):
    recipe = pickle.loads(pickle.dumps(Recipe.parse("code", f"polar:construction=pw,crc={spec}")))
    assert recipe.build(64, 20).crc.spec == "0x8F3/12"
    assert not recwarn.list


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("0xA6/8", "write 0xA6/koopman"),
        ("0xEDB88320/32", "reversed, write 0x104C11DB7/32"),
        ("0x06/8", "no constant term.*0xEA/koopman"),
        ("0x8F3", "normal notation.*Koopman's"),
        ("0x8F3/8", "more than 8 bits.*normal notation"),
        ("0x0/koopman", "has 0 bits"),
        (f"0x1{'0' * 16}/koopman", "has 65 bits"),
    ],
)
def test_a_refusal_names_the_notations(spec, message):
    with refused(message):
        make_crc(spec)


def test_the_list_names_both_notations(capfd):
    call("list")
    assert "0xD5/8 in normal notation, or 0xEA/koopman" in " ".join(capfd.readouterr().out.split())
