"""What a spec may hold, and what a wrong one is told."""

import pytest

from polarbench import Option, make_code
from support import refused


@pytest.mark.parametrize("text", ["0xFF", "0Xff", "0o377", "0b11111111", "255", "0255"])
def test_an_integer_may_be_in_any_usual_base(text):
    assert Option.integer("mask", 0, "", 0, 255).parse(text) == 255


def test_an_rnti_in_hexadecimal_is_stored_in_decimal():
    assert make_code("nr-polar:channel=dci,rnti=0xFFFF", 108, 20).spec.endswith("rnti=65535")
    for text in "0x10000", "FFFF", "0x":
        with refused(f"rnti={text} is not valid: give an integer, 0 to 65535"):
            make_code(f"nr-polar:channel=dci,rnti={text}", 108, 20)
