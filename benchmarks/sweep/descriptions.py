"""Other ways to name the same code and decoder, which must give the same words."""

from __future__ import annotations

import dataclasses
import pickle
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import polarbench
from benchmarks.sweep.drawing import Draw, Part, inner_options
from polarbench.components.pairing import ANY_LINEAR, families_of
from polarbench.components.registry import registry

# Decoders that differ in speed alone. They may break ties in other ways.
EQUIVALENT = {"ssc": "sc", "fast-ssc": "sc", "ssc-list": "sc-list"}
# What a file takes the place of.
_BUILDING = "construction", "design-snr", "degree", "seed", "generators"


def equivalent(draw: Draw) -> Draw | None:
    name = EQUIVALENT.get(draw.decoder.component.name)
    if name is None or draw.is_narrow_list or draw.decoder.texts.get("rate1") == "chase":
        return None
    component = registry().find("decoder", name).component
    texts = {o.name: draw.decoder.texts.get(o.name) for o in component.options}
    return dataclasses.replace(draw, decoder=Part(component, {k: v for k, v in texts.items() if v}))


def _serves_any_code(draw: Draw) -> bool:
    """One that is made of others serves what they do."""
    component = draw.decoder.component
    return ANY_LINEAR in families_of(component) and not inner_options(component)


def _exported(draw: Draw, code: polarbench.Code, path: Path) -> polarbench.Code | None:
    try:
        path.write_text(code.export())
    except polarbench.InputError:
        return None
    if isinstance(code, polarbench.WrappedCode):  # its generator, which shows no structure
        return polarbench.make_code(f"linear:file={path}") if _serves_any_code(draw) else None
    if not any(option.name == "file" for option in code.options):
        return polarbench.make_code(f"{code.family}:file={path}")
    settled = dict(item.split("=") for item in code.spec.partition(":")[2].split(",") if item)
    texts = {name: text for name, text in settled.items() if name not in _BUILDING}
    return polarbench.make_code(
        Part(type(code), texts).with_option("file", path).spec, code.n, code.k
    )


def other_decoders(draw: Draw) -> Iterator[tuple[str, polarbench.Decoder]]:
    """Each with the name of its description."""
    decoder = draw.built()
    code = decoder.code
    again = polarbench.make_code(code.spec, code.n, code.k)
    yield "its stored specs", polarbench.make_decoder(decoder.spec, again)
    if registry().is_built_in(draw.decoder.component):
        yield "a pickled copy", pickle.loads(pickle.dumps(decoder))
    if code.harq_rounds == 1:  # a wrapper has all the rounds decoded at once
        wrapped = polarbench.WrappedCode(code)
        yield "a WrappedCode of it", polarbench.make_decoder(decoder.spec, wrapped)
    with tempfile.TemporaryDirectory() as folder:
        if read := _exported(draw, code, Path(folder, "exported.txt")):
            yield "its exported file", polarbench.make_decoder(decoder.spec, read)
        has_zero = not code.encode(np.zeros(code.k, np.uint8)).any()
        if _serves_any_code(draw) and has_zero and code.k < code.n:
            np.save(path := Path(folder, "checks.npy"), code.parity_check_matrix())
            read = polarbench.make_code(f"linear:file={path},holds=checks")
            yield "its parity-check matrix", polarbench.make_decoder(decoder.spec, read)
