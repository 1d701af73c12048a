"""Convolutional codes of one input."""

from __future__ import annotations

from typing import Any

import numpy as np

from polarbench import Code, Crc, InputError, Option, WrappedCode, simd
from polarbench.simd import Workspace
from polarbench_trellis.blocks import Blocks, crc_of
from polarbench_trellis.convolutional import puncturing

MOST_MEMORY = 14
MOST_OUTPUTS = 8  # the outputs of a step fill a byte


def _octal(text: str) -> int:
    number = int(text, 8)
    if number < 1:
        raise ValueError(text)
    return number


def _polynomials(text: str) -> str:
    return "+".join(f"{_octal(each):o}" for each in text.split("+"))


def _polynomial(text: str) -> str:
    return "none" if text.lower() == "none" else f"{_octal(text):o}"


def _pattern(text: str) -> str:
    if set(text) - {"0", "1"} or "1" not in text:
        raise ValueError(text)
    return text


def _memory_of(generators: tuple[int, ...], feedback: int | None) -> int:
    if not 2 <= len(generators) <= MOST_OUTPUTS:
        raise InputError(
            f"conv takes 2 to {MOST_OUTPUTS} generators, joined by + as in generators=133+171"
        )
    polynomials = *generators, feedback or 0
    memory = max(polynomials).bit_length() - 1
    if unused := min((each & -each).bit_length() - 1 for each in polynomials if each):
        shifted = "+".join(f"{each >> unused:o}" for each in generators)
        raise InputError(
            "no generator taps the oldest bit, as in tables that align their octal digits to the "
            f"left. Align them to the right, as in generators={shifted}"
        )
    if not 1 <= memory <= MOST_MEMORY:
        raise InputError(f"these generators have memory {memory}, and conv has 1 to {MOST_MEMORY}")
    if feedback and feedback >> memory != 1:
        raise InputError(
            f"feedback={feedback:o} does not tap the current input: it needs the "
            f"{memory + 1} bits of the longest generator"
        )
    return memory


class ConvolutionalCode(Code):
    """The mother code of `conv`, for which a decoder of that family is built.

    Its encoder reads the payload, then any CRC, and with `ending=zero` then a tail. Each of these
    `steps` sends one bit for each generator, in their order. The decoder gets an LLR of 0 for a
    punctured bit.

    At a step, the register has `memory` + 1 bits, with the newest at the top. An output is the
    parity of the bits that its generator taps. The input is the parity of those that `feedback`
    taps.
    """

    name = family = "conv"
    linear = thread_safe = True

    generators: tuple[int, ...]
    """The taps of each output."""
    feedback: int
    """Only the top bit, unless the encoder is recursive."""
    memory: int
    """The code has 2^memory states."""
    ending: str
    """`zero`, `tail-biting` or `truncated`."""
    steps: int
    """The sections of the trellis."""

    def __init__(
        self,
        k: int,
        generators: tuple[int, ...],
        ending: str = "zero",
        crc: Crc | None = None,
        feedback: int | None = None,
    ) -> None:
        self.memory = memory = _memory_of(generators, feedback)
        self.generators, self.feedback = generators, feedback or 1 << memory
        self.ending, self.crc, self.blocks = ending, crc, Blocks(k, crc)
        if ending == "tail-biting" and self.feedback != 1 << memory:
            raise InputError(
                "a tail-biting encoder cannot have feedback here: leave feedback out, which gives "
                "the same codewords to other payloads"
            )
        self.steps = self.blocks.size + memory * (ending == "zero")
        super().__init__(self.steps * len(generators), k)
        registers = np.arange(2 << memory)[:, None]
        outputs = np.zeros((len(registers), MOST_OUTPUTS), np.uint8)
        outputs[:, : len(generators)] = np.bitwise_count(registers & generators) & 1
        self._encoder = Workspace(
            memory=memory,
            feedback=self.feedback,
            size=self.blocks.size,
            steps=self.steps,
            width=len(generators),
            bites_tail=ending == "tail-biting",
            outputs=outputs.view(np.int64).ravel(),
        )

    def structure(self) -> dict[str, np.ndarray]:
        return {"generators": np.array(self.generators), "feedback": np.array([self.feedback])}

    def encode_batch(self, payload: np.ndarray) -> np.ndarray:
        blocks = self.blocks.of(payload)
        words = np.empty(len(blocks) * self.n + MOST_OUTPUTS, np.uint8)
        _encode(self._encoder, blocks, words)
        return words[:-MOST_OUTPUTS].reshape(-1, self.n)


