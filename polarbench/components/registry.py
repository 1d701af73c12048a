"""Finds plugins, and keeps their components by kind and name."""

from __future__ import annotations

import contextlib
import contextvars
import dataclasses
import functools
import inspect
import itertools
import os
import re
import types
from collections.abc import Callable, Collection, Iterable, Iterator
from importlib import metadata
from pathlib import Path
from typing import Any

import pluggy

from polarbench.components import hooks, plugin_sources
from polarbench.components.estimator import Estimator
from polarbench.components.interfaces import Channel, Code, Component, Crc, Decoder
from polarbench.components.options import Option
from polarbench.components.pairing import families_of
from polarbench.components.plugin_sources import OptionalPortable, Portable
from polarbench.errors import InputError, describe, unknown

KINDS: dict[str, type[Component]] = {
    "decoder": Decoder,
    "code": Code,
    "crc": Crc,
    "channel": Channel,
    "estimator": Estimator,
}


@dataclasses.dataclass(frozen=True)
class Contribution:
    kind: str
    name: str
    source: Portable
    origin: str
    is_built_in: bool = False

    @classmethod
    def of(cls, kind: str, component: Any, origin: str, is_built_in: bool = False) -> Contribution:
        return cls(kind, component.name, Portable(component), origin, is_built_in)

    @property
    def component(self) -> Any:
        """A worker loads it only now, so a plugin that it does not need cannot harm it."""
        return self.source.get()

    def gives(self, component: Any) -> bool:
        return self.name == getattr(component, "name", None) and self.component is component

    @property
    def summary(self) -> str:
        return inspect.cleandoc(self.component.__doc__ or "").partition("\n")[0]


@dataclasses.dataclass
class Registry:
    contributions: list[Contribution] = dataclasses.field(default_factory=list)
    failures: dict[str, str] = dataclasses.field(default_factory=dict)
    callers: Collection[Portable] = ()
    """The classes at work, which ask by name long after they were built. None means itself."""
    predictors: list[Callable[..., Any]] = dataclasses.field(default_factory=list)

    def add(self, origin: str, load: Callable[[], object], is_built_in: bool = False) -> None:
        """Take a plugin's components. A broken plugin is noted, and stops nothing else."""
        try:
            hook = _hooks_of(plugin := load())
            classes = _components(plugin, hook)
            found = [Contribution.of(*each, origin, is_built_in) for each in classes]
        except (Exception, SystemExit) as error:
            self.failures[origin] = describe(error)
        else:
            self.predictors += [
                each.function for each in hook.polarbench_predictions.get_hookimpls()
            ]
            known = {each.component for each in self.contributions}
            self.contributions += [each for each in found if each.component not in known]

    def of_kind(self, kind: str) -> list[Contribution]:
        return [each for each in self.contributions if each.kind == kind]

    def _all_named(self, kind: str, name: str) -> list[Contribution]:
        return [each for each in self.of_kind(kind) if each.name.lower() == name.lower()]

    def named(self, kind: str, name: str) -> list[Contribution]:
        """What a name means. A user's plugin keeps its name when a built-in has the same."""
        found = self._all_named(kind, name)
        return [each for each in found if not each.is_built_in] or found

    def built_in(self, kind: str, name: str) -> Any:
        """The built-in class of this name, whatever else has it, or None."""
        return next((e.component for e in self._all_named(kind, name) if e.is_built_in), None)

    def is_built_in(self, component: Any) -> bool:
        return any(each.is_built_in and each.gives(component) for each in self.contributions)

    def shadowing(self) -> list[Contribution]:
        """The users' components that have a built-in's name."""
        own = (each for each in self.contributions if not each.is_built_in)
        return [each for each in own if self.built_in(each.kind, each.name)]

    def without(self, hidden: Collection[Contribution]) -> Registry:
        return Registry([each for each in self.contributions if each not in hidden], self.failures)

    def seen_by(self, component: Any) -> Registry:
        """The names as a component means them. Built-ins mean each other, and none means itself."""
        is_built_in = self.is_built_in(component)
        return self.without([e for e in self.shadowing() if is_built_in or e.gives(component)])

    def readings(self, names: Collection[str]) -> Iterator[Registry]:
        """Every way to read these names, where a plugin and a built-in share one."""
        lowered = {name.lower() for name in names}
        shared = [each for each in self.shadowing() if each.name.lower() in lowered]
        for count in range(len(shared) + 1):
            yield from map(self.without, itertools.combinations(shared, count))

    def notes_on(self, used: Collection[Any]) -> Iterator[str]:
        """Which one is meant, for each of these classes whose name is shared."""
        for own in self.shadowing():
            title = f"{own.kind} {own.component.name}"
            if own.component in used:
                yield f"note: the {title} from {own.origin} takes the place of the built-in one"
            if self.built_in(own.kind, own.name) in used:
                yield (
                    f"note: where it is a default or was stored, the {title} is the built-in one, "
                    f"and not that from {own.origin}"
                )

    def find(self, kind: str, name: str) -> Contribution:
        selves = [e for e in self.shadowing() if any(e.gives(c.get()) for c in self.callers)]
        found = self.without(selves).named(kind, name)
        if len(found) > 1:
            origins = " and ".join(each.origin for each in found)
            raise InputError(f"the {kind} {name!r} comes from both {origins}: rename or remove one")
        if not found:
            names = (each.name for each in self.of_kind(kind))
            error = unknown(kind, name, names, self._also_called(kind, name))
            broken = "".join(
                f" The plugin {k} failed to load: {v}" for k, v in self.failures.items()
            )
            raise InputError(f"{error}{broken}")
        if (noted := _noted.get()) is not None:
            noted.append(found[0])
        return found[0]

    def _also_called(self, kind: str, name: str) -> list[str]:
        """The specs for what the field calls by this name. A subclass is something else."""
        specs = []
        for each in self.of_kind(kind):
            with contextlib.suppress(ImportError):
                for other in vars(each.component).get("other_names", ()):
                    word, colon, options = other.partition(":")
                    if _letters(word) == _letters(name):
                        specs.append(each.name + colon + options)
        return specs

    def for_workers(self) -> Registry:
        """The users' plugins, in a form that can travel. Every process has the built-in ones."""
        own = (each for each in self.contributions if not each.is_built_in)
        optional = [
            dataclasses.replace(each, source=OptionalPortable(each.component)) for each in own
        ]
        return Registry(optional, self.failures)

    def with_built_ins(self, callers: Collection[Portable]) -> Registry:
        built_in = [each for each in _installed().contributions if each.is_built_in]
        return Registry(built_in + self.contributions, self.failures, callers)


