"""`check`: the behaviour that every decoder owes, tested on small codes."""

from __future__ import annotations

import contextlib
import dataclasses
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from polarbench.analysis.verdicts import sign_test
from polarbench.catalogue.entries import Entry, resolve_entries
from polarbench.catalogue.recipes import Recipe
from polarbench.catalogue.registry import plugins_loaded
from polarbench.catalogue.specs import split_entry
from polarbench.errors import InputError, describe
from polarbench.interfaces import Code
from polarbench.simulation.tasks import checked_details

_SIZE = 128, 64
_TINY_SIZES = ((2, 1), (4, 1), (8, 4), (16, 8), (32, 16))
_TINY_CRCS = ("none", "0x1/1")
_FRAMES = 40  # more than a vector's lanes, and no multiple of them
_BIAS_FRAMES = 400


class _Fault(Exception):
    """What is wrong, and what to fix."""


@dataclasses.dataclass(frozen=True)
class Finding:
    name: str
    fault: str | None


class _Subject:
    def __init__(self, entry: Entry, code: Code, text: str) -> None:
        self.entry, self.code, self.text = entry, code, text
        self.decoder = entry.decoder.build(code)
        self.rng = np.random.default_rng(0)
        self.payloads = self.random_payloads(_FRAMES)
        self.signs = self.signs_of(self.payloads)

    def random_payloads(self, frames: int) -> np.ndarray:
        return self.rng.integers(0, 2, (frames, self.code.k), np.uint8)

    def signs_of(self, payloads: np.ndarray) -> np.ndarray:
        return 1 - 2 * self.code.encode(payloads).astype(np.float32)

    def noise(self, frames: int, sigma: float) -> np.ndarray:
        """LLRs for the all-zero word."""
        return (2 / sigma**2 * self.rng.normal(1, sigma, (frames, self.code.n))).astype(np.float32)

    def noisy(self) -> np.ndarray:
        return self.signs * self.noise(_FRAMES, 0.8)

    def decode(self, llrs: np.ndarray) -> np.ndarray:
        return np.array(self.decoder.decode(llrs.copy()))

    def wrong(self, llrs: np.ndarray, payloads: np.ndarray | None = None) -> np.ndarray:
        return (self.decode(llrs) != (self.payloads if payloads is None else payloads)).any(axis=1)


def _shapes_and_types(subject: _Subject) -> None:
    for frames in (_FRAMES, 1):
        found = subject.decoder.decode_batch(4 * subject.signs[:frames])
        shape = frames, subject.code.k
        if not isinstance(found, np.ndarray) or found.shape != shape:
            seen = getattr(found, "shape", type(found).__name__)
            raise _Fault(f"got {seen}: return an array of the payload bits alone, of shape {shape}")
        if found.dtype != np.uint8:
            raise _Fault(f"got {found.dtype}: return uint8, as with .astype(np.uint8)")
        if found.max() > 1:
            raise _Fault(f"got the value {found.max()}: return bits, 0 or 1")
        checked_details(subject.decoder, frames)


def _llr_sign(subject: _Subject) -> None:
    if subject.wrong(4 * subject.signs).any() and not subject.wrong(-4 * subject.signs).any():
        raise _Fault("it decodes only negated LLRs: an LLR is log P(0)/P(1), so positive means 0")


def _noiseless_frames(subject: _Subject) -> None:
    if wrong := subject.wrong(4 * subject.signs).sum():
        raise _Fault(
            f"{wrong} of {_FRAMES} came out wrong: check which positions hold the payload, and "
            "whether the code is systematic"
        )


def _batch_against_single_frames(subject: _Subject) -> None:
    llrs = subject.noisy()
    if not np.array_equal(subject.decode(llrs), [subject.decode(frame) for frame in llrs]):
        raise _Fault("the answers differ: make each frame's result independent of the others")


def _repeatability(subject: _Subject) -> None:
    llrs = subject.noisy()
    returned = subject.decoder.decode(llrs.copy())
    first = returned.copy()
    subject.decode(subject.noisy()[::-1])
    if not np.array_equal(returned, first):
        raise _Fault("a later call changed an earlier result: return a new array from each call")
    fresh = subject.entry.decoder.build(subject.code).decode(llrs.copy())
    if not (np.array_equal(first, subject.decode(llrs)) and np.array_equal(first, fresh)):
        raise _Fault(
            "the same LLRs gave other bits: reset state, and seed any randomness per frame"
        )


def _input_left_unchanged(subject: _Subject) -> None:
    for llrs in subject.noisy(), np.inf * subject.signs:
        given = llrs.copy()
        subject.decoder.decode(given)
        if not np.array_equal(given, llrs):
            raise _Fault("it wrote to its LLRs: work on a copy")


