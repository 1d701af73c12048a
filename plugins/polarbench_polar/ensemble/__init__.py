"""Automorphism ensemble decoding: an inner decoder on several permutations of a frame."""