def _letters(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())


def _hooks_of(plugin: object) -> Any:
    manager = pluggy.PluginManager(hooks.PROJECT)
    manager.add_hookspecs(hooks)
    manager.register(plugin, "plugin")
    manager.check_pending()
    return manager.hook


def _components(plugin: object, hook: Any) -> list[tuple[str, Any]]:
    """What a plugin's hooks return. Without any: the class itself, or a module's named classes."""
    if any(each.get_hookimpls() for each in vars(hook).values()):
        return [
            (kind, _checked(kind, component))
            for kind in KINDS
            for components in getattr(hook, f"polarbench_{kind}s")()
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
        raise TypeError(
            "it has no subclass of Decoder, Code, Crc, Channel or Estimator with a `name`"
        )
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
    if kind in ("code", "decoder") and not families_of(component):
        raise TypeError(f"{title} needs a `family`, such as 'polar' or 'ldpc'")
    options = component.options
    if not isinstance(options, tuple | list) or not all(isinstance(o, Option) for o in options):
        raise TypeError(f"{title}.options must be a tuple of polarbench.Option")
    if isinstance(component.other_names, str):
        raise TypeError(f"{title}.other_names must be a tuple of names")
    return component


@functools.cache
def _installed() -> Registry:
    installed = Registry()
    for entry in sorted(metadata.entry_points(group=hooks.PROJECT), key=lambda entry: entry.value):
        package = f" ({entry.dist.name} {entry.dist.version})" if entry.dist else ""
        is_built_in = entry.dist is not None and entry.dist.name == hooks.PROJECT
        installed.add(entry.value + package, entry.load, is_built_in)
    return installed


_current: contextvars.ContextVar[Registry | None] = contextvars.ContextVar("registry", default=None)
_noted: contextvars.ContextVar[list[Contribution] | None]
_noted = contextvars.ContextVar("noted", default=None)


def registry() -> Registry:
    """The installed plugins, and those of any enclosing `plugins_loaded`."""
    return _current.get() or _installed()


def predictors() -> list[Callable[..., dict[str, float]]]:
    return _installed().predictors


def is_inside_run() -> bool:
    """Whether the caller is a command or a component of a run, and not the user's own program."""
    return _current.get() is not None


@contextlib.contextmanager
def using(chosen: Registry) -> Iterator[None]:
    token = _current.set(chosen)
    try:
        yield
    finally:
        _current.reset(token)


@contextlib.contextmanager
def noting_parts(parts: list[Any]) -> Iterator[None]:
    """Collect the classes that are asked for by name, other than the installed ones."""
    found: list[Contribution] = []
    token = _noted.set(found)
    try:
        yield
    finally:
        _noted.reset(token)
    installed = [each.component for each in _installed().contributions]
    parts += [each.component for each in found if each.component not in installed]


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
