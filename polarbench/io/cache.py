"""The disk cache: bytes under a key, in files that processes may share.

It only saves time. A missing, damaged or read-only cache changes no result.
"""

from __future__ import annotations

import contextlib
import hashlib
import os
import uuid
from pathlib import Path

_DIGEST_BYTES = 32


def folder() -> Path:
    """Raises RuntimeError if it would lie in a home folder, and there is none."""
    shared = Path(os.environ.get("XDG_CACHE_HOME") or "~/.cache", "polarbench")
    return Path(os.environ.get("POLARBENCH_CACHE_DIR") or shared).expanduser().absolute()


def _path(section: str, key: str) -> Path:
    return folder() / section / hashlib.sha256(key.encode()).hexdigest()[:40]


def read(section: str, key: str) -> bytes | None:
    """What `write` stored under this key, if it is still whole."""
    try:
        stored = _path(section, key).read_bytes()
    except (OSError, RuntimeError):
        return None
    digest, content = stored[:_DIGEST_BYTES], stored[_DIGEST_BYTES:]
    return content if hashlib.sha256(content).digest() == digest else None


def write(section: str, key: str, content: bytes) -> None:
    """Store `content` atomically, or not at all."""
    with contextlib.suppress(OSError, RuntimeError):
        path = _path(section, key)
        draft = path.with_suffix(f".{uuid.uuid4().hex}")
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            draft.write_bytes(hashlib.sha256(content).digest() + content)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