@simd.lean_kernel
def _encode(code: Workspace, blocks: np.ndarray, words: np.ndarray) -> None:
    """A step writes eight bytes, of which the next covers those that are too many."""
    target, is_recursive = simd.pointer(words), code.feedback != 1 << code.memory
    for frame in range(len(blocks)):
        block, state = simd.pointer(blocks) + frame * code.size, 0
        for age in range(code.memory if code.bites_tail else 0):
            state = state << 1 | block[(-1 - age) % code.size] & 1
        for step in range(code.steps):
            newest = np.int64(block[step]) if step < code.size else 0
            if is_recursive and step < code.size:
                newest ^= simd.count_ones(state & code.feedback)
            register = (newest & 1) << code.memory | state
            simd.as_scalars(target, np.int64)[0] = code.outputs[register]
            target, state = target + code.width, register >> 1


class Convolutional(WrappedCode):
    """A convolutional code, terminated or tail-biting, with any CRC and at any length.

    `generators` are in octal, joined by `+`, with the top bit of the longest on the current input,
    as in MATLAB's `poly2trellis`. There may be 2 to 8, with a memory of up to 14, which is a
    constraint length of 15. The default is the code of Wi-Fi. LTE's is
    `generators=133+171+165,ending=tail-biting`, without its rate matching.

    The encoder reads the payload and then its `crc`. Each step sends a bit for each generator.

    | `ending` | the register starts with | and ends with | steps |
    | --- | --- | --- | --- |
    | `zero`, the default | zeros | zeros, after a tail | k + CRC + memory |
    | `tail-biting` | the last bits of the block | the same | k + CRC |
    | `truncated` | zeros | the last bits, which it protects poorly | k + CRC |

    `feedback` makes the encoder recursive, and an output whose generator equals it is then
    systematic, as in `generators=13+15,feedback=13`. A tail-biting encoder cannot have it.

    **Any n other than the steps times the generators is reached by puncturing or repetition.** The
    n bits are spread evenly over the steps, and a step sends its first outputs. Steps that send one
    bit take the first and the second output in turn, and start anew after each step that sends
    more. That gives Wi-Fi's patterns at its rates 2/3, 3/4 and 5/6. Other codes and rates may have
    better ones, which `pattern` names: it repeats over the outputs, and a 0 drops one. A size at
    which two blocks would share a codeword is refused.

    References:
        - P. Elias, "Coding for noisy channels", IRE Convention Record 3(4), 1955.
        - H. H. Ma and J. K. Wolf, "On tail biting convolutional codes", IEEE Trans. Commun. 34(2),
          1986.
    """

    name = family = "conv"
    other_names = "convolutional", "cc", "rsc:feedback=133", "tbcc:ending=tail-biting"
    linear = thread_safe = True
    options = (
        Option("generators", "133+171", "the taps", _polynomials, "octal numbers, joined by +"),
        Option.choice("ending", ("zero", "tail-biting", "truncated"), "how the trellis ends"),
        Option.crc("crc", "none", "the CRC that follows the payload"),
        Option("feedback", "none", "makes the encoder recursive", _polynomial, "none, or octal"),
        Option("pattern", None, "which outputs are sent; evenly spread", _pattern, "0s and 1s"),
    )

    def __init__(self, n: int, k: int, generators: str, ending: str, crc: str, **more: Any) -> None:
        taps = tuple(map(_octal, generators.split("+")))
        feedback = None if more["feedback"] == "none" else _octal(more["feedback"])
        mother = ConvolutionalCode(k, taps, ending, crc_of(crc), feedback)
        if more["pattern"]:
            sent = puncturing.by_pattern(more["pattern"], mother.n, n)
        else:
            sent = puncturing.evenly(mother.steps, len(taps), n)
        is_sent = np.zeros(mother.n, bool)
        is_sent[sent] = True
        if puncturing.loses_a_block(taps, mother.memory, ending, is_sent.reshape(mother.steps, -1)):
            remedy = "choose other generators" if is_sent.all() else "raise n, or name a pattern"
            raise InputError(
                f"at ({n}, {k}), this convolutional code gives two blocks one codeword: {remedy}"
            )
        super().__init__(mother, sent)
        self.crc = mother.crc