def _zero_llrs(subject: _Subject) -> None:
    some_erased = subject.noisy() * (subject.rng.random(subject.signs.shape) < 0.7)
    for llrs in np.zeros_like(subject.signs), some_erased:
        if not np.isin(subject.decode(llrs), (0, 1)).all():
            raise _Fault("it returned values other than 0 and 1: decide ties, as with llr < 0")


def _strong_llrs(*magnitudes: float) -> Callable[[_Subject], None]:
    def check(subject: _Subject) -> None:
        for magnitude in magnitudes:
            if subject.wrong(np.float32(magnitude) * subject.signs).any():
                raise _Fault(
                    f"LLRs of ±{magnitude:g} came out wrong: clip them, lest sums overflow"
                )

    return check


def _bias_toward_the_all_zero_word(subject: _Subject) -> None:
    """A fair decoder fails on the same noise whichever word was sent, ties aside."""
    payloads = subject.random_payloads(_BIAS_FRAMES)
    zeros = np.zeros_like(payloads)
    for sigma in np.geomspace(0.3, 4, 16):
        if subject.wrong(subject.signs * subject.noise(_FRAMES, sigma)).mean() > 0.4:
            break
    noise = subject.noise(_BIAS_FRAMES, sigma)
    on_random, on_zeros = (subject.wrong(noise * subject.signs_of(p), p) for p in (payloads, zeros))
    is_sure = sign_test((on_random & ~on_zeros).sum(), (on_zeros & ~on_random).sum()) < 1e-6
    if is_sure and on_zeros.sum() < 0.7 * on_random.sum():
        raise _Fault(
            f"on the same noise it failed on {on_random.sum()} random words and {on_zeros.sum()} "
            "all-zero ones: treat both signs alike, and do not answer zeros on giving up"
        )


def _tiny_codes(subject: _Subject) -> None:
    entry = subject.entry
    if entry.code.component.fixed_size(**entry.code.keywords):
        return
    spec = split_entry(subject.text)[1] or entry.code.component.name
    for n, k in _TINY_SIZES:
        refusals, has_run = [], False
        for crc in _TINY_CRCS:
            try:
                code = Recipe.parse("code", spec, {"crc": crc}).build(n, k)
            except InputError:
                continue
            try:
                _noiseless_frames(_Subject(entry, code, subject.text))
                has_run = True
            except InputError as error:  # it may need a CRC, or none
                refusals.append(error)
            except Exception as error:
                cause = error if isinstance(error, _Fault) else describe(error)
                raise _Fault(f"at ({n}, {k}), {cause}. Handle codes of any length") from None
        if refusals and not has_run:
            raise _Fault(f"it refuses ({n}, {k}): {refusals[0]}. Handle codes of any length")


# Each of the first three must pass for the later ones to mean anything.
_BASICS = {
    "shapes and types": _shapes_and_types,
    "LLR sign": _llr_sign,
    "noiseless frames": _noiseless_frames,
}
_OTHERS = {
    "batch against single frames": _batch_against_single_frames,
    "repeatability": _repeatability,
    "input left unchanged": _input_left_unchanged,
    "zero LLRs": _zero_llrs,
    "huge LLRs": _strong_llrs(1e4, 1e30, 3e38),
    "infinite LLRs": _strong_llrs(np.inf),
    "bias toward the all-zero word": _bias_toward_the_all_zero_word,
    "tiny codes": _tiny_codes,
}


def _entry(text: str, n: int | None, k: int | None) -> Entry:
    channel = Recipe.parse("channel", "awgn")
    if n is None and k is None:
        with contextlib.suppress(InputError):  # the code may have a size of its own
            return resolve_entries([text], channel, *_SIZE)[0]
    return resolve_entries([text], channel, n, k)[0]


def findings(text: str, n: int | None = None, k: int | None = None) -> Iterator[Finding]:
    entry = _entry(text, n, k)
    try:
        subject = _Subject(entry, entry.code.build(entry.n, entry.k), text)
    except InputError:
        raise
    except Exception as error:
        yield Finding("construction", f"it raised {describe(error)}")
        return
    for name, run in (_BASICS | _OTHERS).items():
        fault = None
        try:
            with np.errstate(all="ignore"):
                run(subject)
        except _Fault as error:
            fault = str(error)
        except Exception as error:
            fault = f"it raised {describe(error)}: make it accept this input"
        yield Finding(name, fault)
        if fault and name in _BASICS:
            return


def check(
    decoder: Any, n: int | None = None, k: int | None = None, *, plugins: Iterable[Any] = ()
) -> None:
    """Raise AssertionError, with what to fix, unless a decoder behaves as it must.

    `decoder` is `DECODER[@CODE]`, or a `Decoder` subclass. The default size is (128, 64).
    """
    is_class = isinstance(decoder, type)
    with plugins_loaded(plugins, [decoder] * is_class):
        found = findings(decoder.name if is_class else decoder, n, k)
        faults = [f"{finding.name}: {finding.fault}" for finding in found if finding.fault]
    if faults:
        raise AssertionError("\n".join(faults))
