"""Convolutional codes, with Viterbi and BCJR decoding."""
