"""What weak spots must provide."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np


class WeakSpots(ABC):
    """Families of sets of positions, such as light codewords or trapping sets.

    A family is a way of drawing one set at random. A poor choice of sets costs precision alone,
    but `draw` and `mean_products` must describe the very same chances.
    """

    count: int
    """How many families there are."""

    complete: bool = True
    """False if the code may have many more sets of this kind. An estimate that rests on these
    alone is then not reliable."""

    @staticmethod
    def listed(sets: np.ndarray, complete: bool = True) -> WeakSpots:
        """One family of equally likely sets: a row of positions for each, padded with -1."""
        from polarbench.weak_spots.listed import ListedSpots  # which needs Numba

        return ListedSpots(sets, complete)

    @abstractmethod
    def draw(self, families: np.ndarray, marks: np.ndarray, rng: np.random.Generator) -> None:
        """In each row of `marks`, which is (len(families), n) and all False, mark one set."""

    @abstractmethod
    def mean_products(self, gains: np.ndarray, families: np.ndarray) -> np.ndarray:
        """For each family and frame, the mean over its sets of the product of their `gains`.

        `gains` is float64 of shape (n, frames), where frames is a multiple of 4. `families` rises.
        The result has the shape (len(families), frames), and may overflow to infinity.
        """
