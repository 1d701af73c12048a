import re

import polarbench
from support import ROOT


def test_the_reference_names_every_json_key_of_a_point():
    printed = polarbench.load(ROOT / "results" / "ldpc-vs-list.h5").to_dict()
    keys = {re.sub("_(low|high)$", "", key) for key in [*printed, *printed["points"][0]]}
    page = (ROOT / "docs" / "reference" / "json.md").read_text("utf-8")
    assert keys - set(re.findall(r"`(\w+)`", page)) == set()
