from polarbench import tracking


class ScFlip(tracking.DecoderBenchmark):
    params = ("sc-flip:flips=16",)
    n, k = 256, 128
    snr = 2.5
