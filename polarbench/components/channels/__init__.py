"""The built-in channels, and the noise behind them."""
