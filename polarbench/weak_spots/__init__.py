"""How a code tells the estimator of rare errors where to aim the noise."""

from polarbench.weak_spots.interface import WeakSpots

__all__ = ["WeakSpots"]
