"""Which source this process runs, and so which cached results it may trust.

Python keeps no copy of what it imported. The files stand for it only if none has changed since
before the import, and no outdated .pyc was loaded in the place of one.
"""

from __future__ import annotations

import contextlib
import dataclasses
import hashlib
import importlib.util
import io
import os
import sys
import threading
import time
from collections.abc import Callable, Iterable
from importlib.machinery import SourceFileLoader
from pathlib import Path
from typing import Any

import numpy as np

from polarbench.io import cache

_SECOND = 10**9
_CLOCK_TICK = _SECOND // 50  # files are stamped by a clock that lags by less than this


def _process_start() -> int:
    """In nanoseconds, like a file's times."""
    if sys.platform == "linux":  # where psutil is off by up to a second
        with contextlib.suppress(OSError):
            ticks = int(Path("/proc/self/stat").read_bytes().rpartition(b")")[2].split()[19])
            boot = time.time_ns() - time.clock_gettime_ns(time.CLOCK_BOOTTIME)
            return boot + (ticks + 1) * _SECOND // os.sysconf("SC_CLK_TCK")
        return 0
    import psutil

    return int(psutil.Process().create_time() * _SECOND)


_STARTED = _process_start()
_WATCHED_SINCE = time.time_ns() - _CLOCK_TICK
_IMPORTED_EARLIER = frozenset(sys.modules)


@dataclasses.dataclass(frozen=True)
class Source:
    """A package or a lone module. The digest is of what was loaded if that is known, else of the
    files as they are, which a new process would load."""

    digest: str
    is_stale: bool = False  # parts were loaded from other source
    is_recent: bool = False  # a file is so new that it may have changed after its import
    is_edited: bool = False  # the files have changed since, but nothing was loaded from them

    @property
    def is_loaded(self) -> bool:
        return not (self.is_stale or self.is_recent)


@dataclasses.dataclass
class _Snapshot:
    source: Source
    stamps: dict[str, tuple[int, ...]]
    specs: list[Any]


_snapshots: dict[tuple[str, str], _Snapshot] = {}
_lock = threading.RLock()


def digest_of(source: bytes) -> str:
    """The same for either ending of lines, as it is to Python."""
    return hashlib.sha256(source.replace(b"\r\n", b"\n")).hexdigest()


def _files(origin: str) -> list[str]:
    if os.path.basename(origin) != "__init__.py":
        return [origin]
    tree = os.walk(os.path.dirname(origin))
    files = (os.path.join(at, f) for at, _, names in tree for f in names if f.endswith(".py"))
    return sorted(files, key=lambda file: file.replace(os.sep, "/"))  # one order on all systems


def _stamps(files: Iterable[str]) -> dict[str, tuple[int, ...]]:
    """Each file's times, with first the one that no program can set back."""
    stamps: dict[str, tuple[int, ...]] = {}
    for file in files:
        with contextlib.suppress(OSError):  # such as an editor's lock, a link to nowhere
            status = os.stat(file)
            slack = 0 if status.st_ctime_ns % _SECOND else 2 * _SECOND  # whole seconds only
            changed = max(status.st_ctime_ns, status.st_mtime_ns if os.name == "nt" else 0)
            stamps[file] = changed + slack, status.st_mtime_ns, status.st_size, status.st_ino
    return stamps


def _contents(files: Iterable[str]) -> dict[str, bytes]:
    contents = {}
    for file in files:
        with contextlib.suppress(OSError), open(file, "rb") as stream:
            contents[file] = stream.read()
    return contents


def _specs(name: str) -> list[Any]:
    """A module gets a new spec whenever it is imported or reloaded."""
    modules = sys.modules.copy()
    return [getattr(modules[each], "__spec__", None) for each in modules if each.startswith(name)]


def _has_stale_bytecode(contents: dict[str, bytes], stamps: dict[str, tuple[int, ...]]) -> bool:
    """Python trusts a .pyc after an edit that keeps the file's size and its time to the second."""
    compiled = {importlib.util.cache_from_source(file): file for file in contents}
    older = {
        compiled[pyc]: stamp
        for pyc, stamp in _stamps(compiled).items()
        if stamp[0] <= stamps[compiled[pyc]][0]
    }
    key = repr([(file, stamp, stamps[file]) for file, stamp in older.items()])
    if not older or cache.read("bytecode", key) is not None:
        return False
    for file in older:
        loader = SourceFileLoader("source", file)
        with contextlib.suppress(SyntaxError, OSError):
            if loader.get_code("source") != loader.source_to_code(contents[file], file):
                return True
    cache.write("bytecode", key, b"")  # in a copied tree all look older, and compiling takes time
    return False


