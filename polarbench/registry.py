"""Finds plugins, and keeps their components by kind and name."""

from __future__ import annotations

import dataclasses
import functools
import inspect
import re
from collections.abc import Callable
from importlib import metadata
from typing import Any

import pluggy

from polarbench import hooks
from polarbench.errors import InputError, unknown
from polarbench.interfaces import Channel, Code, Component, Crc, Decoder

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


class Registry:
    def __init__(self) -> None:
        self._manager = pluggy.PluginManager(hooks.PROJECT)
        self._manager.add_hookspecs(hooks)
        self.contributions: list[Contribution] = []
        self.failures: dict[str, str] = {}

    def add(self, origin: str, load: Callable[[], object]) -> None:
        """Take a plugin's components. A broken plugin is noted, and stops nothing else."""
        try:
            plugin = load()
            self._manager.register(plugin, origin)
            self._manager.check_pending()
            found = [each for kind in KINDS for each in self._collect(kind, plugin, origin)]
        except (Exception, SystemExit) as error:
            self.failures[origin] = f"{type(error).__name__}: {error}"
            if self._manager.has_plugin(origin):
                self._manager.unregister(name=origin)
        else:
            self.contributions += found

    def _collect(self, kind: str, plugin: object, origin: str) -> list[Contribution]:
        others = [other for other in self._manager.get_plugins() if other is not plugin]
        hook = self._manager.subset_hook_caller(f"polarbench_{kind}s", others)
        return [
            Contribution(kind, _checked(kind, component), origin)
            for components in hook()
            for component in components
        ]

    def of_kind(self, kind: str) -> list[Contribution]:
        return [each for each in self.contributions if each.kind == kind]

    def find(self, kind: str, name: str) -> Contribution:
        candidates = self.of_kind(kind)
        found = [each for each in candidates if each.component.name.lower() == name.lower()]
        if len(found) > 1:
            origins = " and ".join(each.origin for each in found)
            raise InputError(f"the {kind} {name!r} comes from both {origins}: rename or remove one")
        if not found:
            error = unknown(kind, name, (each.component.name for each in candidates))
            if self.failures:
                raise InputError(f"{error} A plugin failed to load: see `polarbench list`.")
            raise error
        return found[0]


def _checked(kind: str, component: Any) -> Any:
    base = KINDS[kind]
    if not (isinstance(component, type) and issubclass(component, base)):
        raise TypeError(f"{component!r} is not a subclass of polarbench.{base.__name__}")
    if inspect.isabstract(component):
        missing = ", ".join(sorted(component.__abstractmethods__))  # type: ignore[attr-defined]
        raise TypeError(f"{component.__name__} must define {missing}")
    if not re.fullmatch(r"[\w.+-]+", str(getattr(component, "name", ""))):
        raise TypeError(f"{component.__name__} needs a `name` of letters, digits and . + - _")
    if kind in ("code", "decoder") and not hasattr(component, "family"):
        raise TypeError(f"{component.__name__} needs a `family`, such as 'polar' or 'ldpc'")
    return component


@functools.cache
def registry() -> Registry:
    """The installed plugins."""
    installed = Registry()
    for entry in sorted(metadata.entry_points(group=hooks.PROJECT), key=lambda entry: entry.value):
        package = f" ({entry.dist.name} {entry.dist.version})" if entry.dist else ""
        installed.add(entry.value + package, entry.load)
    return installed
