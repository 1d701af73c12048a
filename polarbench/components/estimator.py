"""What an estimator of rare errors must provide, what it is given, and what it reports."""

from __future__ import annotations

import dataclasses
from abc import ABC, abstractmethod
from typing import Any, ClassVar

import numpy as np

from polarbench.components.interfaces import Code, Component, Decoder, NoiseModel


@dataclasses.dataclass(frozen=True)
class Estimate:
    """An estimated FER with a 95% interval. Unless it is `reliable`, `note` says why not.

    `fer_low` must hold even then, since it may show that an entry is the worse of two. An estimate
    that is only a lower bound has `fer` equal to `fer_low`, and a `fer_high` of 1.
    """

    fer: float
    fer_low: float
    fer_high: float
    ber: float
    method: str = ""
    frames: int = 0
    """How many were decoded. polarbench fills it in, as it does `estimator` and `version`."""
    reliable: bool = False
    note: str = ""
    fer_at_least: float = 0.0
    """A lower bound on the FER of every decoder of this code, or 0 if none is known."""
    estimator: str = ""
    version: str = ""


class Link(ABC):
    """The point to estimate: a code, a channel at one level, and a decoder."""

    code: Code
    """The code at this point."""
    decoder: Decoder
    """To ask about itself. Frames go through `decode`."""
    noise: NoiseModel
    """The channel at this point."""
    noise_shape: tuple[int, int]
    """The symbols of a frame, and the deviates of a symbol."""

    @abstractmethod
    def random_words(self, count: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Payloads, and their codewords. Random bits fill a word's last symbol."""

    @abstractmethod
    def deviates(self, shape: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
        """Standard normal, in float32, several times as fast as NumPy's."""

    @abstractmethod
    def decode(self, llrs: np.ndarray, details: dict[str, np.ndarray] | None = None) -> np.ndarray:
        """Payloads for a batch of LLRs, with or without those of the filling bits.

        It counts the frames, and ends the trial when the time is up. A dictionary given as
        `details` receives the decoder's.
        """


class Estimator(Component, ABC):
    """A method for rates too low to count. Built as `cls(link, **options)`, once for each worker.

    Trials run on the workers, and their outcomes are added in order to a state, which starts as
    None. Tasks, outcomes and states are made of JSON's types. Result files hold the state, and only
    an estimator of the same name and `version` reads it again. The class methods run where
    there is no decoder.
    """

    version: ClassVar[str] = "1"
    """Raise it when the state or the results change."""

    def __init__(self, link: Link) -> None:
        """Searching and compiling belong here, where they do not count towards a time limit."""
        self.link = link

    @classmethod
    @abstractmethod
    def trials_left(cls, state: Any, errors: int) -> int:
        """How many more it takes to be reliable, and as precise as a count of `errors` errors.

        It may be a guess, but 0 ends the estimate, and the first must be 1 or more. A rule that
        looks at the estimate's own precision favours low runs, so settle the number beforehand, or
        by a pilot.
        """

    @classmethod
    def trial_size(cls, state: Any) -> float:
        """Of the next trials, in any unit. If it changes, the time that they need is foreseen."""
        return 1.0

    @classmethod
    def task(cls, state: Any, ahead: int) -> Any:
        """What a trial is told: the next one, or one that is `ahead` places behind that.

        Trials run side by side, so return None if the task depends on outcomes still to come.
        """
        return {}

    @abstractmethod
    def trial(self, task: Any, rng: np.random.Generator) -> Any:
        """The outcome of one task. All randomness comes from `rng`."""

    @classmethod
    @abstractmethod
    def updated(cls, state: Any, outcome: Any) -> Any:
        """A new state, with the next trial's outcome."""

    @classmethod
    @abstractmethod
    def report(cls, state: Any) -> Estimate | str:
        """The estimate so far, or why there is none."""
