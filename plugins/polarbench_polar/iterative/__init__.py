"""SCAN and belief propagation: the same messages on the decoding tree, in two orders."""
