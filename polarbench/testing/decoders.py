"""What every decoder owes."""

from __future__ import annotations

import collections
import contextlib
import functools

import numpy as np

from polarbench import gf2
from polarbench.analysis.verdicts import sign_test
from polarbench.components.answers import checked_costs, checked_details
from polarbench.components.arrays import as_array
from polarbench.components.blame import blaming
from polarbench.components.entries import Entry
from polarbench.components.interfaces import Code, Decoder
from polarbench.components.options import kind_of
from polarbench.components.recipes import Recipe
from polarbench.components.specs import split_spec
from polarbench.components.wrapping import WrappedCode, WrappedDecoder
from polarbench.engine.frames import encoded
from polarbench.errors import InputError
from polarbench.testing.checklist import Checklist, Fault, Undecided, raised, require_array
from polarbench.testing.codes import FRAMES, MAX_K

_TINY_SIZES = ((2, 1), (4, 1), (8, 4), (16, 8), (32, 16))
_TINY_CRCS = ("none", "0x1/1")
# By judgement: they trade a check's time against the smallest fault that it sees.
_BIAS_FRAMES = 400
_MOST_POSITIONS = 128
_ERASED_WORDS = 24  # all are guessed right with a chance of 2^-24


class _Fixture:
    def __init__(self, entry: Entry, recipe: Recipe, n: int, k: int) -> None:
        self.entry = entry
        self.code: Code = recipe.build(n, k)
        self.rng = np.random.default_rng(0)
        self.payloads = self.random_payloads(FRAMES)
        self.signs = self.signs_of(self.payloads)
        self.decoder = entry.decoder.build(self.code)

    def random_payloads(self, frames: int) -> np.ndarray:
        return self.rng.integers(0, 2, (frames, self.code.k), np.uint8)

    def signs_of(self, payloads: np.ndarray) -> np.ndarray:
        words = encoded(self.code, payloads.copy())
        if words.max() > 1:
            raise Fault(f"the code {self.code.name} returned values other than 0 and 1")
        return 1 - 2 * words.astype(np.float32)

    def noise(self, frames: int, sigma: float) -> np.ndarray:
        """LLRs for the all-zero word."""
        return (2 / sigma**2 * self.rng.normal(1, sigma, (frames, self.code.n))).astype(np.float32)

    def noisy(self) -> np.ndarray:
        return self.signs * self.noise(FRAMES, 0.8)

    def decode(self, llrs: np.ndarray) -> np.ndarray:
        return np.array(self.decoder.decode(llrs.copy()))

    def wrong(self, llrs: np.ndarray, payloads: np.ndarray | None = None) -> np.ndarray:
        return (self.decode(llrs) != (self.payloads if payloads is None else payloads)).any(axis=1)


def _shapes_and_types(fixture: _Fixture) -> None:
    for frames in (FRAMES, 1):
        found = fixture.decoder.decode_batch(4 * fixture.signs[:frames])
        require_array(found, (frames, fixture.code.k), np.uint8, "the payload bits alone")
        checked_details(fixture.decoder, frames)
        checked_costs(fixture.decoder, frames)


def _llr_sign(fixture: _Fixture) -> None:
    if fixture.wrong(4 * fixture.signs).any() and not fixture.wrong(-4 * fixture.signs).any():
        raise Fault("it decodes only negated LLRs: an LLR is log P(0)/P(1), so positive means 0")


def _noiseless_frames(fixture: _Fixture) -> None:
    if wrong := fixture.wrong(4 * fixture.signs).sum():
        remedy = "check which positions hold the payload, and whether the code is systematic"
        if isinstance(fixture.decoder, WrappedDecoder):  # which has decoded whole inner words
            remedy = "it must fill in the unsent bits, whose LLRs are 0, if the code sends enough"
        raise Fault(f"{wrong} of {FRAMES} came out wrong: {remedy}")


def _batch_against_single_frames(fixture: _Fixture) -> None:
    llrs = fixture.noisy()
    if not np.array_equal(fixture.decode(llrs), [fixture.decode(frame) for frame in llrs]):
        raise Fault("the answers differ: make each frame's result independent of the others")


