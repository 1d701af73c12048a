"""The polar decoders, and the kernels behind them."""
