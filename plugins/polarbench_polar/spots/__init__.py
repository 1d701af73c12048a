"""A polar code's weak spots, for estimates of rare errors."""