def _repeatability(fixture: _Fixture) -> None:
    llrs = fixture.noisy()
    returned = fixture.decoder.decode(llrs.copy())
    first = returned.copy()
    fixture.decode(fixture.noisy()[::-1])
    if not np.array_equal(returned, first):
        raise Fault("a later call changed an earlier result: return a new array from each call")
    fresh = fixture.entry.decoder.build(fixture.code).decode(llrs.copy())
    if not (np.array_equal(first, fixture.decode(llrs)) and np.array_equal(first, fresh)):
        raise Fault("the same LLRs gave other bits: reset state, and seed any randomness per frame")


def _input_left_unchanged(fixture: _Fixture) -> None:
    for llrs in fixture.noisy(), np.inf * fixture.signs:
        given = llrs.copy()
        fixture.decoder.decode(given)
        if not np.array_equal(given, llrs):
            raise Fault("it wrote to its LLRs: work on a copy")


def _zero_llrs(fixture: _Fixture) -> None:
    some_erased = fixture.noisy() * (fixture.rng.random(fixture.signs.shape) < 0.7)
    for llrs in np.zeros_like(fixture.signs), some_erased:
        if not np.isin(fixture.decode(llrs), (0, 1)).all():
            raise Fault("it returned values other than 0 and 1: decide ties, as with llr < 0")


def _strong_llrs(magnitudes: tuple[float, ...], fixture: _Fixture) -> None:
    for magnitude in magnitudes:
        if fixture.wrong(np.float32(magnitude) * fixture.signs).any():
            raise Fault(f"LLRs of ±{magnitude:g} came out wrong: clip them, lest sums overflow")


def _correctable_positions(code: Code, without_crc: Recipe) -> np.ndarray:
    """A decoder may leave a CRC to detection, so what only that could correct does not count."""
    if isinstance(code, WrappedCode):
        raise Undecided("it corrected nothing, but its code may keep its redundancy for a CRC")
    if width := getattr(getattr(code, "crc", None), "width", 0):
        with contextlib.suppress(InputError):
            code = without_crc.build(code.n, code.k + width)
        if getattr(code, "crc", None):
            raise Undecided("it corrected nothing, but its code may have only a CRC")
    if code.k > MAX_K or not gf2.is_affine(code.encode, code.k):
        raise Undecided("it corrected nothing, but what its code can correct is not known")
    pivots, rows = gf2.systematic_rows(code.encode, code.k)
    syndromes = [1 << position for position in range(code.n)]
    for pivot, row in zip(pivots.tolist(), rows, strict=True):
        syndromes[pivot] ^= int.from_bytes(row.tobytes(), "little")
    counts = collections.Counter(syndromes)  # a lone error needs a syndrome of its own
    return np.array([syndrome != 0 and counts[syndrome] == 1 for syndrome in syndromes])


def _error_correction(without_crc: Recipe, fixture: _Fixture) -> None:
    """One that corrects nothing relies on k positions, and fails if any is wrong or erased."""
    n, k = fixture.code.n, fixture.code.k
    positions = fixture.rng.permutation(n)[:_MOST_POSITIONS]
    expected = k if len(positions) == n else max(k * len(positions) / n / 2, 1)

    def fails(word: int, places: np.ndarray, wrong_by: float) -> np.ndarray:
        llrs = np.tile(4 * fixture.signs[word], (len(places), 1))
        llrs[np.arange(len(places)), places] *= -wrong_by / 4
        return fixture.wrong(llrs, fixture.payloads[word])

    suspects = guessed = positions[fails(0, positions, 0.5)]
    if len(suspects) < expected:
        return
    for word in range(_ERASED_WORDS):  # an erasure is guessed right half of the time
        guessed = guessed[~fails(word, guessed, 0.0)] if len(guessed) else guessed
    if (relied_on := len(suspects) - len(guessed)) < expected:
        return
    correctable = _correctable_positions(fixture.code, without_crc)
    if (~correctable[positions]).sum() >= expected:
        raise Undecided("this code cannot correct an error")
    raise Fault(
        f"it corrects nothing: one weak wrong LLR, or one of 0, made it fail at {relied_on} "
        f"of {len(positions)} positions. Use the redundancy of the code"
    )