def _snapshot(name: str, origin: str, is_mixed: bool) -> _Snapshot:
    specs, contents = _specs(name), _contents(_files(origin))
    stamps = _stamps(contents)  # after reading, so that an edit meanwhile shows
    contents = {file: contents[file] for file in stamps}
    since = _STARTED if name in _IMPORTED_EARLIER else max(_STARTED, _WATCHED_SINCE)
    source = Source(
        digest_of(b"\0".join(contents.values())),
        is_stale=is_mixed or _has_stale_bytecode(contents, stamps),
        is_recent=any(stamp[0] >= since for stamp in stamps.values()),
    )
    return _Snapshot(source, stamps, specs)


def source_of(name: str) -> Source | None:
    """The source of an imported package or lone module. None where there is no file."""
    module = sys.modules.get(name)
    if isinstance(kept := getattr(module, "__source__", None), bytes):  # a plugin file
        return Source(digest_of(kept))
    origin = getattr(module, "__file__", None)
    if origin is None:
        return None
    with _lock:
        seen, specs = _snapshots.get((name, origin)), _specs(name)
        if seen is None:
            seen = _snapshot(name, origin, is_mixed=False)
        elif _stamps(seen.stamps) == seen.stamps:
            seen.specs = specs
        elif seen.source.is_loaded and list(map(id, specs)) == list(map(id, seen.specs)):
            return dataclasses.replace(seen.source, is_edited=True)
        else:
            seen = _snapshot(name, origin, is_mixed=True)
        _snapshots[name, origin] = seen
        return seen.source if seen.stamps else None


def source_digest(name: str) -> str | None:
    source = source_of(name)
    return source.digest if source else None


def _with_neighbours(name: str) -> list[str]:
    """A lone file has no package, but may take helpers from the imported files beside it."""
    module = sys.modules.get(name)
    if hasattr(module, "__path__") or not (origin := getattr(module, "__file__", None)):
        return [name]
    folder = os.path.dirname(origin)
    others = {
        other: getattr(each, "__dict__", {})
        for other, each in sys.modules.copy().items()
        if "." not in other and not other.startswith("__")
    }
    beside = (
        other
        for other, names in others.items()
        if "__source__" not in names and os.path.dirname(names.get("__file__") or "") == folder
    )
    return sorted({name, *beside})


def source_key(function: Callable[..., Any], *packages: str) -> str | None:
    """A key for what a function computes from its package and these others. None if in doubt."""
    if "<" in function.__qualname__:  # a lambda or a closure, which its name does not identify
        return None
    digests = []
    for name in *_with_neighbours(function.__module__.partition(".")[0]), *packages:
        source = source_of(name)
        if source is None or source.is_edited or not source.is_loaded:
            return None
        digests.append(source.digest)
    return repr((function.__module__, function.__qualname__, digests))


def cached_array(compute: Callable[..., np.ndarray], *arguments: int | float | str) -> np.ndarray:
    """`compute(*arguments)`, kept on disk, as for a code's slow construction.

    It is computed anew when the source of the function's package changes, or that of its lone file
    and the imported files beside it. An edit to a helper in another package is not seen. Once those
    files change under a running Python, that process caches nothing of them.

    The cache is in `POLARBENCH_CACHE_DIR`, or else in `polarbench` under `XDG_CACHE_HOME` or
    `~/.cache`. An upgrade leaves old entries behind, and the folder may be deleted at any time.

    Args:
        compute: A function whose result depends on its arguments alone, and is an array that holds
            no objects. A lambda or a nested function is called every time.
        *arguments: Numbers and strings. Their `repr` is part of the key.
    """
    source = source_key(compute)
    if source is None:
        return compute(*arguments)
    key = repr((source, arguments))
    if (stored := cache.read("arrays", key)) is not None:
        return np.load(io.BytesIO(stored), allow_pickle=False)
    result = compute(*arguments)
    if source_key(compute) == source:  # it may have imported more, or been edited meanwhile
        buffer = io.BytesIO()
        np.save(buffer, result, allow_pickle=False)
        cache.write("arrays", key, buffer.getvalue())
    return result
