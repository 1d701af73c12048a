"""The generated reference, as Markdown.

Everything is found as a user would find it: Python names through `__all__`, commands through the
Typer app, and components through the entry points. So moving code changes nothing here.
"""

from __future__ import annotations

import functools
import importlib
import inspect
import sys
from collections.abc import Iterable, Iterator, Sequence
from importlib import metadata
from types import FunctionType, ModuleType
from typing import Any

import typer.main
from numba.extending import intrinsic

import polarbench
from docstrings import as_markdown, attribute_docstrings, escaped
from polarbench.cli import app
from polarbench.components import hooks
from polarbench.results.levels import Level

_KINDS = {
    "decoder": "Decoders",
    "code": "Codes",
    "crc": "CRCs",
    "channel": "Channels",
    "estimator": "Estimators",
}
_NUMBA_INTRINSIC = type(intrinsic(lambda context: None))


def generate(part: str, *arguments: str) -> str:
    parts: dict[str, Any] = {"commands": _commands, "components": _components, "python": _python}
    return "\n\n".join(block for block in parts[part](*arguments) if block) + "\n"


def _heading(level: int, text: str, anchor: str) -> str:
    return f"{'#' * level} `{text}` {{#{anchor}}}"


def _table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines) if rows else ""


def _cell(text: str) -> str:
    return escaped(" ".join(text.split()))


def _as_code(words: Iterable[str]) -> str:
    return ", ".join(f"`{word}`" for word in words)


def _typed(value: Any) -> str:
    """A value as a user types it."""
    return str(value).lower() if isinstance(value, bool) else str(value)


def _plugins() -> list[ModuleType]:
    entries = metadata.distribution("polarbench").entry_points.select(group="polarbench")
    return [entry.load() for entry in entries]


# The command line


def _commands() -> Iterator[str]:
    root: Any = typer.main.get_command(app)
    yield _parameter_table(root)
    for name, command in root.commands.items():
        arguments = [each for each in command.params if each.param_type_name == "argument"]
        usage = ["polarbench", name, *map(_placeholder, arguments), "[OPTIONS]"]
        yield _heading(2, name, name)
        yield f"```\n{' '.join(usage)}\n```"
        yield as_markdown(command.help.replace("\b\n", ""))  # Click's mark for "do not wrap"
        yield _parameter_table(command)


def _placeholder(parameter: Any) -> str:
    return parameter.metavar or parameter.name.upper()


def _parameter_table(command: Any) -> str:
    shown = [each for each in command.params if each.param_type_name == "option" or each.help]
    return _table(["flag", "default", "meaning"], [_parameter_row(each) for each in shown])


def _parameter_row(parameter: Any) -> list[str]:
    meaning, _, stated = (parameter.help or "").partition("[default: ")
    if parameter.param_type_name == "argument":
        return [f"`{_placeholder(parameter)}`", "", _cell(meaning)]
    value = "" if parameter.is_flag else f" {_placeholder(parameter)}"
    *others, last = parameter.opts + parameter.secondary_opts
    if parameter.required:
        default = "required"
    elif stated:
        default = _cell(stated.removesuffix("]"))
    elif parameter.default is None or parameter.default is False:
        default = ""
    else:
        default = f"`{_typed(parameter.default)}`"
    return [_as_code([*others, last + value]), default, _cell(meaning)]


# Components


def _components() -> Iterator[str]:
    for kind, title in _KINDS.items():
        hook = f"polarbench_{kind}s"
        found = [each for plugin in _plugins() for each in getattr(plugin, hook, list)()]
        found.sort(key=lambda component: component.name)
        yield f"## {title}"
        yield _table([kind, "what it is"], [_summary_row(kind, each) for each in found])
        for component in found:
            yield from _component(kind, component)


def _summary_row(kind: str, component: Any) -> list[str]:
    summary = inspect.cleandoc(component.__doc__ or "").partition("\n\n")[0]
    return [f"[`{component.name}`](#{kind}-{component.name})", _cell(summary)]


def _component(kind: str, component: Any) -> Iterator[str]:
    yield _heading(3, component.name, f"{kind}-{component.name}")
    yield as_markdown(component.__doc__)
    if family := getattr(component, "family", None):
        yield f"**Family:** {_as_code([family] if isinstance(family, str) else family)}"
    # A subclass is something else, so it does not inherit other names.
    if others := [name.partition(":") for name in vars(component).get("other_names", ())]:
        names = [
            escaped(word) + (f" (`{component.name}:{options}`)" if options else "")
            for word, _, options in others
        ]
        yield f"**Also known as:** {', '.join(names)}"
    rows = [_option_row(option) for option in component.options]
    yield _table(["option", "default", "accepts", "meaning"], rows)


def _option_row(option: polarbench.Option) -> list[str]:
    choices = option.accepts.split(" | ")
    return [
        f"`{option.name}`",
        f"`{'auto' if option.default is None else _typed(option.default)}`",
        _as_code(choices) if len(choices) > 1 else _cell(option.accepts),
        _cell(option.help) + (" (tunable)" if option.candidates else ""),
    ]


# Python


def _python(*names: str) -> Iterator[str]:
    """For modules by name. The word `hooks` means the hooks, and `plugins` the plugin packages."""
    for name in names:
        if name == "hooks":
            yield from _hooks()
        elif name == "plugins":
            for plugin in _plugins():
                yield from _module(plugin)
        else:
            yield from _module(importlib.import_module(name))


def _hooks() -> Iterator[str]:
    yield "## Plugin hooks"
    yield as_markdown(hooks.__doc__)
    for name, hook in vars(hooks).items():
        if hasattr(hook, "polarbench_spec"):
            yield from _function(3, name, name, hook)


