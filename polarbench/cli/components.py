"""The commands about components."""

from __future__ import annotations

from polarbench.cli.output import Plugins, stdout_reserved


def list_components(plugins: Plugins = None) -> None:
    """Show every decoder, code, CRC and channel, with its options and origin."""
    from polarbench.registry import plugins_loaded, registry
    from polarbench.reporting.catalogue import catalogue

    with stdout_reserved(), plugins_loaded(plugins or (), strict=False):
        listing = catalogue(registry())
    print(listing)