def _bias_toward_the_all_zero_word(fixture: _Fixture) -> None:
    """A fair decoder fails on the same noise whichever word was sent, ties aside."""
    payloads = fixture.random_payloads(_BIAS_FRAMES)
    zeros = np.zeros_like(payloads)
    for sigma in np.geomspace(0.3, 4, 16):
        if fixture.wrong(fixture.signs * fixture.noise(FRAMES, sigma)).mean() > 0.4:
            break
    noise = fixture.noise(_BIAS_FRAMES, sigma)
    on_random, on_zeros = (fixture.wrong(noise * fixture.signs_of(p), p) for p in (payloads, zeros))
    # By judgement: a fair decoder all but never fails this, and a slight bias passes.
    is_sure = sign_test((on_random & ~on_zeros).sum(), (on_zeros & ~on_random).sum()) < 1e-6
    if is_sure and on_zeros.sum() < 0.7 * on_random.sum():
        raise Fault(
            f"on the same noise it failed on {on_random.sum()} random words and {on_zeros.sum()} "
            "all-zero ones: treat both signs alike, and do not answer zeros on giving up"
        )


def _soft_output(fixture: _Fixture) -> None:
    decoder = fixture.decoder
    try:
        clear = decoder.decode_soft(4 * fixture.signs)
    except InputError as refusal:
        raise Undecided(str(refusal).partition(":")[0]) from None
    require_array(clear, fixture.signs.shape, np.float32, "an LLR for each transmitted bit")
    if (clear * fixture.signs <= 0).any():
        raise Fault("noiseless bits got the wrong sign, or none: return a-posteriori LLRs")
    for llrs in fixture.noisy(), 0 * fixture.signs, np.inf * fixture.signs:
        soft, payloads = decoder.decode_soft_batch(llrs.copy())
        if np.isnan(as_array(soft)).any():
            raise Fault("it returned NaN: clip the LLRs, lest infinities cancel")
        if not np.array_equal(as_array(payloads), fixture.decode(llrs)):
            raise Fault("its payloads differ from those of decode_batch")


def _tiny_codes(recipes: list[Recipe], fixture: _Fixture) -> None:
    """A size may be refused, as by a trained decoder, but must not be decoded wrongly."""
    if fixture.entry.code.fixed_size():
        return
    if isinstance(fixture.code, WrappedCode):
        raise Undecided("a tiny wrapped code may send too little for any decoder")
    for n, k in _TINY_SIZES:
        for recipe in recipes:
            try:
                with contextlib.suppress(InputError), blaming(type(fixture.decoder)):
                    _noiseless_frames(_Fixture(fixture.entry, recipe, n, k))
            except Exception as error:
                cause = error if isinstance(error, Fault) else raised(error)
                raise Fault(
                    f"at ({n}, {k}), {cause}. Handle any size, or refuse it with InputError"
                ) from None


def _first_fixture(entry: Entry) -> _Fixture:
    try:
        return _Fixture(entry, entry.code, entry.n, entry.k)
    except InputError as error:
        size = f"checked at n={entry.n}, k={entry.k}; -n and -k set another size"
        raise InputError(f"{error} ({size})") from None


def checklist(entry: Entry, code_spec: str | None) -> Checklist:
    texts = split_spec(code_spec)[1] if code_spec else {}
    component = entry.code.component
    crcs = [option.name.lower() for option in component.options if kind_of(option) == "crc"]
    tiny, without_crc = [], entry.code
    with contextlib.suppress(InputError):  # a code need not take these CRCs
        without_crc = Recipe.of(component, texts | dict.fromkeys(crcs, "none"))
        for crc in _TINY_CRCS:
            tiny.append(Recipe.of(component, texts, dict.fromkeys(crcs, crc)))
    is_soft = entry.decoder.component.decode_soft_batch is not Decoder.decode_soft_batch
    return Checklist(
        "decoder",
        entry.decoder,
        entry.classes,
        functools.partial(_first_fixture, entry),
        {
            "shapes and types": _shapes_and_types,
            "LLR sign": _llr_sign,
            "noiseless frames": _noiseless_frames,
        },
        {
            "error correction": functools.partial(_error_correction, without_crc),
            "batch against single frames": _batch_against_single_frames,
            "repeatability": _repeatability,
            "input left unchanged": _input_left_unchanged,
            "zero LLRs": _zero_llrs,
            "huge LLRs": functools.partial(_strong_llrs, (1e4, 1e30, 3e38)),
            "infinite LLRs": functools.partial(_strong_llrs, (np.inf,)),
            "bias toward the all-zero word": _bias_toward_the_all_zero_word,
            **({"soft output": _soft_output} if is_soft else {}),
            "tiny codes": functools.partial(_tiny_codes, tiny or [entry.code]),
        },
    )
