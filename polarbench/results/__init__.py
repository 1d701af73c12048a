"""What was asked and what was found, as plain values, and the files that hold them."""
