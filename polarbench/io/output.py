"""Output files that appear whole or not at all."""

from __future__ import annotations

import contextlib
import os
import uuid
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import BinaryIO

from polarbench.errors import InputError
from polarbench.io.windows import InUseError, beside, discard, retried

HDF5_MARK = b"\x89HDF\r\n\x1a\n"


def check_target(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Refuse a path that cannot be written, or whose replacement would destroy work."""
    try:
        if path.is_dir():
            raise InputError(f"cannot write {path}: it is a folder")
        if path.is_file():
            if any(each.exists() and path.samefile(each) for each in inputs):
                raise InputError(f"{path} is also an input: choose another output")
            with retried(lambda: path.open("r+b")) as existing:
                if existing.read(len(HDF5_MARK)) == HDF5_MARK:
                    raise InputError(f"{path} may hold results: choose another output")
        elif not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            if not os.access(path.parent, os.W_OK):
                raise InputError(f"cannot write {path}: permission denied")
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def _put_in_place(draft: Path, target: Path) -> None:
    try:
        retried(lambda: draft.replace(target))
    except InUseError as error:
        kept = retried(lambda: draft.replace(beside(target)))  # it may have taken hours
        raise InputError(
            f"cannot replace {target}: {error.strerror}. The output is in {kept.name} beside it"
        ) from None


@contextlib.contextmanager
def replacing(path: Path, inputs: Iterable[Path] = ()) -> Iterator[BinaryIO]:
    """A draft that takes the place of `path` if the block ends well. A pipe is written directly."""
    check_target(path, inputs)
    is_direct = path.exists() and not path.is_file()
    target = path if is_direct else path.resolve()
    draft = path if is_direct else target.with_name(f".{uuid.uuid4().hex}.draft")
    try:
        with draft.open("wb") as stream:
            yield stream
        if not is_direct:
            _put_in_place(draft, target)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    finally:
        if not is_direct:
            discard(draft)
