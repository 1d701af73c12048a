"""Slow constructions, kept on disk."""

from __future__ import annotations

import io
from collections.abc import Callable

import numpy as np

from polarbench.cache import disk
from polarbench.cache.sources import source_key


def cached_array(compute: Callable[..., np.ndarray], *arguments: int | float | str) -> np.ndarray:
    """`compute(*arguments)`, kept on disk until the source of its package changes."""
    source = source_key(compute)
    if source is None:
        return compute(*arguments)
    key = repr((source, arguments))
    if (stored := disk.read("arrays", key)) is not None:
        return np.load(io.BytesIO(stored), allow_pickle=False)
    result = compute(*arguments)
    if source_key(compute) == source:  # it may have imported more, or been edited meanwhile
        buffer = io.BytesIO()
        np.save(buffer, result, allow_pickle=False)
        disk.write("arrays", key, buffer.getvalue())
    return result
