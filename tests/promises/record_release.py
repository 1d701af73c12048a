"""Records what a release promises, as tests/promises/VERSION.json. Never edit or remake one.

With the release installed: python tests/promises/record_release.py
"""

import contextlib
import json
import tempfile
from pathlib import Path

import release_behaviour as behaviour
import release_surface as surface

import polarbench

CODES = [
    *("polar", "802.3an", "ldpc"),
    *(f"{name} {size}" for name in ("polar", "ldpc") for size in ("128 64", "100 40", "200 150")),
    *(f"polar:construction={each} 256 100" for each in ("ga", "bhattacharyya", "pw")),
    *(f"polar:{each} 100 40" for each in ("fit=shorten", "fit=puncture", "design-snr=1")),
    *(f"polar:{each} 128 64" for each in ("crc=none", "crc=0xD5/8", "systematic=false")),
    *(f"polar:crc=none,file={name} 8 4" for name in ("order.txt", "frozen.txt")),
    *(f"ldpc:{each} 128 64" for each in ("degree=4", "seed=7")),
    *(f"ldpc:file={name}" for name in ("hamming.alist", "lifted.qc", "lifted.qc,punctured=5")),
]
SMALL = "-n 128 -k 64 --errors 30"
POLAR = "sc ssc sc-list ssc-list ssc-list:rate1=chase adaptive-sc-list adaptive-ssc-list"
EXAMPLES = " ".join(
    f"--plugin examples/{name}" for name in ("my_sc.py", "vector_sc.py", "sc-flip/sc_flip.py")
)
COMPARISONS = [
    "ldpc ssc-list --snr 3.25 --errors 10",
    f"{POLAR} ldpc ldpc:rule=offset,schedule=layered {SMALL} --snr 3 --seed 5",
    f"fast-ssc ldpc {SMALL} --channel rayleigh --snr 6",
    f"fast-ssc ldpc {SMALL} --channel bsc --prob 0.04",
    f"fast-ssc ldpc {SMALL} --channel bec --prob 0.35",
    f"{EXAMPLES} mine vector-sc sc-flip:flips=2 {SMALL} --snr 4",
]


def record():
    crcs = [title.split()[1] for title in surface.component_classes() if title.startswith("crc ")]
    return {
        "names": surface.names(),
        "components": surface.components(),
        "accepted values": surface.accepted_values(),
        "commands": surface.commands(),
        "keys": behaviour.keys(),
        "codewords": {case: behaviour.codewords(case) for case in CODES},
        "checksums": {name: behaviour.checksums(name) for name in crcs},
        "counts": {case: behaviour.counts(case) for case in COMPARISONS},
        "example": {name: behaviour.example(name) for name in behaviour.example_files()},
    }


def as_text(sections):
    """JSON with a line for each fact."""

    def block(lines):
        return "{\n" + ",\n".join(lines) + "\n}"

    def section(facts):
        return block(f" {json.dumps(key)}: {json.dumps(value)}" for key, value in facts.items())

    return block(f'"{title}": {section(facts)}' for title, facts in sections.items()) + "\n"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        text = as_text(record())
    with Path(__file__).with_name(f"{polarbench.__version__}.json").open("x") as stream:
        stream.write(text)
