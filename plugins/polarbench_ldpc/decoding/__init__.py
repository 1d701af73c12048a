"""The belief-propagation decoder and its two kernels."""
