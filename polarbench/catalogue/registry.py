"""Finds plugins, and keeps their components by kind and name."""

from __future__ import annotations

import contextlib
import contextvars
import dataclasses
import functools
import inspect
import os
import re
import types
from collections.abc import Callable, Iterable, Iterator
from importlib import metadata
from pathlib import Path
from typing import Any

import pluggy

from polarbench.catalogue import hooks, plugin_sources
from polarbench.errors import InputError, describe, unknown
from polarbench.interfaces import Channel, Code, Component, Crc, Decoder
from polarbench.options import Option

KINDS: dict[str, type[Component]] = {
    "decoder": Decoder,
    "code": Code,
    "crc": Crc,
    "channel": Channel,
}


@dataclasses.dataclass(frozen=True)
class Contribution:
    kind: str
    component: Any
    origin: str

    @property
    def summary(self) -> str:
        return inspect.cleandoc(self.component.__doc__ or "").partition("\n")[0]


@dataclasses.dataclass
class Registry:
    contributions: list[Contribution] = dataclasses.field(default_factory=list)
    failures: dict[str, str] = dataclasses.field(default_factory=dict)

    def add(self, origin: str, load: Callable[[], object]) -> None:
        """Take a plugin's components. A broken plugin is noted, and stops nothing else."""
        try:
            found = [Contribution(kind, each, origin) for kind, each in _components(load())]
        except (Exception, SystemExit) as error:
            self.failures[origin] = describe(error)
        else:
            known = {each.component for each in self.contributions}
            self.contributions += [each for each in found if each.component not in known]

    def of_kind(self, kind: str) -> list[Contribution]:
        return [each for each in self.contributions if each.kind == kind]

    def named(self, kind: str, name: str) -> list[Contribution]:
        return [each for each in self.of_kind(kind) if each.component.name.lower() == name.lower()]

    def find(self, kind: str, name: str) -> Contribution:
        found = self.named(kind, name)
        if len(found) > 1:
            origins = " and ".join(each.origin for each in found)
            raise InputError(f"the {kind} {name!r} comes from both {origins}: rename or remove one")
        if not found:
            error = unknown(kind, name, (each.component.name for each in self.of_kind(kind)))
            broken = "".join(
                f" The plugin {k} failed to load: {v}" for k, v in self.failures.items()
            )
            raise InputError(f"{error}{broken}")
        return found[0]


def _components(plugin: object) -> list[tuple[str, Any]]:
    """What a plugin's hooks return. Without any: the class itself, or a module's named classes."""
    manager = pluggy.PluginManager(hooks.PROJECT)
    manager.add_hookspecs(hooks)
    manager.register(plugin, "plugin")
    manager.check_pending()
    if manager.get_hookcallers(plugin):
        return [
            (kind, _checked(kind, component))
            for kind in KINDS
            for components in getattr(manager.hook, f"polarbench_{kind}s")()
            for component in components
        ]
    classes = [plugin]
    if isinstance(plugin, types.ModuleType):
        own = (c for c in vars(plugin).values() if getattr(c, "__module__", "") == plugin.__name__)
        classes = [each for each in own if isinstance(each, type) and "name" in vars(each)]
    found = [
        (kind, _checked(kind, each))
        for each in classes
        for kind, base in KINDS.items()
        if isinstance(each, type) and issubclass(each, base)
    ]
    if not found:
        raise TypeError("it has no subclass of Decoder, Code, Crc or Channel with a `name`")
    return found


def _checked(kind: str, component: Any) -> Any:
    base = KINDS[kind]
    if not (isinstance(component, type) and issubclass(component, base)):
        raise TypeError(f"{component!r} is not a subclass of polarbench.{base.__name__}")
    title = component.__name__
    if missing := getattr(component, "__abstractmethods__", None):
        raise TypeError(f"{title} must define {', '.join(sorted(missing))}")
    if not re.fullmatch(r"[\w.+-]+", str(getattr(component, "name", ""))):
        raise TypeError(f"{title} needs a `name` of letters, digits and . + - _")
    if kind in ("code", "decoder") and not hasattr(component, "family"):
        raise TypeError(f"{title} needs a `family`, such as 'polar' or 'ldpc'")
    options = component.options
    if not isinstance(options, tuple | list) or not all(isinstance(o, Option) for o in options):
        raise TypeError(f"{title}.options must be a tuple of polarbench.Option")
    return component


@functools.cache
def _installed() -> Registry:
    installed = Registry()
    for entry in sorted(metadata.entry_points(group=hooks.PROJECT), key=lambda entry: entry.value):
        package = f" ({entry.dist.name} {entry.dist.version})" if entry.dist else ""
        installed.add(entry.value + package, entry.load)
    return installed


_current: contextvars.ContextVar[Registry | None] = contextvars.ContextVar("registry", default=None)


def registry() -> Registry:
    """The installed plugins, and those of any enclosing `plugins_loaded`."""
    return _current.get() or _installed()


@contextlib.contextmanager
def using(chosen: Registry) -> Iterator[None]:
    token = _current.set(chosen)
    try:
        yield
    finally:
        _current.reset(token)


@contextlib.contextmanager
def plugins_loaded(
    plugins: Any, classes: Iterable[type] = (), strict: bool = True
) -> Iterator[None]:
    """Add classes, modules or Python files for the length of a `with` block.

    Unless `strict` is off, one that cannot be loaded is an error.
    """
    extended = Registry(list(registry().contributions), dict(registry().failures))
    is_single = isinstance(plugins, str | os.PathLike | type | types.ModuleType)
    for plugin in [*([plugins] if is_single else plugins), *classes]:
        if isinstance(plugin, str | os.PathLike):
            origin = os.fspath(plugin)
            extended.add(origin, functools.partial(plugin_sources.import_file, Path(plugin)))
        else:
            origin = getattr(plugin, "__name__", repr(plugin))
            extended.add(origin, lambda loaded=plugin: loaded)  # type: ignore[misc]
        if strict and origin in extended.failures:
            raise InputError(f"the plugin {origin} failed to load: {extended.failures[origin]}")
    with using(extended):
        yield
