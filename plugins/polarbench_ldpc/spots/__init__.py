"""An LDPC code's weak spots, for estimates of rare errors."""
