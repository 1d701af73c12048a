"""The disk cache. It only saves time: a missing, damaged or read-only cache changes no result."""

from __future__ import annotations

import contextlib
import functools
import hashlib
import io
import os
import sys
import uuid
from collections.abc import Callable
from pathlib import Path

import numpy as np

_DIGEST_BYTES = 32


def folder() -> Path:
    if chosen := os.environ.get("POLARBENCH_CACHE_DIR"):
        return Path(chosen).absolute()
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "polarbench")


def _path(section: str, key: str) -> Path:
    return folder() / section / hashlib.sha256(key.encode()).hexdigest()[:40]


def read(section: str, key: str) -> bytes | None:
    """What `write` stored under this key, if it is still whole."""
    try:
        stored = _path(section, key).read_bytes()
    except OSError:
        return None
    digest, content = stored[:_DIGEST_BYTES], stored[_DIGEST_BYTES:]
    return content if hashlib.sha256(content).digest() == digest else None


def write(section: str, key: str, content: bytes) -> None:
    """Store `content` atomically, so that processes may share the cache."""
    path = _path(section, key)
    draft = path.with_suffix(f".{uuid.uuid4().hex}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(hashlib.sha256(content).digest() + content)
        draft.replace(path)
    except OSError:
        with contextlib.suppress(OSError):
            draft.unlink()


@functools.cache
def source_digest(module_name: str) -> str | None:
    """A hash of a package's source, or of a lone module's. None where there is no file."""
    file = getattr(sys.modules.get(module_name), "__file__", None)
    if file is None or not Path(file).is_file():
        return None
    path = Path(file)
    sources = sorted(path.parent.rglob("*.py")) if path.name == "__init__.py" else [path]
    return hashlib.sha256(b"\0".join(source.read_bytes() for source in sources)).hexdigest()


def cached_array(compute: Callable[..., np.ndarray], *arguments: int | float | str) -> np.ndarray:
    """`compute(*arguments)`, kept on disk until the source of its package changes."""
    digest = source_digest(compute.__module__.partition(".")[0])
    if digest is None:
        return compute(*arguments)
    key = repr((digest, compute.__module__, compute.__qualname__, arguments))
    if (stored := read("arrays", key)) is not None:
        return np.load(io.BytesIO(stored), allow_pickle=False)
    result = compute(*arguments)
    buffer = io.BytesIO()
    np.save(buffer, result, allow_pickle=False)
    write("arrays", key, buffer.getvalue())
    return result
