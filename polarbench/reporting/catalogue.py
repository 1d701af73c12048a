"""The text of `polarbench list`."""

from __future__ import annotations

from polarbench.components.options import text_of
from polarbench.components.pairing import families_of
from polarbench.components.registry import KINDS, Contribution, Registry
from polarbench.reporting.terminal import wrapped


def _describe(registry: Registry, each: Contribution) -> list[str]:
    component = each.component
    family = f" [{', '.join(families_of(component))}]" if hasattr(component, "family") else ""
    lines = wrapped(f"{component.name}{family}: {each.summary}", "    ")
    for other in registry.named(each.kind, component.name):
        if each.is_built_in and not other.is_built_in:
            lines += wrapped(f"note: the one from {other.origin} takes this name", "        ")
        elif other is not each:
            lines += wrapped(f"NAME CLASH between {each.origin} and {other.origin}", "        ")
    if each in registry.shadowing():
        lines += wrapped("note: it takes the place of the built-in one of this name", "        ")
    for option in component.options:
        setting = f"{option.name}={text_of(option.default)}"
        lines += wrapped(f"{setting:24}{option.help} ({option.accepts})", "        ")
    return lines


def catalogue(registry: Registry) -> str:
    lines = []
    for kind in KINDS:
        lines.append("CRCs" if kind == "crc" else f"{kind.capitalize()}s")
        origin = None
        for each in registry.of_kind(kind):
            if each.origin != origin:
                origin = each.origin
                lines += wrapped(f"from {origin}", "  ")
            lines += _describe(registry, each)
        lines.append("")
    if registry.failures:
        lines.append("Plugins that failed to load")
        for origin, reason in registry.failures.items():
            lines += wrapped(f"{origin}: {reason}", "  ")
    return "\n".join(lines).rstrip()