def _module(module: ModuleType) -> Iterator[str]:
    if not (names := getattr(module, "__all__", None)):
        return
    yield _heading(2, module.__name__, module.__name__)
    yield as_markdown(module.__doc__)
    for name in names:
        value, anchor = getattr(module, name), f"{module.__name__}.{name}"
        is_ours = getattr(value, "__module__", "").startswith("polarbench")
        if is_ours and inspect.isclass(value):
            yield from _class(name, anchor, value)
        elif is_ours and callable(value):
            yield from _function(3, name, anchor, value)
        else:
            yield _heading(3, name, anchor)
            yield as_markdown(_constant_docstring(module, name, value))


def _constant_docstring(module: ModuleType, name: str, value: Any) -> str:
    """A constant does not know its home, so look in every module of the package that has it."""
    package = module.__name__.partition(".")[0]
    loaded = [each for key, each in sys.modules.items() if key.partition(".")[0] == package]
    holders = (each for each in loaded if vars(each).get(name) is value)
    return next(filter(None, (attribute_docstrings(each).get(name) for each in holders)), "")


def _function(level: int, name: str, anchor: str, function: Any) -> Iterator[str]:
    yield _heading(level, name, anchor)
    yield _signature(name, function)
    yield as_markdown(inspect.getdoc(function))


def _signature(name: str, function: Any, is_constructor: bool = False) -> str:
    signature = inspect.signature(function)
    parameters = [each for each in signature.parameters.values() if each.name != "self"]
    if isinstance(function, _NUMBA_INTRINSIC):
        parameters = parameters[1:]  # Numba supplies the first
    words = [_parameter(each) for each in parameters]
    kinds = [each.kind for each in parameters]
    if inspect.Parameter.KEYWORD_ONLY in kinds and inspect.Parameter.VAR_POSITIONAL not in kinds:
        words.insert(kinds.index(inspect.Parameter.KEYWORD_ONLY), "*")
    returned = "" if is_constructor else _annotation(signature.return_annotation)
    ending = f" -> {returned}" if returned else ""
    text = f"{name}({', '.join(words)}){ending}"
    if len(text) > 84:
        text = "\n".join([f"{name}(", *(f"    {word}," for word in words), f"){ending}"])
    return f"```python\n{text}\n```"


def _annotation(annotation: Any) -> str:
    return annotation if isinstance(annotation, str) and annotation != "Any" else ""


def _parameter(parameter: inspect.Parameter) -> str:
    text = str(parameter.replace(annotation=parameter.empty, default=parameter.empty))
    if annotation := _annotation(parameter.annotation):
        text += f": {annotation}"
    if parameter.default is not parameter.empty:
        default = getattr(parameter.default, "__name__", repr(parameter.default))
        text += f" = {default}" if annotation else f"={default}"
    return text


def _class(name: str, anchor: str, cls: type) -> Iterator[str]:
    yield _heading(3, name, anchor)
    members = _members(cls)
    if cls is polarbench.Point:  # users get points, and see only the keys of `to_dict`
        public = {"to_dict", "prob", *polarbench.Point("", "", "", 1, 1, Level(0)).to_dict()}
        members = {key: owner for key, owner in members.items() if key in public}
    elif "__init__" in vars(cls) or "__new__" in vars(cls):
        yield _signature(name, cls, is_constructor=True)
    if base := next((each for each in cls.__mro__[1:] if each in _public_classes()), None):
        yield f"A subclass of [`{base.__name__}`](python.md#{_public_classes()[base]})."
    yield as_markdown(cls.__doc__)

    methods = [key for key, owner in members.items() if _is_method(key, owner)]
    rows = [_attribute_row(key, owner) for key, owner in members.items() if key not in methods]
    yield _table(["attribute", "type", "meaning"], rows)
    for key in methods:
        yield from _function(4, f"{name}.{key}", f"{anchor}.{key}", getattr(cls, key))
        if key in getattr(cls, "__abstractmethods__", ()):
            yield "*A subclass must define this method.*"


def _members(cls: type) -> dict[str, type]:
    """The class that defines each public member. A public base class has a section of its own."""
    members: dict[str, type] = {}
    for owner in cls.__mro__:
        if owner is not cls and owner in _public_classes():
            break
        if owner.__module__.startswith("polarbench"):
            for key in [*inspect.get_annotations(owner), *vars(owner)]:
                if not key.startswith("_"):
                    members.setdefault(key, owner)
    return members


def _is_method(name: str, owner: type) -> bool:
    return isinstance(vars(owner).get(name), FunctionType | classmethod | staticmethod)


def _attribute_row(name: str, owner: type) -> list[str]:
    value = vars(owner).get(name)
    if getter := getattr(value, "fget", None) or getattr(value, "func", None):
        kind, meaning = inspect.get_annotations(getter).get("return"), getter.__doc__
    else:
        kind = inspect.get_annotations(owner).get(name)
        meaning = attribute_docstrings(owner).get(name)
    if (kind := _annotation(kind)).startswith("ClassVar["):
        kind = kind.removeprefix("ClassVar[").removesuffix("]")
    return [f"`{name}`", f"`{kind}`" if kind else "", _cell(meaning or "")]


@functools.cache
def _public_classes() -> dict[type, str]:
    """Each with its anchor."""
    return {
        getattr(module, name): f"{module.__name__}.{name}"
        for module in (polarbench, *_plugins())
        for name in getattr(module, "__all__", ())
        if inspect.isclass(getattr(module, name))
    }
