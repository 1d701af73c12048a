"""A plugin's source: importing it from a file, identifying it, and sending it to a worker."""

from __future__ import annotations

import hashlib
import importlib
import inspect
import linecache
import sys
import threading
import types
from pathlib import Path
from typing import Any

from polarbench.errors import describe
from polarbench.io.loaded_source import digest_of, source_digest, source_of

_PREFIX = "polarbench_file_"
_importing = threading.RLock()
_accepted: set[tuple[type | None, str]] = set()  # so that a worker looks at the files only once


def import_file(path: Path) -> types.ModuleType:
    return _import_source(path.read_bytes(), str(path.resolve()))


def _import_source(source: bytes, filename: str) -> types.ModuleType:
    """A module named after its content, so that an edited file is a different plugin."""
    name = _PREFIX + digest_of(source)[:16]
    with _importing:
        if name in sys.modules:
            return sys.modules[name]
        module = sys.modules[name] = types.ModuleType(name)
        vars(module).update(__file__=filename, __source__=source)
        lines = source.decode(errors="replace").splitlines(keepends=True)
        linecache.cache[filename] = len(source), None, lines, filename  # for tracebacks elsewhere
        # As for a script, the modules beside it can be imported.
        sys.path.append(str(Path(filename).parent))
        try:
            exec(compile(source, filename, "exec", dont_inherit=True), vars(module))
        except BaseException:
            del sys.modules[name]
            raise
        return module


def _is_importable(component: type) -> bool:
    module = sys.modules.get(component.__module__)
    return (
        component.__module__ != "__main__"
        and vars(module or object).get(component.__qualname__) is component
    )


def identity(component: type) -> str:
    """A hash that changes when a component's source does. The core has `noise_identity` instead."""
    package = component.__module__.partition(".")[0]
    if package == "polarbench" or package.startswith(_PREFIX):
        return package
    digest = source_digest(package) if _is_importable(component) else None
    if digest is None:  # a script or a notebook, where the rest may change freely
        methods = (member for member in vars(component).values() if inspect.isfunction(member))
        digest = hashlib.sha256(
            repr([_behaviour(m.__code__) for m in methods]).encode()
        ).hexdigest()
    return digest


def runs_as_identified(component: type) -> bool:
    """Whether this process surely runs the source that `identity` stands for. A new one does."""
    package = component.__module__.partition(".")[0]
    source = source_of(package) if package != "polarbench" and _is_importable(component) else None
    return source is None or source.is_loaded


def _behaviour(value: Any) -> Any:
    if isinstance(value, types.CodeType):
        return value.co_code, value.co_names, [_behaviour(each) for each in value.co_consts]
    return sorted(map(repr, value)) if isinstance(value, frozenset) else value


class Portable:
    """A component class in a form that another process can take, and that runs nothing on arrival.

    A class from a plugin file travels as that file's source, an installed one as its name, and
    one from a script or a notebook by value.
    """

    def __init__(self, component: type) -> None:
        self._component: type | None = component
        self._state: tuple[Any, ...] = ()

    def __getstate__(self) -> tuple[Any, ...]:
        component = self._component
        if component is None or self._state:
            return self._state
        module = sys.modules.get(component.__module__)
        if not _is_importable(component):
            import cloudpickle

            return "value", cloudpickle.dumps(component)
        if component.__module__.startswith(_PREFIX):
            return (
                "source",
                vars(module)["__source__"],
                vars(module)["__file__"],
                component.__name__,
            )
        # Kept, so that all tasks of a run ask for one source, whatever is edited meanwhile.
        self._state = "name", component.__module__, component.__name__, identity(component)
        return self._state

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self._component, self._state = None, state

    def get(self) -> Any:
        """The class. Raises ImportError where its plugin is missing or different."""
        if self._component is None:
            self._component = _receive(*self._state)
        return self._component


class OptionalPortable(Portable):
    """A class that a worker may never ask for. If it cannot travel, only asking for it fails."""

    def __getstate__(self) -> tuple[Any, ...]:
        try:
            self._state = super().__getstate__()
        except Exception as error:
            name = getattr(self._component, "__name__", "")
            self._state = "fault", f"{name} cannot be sent to a worker: {describe(error)}"
        return self._state


def _receive(form: str, *parts: Any) -> Any:
    if form == "fault":
        raise ImportError(parts[0])
    if form == "value":
        import cloudpickle

        return cloudpickle.loads(parts[0])
    if form == "source":
        return getattr(_import_source(*parts[:2]), parts[2])
    module, name, expected = parts
    component = getattr(importlib.import_module(module), name, None)
    if (component, expected) not in _accepted:
        _accept(component, module.partition(".")[0], expected)
        _accepted.add((component, expected))
    return component


def _accept(component: type | None, package: str, expected: str) -> None:
    if component is None or identity(component) != expected:
        raise ImportError(
            f"its copy of {package} differs from the one here (after an edit, reload or restart)"
        )
    if package != "polarbench" and (source := source_of(package)) and source.is_stale:
        raise ImportError(f"it runs an older {package}: delete its __pycache__, and restart")
