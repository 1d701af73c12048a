"""Records what a release promises, as NAME.json, and a result file of its own, as NAME.h5.

Never edit or remake one. With the release installed, and its commit as the name:

    python tests/promises/record_release.py NAME
"""

import contextlib
import json
import sys
import tempfile
from pathlib import Path

import release_behaviour as behaviour
import release_files as files
import release_surface as surface

CODES = [
    *("polar", "802.3an", "ldpc"),
    *(f"{name} {size}" for name in ("polar", "ldpc") for size in ("128 64", "100 40", "200 150")),
    *(f"polar:construction={each} 256 100" for each in ("ga", "bhattacharyya", "pw")),
    *(f"polar:{each} 100 40" for each in ("fit=shorten", "fit=puncture", "design-snr=1")),
    *(f"polar:{each} 128 64" for each in ("crc=none", "crc=0xD5/8", "systematic=false")),
    *(f"polar:crc=none,file={name} 8 4" for name in ("order.txt", "frozen.txt")),
    *(f"ldpc:{each} 128 64" for each in ("degree=4", "seed=7")),
    *(f"ldpc:file={name}" for name in ("hamming.alist", "lifted.qc", "lifted.qc,punctured=5")),
    *("802.3an:graph=ieee", "bch 31 16", "bch 64 45", "uncoded 8 8", "linear:file=hamming.alist"),
    *("pac 128 64", "pac:conv=1101,crc=crc6 64 20", "ldpc:file=lifted.qc,punctured-first=5"),
    *(f"nr-ldpc {size}" for size in ("200 100", "1200 1000", "18000 9000")),
    *(f"nr-ldpc:{each} 600 200" for each in ("rv=2", "bits-per-symbol=4", "bg=1", "crc=none")),
    *(f"nr-polar {size}" for size in ("128 64", "100 16", "300 40", "1200 400")),
    *("nr-polar:channel=dci,rnti=77 216 40", "nr-polar:channel=bch 864 32"),
]
SIZES = "128 64 2.5", "2048 1723 3"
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
    f"ssc-list:L=8@nr-polar ldpc@nr-ldpc ssc-list:L=8@pac {SMALL} --snr 2",
    f"fast-ssc ldpc {SMALL} --channel qam:order=64 --esn0 12",
    f"fast-ssc {SMALL} --channel qam:demapper=max-log,fading=rayleigh --snr 9",
    "ml osd orbgrand osd:order=1@ldpc -n 31 -k 11 --errors 30 --snr 3",
]
BOUNDS = [f"{kind} {size}" for kind in ("rcu", "meta-converse", "normal") for size in SIZES]


def public_names(of_a_point):
    def is_private(title):
        return title.startswith("polarbench.Point.") and title.split(".")[2] not in of_a_point

    return {title: facts for title, facts in surface.names().items() if not is_private(title)}


def record(result_file):
    files.write(result_file)
    crcs = [title.split()[1] for title in surface.component_classes() if title.startswith("crc ")]
    keys = behaviour.keys()
    return {
        "names": public_names(keys["a Point"]),
        "components": surface.components(),
        "accepted values": surface.accepted_values(),
        "commands": surface.commands(),
        "keys": keys,
        "codewords": {case: behaviour.codewords(case) for case in CODES},
        "checksums": {name: behaviour.checksums(name) for name in crcs},
        "counts": {case: behaviour.counts(case) for case in COMPARISONS},
        "example": {name: behaviour.example(name) for name in behaviour.example_files()},
        "bound": {case: behaviour.bound(case) for case in BOUNDS},
        "shown": files.shown(result_file),
        "continued": {case: files.continued(result_file, case) for case in files.CONTINUATIONS},
    }


def as_text(sections):
    """JSON with a line for each fact."""

    def block(lines):
        return "{\n" + ",\n".join(lines) + "\n}"

    def section(facts):
        return block(f" {json.dumps(key)}: {json.dumps(value)}" for key, value in facts.items())

    return block(f'"{title}": {section(facts)}' for title, facts in sections.items()) + "\n"


if __name__ == "__main__":
    path = Path(__file__).absolute().with_name(f"{sys.argv[1]}.json")
    with path.open("x") as stream, tempfile.TemporaryDirectory() as at, contextlib.chdir(at):
        stream.write(as_text(record(path.with_suffix(".h5"))))
