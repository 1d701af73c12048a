"""What the installed polarbench computes and prints, found through its public names alone."""

import contextlib
import hashlib
import io
import json
import subprocess
from pathlib import Path

import numpy as np
from release_surface import public

import polarbench
from polarbench.cli import app

EXAMPLES = Path(__file__).parents[2] / "examples"
# Where an example has changed since, this folder has it as it was released.
RELEASED_EXAMPLES = Path(__file__).with_name("examples")
FILES = {
    "order.txt": "7 6 5 3 4 2 1 0",
    "frozen.txt": "0 1 2 4",
    "hamming.alist": "7 3\n3 4\n1 1 2 1 2 2 3\n4 4 4\n1 0 0\n2 0 0\n1 2 0\n3 0 0\n1 3 0\n2 3 0\n"
    "1 2 3\n1 3 5 7\n2 3 6 7\n4 5 6 7\n",
    "lifted.qc": "4 2 5\n\n0 1 0 -1\n2 4 3 0\n",
}
# It fills every list of the JSON output.
SUITE = """
n = 128
k = 64
snr = [1, 4]
max-frames = 300
target-fer = 0.6
entries = [
    "fast-ssc",
    "ssc-list",
    { spec = "adaptive-ssc-list", snr = 4, stages = ["fast-ssc", "ssc-list"] },
]
"""


def bits(frames, length):
    return (np.random.PCG64(1).random_raw((frames, length)) >> np.uint64(63)).astype(np.uint8)


def digest(content):
    return hashlib.sha256(content).hexdigest()[:16]


def settings(spec):
    return spec.partition(":")[2].split(",") if ":" in spec else []


def codewords(case):
    """For `SPEC`, or `SPEC N K`."""
    for name, text in FILES.items():
        Path(name).write_text(text)
    spec, *size = case.split()
    code = polarbench.make_code(spec, *map(int, size))
    words = code.encode(bits(16, code.k))
    return {"n": code.n, "k": code.k, "words": digest(words.tobytes())}


def checksums(spec):
    return digest(polarbench.make_crc(spec).checksum(bits(16, 100)).tobytes())


def bound(case):
    """For `KIND N K EBN0`."""
    kind, n, k, snr = case.split()
    return f"{polarbench.bound(kind, n=int(n), k=int(k), snr=float(snr)):.3e}"


def printed(line):
    with contextlib.redirect_stdout(io.StringIO()) as output:
        app(line.split(), standalone_mode=False)
    return output.getvalue()


def counts(arguments):
    """For the arguments of `compare`."""
    words = [
        str(released(word.removeprefix("examples/"))) if word.startswith("examples/") else word
        for word in arguments.split()
    ]
    limits = "--max-frames 2000 --max-time inf --workers 1 -o counts.h5"
    app(["compare", *words, *limits.split()], standalone_mode=False)
    points = polarbench.load("counts.h5").points
    Path("counts.h5").unlink()
    return {
        point.label: {
            "counts": f"{point.frames} frames, {point.frame_errors} and {point.bit_errors} errors",
            "settings": settings(point.decoder),
        }
        for point in points
    }


def key_tree(value):
    """The keys of a JSON value, with those of a list's items pooled."""
    tree = {}
    for item in value if isinstance(value, list) else [value]:
        if isinstance(item, dict):
            for key, inner in item.items():
                tree[key] = tree.get(key, {}) | key_tree(inner)
    return tree


def point_names(point):
    """Its public attributes are the keys of its `to_dict`, with `prob` on some channels."""
    return [name for name in public(point) if name in (*point.to_dict(), "prob", "to_dict")]


def keys():
    Path("keys.toml").write_text(SUITE)
    results = polarbench.run_suite("keys.toml", workers=1, output="keys.h5")
    printed("compare ldpc -n 128 -k 64 --channel bsc --prob 0.1 --errors 1 --workers 1 -o keys.h5")
    found = key_tree(json.loads(printed("show keys.h5 --json")))
    assert all(found[name] for name in ("verdicts", "required", "gains", "predictions"))
    tuned = printed("tune ldpc -n 128 -k 64 --snr 2 --over scale=.5,.8 --workers 1 --json -o t.h5")
    return {
        **{f"JSON {key}": inner for key, inner in found.items()},
        "JSON of tune": key_tree(json.loads(tuned)),
        "JSON of bound": key_tree(json.loads(printed("bound -n 64 -k 32 --snr 3 --json"))),
        "CSV": printed("show keys.h5 --csv").partition("\n")[0].split(","),
        "Point.to_dict": list(results.points[0].to_dict()),
        "Results.to_dict": list(results.to_dict()),
        "a Point": point_names(results.points[0]),
        "Results": public(results),
    }


def example_files():
    listing = subprocess.check_output(["git", "ls-files"], cwd=EXAMPLES, text=True)
    return listing.splitlines()


def released(name):
    return RELEASED_EXAMPLES / name if (RELEASED_EXAMPLES / name).exists() else EXAMPLES / name


def example(name):
    return digest(released(name).read_bytes().replace(b"\r\n", b"\n"))
