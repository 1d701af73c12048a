"""What weak spots must provide."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike


class WeakSpots(ABC):
    """Families of sets of positions, such as light codewords or trapping sets.

    A family is a way of drawing one set at random. A poor choice of sets costs precision alone,
    but `draw` and `mean_products` must describe the very same chances.
    """

    count: int
    """How many families there are."""

    coverage: ArrayLike = 1.0
    """The share of the code's sets of its kind that each family holds. If those left out could
    matter, the estimate is not reliable."""

    def __repr__(self) -> str:
        return f"<{type(self).__name__} with {getattr(self, 'count', '?')} families>"

    @staticmethod
    def listed(families: Sequence[ArrayLike], coverage: ArrayLike = 1.0) -> WeakSpots:
        """Families of equally likely sets. Each has a row of positions a set, padded with -1."""
        from polarbench.components.listed_spots import ListedSpots  # which needs Numba

        return ListedSpots(families, coverage)

    @abstractmethod
    def draw(self, families: np.ndarray, marks: np.ndarray, rng: np.random.Generator) -> None:
        """In each row of `marks`, which is (len(families), n) and all False, mark one set."""

    @abstractmethod
    def mean_products(self, gains: np.ndarray, families: np.ndarray) -> np.ndarray:
        """For each family and frame, the mean over its sets of the product of their `gains`.

        `gains` has likelihood ratios, as float64 of shape (n, frames), where frames is a multiple
        of 4. `families` rises. The result has the shape (len(families), frames), and may overflow
        to infinity.
        """
